"""
CSD, phase resetting and transfer entropy
=========================================

The analyses of Kawasaki et al. 2014. In these **simulated** data the pulse resets a theta rhythm
under Oz, which drives C3 160 ms later.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_tmsdyn as tms
from mne_tmsdyn import phase

mne.set_log_level("warning")
brain = tms.simulation.Brain(site="Oz", tep=0, theta=15e-6, reset=0.8, target="C3", coupling=0.9)
epochs = tms.simulation.simulate_epochs(80, brain=brain, sfreq=200.0, tmin=-2.2, tmax=1.2, rng=0)

# %%
# Current source density sharpens the maps and removes the reference, which would otherwise
# carry one phase to every channel.

csd = tms.preprocessing.apply_csd(epochs)
phase.plot_phase_locking(phase.compute_plf(csd, np.arange(2, 41)), picks="Oz")

# %%
# Where and when the locking is significant, corrected over channels and time. The band is the
# paper's, and is no test: it is left in most studies that have no stimulus at all.

reset = phase.compute_phase_reset(csd, rng=0)
reset.plot(picks=["Oz", "C3"])
reset.plot_topomap()

# %%
# An added response would lock the phase too. Power tells them apart: in a reset, evoked power
# rises while induced power falls, and the total does not grow.

power = phase.compute_event_power(csd, np.arange(3, 21), decim=2)
phase.plot_event_power(power, picks="Oz")

# %%
# Transfer entropy gives the direction and the lag. It must exceed the baseline, which rules out
# steady coupling and volume conduction, and shuffled trials, which rules out a reset common to
# both channels. Only the flow from Oz passes.

lags = np.arange(0, 0.41, 0.01)
_, axes = plt.subplots(1, 2, figsize=(10, 3.6), sharey=True, layout="constrained")
for ax, pair in zip(axes, (("Oz", "C3"), ("C3", "Oz"))):
    phase.compute_phase_te(csd, *pair, lags=lags, rng=0).plot(axes=ax, show=False)

# %%
# Without a hypothesis about the target, map the flow to and from every channel.

_ = phase.compute_phase_te_map(csd, "Oz", lags=lags[::4], n_permutations=200, rng=0).plot()
