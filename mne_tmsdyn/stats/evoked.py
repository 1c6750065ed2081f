"""Group averages, and cluster tests over channels, time and frequency."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import mne
import numpy as np
import pandas as pd
from scipy import optimize, stats

from .._core import viz
from .._core.checks import check_count, check_probability
from .._core.notes import read_repaired
from .._core.result import ChannelResult, describe_rng, long_table
from .._core.types import Array, Rng, Window
from .._core.windows import merge_spans, window_slice
from ._subjects import stack_subjects
from .clusters import Clusters, find_neighbours


@dataclass(kw_only=True, eq=False, repr=False)
class GrandAverage(ChannelResult):
    """The mean response of a group.

    Attributes
    ----------
    mean, sem : ndarray, shape (n_channels, n_times)
        Over subjects, at ``times``.
    gmfa, gmfa_sem : ndarray, shape (n_times,)
        The mean of the subjects' mean fields, which is above the field of their mean.
    """

    mean: Array
    sem: Array
    gmfa: Array
    gmfa_sem: Array
    times: Array
    repaired: list[Window]
    _maps = ("mean", "sem")

    def _axis(self) -> Array:
        return self.times

    def _summary(self) -> str:
        return f"{self.params['n_subjects']} subjects, {len(self.ch_names)} channels"

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row a channel and time; the last channel is the GMFA."""
        values = dict(
            mean=np.vstack([self.mean, self.gmfa]), sem=np.vstack([self.sem, self.gmfa_sem])
        )
        return long_table({"channel": [*self.ch_names, "GMFA"], "time": self.times}, **values)

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw four maps, and below them all channels, the largest and the GMFA with their SEM."""
        times = [
            t
            for t in (0.03, 0.06, 0.1, 0.18)
            if self.times[0] <= t <= self.times[-1] and self.space.has_map
        ]
        figure, (*maps, ax) = viz.get_map_axes(axes, len(times))
        (scale, unit), k = self.space.display, int(np.ptp(self.mean, axis=1).argmax())
        ax.plot(self.times * 1e3, self.mean.T * scale, color="0.7", lw=0.5)
        for name, mean, sem in (
            (self.ch_names[k], self.mean[k], self.sem[k]),
            ("GMFA", self.gmfa, self.gmfa_sem),
        ):
            ax.plot(self.times * 1e3, mean * scale, label=f"{name} ± SEM")
            ax.fill_between(self.times * 1e3, (mean - sem) * scale, (mean + sem) * scale, alpha=0.3)
        ax.set(xlabel=viz.TIME_LABEL, ylabel=f"Amplitude ({unit})", xlim=self.times[[0, -1]] * 1e3)
        viz.shade(ax, self.repaired)
        viz.legend(ax)
        columns = np.searchsorted(self.times, np.array(times) - 1e-9)
        viz.topomap_series(
            maps, self.mean[:, columns] * scale, times, self.space, unit, signed=True
        )
        return viz.finish(figure, show)


def compute_grand_average(evokeds: Sequence[mne.Evoked]) -> GrandAverage:
    """Average responses and their mean fields over subjects, with the standard errors.

    Parameters
    ----------
    evokeds : list of Evoked
        One a subject. Channels are matched by name.

    Returns
    -------
    average : GrandAverage
        The means; ``to_evoked()`` gives MNE's type.
    """
    subjects = stack_subjects(evokeds)
    if len(data := subjects.data) < 2 or data.ndim != 3:
        raise ValueError("A grand average needs an Evoked from each of two or more subjects.")
    return GrandAverage(
        params={"n_subjects": len(data)},
        space=subjects.space,
        mean=data.mean(axis=0),
        sem=stats.sem(data),
        gmfa=data.std(axis=1).mean(axis=0),
        gmfa_sem=stats.sem(data.std(axis=1)),
        times=subjects.axes["time"],
        repaired=filled_spans(evokeds),
    )


def filled_spans(items: Sequence[Any]) -> list[Window]:
    """Return the spans that are filled in any of some averages."""
    return merge_spans(
        x for item in items if isinstance(item, mne.Evoked) for x in read_repaired(item)[0]
    )


def compare_evoked(
    a: Sequence[Any],
    b: Sequence[Any],
    *,
    window: Window,
    n_permutations: int = 1000,
    rng: Rng = None,
    paired: bool | None = None,
    threshold: float = 0.05,
    adjacency: Any = "auto",
) -> Clusters:
    """Test where two conditions or groups differ, by clusters of t over channels and time.

    This is MNE's cluster permutation test (Maris and Oostenveld 2007). A significant cluster
    shows that there is a difference, not where or when it begins and ends.

    Parameters
    ----------
    a, b : list of Evoked | list of AverageTFR
        One a subject. With time-frequency maps, clusters span frequencies too. Channels are
        matched by name, and samples that were filled in any Evoked do not count.
    window : tuple of float
        The seconds to test.
    n_permutations : int
        How often conditions or groups are exchanged.
    rng : int | Generator | None
        Their seed.
    paired : bool | None
        Whether the subjects are the same, in the same order. None is True if the lists are
        equally long; **pass False for two groups of one size**.
    threshold : float
        The two-sided p-value at which a sample joins a cluster.
    adjacency : sparse array | tuple | "auto"
        As in :func:`cluster_correlation`.

    Returns
    -------
    clusters : Clusters
        Positive where ``a`` is larger, with each cluster's effect size.

    References
    ----------
    Maris E, Oostenveld R (2007). Nonparametric statistical testing of EEG- and MEG-data. J Neurosci
    Methods 164:177-190.

    Examples
    --------
    >>> import mne_tmsdyn as tms
    >>> def group(tep, seeds):
    ...     brain = tms.simulation.Brain(tep=tep)
    ...     return [tms.simulation.simulate_epochs(10, brain=brain, rng=k).average() for k in seeds]
    >>> a, b = group(3, range(7)), group(0, range(7, 14))
    >>> found = tms.stats.compare_evoked(a, b, window=(0.05, 0.15), paired=True, rng=0)
    >>> bool(found.p_values.min() < 0.05)
    True
    """
    paired = len(a) == len(b) if paired is None else paired
    subjects = stack_subjects(a, b) if paired else stack_subjects([*a, *b])
    if min(len(a), len(b)) < 3 or "time" not in subjects.axes:
        raise ValueError(
            f"A cluster test needs a response from at least 3 subjects a side, got {len(a)} and "
            f"{len(b)}."
        )
    times = subjects.axes["time"]
    span = window_slice(times, 1 / (times[1] - times[0]), window)
    data, times = subjects.data[..., span] / np.abs(subjects.data).max(), times[span]
    for start, stop in filled_spans([*a, *b]):
        data[..., (times > start - 1e-6) & (times < stop + 1e-6)] = 0
    samples = [data[: len(a)] - data[len(a) :]] if paired else np.split(data, [len(a)])
    graph = mne.stats.combine_adjacency(find_neighbours(adjacency, subjects), *data.shape[2:])
    dof = sum(len(x) - 1 for x in samples)
    options = dict(
        threshold=stats.t.isf(check_probability("threshold", threshold) / 2, dof),
        n_permutations=check_count("n_permutations", n_permutations), tail=0, adjacency=graph,
        rng=np.random.default_rng(rng), out_type="indices", stat_fun=_t_values, verbose="error",
    )  # fmt: skip
    test = (
        partial(mne.stats.permutation_cluster_1samp_test, samples[0])
        if paired
        else partial(mne.stats.permutation_cluster_test, samples)
    )
    if (np.abs(t_values := _t_values(*samples)) > options["threshold"]).any():
        _, clusters, p_values, _ = test(**options)
    else:
        clusters, p_values = [], np.zeros(0)
    masses = np.array([t_values[cluster].sum() for cluster in clusters])
    order = np.argsort(-np.abs(masses), kind="stable")
    effects = [effect_size(*(x[:, *clusters[k]].mean(axis=1) for x in samples)) for k in order[:10]]
    params = dict(
        statistic="t", window=window, threshold=threshold, paired=paired, rng=describe_rng(rng)
    )
    return Clusters(
        params={
            **params,
            "n_subjects": len(a) if paired else (len(a), len(b)),
            "n_permutations": n_permutations,
        },
        space=subjects.space,
        statistic=t_values,
        clusters=[tuple(clusters[k]) for k in order],
        masses=masses[order],
        p_values=np.asarray(p_values)[order],
        times=times,
        freqs=subjects.axes.get("frequency"),
        effects=np.reshape(effects, (-1, 3)),
    )


def _t_values(*samples: Array) -> Array:
    """Return Student's t of one sample or between two; 0 where nothing varies."""
    means = [x.mean(axis=0) for x in samples]
    squares = sum(((x - mean) ** 2).sum(axis=0) for x, mean in zip(samples, means))
    error = np.sqrt(squares / sum(len(x) - 1 for x in samples) * sum(1 / len(x) for x in samples))
    return (means[0] - sum(means[1:])) / np.where(error > 1e-12, error, np.inf)


def effect_size(*samples: Array) -> tuple[float, float, float]:
    """Return Cohen's d of differences or between two groups, and its noncentral 95% interval."""
    scale = max(np.abs(x).max() for x in samples) or 1.0
    t, dof = float(_t_values(*(x / scale for x in samples))), sum(len(x) - 1 for x in samples)
    unit, reach = np.sqrt(sum(1 / len(x) for x in samples)), 6 + 4 * abs(t)

    def beyond(centre: float, share: float) -> float:
        return float(np.nan_to_num(stats.nct.cdf(t, dof, centre), nan=float(centre < t))) - share

    low, high = (
        optimize.brentq(beyond, t - reach, t + reach, (share,)) for share in (0.975, 0.025)
    )
    return t * unit, low * unit, high * unit
