"""The three phase tests for a group. Subjects, not trials, are what is permuted."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.result import describe_rng
from .._core.types import Array, Rng
from ..stats._resampling import subject_swap_p
from ..stats._subjects import align_spaces, check_same_axes, check_same_params
from .decay import PhaseDecay
from .flow import PhaseTE
from .reset import PhaseReset


def compute_group_phase_reset(
    results: Sequence[PhaseReset], *, n_permutations: int = 1000, rng: Rng = None
) -> PhaseReset:
    """Average phase resets over subjects, and test them.

    Parameters
    ----------
    results : list of PhaseReset
        One a subject, with equal settings. Channels are matched by name.
    n_permutations : int
        How often random subjects' response and baseline are exchanged. No p-value can be
        below ``2 ** -n_subjects``, so it takes five subjects to reach 0.05.
    rng : int | Generator | None
        The seed.

    Returns
    -------
    reset : PhaseReset
        The means over subjects, with the group's p-values.
    """
    group = _Group(results, PhaseReset, ("window", "n_parts"), n_permutations, rng)
    observed, swapped = group.stack("statistic"), group.stack("swapped")
    parts = np.array_split(np.arange(observed.shape[-1]), results[0].params["n_parts"])
    p_values = np.hstack([group.test(observed[..., part], swapped[..., part]) for part in parts])
    return PhaseReset(
        **group.means("plf", "plfz", "statistic", "swapped"),
        times=results[0].times,
        p_values=np.minimum(len(parts) * p_values, 1),
        baseline_plfz=group.mean_draws("baseline_plfz"),
        repaired=results[0].repaired,
    )


def compute_group_phase_decay(
    results: Sequence[PhaseDecay], *, n_permutations: int = 1000, rng: Rng = None
) -> PhaseDecay:
    """Average ZPPI curves over subjects, and test whether they fall faster than baseline.

    Parameters
    ----------
    results : list of PhaseDecay
        One a subject, with equal settings. Channels are matched by name.
    n_permutations, rng
        As in :func:`compute_group_phase_reset`.

    Returns
    -------
    decay : PhaseDecay
        The mean curves, with the critical value of a mean and the group's p-values.
    """
    group = _Group(results, PhaseDecay, ("t_ref",), n_permutations, rng)
    observed = group.stack("statistic")
    return PhaseDecay(
        **group.means("zppi", "statistic"),
        lags=results[0].lags,
        baseline_zppi=group.mean_draws("baseline_zppi"),
        shuffled=group.mean_draws("shuffled"),
        p_values=group.test(observed, -observed),
    )


def compute_group_phase_te(
    results: Sequence[PhaseTE], *, n_permutations: int = 1000, rng: Rng = None
) -> PhaseTE:
    """Average transfer entropy over subjects, and test it against their null.

    Parameters
    ----------
    results : list of PhaseTE
        One a subject, with equal settings and channels, each with one or more permutations.
    n_permutations, rng
        As in :func:`compute_group_phase_reset`.

    Returns
    -------
    te : PhaseTE
        The means over subjects, with the group's p-values.
    """
    check_same_params(results, PhaseTE, ("source", "target"))
    if any(result.statistic is None for result in results):
        raise ValueError("Compute each subject's result with n_permutations above 0.")
    group = _Group(results, PhaseTE, ("window", "null"), n_permutations, rng)
    banded = all(result.baseline_te is not None for result in results)
    p_values = group.test(group.stack("statistic"), group.stack("swapped"))
    if results[0].second is not None:
        p_values = np.maximum(p_values, group.test(*group.stack("second").swapaxes(0, 1)))
    return PhaseTE(
        **group.means("te", "corrected", "statistic", "swapped"),
        lags=results[0].lags,
        baseline_te=group.mean_draws("baseline_te") if banded else None,
        p_values=np.minimum(results[0].params.get("n_directions", 1) * p_values, 1),
    )


class _Group:
    """Results of one kind, on their shared channels."""

    def __init__(
        self, results: Sequence[Any], kind: type, shared: tuple[str, ...], count: int, rng: Rng
    ) -> None:
        check_same_params(results, kind, ("freq", "baseline", "n_cycles", *shared))
        check_same_axes([{"time": result._axis()} for result in results])
        self.results, self.count, self.generator = (results, count, np.random.default_rng(rng))
        self.space, rows = align_spaces([result.space for result in results])
        self.rows: list[Any] = [slice(None)] * len(rows) if kind is PhaseTE else rows
        self.params = {**results[0].params, "n_subjects": len(results), "n_permutations": count}
        self.params.update(n_trials=[r.params["n_trials"] for r in results], rng=describe_rng(rng))

    def stack(self, name: str) -> Array:
        return np.array([getattr(r, name)[rows] for r, rows in zip(self.results, self.rows)])

    def means(self, *names: str) -> dict[str, Any]:
        values = {name: self.stack(name).mean(axis=0) for name in names}
        return {"params": self.params, "space": self.space, **values}

    def mean_draws(self, name: str) -> Array:
        """Average random draws, reordered since subjects may share a seed."""
        draws = [getattr(r, name)[:, rows] for r, rows in zip(self.results, self.rows)]
        count = min(map(len, draws))
        return np.mean([self.generator.permutation(x)[:count] for x in draws], axis=0)

    def test(self, observed: Array, swapped: Array) -> Array:
        return subject_swap_p(observed, swapped, self.count, self.generator)
