"""What brain activity looks like on the scalp, and artifacts estimated against it."""

import functools
from typing import Any

import mne
import numpy as np

from ..._core.filters import bin_means
from ..._core.head import dipole_fields, directions, spiral
from ..._core.log import listing
from ..._core.picks import get_positions, has_position
from ..._core.types import Array
from .timeline import Timeline

_SOURCE_RADIUS = 0.067  # metres
_FLOOR = 0.003  # share of the variance that is each electrode's own


def lead_field(info: mne.Info, rows: Array, forward: Any = None) -> Array:
    """Return (channels, sources), from a forward model or else from a sphere."""
    if forward is None:
        outward = directions(get_positions(info, rows, "A spherical head model"))
        return _sphere_fields(outward.tobytes())
    if not isinstance(forward, mne.Forward):
        raise TypeError(f"forward must be an mne.Forward or None, got {type(forward).__name__}.")
    known = {name.lower(): i for i, name in enumerate(forward["sol"]["row_names"])}
    names = [info.ch_names[row] for row in rows]
    if missing := [name for name in names if name.lower() not in known]:
        raise ValueError(
            f"The forward model lacks {listing(missing)}. Compute it for all EEG channels."
        )
    return np.asarray(forward["sol"]["data"][[known[name.lower()] for name in names]], float)


@functools.lru_cache(maxsize=8)
def _sphere_fields(outward: bytes) -> Array:
    electrodes = np.frombuffer(outward).reshape(-1, 3)
    return dipole_fields(electrodes, _SOURCE_RADIUS * spiral(500, -0.5)).reshape(
        len(electrodes), -1
    )


def unit_covariance(samples: Array) -> Array:
    """Return the second moments of (channels, samples), average-referenced, at mean 1."""
    centred = samples - samples.mean(axis=0)
    moments = centred @ centred.T
    return moments * len(moments) / (np.trace(moments) or 1.0)


def brain_covariance(line: Timeline, forward: Any = None, late: bool = False) -> Array:
    """Return the expected covariance of the evoked response, in square microvolts.

    It joins the ongoing EEG, which knows this head, with a head model, which knows sources
    that were silent. With ``late``, the response after 80 ms is added, if it is clean by now.
    """
    rows = line.rows
    changes = np.diff(bin_means(line.baselines()[line.used], max(1, line.samples(0.01))))
    changes = np.hstack(list(changes))
    sizes = changes.std(axis=0)
    parts = [unit_covariance(changes[:, sizes <= 2.5 * np.median(sizes)])] if sizes.size else []
    if forward is not None or has_position(line.info)[rows].all():
        parts.append(unit_covariance(lead_field(line.info, rows, forward)))
    stop, size = min(line.room[1], line.samples(0.3)), 2.0
    if stop > (first := line.samples(0.08)) + 2:
        response = np.hstack(list(line.averages(line.responses(first, stop))))
        # The median over channels is deaf to a few decaying electrodes.
        spread = np.median(np.abs(response - np.median(response, axis=0)), axis=0)
        size = max(size, 1.48 * float(np.sqrt(np.mean(spread**2))))
        if late:
            parts.append(unit_covariance(response))
    total = sum(parts, np.zeros((len(rows), len(rows))))
    total *= len(rows) / (np.trace(total) or 1.0)
    return size**2 * (total + _FLOOR * np.eye(len(rows)))


def precision(covariance: Array, ignored: list[Array]) -> Array:
    """Invert a covariance, giving no weight to the reference or to some maps."""
    maps = np.column_stack([np.ones(len(covariance)), *ignored])
    basis, sizes, _ = np.linalg.svd(maps / np.linalg.norm(maps, axis=0))
    rest = basis[:, (sizes > 1e-6).sum() :]
    return rest @ np.linalg.solve(rest.T @ covariance @ rest, rest.T)


def whitener(covariance: Array) -> Array:
    """Return the matrix that, multiplied from the right, whitens rows with this covariance."""
    power, vectors = np.linalg.eigh(covariance)
    return vectors / np.sqrt(np.maximum(power, 1e-14 * power[-1]))


def amplitude_filters(inverse: Array, maps: Array) -> tuple[Array, Array]:
    """Return the filters that read the amplitudes of maps, and the covariance of their error.

    Each passes its own map whole, the others not at all, and as little brain activity as
    it can. Subtracting maps times amplitudes equals projecting the maps out and rebuilding
    the brain activity from what is left, as source-informed reconstruction does.
    """
    leak = np.linalg.pinv(maps.T @ inverse @ maps, rtol=1e-10, hermitian=True)
    return leak @ maps.T @ inverse, leak
