"""
Kawasaki's study: does a reset travel?
======================================

Kawasaki et al. 2014 stimulated the visual cortex at two intensities and with sham, and followed
the theta rhythm to the motor cortex. In this **simulated** group, the pulse resets theta under O1,
which drives C3 160 ms later.
"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import mne

import mne_tmsdyn as tms
from mne_tmsdyn.simulation import Artifacts, Brain, simulate_tms

mne.set_log_level("warning")
workspace = tempfile.TemporaryDirectory()
root, out = Path(workspace.name, "study"), Path(workspace.name, "derivatives")


def save(raw, person, task):
    """Write one recording of the BIDS dataset."""
    (folder := root / f"sub-{person}" / "eeg").mkdir(parents=True, exist_ok=True)
    mne.export.export_raw(folder / f"sub-{person}_task-{task}_eeg.vhdr", raw, verbose="error")


cap = ["O1", "O2", "Pz", "P4", "C3", "C4", "Cz", "Fz", "F4", "T8"]
options = dict(artifacts=Artifacts().only("pulse"), cap=cap, sfreq=500.0, interval=4.0, emg=False)
rhythm = dict(theta=15e-6, theta_width=0.4)
for person in range(1, 9):
    for k, (task, depth) in enumerate({"high": 0.9, "low": 0.4, "sham": 0}.items()):
        brain = Brain(site="O1", target="C3", tep=0, reset=depth, coupling=depth, **rhythm)
        save(simulate_tms(40, brain=brain, rng=[person, k], **options).raw, person, task)

# %%
# Naming a pair of channels adds transfer entropy, in both directions. The paper's own cleaning,
# with current source density, is the preset ``kawasaki2014``; it needs a denser cap than this.

settings = {
    "cleaning": {"sfreq": 200, "h_freq": 47},
    "phase": {"source": "O1", "target": "C3", "n_permutations": 100},
    "study": {"contrasts": [["high", "sham"], ["high", "low"]]},
    "general": {"skip": ["tep", "state", "prestimulus"]},
}
cohort = tms.analyze_cohort(root, out, settings=settings)
cohort.statistics[["test", "p_value", "p_corrected"]].dropna(subset="p_value")

# %%
# Phase locking rises at O1 first, and then at C3.

cohort.results["task-high: phase locking"].plot(picks=["O1", "C3"])

# %%
# ZPPI is the memory of the phase before the pulse. A reset wipes it out sooner than it fades in
# the baseline, which an added response would not.

cohort.results["task-high: decay of ZPPI"].plot()

# %%
# Information flows from O1 to C3, and not back. A reset alone would show in neither direction.

_, axes = plt.subplots(1, 2, figsize=(10, 3.6), sharey=True, layout="constrained")
for ax, way in zip(axes, ("", ", the other way")):
    cohort.results[f"task-high: transfer entropy{way}"].plot(axes=ax, show=False)

# %%
# The stronger pulse locks the phase more than the weaker one.

cohort.results["Phase consistency: task-high against task-low"].plot()
workspace.cleanup()
# sphinx_gallery_start_ignore
p = cohort.statistics.set_index("test")["p_value"]
assert p["task-high: phase locking"] <= 0.05 < p["task-sham: phase locking"]
assert p["task-high: transfer entropy"] <= 0.05 < p["task-high: transfer entropy, the other way"]
# sphinx_gallery_end_ignore
