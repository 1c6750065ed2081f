"""The methods text, its references, and the checklist of what a paper should report."""

import mne
import pandas as pd

from ..._core.log import listing
from ..._core.version import __version__
from ..._core.windows import window_label as ms
from ..outcome import Outcome, walk
from ..sections import SECTIONS

NOT_GIVEN = "not given"
_MNE = "Gramfort A et al. (2013). MEG and EEG data analysis with MNE-Python. Front Neurosci 7:267."
#: What a TMS-EEG paper should report, after Hernandez-Pavon et al. 2023.
_CHECKLIST = {
    "Stimulation": "device, coil, waveform, current direction, recharge delay, target, navigation, "
    "intensity and its basis, threshold method, interval and jitter, pulse count",
    "Recording": "amplifier, electrodes, reference, ground, impedance, lead routing, rate, "
    "hardware filters, synchronisation",
    "Controls": (
        "masking type and level, foam, sham, sensation ratings, vigilance, online monitoring"
    ),
    "Analysis": "software versions, step order, cut and fill, filters, channels removed, trials "
    "removed, "
    "components removed, final reference, baseline, regions, windows, correction for multiple "
    "tests",
}


def write_methods(outcome: Outcome) -> str:
    """Describe the analysis in prose that can go into a paper."""
    opening = (
        f"Data were analysed with mne-tmsdyn {__version__} and MNE-Python {mne.__version__} "
        "(Gramfort et al. 2013)."
    )
    sentences = [
        x for _, measure, result, own in walk(outcome) for x in measure.methods(result, own)
    ]
    return " ".join(dict.fromkeys([opening, *sentences]))


def list_references(methods: str) -> list[str]:
    """Return the works that a methods text cites."""
    cited = [
        full for section in SECTIONS for key, full in section.references.items() if key in methods
    ]
    return sorted([_MNE, *cited])


def make_checklist(outcome: Outcome) -> pd.DataFrame:
    """Return each item with what the data and the log say of it."""
    known = {
        "software versions": f"mne-tmsdyn {__version__}, MNE-Python {mne.__version__}",
        "electrodes": outcome.about.get("Channels"),
        "rate": outcome.about.get("Sampling", "").partition(",")[0],
        "sham": listing([name for name in outcome.conditions if "sham" in name.lower()]),
        "windows": "see the methods",
        "correction for multiple tests": "within each measure; none across measures or conditions",
    }
    if (stimuli := outcome.results.get("stimuli")) is not None:
        gaps = stimuli.table["onset"].diff().dropna().quantile([0.5, 0.025, 0.975])
        known["interval and jitter"] = "median {:.2f} s, mostly {:.2f} to {:.2f}".format(*gaps)
        known["pulse count"] = f"{len(stimuli.pulses)} pulses: {stimuli._summary()}"
    if (log := outcome.results.get("cleaning")) is not None:
        steps = log.steps.drop_duplicates("step").set_index("step")["reason"]
        lost = sum(
            len(x.results["cleaning"].dropped)
            for x in outcome.conditions.values()
            if "cleaning" in x.results
        )
        known |= {
            "recharge delay": listing([f"spikes seen at {ms(span)}" for span in log.cuts[1:]]),
            "step order": ", ".join(log.steps.query("ran")["step"].unique()),
            "cut and fill": f"{ms(log.cuts[0])}, linear",
            "filters": steps["filter"],
            "channels removed": listing(list(log.faults), 40) or "none",
            "trials removed": str(lost),
            "components removed": " ".join(steps[x] for x in ("muscle", "ica") if x in steps)
            or "none",
            "final reference": "CSD" if "csd" in steps else "average",
        }
    if (evidence := outcome.results.get("evidence")) is not None:
        picks = outcome.settings["tep"]["picks"]
        known["regions"] = "the global mean field" if isinstance(picks, str) else listing(picks, 40)
        known["baseline"] = evidence.params["baseline"] and ms(evidence.params["baseline"])
    rows = [
        (part, item, known.get(item) or NOT_GIVEN)
        for part, items in _CHECKLIST.items()
        for item in items.split(", ")
    ]
    return pd.DataFrame(rows, columns=["Part", "Item", "Value"])
