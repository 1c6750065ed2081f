"""Facts that travel with an MNE object, the repaired spans above all.

They are one line of JSON in ``info["description"]``, the only free field that survives
epoching, averaging and saving.
"""

import json
from typing import Any

import mne
import numpy as np

from .log import warn
from .types import Inst, Window
from .windows import merge_spans, window_label

REPAIRED = "TMS_repaired"
_PREFIX = "mne-tmsdyn: "


def get_note(info: mne.Info, key: str, default: Any = None) -> Any:
    """Return one stored fact."""
    return _split(info)[1].get(key, default)


def set_note(info: mne.Info, key: str, value: Any) -> None:
    """Store one fact, keeping the user's own description."""
    lines, notes = _split(info)
    info["description"] = "\n".join([*lines, _PREFIX + json.dumps({**notes, key: value})])


def note_repaired(info: mne.Info, spans: list[Window]) -> None:
    """Add spans, in seconds from the pulse, to those already stored."""
    spans = [(round(float(a), 7), round(float(b), 7)) for a, b in spans]
    set_note(info, "repaired", merge_spans([*get_note(info, "repaired", []), *spans]))


def get_repaired_spans(inst: Inst) -> list[Window]:
    """Return the spans whose samples were filled in, not measured.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked | AverageTFR
        Data that went through ``interpolate_pulse`` or ``clean_tms``.

    Returns
    -------
    spans : list of tuple
        First and last filled time of each span, on the axis of ``inst.times``.
    """
    if isinstance(inst, mne.io.BaseRaw):
        marks = inst.annotations[inst.annotations.description == REPAIRED]
        onsets = marks.onset - inst.first_time
        return list(zip(onsets.tolist(), (onsets + marks.duration).tolist()))
    return [(start, stop) for start, stop in get_note(inst.info, "repaired", [])]


def warn_repaired(spans: list[Window], window: Window) -> None:
    """Warn if over a tenth of a window was filled in."""
    filled = sum(np.clip(b, *window) - np.clip(a, *window) for a, b in spans)
    if (share := filled / (window[1] - window[0])) > 0.1001:
        warn(
            f"{share:.0%} of the window {window_label(window)} is a repaired span, which "
            "holds no measured data. Move the window clear of it."
        )


def replace_info(info: mne.Info, **fields: Any) -> mne.Info:
    """Copy an Info with other values in fields that MNE locks, such as ``sfreq``."""
    return mne.Info.from_json_dict({**info.to_json_dict(), **fields})


def _split(info: mne.Info) -> tuple[list[str], dict[str, Any]]:
    lines = (info["description"] or "").splitlines()
    ours = [line for line in lines if line.startswith(_PREFIX)]
    notes = json.loads(ours[0][len(_PREFIX) :]) if ours else {}
    return [line for line in lines if line not in ours], notes
