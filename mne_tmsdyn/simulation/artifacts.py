"""Models of the artifacts in TMS-EEG."""

from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np

from .._core.checks import check_events, check_inst, check_option
from .._core.head import directions
from .._core.picks import get_positions, pick_channels
from .._core.types import Array, Rng
from ._cap import toward
from ._signals import around, bump, plateau

_SIZES = ("pulse", "muscle", "decay", "recharge", "blinks", "saccades", "mains", "drift")


@dataclass(frozen=True, kw_only=True)
class Artifacts:
    """Which artifacts to add. Each size is a peak in volts, and 0 switches it off.

    Attributes
    ----------
    pulse, clip, ringing : float
        The 1 ms spike, the level at which it saturates the amplifier (0 for never), and
        the size of the ringing that follows, relative to the spike.
    muscle : float
        Twitches of three scalp muscles beside the coil.
    muscle_shape : "damped" | "biphasic" | "burst" | "tailed"
        Damped oscillations, single action potentials, short bursts, or action potentials
        with a slow tail.
    decay, n_decay : float, int
        Discharge of electrodes near the coil, and their number.
    decay_shape : "exponential" | "power" | "double" | "stretched"
        Its time course.
    recharge, recharge_delay : float
        The stimulator's recharge spike, and its latency in seconds.
    blinks, locked_blinks : float
        Blinks about every five seconds, and the share of pulses that evoke one.
    saccades : float
        Sideways eye movements.
    mains, line_freq : float
        Mains hum with its third harmonic, and its frequency.
    drift : float
        Slow wander of each electrode, with an offset.
    n_bads : int
        Bad channels: noisy and flat by turns.
    """

    pulse: float = 20e-3
    clip: float = 10e-3
    ringing: float = 0.1
    muscle: float = 500e-6
    muscle_shape: str = "damped"
    decay: float = 200e-6
    n_decay: int = 4
    decay_shape: str = "exponential"
    recharge: float = 0.0
    recharge_delay: float = 0.5
    blinks: float = 120e-6
    locked_blinks: float = 0.2
    saccades: float = 0.0
    mains: float = 10e-6
    line_freq: float = 50.0
    drift: float = 50e-6
    n_bads: int = 2

    def __post_init__(self) -> None:
        check_option("muscle_shape", self.muscle_shape, ("damped", "biphasic", "burst", "tailed"))
        check_option(
            "decay_shape", self.decay_shape, ("exponential", "power", "double", "stretched")
        )

    def only(self, *names: str) -> "Artifacts":
        """Return a copy in which all but the named artifacts are switched off."""
        for name in names:
            check_option("An artifact", name, (*_SIZES, "n_bads"))
        off: dict[str, Any] = {name: 0 for name in (*_SIZES, "n_bads") if name not in names}
        return replace(self, **off)


def add_artifacts(
    raw: mne.io.BaseRaw,
    events: Array | None = None,
    *,
    artifacts: Artifacts | None = None,
    site: str = "C3",
    rng: Rng = None,
) -> tuple[mne.io.BaseRaw, dict[str, Any]]:
    """Add modelled artifacts to any recording; on real EEG this makes a hybrid.

    Parameters
    ----------
    raw : Raw
        A recording with electrode positions. It is not changed.
    events : array, shape (n_pulses, 3) | None
        The pulses; None for a resting recording.
    artifacts : Artifacts | None
        What to add; None is the default set.
    site : str
        The 10-05 electrode under the coil.
    rng : int | Generator | None
        The seed. Each artifact has its own stream, so switching one leaves the others.

    Returns
    -------
    raw : Raw
        A copy with the artifacts. Bad channels are not marked.
    truth : dict
        The channel names ``bads`` and ``decay_channels``, and ``blink_times`` in seconds.
    """
    check_inst(raw, "Raw", name="raw")
    spec, out = artifacts or Artifacts(), raw.copy().load_data(verbose="error")
    onsets = np.zeros(0, int) if events is None else check_events(events)[:, 0] - raw.first_samp
    scene = _Scene(out, onsets, site)
    steps = (_muscle, _decay, _blinks, _saccades, _hum, _bad_channels, _spikes)
    for step, stream in zip(steps, np.random.default_rng(rng).spawn(len(steps))):
        step(scene, spec, stream)
    out[:, :] = scene.data
    return out, scene.truth


class _Scene:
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


