"""What analyze returns."""

from pathlib import Path

import mne

from .._core.types import PathLike
from . import sections
from .outcome import Outcome
from .output import write_analysis
from .report.pages import build_report

#: The title and the family of each measure, in the order of the report.
MEASURES = {
    name: (measure.title, section.name) for name, (section, measure) in sections.MEASURES.items()
}


class Analysis(Outcome):
    """Everything that :func:`analyze` found.

    Attributes
    ----------
    kind : "tms" | "rest" | "emg" | "evoked"
        What the recording was taken for.
    conditions : dict of Analysis
        Each condition, by the user's own label.
    results : dict
        The results by name, such as ``"cleaning"``, ``"tep"``, ``"state"`` or ``"lrtc"``. With
        several conditions, they are those of the one with the most trials, and of the recording
        as a whole. ``to_data_frame()`` and the report have every condition.
    epochs, compared : Epochs | None
        The cleaned epochs of that condition, and of the one that it was compared with.
    skipped : dict
        The reason for each measure that was not computed.
    warnings : list of str
        The warnings that were given.
    settings, found : dict
        The settings, and the values that were worked out for those left at ``"auto"``.
    about : dict
        Facts about the recording, as the report shows them.
    context : object
        What the figures are drawn from.
    """

    def __repr__(self) -> str:
        return f"<Analysis | {self.kind}: {', '.join(self.results)}; {len(self.warnings)} warnings>"

    def report(self) -> mne.Report:
        """Return the report: what was found, warnings, figures, methods and references."""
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
        return write_analysis(self, Path(folder).expanduser(), overwrite)
