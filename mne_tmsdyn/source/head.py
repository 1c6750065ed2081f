"""A head model that needs no MRI and no download."""

import functools
import tempfile
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._core.head import fit_sphere
from .._core.picks import get_positions

MIN_CHANNELS = 16


def make_template_forward(info: mne.Info) -> mne.Forward:
    """Make a forward model of 1,284 sources on the average cortex, in a spherical head.

    The cortex is fsaverage's, as nilearn ships it, with each source normal to it. The sphere
    is fitted to the electrodes.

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
    centre, radius = fit_sphere(get_positions(info, rows, "A head model"))
    with mne.use_log_level("error"):
        sphere = mne.make_sphere_model(centre, radius)
        own, cortex = mne.pick_info(info, rows), template_cortex().copy()
        forward = mne.make_forward_solution(own, "fsaverage", cortex, sphere, meg=False)
        return mne.convert_forward_solution(forward, surf_ori=True, use_cps=False)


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
