"""The search for pulse artifacts in a recording that is read in pieces."""

from typing import NamedTuple

import mne
import numpy as np

from .._core.continuous import Span, chunks, read_padded, unbroken_spans
from .._core.log import progress
from .._core.types import Array

_THRESHOLD = 12.0  # SDs of the step from one sample to the next
_BURST_GAP = 0.06  # seconds; muscle responses fall within the burst of their pulse


class _Burst(NamedTuple):
    onsets: list[int]
    size: float


def scan_pulses(raw: mne.io.BaseRaw, rows: Array) -> Array:
    """Return the first sample of each pulse, counted from the start of the data."""
    noise = _step_noise(raw, rows)
    rows, noise = rows[np.isfinite(noise)], noise[np.isfinite(noise)]
    if not len(rows):
        return np.zeros(0, dtype=int)
    # A pulse reaches every lead; a MEP or a loose electrode reaches few.
    n_needed = len(rows) // 2 + 1 if len(rows) < 8 else max(3, len(rows) // 4)
    sfreq, bursts = raw.info["sfreq"], []
    for span in unbroken_spans(raw):
        jumps = _jumps(raw, rows, span, _THRESHOLD * noise, n_needed)
        for group in np.split(jumps, np.flatnonzero(np.diff(jumps) > _BURST_GAP * sfreq) + 1):
            if len(group):
                start = group[0] - 1 - round(0.002 * sfreq)
                data = read_padded(raw, rows, (start, group[-1] + round(0.04 * sfreq)), span)
                scaled = np.nan_to_num(data / noise[:, np.newaxis])
                onsets, size = _split(scaled, group - start, sfreq, n_needed)
                before = read_padded(raw, rows, (start - round(0.1 * sfreq) - 1, start), span)
                steps = np.nan_to_num(np.abs(np.diff(before)) / noise[:, np.newaxis])
                unrest = np.quantile(np.sort(steps, axis=0)[-n_needed], 0.8)
                if onsets and size > 8 * unrest:  # a clenched jaw is loud, but not sudden
                    bursts.append(_Burst([start + onset for onset in onsets], size))
    return np.array([onset for b in _drop_minor(bursts, sfreq) for onset in b.onsets], int)


def _step_noise(raw: mne.io.BaseRaw, rows: Array) -> Array:
    """Return each channel's usual step; NaN for channels that never move."""
    length = min(raw.n_times, round(raw.info["sfreq"]))
    starts = np.unique(np.linspace(0, raw.n_times - length, 9).astype(int))
    levels, peaks = [], []
    for start in starts:
        steps = np.nan_to_num(np.abs(np.diff(raw.get_data(rows, start, start + length))))
        levels.append(np.quantile(steps, 0.8, axis=1) / 1.28)
        peaks.append(steps.max(axis=1))
    noise = np.quantile(levels, 0.6, axis=0)
    if noise.any():
        return np.where(noise > 0, noise, np.nan)
    return np.full(len(rows), max(1e-4 * np.max(peaks), 1e-7))  # data without noise


def _jumps(raw: mne.io.BaseRaw, rows: Array, span: Span, limits: Array, n_needed: int) -> Array:
    found = []
    for start, stop in progress(chunks(span, len(rows)), "Finding pulses"):
        data = read_padded(raw, rows, (start - 1, stop), span)
        count = np.zeros(stop - start, dtype=np.int16)
        for row, limit in zip(data, limits):
            count += np.abs(row[1:] - row[:-1]) > limit
        found.append(start + np.flatnonzero(count >= n_needed))
    return np.concatenate(found)


def _split(data: Array, jumps: Array, sfreq: float, n_needed: int) -> tuple[list[int], float]:
    """Tell the pulses in a burst of jumps from their ringing and from muscle responses."""
    width, n_quiet = max(2, round(0.001 * sfreq)), max(1, int(0.0006 * sfreq))
    strength = np.sort(np.abs(data[:, jumps] - data[:, jumps - 1]), axis=0)[-n_needed]
    size = strength[jumps <= jumps[0] + 0.012 * sfreq].max()
    first = int(np.argmax(strength >= 0.08 * size))
    onsets = [int(jumps[first])]
    rest = data[:, onsets[0] - 1, np.newaxis]
    template = data[:, onsets[0] : onsets[0] + width] - rest
    height = np.linalg.norm(template, axis=0).max()
    late = np.median(data[:, onsets[0] :][:, round(0.02 * sfreq) : round(0.04 * sfreq)], axis=1)
    peak = np.abs(data[:, onsets[0] :][:, : round(0.02 * sfreq) + 1] - rest).max(axis=1)
    strong = np.argsort(peak)[len(peak) // 2 :]
    if np.median(np.abs(late - rest[:, 0])[strong] / np.maximum(peak[strong], 1e-9)) > 0.7:
        return [], 0.0  # a step that stays is a join or a DC correction
    for at, jump in zip(jumps[first:].tolist(), strength[first:]):
        if at - onsets[-1] < max(2, 0.00095 * sfreq) or jump < 0.15 * strength[first]:
            continue
        wave = data[:, at : at + width] - data[:, at - 1, np.newaxis]
        own, match = np.linalg.norm(wave, axis=0).max(), np.vdot(wave, template)
        alike = match > 0.8 * np.linalg.norm(wave) * np.linalg.norm(template)
        recent = at - onsets[-1] < 0.008 * sfreq
        before = data[:, at - n_quiet : at] - (rest if recent else data[:, [at - 1]])
        quiet = np.linalg.norm(before, axis=0).max() < 0.3 * own
        if alike and quiet and own > 0.25 * height:
            onsets.append(at)
    return onsets, float(size)


def _drop_minor(bursts: list[_Burst], sfreq: float) -> list[_Burst]:
    """Drop spikes far smaller than the pulses, such as the stimulator's recharge."""
    if not bursts:
        return bursts
    sizes = np.array([burst.size for burst in bursts])
    times = np.array([burst.onsets[0] for burst in bursts]) / sfreq
    minor = sizes < 0.04 * np.sort(sizes)[-min(3, 1 + len(sizes) // 6)]
    delays, drops = np.diff(times, prepend=-np.inf), np.r_[1, sizes[:-1] / sizes[1:]]
    echo = (delays < 1.5) & (drops > 4)
    if echo.sum() >= max(3, len(sizes) / 3):  # smaller, and at one delay after each pulse
        minor |= echo & (np.abs(delays - np.median(delays[echo])) < 0.02)
    return [burst for burst, drop in zip(bursts, minor) if not drop]
