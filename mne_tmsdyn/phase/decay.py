"""How fast trials forget their phase across the pulse."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._core.checks import check_count, check_memory, check_positive
from .._core.result import ChannelResult, describe_rng, long_table
from .._core.types import Array, Inst, Picks, Rng, Window
from ..stats._resampling import check_permutations, exceedance, standardize, swaps
from . import viz
from ._phases import Phases, swapped_power


@dataclass(kw_only=True, eq=False, repr=False)
class PhaseDecay(ChannelResult):
    """The fall of ZPPI from a time before the pulse, beside its fall in the baseline.

    Attributes
    ----------
    lags : ndarray, shape (n_lags,)
        Seconds from ``t_ref``.
    zppi : ndarray, shape (n_channels, n_lags)
        The curve across the pulse.
    baseline_zppi : ndarray, shape (n_baseline, n_channels, n_lags)
        Curves from random times in the baseline. They overlap, so their band is no test.
    shuffled : ndarray, shape (n_shuffles, n_channels)
        ZPPI of phases shuffled in time.
    statistic : ndarray, shape (n_channels, n_lags)
        The squared PPI of the curve from the middle of the baseline, less that across the
        pulse.
    p_values : ndarray, shape (n_channels, n_lags) | None
        For a lower curve than the baseline's, corrected over channels and lags.
    power : ndarray, shape (n_channels,) | None
        The chance that the test would have found a complete loss of phase at the pulse. Where
        it is low, a high p-value says nothing.
    """

    lags: Array
    zppi: Array
    baseline_zppi: Array
    shuffled: Array
    statistic: Array
    p_values: Any
    power: Any = None

    _maps = ("zppi", "decay_times", "critical_values", "p_values")

    @property
    def critical_values(self) -> Array:
        """Each channel's 95th percentile of ``shuffled``."""
        return np.quantile(self.shuffled, 0.95, axis=0).astype(float)

    @property
    def decay_times(self) -> Array:
        """The first lag at which each curve is below its critical value; NaN if none is."""
        return self._first_fall(self.zppi)

    @property
    def baseline_decay_times(self) -> Array:
        """The same for the baseline curves, shape (n_baseline, n_channels)."""
        return self._first_fall(self.baseline_zppi)

    def _first_fall(self, curves: Array) -> Array:
        below = curves < self.critical_values[:, np.newaxis]
        return np.where(below.any(axis=-1), self.lags[below.argmax(axis=-1)], np.nan)

    def _axis(self) -> Array:
        return self.lags

    def _summary(self) -> str:
        found = "not tested"
        if self.p_values is not None:
            found = f"faster than baseline in {np.sum(self.p_values.min(axis=1) <= 0.05)}"
            if self.power is not None and self.p_values.min() > 0.05 and self.power.max() < 0.8:
                found += (
                    f"; it could not have found even a full reset (power {self.power.max():.0%})"
                )
        return f"{self.params['freq']:g} Hz, {len(self.zppi)} channels, {found}"

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row a channel: its decay time, the baseline's 95% range, its least p."""
        earlier = np.nan_to_num(self.baseline_decay_times, nan=np.inf)
        bounds = np.quantile(earlier, [0.025, 0.5, 0.975], axis=0, method="nearest")
        low, median, high = np.where(np.isinf(bounds), np.nan, bounds)
        return long_table(
            {"channel": self.ch_names},
            decay_time=self.decay_times,
            critical_value=self.critical_values,
            baseline_median=median,
            baseline_low=low,
            baseline_high=high,
            p_value=np.nan if self.p_values is None else self.p_values.min(axis=1),
        )

    def plot(self, *, picks: Picks = None, axes: Any = None, show: bool = True) -> Any:
        """Draw the curve of some channels (None: the most changed), each on its own axes."""
        return viz.plot_decay(self, picks, axes, show)


