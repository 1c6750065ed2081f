"""Distances between states, for arrays of shape (trials, channels, times)."""

from collections.abc import Iterable

import numpy as np

from .._core.types import Array

_CELLS = 2**21  # distances held at once


def distances(a: Array, b: Array) -> Array:
    """Return the distance from each sample of ``a`` to each of ``b``.

    One matrix product gives them all: the data get two more rows, which carry the squared
    norms. Centring first keeps an offset from cancelling away the precision.
    """
    centre = a[..., :1]
    left, right = (np.empty((len(x), x.shape[1] + 2, x.shape[2])) for x in (a, b))
    for padded, data, row in ((left, a, -2), (right, b, -1)):
        body = np.subtract(data, centre, out=padded[:, :-2])
        padded[:, -2:] = 1
        padded[:, row] = np.einsum("nct,nct->nt", body, body)
    right[:, :-2] *= -2
    squared = left.transpose(0, 2, 1) @ right
    return np.sqrt(np.abs(squared, out=squared), out=squared)


def mean_shift(a: Array, b: Array) -> Array:
    """Return each trial's mean distance between the samples of two windows."""
    step = max(1, _CELLS // (len(a) * b.shape[2]))
    parts = (distances(a[..., i : i + step], b) for i in range(0, a.shape[2], step))
    return sum((part @ np.ones(b.shape[2])).sum(axis=1) for part in parts) / (
        a.shape[2] * b.shape[2]
    )


def variance(a: Array) -> Array:
    """Return each trial's mean squared distance from its mean state."""
    return a.var(axis=-1).sum(axis=-1)


def moving_mean(values: Array, length: int) -> Array:
    """Average over every run of ``length`` samples of the last axis."""
    sums = np.cumsum(np.insert(values, 0, 0.0, axis=-1), axis=-1)
    return (sums[..., length:] - sums[..., :-length]) / length


def sliding(block: Array, reference: slice, length: int) -> Array:
    """Return the shift from a reference and the variance, (2, windows), summed over trials."""
    block = block - block.mean(axis=-1, keepdims=True)
    shift = moving_mean(distances(block[..., reference], block).mean(axis=1), length)
    energy = moving_mean(np.einsum("nct,nct->nt", block, block), length)
    spread = energy - (moving_mean(block, length) ** 2).sum(axis=1)
    return np.array([shift.sum(axis=0), np.maximum(spread, 0).sum(axis=0)])


def whitener(blocks: Iterable[Array]) -> Array:
    """Return the matrix that makes the channels orthonormal, one row a dimension they span."""
    basis, count = None, 0
    for block in blocks:
        columns = np.hstack([*(block - block.mean(axis=-1, keepdims=True))])
        count += columns.shape[1]
        joined = columns if basis is None else np.hstack([basis, columns])
        if len(joined) < joined.shape[1]:
            joined = np.transpose(np.linalg.qr(joined.T, mode="r"))
        vectors, values, _ = np.linalg.svd(joined, full_matrices=False)
        kept = values > 1e-5 * values[0]  # above the rounding of single-precision files
        basis = vectors[:, kept] * values[kept]
    return (vectors[:, kept] / values[kept]).T * np.sqrt(count)
