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
# One call finds the pulses, cleans the data and computes every measure that applies. It then says
# what it found and what it did not. ``analysis.skipped`` lists what did not apply, and why.

analysis = tms.analyze(raw, settings={"tep": {"picks": ["C3"]}})
print(*analysis.findings["text"], sep="\n")

# %%
# Look at the cleaning first. Artifacts of hundreds of microvolts have been taken from a response
# of a few, so interpret nothing before the dotted line.

analysis.results["cleaning"].plot()

# %%
# The response. The band around zero is twice the cleaning's error: believe what leaves it.

evoked = analysis.results["tep"]
tms.tep.plot_tep(evoked, error=analysis.results["cleaning"].get_error())

# %%
# Any average has bumps. The shaded area is what noise and that error would give with no response
# at all, and a peak is named only if it stands out from such averages.

analysis.results["evidence"].plot()

# %%
# All headline values are in one table, in SI units.

analysis.to_data_frame()[["measure", "value", "unit", "noise", "p_value"]].head(20)

# %%
# Saving writes the report, that table, the epochs, each result and the settings. The command
# ``mne-tmsdyn run recording.vhdr --out results`` does all of this page.

with tempfile.TemporaryDirectory() as folder:
    print(*(path.name for path in analysis.save(folder)), sep="\n")
