"""
Casarotto's study: is the response sensitive and repeatable?
============================================================

Casarotto et al. 2010 changed the site, the intensity or the angle of the coil, or nothing at all,
and asked whether the Divergence Index notices. Four **simulated** people get five sessions each.
"""

import tempfile
from pathlib import Path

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


sessions = {
    "first": {},
    "retest": {},
    "moved": dict(site="F3"),
    "stronger": dict(intensity=1.6),
    "turned": dict(angle=120),
}
options = dict(artifacts=Artifacts().only("pulse"), cap=19, sfreq=725.0, interval=2.3, emg=False)
for person in range(1, 5):
    for k, (task, change) in enumerate(sessions.items()):
        brain = Brain(tep=3 + 0.5 * person, **change)
        save(simulate_tms(30, brain=brain, rng=[person, k], **options).raw, person, task)

# %%
# The settings say which pairs of sessions differ in what. Every other pair differs in two things.

changes = {"site": "moved", "intensity": "stronger", "angle": "turned"}
settings = {
    "study": {
        "retest": [["first", "retest"]],
        "changes": {kind: ["first", "retest", task] for kind, task in changes.items()},
    },
    "general": {"skip": ["state", "phase", "prestimulus"]},
}
cohort = tms.analyze_cohort(root, out, settings=settings)

# %%
# Without a change the index is near zero. Each kind of change raises it.

cohort.results["Divergence Index by kind of change"].plot()

# %%
# The ROC gives the threshold that best tells a change from none. It belongs to this set-up and
# this number of trials, as the paper's 1.67% belongs to its own.

roc = cohort.results["Divergence Index: ROC"]
print(roc)
roc.plot()

# %%
# Test and retest of the response's size. A later change within the grey band could be chance.

cohort.results["Test-retest of gmfa_area: task-first and task-retest"].plot()
workspace.cleanup()
# sphinx_gallery_start_ignore
p = cohort.statistics.set_index("test")["p_value"]
assert p["Divergence Index by kind of change"] <= 0.05 and roc.auc > 0.9
# sphinx_gallery_end_ignore
