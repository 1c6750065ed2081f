"""Mains hum, fitted to the samples that no pulse disturbs."""

import numpy as np

from ..._core.filters import estimate_mains, find_mains
from ..._core.log import listing
from ..._core.types import Array
from ..._core.windows import runs
from .timeline import Outcome, Timeline


def subtract_mains(line: Timeline, rows: Array, line_freq: float | None = None) -> Outcome:
    """Find the mains and its harmonics, and subtract them piece by piece."""
    skip = line.near_pulses(0.15)
    calm = [(a + x, a + y) for a, b in line.pieces for x, y in runs(~skip[a:b])]
    length = min(int(np.median([b - a for a, b in calm] or [0])), line.samples(4.0))
    starts = [a for a, b in calm if b - a >= length > 0]
    if not starts:
        return Outcome(False, "There are no data clear of the pulse in which to look for it.")
    sample = [line.data[rows, a : a + length] for a in starts[:: -(-len(starts) // 20)]]
    scale = 1e-6 / line.microvolt
    freqs = find_mains(np.array(sample) * scale, line.sfreq, line_freq or line.info["line_freq"])
    if not freqs:
        return Outcome(False, "No line at the mains frequency stands out from the spectrum.")
    for a, b in line.pieces:
        if (~skip[a:b]).sum() > line.samples(0.05):
            line.data[rows, a:b] -= estimate_mains(
                line.data[rows, a:b], line.sfreq, freqs, skip[a:b]
            )
    return Outcome(
        True, f"Hum at {listing([f'{f:.0f}' for f in freqs])} Hz was fitted and subtracted."
    )
