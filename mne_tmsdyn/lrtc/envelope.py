"""The amplitude envelope of a rhythm, and its long-range temporal correlations."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from scipy import fft, signal

from .._core.checks import check_inst, check_positive
from .._core.continuous import Stretches, read_stretches, stretches_to_raw
from .._core.filters import butterworth
from .._core.log import warn
from .._core.parallel import thread_map
from .._core.types import Array, Inst, Picks, Rng, Window
from .._core.windows import check_window
from . import viz
from ._fluctuation import fit_slope, fluctuations
from .alpha import ALPHA_RANGE, WORKING_RATE, mean_spectrum, spectral_peak
from .dfa import DFA, check_scales, count_windows, describe

_BATCH = 2**20


@dataclass(kw_only=True, eq=False, repr=False)
class LRTC(DFA):
    """The DFA of a rhythm's envelope. It has all the attributes of :class:`DFA`.

    Attributes
    ----------
    amplitudes : ndarray, shape (n_channels,)
        The mean of the envelope, in the unit of the data.
    band : tuple of float
        The edges of the filter, in Hz.
    alpha_peak : float
        In Hz; NaN if there is none, or if the band was given.
    freqs, spectrum : ndarray
        The power spectrum, averaged over channels; empty if the band was given.
    """

    amplitudes: Array
    band: Window
    alpha_peak: float
    freqs: Array
    spectrum: Array
    _maps = ("exponents", "r_squared", "amplitudes")

    def _summary(self) -> str:
        return f"{self.band[0]:.3g} to {self.band[1]:.3g} Hz, {super()._summary()}"

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw the log-log plot, and maps of exponent and amplitude, on three axes."""
        return viz.plot_dfa(self, axes, show)

    def plot_spectrum(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw the spectrum from which the band was chosen."""
        return viz.plot_spectrum(self, axes, show)


def compute_lrtc(
    inst: Inst,
    *,
    band: Window | None = None,
    scales: Any = None,
    picks: Picks = None,
    n_jobs: int | None = None,
) -> LRTC:
    """Compute the DFA exponent and mean of the envelope of the alpha, or any, band.

    The envelope is the Hilbert magnitude after a fourth-order Butterworth filter, run both
    ways on each stretch alone. A recording is read in pieces and decimated on the way.

    Parameters
    ----------
    inst : Raw | Epochs | SourceEstimate | iterable of SourceEstimate
        Resting data, as from :func:`mne_tmsdyn.preprocessing.clean_rest`.
    band : tuple of float | None
        The edges in Hz. None is the alpha peak ± 2 Hz; with no peak, it is 8 to 13 Hz and
        there is a warning.
    scales : array | "unbiased" | None
        As in :func:`compute_dfa`. ``"unbiased"`` is the decade that starts at
        :func:`find_shortest_scale`.
    picks : str | list | None
        The channels; None is all good EEG or CSD channels.
    n_jobs : int | None
        Threads to use; -1 is one a core.

    Returns
    -------
    lrtc : LRTC
        Exponents, amplitudes and the band.

    References
    ----------
    Fedele T et al. (2016). Long-range temporal correlations in the amplitude of alpha oscillations
    predict and reflect strength of intracortical facilitation. Neuroscience.
    doi:10.1016/j.neuroscience.2016.06.015

    Examples
    --------
    >>> import mne_tmsdyn as tms
    >>> rest = tms.simulation.simulate_rest(120, cap=19, sfreq=100.0, rng=0)
    >>> tms.lrtc.compute_lrtc(rest, scales=(2, 10)).exponents.shape
    (19,)
    """
    seconds = None if isinstance(scales, str) and scales == "unbiased" else check_scales(scales)
    stretches, found = _read(inst, picks, band)
    if seconds is None:
        seconds = check_scales(find_shortest_scale(found["band"]) * np.array([1, 10]))
    lengths, counts = count_windows(stretches, seconds)
    parts = [part for part in stretches.data if part.shape[1] >= lengths[0]]
    n_samples = sum(part.shape[1] for part in parts)
    step = max(1, _BATCH // n_samples)

    def measure(row: int) -> tuple[Array, Array]:
        envelopes = [_envelope(x[row : row + step], stretches.sfreq, found["band"]) for x in parts]
        return fluctuations(envelopes, lengths), np.hstack(envelopes).mean(axis=1)

    batches = thread_map(measure, range(0, len(parts[0]), step), n_jobs, "Envelopes")
    values, amplitudes = map(np.concatenate, zip(*batches))
    fields = describe(stretches, lengths, counts, values)
    fields["params"]["band"] = found["band"]
    return LRTC(**fields, **found, amplitudes=amplitudes)


def compute_envelope(
    raw: mne.io.BaseRaw, *, band: Window | None = None, picks: Picks = None
) -> mne.io.BaseRaw:
    """Compute the envelope that :func:`compute_lrtc` analyses.

    Parameters
    ----------
    raw : Raw
        Resting data.
    band, picks
        As in :func:`compute_lrtc`.

    Returns
    -------
    envelope : Raw
        The picked channels, decimated. What was left out is zero, and annotated as BAD.
    """
    check_inst(raw, "Raw", name="raw")
    stretches, found = _read(raw, picks, band)
    for part in stretches.data:
        for row in part:
            row[:] = _envelope(row, stretches.sfreq, found["band"])
    return stretches_to_raw(stretches)


def find_shortest_scale(band: Window, *, tolerance: float = 0.05, rng: Rng = 0) -> float:
    """Find the shortest scale at which the filter no longer passes for a correlation.

    A band-pass filter smooths the envelope, which raises the exponent at short scales.

    Parameters
    ----------
    band : tuple of float
        The edges of the filter in Hz.
    tolerance : float
        How far the exponent of filtered white noise may exceed 0.5, over the decade of
        scales that starts at the result. Below 0.01 it is lost in the noise of the estimate.
    rng : int | Generator | None
        Seed of the noise.

    Returns
    -------
    scale : float
        In seconds.
    """
    low, high = _check_band(band, np.inf)
    check_positive("tolerance", tolerance)
    sfreq, generator = 4 * high, np.random.default_rng(rng)
    lengths = np.round(np.geomspace(2, 2000, 61) * sfreq / (high - low)).astype(int)
    noise = (generator.standard_normal((1, 4 * lengths[-1])) for _ in range(40))
    values = fluctuations((_envelope(x, sfreq, (low, high)) for x in noise), lengths)[0]
    for k in range(len(lengths) - 20):
        if fit_slope(lengths[k : k + 21], values[k : k + 21])[0] <= 0.5 + tolerance:
            return float(lengths[k] / sfreq)
    raise ValueError(f"No scale is unbiased to within {tolerance:g}; raise tolerance.")


def _check_band(band: Any, sfreq: float) -> Window:
    low, high = check_window(band, "band")
    if low <= 0 or high >= sfreq / 2:
        raise ValueError(f"band must lie above 0 and below {sfreq / 2:g} Hz, got {band!r}.")
    return low, high


def _read(inst: Inst, picks: Picks, band: Window | None) -> tuple[Stretches, dict[str, Any]]:
    rate = WORKING_RATE if band is None else max(WORKING_RATE, 8 * _check_band(band, np.inf)[1])
    stretches = read_stretches(inst, picks, rate)
    freqs, power, peak = np.zeros(0), np.zeros(0), np.nan
    if band is None:
        freqs, power, count = mean_spectrum(stretches)
        peak = spectral_peak(freqs, power, count, ALPHA_RANGE)
        band = (peak - 2, peak + 2)
        if np.isnan(peak):
            band = (8.0, 13.0)
            warn("There is no alpha peak above the 1/f trend, so 8 to 13 Hz was used. Pass band.")
    band = _check_band(band, stretches.sfreq)
    return stretches, {"band": band, "alpha_peak": peak, "freqs": freqs, "spectrum": power}


def _envelope(data: Array, sfreq: float, band: Window) -> Array:
    filtered, n = butterworth(data - data[..., :1], sfreq, *band, 4), data.shape[-1]
    return np.abs(signal.hilbert(filtered, fft.next_fast_len(n))[..., :n])
