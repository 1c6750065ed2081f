"""One recording of a study, analysed unless it is up to date."""

import threading
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import mne

from ..._core.channels import prepared_info
from ...stimuli.finding import Contents
from ..content import MIN_PULSES
from ..files import read_result
from ..folders import clear_leftovers, file_name, read_manifest
from ..output import hash_file, write_analysis
from ..run import run_analysis
from ..sections.base import Settings
from .bids import Recording, fingerprint
from .plan import is_rest

# Warning filters, MNE's log level and pyplot belong to a process, not to a worker's thread.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Entry:
    """How one recording fared, and where its files are."""

    recording: Recording
    folder: Path
    rest: "Entry | None" = None
    question: str = ""
    status: str = ""
    error: str = ""

    def path(self, name: str) -> Path:
        """Return one of the recording's files."""
        return self.folder / file_name(name, self.recording.name)

    def manifest(self) -> dict[str, Any]:
        """Return the record of its analysis."""
        return read_manifest(self.folder, self.recording.name)


def process(entry: Entry, settings: Settings) -> Entry:
    """Analyse one recording unless it is up to date; any error stays with that recording."""
    from threadpoolctl import threadpool_limits

    name = entry.recording.name
    try:
        mark = fingerprint([x.recording for x in (entry, entry.rest) if x], settings)
        manifest = entry.manifest()
        if manifest.get("fingerprint") == mark and all(
            (entry.folder / x).is_file() and hash_file(entry.folder / x) == known
            for x, known in manifest["hashes"].items()
        ):
            return replace(entry, status="reused")
        clear_leftovers(entry.folder, name)
        # One thread, so that sums are taken in the same order wherever this runs.
        with _ONE_AT_A_TIME, threadpool_limits(1), mne.use_log_level("error"):
            with warnings.catch_warnings(record=True) as caught:  # they are kept in the manifest
                warnings.simplefilter("always", RuntimeWarning)
                analysis = _analyze(entry, settings)
                said = [str(x.message) for x in caught if x.category is RuntimeWarning]
                analysis.warnings = list(dict.fromkeys(said + analysis.warnings))
                write_analysis(analysis, entry.folder, True, name, mark)
    except Exception as error:
        return replace(entry, status="failed", error=str(error) or type(error).__name__)
    return replace(entry, status="computed")


def _analyze(entry: Entry, settings: Settings) -> Any:
    inst, rest, notes = entry.recording.read(), entry.rest, []
    if is_rest(entry.recording, settings) and isinstance(inst, mne.io.BaseRaw):
        if len(Contents.read(inst, prepared_info(inst)).artifacts) < MIN_PULSES:
            return run_analysis(inst, settings, rest=True)
    lrtc = None
    if rest is not None and "lrtc" not in settings["general"]["skip"]:
        if rest.status == "failed" or rest.manifest()["kind"] != "rest":
            notes = [
                f"The resting recording {rest.recording.name} was not used. "
                f"{rest.error or 'It holds pulses.'}"
            ]
        else:
            lrtc, notes = read_result(rest.path("lrtc.h5")), rest.manifest()["warnings"]
    analysis = run_analysis(inst, settings, rest=lrtc, strict=False)
    analysis.warnings += notes
    return analysis
