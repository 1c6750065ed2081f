"""Filling cut spans from the samples on either side."""

import math

import numpy as np

from ..._core.continuous import Span
from ..._core.types import Array
from ..._core.windows import merge_spans

METHODS = ("linear", "cubic", "ar")


def fill_spans(data: Array, spans: list[Span], method: str, n_fit: int) -> None:
    """Fill sorted, separate, half-open spans of the last axis, in place.

    No fit reaches into another span. At an end of the data, one side has to do.
    """
    edges = [0, *np.ravel(spans).tolist(), data.shape[-1]]
    for previous, start, stop, following in zip(edges[::2], edges[1::2], edges[2::2], edges[3::2]):
        before = data[..., max(previous, start - n_fit) : start].astype(float)
        after = data[..., stop : min(following, stop + n_fit)].astype(float)
        if not before.shape[-1] and not after.shape[-1]:
            raise ValueError("The cut covers all the data; shorten it.")
        fill = {"linear": _linear, "cubic": _cubic, "ar": _blend}[method]
        data[..., start:stop] = fill(before, after, stop - start)


def _linear(before: Array, after: Array, n: int) -> Array:
    ends = np.concatenate([before[..., -1:], after[..., :1]], axis=-1)
    return ends[..., :1] + (ends[..., -1:] - ends[..., :1]) * np.arange(1, n + 1) / (n + 1)


def _cubic(before: Array, after: Array, n: int) -> Array:
    n_before, n_after = before.shape[-1], after.shape[-1]
    if min(n_before, n_after) < 2:  # a cubic held on one side only would run away
        return _linear(before, after, n)
    powers = np.vander(np.linspace(-1, 1, n_before + n + n_after), 4)
    known = np.r_[:n_before, n_before + n : len(powers)]
    weights = powers[n_before : n_before + n] @ np.linalg.pinv(powers[known])
    return np.concatenate([before, after], axis=-1) @ weights.T


def _blend(before: Array, after: Array, n: int) -> Array:
    if not after.shape[-1]:
        return _predict(before, n)
    backward = _predict(after[..., ::-1], n)[..., ::-1]
    if not before.shape[-1]:
        return backward
    u = np.linspace(1, 0, n) if n > 1 else np.array([0.5])
    weight = u**2 / (u**2 + (1 - u) ** 2)
    return weight * _predict(before, n) + (1 - weight) * backward


def _predict(past: Array, n: int) -> Array:
    """Continue each row by its Burg model, of an order one third of its length."""
    length = past.shape[-1]
    order = min(math.ceil(length / 3), length - 1)
    model = np.zeros((*past.shape[:-1], order + 1))
    model[..., 0], forward, backward = 1, past, past
    floor = 1e-24 * (past**2).sum(axis=-1, keepdims=True) + 1e-300
    for k in range(1, order + 1):
        forward, backward = forward[..., 1:], backward[..., :-1]
        energy = (forward**2 + backward**2).sum(axis=-1, keepdims=True)
        reflection = -2 * (forward * backward).sum(axis=-1, keepdims=True) / (energy + floor)
        forward, backward = forward + reflection * backward, backward + reflection * forward
        model[..., : k + 1] = model[..., : k + 1] + reflection * model[..., k::-1]
    out = np.concatenate([past, np.repeat(past[..., -1:], n, axis=-1)], axis=-1)
    for t in range(length, length + n if order else 0):
        out[..., t] = -(out[..., t - order : t] * model[..., :0:-1]).sum(axis=-1)
    return out[..., length:]


def cuts_within(cuts: list[Span], start: int, stop: int) -> list[Span]:
    """Merge the cuts that touch a span, and count them from its start."""
    return merge_spans(
        (max(a, start) - start, min(b, stop) - start) for a, b in cuts if a < stop and b > start
    )
