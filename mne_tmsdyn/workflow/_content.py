"""Telling a TMS recording from a resting one."""

import re
from pathlib import Path

import mne
import numpy as np

from .._core.log import listing, warn
from .._core.notes import get_note
from .._core.picks import good_channels
from .._core.types import Array
from .._core.windows import runs
from ..preprocessing.markers import list_markers
from ..preprocessing.pulses import detect_pulses

MIN_PULSES = 3  # fewer spikes than this are taken for accidents
_MIN_MARKERS = 5


def find_artifacts(raw: mne.io.BaseRaw, info: mne.Info) -> Array:
    """Return the pulse artifacts, judged on the channels that ``info`` types as EEG."""
    with mne.use_log_level("warning"):
        return detect_pulses(raw, good_channels(info).tolist() or None)


def is_resting(raw: mne.io.BaseRaw, info: mne.Info, found: Array) -> bool:
    """Tell whether a recording is at rest; if TMS cannot be ruled out, refuse to guess."""
    if len(found) >= MIN_PULSES or get_note(info, "repaired"):
        return False
    repeated = {k: v for k, v in list_markers(raw).items() if len(v) >= _MIN_MARKERS}
    n_holds = _count_holds(raw, info)
    triggers = [name for name, kind in zip(raw.ch_names, raw.get_channel_types()) if kind == "stim"]
    if repeated and (
        n_holds >= MIN_PULSES
        or all(
            re.search("tms|pulse", label, re.IGNORECASE) or label in triggers for label in repeated
        )
    ):
        return False
    name = Path(str(raw.filenames[0] or "")).stem.lower()
    counts = listing([f"{label!r} ({len(samples)})" for label, samples in repeated.items()], 20)
    signs = {
        f"repeated markers, {counts}": bool(repeated),
        f"{n_holds} brief spans in which the signal was held or filled": n_holds >= MIN_PULSES,
        "TMS in its name": "tms" in name and "rest" not in name,
    }
    if present := [sign for sign, there in signs.items() if there]:
        raise ValueError(
            f"Found no pulse artifact, but the recording has {' and '.join(present)}. A "
            "sample-and-hold amplifier records no artifact: name the pulse marker or trigger "
            "channel with events= (--event). If it is a resting recording, say so with "
            "rest=True (--rest)."
        )
    if len(found):
        times = listing([f"{(s - raw.first_samp) / info['sfreq']:.1f}" for s in found[:, 0]])
        warn(f"Taken for a resting recording, although it has spikes at {times} s.")
    return True


def _count_holds(raw: mne.io.BaseRaw, info: mne.Info) -> int:
    """Count spans of 2 to 50 ms, in the middle minute, in which all channels are straight."""
    sfreq, rows = info["sfreq"], good_channels(info)[:8]
    start = max(0, raw.n_times // 2 - round(30 * sfreq))
    data = raw.get_data(rows, start, min(start + round(60 * sfreq), raw.n_times))
    bends = np.nan_to_num(np.abs(np.diff(data, 2))).max(axis=0)
    lengths = np.array([b - a for a, b in runs(bends < 1e-3 * np.median(bends))])
    return int(np.sum((lengths >= max(1, 0.002 * sfreq - 2)) & (lengths <= 0.05 * sfreq)))
