"""The error of a cleaning: what it left in the average, or took from it.

The error is held as random draws, each a weighted sum of a few courses on every channel, so that
it can pass through the filter, and through any measure, as the data do.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from ..._core.types import Array
from ..._core.windows import runs
from .._artifacts.background import response_kernel
from .._artifacts.joint import N_DRAWS
from .evoked import EvokedFit
from .timeline import Timeline

SPAN = (-0.3, 0.7)  # seconds around the pulse for which the error is worked out
_MISFIT = 2.3  # true error over the posterior's in tuning: the priors are learned from the data
_N_TUNED, _FEWER = 60, 0.12  # its trials, and the power by which it falls with fewer
_IMPLAUSIBLE = 2.5  # SDs of the response, beyond which the early average is artifact
_BLINK_MAP = 0.012  # relative error of the map of a blink
_TIMING = 3e-5  # seconds; at most this, where samples are longer than a pulse's rise
_REMNANT = 0.003  # seconds after the cut in which the pulse's last ringing dies away
_N_KEPT = 48  # courses that hold the filtered error


@dataclass(eq=False)
class ErrorBudget:
    """Draws (conditions, draws, channels, courses) in microvolts, and their courses."""

    line: Timeline
    weights: list[Array] = field(default_factory=list)
    courses: list[Array] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.first, self.stop = (self.line.samples(edge) for edge in SPAN)
        self.rng, self.n_groups = np.random.default_rng(0), len(np.unique(self.line.groups))
        self.quiet = self.line.averages(self.line.baselines())

    def add(self, weights: Array, courses: Array, at: int) -> None:
        """Add draws whose courses begin some samples after the pulse."""
        placed = np.zeros((len(courses), self.stop - self.first))
        placed[:, at - self.first :][:, : courses.shape[1]] = courses[:, : self.stop - at]
        shape = (self.n_groups, N_DRAWS, len(self.line.rows), len(courses))
        self.weights.append(np.broadcast_to(weights, shape).astype(np.float32))
        self.courses.append(placed)

    def add_whole(self, waves: Array, at: int) -> None:
        """Add waves (conditions, channels, times) that may be there in full, with either sign."""
        sizes, courses = np.linalg.svd(np.vstack(list(waves)), full_matrices=False)[1:]
        courses = courses[: max(1, min(int((sizes > 0.01 * sizes[0]).sum()), 16))]
        self.add((waves @ courses.T)[:, None] * self._normal(1, 1), courses, at)

    def add_fit(self, fit: EvokedFit, steps: tuple[str, ...]) -> None:
        """Add the posterior's uncertainty, the artifacts that stay, and all that is implausible."""
        line, background = self.line, fit.background
        # With few trials the noise, which is well known, has a larger share of the posterior.
        misfit = _MISFIT * min(fit.model.counts.mean() / _N_TUNED, 1) ** _FEWER
        for part in fit.parts:
            if part.kind not in steps:
                self.add_whole(part.waves(part.means, self.stop), line.start)
                continue
            self.add(misfit * part.maps.T @ part.errors, part.courses, line.start)
            if part.kind == "ocular":  # a map that is slightly off leaves its share of every blink
                size = _BLINK_MAP * (part.means[:, 0] @ part.courses)
                for g, course in enumerate(size):
                    own = (np.arange(self.n_groups) == g)[:, None, None, None]
                    self.add(own * self._brain(fit, 1), course[None], line.start)
        early = fit.response[..., : max(line.samples(0.06) - line.start, 1)]
        expected = background.response + background.ongoing * self.n_groups / line.used.sum()
        if (excess := _implausible(early, expected)).any():
            self.add_whole(excess, line.start)

    def add_fill(self, fit: EvokedFit | None) -> None:
        """Add what the line across the cut misses: noise, and the earliest response."""
        line = self.line
        own = line.filled[line.pulses[line.used][0] + np.arange(-line.samples(0.012), line.start)]
        n = runs(own)[-1][1] - runs(own)[-1][0] if own.any() else 1
        ramp, means = np.linspace(0, 1, n + 2), self.quiet
        misses = (
            np.eye(n + 2) - np.outer(np.eye(n + 2)[0], 1 - ramp) - np.outer(np.eye(n + 2)[-1], ramp)
        )[:, 1:-1]
        if means.shape[-1] > n + 2:
            at = self.rng.integers(0, means.shape[-1] - n - 2, (N_DRAWS, 1)) + np.arange(n + 2)
            self.add(means[..., at].swapaxes(1, 2) @ misses, np.eye(n), line.start - n)
        if fit is not None:
            times = np.arange(line.start - n - 1, line.start + 1) / line.sfreq
            power, axes = np.linalg.eigh(misses.T @ response_kernel(times) @ misses)
            size = 0.5 * np.sqrt(np.maximum(power[-3:], 0) * fit.background.response)
            self.add(self._brain(fit, len(size)) * size, axes[:, -3:].T, line.start - n)

    def add_remnant(self) -> None:
        """Add what the pulse may have left just after the cut, which the fill carries back."""
        line, n = self.line, max(self.line.samples(_REMNANT), 1)
        quiet = self.quiet
        if line.room[1] <= line.start + n or quiet.shape[-1] <= n:
            return
        after = line.averages(line.responses(line.start, line.start + n + 1))
        usual = (quiet[..., n:] - quiet[..., :-n]).var(axis=1, keepdims=True).mean(-1)[..., None]
        if (fall := _implausible(after[..., :1] - after[..., n:], usual)).any():
            course = np.r_[np.linspace(0, 1, line.start, False), np.linspace(1, 0, n + 1)]
            self.add_whole(fall * course, 0)

    def add_timing(self, fit: EvokedFit | None, native: float) -> None:
        """Add the error of time zero, which is known to half a sample of the recording."""
        if fit is not None:
            smooth = ndimage.gaussian_filter1d(
                fit.response[..., : self.stop], 0.002 * self.line.sfreq, order=1
            )
            self.add_whole(smooth * self.line.sfreq * min(0.3 / native, _TIMING), self.line.start)

    def finish(self, passes: Callable[[Array], Array]) -> tuple[Array, Array]:
        """Return the draws and their courses once these have passed through the filter."""
        weights, courses = np.concatenate(self.weights, axis=-1), passes(np.vstack(self.courses))
        flat = weights.reshape(-1, len(courses)).astype(float)
        power, axes = np.linalg.eigh(flat.T @ flat)
        mixed = (axes * np.sqrt(np.maximum(power, 0))).T @ courses
        basis = np.linalg.svd(mixed, full_matrices=False)[2][:_N_KEPT]
        return weights @ (courses @ basis.T).astype(np.float32), basis

    def _normal(self, *shape: int) -> Array:
        values = self.rng.standard_normal((N_DRAWS, *shape))
        return values / np.sqrt(np.mean(values**2, axis=0))

    def _brain(self, fit: EvokedFit, n_courses: int) -> Array:
        """Draw maps like the brain's, of variance 1."""
        root = np.linalg.cholesky(fit.background.space)
        return root @ self._normal(len(root), n_courses)


def _implausible(waves: Array, expected: Array | float) -> Array:
    """Return the part of waves (conditions, channels, times) far beyond an expected variance."""
    waves = waves - waves.mean(axis=1, keepdims=True)
    share = 1 - _IMPLAUSIBLE**2 * expected / np.maximum(waves.var(axis=1, keepdims=True), 1e-12)
    return waves * np.sqrt(np.maximum(share, 0))
