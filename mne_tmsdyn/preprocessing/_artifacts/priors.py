"""What the course of each artifact can look like, learned by maximising the evidence.

A group is one scalp map with a weight for each of some courses, w ~ N(0, R R'). A prior holds the
root R of each of its groups. It learns from the group's cavity: the precision P and the match h
of z = R⁻¹w that the data give once all other groups are allowed for.
"""

from functools import cache

import numpy as np
from scipy import interpolate, linalg, special

from ..._core.types import Array
from .background import FINE, Bins

TAIL = 2.0  # seconds over which a decay is subtracted
_N_COURSES = 11  # they hold every decay of the family to a few parts in ten thousand
_SIZES = np.r_[0.003, np.geomspace(0.5, 1e4, 14)]  # µV where the cut ends; the first is none
_MISFITS = np.array([0.002, 0.015, 0.1])  # how far a decay departs from its shape, relatively
# Hz, of a twitch. One that rings is held by a narrow band, which leaves the response alone.
_BANDS = ((0, 100), (0, 1e3), (55, 120), (100, 300), (70, 90), (90, 130), (130, 180), (180, 240))
_TAUS = (0.0015, 0.003, 0.006, 0.012)  # seconds over which it falls
_WIDTHS = (0.006, 0.009, 0.012, 0.017)  # the same, for twitches that end abruptly
_TAILS = ((0.006, 0.014), (0.012, 0.03))  # the same, for the ranges of its slow tail
N_TAILS = len(_TAILS)  # their covariances come last among a twitch's
#: The short and smooth covariances: the first band, under two quick falls and two widths.
BRIEF = [len(_BANDS) * envelope for envelope in (0, 1, len(_TAUS), len(_TAUS) + 2)]
_N_LONG = 3  # courses that hold the tails beyond the fine bins
_TAIL_END = 0.25  # seconds after the cut by which a tail is over
_DAMPING = 0.05  # share of the old covariance that a round of learning keeps
_NEGLIGIBLE = 1e-4  # µV² of prior variance, below which a course is left out
_FADE = 0.015  # seconds over which a twitch's last courses fade out


@cache
def decay_family(start: int, sfreq: float) -> tuple[Array, Array]:
    """Return courses that span power laws and exponentials, and the weights of each shape."""
    t = np.arange(round(TAIL * sfreq)) / sfreq
    begins = max(start / sfreq, 0.002)
    laws = [
        (1 + t / (begins + offset)) ** -power
        for offset in (0, *np.geomspace(0.003, 0.3, 11))
        for power in (0.7, 1, 1.4, 2, 2.7, 4)
    ]
    family = np.vstack([laws, np.exp(-t / np.geomspace(0.003, 0.4, 36)[:, None])])
    family *= np.cos(np.pi / 2 * np.maximum(t - 1, 0)) ** 2
    shapes, sizes, _ = np.linalg.svd(family / np.sqrt(t + begins), full_matrices=False)
    shapes = shapes[:, :_N_COURSES] * np.sqrt(len(family))
    return shapes.T @ family / len(family), shapes


