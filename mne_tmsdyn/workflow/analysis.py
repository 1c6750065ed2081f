"""What analyze returns."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import mne
import pandas as pd

from .._core.types import PathLike
from .._core.version import __version__
from .settings import Settings

#: The title and the family of each measure, in the order of the report.
MEASURES = {
    "cleaning": ("Cleaning", "cleaning"),
    "tep": ("TMS-evoked potential", "tep"),
    "gmfa": ("Global mean field", "tep"),
    "gmfa_area": ("Area under the mean field", "tep"),
    "peaks": ("Peaks", "tep"),
    "pcist": ("PCIst", "tep"),
    "natural_frequency": ("Natural frequency", "tep"),
    "reliability": ("Reliability of the response", "tep"),
    "esv": ("Evoked state variance", "state"),
    "state": ("State dynamics", "state"),
    "sliding_state": ("State dynamics over time", "state"),
    "plf": ("Phase locking", "phase"),
    "phase_reset": ("Phase resetting", "phase"),
    "phase_te": ("Phase transfer entropy", "phase"),
    "meps": ("Motor evoked potentials", "emg"),
    "lrtc": ("Long-range temporal correlations", "lrtc"),
    "divergence": ("Divergence Index", "divergence"),
    "emm": ("EMM against the compared condition", "divergence"),
}
FAMILIES = tuple(dict.fromkeys(family for _, family in MEASURES.values()))
_WHY_NOT = {
    "lrtc": "It needs a resting recording (rest=, or --rest FILE).",
    "divergence": "It needs a second TMS condition (compare=, or --compare FILE).",
    "emm": "It needs a second TMS condition as the control, and a region in tep.picks.",
    "rest": "This is a resting recording, with no pulses.",
    "evoked": "It needs single trials, and this is an average.",
    "emg": "There is no EEG channel.",
}


def describe_measure(name: str) -> tuple[str, str]:
    """Return the title and the family of a result."""
    if name == "compared_cleaning":
        return "Cleaning of the compared condition", "cleaning"
    return MEASURES.get(name, (f"Paired-pulse ratio at {name.removeprefix('ratio_')}", "emg"))


@dataclass(kw_only=True, eq=False, repr=False)
class Analysis:
    """Everything that :func:`analyze` found.

    Attributes
    ----------
    kind : "tms" | "rest" | "emg" | "evoked"
        What the recording was taken for.
    results : dict
        The results by name, such as ``"cleaning"``, ``"tep"``, ``"state"`` or ``"lrtc"``.
    epochs, compared : Epochs | None
        The cleaned epochs of the recording, and of the condition that it was compared with.
    skipped : dict
        The reason for each measure that was not computed.
    warnings : list of str
        The warnings that were given.
    settings, found : dict
        The settings, and the values that were worked out for those left at ``"auto"``.
    about : dict
        Facts about the recording, as the report shows them.
    """

    settings: Settings
    about: dict[str, str]
    kind: str = "tms"
    results: dict[str, Any] = field(default_factory=dict)
    epochs: mne.BaseEpochs | None = None
    compared: mne.BaseEpochs | None = None
    skipped: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    found: Settings = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Analysis | {self.kind}: {', '.join(self.results)}; {len(self.warnings)} warnings>"

    @property
    def params(self) -> dict[str, Any]:
        """The settings, with the package ``version``."""
        return {"version": __version__, **self.settings}

    def to_data_frame(self) -> pd.DataFrame:
        """Return the measures as one tidy table, with units."""
        from ._table import tabulate

        return tabulate(self.results)

    def report(self) -> mne.Report:
        """Return the report: warnings, summary, figures and a methods paragraph."""
        from .report.pages import build_report

        return build_report(self)

    def save(self, folder: PathLike, overwrite: bool = False) -> list[Path]:
        """Write the report, the table, the epochs, each result and the settings.

        Parameters
        ----------
        folder : path-like
            It is created if need be. Files appear there only once all are complete.
        overwrite : bool
            Whether an earlier analysis in the folder may be replaced.

        Returns
        -------
        paths : list of Path
            The files that were written.
        """
        from ._output import write_analysis

        return write_analysis(self, Path(folder).expanduser(), overwrite)


def explain_missing(analysis: Analysis) -> None:
    """Give a reason for each measure that has neither a result nor a reason yet."""
    for name, (_, family) in MEASURES.items():
        if name not in analysis.results and name not in analysis.skipped:
            reason = _WHY_NOT.get(name) or _WHY_NOT.get(analysis.kind)
            unwanted = not reason or family in analysis.settings["general"]["skip"]
            analysis.skipped[name] = "It is in general.skip." if unwanted else str(reason)


def group_skipped(analysis: Analysis) -> dict[str, list[str]]:
    """Return the skipped measures by their reason."""
    reasons: dict[str, list[str]] = {}
    for name, reason in analysis.skipped.items():
        reasons.setdefault(reason, []).append(name)
    return reasons
