"""Continuous recordings, read in pieces: joins, BAD spans, flat padding, decimation."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import mne
import numpy as np
from scipy import signal

from .checks import check_finite, check_memory
from .log import progress
from .picks import pick_channels
from .signals import read_signals
from .space import Space
from .types import Array, Inst, Picks
from .windows import merge_spans, runs

Span = tuple[int, int]
_JOINS = ("edge", "bad boundary", "boundary", "new segment", "dc correction")
#: How the annotations begin that break a recording, in lower case.
BREAKS = ("bad", *_JOINS)
_CHUNK_VALUES = 2**20
_MIN_FLAT = 0.2  # seconds for which all channels must stand still to count as padding
_HALF_TAPS = 10  # of the anti-alias filter, in output samples
_BLOCK = 16  # output samples of one matrix product
_WINDOW = ("kaiser", 8.0)


def annotated_spans(raw: mne.io.BaseRaw, prefixes: tuple[str, ...]) -> list[Span]:
    """Return the samples of the annotations that start with one of some lower-case words."""
    marks, sfreq = raw.annotations, raw.info["sfreq"]
    onsets = marks.onset - raw.first_time
    return [
        (_next_sample(onset * sfreq), _next_sample((onset + duration) * sfreq))
        for onset, duration, text in zip(onsets, marks.duration, marks.description)
        if text.lower().startswith(prefixes)
    ]


def _next_sample(position: float) -> int:
    """Round a position; EEGLAB puts a join half a sample before the first one after it."""
    return math.floor(position + 0.7)


def unbroken_spans(raw: mne.io.BaseRaw, *, skip_bad: bool = False) -> list[Span]:
    """Return the stretches between joins, and with ``skip_bad`` between BAD spans too."""
    joins = annotated_spans(raw, _JOINS)
    gaps = annotated_spans(raw, ("bad",) if skip_bad else ("bad_acq_skip",))
    return _complement([(start, start) for start, _ in joins] + gaps, raw.n_times)


def _complement(gaps: list[Span], length: int) -> list[Span]:
    edges = np.clip([0, *np.ravel(merge_spans(gaps)), length], 0, length).astype(int).tolist()
    return [(start, stop) for start, stop in zip(edges[::2], edges[1::2]) if stop > start]


def chunks(span: Span, n_channels: int, multiple: int = 1) -> list[Span]:
    """Cut a span into pieces that are cheap to hold."""
    step = max(1, _CHUNK_VALUES // n_channels // multiple) * multiple
    return [(start, min(start + step, span[1])) for start in range(*span, step)]


def read_padded(raw: mne.io.BaseRaw, rows: Array, span: Span, limits: Span) -> Array:
    """Read a span; what lies beyond the limits is the nearest sample, repeated."""
    start, stop = max(span[0], limits[0]), min(span[1], limits[1])
    data = raw.get_data(rows, start, stop)
    if (start, stop) == span:
        return data
    return np.pad(data, ((0, 0), (start - span[0], span[1] - stop)), mode="edge")


def rate_ratio(old: float, new: float) -> tuple[int, int]:
    """Return the factors (up, down) that lead from one sampling rate to another."""
    ratio = Fraction(new / old).limit_denominator(5000)
    return ratio.numerator, ratio.denominator


def resample(data: Array, up: int, down: int) -> Array:
    """Resample along the last axis; the first sample keeps its time."""
    if up == down:
        return data
    level = data.mean(axis=-1, keepdims=True)  # an offset would turn into ripple
    return level + signal.resample_poly(data - level, up, down, -1, _WINDOW, "edge")


@dataclass(eq=False)
class Stretches:
    """The usable stretches of a recording, each of shape (rows, times)."""

    data: list[Array]
    starts: list[float]
    sfreq: float
    space: Space

    @property
    def duration(self) -> float:
        """The usable seconds."""
        return sum(part.shape[1] for part in self.data) / self.sfreq


def read_stretches(
    inst: Inst, picks: Picks, min_sfreq: float | None = None, *, allow_nan: bool = False
) -> Stretches:
    """Read what lies outside BAD spans, joins and flat padding; each epoch is a stretch.

    With ``min_sfreq``, Raw is decimated while it is read, to no less than that rate.
    """
    if isinstance(inst, mne.io.BaseRaw):
        rows, sfreq = pick_channels(inst.info, picks), inst.info["sfreq"]
        factor = max(1, int(sfreq // (min_sfreq or sfreq)))
        n_bytes = 8.0 * len(rows) * inst.n_times / factor
        check_memory(1.5 * n_bytes, "The recording", "Pick fewer channels, or crop it.")
        spans = unbroken_spans(inst, skip_bad=True)
        parts = [part for span in spans for part in _read_span(inst, rows, span, factor)]
        space, sfreq = Space.from_info(inst.info, rows), sfreq / factor
    else:
        signals = read_signals(inst, picks)
        space, sfreq = signals.space, signals.sfreq
        parts = [
            (start / sfreq, trial[:, start:stop])
            for trial in signals.array()
            for start, stop in _moving(_still(trial), sfreq, 1)
        ]
    if not parts:
        raise ValueError(
            "No data are left outside BAD annotations and flat stretches. Check the "
            "annotations, and that the channels are not flat."
        )
    if not allow_nan:
        for _, part in parts:
            check_finite(part, space.names)
    return Stretches([part for _, part in parts], [start for start, _ in parts], sfreq, space)


def stretches_to_raw(stretches: Stretches, info: mne.Info | None = None) -> mne.io.BaseRaw:
    """Put stretches back at their times, with BAD annotations over the gaps and joins."""
    sfreq, spans = stretches.sfreq, [(0, 0)]
    for start, part in zip(stretches.starts, stretches.data):
        first = max(round(start * sfreq), spans[-1][1])
        spans.append((first, first + part.shape[1]))
    data = np.zeros((len(stretches.data[0]), spans[-1][1]))
    for (start, stop), part in zip(spans[1:], stretches.data):
        data[:, start:stop] = part
    raw = mne.io.RawArray(data, info or stretches.space.make_info(sfreq), verbose="error")
    for (_, start), (stop, _) in zip(spans, spans[1:]):
        if stop:
            label = "BAD_ACQ_SKIP" if stop > start else "EDGE boundary"
            raw.annotations.append(start / sfreq, (stop - start) / sfreq, label)
    return raw


def _read_span(
    raw: mne.io.BaseRaw, rows: Array, span: Span, factor: int
) -> Iterator[tuple[float, Array]]:
    sfreq, margin = raw.info["sfreq"], margin_for(factor)
    out = np.empty((len(rows), -(-(span[1] - span[0]) // factor)))
    still = np.zeros(span[1] - span[0], dtype=bool)
    for start, stop in progress(chunks(span, len(rows), factor), "Reading"):
        n_out, at = -(-(stop - start) // factor), start - span[0]
        wanted = (start - margin - 1, start + n_out * factor + margin)
        data = read_padded(raw, rows, wanted, span)
        still[at : stop - span[0]] = _still(data[:, margin : margin + 1 + stop - start])[1:]
        out[:, at // factor : at // factor + n_out] = decimate(data[:, 1:], factor)
    still[0] = False
    for start, stop in _moving(still, sfreq, factor):
        yield (span[0] + start * factor) / sfreq, out[:, start:stop]


def _still(data: Array) -> Array:
    """Mark the samples at which no channel differs from the sample before."""
    suspects = np.arange(1, data.shape[1])
    for row in data:
        if not len(suspects := suspects[~(np.abs(row[suspects] - row[suspects - 1]) > 0)]):
            break
    still = np.zeros(data.shape[1], dtype=bool)
    still[suspects] = True
    return still


def _moving(still: Array, sfreq: float, factor: int) -> list[Span]:
    """Return the decimated spans that neither padding nor its filtered edges reach."""
    reach = _HALF_TAPS if factor > 1 else 0
    gaps = [
        ((start - 1) // factor - reach, -(-stop // factor) + reach)
        for start, stop in runs(still)
        if stop - start >= max(_MIN_FLAT * sfreq, 10)
    ]
    return _complement(gaps, -(-len(still) // factor))


def margin_for(factor: int) -> int:
    """Return the samples that :func:`decimate` needs on either side."""
    return _HALF_TAPS * factor if factor > 1 else 0


def decimate(data: Array, factor: int) -> Array:
    """Filter and decimate, dropping the margins.

    As matrix products this is several times faster than ``resample_poly``.
    """
    if factor == 1:
        return data
    n_out, weights = data.shape[1] // factor - 2 * _HALF_TAPS, _decimator(factor)
    out = np.empty((len(data), n_out))
    for start in range(0, n_out, _BLOCK):
        n = min(_BLOCK, n_out - start)
        length = (n + 2 * _HALF_TAPS) * factor
        part = data[:, start * factor : start * factor + length]
        np.matmul(part, weights[:length, :n], out=out[:, start : start + n])
    return out


@cache
def _decimator(factor: int) -> Array:
    """Return the matrix (input, output) of the anti-alias filter, for one block of samples."""
    taps = signal.firwin(2 * _HALF_TAPS * factor + 1, 1 / factor, window=_WINDOW)[:-1]
    weights = np.zeros(((_BLOCK + 2 * _HALF_TAPS) * factor, _BLOCK))
    for k in range(_BLOCK):
        weights[k * factor : k * factor + len(taps), k] = taps / taps.sum()
    return weights
