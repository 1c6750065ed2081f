"""The measures that depend on the number of trials, at equal counts."""

from collections.abc import Iterator
from typing import Any

import mne
import numpy as np

from ... import tep
from ..._core.signals import read_signals
from ...tep.evidence import AREA_WINDOW, ESV_WINDOW, PCIST_WINDOW
from .averages import get_baseline, unit_of
from .base import (
    Context,
    Measure,
    NotApplicable,
    Row,
    row,
)

_WINDOWS = {"gmfa_area": AREA_WINDOW, "esv": ESV_WINDOW, "pcist": PCIST_WINDOW}
_N_SUBSETS = 5  # of trials, over which a measure at equal counts is averaged


def measure_at_count(
    epochs: mne.BaseEpochs,
    count: int,
    baseline: Any,
    seed: int,
    pcist_baseline: Any = (-0.4, -0.05),
) -> dict[str, float]:
    """Return the measures that depend on the trial count, averaged over subsets of one size."""
    signals, generator = read_signals(epochs), np.random.default_rng(seed)
    span = slice(
        *np.searchsorted(
            signals.times, (min((baseline or (0,))[0], pcist_baseline[0]) - 1e-6, 0.31)
        )
    )
    trials, times, found = signals.array(span), signals.times[span], []
    for _ in range(1 if count == len(trials) else _N_SUBSETS):
        mean = trials[generator.permutation(len(trials))[:count]].mean(axis=0)
        average = signals.space.to_evoked(mean, times[0], signals.sfreq, "").apply_baseline(
            baseline, verbose="error"
        )
        pcist = tep.compute_pcist(average, baseline=pcist_baseline).value
        esv = average.get_data(tmin=ESV_WINDOW[0], tmax=ESV_WINDOW[1]).var(axis=1).sum()
        found.append((tep.compute_gmfa_area(average), pcist, esv))
    return dict(zip(("gmfa_area", "pcist", "esv"), np.mean(found, axis=0).tolist()))


def _equal_counts(context: Context) -> dict[str, float]:
    context.trials()
    counts = [
        len(other.epochs) for other in context.conditions.values() if other.epochs is not None
    ]
    if len(counts) < 2:
        raise NotApplicable("It needs a second TMS condition.")
    before = context.need("pcist").params["baseline"]
    return {
        "trials": min(counts),
        **measure_at_count(
            context.trials(), min(counts), get_baseline(context), context.seed, before
        ),
    }


def _equal_rows(values: dict[str, float], context: Context) -> Iterator[Row]:
    unit, note = unit_of(context), f"of {values['trials']} trials"
    for name, own in (
        ("gmfa_area", f"{unit}·s"),
        ("pcist", "1"),
        ("esv", f"({unit})²".replace("(V)", "V")),
    ):
        yield row(f"equal_count_{name}", values[name], own, _WINDOWS[name], note=note)


EQUAL_COUNTS = Measure(
    "equal_counts",
    "Measures at equal trial counts",
    _equal_counts,
    rows=_equal_rows,
    columns={
        "equal_count_<measure>": (
            "GMFA area, PCIst and eSV at the smallest condition's count; compare these"
        ),
    },
)
