"""All that is no artifact: the evoked response, ongoing EEG and sensor noise.

Over channels and time bins, their covariance in an average of n trials is

    space ⊗ (response + ongoing / n)  +  sensors ⊗ (white / n + drift / n + level)

which two eigenproblems whiten. Data are in microvolts, times in seconds from the pulse.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from ..._core.types import Array

FINE = 0.08  # seconds after the pulse for which bins last about a millisecond
_SMOOTH = 0.18  # correlation length of the response, in log latency
_ROUGH = 1e-3  # share of the response's variance that is not smooth
_FADE = 0.35  # seconds over which the response dies away
_MEMORY = 0.04  # seconds for which ongoing EEG stays correlated
_OWN = 0.002  # share of the brain's variance that no head model explains
_LEAST = 1.5  # µV; the smallest response that is allowed for
_GAIN = 0.6  # the prior's variance over the late average's, which holds noise as well
_RISE = 0.035  # seconds in which the response grows to its size
_FLOOR = 0.02  # µV of error in any average, however many trials it has
_HEAD = 0.6  # weight of the head model in the brain's maps, beside the ongoing EEG
_WAVES = 1.0  # weight of the early waves' maps, beside those of the whole response
_SEEN = 0.5  # and the share of the response itself, once it is rid of artifacts
_FROM = 0.04  # seconds from which the response is clean enough for that


@dataclass(eq=False)
class Bins:
    """Time bins that widen away from the pulse, as responses and decays do."""

    before: Array  # (bins, samples) averaging matrices
    after: Array
    times: Array  # of all bins
    delays: Array  # of the samples after the cut

    @classmethod
    def make(cls, n_before: int, start: int, stop: int, sfreq: float) -> "Bins":
        """Bin a baseline, and the samples from ``start`` to ``stop`` after the pulse."""
        width = max(1, int(sfreq // 1000))
        fine = np.arange(start, min(stop, max(round(FINE * sfreq), start + 8)) + 1, width)
        edges = np.unique(np.r_[fine, np.geomspace(fine[-1], stop, 22).round()].astype(int))
        back = np.geomspace(max(1, round(0.004 * sfreq)), max(n_before, 1), 9).round().astype(int)
        before = _averaging(n_before - np.r_[np.unique(back)[::-1], 0]) if n_before else np.eye(0)
        after, delays = _averaging(edges - start), np.arange(start, stop) / sfreq
        early = before @ np.arange(-n_before, 0) / sfreq - 0.002
        return cls(before, after, np.r_[early, after @ delays], delays)

    def of_courses(self, courses: Array) -> Array:
        """Bin courses that begin where the cut ends, and are zero before it."""
        binned = courses[:, : len(self.delays)] @ self.after.T[: courses.shape[1]]
        return np.pad(binned, ((0, 0), (len(self.before), 0)))


def _averaging(edges: Array) -> Array:
    samples = np.arange(edges[-1])
    inside = (samples >= edges[:-1, None]) & (samples < edges[1:, None])
    return inside / inside.sum(axis=1, keepdims=True)


def moments(data: Array) -> Array:
    """Return the second moments over channels of (trials, channels, times)."""
    return np.tensordot(data, data, ((0, 2), (0, 2))) / max(data[:, 0].size, 1)


def unit(covariance: Array) -> Array:
    """Remove the reference from a covariance, and scale it to a mean variance of 1."""
    centred = covariance - covariance.mean(axis=0)
    centred = centred - centred.mean(axis=1, keepdims=True)
    return centred * len(centred) / (np.trace(centred) or 1.0)


def response_kernel(times: Array) -> Array:
    """Return the covariance over time of a response of size 1."""
    logs = np.log(np.maximum(times, 0) + 0.003)
    size = np.clip(times / _RISE, 0, 1) * np.exp(-((times / _FADE) ** 2) / 2)
    waves = np.exp(-0.5 * ((logs - logs[:, None]) / _SMOOTH) ** 2) + _ROUGH * np.eye(len(times))
    return waves * np.outer(size, size)


@dataclass(eq=False)
class Background:
    """The covariances over channels, and the sizes in square microvolts, of each part."""

    bins: Bins
    space: Array
    sensors: Array
    response: float
    ongoing: float
    white: float
    drift: float  # of the slope, per second

    @classmethod
    def measure(
        cls, bins: Bins, quiet: Array, means: Array, n_trials: float, lead: Array | None,
        ignored: Array, sfreq: float,
    ) -> "Background":  # fmt: skip
        """Measure the baselines, and the averages from 80 ms on, outside some maps."""
        n_channels, width = quiet.shape[1], max(1, round(0.008 * sfreq))
        quiet = quiet - quiet.mean(axis=1, keepdims=True)
        bends = np.diff(quiet[..., -max(round(0.1 * sfreq), 3) :], 2)
        sensors = np.median(np.mean(bends**2, axis=-1), axis=0) / 6 + 1e-12
        n_bins = max(quiet.shape[-1] // width, 1)
        slow = quiet[..., -n_bins * width :].reshape(*quiet.shape[:2], n_bins, -1).mean(axis=-1)
        ramp = (np.arange(n_bins) - (n_bins - 1) / 2) * width / sfreq
        slopes = slow @ ramp / max(ramp @ ramp, 1e-12)
        slow = slow - slow.mean(axis=-1, keepdims=True) - slopes[..., None] * ramp
        sizes = slow.std(axis=(1, 2))
        ongoing = moments(slow[sizes <= 1.5 * np.median(sizes)])  # without the blinks
        late = means[..., (bins.times > 0.08) & (bins.times < 0.35)]
        late = late - means[..., : max(len(bins.before), 1)].mean(axis=-1, keepdims=True) * bool(
            len(bins.before)
        )
        known = linalg.orth(np.column_stack([np.ones(n_channels), ignored]))
        late = late - known @ (known.T @ late)
        # The median over channels is deaf to the electrodes that still decay.
        spread = 1.48 * np.median(np.abs(late - np.median(late, 1, keepdims=True)), axis=1)
        response = (
            max(float(np.mean(spread**2, axis=-1).max()) if late.size else 0.0, _LEAST**2) * _GAIN
        )
        space = unit(unit(ongoing) + _HEAD * unit(ongoing if lead is None else lead @ lead.T))
        # What the brain's maps cannot make of the slopes is each electrode's own drift.
        power, maps = np.linalg.eigh(space)
        own = np.median(np.mean((slopes @ maps[:, 1 : max(2, n_channels // 3)]) ** 2, axis=0))
        return cls(
            bins,
            space + (_OWN + (lead is None) * 0.01) * np.eye(n_channels),
            np.diag(np.clip(sensors / np.median(sensors), 0.5, 100)),
            response,
            float(np.trace(ongoing) / n_channels),
            float(np.median(sensors)),
            float(own),
        )

    def refine(self, responses: Array) -> "Background":
        """Add the maps of the responses (conditions, channels, bins), now that they are clean."""
        times, n_before = self.bins.times, len(self.bins.before)
        own = (times > _FROM) & (times < 0.35)
        if own.sum() < 3:
            return self
        late = responses - (
            responses[..., :n_before].mean(axis=-1, keepdims=True) if n_before else 0
        )
        steps = np.abs(np.gradient(times) / times)
        # The waves of the early response have focal maps, which slow decays would otherwise take.
        smooth = response_kernel(times) * steps
        waves = (
            np.gradient(
                late @ (smooth / np.maximum(smooth.sum(1, keepdims=True), 1e-30)).T, axis=-1
            )
            / steps
        )
        seen = unit(moments((late * np.sqrt(steps))[..., own])) + _WAVES * unit(
            moments((waves * np.sqrt(steps))[..., (times > 0.025) & (times < 0.1)])
        )
        return replace(self, space=(1 - _SEEN) * self.space + _SEEN * seen)

    @cached_property
    def in_space(self) -> tuple[Array, Array]:
        """The brain's variance, and the filters, of the components of unit sensor noise."""
        free = linalg.null_space(np.ones((1, len(self.space))))  # of the reference
        power, filters = linalg.eigh(free.T @ self.space @ free, free.T @ self.sensors @ free)
        return power, free @ filters

    def whiten(self, n_trials: float, evoked: bool = True) -> "Whitening":
        """Return the whitening of an average, or without ``evoked`` of a trial's departure."""
        times, (power, filters) = self.bins.times, self.in_space
        widths = np.r_[(self.bins.before > 0).sum(axis=1), (self.bins.after > 0).sum(axis=1)]
        lags = np.abs(times - times[:, None]) / _MEMORY
        brain = self.ongoing / n_trials * 1.5 * np.exp(-lags)
        brain = brain + evoked * self.response * response_kernel(times)
        noise = np.diag(self.white / n_trials / widths + _FLOOR**2)
        noise = noise + self.drift / n_trials * np.outer(times, times) + 100.0  # any level
        in_time, courses = linalg.eigh(brain, noise)
        return Whitening(filters, courses, 1 / (np.outer(power, np.maximum(in_time, 0)) + 1))


@dataclass(eq=False)
class Whitening:
    """Filters over channels and bins, and the inverse variance of each product of two."""

    space: Array
    time: Array
    weights: Array

    def match(self, data: Array, maps: Array, courses: Array) -> Array:
        """Return the inner products of data (n, channels, bins) with each map and course."""
        white = self.space.T @ data @ self.time * self.weights
        return ((maps @ self.space) @ white @ (courses @ self.time).T).reshape(len(data), -1)

    def gram(self, a: tuple[Array, Array], b: tuple[Array, Array]) -> Array:
        """Return the inner products of two sets, each of every map times every course."""
        (u, p), (v, q) = ((maps @ self.space, courses @ self.time) for maps, courses in (a, b))
        in_time = ((p * self.weights[:, None]) @ q.T).reshape(len(self.weights), -1)
        rows = [((v * row) @ in_time).reshape(len(v), len(p), len(q)).swapaxes(0, 1) for row in u]
        return np.reshape(rows, (len(u) * len(p), len(v) * len(q)))
