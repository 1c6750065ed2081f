"""The cortical silent period of a contracting muscle."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd
from scipy import ndimage, signal

from .._core.channels import emg_channels
from .._core.checks import check_inst
from .._core.log import warn
from .._core.result import ChannelResult, long_table
from .._core.signals import join_columns, read_signals
from .._core.types import Array, Picks, Window
from . import viz
from ._traces import find_onset

_ENVELOPE = 0.01  # seconds over which the RMS is taken
_SHORTEST = 0.025  # seconds of silence
_BEGINS = (0.02, 0.15)  # seconds after the pulse between which a silence starts
_RETURN = 0.03  # seconds of activity that must follow its end
_CONTRAST = 1.8  # the least ratio of the RMS before the pulse to that in the silence


@dataclass(kw_only=True, eq=False, repr=False)
class SilentPeriod(ChannelResult):
    """The pause in a contraction after each pulse. Arrays have the shape (n_trials, n_channels).

    Attributes
    ----------
    onsets, offsets, mep_onsets : ndarray
        When the silence starts and ends, and when the MEP before it starts, in seconds from
        the pulse. They are NaN where there is none.
    background : ndarray
        RMS before the pulse, in volts.
    reasons : ndarray of str
        Why a trial has no silent period; empty if it has.
    traces : ndarray, shape (n_trials, n_channels, n_times)
        The trials without mains and slow waves, at ``times``.
    trials : DataFrame
        Each trial's number, condition and metadata.
    """

    onsets: Array
    offsets: Array
    mep_onsets: Array
    background: Array
    reasons: Array
    traces: Array
    times: Array
    trials: pd.DataFrame
    _maps = ("mean_offsets", "mean_durations")

    @property
    def mean_offsets(self) -> Array:
        """Each channel's mean duration from the pulse, over the trials that have one."""
        return pd.DataFrame(self.offsets).mean().to_numpy()

    @property
    def mean_durations(self) -> Array:
        """Each channel's mean duration of the silence alone."""
        return pd.DataFrame(self.offsets - self.onsets).mean().to_numpy()

    def _summary(self) -> str:
        ends = zip(self.ch_names, self.mean_offsets)
        return ", ".join(
            f"{name} " + (f"until {x * 1e3:.0f} ms" if x > 0 else "none") for name, x in ends
        )

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row a trial and channel, with the duration as each convention has it."""
        table = long_table(
            {"row": range(len(self.trials)), "channel": self.ch_names},
            onset=self.onsets,
            offset=self.offsets,
            from_mep_onset=self.offsets - self.mep_onsets,
            from_mep_end=self.offsets - self.onsets,
            background=self.background,
            reason=self.reasons,
        )
        return join_columns(self.trials.iloc[table.pop("row")], table)

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw every trial with the start and the end of its silence, one axes a channel."""
        return viz.plot_silence(self, axes, show)


