"""Pulses, and the pairs and trains that they form."""

import mne
import numpy as np

from .._core.checks import check_inst
from .._core.log import listing, logger, warn
from .._core.notes import PULSE, REPAIRED, get_note, own_annotations
from .._core.picks import ELECTRODE_TYPES, good_channels, pick_channels
from .._core.types import Array, Picks, Window
from .._core.windows import merge_spans
from ._scan import Scanner

#: The event codes that ``find_pulses`` gives to each role.
PULSE_IDS = {"single": 1, "conditioning": 2, "test": 3, "train": 4}
GROUP_GAP = 0.25  # seconds within which pulses form a pair or a train
NO_PULSES = (
    "Found no pulse artifact. A sample-and-hold amplifier records none, and repaired data "
    "have none left: take the events from the trigger channels or markers, with find_markers."
)


def make_scanner(raw: mne.io.BaseRaw, info: mne.Info, picks: Picks = None) -> Scanner:
    """Prepare to search the channels that ``info`` types as EEG, or else all electrodes."""
    has_eeg = len(good_channels(info)) > 0
    if picks is None and not has_eeg:
        picks = good_channels(info, (*ELECTRODE_TYPES, "misc")).tolist() or None
    return Scanner(raw, pick_channels(info, picks), has_eeg)


def detect_pulses(raw: mne.io.BaseRaw, picks: Picks = None) -> Array:
    """Return the pulses; finding none is no cause for a warning."""
    check_inst(raw, "Raw", name="raw")
    samples = make_scanner(raw, raw.info, picks).scan().pulses
    return pulse_events(samples + raw.first_samp, raw.info["sfreq"])


def pulse_events(samples: Array, sfreq: float) -> Array:
    """Return events whose codes give each pulse's role."""
    roles = {1: [PULSE_IDS["single"]], 2: [PULSE_IDS["conditioning"], PULSE_IDS["test"]]}
    codes = [
        code
        for group in group_pulses(samples, sfreq)
        for code in roles.get(len(group), [PULSE_IDS["train"]] * len(group))
    ]
    counts = [f"{codes.count(c)} {role}" for role, c in PULSE_IDS.items() if c in codes]
    logger.info(f"Found {len(codes)} pulses" + (f": {listing(counts)}" if codes else ""))
    return np.c_[samples, np.zeros_like(samples), codes].astype(np.int64)


def group_pulses(samples: Array, sfreq: float) -> list[Array]:
    """Split sorted samples into single pulses, pairs and trains."""
    breaks = np.flatnonzero(np.diff(samples) > GROUP_GAP * sfreq + 1) + 1
    return np.split(samples, breaks) if len(samples) else []


def repaired_pulses(raw: mne.io.BaseRaw) -> Array | None:
    """Return the pulses of a repaired recording, from the start of the data.

    They are annotated. Format 1 has only the filled spans, from which the pulses follow if the
    cut is still on record; if it is not, the result is None.
    """
    sfreq, spans = raw.info["sfreq"], own_annotations(raw, REPAIRED)
    if (marks := own_annotations(raw, PULSE)) or not spans:
        return np.unique([round(onset * sfreq) for onset, _ in marks]).astype(int)
    cuts = get_note(raw.info, "repaired", [])
    if not (own := [stop for start, stop in cuts if start <= 0 <= stop]):
        return None
    pulses = np.unique([round(stop * sfreq) - round(own[0] * sfreq) for _, stop in spans])
    echoes = [pulses + round(b * sfreq) - round(own[0] * sfreq) for a, b in cuts if a > 0]
    return np.setdiff1d(pulses, echoes).astype(int)


def repaired_cuts(raw: mne.io.BaseRaw, pulses: Array) -> list[Window]:
    """Return the spans that are filled around each pulse, in seconds from it."""
    sfreq, found = raw.info["sfreq"], []
    for span in own_annotations(raw, REPAIRED):
        start, stop = (round(edge * sfreq) for edge in span)
        if len(near := pulses[(pulses >= start) & (pulses <= stop)]):
            found.append((start - near[0], stop - near[-1]))
        elif len(near := pulses[pulses < start]):
            found.append((start - near[-1], stop - near[-1]))
    common = [cut for cut in set(found) if found.count(cut) >= len(group_pulses(pulses, sfreq)) / 4]
    return merge_spans((float(a / sfreq), float(b / sfreq)) for a, b in common)


def warn_crowded(samples: Array, sfreq: float, tmin: float, tmax: float) -> None:
    """Warn if an epoch around one stimulus holds another."""
    gaps = np.diff(samples) / sfreq
    if crowded := int((gaps <= max(-tmin, tmax)).sum()):
        warn(
            f"{crowded} pulses come as little as {gaps.min() * 1e3:.0f} ms after the one before, "
            f"so epochs or baselines of {tmin:g} to {tmax:g} s hold another pulse and its "
            "response. Shorten the epochs, and keep windows clear of the other pulse."
        )
