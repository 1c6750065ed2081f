"""Single-trial phases, and the checks that all phase measures share."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.checks import check_memory
from .._core.parallel import thread_map
from .._core.signals import Signals, read_trials
from .._core.types import Array, Inst, Picks, Window
from .._core.wavelets import Morlet
from .._core.windows import check_window

_BATCH = 2**17  # samples transformed at once; more would leave the processor's cache


class Phases:
    """Trials held in memory, and the wavelets that give their phases."""

    def __init__(
        self, inst: Inst, picks: Picks, freqs: Any, n_cycles: Any, decim: int, purpose: str
    ) -> None:
        signals = read_trials(inst, picks, purpose)
        self.morlet = Morlet(signals.times, signals.sfreq, freqs, n_cycles, decim)
        self.signals: Signals = signals.hold()
        self.n_trials, self.n_rows = len(self.signals.trials), len(signals.rows)
        self.live = np.isin(np.arange(self.n_rows), self.signals.live_rows())

    def trials(self, rows: slice) -> Array:
        """Return some rows of all trials, row after row; flat rows have no phase."""
        data = self.signals.take(rows).transpose(1, 0, 2) * self.live[rows, None, None]
        return data.reshape(-1, data.shape[-1])

    def row(self, row: int, induced: bool = False) -> Array:
        """Return one row's phasors (trials, times) at the first frequency."""
        trials = self.trials(slice(row, row + 1))
        return next(self.morlet.phasors(trials - trials.mean(axis=0) if induced else trials))

    def resultant(self, reference: int | None, n_jobs: int | None) -> Array:
        """Return the length of the mean phasor (rows, freqs, times), turned by a reference."""
        shape = (self.n_rows, len(self.morlet.freqs), len(self.morlet.times))
        check_memory(16.0 * np.prod(shape), "The result", "Raise decim, or use fewer frequencies.")
        out, step = np.empty(shape), max(1, _BATCH // (self.n_trials * shape[2]))

        def fill(start: int) -> None:
            trials = self.trials(rows := slice(start, start + step))
            if reference is None:
                by_row = trials.reshape(-1, self.n_trials, trials.shape[1])
                out[rows] = [self.morlet.phasor_sum(own) for own in by_row]
                return
            turns = self.morlet.phasors_at(trials, reference)
            for k, wave in enumerate(self.morlet.phasors(trials)):
                wave *= next(turns).conj()[:, np.newaxis]
                out[rows, k] = np.abs(wave.reshape(-1, self.n_trials, shape[2]).sum(axis=1))

        list(thread_map(fill, range(0, self.n_rows, step), n_jobs, "Phases"))
        return np.minimum(np.divide(out, self.n_trials, out=out), 1.0, out=out)

    def each_row(self, function: Callable[[Array], Any], n_jobs: int | None) -> list[Array]:
        """Apply a function to each row's phasors, and stack each of its outputs."""
        found = thread_map(lambda r: function(self.row(r)), range(self.n_rows), n_jobs, "Channels")
        return [np.array(values) for values in zip(*found)]

    def baseline(self, baseline: Window) -> slice:
        """Return the samples of a baseline, or say which one would fit."""
        reach = float(self.morlet.reach.max())
        start = math.ceil(100 * (self.morlet.limits[0] + reach) - 1e-6) / 100
        stop = math.floor(-100 * reach + 1e-6) / 100
        remedy = f"Cut epochs that start at {check_window(baseline, 'baseline')[0] - reach:.2g} s"
        remedy += f", or pass baseline=({start:g}, {stop:g})." if start < stop else "."
        return self.morlet.decimated(self.signals.baseline(baseline, remedy))

    def sample(self, time: float, name: str) -> int:
        """Return the undecimated sample nearest to a time."""
        times = self.signals.times
        if not 0 <= (index := round((time - times[0]) * self.signals.sfreq)) < len(times):
            raise ValueError(
                f"{name} ({time:g} s) is outside the data, which span {times[0]:g} to "
                f"{times[-1]:g} s. Times are in seconds."
            )
        return index


def swapped_power(a: Array, b: Array, swaps: Array) -> tuple[Array, Array]:
    """Return the squared mean phasor of two segments, with some trials' segments swapped."""
    moved = (swaps.astype(np.float32) @ (b - a).view(np.float32)).view(np.complex64)
    return (np.abs(a.sum(axis=0) + moved) / len(a)) ** 2, (
        np.abs(b.sum(axis=0) - moved) / len(a)
    ) ** 2


def z_score(values: Array, baseline: slice) -> Array:
    """Standardise by the mean and SD over a span of the last axis; 0 if that is constant."""
    spread = values[..., baseline].std(axis=-1, keepdims=True)
    centred = values - values[..., baseline].mean(axis=-1, keepdims=True)
    return centred / np.where(spread > 0, spread, np.inf)
