"""One pass over a recording, for its pulse artifacts, its steps and its gaps."""

from typing import NamedTuple

import mne
import numpy as np

from .._core.continuous import Span, chunks, read_padded, unbroken_spans
from .._core.parallel import core_map
from .._core.types import Array
from .._core.windows import merge_spans, runs
from ._burst import is_sharp, moves_level, split_burst, step_length

_THRESHOLD = 12.0  # SDs of the step from one sample to the next
_FAINT = 5.0  # the same, where a marker says that there is a pulse
_BURST_GAP = 0.06  # seconds; muscle responses fall within the burst of their pulse
_SUDDEN = 8.0  # times the steps just before; a clenched jaw is loud, but not sudden
_ROWS_AT_ONCE = 8  # so that their steps stay in the processor's cache
_MINOR = 0.04  # share of the largest pulses below which a spike is taken for none


class _Burst(NamedTuple):
    onsets: list[int]
    size: float


class Scan(NamedTuple):
    """What a recording holds, in samples from the start of the data."""

    pulses: Array
    steps: list[Span]  # over which the level jumps for good
    gaps: list[Span]  # of NaN on many channels
    triggers: Array  # (stim channels, times)


class Scanner:
    """Finds sudden jumps that many channels share, in units of each channel's usual step."""

    def __init__(self, raw: mne.io.BaseRaw, rows: Array, is_eeg: bool = True) -> None:
        noise = _step_noise(raw, rows)
        self.raw, self.sfreq = raw, raw.info["sfreq"]
        self.rows, self.noise = rows[np.isfinite(noise)], noise[np.isfinite(noise), np.newaxis]
        # A pulse reaches every lead; a loose electrode reaches few. Among a few muscles, an
        # MEP can reach them all, so there the shape has to decide.
        n_rows = len(self.rows)
        self.n_needed = n_rows // 2 + 1 if n_rows < 8 else max(3, n_rows // 4)
        self.has_meps = not is_eeg or n_rows < 8

    def scan(self) -> Scan:
        """Read the whole recording once."""
        stim = np.flatnonzero(np.array(self.raw.get_channel_types()) == "stim")
        triggers = np.zeros((len(stim), self.raw.n_times))
        bursts, steps, gaps = [], [], []
        for span in unbroken_spans(self.raw):
            jumps, missing = self._jumps(span, stim, triggers)
            gaps += missing
            for group in np.split(jumps, np.flatnonzero(np.diff(jumps) > self._n(_BURST_GAP)) + 1):
                if not len(group):
                    continue
                start, n_before = int(group[0]) - 1 - self._n(0.002), self._n(0.1) + 1
                data = self._read((start - n_before, group[-1] + self._n(0.04) + 2), span)
                before, data = data[:, :n_before], data[:, n_before:]
                onsets, size = split_burst(data, group - start, self.sfreq, self.n_needed)
                if size <= _SUDDEN * np.quantile(self._shared_steps(before), 0.8):
                    continue
                if length := step_length(data, onsets[0], self.sfreq):
                    if moves_level(before, data[:, onsets[0] :], self.sfreq):
                        steps.append((start + onsets[0], start + onsets[0] + length - 1))
                    continue
                if self.has_meps:
                    onsets = self._among_muscles(data, onsets)

                if onsets:
                    bursts.append(_Burst([start + onset for onset in onsets], size))
        pulses = [onset for burst in _drop_minor(bursts, self.sfreq) for onset in burst.onsets]
        return Scan(np.array(pulses, int), steps, merge_spans(gaps), triggers)

    def find_faint(self, sample: int, reach: float) -> int | None:
        """Return the start of an artifact near a marker, though too small to be found alone."""
        start, n = sample - self._n(reach) - 1, 2 * self._n(reach) + 2
        if not len(self.rows) or not 0 <= sample < self.raw.n_times:
            return None
        data = self._read((start, start + n + self._n(0.02)), (0, self.raw.n_times))
        sizes = self._shared_steps(data[:, :n])
        if sizes.max() < max(_FAINT, 4 * np.median(sizes)):
            return None
        at = int(np.argmax(sizes >= max(_FAINT, 0.3 * sizes.max()))) + 1
        return None if self.has_meps and not is_sharp(data, at, self.sfreq) else start + at

    def _among_muscles(self, data: Array, onsets: list[int]) -> list[int]:
        """Drop onsets that are MEPs, and add later pulses that a ringing channel hides."""
        onsets = [at for at in onsets if is_sharp(data, at, self.sfreq)]
        if len(onsets) != 1 or len(data) == 1:
            return onsets
        later = []
        for row in data[:, np.newaxis]:
            jumps = np.flatnonzero(np.abs(np.diff(row[0])) > _THRESHOLD) + 1
            jumps = jumps[(jumps >= onsets[0] - 1) & (jumps < row.size - self._n(0.03))]
            own = split_burst(row, jumps, self.sfreq, 1)[0] if len(jumps) else [0]
            if abs(own[0] - onsets[0]) <= self._n(0.0006) and len(own) > 1:
                shared = self._shared_steps(data[:, own[1] - 1 : own[1] + self._n(0.001) + 1]).max()
                if is_sharp(row, own[1], self.sfreq) and shared > _THRESHOLD:
                    later.append(own[1] - own[0])
        return (
            onsets + [onsets[0] + int(np.median(later))] if 2 * len(later) >= len(data) else onsets
        )

    def _n(self, seconds: float) -> int:
        return round(seconds * self.sfreq)

    def _read(self, span: Span, limits: Span) -> Array:
        data = read_padded(self.raw, self.rows, span, limits) / self.noise
        return np.nan_to_num(data - data[:, :1], posinf=0, neginf=0)

    def _shared_steps(self, data: Array) -> Array:
        return np.sort(np.abs(np.diff(data)), axis=0)[-self.n_needed]

    def _jumps(self, span: Span, stim: Array, triggers: Array) -> tuple[Array, list[Span]]:
        """Return the samples that jump and the spans of NaN, and fill in the triggers."""
        rows = np.r_[self.rows, stim]

        def search(chunk: Span) -> tuple[Array, list[Span]]:
            start, stop = chunk
            data = read_padded(self.raw, rows, (start - 1, stop), span)
            triggers[:, start:stop] = data[len(self.rows) :, 1:]
            count, missing = np.zeros((2, stop - start), dtype=np.int16)
            for k in range(0, len(self.rows), _ROWS_AT_ONCE):
                limits = _THRESHOLD * self.noise[k : k + _ROWS_AT_ONCE]
                part = data[k : k + len(limits)]
                with np.errstate(invalid="ignore"):
                    steps = np.diff(part)
                    count += (np.abs(steps, out=steps) > limits).sum(axis=0, dtype=np.int16)
                if not np.isfinite(steps.max()):
                    missing += (~np.isfinite(part[:, 1:])).sum(axis=0, dtype=np.int16)
            gaps = [(start + a, start + b) for a, b in runs(missing >= self.n_needed)]
            return start + np.flatnonzero(count >= self.n_needed), gaps

        found = list(
            core_map(search, chunks(span, len(rows)) if len(rows) else [], "Finding pulses")
        )
        jumps = np.concatenate([np.zeros(0, int), *(own for own, _ in found)])
        return jumps, [gap for _, own in found for gap in own]


