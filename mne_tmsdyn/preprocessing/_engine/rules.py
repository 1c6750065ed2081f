"""The papers' fixed rules for rejecting trials, applied to filtered epochs."""

import mne
import numpy as np
from scipy import signal

from ..._core.picks import good_channels
from ..._core.types import Array
from .timeline import Outcome

Verdict = tuple[Array, Outcome]


def reject_eog(trials: Array, times: Array, info: mne.Info) -> Verdict:
    """Mark trials, in microvolts, whose EOG passes 70 (Casarotto et al. 2010)."""
    rows, eeg = good_channels(info, ("eog",)), good_channels(info)
    traces, source = trials[:, rows], "the EOG"
    if not len(rows):
        front = [r for r in eeg if info.ch_names[r] in ("Fp1", "Fpz", "Fp2", "AF7", "AF8")]
        if not front:
            return _none(trials, "There is neither an EOG nor a frontopolar channel.")
        traces = (trials[:, front].mean(axis=1) - np.median(trials[:, eeg], axis=1))[:, None]
        source = "the frontopolar channels, for want of an EOG"
    return _verdict(_peaks(traces, times) > 70, f"passed 70 µV in {source}")


def reject_emg(trials: Array, times: Array, info: mne.Info) -> Verdict:
    """Mark trials whose power above 25 Hz at F8 passes 0.9 µV²/Hz (Casarotto et al. 2010)."""
    if "F8" not in info.ch_names or "F8" in info["bads"]:
        return _none(trials, "There is no good channel F8.")
    trace = trials[:, info.ch_names.index("F8")] * _clear(times)
    freqs, power = signal.periodogram(trace, info["sfreq"], "hann")
    band = (freqs > 25) & (freqs <= 80) & (np.abs(freqs - 50) > 2) & (np.abs(freqs - 60) > 2)
    return _verdict(power[:, band].mean(axis=1) > 0.9, "passed 0.9 µV²/Hz above 25 Hz at F8")


def reject_amplitude(trials: Array, times: Array, info: mne.Info) -> Verdict:
    """Mark trials whose EEG passes 150 µV either way (Kawasaki et al. 2014)."""
    return _verdict(_peaks(trials[:, good_channels(info)], times) > 150, "passed ±150 µV")


RULES = {rule.__name__: rule for rule in (reject_eog, reject_emg, reject_amplitude)}


def _clear(times: Array) -> Array:
    """Weigh out the first 50 ms, where the pulse's artifacts would reject every trial."""
    return np.sin(np.pi / 2 * np.clip((np.abs(times - 0.02) - 0.03) / 0.02, 0, 1)) ** 2


def _peaks(traces: Array, times: Array) -> Array:
    kept = traces[..., _clear(times) > 0]
    return np.abs(kept - np.median(kept, axis=-1, keepdims=True)).max(axis=(1, 2))


def _verdict(bad: Array, rule: str) -> Verdict:
    return bad, Outcome(bool(bad.any()), f"{bad.sum()} of {len(bad)} trials {rule}.")


def _none(trials: Array, reason: str) -> Verdict:
    return np.zeros(len(trials), dtype=bool), Outcome(False, reason)
