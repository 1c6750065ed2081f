"""The Morlet transform, equal to MNE's but several times faster."""

import math
from collections.abc import Iterator
from typing import Any

import mne
import numpy as np
from scipy import fft

from .checks import check_count
from .log import warn
from .types import Array, Window

#: Beyond this many SDs, a wavelet's weight is taken to be negligible.
REACH = 3.0


def wavelet_reach(freqs: Any, n_cycles: Any) -> Array:
    """Return the seconds on either side from which each wavelet draws."""
    return REACH * np.asarray(n_cycles) / (2 * np.pi * np.asarray(freqs))


def _fast_length(n: int) -> int:
    """Return a length with many factors of two, which transform fastest."""
    unit = 2 ** max(n.bit_length() - 5, 0)
    return unit * fft.next_fast_len(-(-n // unit), real=True)


class Morlet:
    """MNE's zero-mean wavelets, applied to trials with zeros beyond their ends.

    The speed comes from one forward FFT a trial, multiplying only the band in which a
    wavelet has weight, folding the spectrum in place of decimating, and single precision.
    """

    def __init__(
        self, times: Array, sfreq: float, freqs: Any, n_cycles: Any, decim: int = 1
    ) -> None:
        self.freqs = np.atleast_1d(np.asarray(freqs, dtype=float))
        self.decim, self.sfreq = check_count("decim", decim), sfreq
        self.times, self.limits = (times[::decim], (float(times[0]), float(times[-1] + 1 / sfreq)))
        cycles = np.asarray(n_cycles, dtype=float)
        if (
            self.freqs.ndim > 1
            or not len(self.freqs)
            or not np.all((self.freqs > 0) & (self.freqs < sfreq / 2))
        ):
            raise ValueError(
                f"Frequencies must lie between 0 and half the sampling rate, {sfreq / 2:g} Hz; "
                f"got {freqs!r}."
            )
        if cycles.shape not in ((), self.freqs.shape) or not np.all(cycles > 0):
            raise ValueError(f"n_cycles must be above 0, one or one a frequency; got {n_cycles!r}.")
        self.reach = wavelet_reach(self.freqs, cycles)
        if 2 * math.ceil(5 / REACH * self.reach.max() * sfreq) - 1 > len(times):
            worst, duration = self.reach.argmax(), (len(times) - 1) / sfreq
            needed = 10 / REACH * self.reach[worst]
            lowest = math.ceil(100 * self.freqs[worst] * needed / max(duration, 1 / sfreq)) / 100
            raise ValueError(
                f"The wavelet at {self.freqs[worst]:g} Hz needs epochs of {needed:.3g} s, and "
                f"these last {duration:.3g} s. The lowest usable frequency is {lowest:g} Hz; "
                "or cut longer epochs, or lower n_cycles."
            )
        wavelets = mne.time_frequency.morlet(sfreq, self.freqs, cycles, zero_mean=True)
        self._wavelets = wavelets
        padded = len(times) + max(map(len, wavelets)) // 2
        self._n_short = _fast_length(-(-padded // decim))
        self._bands = [self._band(wavelet) for wavelet in wavelets]

    def _band(self, wavelet: Array) -> tuple[int, Array]:
        """Return the first bin, which may be negative, and the gains of a wavelet's band."""
        n_fft = self._n_short * self.decim
        centred = np.roll(np.pad(wavelet, (0, n_fft - len(wavelet))), -(len(wavelet) // 2))
        gains = fft.fftshift(fft.fft(centred).real) / n_fft
        used = np.flatnonzero(np.abs(gains) > 2e-7 * np.abs(gains).max())
        return int(used[0]) - n_fft // 2, gains[used[0] : used[-1] + 1].astype(np.complex64)

    def transform(self, trials: Array) -> Iterator[Array]:
        """Yield complex arrays (trials, decimated times), one a frequency, to use at once."""
        n_short, n_fft = self._n_short, self._n_short * self.decim
        half = fft.rfft(np.asarray(trials, dtype=float), n_fft)
        zero = max(0, *(-first for first, _ in self._bands))
        top = max(first + len(gains) for first, gains in self._bands)
        spectrum = np.concatenate([half[:, zero:0:-1].conj(), half[:, :top]], 1, dtype=np.complex64)
        folded = np.empty((len(trials), n_short), dtype=np.complex64)
        for first, gains in self._bands:
            folded.fill(0)
            done = 0
            while done < len(gains):
                at, start = (first + done) % n_short, first + done + zero
                size = min(len(gains) - done, n_short - at)
                pair = spectrum[:, start : start + size], gains[done : done + size]
                if done + size <= n_short:  # nothing has been folded onto these bins yet
                    np.multiply(*pair, out=folded[:, at : at + size])
                else:
                    folded[:, at : at + size] += np.multiply(*pair)
                done += size
            yield fft.ifft(folded, norm="forward", overwrite_x=True)[:, : len(self.times)]

    def phasors(self, trials: Array) -> Iterator[Array]:
        """Yield the transform scaled to unit length; it is 0 where there is no signal."""
        # Scaling first keeps tesla, and source currents, inside single precision.
        for wave in self.transform(trials / (np.abs(trials).max() or 1.0)):
            size = np.abs(wave)
            size += 1e-30
            wave *= np.reciprocal(size, out=size)
            yield wave

    def phasors_at(self, trials: Array, sample: int) -> Iterator[Array]:
        """Yield each frequency's unit phasors at one sample of the undecimated times."""
        for wavelet in self._wavelets:
            at = sample + len(wavelet) // 2 - np.arange(len(wavelet))
            inside = (at >= 0) & (at < trials.shape[-1])
            wave = trials[:, at[inside]] @ wavelet[inside]
            yield (wave / np.maximum(np.abs(wave), 1e-300)).astype(np.complex64)

    def decimated(self, span: slice) -> slice:
        """Return the decimated samples within a span of the original ones."""
        start, stop = -(-span.start // self.decim), -(-span.stop // self.decim)
        if start == stop:
            raise ValueError(f"A window holds no sample at decim={self.decim}; widen it.")
        return slice(start, stop)

    def warn_edges(self, *windows: Window) -> None:
        """Warn if a window comes within a wavelet's reach of either end of the epochs."""
        reach, slack = self.reach.max(), 1.5 / self.sfreq
        start, stop = min(w[0] for w in windows) - reach, max(w[1] for w in windows) + reach
        if start < self.limits[0] - slack or stop > self.limits[1] + slack:
            warn(
                f"A window comes within the wavelet's reach ({reach:.2g} s) of an edge of the "
                f"epochs, which distorts it. Use epochs that cover {start:.2f} to {stop:.2f} s, "
                "or move the window."
            )
