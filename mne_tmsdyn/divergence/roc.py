"""How well the index tells a changed stimulation from a repeated one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, stats

from .._core.checks import check_probability
from .._core.result import Result
from .._core.types import Array
from . import viz


@dataclass(kw_only=True, eq=False, repr=False)
class ROC(Result):
    """The rule "change if the index exceeds a threshold", at every threshold.

    Attributes
    ----------
    threshold : float
        The observed index with the largest Youden index; the lowest, if several tie.
    sensitivity, specificity, accuracy : float
        At that threshold, from 0 to 1. They flatter it, since it was chosen on these data.
    auc : float
        The area under the curve.
    auc_interval : tuple of float
        Newcombe's score interval, which takes the comparisons as independent.
    thresholds, sensitivities, specificities : ndarray
        The whole curve.
    change, no_change : ndarray
        The indices that were given.
    """

    threshold: float
    sensitivity: float
    specificity: float
    accuracy: float
    auc: float
    auc_interval: tuple[float, float]
    thresholds: Array
    sensitivities: Array
    specificities: Array
    change: Array
    no_change: Array

    def _summary(self) -> str:
        return (
            f"threshold {self.threshold:.3g}%, sensitivity {self.sensitivity:.2f}, specificity "
            f"{self.specificity:.2f}, AUC {self.auc:.3f}"
        )

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row a threshold."""
        curve = {"sensitivity": self.sensitivities, "specificity": self.specificities}
        return pd.DataFrame({"threshold": self.thresholds, **curve})

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw the two groups of indices, and the curve, on two axes."""
        return viz.plot_roc(self, axes, show)


def compute_roc(change: Any, no_change: Any, *, confidence: float = 0.95) -> ROC:
    """Find the threshold that best separates changed from repeated stimulation.

    Parameters
    ----------
    change, no_change : list of DivergenceIndex | array
        The indices of comparisons with and without a change, in percent.
    confidence : float
        Coverage of the interval of the AUC.

    Returns
    -------
    roc : ROC
        The curve and its best threshold.
    """
    z = stats.norm.ppf((1 + check_probability("confidence", confidence)) / 2)
    a, b = (
        np.array([getattr(x, "value", x) for x in group], float) for group in (change, no_change)
    )
    if any(x.ndim != 1 or not len(x) or not np.isfinite(x).all() for x in (a, b)):
        raise ValueError("change and no_change must each hold one or more indices, and no NaN.")
    thresholds = np.unique(np.r_[a, b])
    hits, passes = ((a > thresholds[:, None]).sum(axis=1), (b <= thresholds[:, None]).sum(axis=1))
    best = np.argmax(hits * len(b) + passes * len(a))
    auc = float(np.mean(np.sign(np.subtract.outer(a, b)) + 1) / 2)

    def beyond(area: float) -> float:
        pairs = (len(a) + len(b)) / 2 - 1
        inflation = 1 + pairs * ((1 - area) / (2 - area) + area / (1 + area))
        return (area - auc) ** 2 - z**2 * area * (1 - area) * inflation / (len(a) * len(b))

    inner = min(max(auc, 1e-9), 1 - 1e-9)
    return ROC(
        params={"confidence": confidence},
        threshold=float(thresholds[best]),
        sensitivity=float(hits[best] / len(a)),
        specificity=float(passes[best] / len(b)),
        accuracy=float((hits[best] + passes[best]) / (len(a) + len(b))),
        auc=auc,
        auc_interval=(optimize.brentq(beyond, 0, inner), optimize.brentq(beyond, inner, 1)),
        thresholds=thresholds,
        sensitivities=hits / len(a),
        specificities=passes / len(b),
        change=a,
        no_change=b,
    )
