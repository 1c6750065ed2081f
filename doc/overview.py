"""Draw the figure of the README and the front page, from a simulated session."""

import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import mne

import mne_tmsdyn as tms
from mne_tmsdyn.simulation import Brain, Condition, simulate_session

mne.set_log_level("error")
warnings.filterwarnings("ignore", "The recording has 2 conditions")
design = {
    "active": Condition(n_trials=100),
    "sham": Condition(n_trials=80, intensity=0, artifact=0, sensory=0.5),
}
raw = simulate_session(design, brain=Brain(tep=2), cap=62, sfreq=2500.0, rng=0).raw
analysis = tms.analyze(raw, settings={"general": {"skip": ["state", "phase", "emg"]}})
results, log = analysis.results, analysis.results["cleaning"]

figure, axes = plt.subplots(1, 4, figsize=(13, 3), layout="constrained")
axes[0].plot(log.times * 1e3, log.before.T * 1e6, color="0.3", lw=0.5)
axes[0].set(xlabel="Time (ms)", ylabel="Amplitude (µV)")
tms.tep.plot_tep(results["tep"], times=[], error=log.get_error(), axes=[axes[1]], show=False)
results["evidence"].plot(axes=axes[2], show=False)
responses = {name: own.results["tep"] for name, own in analysis.conditions.items()}
tms.tep.plot_conditions(responses, picks="C3", axes=axes[3], show=False)
titles = ("A simulated recording", "Cleaned, with its error", "Against noise", "Against sham")
for ax, title in zip(axes, titles):
    ax.set(title=title, xlim=(-50, 300))
for ax in axes[1:3]:
    ax.set_ylim(top=1.3 * ax.get_ylim()[1])
    ax.legend(loc="upper left", fontsize="small", frameon=False)
figure.savefig(Path(__file__).parent / "_static" / "overview.png", dpi=100)
