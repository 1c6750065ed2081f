"""
A cohort
========

One call analyses a BIDS dataset, and can be interrupted and called again. Here we write a small
**simulated** one: five people, with real and sham stimulation.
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
artifacts = Artifacts().only("pulse", "mains", "n_bads")
for person in range(1, 6):
    (folder := root / f"sub-{person}" / "eeg").mkdir(parents=True)
    for task, intensity in (("real", 1.3), ("sham", 0)):
        brain = Brain(intensity=intensity, tep=2)
        study = simulate_tms(20, brain=brain, artifacts=artifacts, cap=19, sfreq=1000.0, rng=person)
        path = folder / f"sub-{person}_task-{task}_eeg.vhdr"
        mne.export.export_raw(path, study.raw, verbose="error")

# %%
# On the command line this is ``mne-tmsdyn cohort study --out derivatives``.

settings = {"general": {"skip": ["phase", "emg"]}}
cohort = tms.analyze_cohort(root, out, settings=settings, n_jobs=1)
cohort.quality.iloc[:, :9]

# %%
# The group tests, which ``derivatives/report.html`` shows with their figures.

cohort.statistics

# %%
# The tidy table is ready for your own models and plots.

areas = cohort.measures.query("measure == 'gmfa_area'").pivot(
    index="task", columns="subject", values="value"
)
_, ax = plt.subplots(figsize=(4, 3.6), layout="constrained")
ax.plot(areas * 1e9, "o-", color="0.3")
_ = ax.set(ylabel="GMFA area, 15 to 300 ms (µV·ms)", xmargin=0.3)

# %%
# A second call finds everything up to date.

print(tms.analyze_cohort(root, out, settings=settings, n_jobs=1))
workspace.cleanup()
