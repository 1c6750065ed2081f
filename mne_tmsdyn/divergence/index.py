"""The share of channels and times at which two average responses differ."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._core.checks import check_count, check_memory, check_probability
from .._core.log import progress, warn
from .._core.noise import draw_errors
from .._core.result import ChannelResult, describe_rng
from .._core.signals import Signals, align_signals, read_trials
from .._core.types import Array, Inst, Picks, Rng, Window
from .._core.windows import merge_spans, window_slice
from ..stats._resampling import exceedance, shuffles
from . import viz
from ._permute import MAX_DROPPED, equalize, permute

_SUB_WINDOWS = ((0.0, 0.06), (0.06, 0.12), (0.12, 0.25))
_BLOCK = 2**21


@dataclass(kw_only=True, eq=False, repr=False)
class DivergenceIndex(ChannelResult):
    """Where the average responses of two sessions differ.

    Attributes
    ----------
    mask : ndarray of bool, shape (n_channels, n_times)
        The samples that differ. It fits ``to_evoked()``, for MNE's ``mask`` arguments.
    times : ndarray, shape (n_times,)
        The samples of the window.
    mean_a, mean_b : ndarray, shape (n_channels, n_times)
        The averages of the trials that were kept.
    thresholds : ndarray, shape (n_channels,)
        How far ``mean_a`` may stray from the pooled mean by chance.
    counts : ndarray, shape (n_permutations + 1, n_times)
        The number of differing channels in each permutation; row 0 was observed.
    n_trials : tuple of int
        The trials kept of each session.
    dropped : DataFrame
        The ``session`` and ``trial`` of those dropped to equalise the baselines.
    baseline_p : float
        The rank-sum test of the baselines after that; NaN if there was none.
    """

    mask: Array
    times: Array
    mean_a: Array
    mean_b: Array
    thresholds: Array
    counts: Array
    n_trials: tuple[int, int]
    dropped: pd.DataFrame
    baseline_p: float
    repaired: list[Window]
    _maps = ("difference", "mask", "channel_values", "mean_a", "mean_b", "thresholds")

    @property
    def value(self) -> float:
        """The index: the percentage of channel-time samples that differ."""
        return float(100 * self.mask.mean())

    @property
    def p_value(self) -> float:
        """The share of permutations with an index at least as large."""
        return self._p_value(slice(None))

    @property
    def channel_values(self) -> Array:
        """The percentage of times that differ, for each channel."""
        return 100 * self.mask.mean(axis=1)

    @property
    def difference(self) -> Array:
        """``mean_a`` less ``mean_b``."""
        return self.mean_a - self.mean_b

    def get_bounds(self, session: str = "a") -> tuple[Any, Any]:
        """Return the lower and upper bound of a session's average, as Evoked or estimates.

        Parameters
        ----------
        session : "a" | "b"
            The bounds of B are those of A, scaled by the ratio of their trials.
        """
        wrap, axis = self.space.to_stc, (float(self.times[0]), self.params["sfreq"])
        if self.space.vertices is None:
            low, high = self._bounds(session)
            return self.space.to_evoked(low, *axis, "lower"), self.space.to_evoked(
                high, *axis, "upper"
            )
        return tuple(wrap(bound, *axis) for bound in self._bounds(session))

    def _bounds(self, session: str) -> tuple[Array, Array]:
        if session not in ("a", "b"):
            raise ValueError(f"session must be 'a' or 'b', got {session!r}.")
        pooled = np.average([self.mean_a, self.mean_b], axis=0, weights=self.n_trials)
        half = (
            self.thresholds[:, np.newaxis] * self.n_trials[0] / self.n_trials["ab".index(session)]
        )
        return pooled - half, pooled + half

    def _p_value(self, span: slice) -> float:
        totals = self.counts[:, span].sum(axis=1)
        return float(exceedance(totals, totals[0]))

    def _axis(self) -> Array:
        return self.times

    def _summary(self) -> str:
        return (
            f"{self.value:.2f}%, p = {self.p_value:.3g}, {self.n_trials[0]} against "
            f"{self.n_trials[1]} trials"
        )

    def to_data_frame(self, windows: Any = None) -> pd.DataFrame:
        """Return the index and its p-value in the whole window, and then in sub-windows.

        Parameters
        ----------
        windows : list of tuple | None
            The sub-windows in seconds. They share the whole window's permutations and
            bounds. None is those of 0-60, 60-120 and 120-250 ms that fit.
        """
        whole, rows = self.params["window"], []
        if windows is None:
            windows = [
                w for w in _SUB_WINDOWS if whole[0] <= w[0] and w[1] <= whole[1] and w != whole
            ]
        spans = [window_slice(self.times, self.params["sfreq"], window) for window in windows]
        for window, span in zip([whole, *windows], [slice(None), *spans]):
            rows.append((*window, 100 * self.mask[:, span].mean(), self._p_value(span)))
        return pd.DataFrame(rows, columns=["start", "stop", "di", "p_value"])

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw the difference by channel and time, and each channel's index, on two axes."""
        return viz.plot_di(self, axes, show)

    def plot_channels(self, picks: Picks = None, *, axes: Any = None, show: bool = True) -> Any:
        """Draw both averages with their bounds, at some channels or the most divergent."""
        return viz.plot_channels(self, picks, axes, show)


