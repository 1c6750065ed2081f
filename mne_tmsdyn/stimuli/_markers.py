"""Markers from annotations and trigger channels, and the choice of the stimuli to epoch."""

import re
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._core.checks import check_events, check_inst, suggest
from .._core.continuous import BREAKS, chunks
from .._core.log import listing, logger, warn, with_verbose
from .._core.notes import REPAIRED
from .._core.picks import good_channels
from .._core.types import Array, Verbose
from ._matching import match_table, report_matches
from ._pulses import NO_PULSES, detect_pulses, group_pulses

_NOT_MARKERS = (*BREAKS, REPAIRED.lower())
_MAX_SHIFT = 0.02


@with_verbose
def find_markers(
    raw: mne.io.BaseRaw, label: str | int | None = None, *, verbose: Verbose = None
) -> Array:
    """Return the markers with one label, from annotations or trigger channels.

    Parameters
    ----------
    raw : Raw
        The recording.
    label : str | int | None
        An annotation (``"Stimulus/S255"``, or just ``"S255"``), a code on a stim channel,
        or the name of an analog trigger channel such as eXimia's ``"Trig1"``. Letter case
        and spaces do not matter. None takes the only repeated label; if there are several
        at different times, the error lists them with their counts.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    events : ndarray, shape (n_markers, 3)
        The markers, ``first_samp`` included, with code 1.
    """
    check_inst(raw, "Raw", name="raw")
    markers = list_markers(raw)
    counts = listing([f"{name!r} ({len(found)})" for name, found in markers.items()], 20)
    if not markers:
        raise ValueError(
            "The recording has no annotation and nothing on a trigger channel. Pass the "
            "pulses as an events array."
        )
    if label is None:
        names = [name for name, found in markers.items() if len(found) > 1] or list(markers)
        if all(_together(markers[names[0]], markers[n], raw.info["sfreq"]) for n in names):
            names = [min(names, key=lambda name: markers[name].sum())]
    else:
        names = [name for name in markers if name == str(label)] or [
            name for name in markers if _fold(label) in (_fold(name), _fold(name.split("/")[-1]))
        ]
    if not names:
        raise ValueError(
            f"No marker is labelled {label!r}. The labels are {counts}. {suggest(label, markers)}"
        )
    if len(names) > 1:
        raise ValueError(
            f"It is unclear which markers are the pulses. The labels are {counts}. Name one "
            "with events= (--event on the command line)."
        )
    samples = markers[names[0]]
    logger.info(f"Using the {len(samples)} markers labelled {names[0]!r}")
    return np.c_[samples, np.zeros_like(samples), np.ones_like(samples)]


def list_markers(raw: mne.io.BaseRaw) -> dict[str, Array]:
    """Return the samples of each label."""
    marks, found = raw.annotations, {}
    samples = np.round((marks.onset - raw.first_time) * raw.info["sfreq"]).astype(np.int64)
    for name in dict.fromkeys(map(str, marks.description)):
        if not name.lower().startswith(_NOT_MARKERS):
            found[name] = np.unique(samples[marks.description == name]) + raw.first_samp
    rows = np.flatnonzero(np.array(raw.get_channel_types()) == "stim")
    if len(rows):
        pieces = chunks((0, raw.n_times), len(raw.ch_names))
        traces = np.nan_to_num(np.hstack([raw.get_data(rows, *piece) for piece in pieces]))
        for row, trace in zip(rows, traces):
            for name, onsets in _trigger_onsets(raw.ch_names[row], trace).items():
                found[name] = onsets + raw.first_samp
    return found


def _trigger_onsets(name: str, trace: Array) -> dict[str, Array]:
    changes = np.flatnonzero(np.diff(trace)) + 1
    if len(changes) < 0.05 * len(trace) and np.array_equal(trace, np.round(trace)):
        onsets = changes[trace[changes] != np.median(trace)]
        codes = trace[onsets].astype(int)
        return {f"{name}/{code}": onsets[codes == code] for code in np.unique(codes)}
    size = np.abs(trace - np.median(trace))
    if size.max() <= 30 * np.median(size):  # an analog line that holds only noise
        return {}
    high = np.flatnonzero(size > size.max() / 2)
    return {name: high[np.diff(high, prepend=-9) > 2]}


