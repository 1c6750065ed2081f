"""Events on trigger channels, whose bits need not all switch on the same sample."""

import mne
import numpy as np

from .._core.continuous import chunks
from .._core.types import Array
from .._core.windows import runs

_SETTLING = 0.001  # seconds within which the lines of a port settle
_NEW_EPOCH = 2**16  # BioSemi's flag after a pause; the bits below it are the trigger's


def read_triggers(raw: mne.io.BaseRaw, traces: Array | None = None) -> dict[str, Array]:
    """Return the trace of each stim channel."""
    rows = np.flatnonzero(np.array(raw.get_channel_types()) == "stim")
    if not len(rows):
        return {}
    if traces is None:
        pieces = chunks((0, raw.n_times), len(raw.ch_names))
        traces = np.hstack([raw.get_data(rows, *piece) for piece in pieces])
    return {raw.ch_names[row]: np.nan_to_num(trace) for row, trace in zip(rows, traces)}


def find_pauses(name: str, trace: Array) -> list[int]:
    """Return the first sample after each pause that a BioSemi status channel flags."""
    if name.lower() != "status":
        return []
    return [start for start, _ in runs(trace.astype(np.int64) & _NEW_EPOCH > 0) if start]


def trigger_onsets(name: str, trace: Array, sfreq: float) -> dict[str, Array]:
    """Return the samples of each code of a digital channel, or the pulses of an analog one."""
    if np.count_nonzero(np.diff(trace)) < 0.05 * len(trace) and (trace == np.round(trace)).all():
        codes = trace.astype(np.int64)
        events = _decode(codes % _NEW_EPOCH if name.lower() == "status" else codes, sfreq)
        return {f"{name}/{c}": events[events[:, 1] == c, 0] for c in np.unique(events[:, 1])}
    size = np.abs(trace - np.median(trace))
    if size.max() <= 30 * np.median(size):  # an analog line that holds only noise
        return {}
    high = np.flatnonzero(size > size.max() / 2)
    return {name: high[np.diff(high, prepend=-9) > 2]}


def _decode(trace: Array, sfreq: float) -> Array:
    """Return (sample, code) of each trigger.

    A value that is held only while the lines settle is no code. Where a second trigger arrives
    during a first, its code is the bits that it adds, and the end of either is no event.
    """
    idle, events = int(np.median(trace)), []
    for low, high in runs(trace != idle):
        starts = np.r_[low, low + 1 + np.flatnonzero(np.diff(trace[low:high]))]
        lengths = np.diff(starts, append=high)
        held = (lengths > max(1, _SETTLING * sfreq)) | (2 * lengths > lengths.max())
        since, previous = low, 0
        for start, length in zip(starts[held].tolist(), lengths[held].tolist()):
            bits = int(trace[start]) ^ idle
            if since and bits & ~previous:  # what is on at the first sample has no onset
                added = bits & ~previous if bits & previous == previous else bits
                events.append((since, added ^ idle))
            since, previous = start + length, bits
    return np.array(events, dtype=np.int64).reshape(-1, 2)
