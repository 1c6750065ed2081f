"""State transitions of principal components, the numerics of PCIst."""

import numpy as np
from scipy.spatial.distance import pdist

from .._core.types import Array


def principal_components(data: Array, response: slice, variance: float) -> Array:
    """Project data on the fewest components that hold a share of the response's energy."""
    energies, vectors = np.linalg.eigh(data[:, response] @ data[:, response].T)
    shares = np.cumsum(energies[::-1]) / (energies.sum() or 1.0)
    return vectors[:, ::-1][:, : np.searchsorted(shares, variance - 1e-12) + 1].T @ data


def score_component(baseline: Array, response: Array, k: float, n_steps: int) -> float:
    """Return one component's largest excess of state transitions over the baseline's."""
    levels = np.linspace(_median_distance(baseline), np.ptp(response), n_steps)
    levels *= 1 + 1e-12  # both ends are distances themselves, which must count as within
    excess = _transition_rate(response, levels) - k * _transition_rate(baseline, levels)
    return len(response) * max(0.0, float(excess.max()))


def score_response(data: Array, before: slice, after: slice) -> float:
    """Return PCIst with its authors' parameters."""
    components = principal_components(data.astype(float), after, 0.99)
    noise, power = (np.sqrt(np.mean(components[:, s] ** 2, axis=1)) for s in (before, after))
    kept = components[power > 1.1 * noise]
    return sum(score_component(x[before], x[after], 1.2, 100) for x in kept)


def _median_distance(course: Array) -> float:
    """Return the median of the distance matrix, which has n zeros and all else twice."""
    n = len(course)
    low, high = ((rank - n) // 2 for rank in ((n * n - 1) // 2, n * n // 2))
    if high < 0:
        return 0.0
    pairs = pdist(course[:, np.newaxis], "cityblock")
    pairs.partition(high)
    below = pairs[high] if low == high else pairs[:high].max(initial=0.0)
    return float(below + pairs[high]) / 2


def _transition_rate(course: Array, levels: Array) -> Array:
    """Count, for each level, the samples that are near one of two neighbours but not both.

    The samples near a value are a run of the sorted course, so only its ends are needed.
    """
    n, order, rates = len(course), np.argsort(course), np.zeros(len(levels))
    values, ranks = course[order], np.argsort(order)
    levels = levels[useful := levels < values[-1] - values[0]]
    stops = np.searchsorted(values, values + levels[:, np.newaxis], "right")
    ends = stops.T.astype(np.int32, order="C")[ranks]
    # Nearness is mutual: a run starts after all those runs that stop before reaching it.
    stops += (n + 1) * np.arange(len(levels))[:, np.newaxis]
    stopped = np.bincount(stops.ravel(), minlength=(n + 1) * len(levels)).reshape(-1, n + 1)
    starts = stopped.T.astype(np.int32, order="C").cumsum(axis=0, dtype=np.int32)[ranks]
    stops = ends
    moved = np.abs(starts[1:] - starts[:-1]) + np.abs(stops[1:] - stops[:-1])
    sizes = stops - starts
    rates[useful] = np.minimum(moved, sizes[1:] + sizes[:-1]).sum(axis=0) / n**2
    return rates
