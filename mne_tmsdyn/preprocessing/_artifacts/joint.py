"""One model of the response and of the artifacts that the pulse evokes.

After the cut, the average of a condition is

    Y = brain + sum over groups g of map_g (w_g' courses_g) + noise,    w_g ~ N(0, S_g)

The S_g are learned from all conditions together, so that one linear operator cleans them all.
The posterior mean is what to subtract, and the posterior covariance is the error of doing so.
Each trial then gets a small departure of its own from its condition's artifact.
"""

from dataclasses import dataclass

import numpy as np

from ..._core.types import Array
from .background import Background
from .posterior import Block, Posterior
from .priors import BRIEF, N_TAILS, DecayPrior, SumPrior, blink_family, decay_family, twitch_family

N_DRAWS = 64  # of the error, whose SD they give to 9%
_ROUNDS = (5, 3, 3)  # of learning: before and after the brain's maps are refined, and for trials
_UNEXPLAINED = 2.0  # times the largest singular value that chance gives
_PROOF = 25.0  # the log Bayes factor that shows an artifact to be present
_TAIL_PROOF = 3.0  # the same, for the slow tail of a twitch
_FIRST_TAIL = 0.05  # the variance from which a tail starts, relative to the twitch's other shapes
_DWARFS = {"muscle": 3.0, "decay": 3.0}  # an artifact's least peak, in SDs of the largest response
_WIDESPREAD = (5.0, 0.3)  # decays of these µV, on this share of the electrodes

_NEAR = (0.3, 12)  # the width in head radii, and the number, of patches around a twitch
_PATCHES = ((0.3, 10), (0.6, 4))  # the width in head radii, and the number, of wider decays


@dataclass(eq=False)
class Part:
    """One block of the fitted model. Weights have the shape (n, maps, courses)."""

    kind: str
    maps: Array
    courses: Array
    means: Array  # of each condition
    errors: Array  # draws, of shape (conditions, draws, maps, courses)
    departures: Array | None = None  # of each trial from its condition

    def waves(self, weights: Array, n_times: int | None = None) -> Array:
        """Return the artifact on each channel, from the end of the cut on."""
        return self.maps.T @ weights @ self.courses[:, :n_times]