def _step_noise(raw: mne.io.BaseRaw, rows: Array) -> Array:
    """Return each channel's usual step; NaN for channels that never move."""
    length = min(raw.n_times, round(raw.info["sfreq"]))
    starts = np.unique(np.linspace(0, raw.n_times - length, 9).astype(int))
    levels, peaks = [], []
    for start in starts:
        data = np.nan_to_num(raw.get_data(rows, start, start + length), posinf=0, neginf=0)
        steps = np.abs(np.diff(data, prepend=data[:, :1]))
        levels.append(np.quantile(steps, 0.8, axis=1) / 1.28)
        peaks.append(steps.max(axis=1))
    noise = np.quantile(levels, 0.6, axis=0)
    if noise.any():
        return np.where(noise > 0, noise, np.nan)
    return np.full(len(rows), max(1e-4 * np.max(peaks), 1e-7))  # data without noise


def _drop_minor(bursts: list[_Burst], sfreq: float) -> list[_Burst]:
    """Drop spikes far smaller than the pulses, such as the stimulator's recharge."""
    if not bursts:
        return bursts
    sizes = np.array([burst.size for burst in bursts])
    times = np.array([burst.onsets[0] for burst in bursts]) / sfreq
    minor = sizes < _MINOR * np.sort(sizes)[-min(3, 1 + len(sizes) // 6)]
    delays, drops = np.diff(times, prepend=-np.inf), np.r_[1, sizes[:-1] / sizes[1:]]
    echo = (delays < 1.5) & (drops > 4)
    if echo.sum() >= max(3, len(sizes) / 3):  # smaller, and at one delay after each pulse
        minor |= echo & (np.abs(delays - np.median(delays[echo])) < 0.02)
    return [burst for burst, drop in zip(bursts, minor) if not drop]
