"""The record of one cleaning."""

from dataclasses import dataclass, field
from typing import Any

import mne
import numpy as np
import pandas as pd
from scipy import ndimage

from .._core.log import warn
from .._core.result import Result
from .._core.space import Space
from .._core.types import Array, Window
from .._core.windows import closed_offsets, runs, window_label
from . import viz

_TRUST = 0.6  # the largest error that is trusted, relative to the response
_NEARBY = 0.006  # seconds over which the response's size is taken, so that a trough is no doubt
_FAINT = 0.6  # the least size that it is taken to have, relative to its later RMS
_EARLY = 0.06  # seconds; doubt that begins later, as at a blink, leaves the latency alone
_RIVALS = {(0.015, 0.05): 1.0, (0.015, 0.3): 0.5}  # the same, at which each window gets a warning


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
        and the error of :meth:`get_error` is under 60% of the response.
    matches : DataFrame | None
        How markers and pulses correspond, as in :func:`match_events`.
    times, before, after : ndarray
        The average of the good channels around the pulse, after the repair alone and after
        all subtractions and the filter.
    error, views : dict
        What :meth:`get_error` and the plots are made from.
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
    error: dict[str, Any] = field(default_factory=dict)
    views: dict[str, Any] = field(default_factory=dict)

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
        return viz.plot_cleaning(self, axes, show)

    def get_error(self) -> mne.Evoked:
        """Return the SD of what the cleaning left in the average, or took from it.

        It covers the fitted artifacts, those that the steps left in, the filled cut and the
        rebuilt channels, after the filter and the average reference. It does not cover the noise
        of the average, which more trials would lower, or the steps ``ica`` and ``sound``.

        Returns
        -------
        error : Evoked
            In volts, for each EEG channel and each time of the epochs.
        """
        error, sfreq = self._error(), self.params["sfreq"]
        first, last = closed_offsets(self.params["tmin"], self.params["tmax"], sfreq)
        data = np.zeros((len(error["space"].names), last - first + 1))
        at = round(error["times"][0] * sfreq) - first
        data[:, at : at + len(error["times"])] = np.sqrt(np.mean(self.draw_errors() ** 2, axis=0))
        return error["space"].to_evoked(data, first / sfreq, sfreq, "Error of the cleaning")

    def draw_errors(self) -> Array:
        """Return errors that the average may have, as (draws, channels, ``error["times"]``)."""
        return self._error()["weights"] @ self._error()["courses"]

    def plot_pulse(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw the recorded pulse close up, with the span that was filled."""
        return viz.plot_pulse(self._viewable(), axes, show)

    def plot_removed(self, *, show: bool = True) -> Any:
        """Draw the maps and the courses of the largest artifacts that were removed."""
        return viz.plot_removed(self._viewable(), show)

    def plot_trials(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw every trial of the most changed channel, before and after, on 2 axes."""
        return viz.plot_trials(self._viewable(), axes, show)

    def plot_channels(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw each channel's cleaned average and its error, at its place on the head."""
        return viz.plot_channels(self._viewable(), axes, show)

    def _error(self) -> dict[str, Any]:
        return self._viewable().error

    def _viewable(self) -> "CleaningLog":
        if not self.error:
            raise ValueError(
                f"This log was written by version {self.params['version']}, which did not work "
                "out the error or keep these views. Clean the recording again."
            )
        return self


def judge_error(log: CleaningLog, condition: str) -> None:
    """Set the latency to trust, and warn if the error rivals the response."""
    error = np.sqrt(np.mean(log.draw_errors() ** 2, axis=(0, 1)))
    times, error = log.times, np.interp(log.times, log.error["times"], error)
    field, cut_end = log.after.std(axis=0), log.cuts[0][1]
    # An early average that is mostly artifact must not make its own error look small.
    later = field[(times >= min(0.05, times[-1])) & (times < 0.3)]
    typical = np.sqrt(np.mean(later**2))
    nearby = np.sqrt(ndimage.gaussian_filter1d(field**2, _NEARBY / (times[1] - times[0])))
    doubtful = error > _TRUST * np.clip(nearby, _FAINT * typical, later.max())
    ends = [stop for start, stop in runs(doubtful) if times[start] < _EARLY and times[stop - 1] > 0]
    last = max([*ends, int(np.searchsorted(times, cut_end + 1e-9))])
    log.trusted_from = float(times[min(last, len(times) - 1)])
    for window, limit in reversed(_RIVALS.items()):
        own = (times >= max(window[0], cut_end)) & (times < window[1])
        size = np.sqrt(np.mean(np.clip(field[own], typical / 2, 2 * later.max()) ** 2))
        if (ratio := np.sqrt(np.mean(error[own] ** 2)) / size) > limit:
            warn(
                "The error of the cleaning rivals the "
                f"response{f' to {condition!r}' * bool(condition)}: "
                f"it is {ratio:.0%} of it over {window_label(window)}. Interpret nothing before "
                f"{log.trusted_from * 1e3:.0f} ms, and see log.get_error()."
            )
            return
