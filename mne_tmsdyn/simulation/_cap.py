"""Electrode caps and the fields of dipoles beneath them."""

import functools
from collections.abc import Sequence

import mne
import numpy as np

from .._core.channels import standard_montage
from .._core.checks import check_option
from .._core.head import dipole_fields, directions, spiral
from .._core.picks import pick_names
from .._core.types import Array

_ROWS = {
    19: "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2",
    30: "FC5 FC1 FC2 FC6 CP5 CP1 CP2 CP6 TP9 TP10 Oz",
    62: "Fpz AF7 AF3 AF4 AF8 F5 F1 F2 F6 FT7 FC3 FCz FC4 FT8 C5 C1 C2 C6 "
    "TP7 CP3 CPz CP4 TP8 P5 P1 P2 P6 PO7 PO3 POz PO4 PO8",
}
Cap = int | Sequence[str]


def make_info(cap: Cap, sfreq: float) -> mne.Info:
    """Return the Info of a cap of 19, 30 or 62 channels, or of named 10-05 electrodes."""
    if isinstance(cap, int):
        check_option("cap", cap, _ROWS)
        cap = [name for size, row in _ROWS.items() if size <= cap for name in row.split()]
    montage = standard_montage()
    info = mne.create_info(
        [montage.ch_names[i] for i in pick_names(montage.ch_names, cap)], sfreq, "eeg"
    )
    return info.set_montage(montage, verbose="error")


@functools.cache
def _template() -> tuple[list[str], Array]:
    info = make_info(standard_montage().ch_names, 1.0)
    return info.ch_names, directions(np.array([ch["loc"][:3] for ch in info["chs"]]))


def toward(names: str | Sequence[str]) -> Array:
    """Return unit vectors from the centre of the head to 10-05 electrodes."""
    known, vectors = _template()
    return vectors[pick_names(known, names)]


@functools.lru_cache(maxsize=8)
def cortex_fields(names: tuple[str, ...]) -> tuple[Array, Array]:
    """Return the directions of 120 cortical dipoles and their fields (channels, dipoles)."""
    places, fixed = spiral(120, -0.3), np.random.default_rng(0)
    moments = places + 0.8 * fixed.standard_normal(places.shape)
    moments /= np.linalg.norm(moments, axis=1, keepdims=True)
    fields = dipole_fields(toward(names), places * fixed.uniform(0.055, 0.072, (120, 1)))
    return places, np.einsum("cdk,dk->cd", fields, moments)


@functools.lru_cache(maxsize=128)
def dipole_map(
    names: tuple[str, ...], site: str, radius: float = 0.068, tilt: float = 0.0, angle: float = 0.0
) -> Array:
    """Return the field of a dipole under an electrode, relative to that electrode's.

    The dipole leans ``tilt`` degrees from radial, ``angle`` degrees away from forward.
    """
    up = toward(site)[0]
    ahead = np.array([0.0, 1.0, 0.2]) - up * (up @ [0.0, 1.0, 0.2])
    ahead /= np.linalg.norm(ahead)
    turn, lean = np.radians([angle, tilt])
    side = np.cos(turn) * ahead + np.sin(turn) * np.cross(up, ahead)
    fields = dipole_fields(np.vstack([toward(names), up]), radius * up[np.newaxis])[:, 0]
    return fields[:-1] @ (np.cos(lean) * up + np.sin(lean) * side) / (fields[-1] @ up)
