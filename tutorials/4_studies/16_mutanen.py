"""
Mutanen's study: does a pulse move the brain's state?
=====================================================

Mutanen et al. 2013 compared the mean state shift (MSS) and the state variance (SV) before and
after the pulse. In this **simulated** group, active pulses raise the ongoing activity under the
coil for 300 ms, and sham pulses do nothing.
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


cap = [*tms.state.LEFT_M1, "Fz", "F4", "C4", "Pz", "P4", "Oz", "T8"]
options = dict(artifacts=Artifacts().only("pulse"), cap=cap, sfreq=1450.0, emg=False)
for person in range(1, 7):
    for task, intensity in (("active", 1), ("sham", 0)):
        brain = Brain(intensity=intensity, dynamics=0.5)
        raw = simulate_tms(30, brain=brain, rng=[person, intensity], **options).raw
        save(raw, person, task)

# %%
# The paper's preset cleans as it did, takes its twelve channels, and adds the noise study. The
# baseline is ours: the paper's gives a rise even without a stimulus.

settings = {
    "cleaning": {"preset": "mutanen2013"},
    "study": {"contrasts": [["active", "sham"]]},
    "general": {"skip": ["tep", "phase", "prestimulus"]},
}
cohort = tms.analyze_cohort(root, out, settings=settings)

# %%
# Both measures jump in the first window after an active pulse, and then return. After sham they
# stay at 1.

_, axes = plt.subplots(2, 2, figsize=(10, 7), sharey="row", layout="constrained")
for row, measure in zip(axes, ("MSS", "SV")):
    for ax, task in zip(row, ("active", "sham")):
        cohort.results[f"task-{task}: {measure} over windows"].plot(axes=ax, show=False)
        ax.set_xlabel(task)

# %%
# The direct test is between the conditions, in that first window.

cohort.results["SV after the pulse: task-active against task-sham"].plot()

# %%
# The noise study adds noise to the trials. The rise is detectable while its solid line is above the
# dashed one; steady noise dilutes it fastest.

cohort.results["task-active: MSS and SV under added noise"].plot()
workspace.cleanup()
# sphinx_gallery_start_ignore
p = cohort.statistics.set_index("test")["p_value"]
assert p["task-active: MSS over windows"] <= 0.05 < p["task-sham: MSS over windows"]
assert p["SV after the pulse: task-active against task-sham"] <= 0.05
# sphinx_gallery_end_ignore
