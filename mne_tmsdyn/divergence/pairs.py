"""The index between all pairs of sessions, and between halves of one."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._core.checks import check_count
from .._core.log import progress
from .._core.result import Result, describe_rng
from .._core.signals import align_signals
from .._core.types import Array, Inst, Picks, Rng, Window
from . import viz
from .index import diverge, read_session


@dataclass(kw_only=True, eq=False, repr=False)
class DivergencePairs(Result):
    """The Divergence Index between every two sessions.

    Attributes
    ----------
    names : list of str
        The sessions.
    values, p_values : ndarray, shape (n_sessions, n_sessions)
        Symmetric. The p-values are not corrected for the number of pairs.
    """

    names: list[str]
    values: Array
    p_values: Array

    def _summary(self) -> str:
        return f"{len(self.names)} sessions, largest {self.values.max():.2f}%"

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row a pair."""
        pairs, names = np.triu_indices(len(self.names), 1), np.array(self.names)
        found = {"di": self.values[pairs], "p_value": self.p_values[pairs]}
        return pd.DataFrame({"a": names[pairs[0]], "b": names[pairs[1]], **found})

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw the matrix."""
        return viz.plot_pairs(self, axes, show)


@dataclass(kw_only=True, eq=False, repr=False)
class SplitHalfDI(Result):
    """The Divergence Index between random halves of one session.

    Attributes
    ----------
    values, p_values : ndarray, shape (n_splits,)
        In percent, and each split's p-value.
    """

    values: Array
    p_values: Array

    @property
    def threshold(self) -> float:
        """The 95th percentile: what chance alone gives. A true retest can give more."""
        return float(np.quantile(self.values, 0.95))

    def _summary(self) -> str:
        return f"mean {self.values.mean():.2f}%, 95th percentile {self.threshold:.2f}%"

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row a split."""
        return pd.DataFrame(
            {"split": range(len(self.values)), "di": self.values, "p_value": self.p_values}
        )

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw the distribution."""
        return viz.plot_splits(self, axes, show)


def compute_di_pairs(
    sessions: Mapping[str, Inst] | Sequence[Inst],
    *,
    window: Window = (0.0, 0.25),
    alpha: float = 0.05,
    n_permutations: int = 1000,
    baseline: Window | None = (-0.25, 0.0),
    picks: Picks = None,
    rng: Rng = None,
) -> DivergencePairs:
    """Compute the Divergence Index of every two sessions, on the channels that all share.

    Parameters
    ----------
    sessions : dict | list
        The trials of each session, by name if it is a dict.
    window, alpha, n_permutations, baseline, picks, rng
        As in :func:`compute_di`.

    Returns
    -------
    pairs : DivergencePairs
        The matrix.
    """
    named: Any = sessions if isinstance(sessions, Mapping) else dict(enumerate(sessions))
    if len(named) < 2:
        raise ValueError(f"Give two or more sessions, got {len(named)}.")
    aligned = align_signals([read_session(x, picks, window, baseline) for x in named.values()])
    values, p_values = np.zeros((len(named),) * 2), np.ones((len(named),) * 2)
    generator = np.random.default_rng(rng)
    for i, j in progress(list(itertools.combinations(range(len(named)), 2)), "Pairs"):
        pair = [aligned[i], aligned[j]]
        kept = [np.arange(len(session.trials)) for session in pair]
        di = diverge(pair, kept, window, alpha, n_permutations, baseline, generator)
        values[[i, j], [j, i]], p_values[[i, j], [j, i]] = di.value, di.p_value
    params = {**di.params, "picks": di.ch_names, "rng": describe_rng(rng)}
    return DivergencePairs(
        params=params, names=list(map(str, named)), values=values, p_values=p_values
    )


def compute_split_half_di(
    epochs: Inst,
    *,
    n_splits: int = 100,
    window: Window = (0.0, 0.25),
    alpha: float = 0.05,
    n_permutations: int = 1000,
    picks: Picks = None,
    rng: Rng = None,
) -> SplitHalfDI:
    """Compute the Divergence Index between random halves of a session, all trials kept.

    Parameters
    ----------
    epochs : Epochs | iterable of SourceEstimate
        The session.
    n_splits : int
        How often it is halved.
    window, alpha, n_permutations, picks, rng
        As in :func:`compute_di`.

    Returns
    -------
    splits : SplitHalfDI
        The values, and their 95th percentile as ``threshold``.
    """
    session, generator = (read_session(epochs, picks, window, None), np.random.default_rng(rng))
    found = []
    for _ in progress(range(check_count("n_splits", n_splits)), "Splits"):
        halves = np.array_split(generator.permutation(len(session.trials)), 2)
        di = diverge([session, session], halves, window, alpha, n_permutations, None, generator)
        found.append((di.value, di.p_value))
    values, p_values = np.array(found).T
    params = {**di.params, "n_splits": n_splits, "picks": di.ch_names, "rng": describe_rng(rng)}
    return SplitHalfDI(params=params, values=values, p_values=p_values)
