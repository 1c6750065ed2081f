"""Two conditions in one group: signed-rank tests under false-discovery control."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .._core import viz
from .._core.checks import check_probability
from .._core.result import ChannelResult, long_table
from .._core.types import Array
from ._subjects import stack_subjects


@dataclass(kw_only=True, eq=False, repr=False)
class PairedComparison(ChannelResult):
    """Signed-rank tests at every channel, and frequency, time or lag.

    Attributes
    ----------
    difference : ndarray, shape (n_channels, ...)
        The mean over subjects of ``a`` minus ``b``.
    p_values, p_uncorrected : ndarray, shape (n_channels, ...)
        Two-sided, with and without the Benjamini-Hochberg adjustment over all cells.
    mask : ndarray of bool, shape (n_channels, ...)
        Where ``p_values`` is at most ``alpha``.
    axes : dict
        The labels of the axes that follow the channels.
    """

    difference: Array
    p_values: Array
    p_uncorrected: Array
    mask: Array
    axes: dict[str, Array]
    _maps = ("difference", "p_values")

    def _axis(self) -> Array:
        if len(self.axes) > 1:
            raise ValueError("An Evoked has no frequency axis; use to_data_frame().")
        return next(iter(self.axes.values()), np.zeros(1))

    def _summary(self) -> str:
        return f"{self.mask.sum()} of {self.mask.size} cells at FDR {self.params['alpha']:g}"

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row a cell."""
        return long_table(
            {"channel": self.ch_names, **self.axes},
            difference=self.difference,
            p_value=self.p_values,
            p_uncorrected=self.p_uncorrected,
        )

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw the difference; with frequencies, at the channel with most discoveries."""
        figure, (ax,) = viz.get_axes(axes)
        values, mask, rows = self.difference, self.mask, self.ch_names
        if not self.axes:
            viz.topomap(ax, values, self.space, "a − b", mask=mask, signed=True)
            return viz.finish(figure, show)
        *others, times = self.axes.values()
        if others:
            best = mask.sum(axis=(1, 2)).argmax()
            ax.set_title(rows[best], parse_math=False)
            values, mask = values[best, ::-1], mask[best, ::-1]
            rows = [f"{freq:g} Hz" for freq in others[0][::-1]]
        viz.channel_image(ax, times, values, rows, "a − b", mask=mask, signed=True)
        return viz.finish(figure, show)


def compare_paired(a: Any, b: Any, *, alpha: float = 0.05) -> PairedComparison:
    """Compare two conditions by Wilcoxon's signed-rank test, controlling the FDR.

    Parameters
    ----------
    a, b : array, shape (n_subjects, n_channels, ...) | list
        Values, or for each subject a per-channel result, Evoked, AverageTFR or source
        estimate. Channels are matched by name.
    alpha : float
        The false-discovery rate.

    Returns
    -------
    comparison : PairedComparison
        Differences and adjusted p-values.
    """
    check_probability("alpha", alpha)
    subjects, n = stack_subjects(a, b), len(a)
    if n < 2:
        raise ValueError(f"A signed-rank test needs at least 2 subjects, got {n}.")
    change = subjects.data[:n] - subjects.data[n:]
    cells = change.reshape(n, -1)
    # One tied cell would make SciPy treat all cells alike, so they are tested apart.
    tied = (np.diff(np.sort(np.abs(cells), axis=0), axis=0, prepend=0) == 0).any(axis=0)
    raw = np.ones(cells.shape[1])
    for chosen in (~tied, tied & cells.any(axis=0)):
        if chosen.any():
            raw[chosen] = stats.wilcoxon(cells[:, chosen]).pvalue
    adjusted = stats.false_discovery_control(raw).reshape(change.shape[1:])
    return PairedComparison(
        params={"alpha": alpha, "n_subjects": n},
        space=subjects.space,
        difference=change.mean(axis=0),
        p_values=adjusted,
        p_uncorrected=raw.reshape(adjusted.shape),
        mask=adjusted <= alpha,
        axes=subjects.axes,
    )
