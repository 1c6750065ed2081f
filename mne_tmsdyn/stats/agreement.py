"""How alike two measurements are: test and retest, or active and sham."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd
from scipy import stats

from .._core import viz
from .._core.result import ChannelResult, Result, long_table
from .._core.types import Array, Window
from .._core.windows import window_slice
from ._resampling import mean_interval
from ._subjects import stack_subjects
from .evoked import filled_spans
from .icc import compute_icc


def compute_ccc(x: Any, y: Any) -> float:
    """Compute Lin's concordance correlation coefficient, with divisor n.

    Parameters
    ----------
    x, y : array
        Paired values, of one shape.

    Returns
    -------
    ccc : float
        ``2 s_xy / (s_x² + s_y² + (mean x - mean y)²)``: 1 only if the two are equal.
    """
    a, b = np.asarray(x, float), np.asarray(y, float)
    if a.shape != b.shape or a.size < 2 or not np.isfinite([a, b]).all() or not np.ptp([a, b]):
        raise ValueError(
            f"x and y must be finite, vary, and have one shape; got {a.shape} and {b.shape}."
        )
    return float(
        2
        * np.mean((a - a.mean()) * (b - b.mean()))
        / (a.var() + b.var() + (a.mean() - b.mean()) ** 2)
    )


@dataclass(kw_only=True, eq=False, repr=False)
class Agreement(Result):
    """How well a value repeats.

    Attributes
    ----------
    ccc, icc, ci_low, ci_high, p_value : float
        The concordance; the ICC of absolute agreement, with its 95% interval and its test.
    sem, sdc, group_sdc : float
        The standard error of measurement, and the smallest change that can be told from it in
        one person (``1.96 √2 SEM``) and in the mean of this group.
    test, retest : ndarray, shape (n_subjects,)
        The values.
    """

    ccc: float
    icc: float
    ci_low: float
    ci_high: float
    p_value: float
    sem: float
    sdc: float
    group_sdc: float
    test: Array
    retest: Array

    def _summary(self) -> str:
        return (
            f"CCC {self.ccc:.2f}, ICC {self.icc:.2f} ({self.ci_low:.2f} to {self.ci_high:.2f}), "
            f"SDC {self.sdc:.3g}"
        )

    def to_data_frame(self) -> pd.DataFrame:
        """Return the coefficients in one row."""
        names = ("ccc", "icc", "ci_low", "ci_high", "p_value", "sem", "sdc", "group_sdc")
        return pd.DataFrame([{name: getattr(self, name) for name in names}])

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw retest against test, with the band of the smallest detectable change."""
        figure, (ax,) = viz.get_axes(axes, size=(4.4, 4.0))
        ends = np.quantile([self.test, self.retest], [0, 1])
        ax.fill_between(ends, ends - self.sdc, ends + self.sdc, color="0.9")
        ax.plot(ends, ends, color="0.5", lw=1)
        ax.plot(self.test, self.retest, "o")
        ax.set(xlabel="Test", ylabel="Retest")
        ax.set_title(self._summary(), fontsize=9)
        return viz.finish(figure, show)


def compute_agreement(test: Any, retest: Any) -> Agreement:
    """Compute the concordance, the ICC and the smallest detectable change of a value.

    Parameters
    ----------
    test, retest : array, shape (n_subjects,)
        Each subject's value in the two sessions.

    Returns
    -------
    agreement : Agreement
        The SEM is the root of the variance between sessions plus the residual variance.
    """
    ccc = compute_ccc(test, retest)
    a = np.ravel(test).astype(float)
    b = np.ravel(retest).astype(float)
    icc, residual = compute_icc(np.c_[a, b]), np.var(a - b, ddof=1) / 2
    sem = float(np.sqrt(residual + max(np.mean(a - b) ** 2 / 2 - residual / len(a), 0)))
    sdc = 1.96 * np.sqrt(2) * sem
    return Agreement(
        params={"n_subjects": len(a)}, ccc=ccc, icc=icc.icc, ci_low=icc.ci_low, ci_high=icc.ci_high,
        p_value=icc.p_values, sem=sem, sdc=sdc, group_sdc=sdc / np.sqrt(len(a)), test=a, retest=b,
    )  # fmt: skip


