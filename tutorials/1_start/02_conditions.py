"""
Active, sham and paired pulses in one recording
===============================================

A session usually interleaves several kinds of stimulus, and their common average describes none
of them. This **simulated** one has three.
"""

import mne

import mne_tmsdyn as tms
from mne_tmsdyn.simulation import Brain, Condition, simulate_session

mne.set_log_level("warning")
design = {
    "S  1": Condition(intensity=1.2, sensory=0.5),
    "S  2": Condition(intensity=0, artifact=0, sensory=0.5),
    "S  3": Condition(intensity=1.2, sensory=0.5, interval=0.003, ratio=0.4),
}
raw = simulate_session(design, brain=Brain(tep=2), sfreq=2500.0, rng=0).raw

# %%
# The table of stimuli is the one decision about what a trial is. The sham coil leaves no artifact,
# so we name the markers, and they are believed. Check the counts against your lab notes.

stimuli = tms.find_stimuli(raw, events=list(design))
stimuli.table.groupby(["condition", "n_pulses", "status"]).size()

# %%
# Give the conditions names for your figures. The one called sham becomes the control. All are
# cleaned together, so that no difference between them is one of cleaning. A warning reminds you
# that there is more than one; take each from ``analysis.conditions``.

settings = {
    "conditions": {"rename": {"S  1": "active", "S  2": "sham", "S  3": "paired"}},
    "tep": {"picks": ["C3"]},
    "general": {"skip": ["state", "phase", "prestimulus"]},
}
analysis = tms.analyze(raw, events=stimuli, settings=settings)
responses = {name: own.results["tep"] for name, own in analysis.conditions.items()}
tms.tep.plot_conditions(responses, picks=["C3", "Cz"])

# %%
# Sham has late waves too, from the click and the tap. The Divergence Index marks the channels
# and times at which the active response is more than that.

analysis.conditions["active"].results["divergence"].plot()

# %%
# In the muscle, the first pulse of a pair inhibits the MEP. We simulated a ratio of 0.4.

_ = analysis.results["conditioning"].plot()
