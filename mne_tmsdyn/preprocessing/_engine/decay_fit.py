"""The course of one electrode's decay, told from the brain response under it."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import linalg, optimize

from ..._core.types import Array
from .timeline import Timeline

_TAUS = np.geomspace(0.005, 1.0, 40)  # seconds
_FREEDOM = 14.0  # the chi-square by which a free sum must beat the simple shapes
_SLOW = 0.15  # seconds; slower exponentials than this are held to be less likely


@dataclass(eq=False)
class Grid:
    """Time bins that widen with the latency, as brain responses and decays do."""

    before: Array  # (bins, samples) averaging matrices
    after: Array
    times: Array
    shapes: Array  # (bins, exponentials)

    @classmethod
    def make(cls, line: Timeline) -> "Grid":
        """Bin the baseline and the response of a timeline."""
        n_before, stop = line.baselines().shape[-1], line.room[1]
        edges = np.unique(np.geomspace(max(line.start, 1), stop, 60).round().astype(int))
        back = np.unique(np.geomspace(max(1, line.samples(0.004)), n_before, 12).round())
        before = _binning(n_before - np.r_[back[::-1], 0].astype(int))
        after = _binning(edges - line.start)
        if line.room[0] < line.samples(0.02):
            before = before[:0]
        delays = np.arange(stop - line.start) / line.sfreq
        early = before @ np.arange(-n_before, 0) / line.sfreq - 0.002
        times = np.r_[early, after @ delays + line.start / line.sfreq]
        shapes = np.pad(after @ exponentials(delays).T, ((len(before), 0), (0, 0)))
        return cls(before, after, times, shapes)

    def trials(self, line: Timeline) -> Array:
        """Return (stimuli, good channels, bins), in microvolts."""
        before = (line.baselines() - line.levels()) @ self.before.T
        return np.concatenate([before, line.responses(line.start, line.room[1]) @ self.after.T], -1)

    @cached_property
    def _kernels(self) -> tuple[Array, ...]:
        times, widths = self.times, np.r_[(self.before > 0).sum(1), (self.after > 0).sum(1)]
        lags, logs = np.abs(times - times[:, None]), np.log(np.abs(times))
        trend = np.vander(times, 3) * (len(self.before) > 0)
        window = (times > 0) * np.exp(-((times / 0.35) ** 2))
        waves = np.exp(-0.5 * ((logs - logs[:, None]) / 0.3) ** 2) + 0.02 * np.eye(len(times))
        return (
            np.diag(1 / widths),
            np.exp(-lags / 0.05),
            1e4 * trend @ trend.T,
            waves * np.outer(window, window),
        )

    def disturbances(self, white: float, slow: float, leak: Array) -> tuple[Array, Array]:
        """Return the covariance over bins of one trial's noise, and of the shared response.

        ``white`` and ``slow`` are variances of the ongoing EEG that a filter passes, and
        ``leak`` that of the response in each bin, which muscle activity raises early on.
        """
        sensor, wander, trend, waves = self._kernels
        extra = np.sqrt(np.maximum(leak - leak[-1], 0))
        ongoing = (white + 4e-4) * sensor + slow * wander + trend
        ongoing = ongoing + 2 * np.outer(extra, extra) * (wander**2.5 + np.eye(len(extra)))
        return ongoing, waves * (leak[-1] + np.outer(extra, extra)) + np.diag(0.5 * extra**2)

    def evidence(self, means: Array, covariance: Array) -> tuple[float, float]:
        """Return the z score and the size of the exponential that best fits some condition."""
        shapes = self.shapes[:, (_TAUS > 0.007) & (_TAUS < 0.3)][:, ::2]
        weighted = linalg.solve(covariance, shapes, assume_a="pos")
        power = np.sum(shapes * weighted, axis=0)
        scores = np.abs(means @ weighted) / np.sqrt(power)
        best = scores.max(axis=0).argmax()
        return float(scores.max()), float(scores.max() / np.sqrt(power[best]))

    def fit(self, line: Timeline, courses: Array, ongoing: Array, evoked: Array) -> Array:
        """Return each trial's weights on the exponentials, given its binned course.

        Sums of exponentials of one sign cover power laws and stretched exponentials too, and
        cannot follow the waves of a brain response.
        """
        weights = np.zeros((len(courses), len(_TAUS)))
        for group, mean in enumerate(line.averages(courses)):
            members = line.groups == group
            n = max(1, (members & line.used).sum())
            weights[members] = best = self._fit_mean(mean, ongoing / n + evoked)
            if n > 2:
                spread = courses[members] - mean
                weights[members] += self._variation(spread, best, ongoing, line.used[members])
        return weights

    def _fit_mean(self, mean: Array, covariance: Array) -> Array:
        root = np.linalg.cholesky(covariance)
        design, target = (linalg.solve_triangular(root, x, lower=True) for x in (self.shapes, mean))
        ridge = np.diag(np.maximum(_TAUS / _SLOW, 1) ** 2 / (0.5 * np.abs(mean).max() + 1e-9))
        design, target = np.vstack([design, ridge]), np.r_[target, np.zeros(len(ridge))]
        fits = {sign: optimize.nnls(sign * design, target, maxiter=5000) for sign in (1, -1)}
        sign = min(fits, key=lambda sign: fits[sign][1])
        free = np.linalg.lstsq(design, target)[0]
        overshoots = fits[sign][1] ** 2 > 3 * np.sum((design @ free - target) ** 2) + 200
        if overshoots:
            return free
        # Two-parameter shapes carry what the late decay shows back to the uncertain early
        # part. Each counts by its likelihood, and so does the free sum, at a cost.
        shapes, priors = _simple_shapes()
        columns = design[: len(mean)] @ shapes.T
        sizes = target[: len(mean)] @ columns / np.sum(columns**2, axis=0)
        misfits = np.sum((target[: len(mean), None] - columns * sizes) ** 2, axis=0)
        own = np.sum((design[: len(mean)] @ (sign * fits[sign][0]) - target[: len(mean)]) ** 2)
        costs = np.r_[misfits - 2 * np.log(priors), own + _FREEDOM]
        odds = np.exp((costs.min() - costs) / 2)
        return odds / odds.sum() @ np.vstack([shapes * sizes[:, None], sign * fits[sign][0]])

    def _variation(self, spread: Array, weights: Array, noise: Array, used: Array) -> Array:
        """Fit how each trial's size and speed differ, shrunk to what noise cannot explain."""
        slower = np.diff(np.r_[0, weights[:-1], 0]) / np.log(_TAUS[1] / _TAUS[0])
        modes = np.column_stack([weights, slower, np.gradient(slower)])
        root = np.linalg.cholesky(noise)
        design = linalg.solve_triangular(root, self.shapes @ modes, lower=True)
        basis, sizes, turn = np.linalg.svd(design, full_matrices=False)
        scores = basis.T @ linalg.solve_triangular(root, spread.T, lower=True)
        power, axes = np.linalg.eigh(np.cov(scores[:, used]))
        kept = axes * np.maximum(1 - 1.5 / np.maximum(power, 1e-12), 0) @ axes.T @ scores
        return (modes @ turn.T @ (kept / np.maximum(sizes, 1e-3 * sizes[0] + 1e-12)[:, None])).T


def exponentials(delays: Array) -> Array:
    """Return the shapes from which a decay is built, of shape (exponentials, delays)."""
    return np.exp(-delays / _TAUS[:, None])


@cache
def _simple_shapes() -> tuple[Array, Array]:
    """Return single exponentials and power laws as weights, and the prior of each."""
    steps = np.arange(0, np.searchsorted(_TAUS, 0.3), 0.1)
    singles = np.maximum(1 - np.abs(steps[:, None] - np.arange(len(_TAUS))), 0)
    delays, powers = np.meshgrid(np.geomspace(0.005, 0.3, 60), np.geomspace(0.5, 4, 24))
    laws = _TAUS ** -powers.reshape(-1, 1) * np.exp(-delays.reshape(-1, 1) / _TAUS)
    priors = [np.full(len(x), 0.5 / len(x)) for x in (singles, laws)]
    return np.vstack([singles, laws / laws.sum(axis=1, keepdims=True)]), np.concatenate(priors)


def _binning(edges: Array) -> Array:
    samples = np.arange(edges[-1])
    inside = (samples >= edges[:-1, None]) & (samples < edges[1:, None])
    return inside / inside.sum(axis=1, keepdims=True)
