"""Pulses, and the pairs and trains that they form."""

import mne
import numpy as np

from .._core.checks import check_inst
from .._core.log import listing, logger
from .._core.picks import ELECTRODE_TYPES, good_channels, pick_channels
from .._core.types import Array, Picks
from ._scan import scan_pulses

#: The event codes that ``find_pulses`` gives to each role.
PULSE_IDS = {"single": 1, "conditioning": 2, "test": 3, "train": 4}
GROUP_GAP = 0.25  # seconds within which pulses form a pair or a train
NO_PULSES = (
    "Found no pulse artifact. A sample-and-hold amplifier records none, and repaired data "
    "have none left: take the events from the trigger channels or markers, with find_markers."
)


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
