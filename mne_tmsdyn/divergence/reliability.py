"""How many trials a repeatable average takes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._core.checks import check_count
from .._core.result import Result, describe_rng
from .._core.signals import read_trials
from .._core.types import Array, Inst, Picks, Rng, Window
from . import viz


@dataclass(kw_only=True, eq=False, repr=False)
class Reliability(Result):
    """The correlation between averages of separate trials.

    Attributes
    ----------
    counts : ndarray, shape (n_counts,)
        The trials in each of the two averages.
    correlations : ndarray, shape (n_draws, n_counts)
        Over channels and times, for each random draw.
    """

    counts: Array
    correlations: Array

    def trials_needed(self, level: float = 0.9) -> float:
        """Return the smallest count whose mean correlation reaches a level, or NaN."""
        enough = self.counts[self.correlations.mean(axis=0) >= level]
        return float(enough.min()) if len(enough) else np.nan

    def _summary(self) -> str:
        return f"r = {self.correlations[:, -1].mean():.2f} at {self.counts[-1]} trials"

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row a count, with the range of the middle 95% of the draws."""
        low, high = np.quantile(self.correlations, [0.025, 0.975], axis=0)
        mean = self.correlations.mean(axis=0)
        return pd.DataFrame(
            {"n_trials": self.counts, "correlation": mean, "low": low, "high": high}
        )

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw the curve."""
        return viz.plot_reliability(self.to_data_frame(), axes, show)


def compute_reliability(
    epochs: Inst,
    *,
    counts: Any = None,
    window: Window = (0.015, 0.3),
    n_draws: int = 100,
    picks: Picks = None,
    rng: Rng = None,
) -> Reliability:
    """Correlate the averages of two random sets of trials, for growing numbers of trials.

    The sets share no trial: comparing a subset with the whole would flatter it.

    Parameters
    ----------
    epochs : Epochs | iterable of SourceEstimate
        One session.
    counts : array of int | None
        Trials in each set, at most half of all; None is up to 20 even steps.
    window : tuple of float
        Start and stop in seconds. Each channel's mean over it is taken out.
    n_draws : int
        Random draws at each count.
    picks, rng
        As in :func:`compute_di`.

    Returns
    -------
    reliability : Reliability
        The curve.
    """
    signals = read_trials(epochs, picks, "Reliability")
    signals = signals.hold(signals.window(window))
    data = signals.array(signals.window(window))
    data -= data.mean(axis=-1, keepdims=True)
    flat, half = data.reshape(len(data), -1), len(data) // 2
    sizes = np.unique(np.linspace(1, half, 20).round().astype(int) if counts is None else counts)
    if sizes.dtype.kind not in "iu" or sizes[0] < 1 or sizes[-1] > half:
        raise ValueError(
            f"counts must be whole numbers from 1 to {half}, half the trials; got {counts!r}."
        )
    products, generator = flat @ flat.T, np.random.default_rng(rng)
    correlations = np.empty((check_count("n_draws", n_draws), len(sizes)))
    for row in correlations:
        order = generator.permutation(len(data))
        a, b = 1.0 * (order < sizes[:, None]), 1.0 * (order >= len(data) - sizes[:, None])
        ab, aa, bb = (np.sum(x @ products * y, axis=1) for x, y in ((a, b), (a, a), (b, b)))
        row[:] = ab / np.sqrt(aa * bb)
    params = {"window": window, "picks": signals.space.names, "rng": describe_rng(rng)}
    return Reliability(params=params, counts=sizes, correlations=correlations)
