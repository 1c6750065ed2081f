"""Facts that travel with an MNE object, the repaired spans above all.

They are one line of JSON in ``info["description"]``, the only free field that survives
epoching, averaging and saving.
"""

import json
import re
from typing import Any

import mne
import numpy as np

from .log import warn
from .types import Inst, Window
from .windows import merge_spans, window_label

REPAIRED = "TMS_repaired"
PULSE = "TMS_pulse"  # the annotation that keeps time zero, whatever becomes of the description
_WIDEST_CUT = (-0.01, 0.04)  # seconds; the most that an estimated cut covers
_LAPSED = (
    "These data were combined with others, or shifted and cropped, so the record of their filled "
    "spans may be incomplete."
)
_PREFIX = "mne-tmsdyn: "


def get_note(info: mne.Info, key: str, default: Any = None) -> Any:
    """Return one stored fact."""
    return _split(info)[1].get(key, default)


def set_note(info: mne.Info, key: str, value: Any) -> None:
    """Store one fact, keeping the user's own description."""
    lines, notes = _split(info)
    info["description"] = "\n".join([*lines, _PREFIX + json.dumps({**notes, key: value})])


def note_repaired(inst: Inst, spans: list[Window]) -> None:
    """Add spans, in seconds from the pulse, to those already stored.

    For epochs and averages, the time axis and the number of trials are stored too, by which a
    later shift or combination shows.
    """
    spans = [(round(float(a), 7), round(float(b), 7)) for a, b in spans]
    if isinstance(inst, mne.io.BaseRaw):
        set_repaired(inst.info, merge_spans([*get_note(inst.info, "repaired", []), *spans]))
        return
    set_repaired(inst.info, merge_spans([*read_repaired(inst)[0], *spans]))
    count = len(inst.drop_log) if isinstance(inst, mne.BaseEpochs) else inst.nave
    set_note(inst.info, "axis", [*inst.times[[0, -1]].tolist(), inst.info["sfreq"], int(count)])


def set_repaired(info: mne.Info, spans: list[Window]) -> None:
    """Store the spans of a derived object, in place of any that it inherited."""
    set_note(info, "repaired", spans)
    set_note(info, "axis", None)


def own_annotations(raw: mne.io.BaseRaw, name: str) -> list[Window]:
    """Return the spans of one of our annotations, to which an export may add a prefix."""
    marks = raw.annotations
    return [
        (float(onset), float(onset + duration))
        for onset, duration, text in zip(
            marks.onset - raw.first_time, marks.duration, marks.description
        )
        if text.rpartition("/")[2] == name
    ]


def read_repaired(inst: Inst) -> tuple[list[Window], bool]:
    """Return the filled spans on the object's present time axis, and whether they lapsed."""
    if isinstance(inst, mne.io.BaseRaw):
        return own_annotations(inst, REPAIRED), False
    spans = [(start, stop) for start, stop in get_note(inst.info, "repaired", [])]
    combined = get_note(inst.info, "lapsed", False)
    if not spans:
        return spans, combined
    if isinstance(inst, mne.Evoked) and re.search(r"^Grand average| - ", inst.comment or ""):
        combined = True
    if not (axis := get_note(inst.info, "axis")):
        return spans, combined
    first, last, sfreq, count = axis
    combined |= (len(inst.drop_log) if hasattr(inst, "drop_log") else inst.nave) > count
    early, late = inst.times[0] - first, inst.times[-1] - last
    slack = 0.5 / sfreq if sfreq == inst.info["sfreq"] else 1.5 / min(sfreq, inst.info["sfreq"])
    if early > -slack and late < slack:  # as it was, or cropped
        return spans, combined
    if abs(early - late) < slack:
        return [(round(a + early, 7), round(b + early, 7)) for a, b in spans], combined
    return [], True


def get_repaired_spans(inst: Inst) -> list[Window]:
    """Return the spans whose samples were filled in, not measured.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked | AverageTFR
        Data that went through ``interpolate_pulse`` or ``clean_tms``.

    Returns
    -------
    spans : list of tuple
        First and last filled time of each span, on the axis of ``inst.times``. They follow
        ``shift_time``. MNE keeps only the first input's record when it combines objects, so
        for those there is a warning.
    """
    spans, lapsed = read_repaired(inst)
    if lapsed:
        warn(_LAPSED)
    return spans


def warn_repaired(spans: list[Window], window: Window, lapsed: bool = False) -> None:
    """Warn if over a tenth of a window was filled in, or may have been."""

    def share(filled: list[Window]) -> float:
        inside = sum(np.clip(b, *window) - np.clip(a, *window) for a, b in filled)
        return float(inside / (window[1] - window[0]))

    if share(spans) > 0.1001:
        warn(
            f"{share(spans):.0%} of the window {window_label(window)} is a repaired span, which "
            "holds no measured data. Move the window clear of it."
        )
    elif lapsed and share([_WIDEST_CUT]) > 0.1001:
        warn(f"{_LAPSED} Check that the window {window_label(window)} is clear of every cut.")


def replace_info(info: mne.Info, **fields: Any) -> mne.Info:
    """Copy an Info with other values in fields that MNE locks, such as ``sfreq``."""
    return mne.Info.from_json_dict({**info.to_json_dict(), **fields})


def _split(info: mne.Info) -> tuple[list[str], dict[str, Any]]:
    lines = (info["description"] or "").splitlines()
    ours = [line for line in lines if line.startswith(_PREFIX)]
    notes = json.loads(ours[0][len(_PREFIX) :]) if ours else {}
    return [line for line in lines if line not in ours], notes
