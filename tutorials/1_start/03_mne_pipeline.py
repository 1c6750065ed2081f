"""
Adding it to an MNE pipeline
============================

Every step takes and returns MNE objects, so it can go between the lines of a script that you
already have. The data are **simulated**, which lets us check each step against the truth.
"""

import matplotlib.pyplot as plt
import mne

import mne_tmsdyn as tms
from mne_tmsdyn import preprocessing as pre

mne.set_log_level("warning")
study = tms.simulation.simulate_tms(60, sfreq=2000.0, emg=False, rng=0)

# %%
# The order matters: repair and subtract first, filter last. A filter smears an artifact over
# the response, and nothing can take it back out.

raw = pre.prepare_channels(study.raw)
events = pre.find_pulses(raw)
raw.info["bads"] = list(pre.find_bad_channels(raw))
stages = {"Pulse filled": pre.remove_mains(pre.interpolate_pulse(raw, events))}
stages["Decay removed"] = pre.remove_decay(stages["Pulse filled"])
stages["Muscle removed"] = pre.apply_ssp_sir(stages["Decay removed"])
stages["Blinks removed"] = pre.remove_ocular(stages["Muscle removed"])

# %%
# From here on it is plain MNE.


def to_epochs(data):
    """Filter, cut, rebuild the bad channels and take the average reference."""
    epochs = mne.Epochs(data.copy().filter(1, 80), events, tmin=-1, tmax=1, decim=4, preload=True)
    return (epochs.interpolate_bads() if data.info["bads"] else epochs).set_eeg_reference()


_, ax = plt.subplots(layout="constrained")
for label, data in {**stages, "Without artifacts": study.clean}.items():
    field = tms.tep.compute_gmfa(to_epochs(data)).crop(-0.05, 0.3)
    style = "k--" if data is study.clean else "-"
    ax.semilogy(field.times * 1e3, field.data[0] * 1e6, style, label=label)
ax.set(xlabel="Time (ms)", ylabel="GMFA (µV)")
ax.legend()

# %%
# The repaired span travels with the data, and results are MNE types wherever one fits.

epochs = to_epochs(stages["Blinks removed"])
print(tms.get_repaired_spans(epochs))
plf = tms.phase.compute_plf(epochs, range(4, 41), decim=2)
_ = plf.plot("C3", tmin=-0.3, tmax=0.5, vlim=(0, 1), cmap="viridis", title="Phase locking at C3")

# %%
# If you prefer ICA, :func:`~mne_tmsdyn.preprocessing.label_components` applies TESA's rules.
# Review them, and pass ``overrides`` where you disagree.

before = to_epochs(stages["Muscle removed"])
ica = pre.fit_ica(before, n_components=12, rng=0)
labels = pre.label_components(ica, before)
labels.plot()
print(pre.remove_components(before, ica, labels))
