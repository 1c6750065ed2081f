"""
Fedele's study: does resting alpha predict facilitation?
========================================================

Fedele et al. 2016 related the long-range temporal correlations (LRTC) of resting alpha to
intracortical facilitation (ICF) and inhibition (SICI). In this **simulated** group, ICF follows
each person's exponent, SICI does not, and TMS leaves the rest as it was.
"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_tmsdyn as tms
from mne_tmsdyn.simulation import Artifacts, Brain, Condition, simulate_rest, simulate_session

mne.set_log_level("warning")
workspace = tempfile.TemporaryDirectory()
root, out = Path(workspace.name, "study"), Path(workspace.name, "derivatives")


def save(raw, person, task):
    """Write one recording of the BIDS dataset."""
    (folder := root / f"sub-{person}" / "eeg").mkdir(parents=True, exist_ok=True)
    mne.export.export_raw(folder / f"sub-{person}_task-{task}_eeg.vhdr", raw, verbose="error")


options = dict(artifacts=Artifacts().only("pulse"), cap=19, sfreq=2000.0, interval=2.0)
for person, exponent in enumerate(np.linspace(0.55, 0.95, 10), 1):
    brain = Brain(alpha_exponent=exponent, intensity=1.2)
    for k, task in enumerate(("restpre", "restpost")):
        save(simulate_rest(520, brain=brain, cap=19, sfreq=100.0, rng=[person, k]), person, task)
    design = {
        "single": Condition(n_trials=20, intensity=1.2),
        "sici": Condition(n_trials=20, intensity=1.2, interval=0.003, ratio=0.4),
        "icf": Condition(n_trials=20, intensity=1.2, interval=0.012, ratio=6 * exponent - 2.3),
    }
    save(simulate_session(design, rng=person, **options).raw.pick("emg"), person, "tms")

# %%
# The settings say which rest came before the pulses.

settings = {"study": {"rest": {"tms": "restpre"}, "contrasts": [["restpre", "restpost"]]}}
cohort = tms.analyze_cohort(root, out, settings=settings)
cohort.statistics[["test", "p_value"]].dropna()

# %%
# The exponents agree between the two rests where the alpha rhythm is, at the back of the head.

cohort.results["LRTC: agreement of task-restpre and task-restpost"].plot()

# %%
# The same channels correlate with ICF, and form a significant cluster.

clusters = cohort.results["task-tms icf: LRTC against ICF"]
clusters.plot()

# %%
# The scatter plot of that cluster, from the tidy table. The channels were chosen for their
# correlation, so it looks better here than it would in new people.

names = [clusters.ch_names[k] for k in clusters.clusters[0]]
rows = cohort.measures.query("task == 'restpre' and measure == 'dfa_exponent'")
exponents = rows[rows["channel"].isin(names)].groupby("subject")["value"].mean()
ratios = cohort.measures.query("measure == 'mep_ratio_12ms'").groupby("subject")["value"].mean()
_, ax = plt.subplots(figsize=(4.5, 4), layout="constrained")
ax.plot(exponents, ratios, "o")
ax.set(xlabel="DFA exponent before TMS", ylabel="ICF (paired / single MEP)")
workspace.cleanup()
# sphinx_gallery_start_ignore
p = cohort.statistics.set_index("test")["p_value"]
assert p["task-tms icf: LRTC against ICF"] <= 0.05 < p["task-tms sici: LRTC against SICI"]
assert p["LRTC: task-restpre against task-restpost"] > 0.05
# sphinx_gallery_end_ignore
