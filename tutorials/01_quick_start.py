"""
Quick start
===========

From a raw recording to measures and a report. The data here are **simulated**; for your own,
use ``raw = mne.io.read_raw("recording.vhdr")``.
"""

import tempfile

import mne

import mne_tmsdyn as tms

mne.set_log_level("warning")
brain = tms.simulation.Brain(intensity=1.3)
raw = tms.simulation.simulate_tms(80, brain=brain, sfreq=2500.0, rng=0).raw

# %%
# One call finds the pulses, cleans the data and computes every measure that applies. What does
# not apply is listed with the reason.

analysis = tms.analyze(raw, settings={"tep": {"picks": ["C3"]}})
for name, reason in analysis.skipped.items():
    print(f"{name}: {reason}")

# %%
# Look at the cleaning first. Artifacts of hundreds of microvolts have been taken from a response
# of a few, so interpret nothing before the dotted line.

analysis.results["cleaning"].plot()

# %%
# The response, and its peaks under the coil.

evoked = analysis.results["tep"]
tms.tep.plot_tep(evoked)
tms.tep.plot_peaks(evoked, picks="C3")

# %%
# All headline values are in one table, in SI units.

analysis.to_data_frame().iloc[:20, :6]

# %%
# Saving writes the report, that table, the epochs, each result and the settings. The command
# ``mne-tmsdyn run recording.vhdr --out results`` does all of this page.

with tempfile.TemporaryDirectory() as folder:
    print(*(path.name for path in analysis.save(folder)), sep="\n")