def _muscle(scene: _Scene, spec: Artifacts, rng: np.random.Generator) -> None:
    t = scene.times(0.15)
    temple = np.array([np.sign(scene.coil[0]) or 1.0, 0.3, 0.0])
    for size in (1.0, 0.6, 0.35) if spec.muscle else ():
        centre = scene.coil + 0.6 * temple + 0.25 * rng.standard_normal(3)
        field = scene.blob(centre, rng.uniform(0.25, 0.45))
        field -= rng.uniform(0.2, 0.8) * scene.blob(centre + 0.4 * rng.standard_normal(3), 0.35)
        freq, tau, peak = (
            rng.uniform(80, 220),
            rng.uniform(0.006, 0.014),
            rng.uniform(0.007, 0.012),
        )
        for onset in scene.onsets:
            lag = np.maximum(t - 0.003 - 2e-4 * rng.standard_normal(), 0)
            if spec.muscle_shape == "damped":
                wave = np.sin(2 * np.pi * freq * lag) * np.exp(-lag / tau)
            elif spec.muscle_shape == "burst":
                wave = np.sin(2 * np.pi * freq * lag) * bump(lag, peak, 0.6 * tau)
            else:
                wave = (peak - lag) * bump(lag, peak, 0.3 * tau) * (1 - np.exp(-lag / 1e-3))
                wave /= np.abs(wave).max()
                if spec.muscle_shape == "tailed":
                    wave -= 0.4 * (1 - np.exp(-lag / 0.004)) * np.exp(-lag / (1.5 * tau))
            gain = spec.muscle * size * rng.lognormal(0, 0.15) / np.abs(wave).max()
            scene.add(onset, field / np.abs(field).max(), gain * wave * plateau(t, -1, 0.15, 0.03))


def _decay(scene: _Scene, spec: Artifacts, rng: np.random.Generator) -> None:
    if not spec.decay or not len(scene.onsets):
        return
    t = scene.times(2.0)
    near = scene.eeg[np.argsort(-scene.vectors @ scene.coil)[: 2 * spec.n_decay]]
    rows = rng.permutation(near)[: spec.n_decay]
    scene.truth["decay_channels"] = scene.names[rows].tolist()
    for row, size in zip(rows, np.linspace(1, 0.25, len(rows))):
        field = (np.arange(len(scene.data)) == row) * size * spec.decay * rng.choice([-1, 1])
        typical, power = np.exp(rng.uniform(np.log(0.012), np.log(0.1))), rng.uniform(1, 2)
        for onset in scene.onsets:
            u = t / (typical * rng.lognormal(0, 0.05))
            wave = {
                "exponential": np.exp(-u),
                "power": (1 + 2 * u) ** -power,
                "double": 0.7 * np.exp(-3 * u) + 0.3 * np.exp(-u / 2),
                "stretched": np.exp(-((2 * u) ** 0.6)),
            }[spec.decay_shape]
            scene.add(onset, field, rng.lognormal(0, 0.15) * wave * plateau(t, -9, 2, 1))


def _blinks(scene: _Scene, spec: Artifacts, rng: np.random.Generator) -> None:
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


def _saccades(scene: _Scene, spec: Artifacts, rng: np.random.Generator) -> None:
    field = scene.blob(np.array([-0.8, 0.8, -0.3]), 0.45) - scene.blob(
        np.array([0.8, 0.8, -0.3]), 0.45
    )
    n_times = scene.data.shape[1]
    for onset in rng.integers(0, n_times, round(n_times / scene.sfreq / 6) if spec.saccades else 0):
        wave = plateau(scene.times(hold := rng.uniform(0.4, 1.5)), 0, hold, 0.04)
        scene.add(onset, field / field.max(), spec.saccades * rng.choice([-1, 1]) * wave)


def _hum(scene: _Scene, spec: Artifacts, rng: np.random.Generator) -> None:
    """Add mains and drift."""
    times = np.arange(scene.data.shape[1]) / scene.sfreq
    rows = np.flatnonzero(scene.types != "stim")
    mains, drift = rng.spawn(2)
    if spec.mains:
        phase = 2 * np.pi * spec.line_freq * times + 0.5 * np.sin(2 * np.pi * times / 40)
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


def _bad_channels(scene: _Scene, spec: Artifacts, rng: np.random.Generator) -> None:
    free = scene.eeg[~np.isin(scene.names[scene.eeg], scene.truth["decay_channels"])]
    rows = rng.permutation(free)[: spec.n_bads]
    scene.truth["bads"] = scene.names[rows].tolist()
    for row in rows[::2]:
        scene.data[row] += 80e-6 * rng.standard_normal(scene.data.shape[1])
    scene.data[rows[1::2]] = 0
    scene.types[rows[1::2]] = "stim"  # a dead channel shows no spike either


def _spikes(scene: _Scene, spec: Artifacts, rng: np.random.Generator) -> None:
    """Add the pulse and the recharge spike, which reach every electrode."""
    field = 0.1 + 0.9 * scene.blob(scene.coil, 0.7)
    field *= rng.choice([-1, 1], len(field), p=[0.2, 0.8]) * rng.uniform(0.7, 1, len(field))
    field = field / np.abs(field).max() * (scene.types != "stim")
    t = scene.times(0.012)
    ring = spec.ringing * np.sin(2 * np.pi * 700 * (t - 1e-3)) * np.exp(-(t - 1e-3) / 8e-4)
    wave = np.where(t < 0.999e-3, np.cos(np.pi * t / 1.2e-3), ring)
    for onset in scene.onsets:
        if spec.pulse:
            span = scene.add(onset, field, spec.pulse * wave)
            if spec.clip:
                live = field != 0
                scene.data[live, span] = np.clip(scene.data[live, span], -spec.clip, spec.clip)
        if spec.recharge:
            delay = round(spec.recharge_delay * scene.sfreq)
            scene.add(onset + delay, field, spec.recharge * np.exp(-t / 5e-4))
