"""One recording on its way into the cleaning: its stimuli, read at the working rate."""

import math
from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..._core.channels import prepare_in_place
from ..._core.checks import check_inst, check_memory
from ..._core.continuous import BREAKS, Span, decimate, margin_for, read_padded, unbroken_spans
from ..._core.log import progress
from ..._core.notes import get_note, replace_info
from ..._core.picks import good_channels, signal_channels
from ..._core.signals import loaded_epochs
from ..._core.types import Array, Inst, Window
from ..._core.windows import closed_offsets, closed_slice, sample_from, sample_until
from ...stimuli._markers import Stimuli, resolve_stimuli
from ...stimuli._pulses import PULSE_IDS, group_pulses
from .._artifacts.fill import cuts_within, fill_spans
from .recipe import Recipe
from .timeline import Timeline, repaired_stimuli


@dataclass(eq=False)
class Session:
    """A recording, or epochs laid end to end, with prepared channels and known pulses."""

    raw: mne.io.BaseRaw
    info: mne.Info  # of the channels in ``rows``
    rows: Array
    stimuli: Stimuli
    event_id: dict[str, int]
    epochs: mne.BaseEpochs | None = None  # if these were the input

    @classmethod
    def open(cls, inst: Inst, events: Any) -> "Session":
        """Prepare the channels and settle the pulses, leaving data on disk there."""
        check_inst(inst, "Raw", "Epochs")
        info, epochs, found = inst.info.copy(), None, None
        prepare_in_place(info)
        if len(good_channels(info)) < 2:
            raise ValueError(
                "Cleaning needs at least 2 good EEG channels. For EMG alone, cut epochs at "
                "find_pulses and use compute_meps; CSD comes after cleaning."
            )
        if isinstance(inst, mne.BaseEpochs):
            if events is not None:
                raise ValueError("Epochs hold their pulse at time 0; leave events out.")
            epochs = loaded_epochs(inst)
            inst, events = _end_to_end(epochs)
            found = np.zeros((0, 3), int) if get_note(info, "repaired") else None
        elif len(done := repaired_stimuli(inst)[1] + inst.first_samp):
            found = np.c_[done, np.zeros_like(done), np.ones_like(done)]
        rows = signal_channels(info)
        stimuli = resolve_stimuli(inst, events, found, info)
        names = {code: role for role, code in PULSE_IDS.items()} if events is None else {}
        event_id = {names.get(c, str(c)): c for c in np.unique(stimuli.events[:, 2]).tolist()}
        if isinstance(events, str):
            event_id = {events: 1}
        return cls(
            inst, mne.pick_info(info, rows, verbose="error"), rows, stimuli, event_id, epochs
        )

    @property
    def groups(self) -> list[Array]:
        """The pulses of each stimulus."""
        if self.epochs is None:
            return group_pulses(self.stimuli.pulses, self.info["sfreq"])
        trial = self.stimuli.pulses // len(self.epochs.times)
        parts = np.split(self.stimuli.pulses, np.flatnonzero(np.diff(trial)) + 1)
        return [group for part in parts for group in group_pulses(part, self.info["sfreq"])]

    @property
    def samples(self) -> Array:
        """Time zero of each event, counted from the start of the data."""
        return self.stimuli.events[:, 0] - self.raw.first_samp

    def fit_times(self, recipe: Recipe) -> Recipe:
        """Shorten the preset's epochs to those that were given."""
        if self.epochs is None:
            return recipe
        sfreq, n_times = self.info["sfreq"], len(self.epochs.times)
        zeros = np.delete(self.samples, list(self.stimuli.skipped)) % n_times
        times = np.array([-zeros.min(), n_times - 1 - zeros.max()]) / sfreq
        rate = recipe.sfreq or sfreq
        tmin = max(recipe.tmin, sample_from(times[0], rate) / rate)
        tmax = min(recipe.tmax, sample_until(times[1], rate) / rate)
        recipe = replace(
            recipe,
            tmin=recipe.tmin if "tmin" in recipe.given else tmin,
            tmax=recipe.tmax if "tmax" in recipe.given else tmax,
        )
        axis = np.arange(-zeros.min(), n_times - zeros.max()) / sfreq
        closed_slice(axis, sfreq, recipe.tmin, recipe.tmax)
        return recipe

    def unusable(self, recipe: Recipe) -> dict[int, str]:
        """Return the events that can give no epoch, each with the reason in MNE's words."""
        raw, reasons = self.raw, dict(self.stimuli.skipped)
        first, last = closed_offsets(recipe.tmin, recipe.tmax, self.info["sfreq"])
        spans = np.reshape(unbroken_spans(raw, skip_bad=True), (-1, 2))
        marks = raw.annotations
        starts = (marks.onset - raw.first_time) * self.info["sfreq"]
        stops = starts + marks.duration * self.info["sfreq"]
        for i, sample in enumerate(self.samples):
            a, b = sample + first, sample + last + 1
            if i in reasons or ((spans[:, 0] <= a) & (b <= spans[:, 1])).any():
                continue
            hit = [str(x) for x in marks.description[(starts < b) & (stops >= a)]]
            hit = [x for x in hit if x.lower().startswith(BREAKS)]
            reasons[i] = "NO_DATA" if a < 0 else "TOO_SHORT" if b > raw.n_times else hit[0]
        return reasons

    def metadata(self, kept: Array) -> pd.DataFrame | None:
        """Return the metadata of some of the events."""
        table = None if self.epochs is None else self.epochs.metadata
        return None if table is None else table.iloc[kept].copy()


