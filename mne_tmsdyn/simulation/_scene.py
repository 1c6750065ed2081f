"""A recording that is being spoiled."""

from typing import Any

import mne
import numpy as np

from .._core.head import directions
from .._core.picks import get_positions, pick_channels
from .._core.types import Array
from ._cap import toward
from ._signals import around, bump


class Scene:
    """The data being spoiled, and the geometry of cap and coil."""

    def __init__(self, raw: mne.io.BaseRaw, onsets: Array, site: str) -> None:
        self.data, self.sfreq, self.onsets = raw.get_data(), raw.info["sfreq"], onsets
        self.eeg, self.names = pick_channels(raw.info, "eeg"), np.array(raw.ch_names)
        self.types = np.array(raw.get_channel_types())
        self.vectors = directions(get_positions(raw.info, self.eeg, "Simulating artifacts"))
        self.coil = toward(site)[0]
        self.truth: dict[str, Any] = {"bads": [], "decay_channels": [], "blink_times": []}

    def blob(self, centre: Any, width: float) -> Array:
        """Return a map over all channels that falls off with the distance from a point."""
        field = np.zeros(len(self.data))
        distance = np.linalg.norm(self.vectors - centre / np.linalg.norm(centre), axis=1)
        field[self.eeg] = bump(distance, 0, width)
        return field

    def times(self, duration: float) -> Array:
        """Return the times of a wave that starts at an event."""
        return np.arange(round(duration * self.sfreq)) / self.sfreq

    def add(self, onset: int, field: Array, wave: Array) -> slice:
        """Add a map times a wave from a sample on."""
        span, _ = around(onset, 1.0, 0, len(wave), self.data.shape[1])
        rows = np.flatnonzero(field)
        self.data[rows, span] += np.outer(field[rows], wave[span.start - onset : span.stop - onset])
        return span

    def add_evoked(
        self, wave: Array, variation: float, drift: float, rng: np.random.Generator
    ) -> None:
        """Add (EEG channels, times) after each pulse, with gains that vary and drift by channel."""
        slope = drift * rng.standard_normal((len(wave), 1))
        for onset, along in zip(self.onsets, np.linspace(-1, 1, len(self.onsets))):
            span, _ = around(onset, 1.0, 0, wave.shape[1], self.data.shape[1])
            gains = rng.lognormal(0, variation) * np.exp(slope * along)
            self.data[self.eeg, span] += gains * wave[:, span.start - onset : span.stop - onset]

    def near_temple(self, rng: np.random.Generator) -> Array:
        """Return the direction of a scalp muscle beside the coil."""
        temple = np.array([np.sign(self.coil[0]) or 1.0, 0.3, 0.0])
        return self.coil + 0.6 * temple + 0.25 * rng.standard_normal(3)
