"""Finding the pulses, and matching markers to them."""

from typing import Any

import mne
import numpy as np
import pandas as pd

from .._core.checks import check_events, check_inst, check_positive
from .._core.log import listing, logger, warn, with_verbose
from .._core.picks import ELECTRODE_TYPES, good_channels, pick_channels
from .._core.types import Array, Picks, Verbose
from ._spikes import scan_pulses

#: The event codes that :func:`find_pulses` gives to each role.
PULSE_IDS = {"single": 1, "conditioning": 2, "test": 3, "train": 4}
GROUP_GAP = 0.25  # seconds within which pulses form a pair or a train
NO_PULSES = (
    "Found no pulse artifact. A sample-and-hold amplifier records none, and repaired data "
    "have none left: take the events from the trigger channels or markers, with find_markers."
)


@with_verbose
def find_pulses(raw: mne.io.BaseRaw, *, picks: Picks = None, verbose: Verbose = None) -> Array:
    """Find TMS pulses by their artifact.

    A pulse is a jump of over 12 SDs between two samples on a quarter of the channels (on
    most, if there are few). The SD is each channel's own, so units and polarity do not
    matter. Ringing, muscle responses, recharge spikes, steps and joins are not counted.

    Parameters
    ----------
    raw : Raw
        The unfiltered recording. Data on disk are read in pieces.
    picks : str | list | None
        The channels to search. None is the good EEG, or without EEG all good electrodes.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    events : ndarray, shape (n_pulses, 3)
        The first sample of each pulse, ``first_samp`` included. Pulses within 250 ms of
        each other form pairs or trains, and the code gives the role: 1 single,
        2 conditioning, 3 test, 4 in a train (``PULSE_IDS``). With no pulse, the array is
        empty and there is a warning.
    """
    events = detect_pulses(raw, picks)
    if not len(events):
        warn(NO_PULSES)
    return events


def detect_pulses(raw: mne.io.BaseRaw, picks: Picks = None) -> Array:
    """Return the pulses; finding none is no cause for a warning."""
    check_inst(raw, "Raw", name="raw")
    if picks is None and not len(good_channels(raw.info)):
        picks = good_channels(raw.info, (*ELECTRODE_TYPES, "misc")).tolist() or None
    samples = scan_pulses(raw, pick_channels(raw.info, picks))
    roles = {1: [PULSE_IDS["single"]], 2: [PULSE_IDS["conditioning"], PULSE_IDS["test"]]}
    codes = [
        code
        for group in group_pulses(samples, raw.info["sfreq"])
        for code in roles.get(len(group), [PULSE_IDS["train"]] * len(group))
    ]
    counts = [f"{codes.count(c)} {role}" for role, c in PULSE_IDS.items() if c in codes]
    logger.info(f"Found {len(codes)} pulses" + (f": {listing(counts)}" if codes else ""))
    return np.c_[samples + raw.first_samp, np.zeros_like(samples), codes].astype(np.int64)


def group_pulses(samples: Array, sfreq: float) -> list[Array]:
    """Split sorted samples into single pulses, pairs and trains."""
    breaks = np.flatnonzero(np.diff(samples) > GROUP_GAP * sfreq + 1) + 1
    return np.split(samples, breaks) if len(samples) else []


@with_verbose
def match_events(
    raw: mne.io.BaseRaw, events: Array, *, max_shift: float = 0.02, verbose: Verbose = None
) -> pd.DataFrame:
    """List how markers and pulses correspond.

    Parameters
    ----------
    raw, events, max_shift, verbose
        As in :func:`align_events`.

    Returns
    -------
    table : DataFrame
        One row for each marker and each unmarked pulse, in order of ``time`` (seconds).
        ``event`` is the marker's row in ``events``; ``marker`` and ``pulse`` are samples;
        ``shift`` is the pulse's delay in seconds; ``status`` is ``"matched"``,
        ``"no pulse"``, ``"doubled"`` or ``"no marker"``.
    """
    events, max_shift = check_events(events), check_positive("max_shift", max_shift)
    return match_table(raw, events, detect_pulses(raw)[:, 0], max_shift)