def read_timeline(
    session: Session, recipe: Recipe, cuts: list[Window], wanted: Array
) -> tuple[Timeline, Array]:
    """Read, repair and decimate what lies around the stimuli.

    Each stimulus has a piece of its own, decimated so that its pulse falls on a sample.
    Pieces meet between epochs. Also returns the stimulus of each ``wanted`` sample.
    """
    native, groups = session.info["sfreq"], session.groups
    factor = max(1, int(native // max(1000.0, recipe.sfreq or native)))
    offsets = [closed_offsets(*cut, native) for cut in cuts]
    spans = [(p + a, p + b + 1) for p in session.stimuli.pulses.tolist() for a, b in offsets]
    plan = _plan(session, recipe, factor)
    lengths = [(stop - start) // factor for _, _, (start, stop), _ in plan]
    n_bytes = len(session.rows) * (4.0 * sum(lengths) + 24.0 * len(plan) * native / factor)
    check_memory(2 * n_bytes, "Cleaning", "Lower sfreq, shorten the epochs or crop the data.")
    edges = np.cumsum([0, *lengths]).tolist()
    data = np.empty((len(session.rows), edges[-1]), dtype=np.float32)
    filled, pulses, firsts = np.zeros(edges[-1], dtype=bool), [], []
    bounds: list[Span] = []
    slack = margin_for(factor) + round(0.1 * native)
    for (i, limits, (start, stop), joined), a, b in zip(
        progress(plan, "Repairing"), edges, edges[1:]
    ):
        piece = read_padded(session.raw, session.rows, (start - slack, stop + slack), limits)
        low, high = max(start - slack, limits[0]), min(stop + slack, limits[1])
        inside = piece[:, low - start + slack : high - start + slack]
        fill_spans(inside, cuts_within(spans, low, high), "linear", 1)
        trim = slack - margin_for(factor)
        data[:, a:b] = decimate(piece[:, trim:-trim], factor)
        for x, y in cuts_within(spans, start, stop):
            filled[a + math.ceil(x / factor) : min(a + math.ceil(y / factor), b)] = True
        pulses.append(a + (groups[i][-1] - start) // factor)
        firsts.append(max(a + math.ceil((groups[i][0] + offsets[0][0] - start) / factor), a))
        bounds.append((bounds.pop()[0] if joined else a, b))
    lasts = np.array([groups[i][-1] for i, *_ in plan])
    index = np.searchsorted(lasts, wanted)
    line = Timeline(
        data, replace_info(session.info, sfreq=native / factor), native / factor, bounds,
        list(zip(edges, edges[1:])), filled, np.array(pulses), np.array(firsts),
        offsets[0][1] // factor + 1, np.isin(np.arange(len(plan)), index),
        np.zeros(len(plan), int),
    )  # fmt: skip
    return line, index


def _plan(session: Session, recipe: Recipe, factor: int) -> list[tuple[int, Span, Span, bool]]:
    """List each stimulus, its unbroken span, its piece, and whether that joins the last."""
    sfreq, groups = session.info["sfreq"], session.groups
    pad = min(1.7 / recipe.l_freq, 10.0) if recipe.l_freq else 0.0  # half the filter
    before, after = (round((abs(t) + max(pad, 0.3)) * sfreq) for t in (recipe.tmin, recipe.tmax))
    lasts, plan = np.array([group[-1] for group in groups]), []
    for low, high in unbroken_spans(session.raw, skip_bad=True):
        own = np.flatnonzero((lasts >= low) & (lasts < high)).tolist()
        edge, joined = low, False
        for i, following in zip(own, [*own[1:], None]):
            pulse, stop = int(lasts[i]), min(int(lasts[i]) + after, high)
            if joined:
                start = pulse - round((pulse - edge) / factor) * factor
            else:
                start = pulse - (pulse - max(groups[i][0] - before, edge)) // factor * factor
            meets = following is not None and groups[following][0] - before <= stop
            if following is not None and meets:
                gap = groups[following][0] - pulse
                seam = (gap + (recipe.tmin + recipe.tmax) * sfreq) / 2
                stop = pulse + round(np.clip(seam, 0.3 * gap, 0.7 * gap))
            edge = pulse + math.ceil((stop - pulse) / factor) * factor
            plan.append((i, (low, high), (start, edge), joined))
            joined = bool(meets)
    return plan


def _end_to_end(epochs: mne.BaseEpochs) -> tuple[mne.io.BaseRaw, Array]:
    """Return epochs as one recording with joins, and the events at their time zero."""
    sfreq, n_times = epochs.info["sfreq"], len(epochs.times)
    zero = closed_slice(epochs.times, sfreq, -0.03, 0.08).start - closed_offsets(-0.03, 0, sfreq)[0]
    raw = mne.io.RawArray(
        np.hstack(list(epochs.get_data(copy=False))), epochs.info.copy(), verbose="error"
    )
    raw.annotations.append(np.arange(1, len(epochs)) * n_times / sfreq, 0.0, "EDGE boundary")
    events = epochs.events.copy()
    events[:, 0] = np.arange(len(epochs)) * n_times + zero
    return raw, events
