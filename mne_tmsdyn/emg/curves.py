"""The response over the interval between two stimuli, and over the session."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .._core.checks import check_option
from .._core.result import ChannelResult, long_table
from .._core.types import Array, Rng
from . import viz
from .ratios import accepted_amplitudes, compute_paired_pulse_ratio

#: The intervals, in seconds, at which each protocol is measured (Rossini et al. 2015).
CONDITIONING = {
    "SICI": (0.0, 0.007), "ICF": (0.007, 0.04), "LICI": (0.04, 0.3), "SICF": (0.0, 0.007),
    "SAI": (0.015, 0.05), "LAI": (0.1, 1.0),
}  # fmt: skip


@dataclass(kw_only=True, eq=False, repr=False)
class ConditioningCurve(ChannelResult):
    """The conditioned response over the unconditioned one, at each interval.

    Attributes
    ----------
    intervals, protocols : ndarray, shape (n_intervals,)
        In seconds, and the name of the protocol at each.
    ratios, ci_low, ci_high, counts : ndarray, shape (n_channels, n_intervals)
        The ratio of the mean amplitudes, its bootstrap interval, and the conditioned trials.
    trial_intervals, trial_ratios : ndarray
        Each trial's interval, 0 without conditioning, and its amplitudes over the mean of those.
    """

    intervals: Array
    protocols: Array
    ratios: Array
    ci_low: Array
    ci_high: Array
    counts: Array
    trial_intervals: Array
    trial_ratios: Array
    _maps = ("ratios", "ci_low", "ci_high")

    def _axis(self) -> Array:
        return self.intervals

    def _summary(self) -> str:
        parts = zip(self.protocols, self.intervals, self.ratios[0])
        return f"{self.ch_names[0]}: " + ", ".join(
            f"{p} {x * 1e3:g} ms {r:.2f}" for p, x, r in parts
        )

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row a channel and interval."""
        values = dict(ratio=self.ratios, ci_low=self.ci_low, ci_high=self.ci_high)
        axes = {"channel": self.ch_names, "interval": self.intervals}
        return long_table(axes, protocol=self.protocols, **values, n_trials=self.counts)

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw every trial and the curve, one axes a channel."""
        return viz.plot_conditioning(self, axes, show)


def compute_conditioning_curve(
    meps: Any, intervals: Any = "interval", *, protocol: str | None = None, rng: Rng = None
) -> ConditioningCurve:
    """Compute SICI, ICF, LICI, SICF or SAI as a curve over the interval.

    Parameters
    ----------
    meps : MEPs | array, shape (n_trials[, n_channels])
        The responses to the test pulse, with and without conditioning.
    intervals : str | array, shape (n_trials,)
        The seconds between the stimuli, with NaN or 0 for the test pulse alone; or the column of
        the trials that holds them, as epochs from the table of stimuli have.
    protocol : "SICI" | "ICF" | "LICI" | "SICF" | "SAI" | "LAI" | None
        What to call the intervals. None names each SICI, ICF or LICI by its length; the others
        cannot be told from the timing.
    rng : int | Generator | None
        Seed of the bootstrap.

    Returns
    -------
    curve : ConditioningCurve
        One ratio for each channel and interval, as in :func:`compute_paired_pulse_ratio`.
    """
    amplitudes, space = accepted_amplitudes(meps)
    gaps = np.nan_to_num(_column(meps, intervals, "intervals", len(amplitudes))).round(6)
    if not (gaps == 0).any() or not gaps.any() or not np.all((gaps >= 0) & (gaps <= 1)):
        raise ValueError(
            "A curve needs trials of the test pulse alone (interval NaN or 0), and others with "
            f"intervals of up to 1 s; got {np.unique(gaps).tolist()}. Times are in seconds."
        )
    check_option("protocol", protocol, (None, *CONDITIONING))
    levels, generator = np.unique(gaps[gaps > 0]), np.random.default_rng(rng)
    each = [
        compute_paired_pulse_ratio(amplitudes[gaps == x], amplitudes[gaps == 0], rng=generator)
        for x in levels
    ]
    names = [
        protocol or next((k for k, (a, b) in CONDITIONING.items() if a < x <= b), "LICI")
        for x in levels
    ]
    return ConditioningCurve(
        params={**each[0].params, "protocol": protocol},
        space=space,
        intervals=levels,
        protocols=np.array(names),
        counts=np.transpose([ratio.n_conditioned for ratio in each]),
        trial_intervals=gaps,
        trial_ratios=amplitudes / pd.DataFrame(amplitudes[gaps == 0]).mean().to_numpy(),
        **{key: np.transpose([getattr(x, key) for x in each]) for key in ConditioningCurve._maps},
    )


@dataclass(kw_only=True, eq=False, repr=False)
class MEPDrift(ChannelResult):
    """The trend of the response over a session.

    Attributes
    ----------
    changes, ci_low, ci_high, p_values : ndarray, shape (n_channels,)
        The last trial's amplitude over the first's by the Theil-Sen line, its 95% interval, and
        the p-value of Kendall's tau.
    relative : ndarray, shape (n_trials, n_channels)
        Each amplitude over the median of its condition.
    """

    changes: Array
    ci_low: Array
    ci_high: Array
    p_values: Array
    relative: Array
    _maps = ("changes", "ci_low", "ci_high", "p_values")

    def _summary(self) -> str:
        rows = zip(self.ch_names, self.changes, self.p_values)
        return ", ".join(f"{name} {x - 1:+.0%} (p = {p:.2g})" for name, x, p in rows)

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row a channel."""
        values = {name.removesuffix("s"): getattr(self, name) for name in self._maps}
        return long_table({"channel": self.ch_names}, **values)

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw every trial and the trend, one axes a channel."""
        return viz.plot_drift(self, axes, show)


def compute_mep_drift(meps: Any, conditions: Any = None) -> MEPDrift:
    """Test whether the response grows or shrinks over the session.

    Parameters
    ----------
    meps : MEPs | array, shape (n_trials[, n_channels])
        The responses, in the order in which they were recorded.
    conditions : str | array, shape (n_trials,) | None
        Each trial's condition, or the column that holds it. Trials are compared with the median
        of their own, so a rising intensity is no drift.

    Returns
    -------
    drift : MEPDrift
        The change from the first trial to the last.
    """
    amplitudes, space = accepted_amplitudes(meps)
    labels = meps.trials[conditions] if isinstance(conditions, str) else conditions
    logs = pd.DataFrame(np.log(np.where(amplitudes > 0, amplitudes, np.nan)))
    groups = np.zeros(len(logs)) if labels is None else np.asarray(labels)
    relative, fits = (logs - logs.groupby(groups).transform("median")).to_numpy(), []
    for column in relative.T:
        x = np.flatnonzero(np.isfinite(column))
        if len(x) < 5 or not np.ptp(column[x]):
            fits.append([np.nan] * 4)
            continue
        slope, _, low, high = stats.theilslopes(column[x], x / (len(column) - 1))
        fits.append([*np.exp([slope, low, high]), stats.kendalltau(x, column[x]).pvalue])
    values: dict[str, Any] = dict(zip(MEPDrift._maps, np.transpose(fits)))
    return MEPDrift(params={}, space=space, relative=np.exp(relative), **values)


def _column(meps: Any, values: Any, name: str, n_trials: int) -> Array:
    if isinstance(values, str):
        check_option(name, values, getattr(meps, "trials", ()))
        values = meps.trials[values]
    if np.shape(values) != (n_trials,):
        raise ValueError(f"{name} must be {n_trials} numbers, one a trial; got {np.shape(values)}.")
    return np.asarray(values, float)
