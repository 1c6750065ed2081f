"""The growth of the response with intensity."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from .._core.checks import check_option
from .._core.log import warn
from .._core.result import ChannelResult, long_table
from .._core.types import Array
from . import viz
from .ratios import accepted_amplitudes


@dataclass(kw_only=True, eq=False, repr=False)
class RecruitmentCurve(ChannelResult):
    """The sigmoid ``floor + (plateau - floor) / (1 + exp((midpoint - intensity) / width))``.

    Attributes
    ----------
    midpoint, width : ndarray, shape (n_channels,)
        In the unit of the intensities.
    floor, plateau : ndarray, shape (n_channels,)
        In volts.
    r_squared : ndarray, shape (n_channels,)
        The share of the variance of the mean amplitudes that the curve explains.
    saturated : ndarray of bool, shape (n_channels,)
        Whether the curve reaches 80% of its rise within the intensities. If not, midpoint
        and plateau are extrapolated.
    intensities, amplitudes : ndarray
        Each trial's intensity, and its amplitudes with NaN where it was rejected.
    """

    midpoint: Array
    width: Array
    floor: Array
    plateau: Array
    r_squared: Array
    saturated: Array
    intensities: Array
    amplitudes: Array
    _maps = ("midpoint", "width", "floor", "plateau", "slope", "r_squared")

    @property
    def slope(self) -> Array:
        """The steepest rise, in volts per unit of intensity."""
        return (self.plateau - self.floor) / (4 * self.width)

    def predict(self, intensities: Any) -> Array:
        """Return the curve, of shape (n_intensities, n_channels)."""
        x = np.reshape(intensities, (-1, 1))
        return _sigmoid(x, self.midpoint, self.width, self.floor, self.plateau - self.floor)

    def _summary(self) -> str:
        rows = zip(self.ch_names, self.midpoint, self.r_squared)
        return ", ".join(f"{name} midpoint {x:.3g} (R² {r:.2f})" for name, x, r in rows)

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row a channel."""
        values = {name: getattr(self, name) for name in (*self._maps, "saturated")}
        return long_table({"channel": self.ch_names}, **values)

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw the trials and the curve of each channel."""
        return viz.plot_recruitment(self, axes, show)


def compute_recruitment_curve(meps: Any, intensities: Any) -> RecruitmentCurve:
    """Fit a sigmoid to the mean amplitude at each intensity, weighted by its trials.

    Parameters
    ----------
    meps : MEPs | array, shape (n_trials[, n_channels])
        The responses. Trials that were not accepted are left out.
    intensities : array, shape (n_trials,) | str
        Each trial's intensity, or the column of the epochs' metadata that holds it.

    Returns
    -------
    curve : RecruitmentCurve
        One curve a channel.
    """
    amplitudes, space = accepted_amplitudes(meps)
    if isinstance(intensities, str):
        check_option("intensities", intensities, getattr(meps, "trials", ()))
        intensities = meps.trials[intensities]
    x = np.asarray(intensities, dtype=float)
    if x.shape != amplitudes.shape[:1] or not np.isfinite(x).all() or len(set(x)) < 4:
        raise ValueError(
            f"intensities must be {len(amplitudes)} numbers, one a trial, with at least 4 "
            f"different values; got {x.size} with {len(np.unique(x))}."
        )
    fits = [_fit(x, column, name) for column, name in zip(amplitudes.T, space.names)]
    midpoint, width, floor, rise, r_squared = np.array(fits).T
    return RecruitmentCurve(
        params={"model": "logistic"},
        space=space,
        midpoint=midpoint,
        width=width,
        floor=floor,
        plateau=floor + rise,
        r_squared=r_squared,
        saturated=(x.max() - midpoint) / width > special.logit(0.8),
        intensities=x,
        amplitudes=amplitudes,
    )


def _sigmoid(x: Array, midpoint: Any, width: Any, floor: Any, rise: Any) -> Array:
    return floor + rise * special.expit((x - midpoint) / width)


def _fit(intensities: Array, amplitudes: Array, name: str) -> tuple[float, ...]:
    groups = pd.Series(amplitudes).groupby(intensities).agg(["mean", "count"]).dropna()
    if len(groups) < 4 or not np.ptp(groups["mean"].to_numpy()):
        warn(f"{name} has no curve: it is flat, or has accepted trials at under 4 intensities.")
        return (np.nan,) * 5
    levels, means, counts = groups.reset_index().to_numpy(dtype=float).T
    x, y = (levels - levels[0]) / np.ptp(levels), means / means.max()

    def misfit(guess: Array) -> Array:
        return np.sqrt(counts) * (_sigmoid(x, *guess) - y)

    bounds = ([-0.5, 0.005, 0, 0], [2, 2, 1, 10])
    starts = ([middle, 0.1, y.min() / 2, 1] for middle in (0.25, 0.5, 0.9))
    best = min(
        (optimize.least_squares(misfit, s, bounds=bounds) for s in starts), key=lambda r: r.cost
    )
    total = counts @ (y - np.average(y, weights=counts)) ** 2
    midpoint, width, floor, rise = best.x * np.repeat([np.ptp(levels), means.max()], 2)
    return levels[0] + midpoint, width, floor, rise, 1 - 2 * best.cost / total
