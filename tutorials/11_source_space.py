"""
Source space
============

The measures take MNE's source estimates as they take channels. These **simulated** sessions are
inverted on a grid in a spherical head; with an MRI, only the forward model changes.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np
from mne.minimum_norm import apply_inverse_epochs, make_inverse_operator

import mne_tmsdyn as tms

mne.set_log_level("error")
motor, parietal = (
    tms.simulation.simulate_epochs(
        60, brain=tms.simulation.Brain(site=site, tep=3), cap=62, sfreq=200.0, tmin=-0.5, rng=seed
    ).set_eeg_reference(projection=True)
    for seed, site in enumerate(("C3", "P4"))
)
sphere = mne.make_sphere_model("auto", "auto", motor.info)
grid = mne.setup_volume_source_space(sphere=sphere, pos=15.0, exclude=40.0)
forward = mne.make_forward_solution(motor.info, None, grid, sphere)
inverse = make_inverse_operator(motor.info, forward, mne.compute_covariance(motor, tmax=-0.01))
places = forward["source_rr"]
radial = (places - sphere["r0"]) / np.linalg.norm(places - sphere["r0"], axis=1, keepdims=True)


def sources(epochs):
    """Yield the radial current of one trial at a time, so that none has to be held."""
    options = dict(pick_ori="vector", return_generator=True)
    for vector in apply_inverse_epochs(epochs, inverse, 1 / 9, "MNE", **options):
        yield vector.project(radial)[0]


# %%
# State dynamics over all sources.

tms.state.compute_state_dynamics(sources(motor)).plot()

# %%
# The Divergence Index shows where the two sites' responses differ.

index = tms.divergence.compute_di(sources(motor), sources(parietal), baseline=None, rng=0)
share = index.to_stc("channel_values").data[:, 0]
order = np.argsort(share)
figure, ax = plt.subplots(layout="constrained")
dots = ax.scatter(*places[order, :2].T * 1e3, c=share[order], s=220, marker="s")
ax.set(xlabel="Left to right (mm)", ylabel="Back to front (mm)", aspect="equal")
figure.colorbar(dots, label="Largest DI at any depth (%)")

# %%
# Label time courses, as :func:`mne.extract_label_time_course` gives them, become epochs.

regions = {"left": places[:, 0] < -0.03, "right": places[:, 0] > 0.03}
courses = ([x.data[rows].mean(axis=0) for rows in regions.values()] for x in sources(motor))
labels = tms.labels_to_epochs(map(np.array, courses), list(regions), sfreq=200.0, tmin=-0.5)
_ = tms.phase.plot_phase_locking(tms.phase.compute_plf(labels, np.arange(5, 41)), picks="left")
