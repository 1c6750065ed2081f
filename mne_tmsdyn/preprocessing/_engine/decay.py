"""Electrode decay: which electrodes have it, and its subtraction."""

from typing import Any

import numpy as np
from scipy import ndimage, optimize

from ..._core.log import listing
from ..._core.types import Array
from .decay_fit import Grid, exponentials
from .spatial import amplitude_filters, brain_covariance, precision
from .timeline import Outcome, Timeline

# A z score and a size in µV. One electrode must have a clear decay; weak ones are then fitted
# too, since missing one costs more than fitting one too many.
_CLEAR, _WEAK = (5.0, 12.0), (2.0, 3.0)
_MUSCLE_TAIL = 2.0
_TAIL = 3.0  # seconds over which a fitted decay is subtracted


def subtract_decay(line: Timeline, forward: Any = None) -> Outcome:
    """Fit and subtract the decay of each electrode that has one."""
    if line.room[1] < line.start + line.samples(0.04):
        raise ValueError("Fitting a decay needs 40 ms of data after the cut. Cut longer epochs.")
    search = _Search(line, forward)
    maps, electrodes = search.select()
    if not maps.shape[1]:
        return Outcome(False, "No electrode departs from its neighbours in the shape of a decay.")
    if line.maps.get("muscle", maps[:, :0]).size:
        # An electrode can hide in the allowance for a slow tail of the muscle artifact. If
        # little more is needed without that allowance, there is no such tail.
        search.allow_tail(0.02)
        other, more = search.select()
        tailless = set(more) >= set(electrodes) and other.shape[1] <= maps.shape[1] + 2
        maps, electrodes = (other, more) if tailless else (maps, electrodes)
        search.allow_tail(0.3 if tailless else _MUSCLE_TAIL)
    weights = search.fit(maps)
    filters = amplitude_filters(precision(search.brain, list(line.maps.values())), maps)[0]
    delays = np.arange(line.samples(_TAIL)) / line.sfreq
    shapes = exponentials(delays) * np.cos(np.pi / 4 * np.maximum(delays - 1, 0)) ** 2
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


