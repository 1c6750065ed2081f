"""Directed information flow between phases: transfer entropy by lag."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._core.checks import check_count
from .._core.parallel import thread_map
from .._core.picks import pick_names
from .._core.result import ChannelResult, describe_rng, long_table
from .._core.space import Space
from .._core.types import Array, Inst, Picks, Rng, Window
from ..stats._resampling import exceedance, max_statistic_p
from . import viz
from ._flow import Flow
from ._phases import Phases


@dataclass(kw_only=True, eq=False, repr=False)
class PhaseTE(ChannelResult):
    """Transfer entropy from one channel to another, in bits.

    Attributes
    ----------
    lags : ndarray, shape (n_lags,)
        In seconds, rounded to samples.
    te : ndarray, shape (n_lags,)
        The paper's estimate, which is biased upward.
    corrected : ndarray, shape (n_lags,) | None
        The estimate less its mean with the source's trials shuffled.
    baseline_te : ndarray, shape (n_baseline, n_lags) | None
        In random baseline windows. They overlap, so their band is no test.
    p_values : ndarray, shape (n_lags,) | None
        One-sided against ``params["null"]``, and corrected over lags. Of two nulls, the larger.
    statistic, swapped : ndarray, shape (n_lags,) | None
        The test statistic, and its counterpart under the null. The group test uses them.
    second : ndarray, shape (2, n_lags) | None
        With both nulls, the same two for the shuffle null.
    """

    lags: Array
    te: Array
    corrected: Any
    baseline_te: Any
    p_values: Any
    statistic: Any
    swapped: Any
    second: Any = None

    _maps = ("te", "corrected", "p_values")

    @property
    def peak_lag(self) -> float:
        """The lag of the largest corrected value among those with the least p-value."""
        return float(self.lags[self._peak])

    @property
    def p_value(self) -> float:
        """The p-value at ``peak_lag``; NaN without permutations."""
        return np.nan if self.p_values is None else float(self.p_values[self._peak])

    @property
    def _peak(self) -> int:
        if self.p_values is None:
            return int(np.argmax(self.te))
        return int(np.lexsort((-self.corrected, self.p_values))[0])

    @property
    def band(self) -> Array | None:
        """The paper's 95% band of the baseline, shape (2, n_lags)."""
        if self.baseline_te is None:
            return None
        return np.quantile(self.baseline_te, [0.025, 0.975], axis=0)

    def _axis(self) -> Array:
        return self.lags

    def _summary(self) -> str:
        text = f"{self.ch_names[0]}, peak at {self.peak_lag * 1e3:.0f} ms"
        if self.p_values is None:
            return text
        if self.p_value > 0.05:
            return f"{self.ch_names[0]}, no flow found, p = {self.p_value:.3g}"
        return f"{text}, {self.corrected[self._peak]:.3f} bit corrected, p = {self.p_value:.3g}"

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row a lag."""
        low, high = (None, None) if self.band is None else self.band
        values = dict(te=self.te, corrected=self.corrected, p_value=self.p_values)
        values.update(baseline_low=low, baseline_high=high)
        return long_table(
            {"lag": self.lags}, **{k: np.nan if v is None else v for k, v in values.items()}
        )

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw the estimate against the lag, with the baseline's band."""
        return viz.plot_te(self, axes, show)


@dataclass(kw_only=True, eq=False, repr=False)
class PhaseTEMap(ChannelResult):
    """Transfer entropy from one channel to all others (out), and from them to it (in).

    Attributes
    ----------
    lags : ndarray, shape (n_lags,)
        In seconds, rounded to samples.
    te_out, te_in : ndarray, shape (n_channels, n_lags)
        The estimates, in bits.
    corrected_out, corrected_in : ndarray, shape (n_channels, n_lags)
        The same less their bias.
    p_values_out, p_values_in : ndarray, shape (n_channels, n_lags)
        One-sided, and corrected over channels, lags and the two directions.
    """

    lags: Array
    te_out: Array
    te_in: Array
    corrected_out: Array
    corrected_in: Array
    p_values_out: Array
    p_values_in: Array
    _maps = ("corrected_out", "corrected_in", "te_out", "te_in", "p_values_out", "p_values_in")

    def _axis(self) -> Array:
        return self.lags

    def _summary(self) -> str:
        out, back = (np.sum(p.min(axis=1) <= 0.05) for p in (self.p_values_out, self.p_values_in))
        return f"{self.params['seed']}: flow to {out} and from {back} of {len(self.te_in)} channels"

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row a direction, channel and lag."""
        return long_table(
            {"direction": ["out", "in"], "channel": self.ch_names, "lag": self.lags},
            te=np.array([self.te_out, self.te_in]),
            corrected=np.array([self.corrected_out, self.corrected_in]),
            p_value=np.array([self.p_values_out, self.p_values_in]),
        )

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Map the largest corrected value in each direction, on two axes."""
        return viz.plot_te_map(self, axes, show)


