"""Cluster-mass permutation tests on rank statistics."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd
from scipy import sparse, stats

from .._core import viz
from .._core.checks import check_count, check_probability
from .._core.picks import get_positions, pick_names
from .._core.result import ChannelResult, describe_rng, long_table
from .._core.types import Array, Rng
from ._resampling import exceedance, shuffles, swaps
from ._subjects import Subjects, stack_subjects


@dataclass(kw_only=True, eq=False, repr=False)
class Clusters(ChannelResult):
    """Clusters, in order of decreasing mass.

    Attributes
    ----------
    statistic : ndarray, shape (n_channels[, n_times])
        Spearman's rho, the z score of the signed ranks, or t.
    clusters : list
        For each cluster its channel indices; with a time axis, a pair of channel and time
        indices. Either way, ``statistic[cluster]`` gives its values.
    masses, p_values : ndarray, shape (n_clusters,)
        The summed statistic, and the two-sided family-wise p-value.
    times : ndarray
        Seconds along the time axis, if there is one.
    freqs : ndarray | None
        Hertz along the axis before that, if there is one.
    effects : ndarray, shape (n_largest, 3) | None
        From :func:`compare_evoked`, Cohen's d and its 95% interval for the mean over each of the
        ten largest clusters. The cluster was chosen for its size, so d is too high.

    """

    statistic: Array
    clusters: list[Any]
    masses: Array
    p_values: Array
    times: Array
    freqs: Any = None
    effects: Any = None

    _maps = ("statistic",)

    def _axis(self) -> Array:
        return self.times

    def _summary(self) -> str:
        return f"{len(self.clusters)} found, {np.sum(self.p_values <= 0.05)} with p ≤ 0.05"

    def get_mask(self, alpha: float = 0.05) -> Array:
        """Mark the members of the clusters whose p-value is at most ``alpha``."""
        return self._fill(self.p_values, np.nan) <= alpha

    def _fill(self, values: Array, empty: float) -> Array:
        filled = np.full(self.statistic.shape, empty)
        for cluster, value in zip(self.clusters, values):
            filled[cluster] = value
        return filled

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row a channel (and time), with its cluster, or -1 outside any."""
        axes = {"channel": self.ch_names, "frequency": self.freqs, "time": self.times}
        axes = {name: labels for name, labels in axes.items() if labels is not None}
        return long_table(
            dict(list(axes.items())[: self.statistic.ndim]),
            statistic=self.statistic,
            cluster=self._fill(np.arange(len(self.clusters)), -1),
            p_value=self._fill(self.p_values, np.nan),
        )

    def plot(self, *, alpha: float = 0.05, axes: Any = None, show: bool = True) -> Any:
        """Map the statistic and mark the clusters with a p-value of at most ``alpha``."""
        figure, (ax,) = viz.get_axes(axes, size=(5.0, 3.8))
        label, mask = self.params["statistic"], self.get_mask(alpha)
        if self.statistic.ndim == 1:
            viz.topomap(ax, self.statistic, self.space, label, mask=mask, signed=True)
        elif self.statistic.ndim == 3:  # the channel that is most in clusters stands for all
            k = np.lexsort((np.abs(self.statistic).max(axis=(1, 2)), mask.sum(axis=(1, 2))))[-1]
            rows = [f"{freq:g} Hz" for freq in self.freqs[::-1]]
            label = f"{label} at {self.ch_names[k]}"
            viz.channel_image(
                ax,
                self.times,
                self.statistic[k, ::-1],
                rows,
                label,
                mask=mask[k, ::-1],
                signed=True,
            )
        else:
            names = self.ch_names
            viz.channel_image(ax, self.times, self.statistic, names, label, mask=mask, signed=True)
        found = ", ".join(f"{p:.3f}" for p in self.p_values[self.p_values <= alpha])
        ax.set_title(f"Cluster p = {found}" if found else f"No cluster with p ≤ {alpha:g}")
        return viz.finish(figure, show)


def cluster_correlation(
    data: Any,
    scores: Any,
    *,
    adjacency: Any,
    threshold: float = 0.05,
    n_permutations: int = 1000,
    rng: Rng = None,
) -> Clusters:
    """Find clusters of channels whose values have a Spearman correlation with a score.

    Parameters
    ----------
    data : array, shape (n_subjects, n_channels[, n_times]) | list
        Values, or one per-channel result, Evoked or source estimate for each subject.
        Channels are matched by name, and those that some subject lacks are left out.
    scores : array, shape (n_subjects,)
        One number a subject, such as the ICF ratio.
    adjacency : sparse array | tuple | "auto"
        Neighbours, in the channel order of the first subject; or the pair of matrix and
        names from :func:`mne.channels.find_ch_adjacency`. ``"auto"`` calls that function.
    threshold : float
        The two-sided p-value at which a channel joins a cluster.
    n_permutations : int
        How often the scores are shuffled.
    rng : int | Generator | None
        Seed of the permutations.

    Returns
    -------
    clusters : Clusters
        Rho, the clusters and their p-values.
    """
    subjects, scores = stack_subjects(data), np.asarray(scores, dtype=float)
    n = len(subjects.data)
    if scores.shape != (n,) or not np.isfinite(scores).all() or not np.ptp(scores):
        raise ValueError(
            f"scores must be {n} finite numbers, one a subject and not all equal; got shape "
            f"{scores.shape}. Leave out the subjects without a score."
        )
    _check_test(n, threshold, n_permutations)
    ranks, score_ranks = (stats.rankdata(x, axis=0) - (n + 1) / 2 for x in (subjects.data, scores))
    orders = shuffles(n, n_permutations, np.random.default_rng(rng))
    weights = score_ranks[orders] / np.linalg.norm(score_ranks)
    t = stats.t.isf(threshold / 2, n - 2)
    params = {"statistic": "Spearman's rho", "threshold": threshold, "rng": describe_rng(rng)}
    return _test(subjects, weights, ranks, t / np.sqrt(n - 2 + t**2), adjacency, params)


