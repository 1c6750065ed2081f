"""
Sources without an MRI, and PCI
===============================

A template head places the response on the cortex to within a centimetre or two. The sessions are
**simulated**. This needs the ``source`` extra; with an MRI, pass your own ``forward``.
"""

import mne

import mne_tmsdyn as tms
from mne_tmsdyn import source
from mne_tmsdyn.simulation import Brain, simulate_epochs

mne.set_log_level("error")


def record(seed, **brain):
    """Simulate one session."""
    return simulate_epochs(60, brain=Brain(tep=3, **brain), cap=62, sfreq=250.0, rng=seed)


motor, sham = record(0), record(1, intensity=0)
forward = source.make_template_forward(motor.info)

# %%
# The early activity lies under the coil, on the left, and later spreads. The estimate is MNE's
# own type, which MNE can save, morph and plot.

source.plot_cortex(source.compute_sources(motor, forward=forward))

# %%
# PCI asks how hard it is to compress the pattern of significant sources. A response that spreads
# and changes scores high; no response scores 0.

print(source.compute_pci(sham, forward=forward, rng=0))
pci = source.compute_pci(motor, forward=forward, site="C3", rng=0)
pci.plot()

# %%
# The other measures take the sources of single trials as they take channels.

_ = tms.state.compute_state_dynamics(source.compute_source_trials(motor, forward=forward)).plot()
