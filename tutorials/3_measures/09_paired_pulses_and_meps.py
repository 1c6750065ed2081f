"""
MEPs, paired pulses and EMM
===========================

A recruitment curve from **real** EMG (Sorkhabi et al. 2022), then paired-pulse inhibition in
the muscle and in the EEG, on **simulated** data.
"""

import mne

import mne_tmsdyn as tms
from mne_tmsdyn.simulation import Artifacts, Brain, simulate_tms

mne.set_log_level("warning")
epochs = tms.datasets.load_recruitment(1)
meps = tms.emg.compute_meps(epochs)
meps.plot()
meps.to_data_frame()[["intensity", "amplitude", "onset", "accepted"]].tail()

# %%
# The sigmoid's midpoint and plateau summarise the curve.

curve = tms.emg.compute_recruitment_curve(meps, epochs.metadata["intensity"])
curve.plot()
curve.to_data_frame()

# %%
# Paired pulses
# -------------
# We simulate a test pulse that a pulse 100 ms earlier has inhibited: a weaker response, on top
# of the first pulse's.


def record(intensity, seed):
    """Simulate 60 artifact-free trials."""
    brain, none = Brain(intensity=intensity, tep=2), Artifacts().only()
    study = simulate_tms(60, brain=brain, artifacts=none, cap=19, sfreq=1000.0, rng=seed)
    return mne.Epochs(study.raw, study.events, tmin=-0.5, tmax=0.6, baseline=None, preload=True)


single, inhibited, first = record(1.3, 0), record(1.05, 1), record(1.3, 2).average()
paired = inhibited.average()
paired.data[:, :-100] += first.data[:, 100:]
tms.emg.compute_paired_pulse_ratio(*map(tms.emg.compute_meps, (inhibited, single)), rng=0)

# %%
# The first pulse's response has to be subtracted before the EEG is compared. The EMM is then
# the change of the rectified area; a negative value is inhibition.

corrected = tms.tep.correct_paired_pulse(paired, single, interval=0.1)
for label, evoked in (("uncorrected", paired), ("corrected", corrected)):
    print(f"EMM {label}: {tms.tep.compute_emm(evoked, single, picks='C3'):.0f}%")
_ = tms.tep.plot_emm(corrected, single, picks="C3")
