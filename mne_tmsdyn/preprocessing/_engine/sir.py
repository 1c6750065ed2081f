"""Removing muscle components while they last, with the brain activity in them rebuilt."""

import itertools
from typing import Any

import numpy as np
from scipy import linalg, ndimage

from ..._core.types import Array
from .spatial import amplitude_filters, brain_covariance, precision, whitener
from .timeline import Outcome, Timeline
from .twitch import note_muscle

_KNEE = 8.0  # power, over that of the brain activity which leaks in, at which half is removed
_TAIL_POWER = 30.0  # on the same scale, of the mean over 30 to 50 ms that shows a slow tail
_MAX_UNKNOWNS = 700  # components times samples, above which the spectrum is not modelled


def suppress_muscle(line: Timeline, forward: Any = None, maps: Array | None = None) -> Outcome:
    """Subtract muscle components for as long as they outweigh the brain activity in them."""
    if maps is None:
        if "muscle" not in line.maps:
            note_muscle(line)
        if (maps := line.maps.pop("muscle", None)) is None:
            return Outcome(False, "There are too few samples before 50 ms to look for it.")
    if not maps.shape[1]:
        return Outcome(False, "No fast activity after the cut stands out from the baseline.")
    covariance = brain_covariance(line, forward, late=True)
    filters, leak = amplitude_filters(precision(covariance, list(line.maps.values())), maps)
    white = whitener(leak).T  # from here on, brain activity has unit variance in each course
    filters, maps = white @ filters, maps @ np.linalg.inv(white)
    courses = filters @ line.responses(line.start, min(line.room[1], line.samples(0.2)))
    quiet = (filters @ (line.baselines() - line.levels()))[line.used]
    roots = _envelope(line, courses, quiet)
    roots, tail = _split_tail(line, courses, quiet, roots)
    artifacts = _separate(line, courses[..., : len(roots)], roots, tail, quiet)
    artifacts *= _fade(len(roots), line.samples(0.008))
    for first, pulse, level, own, (_, high) in zip(
        line.firsts, line.pulses, line.levels(), artifacts, line.limits
    ):
        head = filters @ (line.data[line.rows, first : pulse + line.start] / line.microvolt - level)
        line.subtract(first, maps, np.hstack([head, own])[:, : high - first])
    peak, until = np.abs(maps @ line.averages(artifacts)).max(), line.start + len(roots)
    return Outcome(
        True,
        f"{maps.shape[1]} components of up to {peak:.0f} µV were projected out, fading until "
        f"{until / line.sfreq * 1e3:.0f} ms, and the brain activity in them was rebuilt.",
        maps.shape[1],
    )


