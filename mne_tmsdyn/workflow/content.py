"""Telling a TMS recording from a resting one, and cleaned epochs from raw ones."""

import re
import warnings
from pathlib import Path

import mne
import numpy as np
from scipy import signal

from .._core.filters import bin_means, robust_sd
from .._core.log import listing, logger, warn
from .._core.notes import get_note, read_repaired
from .._core.picks import good_channels
from .._core.types import Array
from .._core.windows import runs
from ..preprocessing import interpolate_pulse
from ..stimuli.finding import Contents

MIN_PULSES = 3  # fewer spikes than this are taken for accidents
_MIN_MARKERS = 5
_PULSE_LEFT = 6.0  # times the later response, from which the first 25 ms still hold artifact
_FILTERED = 3e-5  # share of the power near 25 Hz that a low-pass leaves at 225 Hz


def is_resting(raw: mne.io.BaseRaw, info: mne.Info, contents: Contents) -> bool:
    """Tell whether a recording is at rest; if TMS cannot be ruled out, refuse to guess."""
    found = contents.artifacts
    if len(found) >= MIN_PULSES or read_repaired(raw)[0] or get_note(info, "repaired"):
        return False
    repeated = {k: v for k, v in contents.markers.items() if len(v) >= _MIN_MARKERS}
    sample, sfreq = _middle(raw, info), info["sfreq"]
    n_holds = _count_holds(sample, sfreq)
    triggers = [name for name, kind in zip(raw.ch_names, raw.get_channel_types()) if kind == "stim"]
    if repeated and (
        n_holds >= MIN_PULSES
        or all(
            re.search("tms|pulse", label, re.IGNORECASE) or label in triggers for label in repeated
        )
    ):
        return False
    name = Path(str(raw.filenames[0] or "")).stem.lower()
    counts = listing([f"{label!r} ({len(samples)})" for label, samples in repeated.items()], 20)
    signs = {
        f"repeated markers, {counts}": bool(repeated),
        f"{n_holds} brief spans in which the signal was held or filled": n_holds >= MIN_PULSES,
        "repeated large transients, as pulses leave after filtering": _has_echoes(sample, sfreq),
        "TMS in its name": "tms" in name and "rest" not in name,
    }
    if present := [sign for sign, there in signs.items() if there]:
        raise ValueError(
            f"Found no pulse artifact, but the recording has {' and '.join(present)}. A "
            "sample-and-hold amplifier records no artifact: name the pulse marker or trigger "
            "channel with events= (--event). If it is a resting recording, say so with "
            "rest=True (--rest)."
        )
    if len(found):
        times = listing([f"{(s - raw.first_samp) / info['sfreq']:.1f}" for s in found])
        warn(
            f"Taken for a resting recording, although it has spikes at {times} s. With TMS, it "
            f"needs at least {MIN_PULSES} pulses."
        )
    return True


def _middle(raw: mne.io.BaseRaw, info: mne.Info) -> Array:
    """Return the middle 90 s of up to 16 channels spread over the cap."""
    rows, reach = good_channels(info, ("eeg", "csd")), round(45 * info["sfreq"])
    span = max(0, raw.n_times // 2 - reach), min(raw.n_times // 2 + reach, raw.n_times)
    return np.nan_to_num(raw.get_data(rows[:: -(-len(rows) // 16)], *span))


def _count_holds(data: Array, sfreq: float) -> int:
    """Count the spans of 2 to 50 ms in which all channels are straight."""
    bends = np.abs(np.diff(data, 2)).max(axis=0)
    lengths = np.array([b - a for a, b in runs(bends < 1e-3 * np.median(bends))])
    shortest = max(1 if len(data) >= 4 else 4, 0.002 * sfreq - 2)
    return int(np.sum((lengths >= shortest) & (lengths <= 0.05 * sfreq)))


def _has_echoes(data: Array, sfreq: float) -> bool:
    """Tell whether several sharp transients on many channels have the same shape."""
    width = max(1, int(sfreq // 200))
    bends, reach = np.diff(bin_means(data, width), 2), round(0.04 * sfreq / width)
    spread = robust_sd(bends)
    if not spread.any():
        return False
    bends = bends[spread > 0] / spread[spread > 0, np.newaxis]
    sizes = np.quantile(np.abs(bends), 0.75, axis=0)[reach : -reach or None]
    peaks = signal.find_peaks(sizes, height=8, distance=10 * reach)[0]
    if len(peaks) < _MIN_MARKERS:
        return False
    shapes = [bends[:, peak : peak + 2 * reach].ravel() for peak in peaks]
    alike = np.abs(np.corrcoef(shapes)) > 0.9
    return bool(alike.sum(axis=1).max() >= max(3, len(peaks) / 5))


def with_cut(epochs: mne.BaseEpochs, info: mne.Info) -> mne.BaseEpochs:
    """Return epochs with the cut on record, if another program left it at zero or as a line."""
    near = np.flatnonzero(np.abs(epochs.times) < 0.1)
    if read_repaired(epochs)[0] or len(near) < 5:
        return epochs
    data = epochs.get_data(good_channels(info), item=slice(0, 20))[..., near]
    bends = np.abs(np.diff(np.nan_to_num(data), 2)).max(axis=(0, 1))
    for start, stop in runs(bends < 1e-3 * np.median(bends)):
        tmin, tmax = epochs.times[near[[start, stop + 1]]]
        if tmin <= 0.001 and tmax >= 0:
            logger.info(
                f"The epochs are flat from {tmin * 1e3:g} to {tmax * 1e3:g} ms, which is taken "
                "for the cut"
            )
            with warnings.catch_warnings(action="ignore"):  # its edges are no artifact
                return interpolate_pulse(epochs, tmin=tmin, tmax=tmax, method="linear")
    return epochs


def is_clean(epochs: mne.BaseEpochs, info: mne.Info) -> bool:
    """Tell whether epochs are CSD, or were filtered and have no pulse left."""
    if "csd" in epochs:
        return True
    sfreq, times = epochs.info["sfreq"], epochs.times
    data = np.nan_to_num(epochs.get_data(good_channels(info), item=slice(0, 30)))
    field = (data - np.median(data, axis=-1, keepdims=True)).mean(axis=0).std(axis=0)
    early, later = field[np.abs(times - 0.005) < 0.02], field[times > 0.05]
    if early.max(initial=0) > _PULSE_LEFT * later.max(initial=0):
        return False
    if epochs.info["lowpass"] < min(250, 0.45 * sfreq) and read_repaired(epochs)[0]:
        return True
    quiet = data[..., times < -0.03] if times[0] < -0.15 else data[..., times > 0.03]
    if quiet.shape[-1] < 0.1 * sfreq:
        return False
    freqs, power = signal.periodogram(quiet, sfreq, "blackmanharris")
    top, power = min(250, 0.5 * sfreq), power.mean(axis=(0, 1))
    middle = power[(freqs > 15) & (freqs < 35)].mean()
    high = np.median(power[(freqs > 0.8 * top) & (freqs <= top)])
    referenced = np.abs(data.mean(axis=1)).max() < 1e-4 * np.abs(data).max()
    centred = np.median(np.abs(data.mean(axis=-1))) < np.median(data.std(axis=-1))
    return bool(high < _FILTERED * middle or (referenced and centred and sfreq <= 1000))
