"""Evoked, induced and total power, which tell an added response from a reset."""

from typing import Any

import numpy as np
from mne.time_frequency import AverageTFR

from .._core.parallel import thread_map
from .._core.types import Array, Inst, Picks, Window
from ..stats._resampling import swaps
from ._phases import Phases
from .locking import wrap_tfr

KINDS = ("total", "induced", "evoked")


def compute_event_power(
    epochs: Inst,
    freqs: Any,
    *,
    baseline: Window = (-0.7, -0.3),
    n_cycles: Any = np.pi,
    decim: int = 1,
    picks: Picks = None,
    n_jobs: int | None = None,
) -> dict[str, AverageTFR]:
    """Compute the power of the trials, of the average, and of what the average leaves.

    A response that is added raises total and evoked power, and leaves induced power as it was.
    A reset turns induced power into evoked power, and leaves the total.

    Parameters
    ----------
    epochs, freqs, n_cycles, decim, picks, n_jobs
        As in :func:`compute_plf`.
    baseline : tuple of float
        The window whose mean total power is the unit.

    Returns
    -------
    maps : dict of AverageTFR
        ``"total"``, ``"induced"`` and ``"evoked"`` power relative to the baseline's total, so
        that the last two add up to the first; and ``"plf"``, from the same transform. The share
        of noise in the average is counted as induced, so none depends on the number of trials.
    """
    phases = Phases(epochs, picks, freqs, n_cycles, decim, "Event-related power")
    morlet, n, before = phases.morlet, phases.n_trials, phases.baseline(baseline)
    out = np.zeros((4, phases.n_rows, len(morlet.freqs), len(morlet.times)))
    ones = np.full(n, 1 / n, np.float32)

    def fill(row: int) -> None:
        trials = phases.trials(slice(row, row + 1))
        for k, wave in enumerate(morlet.transform(trials / (np.abs(trials).max() or 1.0))):
            size = np.abs(wave)
            out[0, row, k], out[2, row, k] = ones @ size**2, np.abs(ones @ wave) ** 2
            size += 1e-30
            out[3, row, k] = np.abs(ones @ (wave * np.reciprocal(size, out=size)))

    list(thread_map(fill, range(phases.n_rows), n_jobs, "Power"))
    total, induced, evoked, plf = out
    induced[:] = (total - evoked) * n / (n - 1)
    evoked[:] = total - induced
    out[:3] /= np.maximum(total[..., before].mean(axis=-1, keepdims=True), 1e-300)
    maps = {kind: wrap_tfr(phases, x, f"{kind.capitalize()} power") for kind, x in zip(KINDS, out)}
    return maps | {"plf": wrap_tfr(phases, np.minimum(plf, 1), "PLF")}


def judge_induced_fall(
    epochs: Inst, channel: str, freq: float, time: float, baseline: Window, seed: int
) -> float:
    """Return the p-value of a fall in one channel's induced amplitude, around a time."""
    phases = Phases(epochs, [channel], [freq], np.pi, 1, "Induced power")
    trials = phases.trials(slice(0, 1))
    sizes = np.abs(
        next(phases.morlet.transform((trials - trials.mean(axis=0)) / np.abs(trials).max()))
    )
    before = phases.baseline(baseline)
    near = np.flatnonzero(np.abs(phases.morlet.times - time) <= 0.25 / freq)[
        : before.stop - before.start
    ]
    falls: Array = sizes[:, before][:, -len(near) :].mean(axis=1) - sizes[:, near].mean(axis=1)
    sums = (1.0 - 2 * swaps(len(falls), 999, np.random.default_rng(seed))) @ falls
    return float(np.mean(sums >= sums[0]))
