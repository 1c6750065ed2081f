"""Hybrid recordings: a real TEP and lead field, or real resting EEG, with modelled parts."""

import os
from pathlib import Path

import mne
import numpy as np
from scipy import signal

from mne_tmsdyn.preprocessing import prepare_channels

SMALL_CAP = (
    "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2 FC5 FC1 FC2 FC6 CP5 CP1 CP2 CP6 "
    "Oz AF3 AF4 PO3 PO4"
).split()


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


def tep_on_rest64(folder, n_channels, n_pulses, sfreq, rng):
    """Return the real TEP on real 64-channel EEG of another head, and the events.

    The minute with eyes closed is mirrored to the length needed.
    """
    read = mne.read_evokeds(folder / "tep" / "m1-ave.fif", verbose="error")[0]
    evoked = prepare_channels(read, verbose="error")
    rest = mne.io.read_raw(folder / "rest64" / "S001R02.edf", preload=True, verbose="error")
    rest = prepare_channels(rest, verbose="error").crop(0, 59)
    rest.notch_filter(60.0, notch_widths=1.0, verbose="error")  # its hum is no part of the truth
    names = [name for name in rest.ch_names if name in evoked.ch_names]
    if n_channels < len(names):
        names = [name for name in SMALL_CAP if name in names][:n_channels]
    data = rest.get_data(names) * rng.uniform(0.15, 0.3)  # this recording's gain is high
    data = np.pad(data, ((0, 0), (0, 160 * (3 * n_pulses + 8))), "reflect")
    start = rng.integers(160 * 50)
    data = signal.resample_poly(
        data[:, start:][:, : 160 * (3 * n_pulses + 8)], round(sfreq), 160, 1
    )
    data += rng.uniform(1e-6, 2.7e-6) * np.sqrt(sfreq / 5000) * rng.standard_normal(data.shape, "f")
    raw = mne.io.RawArray(data, mne.create_info(names, sfreq, "eeg"), verbose="error")
    raw = prepare_channels(raw, verbose="error")
    return _add_tep(raw, evoked.get_data(names), evoked.times, n_pulses, rng)


def real_pulse(folder, rng):
    """Return one of nine real pulse artifacts at 5 kHz, from its first sample on."""
    waves = np.loadtxt(folder / "pulses" / "pulses.csv", delimiter=",", skiprows=1).T
    wave = waves[rng.integers(len(waves))]
    wave = (wave - wave[:4].mean())[5:]
    return tuple(wave * np.minimum(1, np.linspace(3, 0, len(wave))))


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
