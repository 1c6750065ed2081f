"""Transfer entropy of phases, from von Mises kernels on a uniform grid.

Phases have the shape (trials, times). A density has the axes (target, source, lag, future).
The kernel is a product over its three axes, so a density is one matrix product.
"""

import math

import numpy as np
from scipy import special

from .._core.types import Array

_CELLS = 2**19  # of the densities that are evaluated at once, so that they stay in cache


def grid_size(kappa: float, coarse: bool = False) -> int:
    """Return the points an axis needs: for 1e-5 bit, or coarsely for a test statistic."""
    return max(10, math.ceil(4.2 * kappa**0.5)) if coarse else max(20, math.ceil(7 * kappa**0.5))


def kernels(phases: Array, kappa: float, n_grid: int) -> Array:
    """Return each sample's kernel on the grid, (times, trials, grid), with a sum of 1."""
    grid = np.linspace(0, 2 * np.pi, n_grid, endpoint=False, dtype=np.float32)
    # The floor keeps products of three kernels out of the slow subnormal range.
    weights = np.exp(np.maximum(np.float32(kappa) * (np.cos(phases.T[..., None] - grid) - 1), -25))
    return np.ascontiguousarray(weights / weights.sum(axis=-1, keepdims=True))


def entropy(density: Array) -> Array:
    """Return the bits (..., lags) of densities (..., target, source, lags, future)."""
    *batch, n_grid, _, n_lags, _ = density.shape
    flat = np.maximum(density, 1e-20).reshape(-1, n_grid, n_grid, n_lags * n_grid)
    ones = np.ones(n_grid, dtype=np.float32)
    future = ones @ flat  # target, lag and future
    present = flat[..., :n_grid] @ ones  # target and source: the same at every lag
    target = present @ ones

    def information(p: Array) -> Array:
        terms = np.log2(p)
        terms *= p
        return (ones @ terms).sum(axis=tuple(range(1, p.ndim - 2)), dtype=float)

    varying = (information(flat) - information(future)).reshape(-1, n_lags, n_grid).sum(axis=-1)
    steady = special.xlogy(target, target).sum(axis=1) / np.log(2) - information(present).sum(
        axis=1
    )
    return ((varying + steady[:, None]) / target.sum(axis=1)[:, None]).reshape(*batch, n_lags)


def _factors(target: Array, source: Array, samples: Array, lags: Array) -> tuple[Array, Array]:
    """Return the present (samples, trials, grid²) and the futures (..., lags × grid)."""
    present = target[samples][..., None] * source[samples][..., None, :]
    future = target[samples[:, None] + lags].transpose(0, 2, 1, 3)
    return present.reshape(*present.shape[:2], -1), future.reshape(*present.shape[:2], -1)


