"""The record of one cleaning."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._core.result import Result
from .._core.space import Space
from .._core.types import Array, Window
from .viz import plot_cleaning

_MAX_ARTIFACT = 25.0  # times the response; a fiftieth left over would be half of it
_MAX_RESPONSE = 4.0  # times the largest later response


@dataclass(kw_only=True, eq=False, repr=False)
class CleaningLog(Result):
    """What :func:`clean_tms` did, and why.

    Attributes
    ----------
    steps : DataFrame
        One row a step: whether it ``ran``, the ``reason``, the RMS in volts that it
        ``removed`` from the trials' first 300 ms, the ``rank`` left, and the ``early_rank``
        left while the artifacts last.
    bads : list of str
        The rebuilt channels.
    faults : dict
        The fault of each bad channel.
    dropped : DataFrame
        The ``trial`` and the ``reason`` of each event that gave no epoch.
    n_trials : int
        The trials that were kept.
    cuts : list of tuple
        The filled spans, in seconds from the pulse.
    trusted_from : float
        The earliest latency to interpret, in seconds. From there on, the data are measured,
        what was subtracted is under 25 times the response, and the response is under four
        times its later peak. It is a guide, not a guarantee.
    matches : DataFrame | None
        How markers and pulses correspond, as in :func:`match_events`.
    times, before, after : ndarray
        The average of the good channels around the pulse, after the repair alone and after
        all subtractions and the filter.
    """

    steps: pd.DataFrame
    bads: list[str]
    faults: dict[str, str]
    dropped: pd.DataFrame
    n_trials: int
    cuts: list[Window]
    trusted_from: float
    matches: pd.DataFrame | None
    times: Array
    before: Array
    after: Array
    space: Space

    @property
    def rank(self) -> int:
        """The rank of the cleaned EEG."""
        return int(self.steps["rank"].iloc[-1])

    def _summary(self) -> str:
        return (
            f"{self.n_trials} of {self.n_trials + len(self.dropped)} trials, {len(self.bads)} "
            f"channels rebuilt, rank {self.rank}, trusted from {self.trusted_from * 1e3:.0f} ms"
        )

    def to_data_frame(self) -> pd.DataFrame:
        """Return the table of steps."""
        return self.steps.copy()

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw the average before and after cleaning, and both mean fields, on 3 axes."""
        return plot_cleaning(self, axes, show)


def find_trusted(times: Array, removed: Array, after: Array, cut_end: float) -> float:
    """Return the latency from which neither removed nor remaining artifact dwarfs the rest."""
    field, taken = after.std(axis=0), removed.std(axis=0)
    later = field[times >= min(0.08, times[-1])]
    typical = max(np.sqrt(np.mean(later**2)), 1e-300)
    doubtful = (taken > _MAX_ARTIFACT * np.maximum(field, typical)) | (
        field > _MAX_RESPONSE * later.max()
    )
    last = times[doubtful & (times > 0)].max(initial=cut_end)
    return float(times[min(np.searchsorted(times, max(last, cut_end) + 1e-9), len(times) - 1)])