def compute_silent_period(
    epochs: mne.BaseEpochs,
    *,
    picks: Picks = None,
    baseline: Window | None = None,
    line_freq: float | None = None,
) -> SilentPeriod:
    """Find when a contracting muscle falls silent after the pulse, and when it resumes.

    A sample counts as silent if the 10 ms RMS is nearer, on a log scale, to the trial's quietest
    level than to its level before the pulse. The period is the span in which silent samples
    outnumber the others by most, so brief bursts do not end it. Mains is fitted where the
    muscle is quietest, and subtracted.

    Parameters
    ----------
    epochs : Epochs
        EMG at its own rate, until well after the silence: 0.4 s or more.
    picks : str | list | None
        None is the EMG channels, or else those named like a muscle.
    baseline : tuple of float | None
        Where the contraction is measured. None is up to 200 ms that end 10 ms before the pulse.
    line_freq : float | None
        The mains frequency; None takes it from ``info``, or else from the data.

    Returns
    -------
    silence : SilentPeriod
        Each trial's times, or why it has none.
    """
    check_inst(epochs, "Epochs", name="epochs")
    if picks is None and not (picks := emg_channels(epochs.info)):
        raise ValueError("There is no EMG channel. Name the muscles' channels with picks.")
    signals = read_signals(epochs, picks)
    sfreq, baseline = signals.sfreq, baseline or (min(max(signals.times[0], -0.21), -0.03), -0.01)
    signals.window((0.0, 0.1), "The silent period", "Cut epochs that last 0.4 s or more.")
    first = signals.window(baseline, "baseline", "Start the epochs 0.1 s before the pulse.").start
    span = slice(first, int(np.searchsorted(signals.times, 0.8)))
    data, times = signals.array(span), signals.times[span]
    fast = data - signal.savgol_filter(data, max(round(0.021 * sfreq) | 1, 5), 3)
    options = [line_freq or epochs.info["line_freq"]]
    traces = [_without_hum(fast, times, freq) for freq in (options if options[0] else (50, 60))]
    fast = min(traces, key=lambda x: np.log(_power(x, sfreq) + 1e-30).mean())
    before, shape = times < baseline[1], data.shape[:2]
    marks, reasons = np.full((3, *shape), np.nan), np.full(shape, "", dtype=object)
    for at in np.ndindex(shape):
        found = _find(fast[at], times, before, sfreq)
        if isinstance(found, str):
            reasons[at] = found
            continue
        marks[:2, *at], noise = times[list(found)], fast[at][before].std()
        early = slice(*np.searchsorted(times, (0.012, max(times[found[0]], 0.03))))
        if np.ptp(data[at][early]) > np.ptp(data[at][before]):
            marks[2, *at] = times[find_onset(data[at], early, early.start, noise, sfreq)]
    for name, own in zip(signals.space.names, reasons.T):
        if (own != "").all():
            warn(f"No trial of {name} has a silent period: {'; '.join(sorted(set(own)))}.")
    return SilentPeriod(
        params={"baseline": tuple(map(float, baseline)), "picks": signals.space.names},
        space=signals.space,
        onsets=marks[0],
        offsets=marks[1],
        mep_onsets=marks[2],
        background=fast[..., before].std(axis=-1),
        reasons=reasons.astype(str),
        traces=fast.astype(np.float32),
        times=times,
        trials=signals.trial_table(len(data)),
    )


def _power(data: Array, sfreq: float) -> Array:
    return np.maximum(ndimage.uniform_filter1d(data**2, max(round(_ENVELOPE * sfreq), 3)), 0)


def _without_hum(data: Array, times: Array, freq: float) -> Array:
    """Subtract harmonics that are fitted with most weight where least else goes on."""
    sfreq = 1 / (times[1] - times[0])
    turns = [2 * np.pi * k * freq * times for k in (1, 2, 3, 5) if k * freq < 0.45 * sfreq]
    waves, out = np.vstack([np.cos(turns), np.sin(turns)]), data
    for _ in range(3):
        power = ndimage.uniform_filter1d(_power(out, sfreq), round(sfreq / freq))
        weighted = waves / (power + 1e-4 * np.median(power) + 1e-30)[..., np.newaxis, :]
        sizes = np.linalg.solve(weighted @ waves.T, weighted @ data[..., np.newaxis])
        out = data - sizes[..., 0] @ waves
    return out


def _find(trace: Array, times: Array, before: Array, sfreq: float) -> tuple[int, int] | str:
    """Return the first silent sample and the first active one after it, or why there is none."""
    power, first = _power(trace, sfreq), int(np.searchsorted(times, _BEGINS[0]))
    longer = ndimage.uniform_filter1d(power, round(_SHORTEST * sfreq))
    loud, floor = np.mean(trace[before] ** 2), longer[(times > _BEGINS[0]) & (times < 0.25)].min()
    if loud <= _CONTRAST**2 * floor:
        return "no contraction, or no silence in it"
    floor = max(1.5 * floor, loud / 50)
    silent = power < min(np.sqrt(loud * floor), np.quantile(power[before], 0.25))
    sums = np.r_[0, np.cumsum(np.where(silent[first:], 1, -1))]
    lows = np.minimum.accumulate(np.where(times[first - 1 :] <= _BEGINS[1], sums, np.inf))
    stop = int(np.argmax(sums - lows))
    start = int(np.flatnonzero(sums[: stop + 1] == lows[stop])[-1])
    if sums[stop] - lows[stop] < _SHORTEST * sfreq:
        return "no silence of 25 ms"
    if first + stop > len(times) - _RETURN * sfreq:
        return "the activity does not return within the epoch"
    # The envelope smears the end, which the likelihood of the single samples then settles.
    reach = round(_ENVELOPE * sfreq)
    near = trace[first + stop - reach : first + stop + reach] ** 2
    odds = np.cumsum(np.log(loud / floor) - near * (1 / floor - 1 / loud))
    return first + start, first + stop - reach + int(odds.argmax()) + 1
