"""What brain activity looks like on the scalp, and artifacts estimated against it."""

import functools
from typing import Any

import mne
import numpy as np

from ..._core.head import dipole_fields, directions, spiral
from ..._core.log import listing
from ..._core.picks import get_positions
from ..._core.types import Array

_SOURCE_RADIUS = 0.067  # metres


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
