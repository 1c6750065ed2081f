"""The fluctuation function of detrended fluctuation analysis, and its slope."""

from collections.abc import Iterable

import numpy as np

from .._core.types import Array


def fluctuations(stretches: Iterable[Array], lengths: Array) -> Array:
    """Return F (rows, lengths), pooled over the windows of stretches (rows, times)."""
    total, count = np.zeros((1, len(lengths))), np.zeros(len(lengths))
    for data in stretches:
        if data.shape[1] >= lengths.min():
            total = total + _residuals(data, lengths)
            count += data.shape[1] // lengths * lengths
    return np.sqrt(total / count)


def fit_slope(scales: Array, values: Array) -> tuple[Array, Array]:
    """Return the slope of log F on log scale, and R²; both are NaN where F is zero."""
    x, y = (np.log(scales) - np.log(scales).mean(), np.log(np.where(values > 0, values, np.nan)))
    y = y - y.mean(axis=-1, keepdims=True)
    slope = y @ x / (x @ x)
    return slope, slope**2 * (x @ x) / (y**2).sum(axis=-1)


def _residuals(data: Array, lengths: Array) -> Array:
    """Return the squared residuals, summed over the windows of each length.

    They follow from the sums of y, t·y and y² between window edges, taken once for all
    lengths. Where cancellation could cost more than 1e-7, the windows are detrended directly.
    """
    n_times = data.shape[1]
    edges = [np.arange(0, n_times + 1, n) for n in lengths]
    cuts = np.unique(np.concatenate([*edges, [n_times]]))
    times, sums = np.arange(n_times) - n_times / 2, np.zeros((3, len(data), len(cuts)))
    for k, row in enumerate(data):
        y = _profile(row)
        for moment, terms in zip(sums, (y, y * times, y * y)):
            np.cumsum(np.add.reduceat(terms, cuts[:-1]), out=moment[k, 1:])
    out = np.empty((len(data), len(lengths)))
    for j, (n, edge) in enumerate(zip(lengths.astype(float), edges)):
        level, tilt, energy = np.diff(sums[..., np.searchsorted(cuts, edge)])
        tilt -= level * (times[edge[:-1]] + (n - 1) / 2)
        out[:, j] = np.sum(energy - level**2 / n - 12 * tilt**2 / (n**3 - n), axis=1)
    error = 2e-15 * (n_times / lengths) ** 1.5 * sums[2, :, -1:]
    unsure = (error > 1e-7 * out) & (lengths <= n_times)
    for k in np.flatnonzero(unsure.any(axis=1)).tolist():
        out[k, unsure[k]] = [_direct(data[k], n) for n in lengths[unsure[k]]]
    return out * (np.ptp(data, axis=1, keepdims=True) > 0)


def _profile(row: Array) -> Array:
    y = row - row.mean()
    return np.cumsum(y, out=y)


def _direct(row: Array, n: int) -> float:
    windows, times = row[: len(row) // n * n].reshape(-1, n), np.arange(n) - (n - 1) / 2
    y = np.cumsum(windows - windows.mean(axis=1, keepdims=True), axis=1)
    y -= y.mean(axis=1, keepdims=True)
    y -= np.outer(y @ times / (times @ times), times)
    return float(np.vdot(y, y))
