"""Whole simulated recordings."""

import copy
from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np

from .._core.checks import check_count, check_memory, check_positive
from .._core.continuous import rate_ratio, resample
from .._core.notes import set_note
from .._core.types import Array, Rng
from .._core.windows import closed_offsets
from ._cap import Cap, make_info
from ._signals import around
from .artifacts import Artifacts, add_artifacts
from .brain import Brain, evoked_response, motor_response, ongoing_activity

_CORTEX_RATE = 250.0  # ongoing activity has nothing faster, so it is drawn at this rate


@dataclass(eq=False, repr=False)
class Simulation:
    """A simulated TMS-EEG recording and its ground truth.

    Attributes
    ----------
    raw, clean : Raw
        The recording with and without artifacts. Pulses are annotated ``TMS``.
    events : ndarray, shape (n_pulses, 3)
        The pulses.
    evoked : Evoked
        The fixed response, free of noise, from -0.1 to 0.5 s.
    truth : dict
        ``bads``, ``decay_channels``, ``blink_times``, ``mep_amplitudes``, and the
        ``brain`` and ``artifacts`` that were used.
    """

    raw: mne.io.BaseRaw
    clean: mne.io.BaseRaw
    events: Array
    evoked: mne.Evoked
    truth: dict[str, Any]

    def __repr__(self) -> str:
        return f"<Simulation | {len(self.events)} pulses, {len(self.raw.ch_names)} channels>"


def simulate_tms(
    n_pulses: int = 60,
    *,
    brain: Brain | None = None,
    artifacts: Artifacts | None = None,
    cap: Cap = 30,
    sfreq: float = 5000.0,
    interval: float = 3.0,
    emg: bool = True,
    eog: bool = False,
    rng: Rng = None,
) -> Simulation:
    """Simulate a continuous TMS-EEG recording, from dipoles in a spherical head.

    Parameters
    ----------
    n_pulses : int
        Number of pulses.
    brain : Brain | None
        The cortical activity; None is the default brain.
    artifacts : Artifacts | None
        The artifacts; None is the default set.
    cap : 19 | 30 | 62 | list of str
        A cap, or the names of 10-05 electrodes.
    sfreq : float
        Sampling rate in Hz.
    interval : float
        Mean seconds between pulses, jittered by 10% either way.
    emg, eog : bool
        Whether to add a hand muscle, ``FDI``, and a vertical eye channel, ``VEOG``.
    rng : int | Generator | None
        The seed. One seed gives the same ongoing activity whatever the artifacts.

    Returns
    -------
    simulation : Simulation
        The recording, its artifact-free twin and the ground truth.
    """
    brain, artifacts = brain or Brain(), artifacts or Artifacts()
    timing, cortex, muscle, spoil = np.random.default_rng(rng).spawn(4)
    gaps = check_positive("interval", interval) * timing.uniform(
        0.9, 1.1, check_count("n_pulses", n_pulses)
    )
    onsets = np.round((4 + np.cumsum(gaps) - gaps[0]) * sfreq).astype(int)
    info, n_times = make_info(cap, sfreq), onsets[-1] + round(4 * sfreq)
    clean = mne.io.RawArray(_eeg(brain, info, onsets, n_times, cortex), info, verbose="error")
    trace, sizes = motor_response(brain, onsets, n_times, sfreq, muscle)
    extras = [("FDI", "emg", trace)] * emg
    extras += [("VEOG", "eog", 3e-6 * muscle.standard_normal(n_times))] * eog
    for name, kind, data in extras:
        extra = mne.io.RawArray([data], mne.create_info([name], sfreq, kind), verbose="error")
        clean.add_channels([extra], force_update_info=True)
    clean.set_annotations(mne.Annotations(onsets / sfreq, 0.0, "TMS"))
    events = _events(onsets)
    raw, truth = add_artifacts(clean, events, artifacts=artifacts, site=brain.site, rng=spoil)
    times = np.arange(round(-0.1 * sfreq), round(0.5 * sfreq) + 1) / sfreq
    response = evoked_response(brain, tuple(info.ch_names), times)
    evoked = mne.EvokedArray(response, info, times[0], "Simulated TEP", verbose="error")
    truth.update(mep_amplitudes=sizes, brain=brain, artifacts=artifacts)
    return Simulation(raw, clean, events, evoked, truth)


