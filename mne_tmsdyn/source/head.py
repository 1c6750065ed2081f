"""A head model that needs no MRI and no download."""

import functools
import tempfile
from pathlib import Path
from typing import Any

import mne
import numpy as np
from scipy.spatial.transform import Rotation

from .._core.channels import standard_montage
from .._core.head import fit_sphere
from .._core.picks import get_positions
from .._core.types import Array

MIN_CHANNELS = 16
_MATCHED = 0.02  # metres from the template's electrodes, beyond which the names mean other places
_INSIDE = 0.99  # of the brain's shell, to which the few sources beyond it are drawn in


def make_template_forward(info: mne.Info) -> mne.Forward:
    """Make a forward model of 1,284 sources on the average cortex, in a spherical head.

    The cortex is fsaverage's, as nilearn ships it, with each source normal to it. It is moved,
    turned and scaled under the electrodes, to which the sphere is fitted.

    Parameters
    ----------
    info : Info
        EEG channels with positions, such as :func:`~mne_tmsdyn.preprocessing.clean_tms` leaves.

    Returns
    -------
    forward : Forward
        For subject ``fsaverage``, so that MNE can morph and plot its estimates.
    """
    info = getattr(info, "info", info)
    rows = np.flatnonzero(np.array(info.get_channel_types()) == "eeg")
    if len(rows) < MIN_CHANNELS:
        raise ValueError(
            f"Sources need {MIN_CHANNELS} or more EEG channels, got {len(rows)}. CSD data have "
            "none: estimate sources from the voltages."
        )
    own, positions = mne.pick_info(info, rows), get_positions(info, rows, "A head model")
    scale, move = _fit_template(own.ch_names, positions)
    centre, radius = _upper_sphere(positions)
    with mne.use_log_level("error"):
        sphere, cortex = mne.make_sphere_model(centre, radius), template_cortex().copy()
        to_head = move @ mne.transforms.invert_transform(_head_to_mri())["trans"]
        deepest = _INSIDE * sphere["layers"][0]["rad"]
        # MNE tests MRI coordinates against a sphere in head coordinates, and so would drop the
        # occipital lobes. It is given a cortex that is in the head already.
        for part in cortex:
            part["nn"] = part["nn"] @ to_head[:3, :3].T
            outward = scale * mne.transforms.apply_trans(to_head, part["rr"]) - centre
            reach = np.linalg.norm(outward, axis=1, keepdims=True)
            part["rr"] = centre + outward * np.minimum(deepest / reach, 1)
        forward = mne.make_forward_solution(own, None, cortex, sphere, meg=False)
        forward["mri_head_t"] = mne.transforms.Transform("mri", "head", to_head)
        forward["info"] = mne.Info({**forward["info"], "mri_head_t": forward["mri_head_t"]})
        return mne.convert_forward_solution(forward, surf_ori=True, use_cps=False)


def _head_to_mri() -> mne.transforms.Transform:
    return mne.read_trans(Path(mne.__file__).parent / "data" / "fsaverage" / "fsaverage-trans.fif")


def _upper_sphere(positions: Array) -> tuple[Array, float]:
    """Fit the sphere to the electrodes above the ears, since a net also covers face and neck."""
    upper = positions[positions[:, 2] > 0]
    return fit_sphere(upper if len(upper) >= MIN_CHANNELS else positions)


def _fit_template(names: list[str], positions: Array) -> tuple[float, Array]:
    """Return the scale, and the rigid move before it, that take the template's head to this one.

    Electrodes with 10-05 names are matched one by one. Other nets give only their sphere.
    """
    cap = mne.create_info(standard_montage().ch_names, 1.0, "eeg").set_montage(standard_montage())
    known = {channel["ch_name"].lower(): channel["loc"][:3] for channel in cap["chs"]}
    named, move = [k for k, name in enumerate(names) if name.lower() in known], np.eye(4)
    if len(named) >= max(MIN_CHANNELS, len(names) / 2):
        theirs, ours = np.array([known[names[k].lower()] for k in named]), positions[named]
        a, b = theirs - theirs.mean(axis=0), ours - ours.mean(axis=0)
        turn, scale = Rotation.align_vectors(b, a)[0], float(np.linalg.norm(b) / np.linalg.norm(a))
        if np.median(np.linalg.norm(scale * turn.apply(a) - b, axis=1)) < _MATCHED * scale:
            move[:3, :3] = turn.as_matrix()
            move[:3, 3] = ours.mean(axis=0) / scale - turn.apply(theirs.mean(axis=0))
            return scale, move
    (origin, size), (centre, radius) = map(_upper_sphere, (np.array([*known.values()]), positions))
    move[:3, 3] = centre * size / radius - origin
    return radius / size, move


@functools.cache
def template_cortex() -> mne.SourceSpaces:
    """Return fsaverage's white surfaces, with 642 evenly spread sources on each."""
    try:
        from nilearn import datasets, surface
    except ImportError:
        raise ImportError(
            "The template head needs nilearn: pip install 'mne-tmsdyn[source]'. Or pass your "
            "own forward model."
        ) from None
    files: Any = datasets.fetch_surf_fsaverage("fsaverage5")  # shipped with the package
    with tempfile.TemporaryDirectory() as folder:
        (own := Path(folder, "fsaverage", "surf")).mkdir(parents=True)
        for side, short in (("left", "lh"), ("right", "rh")):
            for kind in ("white", "sphere"):
                mesh = surface.load_surf_mesh(files[f"{kind}_{side}"])
                mne.write_surface(own / f"{short}.{kind}", mesh.coordinates, mesh.faces)
        return mne.setup_source_space(
            "fsaverage", "ico3", subjects_dir=folder, add_dist=False, verbose="error"
        )
