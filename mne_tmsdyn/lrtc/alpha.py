"""The individual alpha frequency."""

import numpy as np
from scipy import ndimage, signal, stats

from .._core.continuous import Stretches, read_stretches
from .._core.log import warn
from .._core.types import Array, Inst, Picks, Window
from .._core.windows import check_window

#: Recordings are decimated to no less than this while they are read.
WORKING_RATE = 200.0
ALPHA_RANGE = (7.0, 14.0)
_SEGMENT = 4.0


def find_alpha_peak(raw: Inst, *, picks: Picks = None, band: Window = ALPHA_RANGE) -> float:
    """Find the alpha peak of the spectrum, averaged over channels.

    Parameters
    ----------
    raw : Raw | Epochs | SourceEstimate
        Resting data. BAD spans and flat padding are left out.
    picks : str | list | None
        The channels; None is all good EEG or CSD channels.
    band : tuple of float
        Where to look, in Hz.

    Returns
    -------
    frequency : float
        The highest local maximum that stands above the 1/f trend by a quarter, and by more
        than the noise of the spectrum. With none, there is a warning and the result is NaN.
    """
    band = check_window(band, "band")
    peak = spectral_peak(
        *mean_spectrum(read_stretches(raw, picks, max(WORKING_RATE, 8 * band[1]))), band
    )
    if np.isnan(peak):
        warn(f"There is no alpha peak above the 1/f trend from {band[0]:g} to {band[1]:g} Hz.")
    return peak


def mean_spectrum(stretches: Stretches) -> tuple[Array, Array, int]:
    """Return frequencies, the power averaged over channels, and the number of segments."""
    sfreq = stretches.sfreq
    n = min(round(_SEGMENT * sfreq), max(part.shape[1] for part in stretches.data))
    if n < sfreq - 1:
        raise ValueError("A spectrum needs a stretch of 1 s or more; give longer data.")
    total, count = np.zeros(round(2 * _SEGMENT * sfreq) // 2 + 1), 0
    for part in stretches.data:
        if segments := max(0, 2 * part.shape[1] // n - 1):
            for row in part:
                freqs, power = signal.welch(row, sfreq, nperseg=n, nfft=round(2 * _SEGMENT * sfreq))
                total += segments * power / len(part)
            count += segments
    return freqs, total / count, count


def spectral_peak(freqs: Array, power: Array, count: int, band: Window) -> float:
    """Return the frequency of a true peak in a band, or NaN."""
    if freqs[-1] <= band[1]:
        raise ValueError(f"The data end at {freqs[-1]:g} Hz, inside the band; use a higher rate.")
    level = np.log(np.maximum(ndimage.gaussian_filter1d(power, 2.0), np.finfo(float).tiny))
    inside = (freqs > band[0]) & (freqs < band[1])
    near = (freqs >= 0.4 * band[0]) & (freqs <= 1.8 * band[1])
    slope, offset, *_ = stats.theilslopes(
        level[near & ~inside], np.log(freqs[near & ~inside]), method="joint"
    )
    excess = level[near] - offset - slope * np.log(freqs[near])
    needed = max(np.log(1.25), 3 / np.sqrt(count))
    hills, shape = signal.find_peaks(excess, height=needed, prominence=needed)
    if not (kept := inside[near][hills]).any():
        return np.nan
    # The trend tilts a peak, so its frequency is read from the spectrum itself if possible.
    centre = freqs[near][hills[kept][shape["peak_heights"][kept].argmax()]]
    tops = signal.argrelmax(level)[0]
    tops = tops[(np.abs(freqs[tops] - centre) <= 1) & inside[tops]]
    return float(freqs[tops[level[tops].argmax()]] if len(tops) else centre)
