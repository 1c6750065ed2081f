"""Blinks and sideways eye movements: their maps, and their removal where they occur."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage

from ..._core.filters import bin_means, bridge, butterworth, robust_sd
from ..._core.head import directions
from ..._core.picks import good_channels, has_position
from ..._core.types import Array
from ..._core.windows import runs
from .._artifacts.spatial import amplitude_filters, precision
from .blinks import shape_blinks
from .timeline import Outcome, Timeline

_BIN = 0.02  # seconds; eye movements are slow
_REACH = 0.11  # seconds by which a blink outlasts its fast swings


class _Tracks(NamedTuple):
    """Changes over 60 ms, in microvolts, on a coarse time axis."""

    eeg: Array
    eog: Array
    usable: Array
    width: int


def note_ocular(line: Timeline, blank: float = 0.1) -> dict[str, tuple[Array, Array]]:
    """Find the map and the filter of each kind of eye movement that is present."""
    tracks = _tracks(line, blank)
    found: dict[str, tuple[Array, Array]] = {}
    for kind, guide in _guides(line).items():
        probes = [guide @ tracks.eeg] if guide is not None else []
        probes += [] if probes or kind != "blinks" else list(tracks.eog)
        for probe in probes:
            fit = _fit_map(tracks, probe, [m for m, _ in found.values()], guide)
            if fit is not None:
                found[kind] = fit
                break
    line.maps.pop("ocular", None)
    if found:
        line.maps["ocular"] = np.column_stack([m for m, _ in found.values()])
    return found


def subtract_ocular(line: Timeline, response: Array | None = None) -> Outcome:
    """Subtract each eye movement, and leave the data between them untouched.

    ``response`` is each condition's average without artifacts, from the end of the cut on. It
    keeps the response out of the blinks where too few trials are free of them.
    """
    if all(guide is None for guide in _guides(line).values()) and not len(
        good_channels(line.info, ("eog",))
    ):
        return Outcome(False, "There is no EOG channel, and no position of a frontal electrode.")
    found, counts = note_ocular(line, 0.03), []
    line.maps.pop("ocular", None)
    if not found:
        return Outcome(False, "The frontal channels show no blinks or eye movements.")
    maps = np.column_stack([m for m, _ in found.values()])
    covariance = next(iter(found.values()))[1]
    filters = amplitude_filters(precision(covariance, []), maps)[0]
    weights = np.zeros((len(filters), len(line.data)), dtype=line.data.dtype)
    weights[:, line.rows] = filters / line.microvolt
    traces = np.zeros((len(filters), line.data.shape[1]))
    for row in line.rows:
        traces += np.outer(weights[:, row], line.data[row])
    for kind, field, trace, reader in zip(found, maps.T, traces, filters):
        smooth, gate = _moments(line, trace, _REACH if kind == "blinks" else 0.01)
        if kind == "blinks":
            known = None if response is None else reader @ response
            smooth, gate = _moments(line, trace - _evoked(line, trace, gate, known), _REACH)
            blinks = shape_blinks(line, smooth, gate)
        for start, stop in line.bounds:
            part, own = smooth[start:stop], gate[start:stop]
            if kind == "saccades":  # the eyes stay turned, so the step is taken out for good
                course = np.cumsum(np.diff(part, prepend=part[0]) * own)
            else:
                course = blinks[start:stop]
            for a, b in runs(course != 0):
                line.subtract(start + a, field[:, np.newaxis], course[np.newaxis, a:b])
        counts.append(f"{len(runs(gate))} {kind}")
    return Outcome(True, f"{' and '.join(counts)} were subtracted, and nothing between them.")


def _moments(line: Timeline, trace: Array, reach: float) -> tuple[Array, Array]:
    """Return the slow part of a trace, and the samples near its fast swings."""
    skip, lag = line.near_pulses(0.0), max(1, line.samples(0.03))
    smooth, speed = np.zeros(len(trace)), np.full(len(trace), np.nan)
    for a, b in line.bounds:
        if b - a > 2 * lag and not skip[a:b].all():
            part = bridge(trace[a:b], skip[a:b])
            smooth[a:b] = part = butterworth(part, line.sfreq, None, min(20.0, 0.4 * line.sfreq), 2)
            speed[a + lag : b - lag] = part[2 * lag :] - part[: -2 * lag]
    gate = np.abs(speed) > max(4.5 * robust_sd(speed[np.isfinite(speed)]), 10.0)
    for a, b in line.bounds:
        width = line.samples(reach)  # a blink ends more slowly than it begins
        gate[a:b] = ndimage.maximum_filter1d(gate[a:b], 2 * width + 1, origin=width // 2)
    return smooth, gate


def _evoked(line: Timeline, trace: Array, gate: Array, known: Array | None) -> Array:
    """Return what the response adds to a trace: as known, or from trials without a blink."""
    out, n = np.zeros(len(trace)), min(line.room[1], line.samples(0.5))
    if n < line.samples(0.1) or not len(line.pulses):
        return out
    lead = min(line.room[0], line.samples(0.05))
    at = line.pulses[:, None] + np.arange(-lead, n)
    whole = (at[:, 0] >= line.limits[:, 0]) & (at[:, -1] < line.limits[:, 1])
    taper = np.clip(np.arange(n)[::-1] / (0.3 * n), 0, 1)
    for g, group in enumerate(np.unique(line.groups)):
        own = at[whole & (line.groups == group)]
        calm = own[line.used[whole & (line.groups == group)] & ~gate[own].any(axis=1)]
        if known is not None and len(calm) < max(8, 0.4 * len(own)):
            out[own[:, lead + line.start :]] = known[g, : n - line.start] * taper[line.start :]
        elif len(calm) >= 8:
            mean = trace[calm].mean(axis=0)
            out[own[:, lead:]] = (mean[lead:] - np.median(mean[: lead or None])) * taper
    return out


def _guides(line: Timeline) -> dict[str, Array | None]:
    """Return rough maps of the eyes, from the electrode positions."""
    placed = has_position(line.info)[line.rows]
    guides: dict[str, Array | None] = {"blinks": None, "saccades": None}
    if placed.sum() < 8:
        return guides
    outward = np.zeros((len(placed), 3))
    outward[placed] = directions(
        np.array([line.info["chs"][r]["loc"][:3] for r in line.rows[placed]])
    )

    def near(*point: float) -> Array:
        return placed * np.exp((outward @ point / np.linalg.norm(point) - 1) / 0.2)

    for kind, guide in zip(guides, (near(0, 1, -0.2), near(-1, 1, -0.3) - near(1, 1, -0.3))):
        if np.abs(guide).max() > 0.1:
            guide = guide - guide.mean()
            guides[kind] = guide * np.abs(guide).max() / (guide @ guide)
    return guides


def _tracks(line: Timeline, blank: float) -> _Tracks:
    width, eog = max(1, line.samples(_BIN)), good_channels(line.info, ("eog",))
    n_bins = line.data.shape[1] // width
    coarse = np.array(
        [bin_means(line.data[row, : n_bins * width], width) for row in (*line.rows, *eog)]
    )
    coarse = np.nan_to_num(coarse.astype(float)) / line.microvolt
    skip = line.near_pulses(blank)
    for start, _ in line.bounds:
        skip[start] = True
    for pulse in line.pulses[~line.used]:
        skip[max(pulse - line.room[0], 0) : pulse + line.room[1]] = True
    skip = ndimage.maximum_filter1d(skip[: n_bins * width].reshape(-1, width).any(axis=1), 5)
    changes = np.pad(coarse[:, 3:] - coarse[:, :-3], ((0, 0), (2, 1)))[:, :n_bins]
    # The evoked response would leak into the map of blinks that follow the pulse.
    for group in np.unique(line.groups):
        pulses = line.pulses[line.used & (line.groups == group)]
        at = np.round(pulses / width).astype(int)[:, None] + np.arange(line.room[1] // width // 2)
        if len(at := at[at.max(axis=1, initial=0) < n_bins]) >= 8:
            changes[:, at] -= changes[:, at].mean(axis=1, keepdims=True)
    return _Tracks(changes[: len(line.rows)], changes[len(line.rows) :], ~skip, width)


def _fit_map(
    tracks: _Tracks, probe: Array, known: list[Array], guide: Array | None
) -> tuple[Array, Array] | None:
    """Return the map that marks the outlying moments of a probe, and the covariance without."""
    eeg, usable = tracks.eeg, tracks.usable
    if usable.sum() < 4 * len(eeg):
        return None
    if known and guide is not None:
        probe = (guide - known[0] * (guide @ known[0]) / (known[0] @ known[0])) @ eeg
    found = None
    for _ in range(3):
        size = np.abs(probe) / max(robust_sd(probe[usable]), 1e-3)
        active = usable & (size > (3.5 if found is None else 5)) & (np.abs(probe) > 12)
        calm = usable & ~ndimage.maximum_filter1d(active, 15)
        if active.sum() < 4 or calm.sum() < 2 * len(eeg):
            return None
        centred = eeg - eeg.mean(axis=0)
        covariance = centred[:, calm] @ centred[:, calm].T / calm.sum()
        covariance += (1e-3 * np.trace(covariance) / len(eeg) + 1e-4) * np.eye(len(eeg))
        inverse = precision(covariance, known)
        if found is None:  # medians keep a few large artifacts of other kinds out of the map
            found = np.median(eeg[:, active] / probe[active], axis=1)
        else:
            # Smoothing over 100 ms keeps alpha waves out of the map.
            near = usable & ndimage.maximum_filter1d(active, 7)
            typical = np.clip(probe, *np.quantile(probe[active], [0.05, 0.95])) * near
            weights = ndimage.gaussian_filter1d(typical, 1.5) * usable
            found = eeg @ weights / (probe @ weights)
        if not (scale := np.abs(found - np.median(found)).max()):
            return None
        found = found / scale
        probe = found @ inverse @ eeg / (found @ inverse @ found)
    if guide is not None:
        seen = linalg.orth(np.column_stack([np.ones(len(eeg)), *known]))
        own, wanted = (x - seen @ (seen.T @ x) for x in (found, guide))
        if abs(own @ wanted) < 0.7 * np.linalg.norm(own) * np.linalg.norm(wanted):
            return None
    return None if found is None or np.abs(probe[active]).max() < 25 else (found, covariance)
