"""What an average would be without a response: its noise, and the error of its cleaning."""

from typing import Any

import numpy as np
from scipy import fft

from .picks import pick_names
from .signals import Signals
from .types import Array

MIN_BASELINE = 0.08  # seconds from which the noise of an average without trials is drawn


def draw_noise(signals: Signals, span: slice, n_draws: int, rng: np.random.Generator) -> Array:
    """Return averages (draws, rows, times) of the trials' departures, with random signs.

    An average without trials has only its baseline, whose phases are drawn at random instead.
    """
    if signals.single:
        return _from_baseline(signals, len(signals.times[span]), n_draws, rng)
    return flip_trials(signals, span, n_draws, rng)[0]


def flip_trials(
    signals: Signals, span: slice, n_draws: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return averages of the trials' departures with random signs, and the signs."""
    trials = signals.array(span)
    n, trials = len(trials), (trials - trials.mean(axis=0)).astype(np.float32)
    signs = rng.choice(np.array([-1, 1], np.float32), (n_draws, n))
    return np.tensordot(signs / np.float32(np.sqrt(n * max(n - 1, 1))), trials, 1), signs


def _from_baseline(signals: Signals, n_times: int, n_draws: int, rng: np.random.Generator) -> Array:
    stop = min([-0.01, *(start for start, _ in signals.repaired)])
    quiet = signals.average()[0][:, (signals.times < stop) & (signals.times >= stop - 1)]
    if quiet.shape[1] < MIN_BASELINE * signals.sfreq:
        raise ValueError(
            f"Judging an average without trials needs {MIN_BASELINE * 1e3:g} ms of baseline."
        )
    quiet = quiet - quiet.mean(axis=1, keepdims=True)
    n_fft = fft.next_fast_len(max(n_times, 2 * quiet.shape[1]), real=True)
    spectra = fft.rfft(np.hstack([quiet, quiet[:, ::-1]]), n_fft) * np.sqrt(
        n_fft / quiet.shape[1] / 2
    )
    gains = rng.standard_normal((n_draws, 1, 2 * spectra.shape[1]), np.float32).view(np.complex64)
    return fft.irfft(spectra.astype(np.complex64) * gains / np.float32(np.sqrt(2)), n_fft)[
        ..., :n_times
    ]


def draw_errors(log: Any, names: list[str], times: Array) -> Array | None:
    """Return a cleaning's errors (draws, channels, times), if its log has them for these rows."""
    error = getattr(log, "error", None)
    if not error or not set(names) <= set(error["space"].names):
        return None
    if log.steps.query("ran")["step"].eq("csd").any():
        return None
    courses = np.array([np.interp(times, error["times"], x, 0, 0) for x in error["courses"]])
    return error["weights"][:, pick_names(error["space"].names, names)] @ courses.astype(np.float32)