class DecayPrior:
    """A mixture over the shapes and sizes of a decay, for each of some maps.

    With ``shared``, the maps are electrodes, and the odds of each shape and size are learned
    from all of them. Otherwise a decay is taken to be rare, and large where there is one.
    """

    def __init__(self, shapes: Array, n_maps: int, shared: bool) -> None:
        self.shapes, self.shared = shapes, shared
        sizes = np.r_[0.5, np.full(len(_SIZES) - 1, 0.5 / len(_SIZES))]
        misfits = np.array([0.8, 0.19, 0.01] if shared else [1, 1e-9, 1e-30])
        if not shared:
            sizes = np.r_[1, np.where(_SIZES[1:] > 8, 0.01, 1e-9)]
        self.first = [np.full(len(shapes), 1 / len(shapes)), sizes, misfits]
        self.odds = list(self.first)
        self.roots = [np.eye(shapes.shape[1]) * (20.0 if shared else 3.0)] * n_maps

    def learn(self, cavities: list[tuple[Array, Array]]) -> None:
        """Weigh each component by its evidence; the new covariance is the posterior's moment."""
        back = np.linalg.inv(np.array(self.roots))
        precision = back.swapaxes(1, 2) @ np.array([p for p, _ in cavities]) @ back
        power, axes = np.linalg.eigh(precision)
        power = np.maximum(power, 0)[:, None, None]  # (maps, sizes, misfits, courses)
        match = np.array([h for _, h in cavities]) @ back @ axes  # (maps, conditions, courses)
        shapes, variance = (self.shapes @ axes)[:, None], _SIZES[:, None, None] ** 2
        # The covariance is size² (shape shape' + misfit² I): a diagonal and a rank-one update.
        loose = variance * _MISFITS[:, None] ** 2
        shrink, n = 1 / (1 + loose * power), match.shape[1]
        own = (power * shrink) @ (shapes**2).swapaxes(2, 3)
        along = sum(
            ((h[:, None, None] * shrink) @ shapes.swapaxes(2, 3)) ** 2 for h in match.swapaxes(0, 1)
        )
        rest = (match**2).sum(axis=1)[:, None, None] * loose * shrink + n * np.log(shrink)
        evidence = variance * along / (1 + variance * own) - n * np.log1p(variance * own)
        evidence = (evidence + rest.sum(axis=-1, keepdims=True)) / 2
        for _ in range(3 if self.shared else 1):
            shape, size, misfit = map(np.log, self.odds)
            logs = evidence + size[:, None, None] + misfit[:, None] + shape
            shares = special.softmax(logs, axis=(1, 2, 3))
            if self.shared:  # the first odds count as much as four electrodes
                there = shares[:, 1:]
                counts = there.sum((0, 1, 2)), shares.sum((0, 2, 3)), there.sum((0, 1, 3))
                self.odds = [(c + 4 * f) / (c.sum() + 4) for c, f in zip(counts, self.first)]
        # Given a component, the mean is loose·shrink·h plus a multiple of shrink·shape.
        gain = variance / (1 + variance * own)
        slack, totals = loose * shrink, shares.sum(axis=-1, keepdims=True)
        moment = (totals * slack).sum(axis=(1, 2))[:, None] * np.eye(axes.shape[1])
        spread = shares * gain * (1 + gain * along / n)
        inner = (shapes.swapaxes(2, 3)[:, None] * spread[..., None, :]) @ shapes[:, None]
        moment += (inner * shrink[..., None] * shrink[..., None, :]).sum(axis=(1, 2))
        for h in match.swapaxes(0, 1):
            free = (slack * h[:, None, None]).reshape(len(h), -1, h.shape[1])
            pull = (shares * gain * ((h[:, None, None] * shrink) @ shapes.swapaxes(2, 3))) @ shapes
            cross = (shrink * pull).reshape(free.shape) + totals.reshape(len(h), -1, 1) * free / 2
            moment += (free.swapaxes(1, 2) @ cross + cross.swapaxes(1, 2) @ free) / n
        covariance, old = axes @ moment @ axes.swapaxes(1, 2), np.array(self.roots)
        # All groups learn at once, so a full step would let two drop the same artifact.
        mixed = (1 - _DAMPING) * covariance + _DAMPING * old @ old.swapaxes(1, 2)
        floor = 1e-12 * np.trace(mixed, axis1=1, axis2=2)[:, None, None] * np.eye(axes.shape[1])
        self.roots = list(np.linalg.cholesky(mixed + floor))


class SumPrior:
    """A sum of given covariances, whose sizes follow MacKay's (1992) updates."""

    def __init__(self, kernels: list[Array], sizes: list[Array]) -> None:
        self.kernels, self.sizes = kernels, sizes
        self.roots = [_root(k, v) for k, v in zip(kernels, sizes)]

    def learn(self, cavities: list[tuple[Array, Array]]) -> None:
        """Scale each size by the power that it explains over the power that it expects to."""
        for g, (precision, match) in enumerate(cavities):
            if not len(precision):
                continue
            back = self.roots[g].T / (self.roots[g] ** 2).sum(axis=0)[:, None]
            live = np.flatnonzero(self.sizes[g] > 0)
            kernels, sizes = back @ self.kernels[g][live] @ back.T, self.sizes[g][live]
            for _ in range(3):
                total = np.eye(len(back)) + precision @ np.tensordot(sizes, kernels, 1)
                solved = np.linalg.solve(total, np.column_stack([precision, match.T]))
                expected, pull = solved[:, : len(back)], solved[:, len(back) :]
                seen = np.tensordot(kernels, pull @ pull.T / len(match))
                ratio = seen / np.maximum(np.tensordot(kernels, expected), 1e-300)
                sizes = sizes * np.clip(ratio, 0.2, 10)
            used = sizes * np.tensordot(kernels, expected) > 1e-3
            self.sizes[g][live] = sizes * used
            self.roots[g] = _root(self.kernels[g], self.sizes[g])


