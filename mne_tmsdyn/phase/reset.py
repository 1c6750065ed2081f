"""Where and when the phase of a rhythm is locked to the pulse."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._core.checks import check_count, check_memory
from .._core.result import ChannelResult, describe_rng, long_table
from .._core.types import Array, Inst, Picks, Rng, Window
from ..stats._resampling import check_permutations, exceedance, swaps
from . import viz
from ._phases import Phases, swapped_power, z_score


@dataclass(kw_only=True, eq=False, repr=False)
class PhaseReset(ChannelResult):
    """Phase locking after the pulse, tested against each trial's own baseline.

    Attributes
    ----------
    times : ndarray, shape (n_times,)
        The samples of the window.
    plf, plfz : ndarray, shape (n_channels, n_times)
        The PLF, and its z score against the last 0.5 s of the baseline.
    p_values : ndarray, shape (n_channels, n_times) | None
        One-sided, and corrected over channels and times.
    baseline_plfz : ndarray, shape (n_baseline, n_channels)
        PLFz at random times in the baseline, from which the paper draws its band.
    statistic, swapped : ndarray, shape (n_channels, n_times)
        The squared PLF less its mean over the baseline segment, and the same with the two
        segments exchanged. The group test uses them.
    """

    times: Array
    plf: Array
    plfz: Array
    p_values: Any
    baseline_plfz: Array
    statistic: Array
    swapped: Array
    repaired: list[Window]
    _maps = ("plfz", "plf", "p_values", "latencies")

    @property
    def latencies(self) -> Array:
        """When each channel's PLF peaks; NaN where it was tested and is not ``significant``."""
        locked = self.plf.any(axis=1) if self.p_values is None else self.significant
        return np.where(locked, self.times[self.plf.argmax(axis=1)], np.nan)

    @property
    def significant(self) -> Array:
        """Whether each channel has a corrected p-value of 0.05 or less."""
        if self.p_values is None:
            return np.zeros(len(self.plf), dtype=bool)
        return self.p_values.min(axis=1) <= 0.05

    @property
    def band(self) -> Array:
        """The paper's 99% band of PLFz, shape (2, n_channels). It is no test."""
        return np.quantile(self.baseline_plfz, [0.005, 0.995], axis=0)

    def _axis(self) -> Array:
        return self.times

    def _summary(self) -> str:
        found = (
            "not tested" if self.p_values is None else f"phase locking in {self.significant.sum()}"
        )
        return f"{self.params['freq']:g} Hz, {len(self.plf)} channels, {found}"

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row a channel and time."""
        p_values = np.nan if self.p_values is None else self.p_values
        axes = {"channel": self.ch_names, "time": self.times}
        return long_table(axes, plf=self.plf, plfz=self.plfz, p_value=p_values)

    def plot(self, *, picks: Picks = None, axes: Any = None, show: bool = True) -> Any:
        """Draw PLFz at some channels (None: the strongest), and the map of latencies."""
        return viz.plot_reset(self, picks, axes, show)

    def plot_topomap(self, times: Any = None, *, axes: Any = None, show: bool = True) -> Any:
        """Map the PLF at a series of times, marking the significant channels."""
        return viz.plot_spread(self, times, axes, show)


def compute_phase_reset(
    epochs: Inst,
    *,
    freq: float = 5.0,
    window: Window = (0.0, 0.5),
    baseline: Window = (-1.7, -0.5),
    n_permutations: int = 1000,
    picks: Picks = None,
    rng: Rng = None,
    n_cycles: float = np.pi,
    n_baseline: int = 200,
    decim: int = 1,
    n_jobs: int | None = None,
) -> PhaseReset:
    """Test where and when phase locking exceeds that of the baseline.

    The response and the last baseline segment of equal length are swapped in random
    trials, and the largest statistic over channels and times makes the null distribution.
    A window longer than the baseline is tested in parts, with a Bonferroni correction.

    Parameters
    ----------
    epochs : Epochs | iterable of SourceEstimate
        The trials. An added evoked response locks the phase too; the test cannot tell it
        from a reset.
    freq : float
        The frequency in Hz.
    window, baseline : tuple of float
        The response and the baseline, in seconds.
    n_permutations : int
        The number of random swaps; 0 skips the test.
    picks, n_cycles, decim, n_jobs
        As in :func:`compute_plf`.
    rng : int | Generator | None
        Seed of the swaps and of the band.
    n_baseline : int
        The number of baseline samples behind the paper's band.

    Returns
    -------
    reset : PhaseReset
        The PLF, p-values and latencies.

    References
    ----------
    Kawasaki M, Uno Y, Mori J, Kobata K, Kitajo K (2014). Transcranial magnetic stimulation-induced
    global propagation of transient phase resetting associated with directional information flow.
    Front Hum Neurosci 8:173.

    Examples
    --------
    >>> import mne_tmsdyn as tms
    >>> epochs = tms.simulation.simulate_epochs(40, brain=tms.simulation.Brain(tep=3), rng=0)
    >>> found = tms.phase.compute_phase_reset(epochs, baseline=(-0.7, -0.3), rng=0)
    >>> bool(found.p_values.min() < 0.05)
    True
    """
    phases = Phases(epochs, picks, [freq], n_cycles, decim, "A phase reset")
    morlet, n = phases.morlet, phases.n_trials
    before, after = (phases.baseline(baseline), morlet.decimated(phases.signals.window(window)))
    if before.stop > after.start or before.stop - before.start < 2:
        raise ValueError("The baseline must hold two or more samples and end before the window.")
    check_permutations(n_permutations, 2.0 ** min(n, 60), n)
    morlet.warn_edges(window, baseline)
    times, generator = morlet.times[after], np.random.default_rng(rng)
    check_memory(40.0 * n_permutations * len(times), "The test", "Raise decim.")
    n_parts = -(-len(times) // (before.stop - before.start))
    parts = np.array_split(np.arange(len(times)), n_parts)
    draws = generator.integers(before.start, before.stop, check_count("n_baseline", n_baseline))
    flips = swaps(n, n_permutations, generator)

    def test(phasors: Array) -> tuple[Array, ...]:
        observed, swapped, peaks = [], [], []
        for part in parts:
            response = phasors[:, after.start + part[0] : after.start + part[-1] + 1]
            a, b = swapped_power(response, phasors[:, before.stop - len(part) : before.stop], flips)
            observed.append(a[0] - b[0].mean())
            swapped.append(b[0] - a[0].mean())
            peaks.append(a.max(axis=1) - b.mean(axis=1))
        return (
            np.abs(phasors.mean(axis=0)),
            np.hstack(observed),
            np.hstack(swapped),
            np.array(peaks),
        )

    plf, statistic, swapped, peaks = (x.astype(float) for x in phases.each_row(test, n_jobs))
    recent = max(before.start, before.stop - max(2, round(0.5 * morlet.sfreq / decim)))
    plfz = z_score(plf, slice(recent, before.stop))
    p_values = [
        exceedance(null, statistic[:, part]) for null, part in zip(peaks.max(axis=0), parts)
    ]
    params = dict(freq=freq, window=window, baseline=baseline, n_cycles=n_cycles, decim=decim)
    params.update(n_permutations=len(flips) - 1, n_parts=n_parts, n_trials=n, rng=describe_rng(rng))
    return PhaseReset(
        params=params,
        space=phases.signals.space,
        times=times,
        plf=plf[:, after],
        plfz=plfz[:, after],
        p_values=np.minimum(n_parts * np.hstack(p_values), 1) if n_permutations else None,
        baseline_plfz=plfz[:, draws].T,
        statistic=statistic,
        swapped=swapped,
        repaired=phases.signals.repaired,
    )
