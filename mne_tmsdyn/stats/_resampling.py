"""Permutations, family-wise p-values and intervals.

In every array of permutations, row 0 is the arrangement that was observed. Counting it
among the permutations is what makes the p-values exact.
"""

import math

import numpy as np
from scipy import stats

from .._core.checks import check_count
from .._core.types import Array


def check_permutations(n_permutations: int, n_distinct: float, n_trials: int) -> None:
    """Refuse more permutations than the trials can give."""
    check_count("n_permutations", n_permutations, 0)
    if n_permutations > n_distinct:
        raise ValueError(
            f"{n_trials} trials allow only {n_distinct:.0f} distinct permutations, fewer than "
            f"n_permutations={n_permutations}. Use more trials, or ask for fewer."
        )


def swaps(n: int, n_permutations: int, rng: np.random.Generator) -> Array:
    """Return which of ``n`` pairs each permutation swaps; all ways, if they are few."""
    if n < 30 and 2**n <= n_permutations + 1:
        return (np.arange(2**n)[:, np.newaxis] >> np.arange(n) & 1).astype(bool)
    return np.vstack([np.zeros(n, dtype=bool), rng.random((n_permutations, n)) < 0.5])


def shuffles(n: int, n_permutations: int, rng: np.random.Generator) -> Array:
    """Return random orders of ``n`` items."""
    orders = np.tile(np.arange(n), (n_permutations + 1, 1))
    orders[1:] = rng.permuted(orders[1:], axis=1)
    return orders


def count_shuffles(n: int) -> float:
    """Return the number of orders, capped far above any request."""
    return float(math.factorial(min(n, 20)))


def exceedance(null: Array, observed: Array) -> Array:
    """Return the share of the null, which includes the observation, at or above it."""
    slack = 1e-6 * np.abs(observed)  # ties must not be broken by rounding
    return 1 - np.searchsorted(np.sort(null), observed - slack) / len(null)


def max_statistic_p(statistics: Array) -> Array:
    """Return p-values corrected over all axes but the first, which holds permutations."""
    return exceedance(statistics.reshape(len(statistics), -1).max(axis=1), statistics[0])


def standardize(statistics: Array) -> Array:
    """Give every test mean 0 and SD 1 over the permutations, so that none dominates."""
    spread = statistics.std(axis=0)
    return (statistics - statistics.mean(axis=0)) / np.where(spread > 1e-7, spread, np.inf)


def subject_swap_p(
    observed: Array, swapped: Array, n_permutations: int, rng: np.random.Generator
) -> Array:
    """Test a group by giving random subjects the value they have with conditions swapped.

    The statistic is the sum over subjects divided by the root sum of squares, which orders
    the permutations as Student's t does. P-values are one-sided and family-wise.
    """
    n = len(observed)
    flips = swaps(n, check_count("n_permutations", n_permutations), rng).astype(float)
    values = np.vstack([observed.reshape(n, -1), swapped.reshape(n, -1)])
    squares, weights = values**2, np.hstack([1 - flips, flips])

    def statistic(rows: Array) -> Array:
        return rows @ values / np.sqrt(np.maximum(rows @ squares, 1e-30))

    peaks = [statistic(weights[i : i + 50]).max(axis=1) for i in range(0, len(weights), 50)]
    return exceedance(np.concatenate(peaks), statistic(weights[0])).reshape(observed.shape[1:])


def mean_interval(values: Array, confidence: float = 0.95) -> tuple[Array, Array]:
    """Return Student's interval of the mean over the first axis."""
    mean, n = values.mean(axis=0), len(values)
    if n < 2:
        return mean * np.nan, mean * np.nan
    half = stats.t.ppf((1 + confidence) / 2, n - 1) * values.std(axis=0, ddof=1) / np.sqrt(n)
    return mean - half, mean + half


def ratio_interval(top: Array, bottom: Array, confidence: float = 0.95) -> tuple[Array, Array]:
    """Return the delta-method interval of a ratio of means of paired trials."""
    ratio = top.mean(axis=0) / bottom.mean(axis=0)
    return mean_interval(ratio + (top - ratio * bottom) / bottom.mean(axis=0), confidence)
