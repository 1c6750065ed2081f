"""Artifacts of the eyes, the skin, the mains, the stimulator and the amplifier."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import signal

from ._scene import Scene
from ._signals import plateau

if TYPE_CHECKING:
    from .artifacts import Artifacts


def add_blinks(scene: Scene, spec: "Artifacts", rng: np.random.Generator) -> None:
    """Add spontaneous blinks, and those that pulses evoke."""
    if not spec.blinks:
        return
    field = scene.blob(np.array([0, 1, -0.25]), 0.5)
    field = field / field.max() + 2.0 * (scene.types == "eog")
    n_times = scene.data.shape[1]
    evoked = scene.onsets[rng.random(len(scene.onsets)) < spec.locked_blinks]
    evoked = evoked + rng.uniform(0.03, 0.06, len(evoked)) * scene.sfreq
    for onset in np.sort([*rng.uniform(0, n_times, round(n_times / scene.sfreq / 5)), *evoked]):
        u = scene.times(0.7) / (rise := rng.uniform(0.07, 0.11))
        scene.add(
            round(onset), field, spec.blinks * rng.lognormal(0, 0.2) * (u * np.exp(1 - u)) ** 3
        )
        scene.truth["blink_times"].append(float(onset / scene.sfreq + rise))


def add_saccades(scene: Scene, spec: "Artifacts", rng: np.random.Generator) -> None:
    """Add sideways eye movements."""
    field = scene.blob(np.array([-0.8, 0.8, -0.3]), 0.45) - scene.blob(
        np.array([0.8, 0.8, -0.3]), 0.45
    )
    n_times = scene.data.shape[1]
    for onset in rng.integers(0, n_times, round(n_times / scene.sfreq / 6) if spec.saccades else 0):
        wave = plateau(scene.times(hold := rng.uniform(0.4, 1.5)), 0, hold, 0.04)
        scene.add(onset, field / field.max(), spec.saccades * rng.choice([-1, 1]) * wave)


def add_hum(scene: Scene, spec: "Artifacts", rng: np.random.Generator) -> None:
    """Add mains and drift."""
    times = np.arange(scene.data.shape[1]) / scene.sfreq
    rows = np.flatnonzero(scene.types != "stim")
    mains, drift = rng.spawn(2)
    if spec.mains:
        phase = 2 * np.pi * spec.line_freq * times + spec.mains_wander * np.sin(
            2 * np.pi * times / 40
        )
        third = 0.2 * np.sin(3 * phase) * (3 * spec.line_freq < scene.sfreq / 2)
        waves = np.array([np.sin(phase) + third, np.cos(phase)]) * (1 + 0.1 * np.sin(times / 3))
        for row in rows:
            scene.data[row] += (
                spec.mains * np.array([mains.uniform(0.3, 1), mains.normal(0, 0.2)]) @ waves
            )
    if spec.drift:
        knots = np.arange(0, times[-1] + 0.1, 0.05)
        for row in rows:
            freqs, starts = drift.uniform(0.01, 0.2, (4, 1)), drift.random((4, 1))
            slow = np.sin(2 * np.pi * (freqs * knots + starts)).sum(axis=0) / 3 + drift.normal(0, 4)
            scene.data[row] += spec.drift * np.interp(times, knots, slow)


def add_bad_channels(scene: Scene, spec: "Artifacts", rng: np.random.Generator) -> None:
    """Make channels noisy and flat by turns."""
    free = scene.eeg[~np.isin(scene.names[scene.eeg], scene.truth["decay_channels"])]
    rows = rng.permutation(free)[: spec.n_bads]
    scene.truth["bads"] = scene.names[rows].tolist()
    for row in rows[::2]:
        scene.data[row] += 80e-6 * rng.standard_normal(scene.data.shape[1])
    scene.data[rows[1::2]] = 0
    scene.types[rows[1::2]] = "stim"  # a dead channel shows no spike either


def add_spikes(scene: Scene, spec: "Artifacts", rng: np.random.Generator) -> None:
    """Add the pulse and the recharge spike, which reach every electrode."""
    field = 0.1 + 0.9 * scene.blob(scene.coil, 0.7)
    field *= rng.choice([-1, 1], len(field), p=[0.2, 0.8]) * rng.uniform(0.7, 1, len(field))
    field = field / np.abs(field).max() * (scene.types != "stim")
    t = scene.times(0.012)
    ring = spec.ringing * np.sin(2 * np.pi * 700 * (t - 1e-3)) * np.exp(-(t - 1e-3) / 8e-4)
    wave = np.where(t < 0.999e-3, np.cos(np.pi * t / 1.2e-3), ring)
    if spec.pulse_wave is not None:
        given = np.array(spec.pulse_wave)
        wave = np.interp(t, np.arange(len(given)) / 5000, given / np.abs(given).max(), right=0)
    for onset in scene.onsets:
        if spec.pulse:
            span = scene.add(onset, field, spec.pulse * wave)
            if spec.clip:
                live = field != 0
                scene.data[live, span] = np.clip(scene.data[live, span], -spec.clip, spec.clip)
        if spec.recharge:
            delay = round(spec.recharge_delay * scene.sfreq)
            scene.add(onset + delay, field, spec.recharge * np.exp(-t / 5e-4))
            after = np.exp(-scene.times(0.1) / 0.012)
            scene.add(onset + delay, field, spec.recharge * spec.recharge_decay * after)


def add_tonic(scene: Scene, spec: "Artifacts", rng: np.random.Generator) -> None:
    """Add the steady noise of tense muscles at both temples and the forehead."""
    n_times = scene.data.shape[1]
    for centre in ([-1, 0.2, -0.2], [1, 0.2, -0.2], [0, 1, 0]) if spec.tonic else ():
        sos = signal.butter(
            2, (20, min(250, 0.45 * scene.sfreq)), "band", fs=scene.sfreq, output="sos"
        )
        noise = signal.sosfilt(sos, rng.standard_normal(n_times))
        field = scene.blob(np.array(centre), 0.3) * rng.uniform(0.3, 1, len(scene.data))
        scene.add(0, np.where(field > 0.01, field, 0), spec.tonic * noise / noise.std())


def add_sweat(scene: Scene, spec: "Artifacts", rng: np.random.Generator) -> None:
    """Add slow swells, each on one electrode."""
    n_times, t = scene.data.shape[1], scene.times(8.0)
    for onset in rng.integers(0, n_times, round(n_times / scene.sfreq / 3) if spec.sweat else 0):
        u = t / rng.uniform(0.8, 2.0)
        wave = (u * np.exp(1 - u)) ** 2 * plateau(t, -9, 8, 3)
        field = np.arange(len(scene.data)) == rng.choice(scene.eeg)
        scene.add(onset, field * rng.normal(0, spec.sweat), wave)


def add_amplifier(scene: Scene, spec: "Artifacts", rng: np.random.Generator) -> None:
    """Pass all that was recorded through the amplifier's low-pass, and add its offsets."""
    for row in np.flatnonzero(scene.types != "stim"):
        if 0 < spec.lowpass < scene.sfreq / 2:
            sos = signal.butter(2, spec.lowpass, fs=scene.sfreq, output="sos")
            level = scene.data[row, 0]
            scene.data[row] = level + signal.sosfilt(sos, scene.data[row] - level)
        if spec.offset:
            scene.data[row] += rng.uniform(-spec.offset, spec.offset)
