"""State transitions of principal components, the numerics of PCIst."""

import numpy as np

from .._core.types import Array


def principal_components(data: Array, response: slice, variance: float) -> Array:
    """Project data on the fewest components that hold a share of the response's energy."""
    energies, vectors = np.linalg.eigh(data[:, response] @ data[:, response].T)
    shares = np.cumsum(energies[::-1]) / (energies.sum() or 1.0)
    return vectors[:, ::-1][:, : np.searchsorted(shares, variance - 1e-12) + 1].T @ data


def score_component(baseline: Array, response: Array, k: float, n_steps: int) -> float:
    """Return the largest excess of the response's transitions over the baseline's."""
    before, after = (np.abs(x[:, np.newaxis] - x) for x in (baseline, response))
    levels = np.linspace(np.median(before), after.max(), n_steps)
    excess = _transition_rate(after, levels) - k * _transition_rate(before, levels)
    return len(response) * max(0.0, float(excess.max()))


def _transition_rate(distances: Array, levels: Array) -> Array:
    """Count neighbouring pairs whose smaller value, but not the larger, is within a level."""
    left, right = distances[:-1], distances[1:]
    counts = []
    for ends in (np.minimum(left, right).ravel(), np.maximum(left, right).ravel()):
        ends.sort()
        counts.append(np.searchsorted(ends, levels, side="right"))
    return (counts[0] - counts[1]) / len(distances) ** 2
