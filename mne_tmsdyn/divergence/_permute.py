"""The numerics of the Divergence Index."""

import math

import numpy as np
from scipy import stats

from .._core.types import Array

MAX_DROPPED = 0.05


def equalize(levels: list[Array]) -> tuple[list[Array], float]:
    """Return the trials of two sessions to keep so that their baselines agree, and the p.

    The most deviant trial is the one farthest from the pooled median on the side that
    drives the difference: a high one of the higher session, or a low one of the lower.
    """
    kept = [np.arange(len(x)) for x in levels]
    allowed = int(MAX_DROPPED * sum(map(len, levels)))
    while True:
        values = [x[rows] for x, rows in zip(levels, kept)]
        test = stats.ranksums(*values)
        if test.pvalue > 0.05 or not allowed or min(map(len, kept)) <= 2:
            return kept, float(test.pvalue)
        centre, sign = np.median(np.concatenate(values)), np.sign(test.statistic)
        excess = [sign * (values[0] - centre), sign * (centre - values[1])]
        side = int(excess[1].max() > excess[0].max())
        kept[side], allowed = np.delete(kept[side], excess[side].argmax()), allowed - 1


def permute(
    a: Array, b: Array, weights: Array, alpha: float, filled: Array, margin: Array | float
) -> tuple[Array, ...]:
    """Test a block of channels, given as (trials, channels, times), by one matrix product.

    Row 0 of the weights averages session A. Filled samples count for nothing, and A's own
    departure only as far as it exceeds a margin (channels, times). Returned are the two means, each
    channel's bound, the mask, and each permutation's count of differing channels at each time.
    """
    means = a.mean(axis=0), b.mean(axis=0)
    pooled = (len(a) * means[0] + len(b) * means[1]) / (len(a) + len(b))
    centred = np.empty((len(a) + len(b), *pooled.shape), dtype=np.float32)
    np.subtract(a, pooled, out=centred[: len(a)], casting="same_kind")
    np.subtract(b, pooled, out=centred[len(a) :], casting="same_kind")
    deviation = (centred.reshape(len(centred), -1).T @ weights.T).reshape(*pooled.shape, -1)
    np.abs(deviation, out=deviation)[:, filled] = 0
    deviation[..., 0] = np.maximum(deviation[..., 0] - margin, 0)
    largest = deviation.max(axis=1)
    rank = math.ceil((1 - alpha) * len(weights) - 1e-9) - 1
    bounds = np.partition(largest, rank)[:, rank]
    # Only the few permutations that pass a channel's bound can hold a differing sample.
    channels, rows = np.nonzero(largest > bounds[:, np.newaxis] * np.float32(1 + 1e-5))
    differs = deviation[channels, :, rows] > bounds[channels, np.newaxis]
    counts = np.zeros((len(weights), pooled.shape[1]), np.int32)
    mask = np.zeros(pooled.shape, bool)
    for channel in np.unique(channels):
        counts[rows[channels == channel]] += differs[channels == channel]
    mask[channels[rows == 0]] = differs[rows == 0]
    return *means, bounds.astype(float), mask, counts
