"""The pulses of a recording, settled from its artifacts and its markers."""

import re
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd

from .._core.checks import check_events
from .._core.log import listing, logger, warn
from .._core.types import Array
from ._markers import MAX_SHIFT, choose_label
from ._matching import match_table, report_matches
from ._pulses import GROUP_GAP, NO_PULSES, PULSE_IDS, group_pulses, pulse_events
from ._scan import Scanner

_STRAY = 0.2  # up to this share of a label's markers can lack a pulse by accident
_APART = 1.0  # seconds from every pulse at which markers can be stimuli of their own


class Resolved(NamedTuple):
    """Events, each moved onto the last pulse of its stimulus. Samples include first_samp."""

    events: Array
    event_id: dict[str, int]
    pulses: Array
    skipped: dict[int, str]  # the rows of events that give no epoch, and why
    origin: str
    matches: pd.DataFrame | None


def resolve_pulses(
    scanner: Scanner, found: Array, markers: dict[str, Array], events: Any
) -> Resolved:
    """Settle the pulses, given those that were found and an events array, labels or nothing."""
    raw, sfreq = scanner.raw, scanner.sfreq
    if events is None and len(found):
        pulses = np.union1d(found, _without_artifact(scanner, found, markers))
        events = pulse_events(pulses, sfreq)
        event_id = {role: code for role, code in PULSE_IDS.items() if code in events[:, 2]}
        return _onto_last(
            Resolved(events, event_id, pulses, {}, "found by their artifact", None), sfreq
        )
    events, event_id, origin = _read_events(raw, markers, events)
    if ((events[:, 0] < raw.first_samp) | (events[:, 0] > raw.last_samp)).all():
        raise ValueError(
            f"All events lie outside the data (samples {raw.first_samp} to "
            f"{raw.last_samp}). Events count samples at this rate, first_samp included."
        )
    reach, stray = MAX_SHIFT * sfreq + 1e-6, np.zeros(len(events), bool)
    lone = _distance(events[:, 0], found) > reach
    faint = np.full(len(events), -1)
    faint[lone] = _faint(scanner, events[lone, 0])
    for code in np.unique(events[:, 2]):
        own = events[:, 2] == code
        if (absent := own & lone & (faint < 0)).sum() <= max(_STRAY * own.sum(), own.sum() > 3):
            stray |= absent & (not scanner.has_meps or len(found) > 0.9 * len(events))
    seen = np.union1d(found, faint[faint >= 0])
    believed = lone & (faint < 0) & ~stray
    if believed.all():
        if len(found) >= len(events) / 2 and not _is_interleaved(events[:, 0], found, sfreq):
            warn(
                f"No marker lies within {MAX_SHIFT * 1e3:g} ms of any of the {len(found)} pulse "
                "artifacts. The markers were believed; if they are late or early, leave them out."
            )
        return _onto_last(
            Resolved(events, event_id, np.union1d(seen, events[:, 0]), {}, origin, None), sfreq
        )
    # The markers without an artifact are taken to be as early or late as the others.
    shift = np.median(_nearest(events[~believed & ~stray, 0], seen) - events[~believed & ~stray, 0])
    pulses = np.union1d(seen, events[believed, 0] + round(shift))
    table = match_table(raw, events, pulses, MAX_SHIFT)
    # Markers of one condition among several leave many pulses unmarked, by intent.
    subset = (table["status"] == "no marker").mean() > _STRAY
    matched = report_matches(table, MAX_SHIFT, "no marker" if subset else "")
    events[matched["event"].to_numpy(int), 0] = matched["pulse"].to_numpy(int)
    lost = table[table["status"].isin(["no pulse", "doubled"])]
    skipped = dict(zip(lost["event"].tolist(), lost["status"]))
    return _onto_last(
        Resolved(events, event_id, pulses, skipped, "markers, realigned", table), sfreq
    )


