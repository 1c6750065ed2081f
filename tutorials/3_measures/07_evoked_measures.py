"""
Mean field, peaks and complexity
================================

Measures of an averaged response, on the **real** TEP published with PCIst (Comolatti et al.
2019). Its channels have no names or positions, which these measures do not need.
"""

import mne

import mne_tmsdyn as tms

mne.set_log_level("warning")
evoked = tms.datasets.load_sample_tep()
tms.tep.plot_tep(evoked)

# %%
# Without ``picks``, peaks are sought in the global mean field. A window that holds no true local
# peak gets no latency.

tms.tep.plot_peaks(evoked)

# %%
# A local peak may still be noise. An average has no trials to resample, so its baseline shows
# what noise gives; compare ``value`` with ``noise``.

tms.tep.assess_response(evoked).table[["measure", "value", "noise", "p_value", "found"]]

# %%
# PCIst counts the state transitions that each principal component makes beyond those of its
# baseline. The authors' program gives 44.926286 for this file.

pcist = tms.tep.compute_pcist(evoked)
print(f"{pcist.value:.6f}")
_ = pcist.plot()
