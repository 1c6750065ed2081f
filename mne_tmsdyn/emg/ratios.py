"""Paired-pulse inhibition and facilitation (SICI, ICF)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .._core.checks import check_count, check_probability
from .._core.log import warn
from .._core.result import ChannelResult, describe_rng, long_table
from .._core.space import Space
from .._core.types import Array, Rng
from ..stats._resampling import mean_interval
from ..stats._subjects import align_spaces, stack_subjects
from . import viz
from .meps import MEPs


@dataclass(kw_only=True, eq=False, repr=False)
class PairedPulseRatio(ChannelResult):
    """The mean conditioned response over the mean single-pulse response.

    Attributes
    ----------
    ratios, ci_low, ci_high : ndarray, shape (n_channels,)
        The ratio, below 1 for inhibition, and its bootstrap interval.
    n_conditioned, n_single : ndarray, shape (n_channels,)
        The trials that were used.
    """

    ratios: Array
    ci_low: Array
    ci_high: Array
    n_conditioned: Array
    n_single: Array
    _maps = ("ratios", "ci_low", "ci_high")

    def _summary(self) -> str:
        return ", ".join(f"{name} {r:.2f}" for name, r in zip(self.ch_names, self.ratios))

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row a channel."""
        others = {k: getattr(self, k) for k in ("ci_low", "ci_high", "n_conditioned", "n_single")}
        return long_table({"channel": self.ch_names}, ratio=self.ratios, **others)

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw each ratio with its interval."""
        return viz.plot_ratios(self.to_data_frame(), None, axes, show)


@dataclass(kw_only=True, eq=False, repr=False)
class GroupRatio(ChannelResult):
    """A group's paired-pulse ratios, tested against 1.

    Attributes
    ----------
    values : ndarray, shape (n_subjects, n_channels)
        Each subject's ratio.
    ratios, t_values, p_values : ndarray, shape (n_channels,)
        Their mean, and the two-sided one-sample t test.
    """

    values: Array
    ratios: Array
    t_values: Array
    p_values: Array
    _maps = ("ratios", "t_values", "p_values")

    def _summary(self) -> str:
        rows = zip(self.ch_names, self.ratios, self.p_values)
        return ", ".join(f"{name} {ratio:.2f} (p = {p:.3g})" for name, ratio, p in rows)

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row a channel, with the 95% interval of the mean."""
        low, high = mean_interval(self.values)
        tests = {"t_value": self.t_values, "p_value": self.p_values}
        return long_table(
            {"channel": self.ch_names}, ratio=self.ratios, ci_low=low, ci_high=high, **tests
        )

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw the subjects, and the mean with its interval."""
        return viz.plot_ratios(self.to_data_frame(), self.values, axes, show)


def compute_paired_pulse_ratio(
    conditioned: Any,
    single: Any,
    *,
    confidence: float = 0.95,
    n_bootstrap: int = 2000,
    rng: Rng = None,
) -> PairedPulseRatio:
    """Compute SICI or ICF: the ratio of the mean amplitudes, paired over single.

    Parameters
    ----------
    conditioned, single : MEPs | array, shape (n_trials[, n_channels])
        The responses. All accepted trials count, with a detected response or not, since
        leaving out the small ones would hide inhibition. In arrays, NaN is a rejected trial.
    confidence : float
        Coverage of the percentile interval.
    n_bootstrap : int
        How often the trials of both conditions are resampled.
    rng : int | Generator | None
        Seed of the bootstrap.

    Returns
    -------
    ratio : PairedPulseRatio
        One ratio a channel, matched by name.
    """
    tail = (1 - check_probability("confidence", confidence)) / 2
    check_count("n_bootstrap", n_bootstrap)
    (top, first), (bottom, second) = map(accepted_amplitudes, (conditioned, single))
    space, rows = align_spaces([first, second])
    generator, found = np.random.default_rng(rng), []
    for name, *columns in zip(space.names, top.T[rows[0]], bottom.T[rows[1]]):
        a, b = (column[~np.isnan(column)] for column in columns)
        if not len(a) or not np.all(b > 0) or not len(b):
            warn(f"{name} has no ratio: a condition lacks accepted trials. See MEPs.reasons.")
            found.append((np.nan, np.nan, np.nan, len(a), len(b)))
            continue
        x, y = (generator.choice(v, (n_bootstrap, len(v))).mean(axis=1) for v in (a, b))
        low, high = np.quantile(x / y, [tail, 1 - tail])
        found.append((a.mean() / b.mean(), low, high, len(a), len(b)))
    ratios, low, high, n_top, n_bottom = map(np.array, zip(*found))
    return PairedPulseRatio(
        params={"confidence": confidence, "n_bootstrap": n_bootstrap, "rng": describe_rng(rng)},
        space=space,
        ratios=ratios,
        ci_low=low,
        ci_high=high,
        n_conditioned=n_top,
        n_single=n_bottom,
    )


def compute_group_ratio(ratios: Sequence[Any]) -> GroupRatio:
    """Test whether a group's paired-pulse ratios differ from 1.

    Parameters
    ----------
    ratios : list of PairedPulseRatio | array, shape (n_subjects[, n_channels])
        One a subject.

    Returns
    -------
    group : GroupRatio
        The means and t tests.
    """
    subjects = stack_subjects(ratios)
    if len(values := subjects.data) < 2:
        raise ValueError("A t test needs the ratios of at least 2 subjects, got 1.")
    test = stats.ttest_1samp(values, 1.0)
    return GroupRatio(
        params={"n_subjects": len(values)},
        space=subjects.space,
        values=values,
        ratios=values.mean(axis=0),
        t_values=test.statistic,
        p_values=test.pvalue,
    )


def accepted_amplitudes(meps: Any) -> tuple[Array, Space]:
    """Return amplitudes (trials, channels) with NaN for rejected trials, and the channels."""
    if isinstance(meps, MEPs):
        return np.where(meps.accepted, meps.amplitudes, np.nan), meps.space
    if not isinstance(meps, Sequence | np.ndarray | pd.Series):
        raise TypeError(
            f"Expected the result of compute_meps, or amplitudes; got {type(meps).__name__}."
        )
    values = np.asarray(meps, dtype=float).reshape(len(meps), -1)
    return values, Space([str(i) for i in range(values.shape[1])])