def _fold(label: object) -> str:
    return re.sub(r"\s", "", str(label)).lower()


def _together(a: Array, b: Array, sfreq: float) -> bool:
    return len(a) == len(b) and bool(np.abs(a - b).max() <= _MAX_SHIFT * sfreq)


@dataclass(eq=False)
class Stimuli:
    """All pulses of a recording, and the events from which epochs are to be cut."""

    pulses: Array  # samples from the start of the data
    events: Array  # as given or found, moved onto the last pulse of their pair or train
    skipped: dict[int, str]  # the rows of events that give no epoch, and why
    origin: str
    matches: pd.DataFrame | None = None


def resolve_stimuli(
    raw: mne.io.BaseRaw, events: Any, found: Array | None = None, info: mne.Info | None = None
) -> Stimuli:
    """Settle the pulses, given an events array, a label or nothing.

    ``found`` spares the search for artifacts; ``info`` gives the channels' true types.
    """
    is_label = isinstance(events, str | int | np.integer)
    if events is not None:
        events = find_markers(raw, events) if is_label else check_events(events)
        outside = (events[:, 0] < raw.first_samp) | (events[:, 0] > raw.last_samp)
        if outside.all():
            raise ValueError(
                f"All events lie outside the data (samples {raw.first_samp} to "
                f"{raw.last_samp}). Events count samples at this rate, first_samp included."
            )
    if found is None:
        found = detect_pulses(raw, good_channels(info or raw.info).tolist() or None)
    table, skipped = None, {}
    if events is None and len(found):
        events, origin = found.copy(), "found by their artifact"
    elif events is None:
        try:
            events, origin = find_markers(raw), "taken from the only repeated marker"
        except ValueError as error:
            raise ValueError(f"{NO_PULSES} {error}") from None
        warn(
            f"Found no pulse artifact, so the {len(events)} markers of the only repeated label "
            "were taken for the pulses. Name the label with events= (--event) to confirm it."
        )
    elif len(found) >= len(np.unique(events[:, 0])) / 4:
        table, origin = (match_table(raw, events, found[:, 0], _MAX_SHIFT), "markers, realigned")
        # Markers of one condition among several leave many pulses unmarked, by intent.
        subset = (table["status"] == "no marker").mean() > 0.2
        matched = report_matches(table, _MAX_SHIFT, "no marker" if subset else "")
        events[matched["event"].to_numpy(int), 0] = matched["pulse"].to_numpy(int)
        lost = table[table["status"].isin(["no pulse", "doubled"])]
        skipped = dict(zip(lost["event"].tolist(), lost["status"]))
    else:
        origin = "markers, as given"
    live = [i for i in range(len(events)) if i not in skipped]
    samples = found[:, 0] if table is not None else np.unique(events[live, 0])
    last = {s: group[-1] for group in group_pulses(samples, raw.info["sfreq"]) for s in group}
    taken = set()
    for i in sorted(live, key=lambda i: -events[i, 0]):
        events[i, 0] = last[events[i, 0]]
        if events[i, 0] in taken:
            skipped[i] = "IGNORED"  # MNE's word for an event that was not meant as an epoch
        taken.add(events[i, 0])
    samples = samples[(samples >= raw.first_samp) & (samples <= raw.last_samp)]
    return Stimuli(samples - raw.first_samp, events, skipped, origin, table)


def warn_crowded(samples: Array, sfreq: float, tmin: float, tmax: float) -> None:
    """Warn if an epoch around one stimulus holds another."""
    gaps = np.diff(samples) / sfreq
    if crowded := int((gaps <= max(-tmin, tmax)).sum()):
        warn(
            f"{crowded} pulses come as little as {gaps.min() * 1e3:.0f} ms after the one before, "
            f"so epochs or baselines of {tmin:g} to {tmax:g} s hold another pulse and its "
            "response. Shorten the epochs, and keep windows clear of the other pulse."
        )
