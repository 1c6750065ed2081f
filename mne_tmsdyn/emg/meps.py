"""Amplitude, onset and background of each motor evoked potential."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._core.channels import emg_channels
from .._core.checks import check_inst, check_positive, volt_scale
from .._core.result import ChannelResult, long_table
from .._core.signals import Signals, join_columns, read_signals
from .._core.types import Array, Picks, Window
from . import viz
from ._traces import clean_traces, find_onset

_ARTIFACT = 0.005  # seconds before the pulse that may hold a conditioning pulse or jitter
_AFTERMATH = 0.1  # seconds after the pulse that filters must not learn from


@dataclass(kw_only=True, eq=False, repr=False)
class MEPs(ChannelResult):
    """The motor response in each trial. Arrays have the shape (n_trials, n_channels).

    Attributes
    ----------
    amplitudes : ndarray
        Peak to peak in the window, in volts, whether or not there is a response.
    onsets : ndarray
        Seconds from the pulse; NaN where no response was detected.
    background : ndarray
        RMS before the pulse, in volts.
    detected, accepted : ndarray of bool
        Whether there is a response, and whether the trial is fit to use.
    reasons : ndarray of str
        Why a trial was not accepted; empty if it was. A trace that is not at rest before
        the window holds the tail of the pulse artifact, or a response that starts earlier.
    traces : ndarray, shape (n_trials, n_channels, n_times)
        The measured traces near the pulse, at ``times``.
    trials : DataFrame
        Each trial's number, condition and metadata.
    """

    amplitudes: Array
    onsets: Array
    background: Array
    detected: Array
    accepted: Array
    reasons: Array
    traces: Array
    times: Array
    trials: pd.DataFrame
    repaired: list[Window]
    _maps = ("mean_amplitudes", "probability", "mean_onsets")

    @property
    def mean_amplitudes(self) -> Array:
        """Each channel's mean over the accepted trials; NaN if there is none."""
        return _mean(self.amplitudes, self.accepted)

    @property
    def mean_onsets(self) -> Array:
        """Each channel's mean over the accepted trials with a response."""
        return _mean(self.onsets, self.accepted & self.detected)

    @property
    def probability(self) -> Array:
        """Each channel's p(MEP): the share of accepted trials with a response."""
        return _mean(self.detected, self.accepted)

    def _summary(self) -> str:
        means = [f"{n} {v * 1e3:.3g} mV" for n, v in zip(self.ch_names, self.mean_amplitudes)]
        return f"{len(self.trials)} trials, {', '.join(means)}"

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row a trial and channel, with the trial's metadata."""
        table = long_table(
            {"row": range(len(self.trials)), "channel": self.ch_names},
            amplitude=self.amplitudes,
            onset=self.onsets,
            background=self.background,
            detected=self.detected,
            accepted=self.accepted,
            reason=self.reasons,
        )
        return join_columns(self.trials.iloc[table.pop("row")], table)

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw the trials of each channel on its own axes; rejected ones are red."""
        return viz.plot_meps(self, axes, show)


def compute_meps(
    epochs: mne.BaseEpochs,
    *,
    picks: Picks = None,
    window: Window = (0.02, 0.05),
    highpass: float | None = 10.0,
    threshold: float = 50e-6,
    baseline: Window | None = None,
    max_background: float | None = 20e-6,
    line_freq: float | None = None,
) -> MEPs:
    """Measure the motor evoked potential in each trial.

    Mains and drift are estimated from the samples outside the pulse and the response, and
    subtracted, so that neither can ring.

    Parameters
    ----------
    epochs : Epochs
        EMG around the pulse, at its own rate. Time zero is the test pulse.
    picks : str | list | None
        None is the EMG channels, or else those named like a muscle.
    window : tuple of float
        Where the response is, in seconds.
    highpass : float | None
        Cut-off in Hz. With None, amplitudes are read from the trace as it is, mains and
        all; background and onset are still judged on a cleaned copy.
    threshold : float
        The smallest response, in volts peak to peak. It must also exceed the range of the
        trial's own baseline.
    baseline : tuple of float | None
        Where the background is measured. None is up to 100 ms that end 5 ms before the
        pulse. Stimulus artifacts that all trials share are left out.
    max_background : float | None
        A trial whose background RMS is higher, in volts, is not accepted.
    line_freq : float | None
        The mains frequency; None takes it from ``info``, or else from the data.

    Returns
    -------
    meps : MEPs
        Amplitudes, onsets and verdicts.
    """
    check_inst(epochs, "Epochs", name="epochs")
    if picks is None and not (picks := emg_channels(epochs.info)):
        raise ValueError("There is no EMG channel. Name the muscles' channels with picks.")
    signals = read_signals(epochs, picks)
    times, sfreq, response = signals.times, signals.sfreq, signals.window(window)
    if check_positive("highpass", 10.0 if highpass is None else highpass) >= sfreq / 2:
        raise ValueError(f"highpass must be below {sfreq / 2:g} Hz, got {highpass!r}.")
    if baseline is None:
        baseline = (min(max(float(times[0]), -0.1 - _ARTIFACT), -3 * _ARTIFACT), -_ARTIFACT)
    before = signals.window(baseline, "baseline", "Start the epochs 0.1 s before the pulse.")
    data = signals.array()
    stimuli = _stimuli(data, signals)
    skip = stimuli | ((times >= -_ARTIFACT) & (times < max(window[1] + 0.02, _AFTERMATH)))
    line_freq = line_freq or epochs.info["line_freq"]
    clean, mains = clean_traces(data, sfreq, skip, highpass or 10.0, line_freq)
    if stimuli[before].all():
        raise ValueError("The baseline lies within a stimulus artifact; pass an earlier one.")
    quiet = clean[..., before][..., ~stimuli[before]]
    background = quiet.std(axis=-1)
    scale = volt_scale(float(np.median(background)))
    traces = data if highpass is None else clean
    amplitudes = np.ptp(traces[..., response], axis=-1)
    sizes = np.minimum(amplitudes, np.ptp(clean[..., response], axis=-1))
    detected = (sizes >= threshold * scale) & (sizes > np.ptp(quiet, axis=-1))
    earliest = int(np.searchsorted(times, min(window[0], max(window[0] - 0.008, 0.008))))
    lead = clean[
        ..., max(earliest - 1, 0) : min(earliest + round(0.004 * sfreq), response.start) + 1
    ]
    unsettled = detected & (np.ptp(lead, axis=-1) > np.maximum(0.3 * sizes, np.ptp(quiet, axis=-1)))
    detected &= ~unsettled
    onsets = np.full(amplitudes.shape, np.nan)
    for at in zip(*np.nonzero(detected)):
        onsets[at] = times[find_onset(clean[at], response, earliest, background[at], sfreq)]
    tense = background > (np.inf if max_background is None else max_background * scale)
    flat = np.ptp(data, axis=-1) == 0
    causes = ["flat", "muscle activity before the pulse", "not at rest before the window"]
    reasons = np.select([flat, tense, unsettled], causes, "")
    shown = (times >= baseline[0]) & (times <= window[1] + 0.05)
    params = dict(window=window, highpass=highpass, threshold=threshold, baseline=baseline)
    return MEPs(
        params=dict(params, max_background=max_background, mains=mains, picks=signals.space.names),
        space=signals.space,
        amplitudes=amplitudes,
        onsets=onsets,
        background=background,
        detected=detected,
        accepted=reasons == "",
        reasons=reasons,
        traces=traces[..., shown],
        times=times[shown],
        trials=signals.trial_table(len(data)),
        repaired=signals.repaired,
    )


def _stimuli(data: Array, signals: Signals) -> Array:
    """Mark repaired spans, and the spikes before the test pulse that many trials share."""
    times, marked = signals.times, np.zeros(len(signals.times), dtype=bool)
    steps = np.abs(np.diff(data))
    typical = np.quantile(steps, 0.99, axis=-1, keepdims=True)
    spikes = times[1:][(steps > 5 * typical).any(axis=1).mean(axis=0) > 0.3]
    for start, stop in [*signals.repaired, *((t - 1e-3, t + 4e-3) for t in spikes[spikes < 0])]:
        marked |= (times >= start - 1e-6) & (times <= stop + 1e-6)
    return marked


def _mean(values: Array, mask: Array) -> Array:
    count = mask.sum(axis=0)
    return np.where(mask, values, 0.0).sum(axis=0) / np.where(count, count, np.nan)
