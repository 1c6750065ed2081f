"""Filters that ignore marked samples, so that artifacts and responses do not ring."""

import numpy as np
from scipy import signal

from .types import Array
from .windows import runs

_MAINS_RATIO = 4.0  # power of a line over that of the frequencies around it


def butterworth(
    data: Array, sfreq: float, l_freq: float | None, h_freq: float | None, order: int
) -> Array:
    """Filter forward and backward along the last axis; either edge may be None."""
    edges = [edge for edge in (l_freq, h_freq) if edge is not None]
    if not edges:
        return data
    kind = "lowpass" if l_freq is None else "highpass" if h_freq is None else "bandpass"
    sos = signal.butter(order, np.squeeze(edges), kind, fs=sfreq, output="sos")
    slowest = min(edges[0], edges[-1] - edges[0] or np.inf)
    padlen = min(data.shape[-1] - 1, round(3 * sfreq / slowest))
    return signal.sosfiltfilt(sos, data, padlen=padlen)


def bridge(data: Array, skip: Array, n_anchor: int = 1) -> Array:
    """Replace the marked samples by lines between the mean levels on either side."""
    out = np.array(data, dtype=float)
    for start, stop in runs(skip):
        sides = (np.arange(max(start - n_anchor, 0), start), np.arange(stop, len(skip))[:n_anchor])
        levels = [data[..., s[~skip[s]]].mean(axis=-1, keepdims=True) for s in sides if len(s)]
        ramp = np.linspace(0, 1, stop - start + 2)[1:-1]
        out[..., start:stop] = levels[0] + (levels[-1] - levels[0]) * ramp
    return out


def estimate_drift(data: Array, sfreq: float, l_freq: float, skip: Array) -> Array:
    """Return what a high-pass filter would remove, judged without the marked samples."""
    n_anchor = max(1, round(min(0.05, 0.2 / l_freq) * sfreq))
    return butterworth(bridge(data, skip, n_anchor), sfreq, None, l_freq, 2)


def find_mains(data: Array, sfreq: float, line_freq: float | None = None) -> list[float]:
    """Return the harmonics of the mains that stand out in data of shape (n, rows, times)."""
    n_times = data.shape[-1]
    if n_times < 0.05 * sfreq:
        return []
    n_fft, resolution = max(n_times, round(10 * sfreq)), sfreq / n_times
    freqs, taper = np.fft.rfftfreq(n_fft, 1 / sfreq), signal.windows.hann(n_times - 1)
    slopes = np.diff(data[:: -(-len(data) // 20)], axis=-1)  # flattens the 1/f spectrum
    slopes = (slopes - slopes.mean(axis=-1, keepdims=True)) * taper
    power = np.sum([np.abs(np.fft.rfft(x.astype(np.float32) * 1e6, n_fft)) ** 2 for x in slopes], 0)
    # Few segments make a noisy spectrum, in which a line must stand higher.
    needed = _MAINS_RATIO + 24 / len(slopes)

    def prominence(freq: float) -> tuple[float, float]:
        distance = np.abs(freqs - freq)
        near = distance <= 0.01 * freq
        around = (distance > 2 * resolution + 0.01 * freq) & (distance < 5 * resolution + 8)
        floor = np.maximum(np.median(power[:, around], axis=1), np.finfo(np.float32).tiny)
        ratios = power[:, near].astype(float) / floor[:, np.newaxis]
        return float(ratios.max()), float(freqs[near][ratios.sum(axis=0).argmax()])

    options = [f for f in ([line_freq] if line_freq else [50.0, 60.0]) if f < 0.48 * sfreq]
    if not options:
        return []
    nominal = max(options, key=lambda f: power[:, np.abs(freqs - f).argmin()].sum() / f**2)
    nominal = max([nominal, *options], key=lambda f: prominence(f)[0] > needed)
    height, base = prominence(nominal)
    if resolution > 2 or height <= needed:  # too coarse to improve on the nominal value
        base = nominal
    harmonics = [k * base for k in range(1, 9) if k * base < 0.48 * sfreq]
    return [freq for freq in harmonics if prominence(freq)[0] > needed]


def estimate_mains(data: Array, sfreq: float, freqs: list[float], skip: Array) -> Array:
    """Return the mains in data of shape (..., times), fitted to the unmarked samples.

    Amplitude and phase may change from second to second. The fit is made on differences
    between samples, where drift and slow responses have next to no weight.
    """
    times = np.arange(n_times := data.shape[-1]) / sfreq
    knots = np.linspace(0, times[-1], 1 + round(times[-1] + 0.2))
    hats = [np.interp(times, knots, row) for row in np.eye(len(knots))]
    waves = [wave(2 * np.pi * freq * times) for freq in freqs for wave in (np.cos, np.sin)]
    basis = np.array([hat * wave for hat in hats for wave in waves])
    used = ~(skip[1:] | skip[:-1])
    design = np.vstack([np.diff(basis), np.ones(n_times - 1)])[:, used]
    solver = np.linalg.pinv(design @ design.T, rtol=1e-8, hermitian=True) @ design
    return (np.diff(data)[..., used] @ solver[:-1].T) @ basis


def bin_means(data: Array, width: int) -> Array:
    """Average the last axis over bins, dropping what is left over at its start."""
    n_bins = data.shape[-1] // width
    kept = data[..., data.shape[-1] - n_bins * width :]
    return kept.reshape(*data.shape[:-1], n_bins, width).mean(axis=-1)


def robust_sd(data: Array, axis: int = -1) -> Array:
    """Estimate the standard deviation from the median absolute deviation."""
    return 1.4826 * np.median(np.abs(data - np.median(data, axis, keepdims=True)), axis)