@dataclass(kw_only=True, eq=False, repr=False)
class Similarity(ChannelResult):
    """Spearman's correlation between two conditions, averaged over subjects through Fisher's z.

    Attributes
    ----------
    spatial, ci_low, ci_high, spatial_ceiling : ndarray, shape (n_times,)
        Over channels at each of ``times``, its 95% interval, and what noise lets it reach.
    temporal, temporal_ceiling : ndarray, shape (n_channels,)
        Over the window at each channel. A ceiling is NaN without the halves of the trials.
    """

    spatial: Array
    ci_low: Array
    ci_high: Array
    spatial_ceiling: Array
    temporal: Array
    temporal_ceiling: Array
    times: Array
    _maps = ("temporal", "temporal_ceiling")

    def _summary(self) -> str:
        return (
            f"mean r over space {self.spatial.mean():.2f} (ceiling "
            f"{self.spatial_ceiling.mean():.2f}), over time {self.temporal.mean():.2f}"
        )

    def to_data_frame(self) -> pd.DataFrame:
        """Return the spatial similarity, one row a time."""
        values = dict(
            r=self.spatial, ci_low=self.ci_low, ci_high=self.ci_high, ceiling=self.spatial_ceiling
        )
        return long_table({"time": self.times}, **values)

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw the spatial similarity over time, and map the temporal one, on two axes."""
        figure, (left, right) = viz.get_axes(axes, 2, (9.0, 3.6), width_ratios=(3, 2))
        left.axhline(0, color="0.7", lw=0.8)
        left.fill_between(self.times * 1e3, self.ci_low, self.ci_high, alpha=0.25, lw=0)
        left.plot(self.times * 1e3, self.spatial, label="between the conditions")
        left.plot(self.times * 1e3, self.spatial_ceiling, "k:", label="ceiling, from split halves")
        left.set(xlabel=viz.TIME_LABEL, ylabel="Correlation over channels", ylim=(-1, 1))
        viz.legend(left)
        viz.topomap(
            right, self.temporal, self.space, "Correlation over time", signed=True, vlim=(-1, 1)
        )
        return viz.finish(figure, show)


def split_halves(epochs: mne.BaseEpochs) -> tuple[mne.Evoked, mne.Evoked]:
    """Return the averages of the even and of the odd trials."""
    return epochs[::2].average(), epochs[1::2].average()


def compute_similarity(
    a: Sequence[Any], b: Sequence[Any], *, window: Window = (0.015, 0.3)
) -> Similarity:
    """Correlate two conditions over space and over time, as active and sham (Biabani et al. 2019).

    Noise lowers a correlation. The ceiling is the geometric mean of the two conditions'
    split-half reliabilities, stepped up to all trials by Spearman and Brown's formula.

    Parameters
    ----------
    a, b : list
        For each subject Epochs; or a pair of Evoked, from two halves of the trials; or one
        Evoked, which gives no ceiling.
    window : tuple of float
        Start and stop in seconds. Filled samples are left out.

    Returns
    -------
    similarity : Similarity
        The correlations and their ceilings.
    """
    pairs = [split_halves(x) if isinstance(x, mne.BaseEpochs) else x for x in (*a, *b)]
    halved = all(isinstance(x, tuple | list) for x in pairs)
    pairs = [x if isinstance(x, tuple | list) else (x, x) for x in pairs]
    subjects = stack_subjects(
        *([x[k] for x in side] for side in (pairs[: len(a)], pairs[len(a) :]) for k in (0, 1))
    )
    times = subjects.axes["time"]
    used = np.zeros(len(times), bool)
    used[window_slice(times, 1 / (times[1] - times[0]), window)] = True
    for start, stop in filled_spans([x[0] for x in pairs]):
        used &= (times < start - 1e-6) | (times > stop + 1e-6)
    a1, a2, b1, b2 = np.split(subjects.data[..., used], 4)

    def ceiling(axis: int) -> Array:
        halves = [
            np.tanh(_fisher(x, y, axis).mean(axis=0)).clip(0) for x, y in ((a1, a2), (b1, b2))
        ]
        return np.sqrt(np.prod([2 * r / (1 + r) for r in halves], axis=0)) * (
            1 if halved else np.nan
        )

    spatial = _fisher(a1 + a2, b1 + b2, 1)
    low, high = np.tanh(mean_interval(spatial))
    return Similarity(
        params={"window": window, "n_subjects": len(a)},
        space=subjects.space,
        spatial=np.tanh(spatial.mean(axis=0)),
        ci_low=low,
        ci_high=high,
        spatial_ceiling=ceiling(1),
        temporal=np.tanh(_fisher(a1 + a2, b1 + b2, 2).mean(axis=0)),
        temporal_ceiling=ceiling(2),
        times=times[used],
    )


def _fisher(x: Array, y: Array, axis: int) -> Array:
    """Return the Fisher z of Spearman's correlation along an axis."""
    x, y = (stats.rankdata(v, axis=axis) - (v.shape[axis] + 1) / 2 for v in (x, y))
    lengths = np.sqrt((x**2).sum(axis) * (y**2).sum(axis))
    return np.arctanh(np.clip((x * y).sum(axis) / np.maximum(lengths, 1e-12), -0.999, 0.999))