@dataclass(eq=False)
class JointModel:
    """Binned trials (n, channels, bins) in microvolts, and what is known of the head."""

    background: Background
    trials: Array
    groups: Array  # the condition of each trial, from 0
    used: Array  # whether each trial counts
    outward: Array | None  # unit vectors to the electrodes
    start: int
    sfreq: float

    def __post_init__(self) -> None:
        members = (self.groups == np.arange(self.groups.max() + 1)[:, None]) & self.used
        self._unrefined = self.background
        self.counts = np.maximum(members.sum(axis=1), 1)
        self.means = np.tensordot(members / self.counts[:, None], self.trials, 1)

    def fit(self, twitches: Array, eyes: Array, sure: bool = False) -> list[Part]:
        """Return the artifacts that are present, given candidate maps (maps, channels).

        With ``sure``, the twitches are taken to be there.
        """
        posterior = self._learn(twitches, eyes)
        if len(twitches) and not sure:
            if not self._stands_out(posterior, "muscle"):
                posterior, twitches = self._learn(twitches[:0], eyes), twitches[:0]
            elif len(more := self._missed(posterior)):
                posterior = self._learn(np.vstack([twitches, more]), eyes)
        if not len(twitches) and not self._stands_out(posterior, "decay"):
            if not len(eyes):
                return []
            blocks = [block for block in posterior.blocks if block.kind == "ocular"]
            posterior = self._posterior(blocks).learn(3)
        parts = self._parts(posterior)
        self._fit_trials([part for part in parts if part.kind != "ocular"], eyes)
        return parts

    def fit_blinks(self, eyes: Array) -> Part:
        """Return what the averages still hold of blinks, or lack because too much was taken."""
        return self._parts(self._posterior(self._blinks(eyes, 10.0)).learn(_ROUNDS[0]))[0]

    def _parts(self, posterior: Posterior) -> list[Part]:
        """Apply the learned priors to each condition, with its own number of trials."""
        each = [posterior] if len(self.counts) == 1 else [
            Posterior(posterior.blocks, self.background.bins, self.background.whiten(n), mean[None])
            for n, mean in zip(self.counts, self.means)
        ]  # fmt: skip
        means = zip(*(own.weights for own in each))
        errors = zip(*(own.draw_errors(N_DRAWS, np.random.default_rng(0)) for own in each))
        return [
            Part(block.kind, block.maps, block.courses, np.vstack(mean), np.array(error))
            for block, mean, error in zip(posterior.blocks, means, errors)
        ]

    def _posterior(self, blocks: list[Block]) -> Posterior:
        whitening = self.background.whiten(1 / np.mean(1 / self.counts))
        return Posterior(blocks, self.background.bins, whitening, self.means)

    def _learn(self, twitches: Array, eyes: Array) -> Posterior:
        bins, n_channels = self.background.bins, self.trials.shape[1]
        decays, shapes = decay_family(self.start, self.sfreq)
        blocks = [Block("decay", np.eye(n_channels), decays, DecayPrior(shapes, n_channels, True))]
        early = self.means[..., len(bins.before) :][..., :25]
        early = early - np.median(early, axis=1, keepdims=True)
        if self.outward is not None:
            patches = _patches(self.outward, max(early.mean(axis=-1), key=np.linalg.norm))
            blocks.append(Block("decay", patches, decays, DecayPrior(shapes, len(patches), False)))
        if len(twitches):
            maps = twitches / np.abs(twitches).max(axis=1, keepdims=True)
            courses, kernels = twitch_family(bins, self.sfreq)
            centred = maps - maps.mean(axis=1, keepdims=True)
            power = np.ptp(np.linalg.pinv(centred.T) @ early, axis=-1).max(axis=0) ** 2
            shares = np.r_[np.ones(len(kernels) - N_TAILS), np.full(N_TAILS, _FIRST_TAIL)]
            sizes = [(x + 1) * shares / len(kernels) / 4 for x in power]
            blocks.append(Block("muscle", maps, courses, SumPrior([kernels] * len(maps), sizes)))
            if self.outward is not None:
                # A twitch that moves has slow maps too, which its fast part does not show.
                fast = np.abs(np.diff(early, 2)).mean(axis=(0, 2))
                near, brief = _patches_at(self.outward, fast, *_NEAR), kernels[BRIEF]
                sizes = [np.full(len(brief), 1e-4 * power.max()) for _ in near]
                blocks.append(Block("muscle", near, courses, SumPrior([brief] * len(near), sizes)))
        blocks += self._blinks(eyes, 100.0)
        self.background = self._unrefined
        # Wide decays join late, or they would take the slow part of a twitch, and leave a tail.
        wide = [
            isinstance(b.prior, DecayPrior) and not b.prior.shared and len(twitches) for b in blocks
        ]
        rough = self._posterior([b for b, late in zip(blocks, wide) if not late]).learn(_ROUNDS[0])
        self.background = self._unrefined.refine(self._left(rough))
        full = self._proved_tails(self._posterior(blocks).learn(_ROUNDS[1]))
        own = np.abs(full.weights[0] @ decays[:, :100]).max(axis=(0, 2))
        if np.mean(own > _WIDESPREAD[0]) > _WIDESPREAD[1]:
            return full
        # They look like the response too, so where few electrodes decay they must be proved.

        narrow = [b for b in blocks if not isinstance(b.prior, DecayPrior) or b.prior.shared]
        best = self._simpler(full, narrow)
        twitch_alone = [block for block in blocks if block.kind != "decay"]
        return self._simpler(best, twitch_alone) if len(twitches) and best is not full else best

    def _proved_tails(self, posterior: Posterior) -> Posterior:
        """Take the slow tails from the twitches unless the data favour them; they cost response."""
        block = next((block for block in posterior.blocks if block.kind == "muscle"), None)
        if block is None or not isinstance(prior := block.prior, SumPrior):
            return posterior
        sizes = [np.r_[own[:-N_TAILS], np.zeros(N_TAILS)] for own in prior.sizes]
        block.prior = SumPrior(prior.kernels, sizes)
        without = self._posterior(posterior.blocks).learn(1)
        if posterior.evidence - without.evidence <= _TAIL_PROOF:
            return without
        block.prior = prior
        return posterior

    def _simpler(self, posterior: Posterior, blocks: list[Block]) -> Posterior:
        """Return the fit of fewer blocks, unless the data show that the others are needed."""
        if len(blocks) == len(posterior.blocks):
            return posterior
        fewer = self._posterior(blocks)
        return posterior if posterior.evidence - fewer.evidence > _PROOF else fewer.learn(1)

    def _left(self, posterior: Posterior) -> Array:
        """Return the averages without their artifacts."""
        return self.means - sum(
            block.maps.T @ weights @ self.background.bins.of_courses(block.courses)
            for block, weights in zip(posterior.blocks, posterior.weights)
        )

    def _blinks(self, eyes: Array, size: float) -> list[Block]:
        courses, kernels = blink_family(self.background.bins)
        prior = SumPrior([kernels] * len(eyes), [np.full(len(kernels), size) for _ in eyes])
        return [Block("ocular", eyes, courses, prior)] if len(eyes) else []

    def _missed(self, posterior: Posterior) -> Array:
        """Return the maps of early activity that neither the artifacts nor the brain explain."""
        left, whitening = self._left(posterior), self.background.whiten(self.counts.max())
        scale = np.sqrt(whitening.weights)
        white = np.hstack(list(whitening.space.T @ left @ whitening.time * scale))
        _, sizes, courses = np.linalg.svd(white, full_matrices=False)
        chance = np.sqrt(white.shape).sum() * max(np.median(np.abs(white)) / 0.6745, 0.8)
        maps = []
        for course in courses[sizes > _UNEXPLAINED * chance][:6]:
            # Read the course off every channel, with the filter of a brain-like component.
            readers = course.reshape(len(left), -1) * scale[-len(scale) // 4] @ whitening.time.T
            maps.append(np.einsum("gct,gt->c", left, readers))
        return np.reshape(maps, (-1, left.shape[1]))

    def _stands_out(self, posterior: Posterior, kind: str) -> bool:
        """Tell whether the data need one kind of artifact, and no response is as large."""
        peak = max(
            np.abs(block.maps.T @ weights @ block.courses[:, :100]).max()
            for block, weights in zip(posterior.blocks, posterior.weights)
            if block.kind == kind
        )
        largest = np.sqrt(self.background.response * self.background.space.diagonal().max())
        if peak < _DWARFS[kind] * largest:
            return False
        others = [block for block in posterior.blocks if block.kind != kind]
        if peak > 10 * _DWARFS[kind] * largest:
            return True
        return posterior.evidence - (self._posterior(others).evidence if others else 0) > _PROOF

    def _fit_trials(self, parts: list[Part], eyes: Array) -> None:
        """Fit how each trial's artifacts differ from their mean in size, timing and shape."""
        if self.used.sum() <= len(self.counts) or not parts:
            return
        bins, blocks = self.background.bins, []
        for part in parts:
            # A shift in time is the derivative, written in the same courses.
            head = part.courses[:, : len(bins.delays)]
            shift = np.linalg.lstsq(head.T, np.gradient(head, axis=1).T, rcond=1e-6)[0].T
            own = np.einsum("gmi,gmj->mij", part.means, part.means) / len(part.means)
            any_map = np.broadcast_to(own.mean(axis=0), own.shape)
            kernels = [own, shift.T @ own @ shift]
            if part.kind == "muscle":  # each muscle has a gain of its own, and many maps
                kernels += [any_map, shift.T @ any_map @ shift]
            prior = SumPrior(list(np.stack(kernels, 1)), [np.full(len(kernels), 0.01) for _ in own])
            blocks.append(Block(part.kind, part.maps, part.courses, prior))
        blocks += self._blinks(eyes, 1e3)
        departures = self.trials - self.means[self.groups]
        whitening = self.background.whiten(1, False)
        posterior = Posterior(blocks, bins, whitening, departures)
        for part, weights in zip(parts, posterior.learn(_ROUNDS[2], self.used).weights):
            part.departures = weights


def _patches_at(outward: Array, sizes: Array, width: float, count: int) -> Array:
    """Return smooth maps around the electrodes at which something is largest."""
    distances = np.linalg.norm(outward[:, None] - outward, axis=-1)
    near, chosen = np.exp(-0.5 * (distances / width) ** 2), np.zeros(0, int)
    for row in np.argsort(-near @ sizes / near.sum(axis=1)):
        if len(chosen) < count and (distances[row, chosen] > 0.7 * width).all():
            chosen = np.r_[chosen, row]
    return near[chosen]


def _patches(outward: Array, early: Array) -> Array:
    """Return the maps of decays that are wider than one electrode, given the early average."""
    patches = [_patches_at(outward, np.abs(early), *kind) for kind in _PATCHES]
    terms = np.c_[outward, (outward[:, None] * outward[..., None]).reshape(len(outward), -1)]
    smooth = terms @ np.linalg.lstsq(terms, early, rcond=1e-6)[0]
    if np.var(early - smooth) < 0.1 * np.var(early):  # one field over the whole cap
        patches.append(early[None] / np.abs(early).max())
    return np.vstack(patches)
