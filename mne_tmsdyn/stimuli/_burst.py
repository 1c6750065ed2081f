"""What a burst of jumps is: pulses and their ringing, a step, or a muscle's response.

Data have the shape (channels, times), in units of each channel's usual step.
"""

import numpy as np

from .._core.types import Array

_LASTING = 0.7  # share of a jump that is left after 20 to 40 ms if it is a step
_BEYOND = 8.0  # times the usual change of the level in 40 ms, from which a change is a step
_RISE = 0.0005  # seconds that a pulse can take to grow out of the noise
_SHARP = 0.65  # a spike bends by its whole height within 1 ms, an MEP by under half of it


def split_burst(data: Array, jumps: Array, sfreq: float, n_needed: int) -> tuple[list[int], float]:
    """Return the first sample of each pulse in a burst, and the size of the first."""
    width, n_quiet = max(2, round(0.001 * sfreq)), max(1, int(0.0006 * sfreq))
    strength = np.sort(np.abs(data[:, jumps] - data[:, jumps - 1]), axis=0)[-n_needed]
    size = strength[jumps <= jumps[0] + 0.012 * sfreq].max()
    first = int(np.argmax(strength >= 0.08 * size))
    for early in range(first):  # a far weaker coil, which has fallen quiet again
        if jumps[first] - jumps[early] > 0.003 * sfreq and _stands_alone(data, jumps[early], sfreq):
            first = early
            break
    onsets = [int(jumps[first])]
    rest = data[:, onsets[0] - 1, np.newaxis]
    template = data[:, onsets[0] : onsets[0] + width] - rest
    height = np.linalg.norm(template, axis=0).max()
    for at, jump in zip(jumps[first:].tolist(), strength[first:]):
        if at - onsets[-1] < max(2, 0.00095 * sfreq) or jump < 0.05 * strength[first]:
            continue
        wave = data[:, at : at + width] - data[:, at - 1, np.newaxis]
        own, match = np.linalg.norm(wave, axis=0).max(), np.vdot(wave, template)
        alike = match > 0.8 * np.linalg.norm(wave) * np.linalg.norm(template)
        recent = at - onsets[-1] < 0.008 * sfreq
        before = data[:, at - n_quiet : at] - (rest if recent else data[:, [at - 1]])
        quiet = np.linalg.norm(before, axis=0).max() < 0.3 * own
        repeats = alike and own > 0.25 * height and jump >= 0.15 * strength[first]
        if quiet and (repeats or _stands_alone(data, at, sfreq)):
            onsets.append(at)
    lead = max(1, round(_RISE * sfreq))
    return [_walk_back(jumps, at, lead) for at in onsets], float(size)


def _walk_back(jumps: Array, at: int, most: int) -> int:
    """Return the first of the jumps that lead up to one without a pause, if they are few."""
    back = next((k for k in range(most + 1) if at - k - 1 not in jumps), 0)
    return at - back


def _stands_alone(data: Array, at: int, sfreq: float) -> bool:
    """Tell whether a jump comes out of calm and is soon over, as a pulse of any map is."""
    n_calm, n_spike = max(1, int(0.0008 * sfreq)), max(3, round(0.002 * sfreq))
    steps = np.linalg.norm(np.diff(data[:, max(at - 1 - n_calm, 0) : at + 2 * n_spike]), axis=0)
    before, (spike, after) = steps[: -2 * n_spike], np.split(steps[-2 * n_spike :], 2)
    if not len(before) or before.max() > 0.15 * spike.max():
        return False
    moved = np.linalg.norm(data[:, at : at + 2 * n_spike] - data[:, [at - 1]], axis=0)
    # The end of a clipped plateau is as sudden, but does not come back.
    return bool(np.median(after) < 0.2 * spike.max() and moved[n_spike:].min() < 0.3 * moved.max())


def step_length(data: Array, at: int, sfreq: float) -> int:
    """Return the samples that a lasting change of level takes, or 0 if the level comes back."""
    moved = data[:, at:] - data[:, at - 1, np.newaxis]
    n_early = max(round(0.02 * sfreq), 1)
    late = np.median(moved[:, n_early : 2 * n_early + 1], axis=1)
    peak = np.abs(moved[:, : n_early + 1]).max(axis=1)
    strong = np.argsort(peak)[len(peak) // 2 :]
    if np.median(np.abs(late)[strong] / np.maximum(peak[strong], 1e-9)) <= _LASTING:
        return 0
    away = np.linalg.norm(moved[:, :n_early] - late[:, np.newaxis], axis=0)
    return int(np.flatnonzero(away > 0.03 * np.linalg.norm(late)).max(initial=-1)) + 2


def moves_level(before: Array, after: Array, sfreq: float) -> bool:
    """Tell whether the level changes by far more than the EEG wanders by itself."""
    n = max(min(round(0.02 * sfreq), before.shape[1] // 3), 1)  # a cycle of the mains
    levels = before[:, before.shape[1] % n :].reshape(len(before), -1, n).mean(axis=-1)
    usual = np.median(np.abs(levels[:, 2:] - levels[:, :-2])) if levels.shape[1] > 2 else 0
    change = np.abs(after[:, n : 2 * n].mean(axis=1) - levels[:, -1])
    return bool(np.quantile(change, 0.75) > _BEYOND * usual)


def is_sharp(data: Array, at: int, sfreq: float) -> bool:
    """Tell whether a deflection bends faster than a muscle's response can."""
    lag, reach = max(1, round(0.001 * sfreq)), round(0.008 * sfreq) + 1
    part = np.pad(data[:, at - 1 : at + reach] - data[:, [at - 1]], ((0, 0), (2 * lag, 0)))
    bends = np.abs(part[:, 2 * lag :] - 2 * part[:, lag:-lag] + part[:, : -2 * lag]).max(axis=1)
    return bool(np.median(bends / np.maximum(np.abs(part).max(axis=1), 1e-9)) > _SHARP)