def cluster_paired(
    a: Any,
    b: Any,
    *,
    adjacency: Any,
    threshold: float = 0.05,
    n_permutations: int = 1000,
    rng: Rng = None,
) -> Clusters:
    """Find clusters of channels that differ between two sessions, by signed ranks.

    Parameters
    ----------
    a, b : array, shape (n_subjects, n_channels[, n_times]) | list
        The two sessions, in the forms that :func:`cluster_correlation` takes.
    adjacency : sparse array | tuple | "auto"
        As in :func:`cluster_correlation`.
    threshold : float
        The two-sided p-value at which a channel joins a cluster.
    n_permutations : int
        How many random swaps of the sessions to make. If there are no more than this,
        all are made.
    rng : int | Generator | None
        Seed of the permutations.

    Returns
    -------
    clusters : Clusters
        The z scores, positive where ``a`` is larger, the clusters and their p-values.
    """
    subjects = stack_subjects(a, b)
    _check_test(n := len(a), threshold, n_permutations)
    change = subjects.data[:n] - subjects.data[n:]
    ranks = np.sign(change) * (stats.rankdata(np.abs(change), axis=0) - (change == 0).sum(0))
    weights = 1.0 - 2 * swaps(n, n_permutations, np.random.default_rng(rng))
    params = {"statistic": "Signed-rank z", "threshold": threshold, "rng": describe_rng(rng)}
    return _test(subjects, weights, ranks, stats.norm.isf(threshold / 2), adjacency, params)


def _check_test(n: int, threshold: float, n_permutations: int) -> None:
    check_probability("threshold", threshold)
    check_count("n_permutations", n_permutations)
    if n < 3:
        raise ValueError(f"A cluster test needs at least 3 subjects, got {n}.")


def _test(
    subjects: Subjects, weights: Array, ranks: Array, cut: float, adjacency: Any, params: Any
) -> Clusters:
    """Both statistics are weights times ranks of unit length, so permutations are a product."""
    shape = ranks.shape[1:]
    if len(shape) > 2:
        raise ValueError("Cluster tests take channels and times; average over frequencies first.")
    graph = find_neighbours(adjacency, subjects)
    edges = sparse.triu(mne.stats.combine_adjacency(graph, *shape[1:]), 1, "coo")
    ranks = ranks.reshape(len(ranks), -1)
    ranks = ranks / np.maximum(np.linalg.norm(ranks, axis=0), 1e-12)
    step, largest = max(1, 2**21 // (edges.nnz + ranks.shape[1])), []
    for start in range(0, len(weights), step):
        labels, masses = _label(weights[start : start + step] @ ranks, cut, edges)
        largest.append(np.abs(masses)[labels].max(axis=1))
    statistic = weights[:1] @ ranks
    labels, masses = _label(statistic, cut, edges)
    order = np.argsort(-np.abs(masses), kind="stable")[: np.count_nonzero(masses)]
    members = [np.nonzero(labels.reshape(shape) == label) for label in order]
    return Clusters(
        params={**params, "n_subjects": len(ranks), "n_permutations": len(weights) - 1},
        space=subjects.space,
        statistic=statistic.reshape(shape),
        clusters=[found[0] if len(shape) == 1 else found for found in members],
        masses=masses[order],
        p_values=exceedance(np.concatenate(largest), np.abs(masses[order])),
        times=next(iter(subjects.axes.values()), np.zeros(1)),
    )


def _label(statistics: Array, cut: float, edges: Any) -> tuple[Array, Array]:
    """Label the clusters of many permutations at once, as one graph; return their masses."""
    sign = (np.sign(statistics) * (np.abs(statistics) > cut)).astype(np.int8)
    copy, edge = np.nonzero(sign[:, edges.row] * sign[:, edges.col] > 0)
    ends = tuple(copy * sign.shape[1] + end[edge] for end in (edges.row, edges.col))
    graph = sparse.coo_array((np.ones(len(edge)), ends), shape=(sign.size, sign.size))
    labels = sparse.csgraph.connected_components(graph, directed=False)[1]
    return labels.reshape(sign.shape), np.bincount(labels, (statistics * (sign != 0)).ravel())


def find_neighbours(adjacency: Any, subjects: Subjects) -> Any:
    """Return which of the subjects' shared channels are neighbours."""
    space, names = subjects.space, subjects.original
    if adjacency is None or (isinstance(adjacency, str) and adjacency == "auto"):
        if space.info is None:
            raise ValueError(
                "Without channel positions, adjacency must be a matrix: see "
                "mne.channels.find_ch_adjacency and mne.spatial_src_adjacency."
            )
        get_positions(space.info, np.arange(len(space.names)), "Finding neighbours")
        info = space.make_info(1.0)
        with mne.use_log_level("error"):
            if space.kind == "csd":
                info.set_channel_types(dict.fromkeys(space.names, "eeg"))
            adjacency = mne.channels.find_ch_adjacency(info, None)
    if isinstance(adjacency, tuple):
        adjacency, names = adjacency[0], names and list(adjacency[1])
    elif np.shape(adjacency)[0] == len(space.names):
        names = None
    graph, n = sparse.csr_array(adjacency, dtype=bool), len(names or space.names)
    if graph.shape != (n, n):
        raise ValueError(
            f"adjacency has shape {graph.shape}, but the data have {len(space.names)} "
            "channels. Pass the pair of matrix and names that find_ch_adjacency returns."
        )
    rows = pick_names(names, space.names) if names else np.arange(n)
    return (graph + graph.T)[rows][:, rows].astype(float)