def compute_phase_decay(
    epochs: Inst,
    *,
    freq: float = 5.0,
    t_ref: float = -0.3,
    duration: float = 0.5,
    baseline: Window = (-1.7, -1.0),
    n_shuffles: int = 3000,
    n_baseline: int = 200,
    n_permutations: int = 1000,
    n_cycles: float = np.pi,
    picks: Picks = None,
    rng: Rng = None,
    n_jobs: int | None = None,
) -> PhaseDecay:
    """Compute the decay time of ZPPI across the pulse, and compare it with the baseline's.

    Parameters
    ----------
    epochs : Epochs | iterable of SourceEstimate
        The trials.
    freq : float
        The frequency in Hz.
    t_ref, duration : float
        Where the curve starts, and for how many seconds it is followed, in steps of 5 ms.
    baseline : tuple of float
        Where the baseline curves start. The last of them must end before the pulse.
    n_shuffles, n_baseline : int
        The number of values behind the critical value, and of baseline curves.
    n_permutations : int
        How often random trials' curves are swapped with their baseline's; 0 skips the test.
    n_cycles, picks, n_jobs
        As in :func:`compute_plf`.
    rng : int | Generator | None
        The seed.

    Returns
    -------
    decay : PhaseDecay
        The curves, decay times and p-values.
    """
    phases = Phases(epochs, picks, [freq], n_cycles, 1, "The phase decay")
    n, sfreq, start = phases.n_trials, phases.signals.sfreq, phases.sample(t_ref, "t_ref")
    phases.sample(t_ref + check_positive("duration", duration), "t_ref + duration")
    before = phases.baseline(baseline)
    if baseline[1] + duration > 1e-9:
        raise ValueError(
            f"Baseline curves would run past the pulse, to {baseline[1] + duration:g} s. End "
            f"the baseline by {-duration:g} s, or shorten duration."
        )
    check_permutations(n_permutations, 2.0 ** min(n, 60), n)
    phases.morlet.warn_edges(baseline, (t_ref, t_ref + duration))
    lags = np.arange(0, int(duration * sfreq + 1e-6) + 1, max(1, round(0.005 * sfreq)))
    size = check_count("n_baseline", n_baseline) * len(lags) + check_count("n_shuffles", n_shuffles)
    check_memory(
        12.0 * size * phases.n_rows, "The curves", "Pick fewer channels, or lower n_baseline."
    )
    generator = np.random.default_rng(rng)
    starts = generator.integers(before.start, before.stop, n_baseline)
    pairs = generator.integers(before.start, before.stop, (2, n_shuffles, n))
    flips, trials = swaps(n, n_permutations, generator), np.arange(n)

    def curves(phasors: Array) -> tuple[Array, ...]:
        def turned(at: int) -> Array:
            return np.ascontiguousarray(phasors[:, at + lags] * phasors[:, [at]].conj())

        def rayleigh(products: Array, axis: int) -> Array:
            return np.abs(products.sum(axis=axis)) ** 2 / np.float32(n)

        a, b = swapped_power(turned(start), turned((before.start + before.stop) // 2), flips)
        change = (b - a).astype(float) * (lags > 0)
        scores = standardize(change)
        shuffled = rayleigh(phasors[trials, pairs[0]] * phasors[trials, pairs[1]].conj(), 1)
        earlier = np.array([rayleigh(turned(at), 0) for at in starts])
        # A full reset would take all that the baseline keeps, once the pulse has passed.
        reach = (b[0] - 1 / n) / np.maximum(change.std(axis=0), 1e-9) * (t_ref + lags / sfreq > 0)
        return (
            n * a[0].astype(float),
            earlier,
            shuffled,
            change[0],
            scores[0],
            scores.max(axis=1),
            reach.max(),
        )

    zppi, earlier, shuffled, statistic, scores, peaks, reach = phases.each_row(curves, n_jobs)
    params = dict(freq=freq, t_ref=t_ref, duration=duration, baseline=baseline, n_cycles=n_cycles)
    params.update(n_permutations=len(flips) - 1, n_trials=n, rng=describe_rng(rng))
    return PhaseDecay(
        params=params,
        space=phases.signals.space,
        lags=lags / sfreq,
        zppi=zppi,
        baseline_zppi=earlier.transpose(1, 0, 2),
        shuffled=shuffled.T,
        statistic=statistic,
        p_values=exceedance(peaks.max(axis=0), scores) if n_permutations else None,
        power=special.ndtr(reach - np.quantile(peaks.max(axis=0), 0.95))
        if n_permutations
        else None,
    )
