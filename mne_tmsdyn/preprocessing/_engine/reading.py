"""The data around the stimuli, repaired and decimated as they are read."""

import math

import numpy as np

from ..._core.checks import check_memory
from ..._core.continuous import Span, decimate, margin_for, read_padded, unbroken_spans
from ..._core.notes import replace_info
from ..._core.parallel import core_map
from ..._core.types import Array, Window
from ..._core.windows import closed_offsets
from .._artifacts.fill import cuts_within, fill_spans
from .recipe import Recipe
from .session import Session
from .timeline import Timeline


def read_timeline(
    session: Session, recipe: Recipe, cuts: list[Window], wanted: Array
) -> tuple[Timeline, Array]:
    """Read, repair and decimate what lies around the stimuli.

    Each stimulus has a piece of its own, decimated so that its pulse falls on a sample.
    Pieces meet between epochs. Also returns the stimulus of each ``wanted`` sample.
    """
    native, groups = session.info["sfreq"], session.groups
    factor = max(1, int(native // max(1000.0, recipe.sfreq or native)))
    offsets = [closed_offsets(*cut, native) for cut in cuts]
    spans = [(p + a, p + b + 1) for p in np.concatenate(groups).tolist() for a, b in offsets]
    plan = _plan(session, recipe, factor)
    lengths = [(stop - start) // factor for _, _, (start, stop), _ in plan]
    n_bytes = len(session.rows) * (4.0 * sum(lengths) + 24.0 * len(plan) * native / factor)
    check_memory(2 * n_bytes, "Cleaning", "Lower sfreq, shorten the epochs or crop the data.")
    edges = np.cumsum([0, *lengths]).tolist()
    data = np.empty((len(session.rows), edges[-1]), dtype=np.float32)
    filled, pulses, firsts = np.zeros(edges[-1], dtype=bool), [], []
    bounds: list[Span] = []
    slack = margin_for(factor) + round(0.1 * native)

    def read(k: int) -> None:
        _, limits, (start, stop), _ = plan[k]
        piece = read_padded(session.raw, session.rows, (start - slack, stop + slack), limits)
        low, high = max(start - slack, limits[0]), min(stop + slack, limits[1])
        inside = piece[:, low - start + slack : high - start + slack]
        fill_spans(inside, cuts_within(spans, low, high), "linear", 1)
        trim = slack - margin_for(factor)
        data[:, edges[k] : edges[k + 1]] = decimate(piece[:, trim:-trim], factor)

    list(core_map(read, range(len(plan)), "Repairing"))
    for (i, _, (start, stop), joined), a, b in zip(plan, edges, edges[1:]):
        for x, y in cuts_within(spans, start, stop):
            filled[a + math.ceil(x / factor) : min(a + math.ceil(y / factor), b)] = True
        pulses.append(a + (groups[i][-1] - start) // factor)
        firsts.append(max(a + math.ceil((groups[i][0] + offsets[0][0] - start) / factor), a))
        bounds.append((bounds.pop()[0] if joined else a, b))
    lasts = np.array([groups[i][-1] for i, *_ in plan])
    index = np.searchsorted(lasts, wanted)
    line = Timeline(
        data, replace_info(session.info, sfreq=native / factor), native / factor, bounds,
        list(zip(edges, edges[1:])), filled, np.array(pulses), np.array(firsts),
        offsets[0][1] // factor + 1, np.isin(np.arange(len(plan)), index),
        np.zeros(len(plan), int),
    )  # fmt: skip
    return line, index


def _plan(session: Session, recipe: Recipe, factor: int) -> list[tuple[int, Span, Span, bool]]:
    """List each stimulus, its unbroken span, its piece, and whether that joins the last."""
    sfreq, groups = session.info["sfreq"], session.groups
    pad = min(1.7 / recipe.l_freq, 10.0) if recipe.l_freq else 0.0  # half the filter
    before, after = (round((abs(t) + max(pad, 0.3)) * sfreq) for t in (recipe.tmin, recipe.tmax))
    lasts, plan = np.array([group[-1] for group in groups]), []
    for low, high in unbroken_spans(session.raw, skip_bad=True):
        own = np.flatnonzero((lasts >= low) & (lasts < high) & (high - low > 0.1 * sfreq)).tolist()
        edge, joined = low, False
        for i, following in zip(own, [*own[1:], None]):
            pulse, stop = int(lasts[i]), min(int(lasts[i]) + after, high)
            if joined:
                start = pulse - round((pulse - edge) / factor) * factor
            else:
                start = pulse - (pulse - max(groups[i][0] - before, edge)) // factor * factor
            meets = following is not None and groups[following][0] - before <= stop
            if following is not None and meets:
                gap = groups[following][0] - pulse
                seam = (gap + (recipe.tmin + recipe.tmax) * sfreq) / 2
                stop = pulse + round(np.clip(seam, 0.3 * gap, 0.7 * gap))
            edge = pulse + math.ceil((stop - pulse) / factor) * factor
            plan.append((i, (low, high), (start, edge), joined))
            joined = bool(meets)
    return plan