def _read_events(
    raw: mne.io.BaseRaw, markers: dict[str, Array], events: Any
) -> tuple[Array, dict[str, int], str]:
    sfreq, origin = raw.info["sfreq"], "markers, as given"
    labels = [events] if events is None or isinstance(events, str | int | np.integer) else events
    if not isinstance(labels, list | tuple) or not labels or np.ndim(labels[0]):
        events = check_events(events)
        return events, {str(code): code for code in np.unique(events[:, 2]).tolist()}, origin
    try:
        names = list(dict.fromkeys(choose_label(markers, label, sfreq) for label in labels))
    except ValueError as error:
        raise ValueError(f"{NO_PULSES} {error}") if events is None else error from None
    rows = np.array(sorted((s, 0, k) for k, n in enumerate(names, 1) for s in markers[n]), np.int64)
    if events is None:
        warn(
            f"Found no pulse artifact, so the {len(rows)} markers of the only repeated label "
            "were taken for the pulses. Name the label with events= (--event) to confirm it."
        )
        return rows, {"single": 1}, "taken from the only repeated marker"
    if len(names) == 1:
        names = [labels[0] if isinstance(labels[0], str) else "1"]
    return rows, {name: code for code, name in enumerate(names, 1)}, origin


def _without_artifact(scanner: Scanner, found: Array, markers: dict[str, Array]) -> Array:
    """Return the stimuli that only their markers show: sham, or pulses far weaker than others."""
    sfreq, added, doubtful = scanner.sfreq, [np.zeros(0, int)], []
    distances = {name: _distance(samples, found) / sfreq for name, samples in markers.items()}
    at_pulses = [name for name, x in distances.items() if (x <= MAX_SHIFT).mean() > _STRAY]
    kinds = {name.rpartition("/")[0] for name in at_pulses}
    for name, samples in markers.items():
        lone = samples[_distance(samples, np.concatenate([found, *added])) > GROUP_GAP * sfreq]
        if not len(lone) or len(samples) < 3:
            continue
        if name not in at_pulses and not _is_interleaved(samples, found, sfreq):
            continue
        faint = _faint(scanner, lone)
        if re.search("sham", name, re.IGNORECASE):
            added.append(np.where(faint < 0, lone, faint))
        elif name in at_pulses and (faint < 0).sum() > _STRAY * len(samples):
            added.append(np.where(faint < 0, lone, faint))
        elif name in at_pulses or (faint >= 0).mean() > 0.5:
            added.append(faint[faint >= 0])
        elif name.rpartition("/")[0] in kinds and len(lone) >= max(5, len(found) / 10):
            doubtful.append(f"{name!r} ({len(lone)})")
    if doubtful:
        warn(
            f"The markers {listing(doubtful)} have no pulse artifact, and were left out. If they "
            "are sham stimuli, name them beside the others with events= (--event)."
        )
    if len(extra := np.concatenate(added)):
        logger.info(f"{len(extra)} more stimuli have a marker, and a faint artifact or none")
    return extra


def _faint(scanner: Scanner, samples: Array) -> Array:
    """Return the faint artifact at each marker, or -1."""
    first = scanner.raw.first_samp
    found = [scanner.find_faint(sample - first, MAX_SHIFT) for sample in samples.tolist()]
    return np.array([-1 if at is None else at + first for at in found], dtype=int)


def _is_interleaved(samples: Array, pulses: Array, sfreq: float) -> bool:
    """Tell whether markers take turns with the pulses, and do not accompany them."""
    return bool((_distance(samples, pulses) > _APART * sfreq).mean() > 0.9)


def _nearest(samples: Array, targets: Array) -> Array:
    return targets[np.searchsorted((targets[1:] + targets[:-1]) / 2, samples)]


def _distance(samples: Array, targets: Array) -> Array:
    if not len(targets):
        return np.full(len(samples), np.inf)
    return np.abs(_nearest(samples, np.sort(targets)) - samples)


def _onto_last(found: Resolved, sfreq: float) -> Resolved:
    """Move each event onto the last pulse of its pair or train, which gives one epoch."""
    events, skipped, taken = found.events, found.skipped, set()
    last = {s: group[-1] for group in group_pulses(found.pulses, sfreq) for s in group}
    for i in sorted(set(range(len(events))) - set(skipped), key=lambda i: -events[i, 0]):
        events[i, 0] = last[events[i, 0]]
        if events[i, 0] in taken:
            skipped[i] = "IGNORED"  # MNE's word for an event that was not meant as an epoch
        taken.add(events[i, 0])
    return found
