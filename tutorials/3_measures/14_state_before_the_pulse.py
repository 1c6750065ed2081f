"""
The brain's state before the pulse
==================================

Does the phase of an ongoing rhythm decide how large the response will be? The EEG here is
**real** rest (Zyma et al. 2019). The pulses are only marks in it, and the MEPs are **simulated**
to follow its alpha rhythm.
"""

import mne
import numpy as np

import mne_tmsdyn as tms

mne.set_log_level("warning")
raw, rng = tms.datasets.load_rest(5).load_data(), np.random.default_rng(0)
samples = raw.time_as_index(np.arange(3, 170, 1.3) + rng.uniform(0, 0.2, 129))
events = np.column_stack([samples, 0 * samples, np.ones_like(samples)])

# %%
# A filter across a real pulse would smear the response backward, and invent an effect. So the
# phase is forecast from the second before each pulse alone.

state = tms.phase.estimate_prestimulus_phase(raw, events, picks="O1")
print(state)
state.plot()

# %%
# Without pulses, the true phase is known afterwards. We let the MEPs be largest at its trough,
# and shrink over the session, as they do when the coil drifts.

peak = state.frequencies[0]
rhythm = raw.copy().pick("O1").filter(peak - 2.5, peak + 2.5).apply_hilbert()
true_phases = np.angle(rhythm.get_data()[0, samples])
drift, noise = np.linspace(0, -0.5, len(samples)), rng.normal(0, 0.4, len(samples))
meps = 1e-3 * np.exp(-0.3 * np.cos(true_phases) + drift + noise)

# %%
# The curve over the phase peaks near 180°. Power and the position in state space explain nothing,
# and the drift is a covariate, so it is not mistaken for either.

effect = tms.phase.compute_state_effect(state, meps)
effect.plot()
effect.to_data_frame()
# sphinx_gallery_start_ignore
assert list(effect.table["p_value"] <= 0.05) == [True, False, False]
assert np.cos(effect.preferred_phase) < -0.8
# sphinx_gallery_end_ignore