def _root(kernels: Array, sizes: Array) -> Array:
    power, axes = np.linalg.eigh(np.tensordot(sizes, kernels, 1))
    kept = power > max(_NEGLIGIBLE, 1e-10 * power[-1])
    return axes[:, kept] * np.sqrt(power[kept])


def twitch_family(bins: Bins, sfreq: float) -> tuple[Array, Array]:
    """Return a course for each fine bin, and covariances of twitches of many lengths and bands."""
    fine = (bins.after > 0).sum(axis=1) <= max(1, sfreq // 1000)
    fine = bins.after[fine & (np.arange(len(fine)) <= FINE * sfreq)]
    t, delays = fine @ bins.delays, bins.delays[: np.flatnonzero(fine.any(axis=0))[-1] + 1]
    courses = interpolate.make_interp_spline(t, np.eye(len(t)), min(3, len(t) - 1))(delays).T
    courses = np.linalg.solve(courses @ fine[:, : len(delays)].T, courses)
    since, step = t - t[0], t[1] - t[0]
    envelopes = [np.exp(-since / tau) for tau in _TAUS]
    envelopes += [np.exp(-0.5 * (since / width) ** 2) for width in _WIDTHS]
    fade = np.sin(np.pi / 2 * np.clip((t[-1] - t) / _FADE, 0, 1)) ** 2
    freqs = np.fft.rfftfreq(8 * len(t), step) + 1e-3
    bands = [
        np.fft.irfft(1 / (1 + (low / freqs) ** 8) / (1 + (freqs / high) ** 6) + 1e-5)[: len(t)]
        for low, high in _BANDS
    ]
    kernels = [
        np.outer(e * fade, e * fade) * linalg.toeplitz(b / b[0]) for e in envelopes for b in bands
    ]
    return _with_tails(courses, np.array(kernels), fine, sfreq)


def _with_tails(courses: Array, kernels: Array, fine: Array, sfreq: float) -> tuple[Array, Array]:
    """Add the covariances of slow tails, and the few longer courses that they need."""
    t = np.arange(round(_TAIL_END * sfreq)) / sfreq
    tails = np.array([np.exp(-t / np.geomspace(*taus, 8)[:, None]) for taus in _TAILS])
    courses = np.pad(courses, ((0, 0), (0, len(t) - courses.shape[1])))
    n = min(len(t), fine.shape[1])
    weights = tails[..., :n] @ fine[:, :n].T
    beyond = tails - weights @ courses
    more = np.linalg.svd(np.vstack(list(beyond)), full_matrices=False)[2][:_N_LONG]
    more = more / np.abs(more).max(axis=1, keepdims=True)
    weights = np.concatenate([weights, beyond @ np.linalg.pinv(more)], axis=-1)
    kernels = np.pad(kernels, ((0, 0), (0, len(more)), (0, len(more))))
    return np.vstack([courses, more]), np.vstack([kernels, weights.swapaxes(1, 2) @ weights / 8])


def blink_family(bins: Bins) -> tuple[Array, Array]:
    """Return smooth courses that start 20 ms after the pulse, and their covariance."""
    logs = np.log(bins.delays + 0.04)
    centres = np.arange(np.log(0.1), max(logs[-1], np.log(0.1)) + 0.2, 0.2)
    courses = np.exp(-0.5 * ((logs - centres[:, None]) / 0.2) ** 2)
    courses *= np.clip((bins.delays - 0.02) / 0.03, 0, 1) ** 2
    gaps = centres - centres[:, None]
    return courses, np.array([np.exp(-0.5 * (gaps / x) ** 2) for x in (0.01, 0.3)])
