"""Sparse Bayesian learning (Tipping 2001) over groups of one map times several courses."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..._core.types import Array
from .background import Bins, Whitening
from .priors import DecayPrior, SumPrior


@dataclass(eq=False)
class Block:
    """Maps (groups, channels) that share their courses (courses, samples after the cut)."""

    kind: str
    maps: Array
    courses: Array
    prior: DecayPrior | SumPrior


class Posterior:
    """The weights of all blocks, given data of shape (n, channels, bins)."""

    def __init__(self, blocks: list[Block], bins: Bins, whitening: Whitening, data: Array) -> None:
        sets = [(block.maps, bins.of_courses(block.courses)) for block in blocks]
        upper = {
            (i, j): whitening.gram(a, b)
            for i, a in enumerate(sets)
            for j, b in enumerate(sets)
            if i <= j
        }
        order = range(len(sets))
        self.blocks = blocks
        self.gram = np.block(
            [[upper[i, j] if i <= j else upper[j, i].T for j in order] for i in order]
        )
        self.match = np.hstack([whitening.match(data, *item) for item in sets])
        self._solve()

    def learn(self, n_rounds: int, used: Array | slice = slice(None)) -> "Posterior":
        """Update every prior from its cavities, several times over, on some of the data."""
        for _ in range(n_rounds):
            if not len(self.factor):
                break
            inverse = linalg.lapack.dtrtri(self.factor, lower=True)[0]
            spans = iter(self.narrow)
            for block in self.blocks:
                block.prior.learn([self._cavity(inverse, next(spans), used) for _ in block.maps])
            self._solve()
        return self

    @property
    def weights(self) -> list[Array]:
        """The posterior mean, for each block of shape (n, maps, courses)."""
        return self._split(self.scores)

    @property
    def evidence(self) -> float:
        """The log likelihood of the data under the priors, over that without any artifact."""
        explained = np.sum((self.scores @ self.factor) ** 2) / 2
        return float(explained - len(self.scores) * np.log(np.diag(self.factor)).sum())

    def draw_errors(self, n_draws: int, rng: np.random.Generator) -> list[Array]:
        """Return draws of the weights' departure from their posterior mean."""
        noise = rng.standard_normal((len(self.factor), n_draws))
        return self._split(linalg.solve_triangular(self.factor, noise, lower=True, trans=1).T)

    def _solve(self) -> None:
        """Factor I + R' G R, in which the prior's root R is block diagonal."""
        self.roots = [root for block in self.blocks for root in block.prior.roots]
        self.wide, self.narrow = (_spans([root.shape[k] for root in self.roots]) for k in (0, 1))
        half = self._turn(self.gram)
        system = self._turn(np.ascontiguousarray(half.T))
        system[np.diag_indices_from(system)] += 1 + 1e-13 * system.diagonal()
        self.factor = linalg.cholesky(system, lower=True, overwrite_a=True, check_finite=False)
        self.scores = linalg.cho_solve((self.factor, True), self._turn(self.match.T)).T

    def _turn(self, rows: Array) -> Array:
        out = np.empty((self.narrow[-1].stop, rows.shape[1]))
        for root, wide, narrow in zip(self.roots, self.wide, self.narrow):
            np.matmul(root.T, rows[wide], out=out[narrow])
        return out

    def _cavity(self, inverse: Array, span: slice, used: Array | slice) -> tuple[Array, Array]:
        columns = inverse[span.start :, span]
        precision = np.linalg.inv(columns.T @ columns)
        return precision - np.eye(len(precision)), self.scores[used, span] @ precision

    def _split(self, scores: Array) -> list[Array]:
        groups = (scores[:, span] @ root.T for root, span in zip(self.roots, self.narrow))
        return [np.stack([next(groups) for _ in block.maps], axis=1) for block in self.blocks]


def _spans(sizes: list[int]) -> list[slice]:
    edges = np.cumsum([0, *sizes]).tolist()
    return [slice(a, b) for a, b in zip(edges, edges[1:])]