def _density(target: Array, source: Array, samples: Array, signs: Array, lags: Array) -> Array:
    n_trials, n_grid = target.shape[1:]
    total, step = None, max(1, 1024 // n_trials)
    for i in range(0, len(samples), step):
        present, future = _factors(target, source, samples[i : i + step], lags)
        present *= signs[i : i + step, None, None]
        part = present.reshape(-1, n_grid**2).T @ future.reshape(-1, future.shape[-1])
        total = part if total is None else np.add(total, part, out=total)
    return np.reshape(total, (n_grid, n_grid, len(lags), n_grid))  # type: ignore[arg-type]


def sliding_entropy(target: Array, source: Array, starts: Array, length: int, lags: Array) -> Array:
    """Return the transfer entropy (windows, lags) from kernels.

    Each window's density is the one before, plus the samples that enter and less those that
    leave, so that overlapping windows share their work.
    """
    unique, where = np.unique(starts, return_inverse=True)
    out, weight = (np.empty((len(unique), len(lags))), np.float32(1 / (length * target.shape[1])))
    for chunk in np.array_split(
        np.arange(len(lags)), -(-len(lags) * target.shape[2] ** 3 // _CELLS)
    ):
        for k, start in enumerate(unique if len(chunk) else ()):
            if not k or 2 * (moved := start - unique[k - 1]) >= length:
                signs = np.full(length, weight)
                density = _density(target, source, start + np.arange(length), signs, lags[chunk])
            else:
                leaving = np.arange(start - moved, start)
                signs = np.repeat([-weight, weight], moved)
                density += _density(
                    target, source, np.r_[leaving, leaving + length], signs, lags[chunk]
                )
            out[k, chunk] = entropy(density)
    return out[where]


def shuffled_entropy(
    target: Array, source: Array, samples: Array, lags: Array, orders: Array
) -> Array:
    """Return the transfer entropy (orders, lags) with the source's trials reordered."""
    n_grid, count = target.shape[2], len(samples) * target.shape[1]
    future = _factors(target, source, samples, lags)[1].reshape(count, -1) / np.float32(count)
    now = np.ascontiguousarray(target[samples].reshape(count, n_grid).T)
    other = np.ascontiguousarray(source[samples].transpose(2, 0, 1))
    step, out = max(1, _CELLS // (n_grid**2 * max(len(lags) * n_grid, count))), []
    for i in range(0, len(orders), step):
        moved = np.array(
            [other[..., order].reshape(n_grid, count) for order in orders[i : i + step]]
        )
        density = (now[:, None] * moved[:, None]).reshape(-1, count) @ future
        out.append(entropy(density.reshape(-1, n_grid, n_grid, len(lags), n_grid)))
    return np.vstack(out)


def swapped_entropy(
    target: Array, source: Array, samples: Array, earlier: Array, lags: Array, swaps: Array
) -> Array:
    """Return the window's transfer entropy less the baseline's, with trials swapped."""
    n_trials, n_grid = target.shape[1:]
    weights, out = swaps.astype(np.float32), np.empty((len(swaps), len(lags)))
    for chunk in np.array_split(np.arange(len(lags)), -(-len(lags) // 16)):
        shape, each = (-1, n_grid, n_grid, len(chunk), n_grid), []
        for times in (samples, earlier):
            present, future = _factors(target, source, times, lags[chunk])
            products = present.transpose(1, 2, 0) @ future.transpose(1, 0, 2)
            each.append(products.reshape(n_trials, -1) / np.float32(n_trials * len(samples)))
        a, b, change = each[0].sum(axis=0), each[1].sum(axis=0), each[1] - each[0]
        step = max(1, _CELLS // len(a))
        for i in range(0, len(swaps), step):
            moved = weights[i : i + step] @ change
            out[i : i + step, chunk] = entropy((a + moved).reshape(shape)) - entropy(
                (b - moved).reshape(shape)
            )
    return out


def cross_validate(target: Array, source: Array, samples: Array, lags: Array) -> float:
    """Return the kappa with the least squared error of the density, over a few lags.

    Whole trials are left out: samples of one trial resemble each other, and would draw
    kappa up without bound.
    """
    samples = samples[:: -(-len(samples) * len(target) // 600)]
    others = ~np.kron(np.eye(len(target), dtype=bool), np.ones((len(samples),) * 2, dtype=bool))
    chosen = np.unique(np.quantile(lags, [0.25, 0.5, 0.75], method="higher"))
    axes = [source[:, samples], *(target[:, samples + lag] for lag in (0, *chosen))]
    gaps = np.array([np.subtract.outer(x.ravel(), x.ravel()) for x in axes])
    cosine, half = np.cos(gaps) - 1, np.abs(np.cos(gaps / 2))

    def risk(kappa: float) -> float:
        norm = 2 * np.pi * special.i0e(kappa)
        single = np.exp(kappa * cosine) / norm
        overlap = (
            2 * np.pi * special.i0e(2 * kappa * half) * np.exp(2 * kappa * (half - 1)) / norm**2
        )
        square, left_out = (k[0] * k[1] * k[2:].mean(axis=0) for k in (overlap, single))
        return square.mean() - 2 * left_out[others].mean()

    return float(min(2 ** np.arange(-1, 5.1, 0.5), key=risk))
