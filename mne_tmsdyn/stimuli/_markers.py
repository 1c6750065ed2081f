"""Markers from annotations and trigger channels, and the choice of the stimuli to epoch."""

import re
from collections.abc import Iterable

import mne
import numpy as np

from .._core.checks import check_inst, suggest
from .._core.continuous import BREAKS
from .._core.log import listing, logger, with_verbose
from .._core.notes import PULSE, REPAIRED
from .._core.types import Array, Verbose
from ._triggers import read_triggers, trigger_onsets

MAX_SHIFT = 0.02  # seconds between a marker and its pulse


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
    samples = markers[choose_label(markers, label, raw.info["sfreq"])]
    return np.c_[samples, np.zeros_like(samples), np.ones_like(samples)]


def choose_label(markers: dict[str, Array], label: str | int | None, sfreq: float) -> str:
    """Return the label that the user means, or with None the only one that can be meant."""
    counts = listing([f"{name!r} ({len(found)})" for name, found in markers.items()], 20)
    if not markers:
        raise ValueError(
            "The recording has no annotation and nothing on a trigger channel. Pass the "
            "pulses as an events array."
        )
    if label is None:
        names = [name for name, found in markers.items() if len(found) > 1] or list(markers)
        if all(_together(markers[names[0]], markers[n], sfreq) for n in names):
            names = [min(names, key=lambda name: markers[name].sum())]
    else:
        names = matching_labels(label, markers)
    if not names:
        raise ValueError(
            f"No marker is labelled {label!r}. The labels are {counts}. {suggest(label, markers)}"
        )
    if len(names) > 1:
        raise ValueError(
            f"It is unclear which markers are the pulses. The labels are {counts}. Name one "
            "with events= (--event on the command line)."
        )
    logger.info(f"Using the {len(markers[names[0]])} markers labelled {names[0]!r}")
    return names[0]


def matching_labels(label: object, known: Iterable[str]) -> list[str]:
    """Return the known labels that one stands for, whatever its case, spaces and prefix."""
    known = list(known)
    return [name for name in known if name == str(label)] or [
        name for name in known if _fold(label) in (_fold(name), _fold(name.split("/")[-1]))
    ]


def list_markers(raw: mne.io.BaseRaw, triggers: Array | None = None) -> dict[str, Array]:
    """Return the samples of each label; ``triggers`` spares reading the stim channels."""
    marks, found = raw.annotations, {}
    samples = np.round((marks.onset - raw.first_time) * raw.info["sfreq"]).astype(np.int64)
    for name in dict.fromkeys(map(str, marks.description)):
        if not name.lower().startswith(BREAKS) and name.split("/")[-1] not in (PULSE, REPAIRED):
            found[name] = np.unique(samples[marks.description == name]) + raw.first_samp
    for name, trace in read_triggers(raw, triggers).items():
        for label, onsets in trigger_onsets(name, trace, raw.info["sfreq"]).items():
            found[label] = onsets + raw.first_samp
    return found


def _fold(label: object) -> str:
    return re.sub(r"\s", "", str(label)).lower()


def _together(a: Array, b: Array, sfreq: float) -> bool:
    return len(a) == len(b) and bool(np.abs(a - b).max() <= MAX_SHIFT * sfreq)
