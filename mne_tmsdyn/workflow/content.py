"""Telling a TMS recording from a resting one."""

import re
from pathlib import Path

import mne
import numpy as np
from scipy import signal

from .._core.filters import bin_means, robust_sd
from .._core.log import listing, warn
from .._core.notes import get_note
from .._core.picks import good_channels
from .._core.types import Array
from .._core.windows import runs
from ..stimuli._markers import list_markers
from ..stimuli._pulses import detect_pulses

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
    sample, sfreq = _middle(raw, info), info["sfreq"]
    n_holds = _count_holds(sample, sfreq)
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
        "repeated large transients, as pulses leave after filtering": _has_echoes(sample, sfreq),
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


def _middle(raw: mne.io.BaseRaw, info: mne.Info) -> Array:
    """Return the middle 90 s of up to 16 channels spread over the cap."""
    rows, reach = good_channels(info, ("eeg", "csd")), round(45 * info["sfreq"])
    span = max(0, raw.n_times // 2 - reach), min(raw.n_times // 2 + reach, raw.n_times)
    return np.nan_to_num(raw.get_data(rows[:: -(-len(rows) // 16)], *span))


def _count_holds(data: Array, sfreq: float) -> int:
    """Count the spans of 2 to 50 ms in which all channels are straight."""
    bends = np.abs(np.diff(data, 2)).max(axis=0)
    lengths = np.array([b - a for a, b in runs(bends < 1e-3 * np.median(bends))])
    shortest = max(1 if len(data) >= 4 else 4, 0.002 * sfreq - 2)
    return int(np.sum((lengths >= shortest) & (lengths <= 0.05 * sfreq)))


def _has_echoes(data: Array, sfreq: float) -> bool:
    """Tell whether several sharp transients on many channels have the same shape."""
    width = max(1, int(sfreq // 200))
    bends, reach = np.diff(bin_means(data, width), 2), round(0.04 * sfreq / width)
    spread = robust_sd(bends)
    if not spread.any():
        return False
    bends = bends[spread > 0] / spread[spread > 0, np.newaxis]
    sizes = np.quantile(np.abs(bends), 0.75, axis=0)[reach:-reach]
    peaks = signal.find_peaks(sizes, height=8, distance=10 * reach)[0]
    if len(peaks) < _MIN_MARKERS:
        return False
    shapes = [bends[:, peak : peak + 2 * reach].ravel() for peak in peaks]
    alike = np.abs(np.corrcoef(shapes)) > 0.9
    return bool(alike.sum(axis=1).max() >= max(3, len(peaks) / 5))
