"""
Long-range temporal correlations
================================

The DFA exponent of the alpha envelope, as in Fedele et al. 2016, on **real** resting EEG (Zyma
et al. 2019). An exponent of 0.5 is no memory; the higher it is, the longer fluctuations persist.
"""

import mne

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

# %%
# The exponent is the slope of the fluctuation over the window's length, so it means something
# only if the points lie on a line.

_ = lrtc.plot()
