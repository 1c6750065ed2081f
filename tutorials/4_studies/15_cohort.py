"""
Active against sham, in a cohort
================================

One call analyses a BIDS dataset, and can be interrupted and called again. In this **simulated**
study, seven people each get active and sham pulses, and both evoke a response to click and tap.
"""

import tempfile
from pathlib import Path

import mne

import mne_tmsdyn as tms
from mne_tmsdyn.simulation import Artifacts, Brain, Condition, simulate_session

mne.set_log_level("warning")
workspace = tempfile.TemporaryDirectory()
root, out = Path(workspace.name, "study"), Path(workspace.name, "derivatives")


def save(raw, person, task):
    """Write one recording of the BIDS dataset."""
    (folder := root / f"sub-{person}" / "eeg").mkdir(parents=True, exist_ok=True)
    mne.export.export_raw(folder / f"sub-{person}_task-{task}_eeg.vhdr", raw, verbose="error")


design = {
    "active": Condition(n_trials=20, intensity=1.2, sensory=1),
    "sham": Condition(n_trials=20, intensity=0, sensory=1),
}
options = dict(artifacts=Artifacts().only("pulse", "mains"), cap=19, sfreq=1000.0)
for person in range(1, 8):
    brain = Brain(tep=1.5 + 0.1 * person)
    save(simulate_session(design, brain=brain, rng=person, **options).raw, person, "tms")

# %%
# Name the contrast that the study is about before you look; every other test is then marked as
# exploratory. The plan shows what will be taken, as ``--dry-run`` does.

settings = {
    "study": {"contrasts": [["active", "sham"]]},
    "general": {"skip": ["state", "phase", "divergence", "emg", "prestimulus"]},
}
print(tms.workflow.plan_cohort(root, settings=settings))

# %%
# On the command line this is ``mne-tmsdyn cohort study --out derivatives --config FILE``. Read the
# table of quality first: one bad recording can carry a small study.

cohort = tms.analyze_cohort(root, out, settings=settings)
cohort.quality[["recording", "trials_kept", "channels_rebuilt", "trusted_from"]]

# %%
# Each row of the statistics has a result under the same name, with its own plot.

cohort.statistics[["test", "p_value", "exploratory", "effect_size"]]

# %%
# The grand average, with the standard error over people.

cohort.results["task-tms active: grand average"].plot()

# %%
# The cluster test shows that active and sham differ. It does not test the cluster's edges.

cohort.results["TEP: task-tms active against task-tms sham"].plot()

# %%
# Late in the response the two maps are as alike as noise allows, so that part is largely sensory.
# Before 70 ms sham evokes nothing, and both the likeness and its ceiling are near zero.

cohort.results["Similarity of task-tms active to task-tms sham"].plot()

# %%
# A second call finds everything up to date.

print(tms.analyze_cohort(root, out, settings=settings))
workspace.cleanup()
# sphinx_gallery_start_ignore
p = cohort.statistics.set_index("test")["p_value"]
assert p["TEP: task-tms active against task-tms sham"] <= 0.05
# sphinx_gallery_end_ignore
