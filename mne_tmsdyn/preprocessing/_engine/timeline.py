"""The working copy that every cleaning step acts on, whatever the input was."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import mne
import numpy as np

from ..._core.checks import check_finite, check_memory, volt_scale
from ..._core.continuous import Span, unbroken_spans
from ..._core.notes import read_repaired
from ..._core.picks import good_channels
from ..._core.signals import loaded_epochs, trial_view
from ..._core.types import Array, Inst
from ..._core.windows import runs, zero_index
from ...stimuli._pulses import group_pulses, repaired_cuts, repaired_pulses
from .._artifacts.fill import fill_spans
from .survey import DEFAULT_CUT


class Outcome(NamedTuple):
    """Whether a step changed the data, and the evidence either way."""

    ran: bool
    reason: str
    lost: int = 0  # dimensions that the data lack while the artifact lasts


@dataclass(eq=False)
class Timeline:
    """Stretches of a recording, or epochs, end to end in one array.

    Artifacts are subtracted here before any filter runs, so that none can be spread.
    """

    data: Array  # (channels, times)
    info: mne.Info
    sfreq: float
    bounds: list[Span]  # the stretches, which nothing may cross
    pieces: list[Span]  # their parts, within which the samples are evenly spaced
    filled: Array  # whether each sample was repaired
    pulses: Array  # the last pulse of each stimulus
    firsts: Array  # the first repaired sample of each stimulus
    start: int  # samples from a pulse to the first measured one after it
    used: Array  # whether each stimulus counts in fits and averages
    groups: Array  # the condition of each stimulus
    microvolt: float = 1e-6
    #: Scalp maps of artifacts that are known but not yet removed, by step.
    maps: dict[str, Array] = field(default_factory=dict)

    @property
    def rows(self) -> Array:
        """The good EEG channels."""
        return good_channels(self.info)

    def names(self, which: Array | list[int]) -> list[str]:
        """Return the names of some of the good EEG channels."""
        return [self.info.ch_names[row] for row in self.rows[which]]

    def samples(self, seconds: float) -> int:
        """Convert a duration."""
        return round(seconds * self.sfreq)

    @cached_property
    def limits(self) -> Array:
        """The stretch of each stimulus, of shape (stimuli, 2)."""
        bounds = np.array(self.bounds)
        return bounds[np.searchsorted(bounds[:, 0], self.pulses, "right") - 1]

    @cached_property
    def room(self) -> tuple[int, int]:
        """The samples of baseline and of response that most stimuli have."""
        gaps = self.firsts[1:] - self.pulses[:-1]
        gaps = np.where(self.limits[1:, 0] == self.limits[:-1, 0], gaps, np.inf)
        before = np.minimum(self.firsts - self.limits[:, 0], np.r_[np.inf, gaps / 2])
        after = np.minimum(self.limits[:, 1] - self.pulses, np.r_[gaps, np.inf])
        most = [int(np.quantile(room, 0.2, method="higher")) for room in (before, after)]
        return min(most[0], self.samples(0.5)), min(most[1], self.samples(1.0))

    def cut(self, first: int, stop: int, rows: Array, anchors: Array | None = None) -> Array:
        """Return (stimuli, rows, times) around the pulses, repeating a stretch's edges."""
        anchors = self.pulses if anchors is None else anchors
        out = np.empty((len(anchors), len(rows), stop - first))
        for trial, anchor, (low, high) in zip(out, anchors, self.limits):
            if low <= anchor + first and anchor + stop <= high:
                trial[:] = self.data[rows, anchor + first : anchor + stop]
            else:
                at = np.clip(np.arange(first, stop) + anchor, low, high - 1)
                trial[:] = self.data[np.ix_(rows, at)]
        return out

    def baselines(self) -> Array:
        """Return the good EEG before each stimulus, in microvolts."""
        before, after = self.room
        if before < self.samples(0.02):  # no baseline, so the end of the epoch stands in
            return self.cut(after - after // 3, after, self.rows) / self.microvolt
        return self.cut(-before, 0, self.rows, self.firsts) / self.microvolt

    def levels(self) -> Array:
        """Return the good EEG's level just before each stimulus, in microvolts."""
        n = min(self.room[0], self.samples(0.02))
        data = self.cut(-n, 0, self.rows, self.firsts) / self.microvolt if n else self.baselines()
        return data.mean(axis=-1, keepdims=True)

    def responses(self, first: int, stop: int) -> Array:
        """Return the good EEG after each pulse, in microvolts from its level before."""
        data = self.cut(first, stop, self.rows)
        data /= self.microvolt
        data -= self.levels()
        return data

    def averages(self, trials: Array) -> Array:
        """Return the mean of the used trials of each condition."""
        members = (self.groups == np.unique(self.groups)[:, None]) & self.used
        weights = members / np.maximum(members.sum(axis=1, keepdims=True), 1)
        return np.tensordot(weights, trials, 1)

    def near_pulses(self, seconds: float) -> Array:
        """Mark the repaired samples, and each stimulus until some time after it."""
        mask = self.filled.copy()
        for first, pulse, (_, high) in zip(self.firsts, self.pulses, self.limits):
            mask[first : min(pulse + max(self.samples(seconds), self.start), high)] = True
        return mask

    @property
    def is_average_referenced(self) -> bool:
        """Whether the good EEG sums to zero."""
        sample = self.data[self.rows, :: max(1, self.data.shape[1] // 500)]
        return bool(np.abs(sample.mean(axis=0)).max() < 1e-5 * np.abs(sample).max())

    def subtract(self, at: int, maps: Array, courses: Array) -> None:
        """Subtract maps over the good EEG times courses in microvolts, from a sample on."""
        reached = np.flatnonzero(maps.any(axis=1))
        change = maps[reached] @ (courses * self.microvolt)
        self.data[self.rows[reached], at : at + courses.shape[1]] -= change

    def refill(self, rows: Array) -> None:
        """Fill the repaired spans anew, so that they join the data as these are now."""
        n_fit = max(2, self.samples(0.004))
        for low, high in self.bounds:
            for start, stop in runs(self.filled[low:high]):
                a, b = max(low + start - n_fit, low), min(low + stop + n_fit, high)
                if not self.filled[a:b].all():
                    part = self.data[rows, a:b]
                    fill_spans(part, runs(self.filled[a:b]), "linear", n_fit)
                    self.data[rows, a:b] = part

    def measure_unit(self) -> None:
        """Set the size of a microvolt in these data, with a warning if it is not 1e-6."""
        step = max(1, self.samples(0.02))
        sample = self.data[self.rows, ::step][:, :5000]
        if sample.size > len(sample):
            level = np.median(np.nan_to_num(np.abs(np.diff(sample))))
            self.microvolt = 1e-6 * volt_scale(float(level))


def join_timelines(lines: list[Timeline]) -> Timeline:
    """Put the timelines of several conditions end to end."""
    if len(lines) == 1:
        return lines[0]
    shifted = list(zip(lines, np.cumsum([0, *(line.data.shape[1] for line in lines)]).tolist()))
    return replace(
        lines[0],
        data=np.hstack([line.data for line in lines]),
        bounds=[(a + at, b + at) for line, at in shifted for a, b in line.bounds],
        pieces=[(a + at, b + at) for line, at in shifted for a, b in line.pieces],
        filled=np.concatenate([line.filled for line in lines]),
        pulses=np.concatenate([line.pulses + at for line, at in shifted]),
        firsts=np.concatenate([line.firsts + at for line, at in shifted]),
        used=np.concatenate([line.used for line in lines]),
        groups=np.concatenate([line.groups for line in lines]),
    )


def loaded_copy(inst: Inst) -> Inst:
    """Return a copy in memory of Raw, Epochs or Evoked."""
    if isinstance(inst, mne.io.BaseRaw):
        n_bytes = 16.0 * len(inst.ch_names) * inst.n_times
        check_memory(n_bytes, "A copy of the recording", "Use clean_tms, which reads in pieces.")
        return inst.copy().load_data(verbose="error")
    return inst.copy() if isinstance(inst, mne.Evoked) or inst.preload else loaded_epochs(inst)


def repaired_stimuli(raw: mne.io.BaseRaw) -> tuple[Array, Array]:
    """Return the first repaired sample and the last pulse of each stimulus of repaired Raw."""
    groups = group_pulses(_known_pulses(raw), raw.info["sfreq"])
    firsts, pulses = np.reshape([(group[0], group[-1]) for group in groups], (-1, 2)).astype(int).T
    return np.maximum(firsts + _own_cut(raw)[0], 0), pulses


def _known_pulses(raw: mne.io.BaseRaw) -> Array:
    if (pulses := repaired_pulses(raw)) is None:
        raise ValueError(
            "The recording was repaired, but the times of its pulses are not on record. Call "
            "interpolate_pulse again with their markers, or cut epochs at them."
        )
    return pulses


def _own_cut(inst: Inst) -> tuple[int, int]:
    """Return the half-open samples, from a pulse, that are or should be repaired."""
    is_raw, sfreq = isinstance(inst, mne.io.BaseRaw), inst.info["sfreq"]
    spans = repaired_cuts(inst, _known_pulses(inst)) if is_raw else read_repaired(inst)[0]
    start, stop = next((span for span in spans if span[0] <= 0 <= span[1]), DEFAULT_CUT)
    return round(start * sfreq), round(stop * sfreq) + 1


def open_timeline(inst: Inst, *, needs_pulses: bool = True) -> tuple[Inst, Timeline]:
    """Return a loaded copy of Raw, Epochs or Evoked, and a timeline of its data."""
    sfreq, spans = inst.info["sfreq"], read_repaired(inst)[0]
    (lead, start), out = _own_cut(inst), loaded_copy(inst)
    if isinstance(inst, mne.io.BaseRaw):
        data, bounds = out.get_data(), unbroken_spans(out)
        filled = _mark(spans, 0, sfreq, inst.n_times)
        firsts, pulses = repaired_stimuli(inst)
    else:
        trials, n = trial_view(out), len(out.times)
        data, zero = np.hstack(list(trials)), zero_index(out.times, sfreq)
        bounds = [(i * n, (i + 1) * n) for i in range(len(trials))]
        filled = np.tile(_mark(spans, zero, sfreq, n), len(trials))
        pulses = np.arange(len(trials) if 0 <= zero < n else 0) * n + zero
        earliest = min([lead, *(round(a * sfreq) for a, _ in spans)])
        firsts = pulses + max(earliest, -zero)
    if needs_pulses and not len(pulses):
        raise ValueError(
            "This step needs the pulses: pass Epochs or Evoked that hold time 0, or Raw that "
            "went through interpolate_pulse."
        )
    length = round(8 * sfreq)
    pieces = [
        (int(x), int(y))
        for a, b in bounds
        for edges in [np.linspace(a, b, 2 + (b - a) // length)]
        for x, y in zip(edges, edges[1:])
    ]
    line = Timeline(
        data, out.info, sfreq, bounds, pieces, filled, pulses, firsts, start,
        np.ones(len(pulses), bool), np.zeros(len(pulses), int),
    )  # fmt: skip
    line.measure_unit()
    return out, line


def require_eeg(line: Timeline, purpose: str) -> None:
    """Refuse data on which a step that compares channels cannot work."""
    if len(line.rows) < 4:
        raise ValueError(
            f"{purpose} compares EEG channels, and needs at least 4 good ones; got "
            f"{len(line.rows)}. It comes before apply_csd."
        )
    for row in line.rows:
        check_finite(line.data[[row]], [line.info.ch_names[row]])


def close_timeline(out: Inst, line: Timeline) -> Inst:
    """Write a timeline back into the copy that it was opened with."""
    if isinstance(out, mne.io.BaseRaw):
        out[:, :] = line.data
    else:
        trials = trial_view(out)
        trials[:] = line.data.reshape(len(line.data), len(trials), -1).transpose(1, 0, 2)
    return out


def _mark(spans: list, zero: int, sfreq: float, n_times: int) -> Array:
    mask = np.zeros(n_times, dtype=bool)
    for start, stop in spans:
        mask[max(zero + round(start * sfreq), 0) : max(zero + round(stop * sfreq) + 1, 0)] = True
    return mask
