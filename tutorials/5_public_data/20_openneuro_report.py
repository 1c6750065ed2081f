"""
A public recording, from raw file to report
===========================================

OpenNeuro ds005779 (Khatri and Hussain) has **real** single-pulse TMS-EEG with EMG, and rest from
the same person. This downloads 895 MB. It has been run only on simulated stand-ins for those
files, so no result is claimed here.
"""

import mne

import mne_tmsdyn as tms

mne.set_log_level("warning")
raw = tms.datasets.load_ds005779("trainingblock3")
rest = tms.datasets.load_ds005779("resting")

# %%
# Check the markers against the artifacts.

markers = tms.preprocessing.find_markers(raw, "Stimulus/A")
tms.preprocessing.match_events(raw, markers)["status"].value_counts()

# %%
# EMG1 is the FDI and EMG2 the APB.

settings = {"emg": {"picks": ["EMG1", "EMG2"]}}
analysis = tms.analyze(raw, events=markers, rest=rest, settings=settings)
analysis.results["cleaning"].plot()
analysis.results["cleaning"].to_data_frame()

# %%
# The early maps show which hemisphere was stimulated.

tms.tep.plot_tep(analysis.results["tep"])
analysis.results["meps"].plot()
analysis.results["lrtc"].plot()

# %%
# ``analysis.save("ds005779-results")`` writes the report with all the files.

print(analysis.report())
