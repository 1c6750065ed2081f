"""The motor threshold, by maximum likelihood (Awiszus 2003)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from .._core.checks import check_positive, check_probability, check_volts
from .._core.log import warn
from .._core.result import Result
from .._core.types import Array
from . import viz


@dataclass(kw_only=True, eq=False, repr=False)
class MotorThreshold(Result):
    """The intensity at which half of the pulses evoke a response.

    Attributes
    ----------
    value, ci_low, ci_high : float
        The threshold and its likelihood-ratio interval, in the unit of the intensities.
    intensities, responses : ndarray, shape (n_trials,)
        The trials that were used, and whether each had a response.
    """

    value: float
    ci_low: float
    ci_high: float
    intensities: Array
    responses: Array

    def predict(self, intensities: Any) -> Array:
        """Return the chance of a response at some intensities."""
        return special.ndtr((np.asarray(intensities) / self.value - 1) / self.params["spread"])

    def _summary(self) -> str:
        return (
            f"{self.value:.1f} ({self.ci_low:.1f} to {self.ci_high:.1f}), {len(self.responses)} "
            "trials"
        )

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row, with the threshold and its interval."""
        values = dict(threshold=self.value, ci_low=self.ci_low, ci_high=self.ci_high)
        return pd.DataFrame([dict(values, n_trials=len(self.responses))])

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw every trial in order, and the fitted curve, on two axes."""
        return viz.plot_threshold(self, axes, show)


def estimate_threshold(
    intensities: Any,
    responses: Any,
    *,
    criterion: float = 50e-6,
    spread: float = 0.07,
    confidence: float = 0.95,
) -> MotorThreshold:
    """Estimate the threshold t for which ``P(response | m) = Φ((m - t) / (spread · t))``.

    Parameters
    ----------
    intensities : array, shape (n_trials,)
        In percent of the stimulator's output, or any other unit.
    responses : array, shape (n_trials,)
        True or 1 for a response, or the amplitudes in volts. NaN is a rejected trial.
    criterion : float
        The amplitude that counts as a response: 50 µV at rest, 200 µV in a contraction.
    spread : float
        The width of the curve relative to the threshold.
    confidence : float
        Coverage of the interval.

    Returns
    -------
    threshold : MotorThreshold
        The estimate, which is also the best intensity to try next.

    References
    ----------
    Awiszus F (2003). TMS and threshold hunting. Suppl Clin Neurophysiol 56:13-23.

    Examples
    --------
    >>> import mne_tmsdyn as tms
    >>> levels, responses = [40, 50, 45, 48, 46, 47, 45, 46], [0, 1, 0, 1, 0, 1, 1, 0]
    >>> round(tms.emg.estimate_threshold(levels, responses).value)
    46
    """
    x, y = np.asarray(intensities, float), np.asarray(responses, float)
    if x.ndim != 1 or x.shape != y.shape or not np.isfinite(y).any() or not np.all(x > 0):
        raise ValueError(
            "intensities and responses need one value a trial, and intensities must be above 0; "
            f"got the shapes {x.shape} and {y.shape}."
        )
    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    if not np.isin(y, (0, 1)).all():
        check_volts("The median response", float(np.median(y)))
        y = y >= check_volts("criterion", criterion)
    hits = y.astype(bool)
    # A failure at no intensity, and a success far above any tried, keep the estimate finite.
    top = 1.301 * max(x.max(), 100 if x.max() > 2 else 1)
    tried, signs = np.r_[x, 0, top], np.r_[np.where(hits, 1, -1), -1, 1]
    grid = np.linspace(0, top, 13011)[1:]
    scores = signs * (tried / grid[:, np.newaxis] - 1) / check_positive("spread", spread)
    logs = special.log_ndtr(scores).sum(axis=1)
    likely = grid[
        logs >= logs.max() - stats.chi2.ppf(check_probability("confidence", confidence), 1) / 2
    ]
    if hits.all() or not hits.any():
        side = "lower" if hits.all() else "higher"
        warn(
            f"{'Every' if hits.all() else 'No'} trial has a response, so the threshold is only "
            f"bounded. Try {side} intensities."
        )
    return MotorThreshold(
        params={"criterion": criterion, "spread": spread, "confidence": confidence},
        value=float(grid[logs.argmax()]),
        ci_low=float(likely[0]),
        ci_high=float(likely[-1]),
        intensities=x,
        responses=hits,
    )
