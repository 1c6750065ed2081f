"""The onset of a response."""

import numpy as np
from scipy import ndimage

from .._core.types import Array


def find_onset(trace: Array, response: slice, earliest: int, noise: float, sfreq: float) -> int:
    """Return the sample at which the deflection that starts a response leaves the noise.

    The search starts inside the response, where there is no doubt, and walks back. It
    crosses the zeros between the phases of a response, but no quiet stretch of 1 ms.
    """
    size = np.abs(trace - np.median(trace[earliest : max(response.start, earliest + 1)]))
    peak = size[response].max()
    inside = response.start + int(np.argmax(size[response] >= 0.3 * peak))
    level = min(max(3 * noise, 0.02 * peak), 0.25 * peak)
    active = ndimage.maximum_filter1d(size > level, width := max(1, round(1e-3 * sfreq)) | 1)
    quiet = np.flatnonzero(~active[earliest:inside])
    return min(earliest + quiet[-1] + 1 + width // 2, inside) if len(quiet) else earliest
