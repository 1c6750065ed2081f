"""
Brain-state dynamics
====================

The analyses of Mutanen et al. 2013, on a **simulated** group: does the pulse move the brain's
state, and does it do more than add a fixed response?
"""

import matplotlib.pyplot as plt
import mne

import mne_tmsdyn as tms
from mne_tmsdyn import state
from mne_tmsdyn.simulation import Brain, simulate_epochs

mne.set_log_level("warning")


def record(seed, **brain):
    """Simulate one person, on the paper's 12 channels over the left motor cortex."""
    return simulate_epochs(60, brain=Brain(**brain), cap=state.LEFT_M1, tmax=0.6, rng=seed)


epochs = record(0, tep=2, dynamics=0.5)

# %%
# The state is the vector of all channel values. After the pulse it leaves its usual region.

state.plot_trajectory(epochs)
state.plot_recurrence(epochs)

# %%
# The mean state shift (MSS) and the state variance (SV), relative to the baseline. Both stay at
# 1 before the pulse, and rise after it.

state.compute_state_dynamics(epochs).plot()

# %%
# A fixed response alone raises both. Subtracting the average tells it from a change of the
# ongoing dynamics, which survives.

conditions = {"sham": dict(intensity=0), "fixed": dict(tep=2), "dynamic": dict(tep=2, dynamics=0.5)}
people = {name: [record(seed, **brain) for seed in range(8)] for name, brain in conditions.items()}
_, axes = plt.subplots(1, 2, figsize=(10, 3.8), sharey=True, layout="constrained")
for ax, subtract in zip(axes, (False, True)):
    results = {
        name: [state.compute_state_dynamics(x, subtract_evoked=subtract) for x in group]
        for name, group in people.items()
    }
    state.compare_state(results, measure="sv").plot(axes=ax, show=False)
    ax.set_xlabel("Average subtracted" if subtract else "As recorded")

# %%
# How much added noise the difference between before and after withstands. It is detectable while
# the solid line is above the dashed one.

_ = tms.state.compute_noise_robustness(epochs, n_repeats=1, rng=0).plot()
