"""
The Divergence Index and its ROC
================================

Casarotto et al. 2010 ask whether two responses of one person differ. The index is the share of
channels and times at which they do. Here the coil is moved between two **simulated** sessions.
"""

import mne

from mne_tmsdyn import divergence
from mne_tmsdyn.simulation import Brain, simulate_epochs

mne.set_log_level("warning")


def record(seed, **change):
    """Simulate one session."""
    brain = Brain(tep=2.5, **change)
    return simulate_epochs(80, brain=brain, sfreq=250.0, tmin=-0.3, tmax=0.3, rng=seed)


first = record(0)
index = divergence.compute_di(first, record(1, site="FC1"), rng=0)
index.plot()
index.plot_channels(["C3", "FC1", "Pz"])
index.to_data_frame()

# %%
# The paper's threshold of 1.67% belongs to its own equipment and trial counts. Halves of one
# session show what no change looks like in yours, and how many trials a stable response takes.

divergence.compute_split_half_di(first, n_splits=40, n_permutations=300, rng=0).plot()
divergence.compute_reliability(first, rng=0).plot()

# %%
# With known changes and retests, the ROC gives the threshold that separates them best.

changes = [dict(site="FC1"), dict(intensity=1.4), dict(angle=120)] * 4
options = dict(n_permutations=300, baseline=None, rng=0)
changed, retested = (
    [divergence.compute_di(record(k), record(100 + k, **x), **options).value for k, x in design]
    for design in (enumerate(changes), enumerate([{}] * 12, start=20))
)
roc = divergence.compute_roc(changed, retested)
print(roc)
_ = roc.plot()
