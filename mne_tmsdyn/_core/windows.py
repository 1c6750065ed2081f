"""From seconds to samples, without floating-point luck."""

import math
from typing import Any

import numpy as np

from .types import Array, Window

# A time this close to a sample, in samples, is that sample. FIF stores times and rates in
# single precision, so the margin is far above double-precision rounding.
_TOLERANCE = 5e-3


def sample_from(time: float, sfreq: float) -> int:
    """Return the first sample at or after a time."""
    return math.ceil(time * sfreq - _TOLERANCE)


def sample_until(time: float, sfreq: float) -> int:
    """Return the last sample at or before a time."""
    return math.floor(time * sfreq + _TOLERANCE)


def check_window(window: Any, name: str = "window") -> Window:
    """Return an increasing pair of finite floats."""
    try:
        start, stop = (float(edge) for edge in window)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a pair (start, stop), got {window!r}.") from None
    if not -np.inf < start < stop < np.inf:
        raise ValueError(f"{name} must start before it stops, got ({start:g}, {stop:g}).")
    return start, stop


def window_slice(
    times: Array, sfreq: float, window: Any, name: str = "window", remedy: str = ""
) -> slice:
    """Return the samples of a half-open window, which must lie inside the data."""
    start, stop = check_window(window, name)
    first, last = (sample_from(edge - times[0], sfreq) for edge in (start, stop))
    if first < 0 or last > len(times):
        raise ValueError(_outside(times, start, stop, name, remedy))
    if last == first:
        raise ValueError(f"{name} ({start:g}, {stop:g}) s holds no sample at {sfreq:g} Hz.")
    return slice(first, last)


def closed_slice(times: Array, sfreq: float, tmin: float, tmax: float) -> slice:
    """Return the samples from ``tmin`` to ``tmax``, both rounded and included."""
    first, last = closed_offsets(tmin, tmax, sfreq)
    zero = zero_index(times, sfreq)
    if zero + first < 0 or zero + last >= len(times):
        raise ValueError(_outside(times, tmin, tmax, "tmin to tmax", ""))
    return slice(zero + first, zero + last + 1)


def closed_offsets(tmin: float, tmax: float, sfreq: float) -> tuple[int, int]:
    """Round both ends to samples; an end halfway between two takes the outer one."""
    if not tmin <= tmax:
        raise ValueError(f"tmin ({tmin:g} s) must not be later than tmax ({tmax:g} s).")
    return sample_from(tmin - 0.5 / sfreq, sfreq), sample_until(tmax + 0.5 / sfreq, sfreq)


def zero_index(times: Array, sfreq: float) -> int:
    """Return the index that time zero has, or would have."""
    return round(-float(times[0]) * sfreq)


def runs(mask: Array) -> list[tuple[int, int]]:
    """Return the half-open spans in which a boolean vector is true."""
    edges = np.flatnonzero(np.diff(mask.astype(np.int8), prepend=0, append=0))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist()))


def merge_spans(spans: Any, gap: float = 0) -> list[tuple[Any, Any]]:
    """Sort spans and join those that are at most ``gap`` apart."""
    merged: list[tuple[Any, Any]] = []
    for start, stop in sorted(map(tuple, spans)):
        if merged and start <= merged[-1][1] + gap:
            merged[-1] = (merged[-1][0], max(stop, merged[-1][1]))
        else:
            merged.append((start, stop))
    return merged


def window_label(window: Window) -> str:
    """Write a window in milliseconds."""
    return f"{window[0] * 1e3:g} to {window[1] * 1e3:g} ms"


def _outside(times: Array, start: float, stop: float, name: str, remedy: str) -> str:
    if max(abs(start), abs(stop)) >= 5 * max(abs(times[0]), abs(times[-1]), 1.0):
        remedy = f"Times are in seconds: did you mean ({start / 1e3:g}, {stop / 1e3:g})?"
    return (
        f"{name} ({start:g}, {stop:g}) s is outside the data, which span {times[0]:g} to "
        f"{times[-1]:g} s. {remedy or 'Choose times inside the data, or cut longer epochs.'}"
    )
