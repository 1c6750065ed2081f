"""
Long-range temporal correlations
================================

The DFA exponent of the alpha envelope, as in Fedele et al. 2016, on **real** resting EEG (Zyma
et al. 2019); then the paper's group test, on a **simulated** group.
"""

import mne
import numpy as np

import mne_tmsdyn as tms

mne.set_log_level("warning")
rest = tms.preprocessing.clean_rest(tms.datasets.load_rest(5), rng=0)

# %%
# The paper's scales of 5 to 50 s need over eight minutes for ten windows, and this recording has
# three. Shorter scales are possible down to where the band-pass filter itself correlates.

shortest = tms.lrtc.find_shortest_scale((8.5, 12.5))
lrtc = tms.lrtc.compute_lrtc(rest, scales=(shortest, 17))
print(lrtc)
lrtc.plot_spectrum()
lrtc.plot()

# %%
# Do the exponents predict a score?
# ---------------------------------
# Here each simulated person's facilitation follows the exponent of their posterior alpha.

rng = np.random.default_rng(0)
exponents, results = rng.uniform(0.5, 0.95, 17), []
for exponent in exponents:
    brain = tms.simulation.Brain(alpha_exponent=exponent)
    raw = tms.simulation.simulate_rest(510, brain=brain, sfreq=60.0, rng=rng)
    results.append(tms.lrtc.compute_lrtc(raw, band=(8, 12)))
facilitation = 2 * exponents + 0.15 * rng.standard_normal(17)
_ = tms.stats.cluster_correlation(results, facilitation, adjacency="auto", rng=0).plot()
