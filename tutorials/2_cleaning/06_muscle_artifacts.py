"""
Muscle artifacts
================

A pulse near the temple makes scalp muscles twitch. Projecting their maps out also removes brain
activity; SSP-SIR puts it back. These are the single steps, for a pipeline of your own;
``clean_tms`` fits twitches together with decays instead. The data are **simulated**, so the true
response is known.
"""

import matplotlib.pyplot as plt
import mne

import mne_tmsdyn as tms
from mne_tmsdyn import preprocessing as pre

mne.set_log_level("warning")
artifacts = tms.simulation.Artifacts(muscle=800e-6).only("pulse", "muscle")
study = tms.simulation.simulate_tms(80, artifacts=artifacts, cap=62, sfreq=2000.0, rng=0)
epochs, truth = (
    mne.Epochs(raw, study.events, None, -0.5, 0.5, (None, -0.01), "eeg", preload=True)
    for raw in (pre.interpolate_pulse(study.raw), study.clean)
)

# %%
# Choose the number of projectors where the sizes fall to the noise, and where one more no
# longer lowers the mean field. The automatic choice is in bold, and can be zero.

pre.plot_muscle_components(epochs)
projs = pre.compute_proj_muscle(epochs)

# %%
# They are ordinary MNE projectors. Applied as such, they flatten the response under the coil
# for the whole epoch. SSP-SIR acts only while the artifact lasts, and rebuilds what it takes.

versions = {
    "Projected": epochs.copy().add_proj(projs).apply_proj(),
    "SSP-SIR": pre.apply_ssp_sir(epochs, projs),
    "Truth": truth,
}
_, ax = plt.subplots(layout="constrained")
for (label, data), style in zip(versions.items(), ("C1", "C0", "k--")):
    evoked = data.average().set_eeg_reference().filter(None, 80).crop(-0.03, 0.25)
    ax.plot(evoked.times * 1e3, evoked.get_data("C3")[0] * 1e6, style, label=label)
ax.set(xlabel="Time (ms)", ylabel="C3 (µV)")
_ = ax.legend()
