"""One value compared over several windows or conditions, with post-hoc tests."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .._core import viz
from .._core.checks import check_option
from .._core.result import Result
from .._core.types import Array
from ._resampling import mean_interval

_TESTS = {
    "anova": (stats.f_oneway, stats.ttest_ind),
    "kruskal": (stats.kruskal, stats.mannwhitneyu),
    "friedman": (stats.friedmanchisquare, stats.wilcoxon),
}


@dataclass(kw_only=True, eq=False, repr=False)
class LevelComparison(Result):
    """An overall test of several levels, and tests of each pair.

    Attributes
    ----------
    values : dict
        The subjects' values at each level.
    statistic, p_value : float
        The overall test: F, H or chi squared.
    post_hoc : DataFrame
        Each pair, with its difference of means and Bonferroni-corrected p-value.
    """

    values: dict[str, Array]
    statistic: float
    p_value: float
    post_hoc: pd.DataFrame

    def _summary(self) -> str:
        test, n = self.params["test"], len(self.values)
        name = "signed-rank" if (test, n) == ("friedman", 2) else test
        return f"{name}, {n} levels, p = {self.p_value:.3g}"

    def to_data_frame(self) -> pd.DataFrame:
        """Return each level's mean and 95% interval."""
        rows = [(k, len(v), v.mean(), *mean_interval(v)) for k, v in self.values.items()]
        return pd.DataFrame(rows, columns=["level", "n", "mean", "ci_low", "ci_high"])

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw subjects, means and 95% intervals; brackets join the pairs that differ."""
        figure, (ax,) = viz.get_axes(axes)
        table, names = self.to_data_frame(), list(self.values)
        for x, values in enumerate(self.values.values()):
            ax.plot(x + np.linspace(-0.12, 0.12, len(values)), values, ".", color="0.7")
        ax.errorbar(table.index, table["mean"], table.ci_high - table["mean"], fmt="o-", capsize=4)
        low, top = ax.get_ylim()
        for k, pair in enumerate(self.post_hoc.query("p_value <= 0.05").itertuples()):
            ends, y = ([names.index(pair.a), names.index(pair.b)], top + 0.08 * k * (top - low))
            stars = "*" * sum(pair.p_value <= level for level in (0.05, 0.01, 0.001))
            ax.plot(ends, [y, y], "k|-", lw=0.8, ms=4)
            ax.text(
                np.mean(ends),
                y,
                stars,
                ha="center",
                va="center_baseline",
                fontsize=8,
                bbox={"pad": 0, "fc": "w", "ec": "none"},
            )
        ax.set_xticks(table.index, names, fontsize=8, parse_math=False)
        ax.set(ylabel=self.params["label"], title=self._summary())
        return viz.finish(figure, show)


def compare_levels(
    values: Mapping[str, Any], *, test: str = "friedman", label: str = "Value"
) -> LevelComparison:
    """Test whether a value differs between windows or conditions.

    Parameters
    ----------
    values : dict
        For each level, one number a subject.
    test : "friedman" | "anova" | "kruskal"
        Friedman's test is for the same subjects at every level, and is followed by
        signed-rank tests; with two levels it is that test. One-way ANOVA (then t tests)
        and Kruskal-Wallis (then rank-sum tests) take the levels as independent.
    label : str
        What the values are, for the figure.

    Returns
    -------
    comparison : LevelComparison
        The overall and post-hoc tests.
    """
    check_option("test", test, _TESTS)
    levels = {str(name): np.asarray(v, dtype=float) for name, v in values.items()}
    groups = list(levels.values())
    if len(groups) < 2 or any(v.ndim != 1 or len(v) < 2 or np.isnan(v).any() for v in groups):
        raise ValueError("Give two or more levels, each with two or more values and no NaN.")
    if test == "friedman" and len({len(v) for v in groups}) > 1:
        raise ValueError(
            "Friedman's test needs the same subjects at every level. For independent groups, "
            "use test='kruskal' or test='anova'."
        )
    overall, pairwise = _TESTS[test]
    pairs = list(itertools.combinations(levels, 2))
    rows = [
        (a, b, x.mean() - y.mean(), 1.0 if np.array_equal(x, y) else pairwise(x, y).pvalue)
        for (a, b), (x, y) in zip(pairs, itertools.combinations(groups, 2))
    ]
    table = pd.DataFrame(rows, columns=["a", "b", "difference", "p_value"])
    table["p_value"] = np.minimum(table.p_value * len(pairs), 1.0)
    outcome = (pairwise if test == "friedman" and len(groups) == 2 else overall)(*groups)
    return LevelComparison(
        params={"test": test, "label": label},
        values=levels,
        statistic=float(outcome.statistic),
        p_value=float(outcome.pvalue),
        post_hoc=table,
    )
