"""The artifacts that the pulse evokes, fitted to a timeline and subtracted from it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._core.head import directions
from ..._core.log import listing
from ..._core.picks import get_positions, has_position
from ..._core.types import Array
from ..._core.windows import runs
from .._artifacts.background import Background, Bins
from .._artifacts.joint import JointModel, Part
from .._artifacts.spatial import lead_field
from .timeline import Outcome, Timeline
from .twitch import candidate_maps

_SHOWN = 5.0  # µV from which an electrode's decay is named in the log


@dataclass(eq=False)
class EvokedFit:
    """The fitted artifacts of a timeline, in microvolts over its good EEG."""

    parts: list[Part]
    model: JointModel
    response: Array  # (conditions, channels, samples after the cut) without the artifacts

    @property
    def background(self) -> Background:
        """What was taken to be brain and noise."""
        return self.model.background

    def of(self, kind: str) -> list[Part]:
        """Return the parts of one kind."""
        return [part for part in self.parts if part.kind == kind]


def fit_evoked(line: Timeline, forward: Any = None, twitches: Array | None = None) -> EvokedFit:
    """Fit decays, twitches and evoked blinks together; ``twitches`` are maps to use."""
    if line.room[1] < line.start + line.samples(0.04):
        raise ValueError("Fitting artifacts needs 40 ms of data after the cut. Cut longer epochs.")
    rows, quiet = line.rows, line.baselines()
    n_before = quiet.shape[-1] * (line.room[0] >= line.samples(0.02))
    bins = Bins.make(n_before, line.start, line.room[1], line.sfreq)
    trials, average = _binned(line, bins)
    placed = has_position(line.info)[rows].all()
    lead = lead_field(line.info, rows, forward) if placed or forward is not None else None
    eyes = line.maps.get("ocular", np.zeros((len(rows), 0)))
    background = Background.measure(
        bins, quiet[line.used][:80], line.averages(trials), line.used.sum(), lead, eyes, line.sfreq
    )
    del quiet
    outward = directions(get_positions(line.info, rows, "")) if placed else None
    groups = np.unique(line.groups, return_inverse=True)[1]
    model = JointModel(background, trials, groups, line.used, outward, line.start, line.sfreq)
    maps = candidate_maps(line) if twitches is None else twitches
    parts = model.fit(maps.T, eyes.T[:1], twitches is not None)
    for part in parts:
        waves = part.waves(part.means, average.shape[-1])
        average[..., : waves.shape[-1]] -= waves
    return EvokedFit(parts, model, average)


def _binned(line: Timeline, bins: Bins) -> tuple[Array, Array]:
    """Return the binned trials, and each condition's average after the cut."""
    before = (line.baselines() - line.levels())[..., : bins.before.shape[1]] @ bins.before.T
    after = line.responses(line.start, line.room[1])
    return np.concatenate([before, after @ bins.after.T], axis=-1), line.averages(after)


def settle_blinks(line: Timeline, fit: EvokedFit) -> None:
    """Correct the averages for what the removal of single blinks left, or took from the response.

    Small errors in each blink add up where the pulse evokes one on most trials.
    """
    if blinks := fit.of("ocular"):
        model = replace(fit.model, trials=_binned(line, fit.background.bins)[0], used=line.used)
        left = model.fit_blinks(blinks[0].maps)
        blinks[0].errors = left.errors
        fade = np.minimum(np.linspace(4, 0, left.courses.shape[1]), 1)
        for group, pulse, (_, high) in zip(model.groups, line.pulses, line.limits):
            course = left.means[group] @ left.courses * fade
            line.subtract(pulse + line.start, left.maps.T, course[:, : high - pulse - line.start])


def subtract_evoked(line: Timeline, fit: EvokedFit, kind: str) -> Outcome:
    """Subtract one kind of artifact from every stimulus, and describe it."""
    if not (parts := fit.of(kind)):
        return Outcome(
            False,
            "No electrode departs from its neighbours in the shape of a decay."
            if kind == "decay"
            else "No fast activity after the cut is beyond what a brain response could be.",
        )
    groups, centred = np.unique(line.groups, return_inverse=True)[1], line.is_average_referenced
    n_times = max(part.courses.shape[1] for part in parts)
    courses = np.vstack(
        [np.pad(p.courses, ((0, 0), (0, n_times - p.courses.shape[1]))) for p in parts]
    )
    weights = np.concatenate(
        [
            p.maps.T @ (p.means[groups] + (0 if p.departures is None else p.departures))
            for p in parts
        ],
        -1,
    )
    if centred:
        weights -= weights.mean(axis=1, keepdims=True)
    for own, first, pulse, level, (_, high) in zip(
        weights, line.firsts, line.pulses, line.levels(), line.limits
    ):
        at, waves = pulse + line.start, own @ courses
        for a, b in runs(~line.filled[first:at]) if line.filled[first] else ():
            _subtract_earlier(line, first + a, waves[:, : b - a], level)
        line.data[line.rows, at : min(at + n_times, high)] -= waves[:, : high - at] * line.microvolt
    means = np.abs(line.averages(weights) @ courses[:, : line.samples(0.15)]).max(axis=0)
    if kind == "decay":
        order = np.argsort(-means.max(axis=1))
        names = line.names(order[: max(1, int((means.max(axis=1) > _SHOWN).sum()))])
        return Outcome(
            True, f"Decays of up to {means.max():.0f} µV were fitted at {listing(names, 12)}."
        )
    n_maps = int((np.abs(parts[0].means).max(axis=(0, 2)) > 1).sum())
    until = line.start + np.flatnonzero(means.max(axis=0) >= min(1, means.max()))[-1]
    return Outcome(
        True,
        f"A twitch of up to {means.max():.0f} µV, with {n_maps} maps, was fitted until "
        f"{until / line.sfreq * 1e3:.0f} ms and subtracted.",
        n_maps,
    )


def _subtract_earlier(line: Timeline, at: int, waves: Array, level: Array) -> None:
    """Subtract the artifact of an earlier pulse of a pair or train: the last one's, resized."""
    span, shape = slice(at, at + waves.shape[1]), waves - waves.mean(axis=0)
    seen = line.data[line.rows, span] / line.microvolt - level
    gain = np.clip(np.vdot(seen, shape) / max(np.vdot(shape, shape), 1e-9), 0, 1.5)
    line.data[line.rows, span] -= gain * waves * line.microvolt
