"""The twitches and decays that each pulse evokes."""

from typing import TYPE_CHECKING

import numpy as np

from ._scene import Scene
from ._signals import bump, plateau

if TYPE_CHECKING:
    from .artifacts import Artifacts


def add_muscle(scene: Scene, spec: "Artifacts", rng: np.random.Generator) -> None:
    """Add three twitches, each with one map."""
    t = scene.times(0.15)
    temple = np.array([np.sign(scene.coil[0]) or 1.0, 0.3, 0.0])
    for size in (1.0, 0.6, 0.35) if spec.muscle else ():
        centre = scene.coil + 0.6 * temple + 0.25 * rng.standard_normal(3)
        field = scene.blob(centre, rng.uniform(0.25, 0.45))
        field -= rng.uniform(0.2, 0.8) * scene.blob(centre + 0.4 * rng.standard_normal(3), 0.35)
        freq = rng.uniform(80, 220)
        tau = rng.uniform(0.006, 0.014)
        peak = rng.uniform(0.007, 0.012)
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
            gain = spec.muscle * size * rng.lognormal(0, spec.variation) / np.abs(wave).max()
            scene.add(onset, field / np.abs(field).max(), gain * wave * plateau(t, -1, 0.15, 0.03))


def add_decay(scene: Scene, spec: "Artifacts", rng: np.random.Generator) -> None:
    """Add the discharge of a few electrodes near the coil."""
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
            u = t / (typical * rng.lognormal(0, spec.variation / 3))
            wave = {
                "exponential": np.exp(-u),
                "power": (1 + 2 * u) ** -power,
                "double": 0.7 * np.exp(-3 * u) + 0.3 * np.exp(-u / 2),
                "stretched": np.exp(-((2 * u) ** 0.6)),
            }[spec.decay_shape]
            scene.add(onset, field, rng.lognormal(0, spec.variation) * wave * plateau(t, -9, 2, 1))


def add_travelling(scene: Scene, spec: "Artifacts", rng: np.random.Generator) -> None:
    """Add twitches that peak later the farther they spread, so that no few maps hold them."""
    t = scene.times(0.15)
    for size in (1.0, 0.5):
        centre = scene.near_temple(rng)
        freq, tau = rng.uniform(60, 160), rng.uniform(0.004, 0.012)
        heading = rng.standard_normal(3)
        heading *= rng.uniform(0.3, 0.8) / np.linalg.norm(heading)
        field = scene.blob(centre, rng.uniform(0.25, 0.5))
        field = (field - rng.uniform(0, 0.8) * scene.blob(centre + heading, 0.35))[scene.eeg]
        if spec.muscle_shape == "travelling":
            distance = np.linalg.norm(scene.vectors - centre / np.linalg.norm(centre), axis=1)
            lag = np.maximum(t - 0.002 - rng.uniform(0.002, 0.007) * distance[:, None], 0)
            wave = field[:, None] * np.sin(2 * np.pi * freq * lag) * np.exp(-lag / tau)
        elif spec.muscle_shape == "scattered":  # motor units, each with its place and its time
            places = centre + 0.15 * rng.standard_normal((6, 3))
            peaks = rng.uniform(0.004, 0.011, (6, 1))
            maps = np.transpose([scene.blob(place, 0.3)[scene.eeg] for place in places])
            u = (t - peaks) * freq / 0.35
            wave = maps @ (rng.normal(0, 1, (6, 1)) * (1 - u**2) * bump(u, 0, 1) * (t > 0.001))
        else:  # "moving": a patch of action potentials that runs along the muscle
            places = centre + np.outer(1 - np.exp(-t / 0.01), heading)
            maps = np.transpose([scene.blob(place, 0.33)[scene.eeg] for place in places])
            peak = rng.uniform(0.006, 0.01)
            wave = maps * (peak - t) * bump(t, peak, 0.6 / freq) * (1 - np.exp(-t / 0.002))
        wave = wave * plateau(t, -1, 0.15, 0.03) * spec.muscle * size / np.abs(wave).max()
        scene.add_evoked(wave, spec.variation, spec.coil_drift, rng)


def add_twitch(scene: Scene, spec: "Artifacts", rng: np.random.Generator) -> None:
    """Add the twitch of the chosen shape."""
    if spec.muscle and spec.muscle_shape in ("travelling", "moving", "scattered"):
        add_travelling(scene, spec, rng)
    else:
        add_muscle(scene, spec, rng)


def add_muscle_tail(scene: Scene, spec: "Artifacts", rng: np.random.Generator) -> None:
    """Add the twitch's slow tail, with a map of its own."""
    if spec.muscle and spec.muscle_tail:
        t, field = scene.times(0.25), scene.blob(scene.near_temple(rng), rng.uniform(0.25, 0.5))
        course = (1 - np.exp(-t / 0.004)) * np.exp(-t / rng.uniform(0.008, 0.025))
        wave = np.outer(field[scene.eeg], course * plateau(t, -1, 0.25, 0.05))
        wave *= rng.choice([-1, 1]) * spec.muscle * spec.muscle_tail / np.abs(wave).max()
        scene.add_evoked(wave, spec.variation, spec.coil_drift, rng)


def add_cap_decays(scene: Scene, spec: "Artifacts", rng: np.random.Generator) -> None:
    """Add a decay of its own to every electrode, and one of 1/t that spreads over the cap."""
    if not (spec.decay_everywhere or spec.decay_spread):
        return
    t, n = scene.times(2.0), len(scene.eeg)
    sizes = spec.decay_everywhere * rng.lognormal(0, 1.3, n) * rng.choice([-1, 1], n)
    sizes *= 0.6 + 1.5 * scene.blob(scene.coil, 0.6)[scene.eeg]
    scale = np.exp(rng.uniform(np.log(0.002), np.log(0.04)))
    u = t / (scale * rng.lognormal(0, 0.5, (n, 1)))
    slow = u * min(1, scale / 0.012)
    waves = {
        "power": (1 + u) ** -rng.uniform(1, 2.6, (n, 1)),
        "exponential": np.exp(-slow),
        "double": 0.7 * np.exp(-2 * slow) + 0.3 * np.exp(-slow / 3),
        "stretched": np.exp(-(u ** rng.uniform(0.4, 0.8, (n, 1)))),
    }[spec.decay_shape]
    at = round(0.01 * scene.sfreq)
    waves = sizes[:, None] * waves / np.maximum(waves[:, [at]], 0.01)
    field = scene.blob(scene.coil + 0.3 * rng.standard_normal(3), 0.7)[scene.eeg]
    waves += np.outer(rng.choice([-1, 1]) * spec.decay_spread * field, 0.011 / (t + 0.001))
    scene.add_evoked(waves * plateau(t, -9, 2, 1), spec.variation, spec.coil_drift, rng)
