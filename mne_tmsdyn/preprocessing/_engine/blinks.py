"""The course of each blink, told from the brain activity that leaks into its trace."""

import numpy as np
from scipy import linalg

from ..._core.filters import bridge
from ..._core.types import Array
from ..._core.windows import runs
from .timeline import Timeline

_MIN_BLINKS = 10
_BEFORE, _AFTER = 0.25, 0.45  # seconds around a blink's peak


def shape_blinks(line: Timeline, trace: Array, gate: Array) -> Array:
    """Return the blinks in a smooth trace, given the samples that hold them.

    A blink is the trace above a line between its ends. Where there are enough, each is then
    replaced by the usual blink, resized, shifted and stretched, which takes less brain activity
    with it. One that the usual shape does not fit stays as it was measured.
    """
    out, peaks = _measure(line, trace, gate)
    offsets = np.arange(-line.samples(_BEFORE), line.samples(_AFTER))
    step, length = max(1, line.samples(0.01)), len(offsets)
    calm = np.array(
        [
            trace[start : start + length : step]
            for low, high in line.bounds
            for a, b in runs(~gate[low:high])
            for start in range(low + a, low + b - length, length // 4)
        ]
    )
    if len(peaks) < _MIN_BLINKS or len(calm) < 2 * length // step:
        return out
    at = np.array(peaks)[:, np.newaxis] + offsets
    scaled = out[at] / out[peaks][:, np.newaxis]
    if not (typical := np.abs(scaled - np.median(scaled, axis=0)).max(axis=1) < 0.4).any():
        return out
    taper = np.minimum(1, 8 * (1 - np.abs(np.linspace(-1, 1, length))))
    usual = scaled[typical].mean(axis=0)
    shapes = taper * np.array([usual, np.gradient(usual), offsets * np.gradient(usual)])
    noise = np.cov(np.diff(calm), rowvar=False)
    root = np.linalg.cholesky(noise + (0.5 * np.diag(noise).mean() + 1e-9) * np.eye(len(noise)))
    design, seen = (
        linalg.solve_triangular(root, np.diff(x[:, ::step]).T, lower=True)
        for x in (shapes, trace[at])
    )
    fitted = np.linalg.lstsq(design, seen)[0].T @ shapes
    fits = np.abs(fitted - out[at]).max(axis=1) < 5 * np.sqrt(calm.var(axis=1).mean())
    out[at[fits]] = fitted[fits]
    return out


def _measure(line: Timeline, trace: Array, gate: Array) -> tuple[Array, list[int]]:
    """Return the blinks as measured, and the peaks of those that stand alone."""
    out, peaks = np.zeros(len(trace)), []
    before, after = line.samples(_BEFORE), line.samples(_AFTER)
    for low, high in line.bounds:
        own = gate[low:high].copy()
        own[[0, -1]] &= not own.all()
        out[low:high] = trace[low:high] - bridge(trace[low:high], own)
        edges = [low, *(low + edge for span in runs(own) for edge in span), high]
        for previous, a, b, following in zip(edges[::2], edges[1::2], edges[2::2], edges[3::2]):
            peak = a + int(np.abs(out[a:b]).argmax())
            alone = previous <= peak - before and peak + after <= following
            brief = max(peak - before - a, b - peak - after) <= line.samples(0.08)
            peaks += [peak] * bool(alone and brief and out[peak])
    return out, peaks
