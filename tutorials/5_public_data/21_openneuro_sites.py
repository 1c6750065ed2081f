"""
Site against site, and against sham
===================================

OpenNeuro ds001849 (Freedberg et al. 2020) has **real** active and sham TMS at three sites. This
downloads three recordings of 170 to 560 MB. It has been run only on simulated stand-ins for
those files, so no result is claimed here.
"""

import mne

import mne_tmsdyn as tms

mne.set_log_level("warning")
recordings = {
    "M1": tms.datasets.load_ds001849("m1"),
    "DLPFC": tms.datasets.load_ds001849("dlpfc"),
    "M1 sham": tms.datasets.load_ds001849("m1", sham=True),
}

# %%
# Clean them together, or the comparison would be one of three different cleanings. The markers'
# names are not known, so the pulses are found by their artifact.

epochs, logs = tms.preprocessing.clean_conditions(recordings)
logs["M1"].plot()

# %%
# Compare only what every log trusts.

window = (max(log.trusted_from for log in logs.values()), 0.3)
pairs = tms.divergence.compute_di_pairs(epochs, window=window, rng=0)
pairs.plot()
pairs.to_data_frame()

# %%
# A sham coil clicks too. Where the response differs from sham, it is more than the sound.

_ = tms.divergence.compute_di(epochs["M1"], epochs["M1 sham"], window=window, rng=0).plot()
