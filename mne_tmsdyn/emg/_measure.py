"""The response in each trial of EMG, on arrays of shape (trials, channels, times)."""

from dataclasses import dataclass

import numpy as np

from .._core.filters import estimate_drift, estimate_mains, find_mains
from .._core.signals import Signals
from .._core.types import Array, Window
from ._recovery import fit_recovery
from ._traces import find_onset

ARTIFACT = 0.005  # seconds before the pulse that may hold a conditioning pulse or jitter
REACH = (0.012, 0.09)  # seconds within which any muscle's response lies
_AFTERMATH = 0.1  # seconds after a pulse that filters must not learn from


@dataclass(eq=False)
class Trials:
    """Trials that have their pulses at the same times, without mains, recovery and drift."""

    clean: Array
    quiet: Array  # their baselines
    baseline: Window
    mains: list[float]
    recovery: Array  # (trials, channels): the largest value that was subtracted in the window

    @classmethod
    def prepare(
        cls, data: Array, signals: Signals, lead: float, window: Window, baseline: Window | None,
        highpass: float, line_freq: float | None,
    ) -> "Trials":  # fmt: skip
        """Clean trials whose first pulse comes ``lead`` seconds before time zero."""
        times, sfreq = signals.times, signals.sfreq
        stimuli = _stimuli(data, signals)
        first = min([-lead, *times[stimuli & (times < -0.012)][:1]])
        if baseline is None:  # rest is judged before the first pulse, whose response may follow
            end = (first if first - times[0] >= 4 * ARTIFACT else 0) - ARTIFACT
            baseline = (min(max(float(times[0]), end - 0.1), end - 2 * ARTIFACT), float(end))
        before = signals.window(baseline, "baseline", "Start the epochs 0.1 s before the pulse.")
        if stimuli[before].all():
            raise ValueError("The baseline lies within a stimulus artifact; pass an earlier one.")
        skip = stimuli | ((times >= -ARTIFACT) & (times < max(window[1] + 0.02, _AFTERMATH)))
        skip |= (times >= max(first - ARTIFACT, baseline[1])) & (times < first + _AFTERMATH)
        mains = find_mains(data[..., : skip.argmax()], sfreq, line_freq)
        clean = data - estimate_mains(data, sfreq, mains, skip) if mains else data.copy()
        volt = 1e6 if np.median(clean[..., before].std(axis=-1)) > 0.05 else 1.0
        taken = np.zeros(data.shape[:2])
        for row in range(data.shape[1]):
            if (recovery := fit_recovery(clean[:, row], times, window, volt)) is not None:
                clean[:, row] -= recovery
                taken[:, row] = np.abs(recovery[:, signals.window(window)]).max(axis=1)
        clean -= estimate_drift(clean, sfreq, highpass, skip)
        return cls(clean, clean[..., before][..., ~stimuli[before]], baseline, mains, taken)

    def measure(
        self, traces: Array, signals: Signals, window: Window, threshold: float
    ) -> dict[str, Array]:
        """Return each trial's values; amplitudes are read from ``traces``."""
        times, sfreq, response = signals.times, signals.sfreq, signals.window(window)
        clean, unrest, background = self.clean, np.ptp(self.quiet, axis=-1), self.quiet.std(axis=-1)
        amplitudes = np.ptp(traces[..., response], axis=-1)
        sizes = np.minimum(amplitudes, np.ptp(clean[..., response], axis=-1))
        detected = (sizes >= threshold) & (sizes > unrest)
        earliest = int(np.searchsorted(times, min(window[0], max(window[0] - 0.008, 0.008))))
        stop = min(earliest + round(0.004 * sfreq), response.start) + 1
        lead = np.ptp(clean[..., max(earliest - 1, 0) : stop], axis=-1)
        unsettled = detected & (lead > np.maximum(0.3 * sizes, 1.5 * unrest))
        detected &= ~unsettled
        onsets = np.full(amplitudes.shape, np.nan)
        for at in zip(*np.nonzero(detected)):
            onsets[at] = times[find_onset(clean[at], response, earliest, background[at], sfreq)]
        areas = np.abs(clean[..., response]).sum(axis=-1) / sfreq
        return dict(
            amplitudes=amplitudes, onsets=onsets, background=background, detected=detected,
            unsettled=unsettled, areas=areas, recovery=self.recovery,
        )  # fmt: skip

    def extents(self, times: Array, threshold: float) -> dict[int, Window]:
        """Return, for each channel that responds, the times between which its peaks lie."""
        own, found = (times >= REACH[0]) & (times < REACH[1]), {}
        for row in range(self.clean.shape[1]):
            part = self.clean[:, row, own]
            clear = np.ptp(part, axis=1) > np.maximum(
                1.5 * threshold, 2 * np.ptp(self.quiet[:, row], axis=1)
            )
            clear &= np.ptp(part, axis=1) > 2 * self.recovery[:, row]  # not what is left of that
            if clear.sum() >= max(2, 0.2 * len(part)):
                peaks = times[own][
                    np.sort([part[clear].argmin(axis=1), part[clear].argmax(axis=1)], axis=0)
                ]
                found[row] = float(np.quantile(peaks[0], 0.25)), float(np.quantile(peaks[1], 0.75))
        return found


def _stimuli(data: Array, signals: Signals) -> Array:
    """Mark repaired spans, and the spikes before the test pulse that many trials share."""
    times, marked = signals.times, np.zeros(len(signals.times), dtype=bool)
    steps = np.abs(np.diff(data))
    typical = np.quantile(steps, 0.99, axis=-1, keepdims=True)
    spikes = times[1:][(steps > 5 * typical).any(axis=1).mean(axis=0) > 0.3]
    for start, stop in [*signals.repaired, *((t - 1e-3, t + 4e-3) for t in spikes[spikes < 0])]:
        marked |= (times >= start - 1e-6) & (times <= stop + 1e-6)
    return marked
