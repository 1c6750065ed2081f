"""The phase of a rhythm just past the end of the data, by continuing them."""

import numpy as np
from scipy import fft, ndimage, signal, stats

from .._core.types import Array, Window

_MEMORY = 0.2  # seconds of the past from which the next sample is predicted
_AHEAD = 0.7  # seconds predicted, so that the filter's edge is far from the pulse


def find_rhythm(windows: Array, sfreq: float, band: Window) -> tuple[float, float, bool]:
    """Return the peak in a band, its decibels over the 1/f trend, and whether it is one."""
    freqs, power = signal.periodogram(windows, sfreq, "hann", round(8 * sfreq), "linear")
    level = 10 * np.log10(ndimage.gaussian_filter1d(power.mean(axis=0), 2.0) + 1e-300)
    inside = (freqs >= band[0]) & (freqs <= band[1])
    flanks = (freqs >= max(2, 0.3 * band[0])) & (freqs <= 3 * band[1]) & (freqs < 45) & ~inside
    slope, offset, *_ = stats.theilslopes(
        level[flanks][::2], np.log(freqs[flanks][::2]), method="joint"
    )
    excess = level[inside] - offset - slope * np.log(freqs[inside])
    best = int(excess.argmax())
    needed = max(2.0, 10 * np.log10(1 + 3.5 / np.sqrt(len(windows))))
    return (
        float(freqs[inside][best]),
        float(excess[best]),
        bool(excess[best] > needed and 0 < best < len(excess) - 1),
    )


def forecast(windows: Array, sfreq: float, band: Window, gap: float) -> Array:
    """Return the analytic signal of each window (trials, times), ``gap`` seconds after its end.

    One autoregressive model, fitted to all windows, continues each. The band-pass and the
    Hilbert transform then see as much after that moment as before it.
    """
    windows, order = signal.detrend(windows), min(round(_MEMORY * sfreq), windows.shape[1] // 4)
    scale = windows.std(axis=1, keepdims=True) + 1e-300
    runs = np.lib.stride_tricks.sliding_window_view(windows / scale, order + 1, axis=1)
    runs = runs.reshape(-1, order + 1)
    moments = runs.T @ runs
    moments += moments[::-1, ::-1] + 1e-6 * moments[0, 0] * np.eye(order + 1)  # both ways in time
    weights, n = np.linalg.solve(moments[:-1, :-1], moments[:-1, -1]), windows.shape[1]
    whole = np.pad(windows, ((0, 0), (0, round(_AHEAD * sfreq))))
    for t in range(n, whole.shape[1]):
        whole[:, t] = np.clip(whole[:, t - order : t] @ weights, -6 * scale[:, 0], 6 * scale[:, 0])
    whole *= signal.windows.tukey(whole.shape[1], 0.3)
    freqs = fft.rfftfreq(n_fft := 2 * whole.shape[1], 1 / sfreq)
    gain = 1 / (1 + ((freqs - np.mean(band)) / (np.ptp(band) / 2)) ** 4)
    turn = np.exp(2j * np.pi * freqs * ((n - 1) / sfreq + gap))
    return fft.rfft(whole, n_fft) @ (2 * gain * turn) / n_fft