def simulate_epochs(
    n_trials: int = 60,
    *,
    brain: Brain | None = None,
    cap: Cap = 30,
    sfreq: float = 500.0,
    tmin: float = -1.0,
    tmax: float = 1.0,
    rng: Rng = None,
) -> mne.EpochsArray:
    """Simulate artifact-free epochs, the quick way to try a measure.

    Parameters
    ----------
    n_trials : int
        Number of epochs.
    brain, cap, sfreq, rng
        As in :func:`simulate_tms`.
    tmin, tmax : float
        First and last time of an epoch, in seconds from the pulse.

    Returns
    -------
    epochs : Epochs
        Against an ideal reference.
    """
    first, last = closed_offsets(tmin, tmax, sfreq)
    length = last - first + 1
    step = length + round(sfreq)  # a second between epochs keeps them independent
    onsets = np.arange(check_count("n_trials", n_trials)) * step - first
    info = make_info(cap, sfreq)
    data = _eeg(brain or Brain(), info, onsets, n_trials * step, np.random.default_rng(rng))
    trials = data.reshape(len(data), n_trials, step)[..., :length].transpose(1, 0, 2).copy()
    return mne.EpochsArray(
        trials, info, _events(onsets), first / sfreq, {"TMS": 1}, verbose="error"
    )


def simulate_rest(
    duration: float = 600.0,
    *,
    brain: Brain | None = None,
    artifacts: Artifacts | None = None,
    cap: Cap = 30,
    sfreq: float = 250.0,
    rng: Rng = None,
) -> mne.io.BaseRaw:
    """Simulate resting EEG whose alpha envelope has a chosen DFA exponent.

    Parameters
    ----------
    duration : float
        Length in seconds.
    brain, cap, sfreq, rng
        As in :func:`simulate_tms`.
    artifacts : Artifacts | None
        Those that need no pulse are added; None adds none.

    Returns
    -------
    raw : Raw
        The recording. Other activity in the alpha band draws the exponent measured at the
        scalp from ``brain.alpha_exponent`` toward 0.5, as it does in real EEG.
    """
    cortex, spoil = np.random.default_rng(rng).spawn(2)
    info, n_times = (make_info(cap, sfreq), round(check_positive("duration", duration) * sfreq))
    data = _eeg(brain or Brain(), info, np.zeros(0, int), n_times, cortex)
    raw = mne.io.RawArray(data, info, verbose="error")
    return raw if artifacts is None else add_artifacts(raw, artifacts=artifacts, rng=spoil)[0]


def _events(onsets: Array) -> Array:
    return np.c_[onsets, np.zeros_like(onsets), np.ones_like(onsets)]


def changed_activity(
    brain: Brain, info: mne.Info, onsets: Array, n_times: int, rng: np.random.Generator
) -> Array:
    """Return what pulses change in the ongoing EEG that :func:`simulate_tms` draws from ``rng``."""
    after, without = (
        _eeg(own, info, onsets, n_times, copy.deepcopy(rng).spawn(4)[1])
        for own in (replace(brain, tep=0.0), replace(brain, intensity=0.0))
    )
    return after - without


def _eeg(
    brain: Brain, info: mne.Info, onsets: Array, n_times: int, rng: np.random.Generator
) -> Array:
    names, sfreq = tuple(info.ch_names), info["sfreq"]
    check_memory(32.0 * len(names) * n_times, "The simulation", "Lower its length or rate.")
    set_note(info, "source", "simulated")
    rate = min(sfreq, _CORTEX_RATE)
    coarse = np.round(onsets * rate / sfreq).astype(int)
    slow = ongoing_activity(brain, names, coarse, int(n_times * rate / sfreq) + 2, rate, rng)
    data = np.empty((len(names), n_times))
    for row, source in zip(data, slow):
        row[:] = resample(source, *rate_ratio(rate, sfreq))[:n_times]
        row += brain.sensor_noise * rng.standard_normal(n_times, dtype=np.float32)
    response = evoked_response(brain, names, np.arange(round(0.5 * sfreq)) / sfreq)
    for onset in onsets:
        span, _ = around(onset, sfreq, 0, 0.5, n_times)
        data[:, span] += response[:, span.start - onset : span.stop - onset]
    return data
