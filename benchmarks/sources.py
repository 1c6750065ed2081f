"""Localisation error, in a head that is not the template's; and the phase before the pulse.

The true head is a three-layer boundary-element model from fsaverage's own surfaces. Its sources
lie off the template's, are tilted, and are seen by electrodes that are misplaced by 4 mm.
"""

import functools
import warnings
from pathlib import Path

import mne
import numpy as np
from scipy import signal, spatial

from mne_tmsdyn import phase, source
from mne_tmsdyn.simulation import Brain, simulate_epochs
from mne_tmsdyn.source.head import template_cortex

from . import hybrid

SUPERFICIAL = 0.03  # metres from the nearest electrode of a 62-channel cap


@functools.cache
def true_head():
    folder = Path(mne.__file__).parent / "data" / "fsaverage"
    scalp, brain = (
        mne.read_bem_surfaces(folder / f"fsaverage-{name}.fif")[0]["rr"]
        for name in ("head", "inner_skull-bem")
    )
    rays = mne.read_bem_surfaces(folder / "fsaverage-inner_skull-bem.fif")[0]["rr"][:642]
    centre = brain.mean(axis=0)
    inner = np.linalg.norm(rays - centre, axis=1, keepdims=True)
    rays = (rays - centre) / inner
    reach = np.linalg.norm(scalp - centre, axis=1)
    outer = reach[(rays @ ((scalp - centre) / reach[:, None]).T).argmax(axis=1), None]
    outer = np.clip(outer, inner + 0.01, inner + 0.025)
    tris = spatial.ConvexHull(rays).simplices
    flip = np.linalg.det(rays[tris]) < 0
    tris[flip] = tris[flip, ::-1]
    layers = [(4, 0.3, outer), (3, 0.006, inner + 0.005), (1, 0.3, inner)]
    surfaces = [
        dict(id=k, sigma=s, rr=centre + rays * r, tris=tris, np=642, ntri=len(tris), coord_frame=5)
        for k, s, r in layers
    ]
    return mne.make_bem_solution([mne.surface.complete_surface_info(x) for x in surfaces])


def localisation_errors(cap, n_sources=40, **options):
    """Return the millimetres from superficial sources to the peaks of their estimates."""
    rng = np.random.default_rng(0)
    epochs = simulate_epochs(30, brain=Brain(tep=0), cap=cap, sfreq=100.0, rng=0)
    forward = source.make_template_forward(epochs.info)
    to_head = forward["mri_head_t"]
    places, normals = (
        np.vstack([part[key][642:] for part in template_cortex()]) for key in ("rr", "nn")
    )
    dense = [ch["loc"][:3] for ch in simulate_epochs(1, cap=62, sfreq=50.0).info["chs"]]
    depth = spatial.KDTree(dense).query(mne.transforms.apply_trans(to_head, places))[0]
    own = rng.choice(np.flatnonzero(depth < SUPERFICIAL), n_sources)
    normals = normals[own] + 0.3 * rng.standard_normal((n_sources, 3))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    info = epochs.info.copy()
    for channel in info["chs"]:
        channel["loc"][:3] += rng.normal(0, 0.004 / np.sqrt(3), 3)
    space = mne.setup_volume_source_space(pos=dict(rr=places[own], nn=normals))
    truth = mne.make_forward_solution(info, to_head, space, true_head())
    fields = mne.convert_forward_solution(truth, force_fixed=True)["sol"]["data"]
    at = np.searchsorted(epochs.times, 0.02) + np.arange(fields.shape[1])
    epochs.get_data(copy=False)[..., at] += 4e-6 * fields / fields.std(axis=0)
    stc = source.compute_sources(epochs, forward=forward, **options)
    found = forward["source_rr"][np.abs(stc.data[:, at]).argmax(axis=0)]
    return 1e3 * np.linalg.norm(found - truth["source_rr"], axis=1)


def phase_errors(folder, subject, channel="O1"):
    """Return the estimate on real rest, and its errors against the phase known afterwards."""
    raw = hybrid.real_rest(folder, subject)
    at = np.arange(1000, raw.n_times - 1000, 617)
    with warnings.catch_warnings(action="ignore"):
        found = phase.estimate_prestimulus_phase(raw, np.c_[at, 0 * at, 0 * at + 1], picks=channel)
    band = found.frequencies[0] + np.array([-2, 2])
    passed = signal.sosfiltfilt(
        signal.butter(2, band, "band", fs=500, output="sos"), raw.get_data(channel)[0]
    )
    return found, np.angle(np.exp(1j * found.phases[:, 0]) / signal.hilbert(passed)[at], deg=True)


def main():
    mne.set_log_level("error")
    for cap in (19, 30, 62):
        low, median, high = np.quantile(localisation_errors(cap, 90), [0.25, 0.5, 0.75])
        print(f"{cap} channels: median {median:.1f} mm, quartiles {low:.1f} and {high:.1f}")
    for subject in ("00", "01", "02", "03", "05", "19"):
        found, errors = phase_errors(hybrid.data_folder(), subject)
        bias = np.angle(np.exp(1j * np.radians(errors)).mean(), deg=True)
        print(
            f"{subject}: {found!r}, bias {bias:.0f}°, median error {np.median(np.abs(errors)):.0f}°"
        )


if __name__ == "__main__":
    main()
