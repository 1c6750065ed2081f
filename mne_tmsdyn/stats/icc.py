"""Intraclass correlation after McGraw and Wong (1996)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .._core import viz
from .._core.checks import check_option, check_probability
from .._core.result import ChannelResult, long_table
from .._core.types import Array
from ._subjects import stack_subjects


@dataclass(kw_only=True, eq=False, repr=False)
class ICC(ChannelResult):
    """Test-retest reliability. Values are floats if the data had no channel axis.

    Attributes
    ----------
    icc, ci_low, ci_high : ndarray, shape (n_channels,) | float
        The coefficient and its confidence interval.
    f_values, p_values : ndarray, shape (n_channels,) | float
        The F test against an ICC of zero, not corrected over channels.
    """

    icc: Any
    ci_low: Any
    ci_high: Any
    f_values: Any
    p_values: Any
    _maps = ("icc", "ci_low", "ci_high", "f_values", "p_values")

    def _summary(self) -> str:
        return f"{self.params['kind']}, median {np.nanmedian(self.icc):.3f}"

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row a channel."""
        values = {name.removesuffix("s"): getattr(self, name) for name in self._maps}
        return long_table({"channel": self.ch_names}, **values)

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Map the coefficient, marking channels with an uncorrected p of 0.05 or less."""
        figure, (ax,) = viz.get_axes(axes, size=(4.5, 3.6))
        values, mask = np.atleast_1d(self.icc), np.atleast_1d(self.p_values) <= 0.05
        viz.topomap(ax, values, self.space, f"ICC({self.params['kind']})", mask=mask)
        return viz.finish(figure, show)


def compute_icc(data: Any, *, kind: str = "A-1", confidence: float = 0.95) -> ICC:
    """Compute the intraclass correlation between sessions, for each channel.

    Parameters
    ----------
    data : array, shape (n_subjects, n_sessions[, n_channels]) | list of list
        Values, or for each subject a list of per-channel results or one-sample Evoked.
    kind : "1" | "k" | "C-1" | "C-k" | "A-1" | "A-k"
        One-way, consistency (C) or absolute agreement (A), of a single session (1) or of
        the mean of the sessions (k). Shrout and Fleiss call ``"1"``, ``"A-1"`` and
        ``"C-1"`` ICC(1,1), ICC(2,1) and ICC(3,1).
    confidence : float
        Coverage of the interval.

    Returns
    -------
    icc : ICC
        Coefficients, intervals and p-values.

    References
    ----------
    McGraw KO, Wong SP (1996). Forming inferences about some intraclass correlation coefficients.
    Psychol Methods 1:30-46.

    Examples
    --------
    >>> import mne_tmsdyn as tms
    >>> icc = tms.stats.compute_icc([[9, 8], [6, 7], [3, 3], [7, 6], [1, 2]])
    >>> table = icc.to_data_frame()
    """
    kind = {"1-1": "1", "1-k": "k"}.get(kind, kind)
    check_option("kind", kind, ("1", "k", "C-1", "C-k", "A-1", "A-k"))
    tail = (1 + check_probability("confidence", confidence)) / 2
    data = data.to_numpy() if isinstance(data, pd.DataFrame) else data
    sizes = {len(row) if hasattr(row, "__len__") else 0 for row in data}
    if len(data) < 2 or len(sizes) > 1 or min(sizes) < 2:
        raise ValueError(
            "data must have shape (n_subjects, n_sessions[, n_channels]), with two or more "
            "subjects who all have the same two or more sessions."
        )
    n, k = len(data), len(data[0])
    subjects = stack_subjects(*zip(*data))
    if subjects.axes:
        raise ValueError("The ICC takes one value a channel; average over time first.")
    with np.errstate(divide="ignore", invalid="ignore"):
        values = _icc(subjects.data.reshape(k, n, -1), kind, tail)
    if np.isscalar(data[0][0]):
        values = {name: value.item() for name, value in values.items()}
    params = {"kind": kind, "confidence": confidence, "n_subjects": n, "n_sessions": k}
    return ICC(params=params, space=subjects.space, **values)


def _icc(x: Array, kind: str, tail: float) -> dict[str, Any]:
    """Evaluate tables 4, 5, 7 and 8 of McGraw and Wong for (sessions, subjects, channels)."""
    k, n, _ = x.shape
    rows, columns = k * x.mean(0).var(0, ddof=1), n * x.mean(1).var(0, ddof=1)
    residual = x - x.mean(0)
    if kind in ("1", "k"):
        dof = n * (k - 1)
    else:
        dof, residual = (n - 1) * (k - 1), residual - residual.mean(1, keepdims=True)
    error = np.maximum((residual**2).sum((0, 1)) / dof, 1e-30 * rows)
    f_values, bias, interval_dof = rows / error, 0.0, dof
    if kind.startswith("A"):
        bias = k * (columns - error) / n
        single = (rows - error) / (rows + (k - 1) * error + bias)
        a, b = k * single * columns, (n * (1 - single) + k * single * (n - 1)) * error
        interval_dof = (a + b) ** 2 / (a**2 / (k - 1) + b**2 / dof)

    def coefficient(between: Array) -> Array:
        single = (between - error) / (between + (k - 1) * error + bias)
        return k * single / (1 + (k - 1) * single) if kind.endswith("k") else single

    return {
        "icc": coefficient(rows),
        "ci_low": coefficient(rows / stats.f.ppf(tail, n - 1, interval_dof)),
        "ci_high": coefficient(rows * stats.f.ppf(tail, interval_dof, n - 1)),
        "f_values": f_values,
        "p_values": stats.f.sf(f_values, n - 1, dof),
    }
