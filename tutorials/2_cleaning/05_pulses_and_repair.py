"""
Pulses and their repair
=======================

Markers are often a few milliseconds off, and the pulse is a thousand times the size of the EEG.
This finds the pulses in **simulated** data, checks markers against them, and fills the gap.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_tmsdyn as tms
from mne_tmsdyn import preprocessing as pre

mne.set_log_level("warning")
artifacts = tms.simulation.Artifacts(recharge=300e-6).only("pulse", "recharge")
study = tms.simulation.simulate_tms(12, artifacts=artifacts, cap=19, rng=0)
events = pre.find_pulses(study.raw)

# %%
# Suppose the stimulator's markers come 7 ms early, and the third is missing.
# :func:`~mne_tmsdyn.preprocessing.align_events` would move them; this is what it sees.

markers = np.delete(events, 2, axis=0) - [35, 0, 0]
pre.match_events(study.raw, markers).head()

# %%
# The data show how long the cut must be, and whether the stimulator's recharge left a spike.

cut, (recharge,) = pre.estimate_cut(study.raw), pre.find_recharge(study.raw)
print(cut, recharge)
repaired = pre.interpolate_pulse(study.raw, events, tmin=cut[0], tmax=cut[1])
repaired = pre.interpolate_pulse(repaired, events, tmin=recharge[0], tmax=recharge[1])

# %%
# No method knows what happened in the gap. Filling only keeps later filters from ringing.


def trace(raw):
    """Return 60 ms of C3 around the first pulse, in µV."""
    return raw.get_data("C3", events[0, 0] - 150, events[0, 0] + 150)[0] * 1e6


times = np.arange(-150, 150) / 5
_, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
left.plot(times, trace(study.clean), color="0.7", label="without the pulse")
for method in ("linear", "cubic", "ar"):
    filled = trace(pre.interpolate_pulse(study.raw, events, method=method))
    left.plot(times[140:201], filled[140:201], label=method)
right.plot(times, trace(study.raw.copy().filter(None, 100)), label="filtered first")
right.plot(times, trace(repaired.filter(None, 100)), label="repaired first")
for ax, title in ((left, "Three ways to fill"), (right, "Why the order matters")):
    ax.set(xlabel="Time (ms)", ylabel="C3 (µV)", title=title)
    ax.legend()