def compute_di(
    a: Inst,
    b: Inst,
    *,
    window: Window = (0.0, 0.25),
    alpha: float = 0.05,
    n_permutations: int = 1000,
    baseline: Window | None = (-0.25, 0.0),
    picks: Picks = None,
    rng: Rng = None,
    logs: tuple[Any, Any] | None = None,
    names: tuple[str, str] | None = None,
) -> DivergenceIndex:
    """Compute the Divergence Index between the responses of two sessions.

    Parameters
    ----------
    a, b : Epochs | iterable of SourceEstimate
        The trials, at one rate; their numbers may differ. Channels are matched by name.
        Clean both with :func:`mne_tmsdyn.preprocessing.clean_conditions`.
    window : tuple of float
        Start and stop in seconds.
    alpha : float
        Each channel's chance of any false difference in the window.
    n_permutations : int
        How often the pooled trials are divided at random.
    baseline : tuple of float | None
        While the trials' RMS here differs between the sessions, the most deviant trial is
        dropped, up to 5% of them. None keeps all trials.
    picks : str | list | None
        The channels; None is the good EEG or CSD channels that both have.
    rng : int | Generator | None
        Seed of the permutations.
    logs : tuple of CleaningLog | None
        The logs of both cleanings. A difference within twice the SD of their errors is none.
        Filled samples never differ, with or without the logs.
    names : tuple of str | None
        What the figures call the sessions.

    Returns
    -------
    di : DivergenceIndex
        The index in percent, its p-value, and the mask of the samples that differ.

    References
    ----------
    Casarotto S et al. (2010). EEG responses to TMS are sensitive to changes in the perturbation
    parameters and repeatable over time. PLoS ONE 5:e10281.

    Examples
    --------
    >>> import mne_tmsdyn as tms
    >>> epochs = tms.simulation.simulate_epochs(40, brain=tms.simulation.Brain(tep=3), rng=0)
    >>> sham = tms.simulation.simulate_epochs(40, brain=tms.simulation.Brain(tep=0), rng=1)
    >>> bool(tms.divergence.compute_di(epochs, sham, rng=0).p_value < 0.05)
    True
    """
    sessions = align_signals([read_session(x, picks, window, baseline) for x in (a, b)])
    kept = [np.arange(len(session.trials)) for session in sessions]
    di = diverge(sessions, kept, window, alpha, n_permutations, baseline, rng, logs)
    di.params.update(names=tuple(names or "AB"), with_error=logs is not None)
    return di


def read_session(inst: Inst, picks: Picks, window: Window, baseline: Window | None) -> Signals:
    """Read and check trials; of a generator, keep only the samples that are needed."""
    signals = read_trials(inst, picks, "The Divergence Index")
    spans = [signals.window(window)]
    if baseline is not None:
        spans.append(signals.baseline(baseline, "Pass a baseline inside them, or None."))
    held = signals.hold(slice(min(s.start for s in spans), max(s.stop for s in spans)))
    for _ in held.blocks(held.window(window)):  # reading is what checks the data
        pass
    return held


