"""Hybrid recordings: a real TEP and lead field, or real resting EEG, with modelled parts."""

import os
from pathlib import Path

import mne
import numpy as np
from scipy import signal

from mne_tmsdyn.preprocessing import prepare_channels


def data_folder() -> Path:
    """Return the folder of real data, or stop with the remedy."""
    if not (folder := os.environ.get("MNE_TMSDYN_TEST_DATA")):
        raise SystemExit("Set MNE_TMSDYN_TEST_DATA to the real data; see doc/contributing.rst.")
    return Path(folder)


def real_rest(folder: Path, subject: str) -> mne.io.BaseRaw:
    """Return 179 s of real resting EEG on 19 channels."""
    raw = mne.io.read_raw(folder / "rest" / f"Subject{subject}_1.edf", verbose="error")
    return (
        prepare_channels(raw, verbose="error").pick("eeg").crop(0, 179).load_data(verbose="error")
    )


def tep_on_lead_field(folder, names, n_pulses, sfreq, rng):
    """Return the real TEP on 1/f and alpha sources behind the real lead field, and the events."""
    evoked = mne.read_evokeds(folder / "tep" / "m1-ave.fif", verbose="error")[0]
    fields = np.load(folder / "tep" / "m1_leadfield.npy")
    rows = [i for i, name in enumerate(evoked.ch_names) if names is None or name in names]
    n_times = 250 * (3 * n_pulses + 8)
    freqs = np.fft.rfftfreq(n_times, 1 / 250)
    shape = 1 / np.sqrt(np.maximum(freqs, 0.5)) / np.sqrt(1 + (freqs / 40) ** 2)
    spectra = np.fft.rfft(rng.standard_normal((200, n_times))) * shape
    spectra[rng.choice(200, 20, replace=False)] *= 1 + 12 * np.exp(-0.5 * (freqs - 10) ** 2)
    data = (fields - fields.mean(axis=0))[rows] @ np.fft.irfft(spectra, n_times)
    data = signal.resample_poly(data * 8e-6 / data.std(), round(sfreq), 250, axis=1)
    data += 1e-6 * rng.standard_normal(data.shape, dtype=np.float32)
    info = mne.create_info([evoked.ch_names[i] for i in rows], sfreq, "eeg")
    raw = prepare_channels(mne.io.RawArray(data, info, verbose="error"), verbose="error")
    return _add_tep(raw, evoked.data[rows], evoked.times, n_pulses, rng)


def tep_on_rest(folder, subject, n_pulses, sfreq, rng):
    """Return the real TEP on real resting EEG, and the events."""
    evoked = prepare_channels(
        mne.read_evokeds(folder / "tep" / "m1-ave.fif", verbose="error")[0], verbose="error"
    )
    rest = real_rest(folder, subject).crop(0, min(179, 3 * n_pulses + 8))
    rest.rename_channels({"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"})
    data = signal.resample_poly(rest.get_data(), round(sfreq), 500, axis=1)
    data += 1e-6 * rng.standard_normal(data.shape)
    raw = mne.io.RawArray(data, mne.create_info(rest.ch_names, sfreq, "eeg"), verbose="error")
    raw = prepare_channels(raw, verbose="error")
    return _add_tep(raw, evoked.get_data(rest.ch_names), evoked.times, n_pulses, rng)


def _add_tep(raw, tep, times, n_pulses, rng):
    sfreq = raw.info["sfreq"]
    onsets = np.round(
        (4 + 3 * np.arange(n_pulses) + rng.uniform(-0.2, 0.2, n_pulses)) * sfreq
    ).astype(int)
    taper = np.clip(times / 0.01, 0, 1) * np.clip((0.6 - times) / 0.2, 0, 1)
    wave = signal.resample_poly((tep * taper)[:, times >= 0], round(sfreq), 1000, axis=1)
    data = raw.get_data()
    for onset in onsets:
        data[:, onset : onset + wave.shape[1]] += wave
    raw[:, :] = data
    raw.set_annotations(mne.Annotations(onsets / sfreq, 0.0, "TMS"))
    return raw, np.c_[onsets, np.zeros_like(onsets), np.ones_like(onsets)]
