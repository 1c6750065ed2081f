"""Electrode decay: which electrodes have it, and its course in each trial."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, optimize

from .._core.log import listing
from .._core.types import Array
from ._spatial import P, amplitude_filters, brain_covariance, precision
from ._timeline import Outcome, Timeline

P.update(z=4.0, clear=12.0, small=2.0, shape=0.8, width=0.3, evoked=1.0, taumin=0.004)
_TAIL = 3.0  # seconds over which a fitted decay is subtracted


def subtract_decay(line: Timeline, forward: Any = None) -> Outcome:
    """Fit and subtract the decay of each electrode that has one."""
    if line.room[1] < line.start + line.samples(0.04):
        raise ValueError("Fitting a decay needs 40 ms of data after the cut. Cut longer epochs.")
    covariance, others = brain_covariance(line, forward), list(line.maps.values())
    grid = _Grid.make(line)
    trials = np.concatenate(
        [
            (line.baselines() - line.levels()) @ grid.before.T,
            line.responses(line.start, line.room[1]) @ grid.after.T,
        ],
        axis=-1,
    )
    early = (grid.times > 0) & (grid.times < line.start / line.sfreq + 0.06)
    maps, electrodes = _select(line.averages(trials)[..., early], grid.times[early], covariance, others)
    if not maps.shape[1]:
        return Outcome(False, "No electrode departs from its neighbours in the shape of a decay.")
    filters, leak = amplitude_filters(precision(covariance, others), maps)
    courses, quiet = filters @ trials, (filters @ line.baselines())[line.used]
    weights = np.stack(
        [_fit(line, grid, courses[:, k], quiet[:, k], leak[k, k]) for k in range(len(filters))], 1
    )
    times = np.arange(line.samples(_TAIL)) / line.sfreq
    shapes = np.exp(-times / grid.taus[:, None]) * np.cos(np.pi / 2 * np.maximum(times - 1, 0) / 2) ** 2
    if line.is_average_referenced:
        maps = maps - maps.mean(axis=0)
    heads = [  # within a pair or a train, the other electrodes have to stand in
        filters @ (line.data[line.rows, first : pulse + line.start] / line.microvolt - level)
        for first, pulse, level in zip(line.firsts, line.pulses, line.levels())
    ]
    for first, head, weight, (_, high) in zip(line.firsts, heads, weights, line.limits):
        line.subtract(first, maps, np.hstack([head, weight @ shapes])[:, : high - first])
    places = line.names(electrodes) + ["a wider area"] * (maps.shape[1] > len(electrodes))
    peak = np.abs(maps @ line.averages(weights).sum(axis=-1).T).max()
    return Outcome(True, f"Decays of up to {peak:.0f} µV were fitted at {listing(places, 20)}.")


@dataclass(eq=False)
class _Grid:
    """Time bins that widen with the latency, as brain responses and decays do."""

    before: Array  # (bins, samples) averaging matrices
    after: Array
    times: Array
    taus: Array
    shapes: Array  # (bins, taus)

    @classmethod
    def make(cls, line: Timeline) -> "_Grid":
        n_before, stop = line.baselines().shape[-1], line.room[1]
        edges = np.unique(np.geomspace(line.start, stop, 60).round().astype(int)) - line.start
        back = np.unique(np.geomspace(max(1, line.samples(0.004)), n_before, 12).round())
        before, after = _binning(n_before - np.r_[back[::-1], 0].astype(int)), _binning(edges)
        if line.room[0] < line.samples(0.02):
            before = before[:0]
        delays = np.arange(stop - line.start) / line.sfreq
        times = np.r_[before @ np.arange(-n_before, 0) / line.sfreq - 0.002, after @ delays + line.start / line.sfreq]
        taus = np.geomspace(P["taumin"], 1.0, 40)
        shapes = np.vstack([np.zeros((len(before), len(taus))), after @ np.exp(-delays[:, None] / taus)])
        return cls(before, after, times, taus, shapes)


def _binning(edges: Array) -> Array:
    samples = np.arange(edges[-1])
    inside = (samples >= edges[:-1, None]) & (samples < edges[1:, None])
    return inside / inside.sum(axis=1, keepdims=True)


def _select(
    means: Array, times: Array, covariance: Array, others: list[Array]
) -> tuple[Array, list[int]]:
    """Return the maps to fit: single electrodes, and wider maps only where those fail."""
    n_channels, options = means.shape[1], []
    wide = np.zeros((n_channels, 0))
    for _ in range(4):
        chosen = _electrodes(means, times, covariance, [*others, wide])
        maps = np.column_stack([np.eye(n_channels)[:, chosen], wide])
        known = np.column_stack([maps, *others])
        rest = means - known @ amplitude_filters(precision(covariance, []), known)[0] @ means if known.size else means
        rest = rest - rest.mean(axis=1, keepdims=True)
        left = _lead(rest)
        remains = left is not None and np.abs(left).max() > 8 * np.sqrt(np.diag(covariance).mean())
        options.append((len(chosen) + 3 * wide.shape[1] + n_channels * remains, maps, chosen))
        if not remains and len(chosen) <= 3 * (wide.shape[1] + 2):
            break
        seen = np.linalg.qr(np.column_stack([np.ones(n_channels), wide, *others]))[0]
        if (lead := _lead(means - seen @ seen.T @ means)) is None:
            break
        wide = np.column_stack([wide, lead / np.abs(lead).max()])
    return min(options, key=lambda option: option[0])[1:]


def _lead(means: Array) -> Array | None:
    """Return the main map of the data at its peak, if its course only falls."""
    maps = np.linalg.svd(np.hstack(list(means)), full_matrices=False)[0]
    course = max(maps[:, 0] @ means, key=np.linalg.norm)
    course, sign = course * np.sign(course.sum()), np.sign(course.sum())
    falling = optimize.isotonic_regression(course, increasing=False).x.clip(0)
    if np.sum((course - falling) ** 2) >= 0.02 * np.sum(course**2) or falling[-1] > 0.95 * falling[0]:
        return None
    return sign * maps[:, 0] * course.max()


def _electrodes(means: Array, times: Array, covariance: Array, others: list[Array]) -> list[int]:
    """Add the least predictable electrodes one by one, then drop those without a decay."""
    base = precision(covariance, others)
    inverse, chosen = base, []
    shapes = np.exp(-(times - times[0]) / np.geomspace(0.005, 0.5, 12)[:, None])
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
    while len(chosen) < len(base) // 3:
        scale = np.sqrt(np.maximum(np.diag(inverse), 1e-9 * np.diag(base).max()))
        scores = np.abs(inverse @ means @ shapes.T).max(axis=(0, 2)) / scale / np.sqrt(len(times))
        if scores.max() < 0.5 * P["z"]:
            break
        chosen.append(best := int(scores.argmax()))
        inverse = inverse - np.outer(inverse[best], inverse[best]) / inverse[best, best]
    while chosen:
        filters, leak = amplitude_filters(base, np.eye(len(base))[:, chosen])
        courses = filters @ means
        fits = courses @ shapes.T
        scores = np.abs(fits).max(axis=(0, 2)) / np.sqrt(np.diag(leak) * len(times))
        sizes = np.abs(courses).max(axis=(0, 2))
        shaped = (fits**2).max(axis=-1).sum(axis=0) > P["shape"] * (courses**2).sum(axis=(0, 2))
        valid = (scores > 0.5 * P["z"]) & (sizes > P["small"]) & (shaped | (scores > 5 * P["z"]) & (sizes > 40))
        if valid.all():
            return sorted(chosen) if ((sizes > P["clear"]) & (scores > P["z"])).any() else []
        del chosen[int(np.where(valid, np.inf, scores).argmin())]
    return []


def _fit(line: Timeline, grid: _Grid, courses: Array, quiet: Array, leak: float) -> Array:
    """Return each trial's weights on the exponentials, for one map.

    Sums of exponentials of one sign cover power laws and stretched exponentials too, and
    cannot follow the waves of a brain response.
    """
    times, widths = grid.times, np.r_[(grid.before > 0).sum(axis=1), (grid.after > 0).sum(axis=1)]
    white = np.mean(np.diff(quiet) ** 2) / 2 + 0.02**2
    slow = np.mean(np.var(quiet[:, -line.samples(0.15) :], axis=1))
    trend = np.vander(times, 3) * (len(grid.before) > 0)
    ongoing = np.diag(white / widths) + slow * np.exp(-np.abs(times - times[:, None]) / 0.05)
    ongoing += 100.0**2 * trend @ trend.T
    logs, window = np.log(np.abs(times)), (times > 0) * np.exp(-((times / 0.35) ** 2))
    evoked = np.exp(-0.5 * ((logs - logs[:, None]) / P["width"]) ** 2) + 0.02 * np.eye(len(times))
    evoked *= P["evoked"] * leak * np.outer(window, window)
    weights = np.zeros((len(courses), len(grid.taus)))
    for group, mean in enumerate(line.averages(courses)):
        members = line.groups == group
        n = max(1, (members & line.used).sum())
        root = np.linalg.cholesky(ongoing / n + evoked)
        design, target = (linalg.solve_triangular(root, x, lower=True) for x in (grid.shapes, mean))
        fits = [optimize.nnls(sign * design, target, maxiter=5000) for sign in (1, -1)]
        best, misfit = (fits[0][0], fits[0][1]) if fits[0][1] < fits[1][1] else (-fits[1][0], fits[1][1])
        prior = np.abs(mean).max() ** 2 / 4
        free = np.linalg.solve(design.T @ design + np.eye(len(best)) / prior, design.T @ target)
        if misfit**2 > 1.5 * np.sum((design @ free - target) ** 2) + 30:  # it overshoots
            best = free
        weights[members] = best
        if n > 2:
            weights[members] += _variation(courses[members] - mean, best, grid, ongoing, line.used[members])
    return weights


def _variation(spread: Array, weights: Array, grid: _Grid, noise: Array, used: Array) -> Array:
    """Fit how each trial's size and speed differ, shrunk to what noise cannot explain."""
    slower = np.diff(np.r_[0, weights[:-1], 0]) / np.log(grid.taus[1] / grid.taus[0])
    modes = np.column_stack([weights, slower, np.gradient(slower)])
    root = np.linalg.cholesky(noise)
    design = linalg.solve_triangular(root, grid.shapes @ modes, lower=True)
    basis, sizes, turn = np.linalg.svd(design, full_matrices=False)
    scores = basis.T @ linalg.solve_triangular(root, spread.T, lower=True)
    power, axes = np.linalg.eigh(np.cov(scores[:, used]))
    kept = axes * np.maximum(1 - 1.5 / np.maximum(power, 1e-12), 0) @ axes.T @ scores
    return (modes @ turn.T @ (kept / np.maximum(sizes, 1e-3 * sizes[0] + 1e-12)[:, None])).T
