"""Random time courses."""

import numpy as np
from scipy import fft

from .._core.checks import check_count, check_probability
from .._core.types import Array, Rng


def simulate_fgn(n_times: int, exponent: float, *, n_signals: int = 1, rng: Rng = None) -> Array:
    """Simulate exact fractional Gaussian noise, by circulant embedding.

    Parameters
    ----------
    n_times : int
        Samples in each signal.
    exponent : float
        The Hurst exponent, between 0 and 1, which is what DFA estimates.
    n_signals : int
        Independent signals to draw.
    rng : int | Generator | None
        The seed.

    Returns
    -------
    noise : ndarray, shape (n_signals, n_times)
        Of unit variance.
    """
    power = 2 * check_probability("exponent", exponent)
    lags = np.arange(fft.next_fast_len(check_count("n_times", n_times)) + 1.0)
    covariance = ((lags + 1) ** power - 2 * lags**power + np.abs(lags - 1) ** power) / 2
    spectrum = fft.rfft(np.r_[covariance, covariance[-2:0:-1]]).real
    white = np.random.default_rng(rng).standard_normal((n_signals, 2 * len(lags) - 2))
    return fft.irfft(fft.rfft(white) * np.sqrt(np.maximum(spectrum, 0)))[:, :n_times]


def pink(n: int, n_times: int, sfreq: float, rng: np.random.Generator) -> Array:
    """Return unit noise whose power falls as 1/f from 1 Hz, and faster above 40 Hz."""
    n_fft = fft.next_fast_len(n_times, real=True)
    freqs = fft.rfftfreq(n_fft, 1 / sfreq)
    gain = 1 / np.sqrt(np.hypot(freqs, 1.0) * (1 + (freqs / 40) ** 2))
    gain[0] = 0
    white = rng.standard_normal((n, 2 * len(freqs)), dtype=np.float32).view(np.complex64)
    gain *= n_fft / (2 * np.linalg.norm(gain))
    return fft.irfft(white * gain.astype(np.float32), n_fft)[:, :n_times]


def rhythm(
    n: int, n_times: int, sfreq: float, freq: float, width: float, rng: np.random.Generator
) -> Array:
    """Return analytic narrow-band noise of unit RMS; ``width`` is its spectral SD in Hz."""
    freqs = fft.fftfreq(fft.next_fast_len(n_times), 1 / sfreq)
    gain = np.exp(-(((freqs - freq) / width) ** 2) / 4)
    white = rng.standard_normal((n, 2 * len(freqs))).view(complex)
    return fft.ifft(white * gain)[:, :n_times] * len(freqs) / (np.sqrt(2) * np.linalg.norm(gain))


def bump(times: Array, centre: float, width: float) -> Array:
    """Return a Gaussian of height 1."""
    return np.exp(-0.5 * np.minimum(((times - centre) / width) ** 2, 200))


def plateau(times: Array, start: float, stop: float, edge: float) -> Array:
    """Return a smooth gate that opens at ``start`` and has closed by ``stop``."""
    inside = np.clip(np.minimum(times - start, stop - times) / edge, 0, 1)
    return np.sin(np.pi / 2 * inside) ** 2


def around(onset: int, sfreq: float, tmin: float, tmax: float, n_times: int) -> tuple[slice, Array]:
    """Return the samples near an event that exist, and their times from it."""
    start = min(max(onset + round(tmin * sfreq), 0), n_times)
    stop = max(min(onset + round(tmax * sfreq), n_times), start)
    return slice(start, stop), (np.arange(start, stop) - onset) / sfreq
