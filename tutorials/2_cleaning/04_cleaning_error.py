"""
How far to believe a cleaning
=============================

A twitch and the electrodes' decays are a hundred times the size of the response, and partly look
like it. The cleaning therefore states its own error. These data are **simulated**, so we can check.
"""

import matplotlib.pyplot as plt
import mne

import mne_tmsdyn as tms

mne.set_log_level("warning")
artifacts = tms.simulation.Artifacts(muscle_shape="travelling", decay_everywhere=40e-6)
brain = tms.simulation.Brain(tep=2)
study = tms.simulation.simulate_tms(60, brain=brain, artifacts=artifacts, sfreq=2500.0, rng=0)
epochs, log = tms.preprocessing.clean_tms(study.raw)
print(log)

# %%
# The recorded pulse, close up. The spike and its ringing should end inside the shaded span.

log.plot_pulse()

# %%
# What was removed. A twitch lies near the edge of the cap and is over in 40 ms; a decay is steep
# at first and smooth later. A wave at 100 ms with a central map would be brain.

log.plot_removed()

# %%
# Every trial of the most changed channel. No bright stripe should remain after the pulse.

log.plot_trials()

# %%
# The truth stays mostly within twice the stated error. The error is largest just after the cut, so
# the log trusts the data only from the dotted line.

clean = study.clean.copy().filter(1, 80)
truth = mne.Epochs(clean, study.events, tmin=-0.1, tmax=0.3, baseline=None)[epochs.selection]
truth = truth.average().set_eeg_reference()
got, error = (x.crop(-0.1, 0.3).pick("C3") for x in (epochs.average(), log.get_error()))
wave, band = got.data[0] * 1e6, 2e6 * error.data[0]
_, ax = plt.subplots(layout="constrained")
ax.fill_between(got.times * 1e3, wave - band, wave + band, alpha=0.3, label="± 2 SD of the error")
ax.plot(got.times * 1e3, wave, label="cleaned")
ax.plot(truth.times * 1e3, truth.get_data("C3")[0] * 1e6, "k--", label="without artifacts")
ax.axvline(log.trusted_from * 1e3, color="0.4", ls=":")
ax.set(xlabel="Time (ms)", ylabel="C3 (µV)")
_ = ax.legend()
