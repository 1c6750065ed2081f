"""Finding the pulses, and matching markers to them."""

import mne
import pandas as pd

from .._core.checks import check_events, check_positive
from .._core.log import warn, with_verbose
from .._core.types import Array, Picks, Verbose
from ..stimuli._matching import match_table, report_matches
from ..stimuli._pulses import NO_PULSES, detect_pulses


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