def _envelope(line: Timeline, courses: Array, quiet: Array, knee: float = _KNEE) -> Array:
    """Return the root of the artifact's covariance at each sample, until it has faded."""
    means = line.averages(courses)
    ongoing = np.einsum("nit,njt->ij", quiet, quiet) / quiet[:, 0].size
    spread = (courses - means[line.groups])[line.used]
    power = np.einsum("nit,njt->tij", spread, spread) / len(spread)
    power /= max(1.0, np.linalg.eigvalsh(ongoing)[-1])
    power += np.einsum("git,gjt->tij", means, means)
    power = ndimage.gaussian_filter1d(power, 0.003 * line.sfreq, axis=0, mode="nearest")
    sizes, axes = np.linalg.eigh(power)
    knee = max(knee, 2 * np.median(sizes[len(sizes) // 2 :, -1]))
    over = (sizes[:, -1] < knee) & (np.arange(len(sizes)) >= sizes[:, -1].argmax())
    n_fade = max(2, line.samples(0.015))
    end = min((int(over.argmax()) if over.any() else len(sizes)) + n_fade, len(sizes))
    sizes, axes = np.maximum(sizes[:end], 0), axes[:end]
    amplitudes = _fade(end, n_fade)[:, None] * np.sqrt(sizes**3 / (sizes**2 + knee**2))
    return (axes * amplitudes[:, None]) @ axes.transpose(0, 2, 1)


def _split_tail(line: Timeline, courses: Array, quiet: Array, roots: Array) -> tuple[Array, Array]:
    """Return the envelope of the twitch alone, and the covariance of its slow tail, if any.

    A tail only falls, so the brain's waves under it can be kept, which an envelope that
    covered it would not allow.
    """
    first, stop = (max(line.samples(time) - line.start, 0) for time in (0.03, 0.05))
    late = line.averages(courses)[..., first:stop]
    if not late.size or (late.mean(axis=-1) ** 2).sum(axis=1).max() < _TAIL_POWER:
        return roots, np.zeros(roots.shape[1:])
    smooth = ndimage.gaussian_filter1d(courses, 0.003 * line.sfreq, mode="nearest")
    fast = 2 * _envelope(line, courses - smooth, quiet, 3.0)
    fast = np.pad(fast, ((0, max(len(roots) - len(fast), 0)), (0, 0), (0, 0)))
    return fast, 0.3 * (roots @ roots)[: line.samples(0.02)].mean(axis=0)


def _fade(n_times: int, n_fade: int) -> Array:
    return np.sin(np.pi / 2 * np.minimum(np.arange(n_times)[::-1] / max(n_fade, 1), 1)) ** 2


def _separate(line: Timeline, courses: Array, roots: Array, tail: Array, quiet: Array) -> Array:
    """Return the artifact in each trial's courses, by a Wiener filter over time and courses.

    Brain activity is smooth. The artifact has the given envelope, and the likeliest of a few
    spectra; where it only rings, the slow brain activity under it is kept as measured.
    """
    n_trials, n_courses, n_times = courses.shape
    step = -(-n_courses * n_times // _MAX_UNKNOWNS)
    if step > max(1, line.sfreq // 900):
        delays = np.arange(n_times)[:, None, None] / line.sfreq
        power = roots @ roots + tail * np.exp(-2 * delays / 0.025)
        return np.einsum("tij,njt->nit", power @ np.linalg.inv(power + np.eye(n_courses)), courses)
    # At high rates, each of the interleaved series of samples is separated by itself.
    padded = np.pad(courses, ((0, 0), (0, 0), (0, -n_times % step)), mode="edge")
    roots = np.pad(roots, ((0, -n_times % step), (0, 0), (0, 0)))
    steps, n = np.diff(quiet), padded.shape[-1] // step
    noise = np.einsum("nit,njt->ij", steps, steps) / steps[:, 0].size / 2
    noise = noise * len(np.unique(line.groups)) / line.used.sum() + 1e-3 * np.eye(n_courses)
    lags = np.arange(n) * step / line.sfreq
    smooth = 0.7 * np.exp(-0.5 * (lags / 0.006) ** 2) + 0.3 * np.exp(-0.5 * (lags / 0.03) ** 2)
    brain = np.kron(linalg.toeplitz(smooth), np.eye(n_courses)) + np.kron(np.eye(n), noise)
    falls = np.exp(-lags / np.array([[0.01], [0.025]]))
    tails = np.kron(falls.T @ falls, tail)
    freqs = np.fft.rfftfreq(8 * n, step / line.sfreq) + 1e-3
    spectra = [
        1 / (1 + (low / freqs) ** 8) / (1 + (freqs / high) ** 6) + 1e-3
        for low, high in itertools.product((0, 30, 60, 100), (100, 250))
    ]
    for phase in range(step):
        series = padded[..., phase::step].transpose(0, 2, 1).reshape(n_trials, -1)
        means, options = line.averages(series).T, []
        outer = np.einsum("tik,sjk->tisj", roots[phase::step], roots[phase::step])
        for spectrum in spectra:
            shape = linalg.toeplitz(np.fft.irfft(spectrum)[:n])
            prior = (outer * shape[:, None, :, None] / shape[0, 0]).reshape(brain.shape) + tails
            root = linalg.cho_factor(prior + brain, lower=True)
            cost = np.sum(means * linalg.cho_solve(root, means))
            cost += 2 * means.shape[1] * np.log(np.diag(root[0])).sum()
            options.append((cost, spectrum, root, prior))
        _, spectrum, root, prior = min(options, key=lambda option: option[0])
        spectra, found = [spectrum], series @ linalg.cho_solve(root, prior)
        padded[..., phase::step] = found.reshape(n_trials, n, n_courses).transpose(0, 2, 1)
    return padded[..., :n_times]