def compute_phase_te(
    epochs: Inst,
    source: str | int,
    target: str | int,
    *,
    freq: float = 5.0,
    window: Window = (-0.1, 0.1),
    lags: Any = None,
    kappa: float | str = 8.0,
    baseline: Window | None = (-1.7, -0.5),
    n_baseline: int = 200,
    n_permutations: int = 1000,
    rng: Rng = None,
    null: str = "auto",
    n_cycles: float = np.pi,
) -> PhaseTE:
    """Compute what the source's phase adds to the prediction of the target's later phase.

    Parameters
    ----------
    epochs : Epochs | iterable of SourceEstimate
        The trials.
    source, target : str | int
        The two channels. Exchange them for the other direction.
    freq : float
        The frequency in Hz.
    window : tuple of float
        The times from which the prediction is made, pooled with the trials.
    lags : array | None
        Seconds ahead; None is 0 to 0.6 in steps of 0.005.
    kappa : float | "cv"
        The concentration of the von Mises kernel, or its least-squares cross-validation.
    baseline : tuple of float | None
        It must hold the window and its longest lag. None skips the band.
    n_baseline : int
        The number of random baseline windows behind the band.
    n_permutations : int
        0 skips the test and the bias correction.
    rng : int | Generator | None
        The seed.
    null : "auto" | "both" | "baseline" | "shuffle"
        ``"baseline"`` swaps the window with the middle of the baseline in random trials. It
        rules out steady coupling and volume conduction, but not a reset common to both
        channels. ``"shuffle"`` reorders the source's trials, and rules out the reverse.
        ``"both"`` needs both to be rejected at one lag, the first without the average response.
        ``"auto"`` is that if there is a baseline, and else ``"shuffle"``.
    n_cycles : float
        As in :func:`compute_plf`.

    Returns
    -------
    te : PhaseTE
        The estimates and p-values by lag. The tests and the bias use a quicker form of the
        estimator, with eight samples a cycle and a coarser grid.

    References
    ----------
    Kawasaki M, Uno Y, Mori J, Kobata K, Kitajo K (2014). Transcranial magnetic stimulation-induced
    global propagation of transient phase resetting associated with directional information flow.
    Front Hum Neurosci 8:173.

    Examples
    --------
    >>> import mne_tmsdyn as tms
    >>> epochs = tms.simulation.simulate_epochs(30, sfreq=100.0, tmin=-2.0, tmax=1.2, rng=0)
    >>> flow = tms.phase.compute_phase_te(epochs, "O1", "C3", lags=[0.1, 0.2], rng=0)
    >>> bool(flow.p_value < 0.05)
    False
    """
    if str(source).lower() == str(target).lower():
        raise ValueError(f"source and target are both {source!r}; name two channels.")
    pair: list[Any] = [source, target]
    phases = Phases(epochs, pair, [freq], n_cycles, 1, "Transfer entropy")
    flow = Flow(phases, window, _lags(lags, 0.005, phases), baseline, null, n_permutations, rng)
    y, x = flow.angles(0), flow.angles(1)
    width, names = flow.kappa(kappa, x, y), phases.signals.space.names
    parts: dict[str, Any] = dict.fromkeys(
        ["baseline_te", "corrected", "p_values", "statistic", "swapped"]
    )
    if flow.starts is not None and check_count("n_baseline", n_baseline, 0):
        starts = flow.generator.integers(*flow.starts, n_baseline, endpoint=True)
        parts["baseline_te"] = flow.measure(x, y, width, starts)
    if n_permutations:
        parts["corrected"], nulls = flow.test(1, 0, width)
        parts["p_values"] = np.max([max_statistic_p(values) for values in nulls.values()], axis=0)
        pairs = [v[:2] if k == "shuffle" else np.array([v[0], -v[0]]) for k, v in nulls.items()]
        parts.update(
            statistic=pairs[0][0], swapped=pairs[0][1], second=pairs[1] if pairs[1:] else None
        )
    params = _params(flow, window, baseline, width, n_cycles, rng)
    return PhaseTE(
        params=dict(params, source=names[0], target=names[1], n_baseline=n_baseline),
        space=Space([" → ".join(names)]),
        lags=flow.lags / phases.signals.sfreq,
        te=flow.measure(x, y, width, [flow.window.start])[0],
        **parts,
    )


