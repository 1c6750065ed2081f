"""What a cleaning's log shows: the data before and after, what was removed, and the error."""

from typing import Any

import mne
import numpy as np

from ..._core.picks import good_channels, pick_names
from ..._core.space import Space
from ..._core.types import Array
from .error import SPAN
from .pipeline import Pipeline
from .rebuild import rebuilding_error, rebuilding_weights

_N_SHOWN = 3  # components of each kind of artifact


class Record:
    """Keeps the trials near the pulse, as the pipeline changes them."""

    def __init__(self, run: Pipeline) -> None:
        line, recipe = run.line, run.recipe
        self.run = run
        self.span = line.samples(max(recipe.tmin, -0.1)), line.samples(min(recipe.tmax, 0.4))
        self.times = np.arange(*self.span) / line.sfreq
        self.before = self._trials()

    def close(self) -> None:
        """Take the trials after all subtractions and the filter, and finish the error."""
        run, line = self.run, self.run.line
        self.after, self.rows, self.labels = self._trials(), line.rows, line.groups
        self.space, n_pad = Space.from_info(line.info, line.rows), line.samples(2.0)

        def passes(courses: Array) -> Array:
            return run.pass_band(np.pad(courses, ((0, 0), (n_pad, n_pad))))[:, n_pad:-n_pad]

        self.errors, self.courses = run.budget.finish(passes)
        self.errors = self.errors[:, :, np.isin(run.fitted_rows, self.rows)] * line.microvolt
        self.error_times = np.arange(*(line.samples(edge) for edge in SPAN)) / line.sfreq

    def follow(self, epochs: mne.BaseEpochs, rebuilt: list[str]) -> None:
        """Put the error through the rebuilding of bad channels and the reference."""
        info = self.run.line.info
        bad = pick_names(info.ch_names, rebuilt) if rebuilt else np.zeros(0, int)
        self.mixing = np.eye(len(self.rows))
        self.guessed = np.zeros(len(self.rows) + len(bad))
        if len(bad):
            used, weights = rebuilding_weights(info, bad, self.run.forward)
            self.mixing = np.vstack([self.mixing, weights @ self.mixing[np.isin(self.rows, used)]])
            self.guessed[len(self.rows) :] = rebuilding_error(info, bad, self.run.forward)
        order = np.argsort(np.r_[self.rows, bad])
        self.mixing = (self.mixing - self.mixing.mean(axis=0))[order]
        self.guessed = self.guessed[order]
        self.error_space = Space.from_info(info, np.r_[self.rows, bad][order])
        self.final = epochs.times[(epochs.times >= SPAN[0]) & (epochs.times < SPAN[1] - 0.002)]

    def describe(self, k: int, rows: Array) -> dict[str, Any]:
        """Return the log's fields for some of a session's kept trials."""
        run = self.run
        index = run.index[k][rows]
        before, after = (x[index][:, self.rows] for x in (self.before, self.after))
        before, after = (x - x.mean(axis=1, keepdims=True) for x in (before, after))
        shares = np.bincount(self.labels[index], minlength=len(self.errors)) / len(index)
        weights = self.mixing @ np.tensordot(shares, self.errors, 1)
        courses = np.array([np.interp(self.final, self.error_times, x) for x in self.courses])
        mean = after.mean(axis=0, dtype=float)
        if self.guessed.any():  # a rebuilt channel lacks what only it would have seen
            field = np.interp(self.final, self.times, mean.std(axis=0), left=0, right=0)
            signs = np.random.default_rng(0).standard_normal((*weights.shape[:2], 1))
            weights = np.concatenate([weights, signs * self.guessed[:, None]], axis=-1)
            courses = np.vstack([courses, field])
        worst = int(np.abs(before.mean(axis=0) - mean).max(axis=1).argmax())
        return dict(
            times=self.times,
            before=before.mean(axis=0, dtype=float),
            after=mean,
            space=self.space,
            error=dict(
                weights=weights.astype(np.float32),
                courses=courses.astype(np.float32),
                times=self.final,
                space=self.error_space,
            ),
            views=dict(
                pulse_times=run.close_ups[k][0],
                pulse=run.close_ups[k][1],
                channel=self.space.names[worst],
                trials=np.array([before[:, worst], after[:, worst]]),
                removed=self._removed(shares),
            ),
        )

    def _trials(self) -> Array:
        line = self.run.line
        out = np.zeros((len(line.pulses), len(line.data), len(self.times)), np.float32)
        for row in good_channels(line.info):
            trials = line.cut(*self.span, np.array([row]))[:, 0]
            out[:, row] = trials - trials[:, self.times < -0.005].mean(axis=1, keepdims=True)
        return out

    def _removed(self, shares: Array) -> list[tuple[str, Array, Array]]:
        """Return the kind, the map and the course of the largest components that were removed."""
        run, line, found = self.run, self.run.line, []
        n_times, kept = self.span[1] - line.start, np.isin(run.fitted_rows, self.rows)
        for kind in ("muscle", "decay", "ocular"):
            if run.fit is None or kind not in run.recipe.steps or not run.fit.of(kind):
                continue
            total = np.zeros((kept.sum(), n_times))
            for part in run.fit.of(kind):
                waves = part.waves(np.tensordot(shares, part.means, 1), n_times)[kept]
                total[:, : waves.shape[1]] += waves * line.microvolt
            maps, sizes, courses = np.linalg.svd(total, full_matrices=False)
            for j in np.flatnonzero(sizes[:_N_SHOWN] > max(0.05 * sizes[0], line.microvolt)):
                peak = maps[np.abs(maps[:, j]).argmax(), j]
                found.append((str(kind), maps[:, j] / peak, courses[j] * sizes[j] * peak))
        return found
