"""The Morlet transform, equal to MNE's but several times faster."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from scipy import fft

from .checks import check_count
from .log import warn
from .types import Array, Window

#: Beyond this many SDs, a wavelet's weight is taken to be negligible.
REACH = 3.0
_BAND = 5.0  # SDs at which its spectrum is cut, as MNE cuts its course
_CACHED = 2**17  # samples of the transform that stay in the processor's cache
_BLOCK = 48  # samples of the transform that one row of a matrix product gives, at least


def wavelet_reach(freqs: Any, n_cycles: Any) -> Array:
    """Return the seconds on either side from which each wavelet draws."""
    return REACH * np.asarray(n_cycles) / (2 * np.pi * np.asarray(freqs))


@dataclass(frozen=True)
class _Kernel:
    """A wavelet as a matrix, from a stretch of slow samples to a block of the transform."""

    step: int  # original samples to a slow one
    stretches: Array  # (blocks, slow samples): those that each block draws from
    matrix: Array  # (real and imaginary, slow samples, samples of the block)

    @classmethod
    def make(cls, wavelet: Array, step: int, decim: int, n_times: int) -> "_Kernel":
        """Lay out a wavelet for signals that keep one sample in ``step``."""
        unit, half = math.lcm(step, decim), len(wavelet) // 2
        span, lead = unit * -(-_BLOCK * decim // unit), half // step
        inputs = step * np.arange(-lead, (span - decim + half) // step + 1)
        taps = np.arange(0, span, decim) - inputs[:, np.newaxis] + half
        matrix = np.where((taps >= 0) & (taps < len(wavelet)), wavelet.take(taps, mode="clip"), 0)
        stretches = (np.arange(0, n_times, span)[:, np.newaxis] + inputs) // step
        return cls(step, stretches, np.array([matrix.real, matrix.imag], np.float32))


def _largest_step(freq: float, cycles: float, sfreq: float) -> int:
    """Return a thinning with small factors that keeps all of a wavelet's band."""
    most = sfreq / (2 * freq * (1 + _BAND / cycles))
    return max([1, *(s for k in range(7) for s in (2**k, 3 * 2**k, 5 * 2**k) if s <= most)])


class Morlet:
    """MNE's zero-mean wavelets, applied to trials with zeros beyond their ends.

    A wavelet sees only low frequencies, so each trial is thinned to the rate that holds them. One
    matrix product in single precision then gives just the samples that are wanted.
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
        steps = [_largest_step(f, n, sfreq) for f, n in np.broadcast(self.freqs, cycles)]
        self._kernels = [_Kernel.make(*own, decim, len(times)) for own in zip(wavelets, steps)]
        padded, unit = len(times) + max(map(len, wavelets)) // 2, math.lcm(*steps)
        self._n_fft = unit * fft.next_fast_len(-(-padded // unit), real=True)

    def _parts(self, trials: Array) -> Iterator[Array]:
        """Yield real and imaginary parts (2, trials, times and a few more), one a frequency."""
        spectrum, step = fft.rfft(np.asarray(trials, dtype=np.float32), self._n_fft), 0
        for kernel in self._kernels:
            if kernel.step != step:
                step = kernel.step
                slow = fft.irfft(spectrum, self._n_fft // step)  # louder by the step, as sums need
            blocks = slow.take(kernel.stretches, axis=1, mode="wrap")
            yield (blocks.reshape(-1, blocks.shape[2]) @ kernel.matrix).reshape(2, len(trials), -1)

    def transform(self, trials: Array) -> Iterator[Array]:
        """Yield complex arrays (trials, decimated times), one a frequency."""
        for parts in self._parts(trials):
            wave = np.empty((len(trials), len(self.times)), np.complex64)
            wave.real, wave.imag = parts[..., : len(self.times)]
            yield wave

    def phasor_sum(self, trials: Array) -> Array:
        """Return the length of the sum of the trials' unit phasors, (freqs, times)."""
        total = np.zeros((len(self.freqs), 2, len(self.times)), np.float32)
        n_batches = -(-len(trials) * len(self.times) // _CACHED)
        scaled = trials / (np.abs(trials).max() or 1.0)
        for batch in np.array_split(scaled, min(n_batches, len(trials))):
            for own, parts in zip(total, self._parts(batch)):
                size = np.einsum("knt,knt->nt", parts, parts)
                size += 1e-37
                np.reciprocal(np.sqrt(size, out=size), out=size)
                own += np.einsum("knt,nt->kt", parts, size)[:, : len(self.times)]
        return np.sqrt(np.einsum("fkt,fkt->ft", total, total))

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
