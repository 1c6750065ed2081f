"""What a group test makes of the subjects' results."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ... import phase, state, stats
from ...preprocessing import remove_sensory

_WINDOW = (0.012, 0.3)  # seconds over which responses are compared


def compare_responses(a: list[Any], b: list[Any], **options: Any) -> stats.Clusters:
    """Test two sets of averages or power maps over the response."""
    return stats.compare_evoked(
        a, b, window=(_WINDOW[0], min(_WINDOW[1], a[0].times[-1])), **options
    )


def compare_groups(a: list[float], b: list[float], names: tuple[str, str], label: str) -> Any:
    """Test one value between two groups of subjects."""
    return stats.compare_levels(dict(zip(names, (a, b))), test="kruskal", label=label)


def without_sensory(active: list[Any], sham: list[Any], method: str) -> stats.GrandAverage:
    """Return the grand average of the responses less their sensory part."""
    return stats.compute_grand_average(
        [remove_sensory(x, y, method=method) for x, y in zip(active, sham)]
    )


def concordance(test: list[Any], retest: list[Any]) -> pd.DataFrame:
    """Return each subject's concordance over channels and times, early and late."""
    windows = {"15 to 80 ms": (0.015, 0.08), "80 to 300 ms": (0.08, min(0.3, test[0].times[-1]))}

    def ccc(x: Any, y: Any, start: float, stop: float) -> float:
        shared = [name for name in x.ch_names if name in y.ch_names]
        return stats.compute_ccc(*(own.get_data(shared, tmin=start, tmax=stop) for own in (x, y)))

    return pd.DataFrame(
        [{f"CCC, {k}": ccc(x, y, *w) for k, w in windows.items()} for x, y in zip(test, retest)]
    )


def first_after(result: state.StateDynamics, measure: str) -> float:
    """Return MSS or SV in the first window after the pulse."""
    after = [start >= 0 for start, _ in getattr(result, f"{measure}_windows")]
    return float(getattr(result, measure)[after.index(True)])


def consistency(result: phase.PhaseReset) -> Any:
    """Return the pairwise phase consistency of each channel, which trial counts do not bias."""
    n = result.params["n_trials"]
    return result.space.to_evoked(
        (n * np.mean(result.plf**2, axis=1, keepdims=True) - 1) / (n - 1), 0, 1, "PPC"
    )


def mean_robustness(results: list[state.NoiseRobustness]) -> state.NoiseRobustness:
    """Return the subjects' mean rise under each level of noise."""
    table = results[0].table.copy()
    differences = np.array([x.table["difference"] for x in results])
    table["difference"] = differences.mean(axis=0)
    table["summed_sd"] = np.sqrt(
        np.sum([x.table["summed_sd"] ** 2 for x in results], axis=0)
    ) / len(results)
    return replace(
        results[0], table=table.assign(detectable=table["difference"] > table["summed_sd"])
    )
