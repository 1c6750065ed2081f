"""A spherical head model, and the rank of the data."""

import functools

import mne
import numpy as np

from .notes import get_note
from .picks import good_channels
from .types import Array

HEAD_RADIUS = 0.088


def fit_sphere(positions: Array) -> tuple[Array, float]:
    """Return the centre and radius of the sphere nearest to the electrodes."""
    design = np.c_[2 * positions, np.ones(len(positions))]
    solution, _, rank, _ = np.linalg.lstsq(design, (positions**2).sum(axis=1), rcond=1e-3)
    centre = solution[:3] if rank == 4 else np.array([0.0, 0.0, 0.04])
    return centre, float(np.linalg.norm(positions - centre, axis=1).mean())


def directions(positions: Array) -> Array:
    """Return unit vectors from the centre of the head to the electrodes."""
    outward = positions - fit_sphere(positions)[0]
    return outward / np.linalg.norm(outward, axis=1, keepdims=True)


def spiral(n: int, lowest: float = -1.0) -> Array:
    """Spread unit vectors evenly over the part of a sphere above a height."""
    z = 1 - (1 - lowest) * (np.arange(n) + 0.5) / n
    angle = np.pi * (1 + np.sqrt(5)) * np.arange(n)
    return np.c_[np.sqrt(1 - z**2) * np.cos(angle), np.sqrt(1 - z**2) * np.sin(angle), z]


@functools.cache
def sphere_model() -> mne.bem.ConductorModel:
    """Return three shells of 81, 85 and 88 mm with a skull 50 times less conductive."""
    radii, sigmas = (81 / 88, 85 / 88, 1.0), (0.33, 0.33 / 50, 0.33)
    return mne.make_sphere_model((0, 0, 0), HEAD_RADIUS, None, radii, sigmas, verbose="error")


def dipole_fields(electrodes: Array, dipoles: Array) -> Array:
    """Return the potentials (electrodes, dipoles, xyz) for unit vectors to electrodes."""
    names = [f"E{i}" for i in range(len(electrodes))]
    info = mne.create_info(names, 1000.0, "eeg")
    places = dict(zip(names, electrodes * HEAD_RADIUS))
    info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"), verbose="error")
    normals = dipoles / np.linalg.norm(dipoles, axis=1, keepdims=True)
    with mne.use_log_level("error"):
        sources = mne.setup_volume_source_space(pos={"rr": dipoles, "nn": normals})
        forward = mne.make_forward_solution(info, None, sources, sphere_model(), meg=False)
    return forward["sol"]["data"].reshape(len(electrodes), len(dipoles), 3)


def data_rank(info: mne.Info) -> int:
    """Return the rank of the EEG that the record of its cleaning implies.

    Each bad or rebuilt channel, the average reference and each applied projector or
    removed component takes one dimension.
    """
    names = {info.ch_names[i] for i in good_channels(info, ("eeg", "csd"))}
    applied = [p for p in info["projs"] if p["active"] and names & set(p["data"]["col_names"])]
    averaged = any(p["desc"].startswith("Average EEG") for p in applied)
    lost = len(names & set(get_note(info, "rebuilt", []))) + get_note(info, "removed", 0)
    return len(names) - lost - len(applied) - (bool(info["custom_ref_applied"]) and not averaged)
