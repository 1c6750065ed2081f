"""The formulas as the papers write them, with no thought of speed."""

import numpy as np
from scipy.spatial.distance import cdist


def mss(a, b):
    """Return the mean distance between the states of two (channels, times) windows."""
    return cdist(a.T, b.T).mean()


def dfa(signal, lengths):
    """Return the fluctuation at each window length, and the exponent."""
    profile, sizes = np.cumsum(signal - signal.mean()), []
    for n in lengths:
        time, windows = np.arange(n), profile[: len(profile) // n * n].reshape(-1, n)
        rest = [w - np.polyval(np.polyfit(time, w, 1), time) for w in windows]
        sizes.append(np.sqrt(np.mean(np.square(rest))))
    return np.array(sizes), np.polyfit(np.log(lengths), np.log(sizes), 1)[0]


def pcist(data, times):
    """Return PCIst with its default parameters."""
    times = np.round(times, 9)
    before, after = (times >= -0.4) & (times < -0.05), (times >= 0) & (times < 0.3)
    maps, sizes, _ = np.linalg.svd(data[:, after], full_matrices=False)
    count, total = np.searchsorted(np.cumsum(sizes**2) / np.sum(sizes**2), 0.99) + 1, 0.0
    for course in maps[:, :count].T @ data:
        if np.sqrt(np.mean(course[after] ** 2) / np.mean(course[before] ** 2)) <= 1.1:
            continue
        base, response = (np.abs(np.subtract.outer(course[w], course[w])) for w in (before, after))
        excess = [
            np.diff(response <= limit).sum() / response.size
            - 1.2 * np.diff(base <= limit).sum() / base.size
            for limit in np.linspace(np.median(base), response.max(), 100)
        ]
        total += len(response) * max(0, max(excess))
    return total


def transfer_entropy(future, present, source, kappa=8.0):
    """Integrate p log2[p(x' | x, y) / p(x' | x)] by 20-point Gauss-Legendre on each axis."""
    nodes, weights = np.polynomial.legendre.leggauss(20)
    a, b, c = (
        np.exp(kappa * np.cos(np.pi * nodes - np.reshape(x, (-1, 1)))) / (2 * np.pi * np.i0(kappa))
        for x in (future, present, source)
    )
    joint = ((a[:, :, None] * b[:, None]).reshape(len(a), -1).T @ c).reshape(20, 20, 20) / len(a)
    own, both, alone = a.T @ b / len(a), b.T @ c / len(a), b.mean(axis=0)
    terms = joint * np.log2(joint * alone[:, None] / (own[:, :, None] * both))
    return np.pi**3 * np.einsum("ijk,i,j,k", terms, weights, weights, weights)


def divergence_bounds(a, b, n_permutations, rng, alpha=0.05):
    """Return each channel's bound on the departure of session A's average from the pooled one."""
    pooled = np.concatenate([a, b])
    centre, largest = pooled.mean(axis=0), []
    for _ in range(n_permutations):
        subset = pooled[rng.permutation(len(pooled))[: len(a)]]
        largest.append(np.abs(subset.mean(axis=0) - centre).max(axis=1))
    return np.quantile(largest, 1 - alpha, axis=0)