class _Search:
    """Binned trials, and for each bin the inverse covariance of all that is no decay."""

    def __init__(self, line: Timeline, forward: Any) -> None:
        self.line, self.grid = line, Grid.make(line)
        self.trials, self.brain = self.grid.trials(line), brain_covariance(line, forward)
        self.means = line.averages(self.trials)
        self.allow_tail(_MUSCLE_TAIL)
        quiet = line.baselines()[line.used][:60, :, -line.samples(0.15) :]
        self.white, self.slow = (
            np.tensordot(x, x, ((0, 2), (0, 2))) / x[:, 0].size
            for x in (np.diff(quiet) / np.sqrt(2), quiet - quiet.mean(axis=-1, keepdims=True))
        )

    def allow_tail(self, share: float) -> None:
        """Set the power of the muscle artifact's slow tail, relative to that of its fast part."""
        lasting = [maps for name, maps in self.line.maps.items() if name != "muscle"]
        calm, extras = precision(self.brain, lasting), self._muscle(share)
        self.inverses = np.array(
            [precision(self.brain + x, lasting) if x.any() else calm for x in extras]
        )

    def select(self) -> tuple[Array, list[int]]:
        """Return the maps to fit: single electrodes, and wider maps only where those fail."""
        identity, options = np.eye(len(self.brain)), []
        wide = identity[:, :0]
        for _ in range(4):
            chosen = self._electrodes(wide)
            maps = np.column_stack([identity[:, chosen], wide])
            left = self._falling(maps)
            remains = left is not None and np.abs(left).max() > 8 * np.sqrt(
                np.diag(self.brain).mean()
            )
            options.append((len(chosen) + 3 * wide.shape[1] + len(maps) * remains, maps, chosen))
            if not remains and len(chosen) < len(maps) // 3:  # else electrodes ran out
                break
            if (lead := self._falling(wide)) is None:
                break
            wide = np.column_stack([wide, lead / np.abs(lead).max()])
        return min(options, key=lambda option: option[0])[1:]

    def fit(self, maps: Array) -> Array:
        """Return the weights of (stimuli, maps, exponentials)."""
        filters, leaks = self._readers(maps)
        courses = np.einsum("tkc,nct->knt", filters, self.trials)
        noises = (self._noise(f, leak) for f, leak in zip(filters[-1], leaks.T))
        weights = np.stack(
            [self.grid.fit(self.line, x, *noise) for x, noise in zip(courses, noises)], 1
        )
        # Once the other decays are subtracted, their electrodes help to predict the brain.
        for k in list(range(maps.shape[1])) * 3:
            others = np.delete(maps, k, 1) @ np.delete(weights, k, 1) @ self.grid.shapes.T
            own, leak = self._readers(maps[:, [k]])
            course = np.einsum("tc,nct->nt", own[:, 0], self.trials - others)
            weights[:, k] = self.grid.fit(self.line, course, *self._noise(own[-1, 0], leak[:, 0]))
        return weights

    def _electrodes(self, wide: Array) -> list[int]:
        """Add the electrode with the clearest decay, drop those it explains, and repeat."""
        identity = np.eye(len(wide))
        chosen: list[int] = []
        while len(chosen) < len(wide) // 3:
            maps = np.column_stack([identity[:, chosen], wide])
            rest = self.inverses - self.inverses @ maps @ self._readers(maps)[0]
            own = np.einsum("tcc->tc", rest)
            free = np.flatnonzero(own.min(axis=0) > 1e-7 * own.max())
            scores, sizes = self._evidence(rest[:, free] / own[:, free, None], 1 / own[:, free])
            if not (scores := scores * (sizes > _WEAK[1])).max() > _WEAK[0]:
                break
            chosen.append(int(free[scores.argmax()]))
        while chosen:
            readers = self._readers(np.column_stack([identity[:, chosen], wide]))
            scores, sizes = (x[: len(chosen)] for x in self._evidence(*readers))
            if (scores := scores * (sizes > _WEAK[1])).min() > _WEAK[0]:
                clear = ((sizes > _CLEAR[1]) & (scores > _CLEAR[0])).any()
                return sorted(chosen) if clear else []
            del chosen[int(scores.argmin())]
        return []

    def _readers(self, maps: Array) -> tuple[Array, Array]:
        """Return for each bin the filters of some maps, and the variance of their errors."""
        weighted = maps.T @ self.inverses
        leaks = np.linalg.pinv(weighted @ maps, rtol=1e-10, hermitian=True)
        return leaks @ weighted, np.einsum("tkk->tk", leaks)

    def _evidence(self, filters: Array, leaks: Array) -> tuple[Array, Array]:
        n_trials = self.line.used.sum() / len(self.means)
        courses, found = np.einsum("tkc,gct->kgt", filters, self.means), []
        for course, calm, leak in zip(courses, filters[-1], leaks.T):
            ongoing, evoked = self._noise(calm, leak)
            found.append(self.grid.evidence(course, ongoing / n_trials + evoked))
        scores, sizes = np.transpose(found)
        return scores, sizes

    def _noise(self, calm: Array, leak: Array) -> tuple[Array, Array]:
        return self.grid.disturbances(calm @ self.white @ calm, calm @ self.slow @ calm, leak)

    def _falling(self, maps: Array) -> Array | None:
        """Return the main map that others leave, at its peak, if its course only falls."""
        times = self.grid.times
        means = self.means[..., (times > 0) & (times < self.line.start / self.line.sfreq + 0.06)]
        known = np.column_stack([np.ones(len(maps)), maps, *self.line.maps.values()])
        means = means - known @ np.linalg.pinv(known) @ means
        lead = np.linalg.svd(np.hstack(list(means)), full_matrices=False)[0][:, 0]
        course = max(lead @ means, key=np.linalg.norm)
        course, sign = course * np.sign(course.sum()), np.sign(course.sum())
        falling = optimize.isotonic_regression(course, increasing=False).x.clip(0)
        if (
            np.sum((course - falling) ** 2) >= 0.02 * np.sum(course**2)
            or falling[-1] > 0.95 * falling[0]
        ):
            return None
        return sign * lead * course.max()

    def _muscle(self, share: float) -> Array:
        """Return the covariance of the muscle artifact in each bin.

        It is judged by the fast part, which no decay can mimic, and allows for a slow tail.
        """
        line, grid = self.line, self.grid
        extra = np.zeros((len(grid.times), *self.brain.shape))
        if not (maps := line.maps.get("muscle", self.brain[:, :0])).shape[1]:
            return extra
        courses = maps.T @ line.averages(line.responses(line.start, line.room[1]))
        width = 0.003 * line.sfreq
        fast = courses - ndimage.gaussian_filter1d(courses, width, axis=-1, mode="nearest")
        power = ndimage.gaussian_filter1d(np.einsum("git,gjt->tij", fast, fast), width, axis=0)
        sizes, axes = np.linalg.eigh(np.tensordot(grid.after, power, 1))
        sizes = np.maximum(sizes - 4 * np.median(sizes[-10:, -1]) - 2, 0)
        power = (axes * sizes[:, None]) @ axes.transpose(0, 2, 1)
        delays = grid.times[len(grid.before) :] - grid.times[len(grid.before)]
        peak = power[sizes[:, -1].argmax()] + 0.1 * sizes.max() * np.eye(maps.shape[1])
        tails = share * np.exp(-2 * delays / 0.013) * (delays < 0.12)
        extra[len(grid.before) :] = maps @ (power + tails[:, None, None] * peak) @ maps.T
        return extra