def diverge(
    sessions: list[Signals],
    kept: list[Array],
    window: Window,
    alpha: float,
    n_permutations: int,
    baseline: Window | None,
    rng: Rng,
    logs: tuple[Any, Any] | None = None,
) -> DivergenceIndex:
    """Compare some trials of two aligned sessions."""
    check_probability("alpha", alpha)
    check_count("n_permutations", n_permutations, math.ceil(1 / alpha) - 1)
    spans = [session.window(window) for session in sessions]
    times, other = (session.times[span] for session, span in zip(sessions, spans))
    if len(times) != len(other) or abs(times[0] - other[0]) * sessions[0].sfreq > 0.1:
        raise ValueError("The sessions' samples fall at different times; epoch them alike.")
    kept, dropped, baseline_p = _equalize(sessions, kept, baseline)
    n_a, n_b = map(len, kept)
    if math.comb(n_a + n_b, n_a) < (1 + (n_a == n_b)) / alpha:
        raise ValueError(
            f"{n_a} against {n_b} trials can show no difference at alpha={alpha:g}; use more."
        )
    size = (n_permutations + n_a + n_b) * len(times)
    check_memory(
        20.0 * (size + n_permutations * (n_a + n_b)), "The test", "Use fewer permutations."
    )
    orders = shuffles(n_a + n_b, n_permutations, np.random.default_rng(rng))
    weights, step = (orders < n_a).astype(np.float32) / n_a, max(1, _BLOCK // size)
    parts, counts = [], np.zeros((len(weights), len(times)), dtype=np.int32)
    repaired = merge_spans(sessions[0].repaired + sessions[1].repaired)
    filled = np.zeros(len(times), bool)
    for first, last in repaired:
        filled |= (times > first - 1e-6) & (times < last + 1e-6)
    errors = [draw_errors(log, s.space.names, times) for log, s in zip(logs or (), sessions)]
    power = sum(
        (np.mean(x**2, axis=0) for x in errors if x is not None),
        np.zeros((len(sessions[0].rows), 1)),
    )
    margins = 2 * np.sqrt(power) * n_b / (n_a + n_b)  # A departs by this share of the difference
    for start in progress(range(0, len(sessions[0].rows), step), "Permutations"):
        blocks = [x.take(slice(start, start + step), span) for x, span in zip(sessions, spans)]
        a, b = (x if len(x) == len(rows) else x[rows] for x, rows in zip(blocks, kept))
        *found, count = permute(a, b, weights, alpha, filled, margins[start : start + step])
        parts.append(found)
        counts += count
    mean_a, mean_b, thresholds, mask = map(np.concatenate, zip(*parts))
    params = dict(
        window=tuple(window), alpha=alpha, n_permutations=n_permutations, baseline=baseline
    )
    return DivergenceIndex(
        params=dict(params, sfreq=sessions[0].sfreq, rng=describe_rng(rng)),
        space=sessions[0].space,
        mask=mask,
        times=times,
        mean_a=mean_a,
        mean_b=mean_b,
        thresholds=thresholds,
        counts=counts,
        n_trials=(n_a, n_b),
        dropped=dropped,
        baseline_p=baseline_p,
        repaired=repaired,
    )


def _equalize(
    sessions: list[Signals], given: list[Array], baseline: Window | None
) -> tuple[list[Array], pd.DataFrame, float]:
    kept, p_value = given, np.nan
    if baseline is not None:
        levels = [
            np.hstack([np.einsum("nct,nct->n", x, x) for x in s.blocks(s.window(baseline))])
            for s in sessions
        ]
        chosen, p_value = equalize([np.sqrt(x[rows]) for x, rows in zip(levels, given)])
        kept = [rows[subset] for rows, subset in zip(given, chosen)]
        if p_value <= 0.05:
            warn(
                f"The baselines still differ (p = {p_value:.2g}) after dropping up to "
                f"{MAX_DROPPED:.0%} of the trials, so the index may reflect noise levels."
            )
    rows = [
        (name, trial)
        for name, session, before, after in zip("ab", sessions, given, kept)
        for trial in session.trial_table(len(session.trials)).trial.iloc[
            np.setdiff1d(before, after)
        ]
    ]
    return kept, pd.DataFrame(rows, columns=["session", "trial"]), p_value
