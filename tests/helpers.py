"""Small inputs and checks that several test modules use."""

import mne
import numpy as np

NAMES = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P3 Pz P4 Oz".split()


def make_raw(data, sfreq=5000.0, names=None, types="eeg", **options):
    info = mne.create_info(names or NAMES[: len(data)], sfreq, types)
    return mne.io.RawArray(np.array(data, dtype=float), info, **options)


def make_epochs(data, sfreq=1000.0, tmin=-0.5, types="eeg", **options):
    info = mne.create_info(NAMES[: np.shape(data)[1]], sfreq, types)
    return mne.EpochsArray(np.array(data, dtype=float), info, tmin=tmin, **options)


def make_evoked(data, sfreq=1000.0, tmin=-0.5):
    return make_epochs([data], sfreq, tmin).average()


def pulsed(times=(2, 4, 6), sfreq=5000.0, sizes=5e-3, duration=8.0, n_channels=8, **options):
    """Return 1 µV of noise with pulses of 1 ms, and their events."""
    rng = np.random.default_rng(0)
    data = 1e-6 * rng.standard_normal((n_channels, round(duration * sfreq)))
    samples = np.round(np.array(times) * sfreq).astype(int)
    gains = rng.uniform(0.5, 1, (n_channels, 1))
    for sample, size in zip(samples, np.broadcast_to(sizes, len(samples))):
        data[:, sample : sample + max(1, round(1e-3 * sfreq))] += size * gains
    raw = make_raw(data, sfreq, **options)
    return raw, as_events(samples + raw.first_samp)


def as_events(samples):
    samples = np.asarray(samples, dtype=int)
    return np.c_[samples, np.zeros_like(samples), np.ones_like(samples)]


def as_sources(epochs):
    """Return the trials as source estimates, half of the channels in each hemisphere."""
    n = len(epochs.ch_names)
    vertices = [np.arange(n // 2), np.arange(n - n // 2)]
    step = 1 / epochs.info["sfreq"]
    return [mne.SourceEstimate(x, vertices, epochs.tmin, step) for x in epochs.get_data()]


def relative_error(got, wanted):
    return np.linalg.norm(got - wanted) / np.linalg.norm(wanted)


def check_figure(figure):
    """Render a figure, and require that something was drawn in it."""
    figure.canvas.draw()
    assert any(ax.has_data() for ax in figure.axes)
    assert np.asarray(figure.canvas.buffer_rgba())[..., :3].std() > 5