@with_verbose
def align_events(
    raw: mne.io.BaseRaw, events: Array, *, max_shift: float = 0.02, verbose: Verbose = None
) -> Array:
    """Move markers onto the pulses.

    Markers without a pulse, and second markers of one pulse, are dropped. These and pulses
    without a marker are listed in a warning; :func:`match_events` gives the whole table.

    Parameters
    ----------
    raw : Raw
        The unfiltered recording.
    events : array, shape (n_markers, 3)
        The markers.
    max_shift : float
        How far from its pulse a marker may be, in seconds.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    events : ndarray, shape (n_matched, 3)
        The matched markers, with their own codes.
    """
    table = match_events(raw, events, max_shift=max_shift)
    matched = report_matches(table, max_shift)
    aligned = check_events(events)[matched["event"].to_numpy(int)]
    aligned[:, 0] = matched["pulse"].to_numpy(int)
    return aligned


def match_table(raw: mne.io.BaseRaw, events: Array, pulses: Array, max_shift: float) -> Any:
    """Pair each pulse with its nearest marker, in order where they come in groups."""
    if not len(pulses):
        raise ValueError(NO_PULSES)
    sfreq, markers = raw.info["sfreq"], events[:, 0]
    nearest = _nearest(markers, pulses)
    near = np.abs(pulses[nearest] - markers) <= max_shift * sfreq + 1e-6
    rows: list[tuple[Any, ...]] = [(i, markers[i], None, "no pulse") for i in np.flatnonzero(~near)]
    for group in group_pulses(pulses, sfreq):
        mine = np.flatnonzero(near & np.isin(pulses[nearest], group))
        mine = mine[np.argsort(markers[mine], kind="stable")]
        targets = pulses[nearest[mine]]
        if len(mine) == len(group) and np.abs(group - markers[mine]).max() <= max_shift * sfreq:
            targets = group  # early markers of a close pair are both nearest to its first
        if not len(mine):  # one marker is enough for a pair or a train
            rows += [(None, None, pulse, "no marker") for pulse in group]
        for pulse in np.unique(targets):
            rivals = sorted(mine[targets == pulse], key=lambda i: abs(markers[i] - pulse))
            for rank, i in enumerate(rivals):
                rows.append((i, markers[i], pulse, "doubled" if rank else "matched"))
    table = pd.DataFrame(rows, columns=["event", "marker", "pulse", "status"])
    table = table.astype({"event": "Int64", "marker": "Int64", "pulse": "Int64"})
    table["shift"] = ((table["pulse"] - table["marker"]) / sfreq).astype(float)
    samples = table["marker"].fillna(table["pulse"]).to_numpy(float)
    table.insert(0, "time", (samples - raw.first_samp) / sfreq)
    return table.sort_values("time", kind="stable", ignore_index=True)


def report_matches(table: pd.DataFrame, max_shift: float, ignore: str = "") -> pd.DataFrame:
    """Warn of the mismatches, and return the matched rows."""
    matched = table[table["status"] == "matched"]
    if matched.empty:
        raise ValueError(
            f"No marker lies within {max_shift * 1e3:g} ms of a pulse. Check that these are "
            "the pulse markers and include first_samp, or use find_pulses instead."
        )
    logger.info(
        f"Matched {len(matched)} markers; median shift {matched['shift'].median() * 1e3:.1f} ms"
    )
    faults = [
        f"{status} at {listing([f'{time:.3f}' for time in rows['time']], 20)} s"
        for status, rows in table.groupby("status")
        if status not in ("matched", ignore)
    ]
    if faults:
        warn(
            f"Markers and pulses do not all match: {'; '.join(faults)}. Only matched markers "
            "are used; match_events gives the table."
        )
    return matched


def _nearest(samples: Array, targets: Array) -> Array:
    return np.searchsorted((targets[1:] + targets[:-1]) / 2, samples)