def compute_phase_te_map(
    epochs: Inst,
    seed: str | int,
    *,
    freq: float = 5.0,
    window: Window = (-0.1, 0.1),
    lags: Any = None,
    kappa: float = 8.0,
    baseline: Window | None = (-1.7, -0.5),
    null: str = "auto",
    n_permutations: int = 500,
    n_cycles: float = np.pi,
    picks: Picks = None,
    rng: Rng = None,
    n_jobs: int | None = None,
) -> PhaseTEMap:
    """Compute the transfer entropy from one channel to every other, and back.

    Parameters
    ----------
    epochs, freq, window, baseline, null, n_cycles, rng
        As in :func:`compute_phase_te`.
    seed : str | int
        The stimulated channel, or its position among the picks.
    lags : array | None
        Seconds ahead; None is 0 to 0.6 in steps of 0.02.
    kappa : float
        The concentration of the kernel, the same for all pairs.
    n_permutations : int
        The number of permutations, which all channels share.
    picks, n_jobs
        As in :func:`compute_plf`. The picks must include the seed.

    Returns
    -------
    te_map : PhaseTEMap
        Both directions, for every channel but the seed.
    """
    check_count("n_permutations", n_permutations)
    if isinstance(kappa, str):
        raise ValueError(
            "A map needs one kappa; cross-validate it on a pair with compute_phase_te."
        )
    phases = Phases(epochs, picks, [freq], n_cycles, 1, "Transfer entropy")
    space = phases.signals.space
    (centre,) = pick_names(space.names, [seed])  # type: ignore[arg-type]
    if not len(others := np.delete(np.arange(phases.n_rows), centre)):
        raise ValueError("A map needs channels beside the seed; pick more.")
    flow = Flow(phases, window, _lags(lags, 0.02, phases), baseline, null, n_permutations, rng)
    own = flow.angles(centre)
    width = flow.kappa(kappa, own, own)

    def one_way(target: int, source: int) -> tuple[Array, ...]:
        corrected, nulls = flow.test(target, source, width)
        te = flow.measure(flow.angles(target), flow.angles(source), width, [flow.window.start])[0]
        scores = np.array(list(nulls.values()))
        return te, corrected, scores[:, 0], scores.max(axis=2)

    def both_ways(row: int) -> list[tuple[Array, ...]]:
        return list(zip(one_way(row, centre), one_way(centre, row)))

    found = thread_map(both_ways, others.tolist(), n_jobs, "Transfer entropy")
    te, corrected, scores, peaks = (np.swapaxes(values, 0, 1) for values in zip(*found))
    each = zip(peaks.max(axis=(0, 1)), np.moveaxis(scores, 2, 0))
    p_values = np.max([exceedance(null, observed) for null, observed in each], axis=0)
    return PhaseTEMap(
        params=dict(
            _params(flow, window, baseline, width, n_cycles, rng), seed=space.names[centre]
        ),
        space=space.subset(others),
        lags=flow.lags / phases.signals.sfreq,
        te_out=te[0],
        te_in=te[1],
        corrected_out=corrected[0],
        corrected_in=corrected[1],
        p_values_out=p_values[0],
        p_values_in=p_values[1],
    )


def _lags(lags: Any, step: float, phases: Phases) -> Any:
    sfreq = phases.signals.sfreq
    return np.unique(np.round(np.arange(0, 0.601, step) * sfreq)) / sfreq if lags is None else lags


def _params(flow: Flow, window: Any, baseline: Any, kappa: float, cycles: float, rng: Rng) -> Any:
    params = dict(
        freq=float(flow.phases.morlet.freqs[0]), window=window, baseline=baseline, kappa=kappa
    )
    params.update(null=flow.null, n_permutations=flow.n_permutations, n_cycles=cycles)
    return dict(params, n_trials=flow.phases.n_trials, rng=describe_rng(rng))
