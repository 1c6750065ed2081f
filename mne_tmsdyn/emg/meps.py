"""Amplitude, onset and background of each motor evoked potential."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._core.channels import emg_channels
from .._core.checks import check_inst, check_positive, check_volts, volt_scale
from .._core.log import listing, warn
from .._core.result import ChannelResult, long_table
from .._core.signals import join_columns, loaded_epochs, read_signals
from .._core.types import Array, Picks, Window
from .._core.windows import window_label
from . import viz
from ._measure import REACH, Trials

_USUAL = (0.02, 0.05)  # seconds; the window of a hand muscle
_REST = 20e-6  # volts RMS up to which a muscle is at rest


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
    areas, recovery : ndarray
        The area of the rectified response in the window, in volt seconds; and the most that was
        subtracted there as the amplifier's recovery, in volts.
    active : ndarray of bool, shape (n_channels,)
        Whether the muscle contracts in four trials of five, or more.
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
    areas: Any = None
    recovery: Any = None
    active: Any = None

    _maps = ("mean_amplitudes", "probability", "mean_onsets")

    @property
    def mean_amplitudes(self) -> Array:
        """Each channel's mean over the accepted trials; NaN if there is none."""
        return _mean(self.amplitudes, self.accepted)

    @property
    def mean_areas(self) -> Array:
        """Each channel's mean over the accepted trials."""
        return _mean(np.array(np.nan) if self.areas is None else self.areas, self.accepted)

    @property
    def mean_background(self) -> Array:
        """Each channel's mean over the accepted trials."""
        return _mean(self.background, self.accepted)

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
            area=np.nan if self.areas is None else self.areas,
        )
        return join_columns(self.trials.iloc[table.pop("row")], table)

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw the trials of each channel on its own axes; rejected ones are red."""
        return viz.plot_meps(self, axes, show)


def compute_meps(
    epochs: mne.BaseEpochs,
    *,
    picks: Picks = None,
    window: Window | str = (0.02, 0.05),
    highpass: float | None = 10.0,
    threshold: float = 50e-6,
    baseline: Window | None = None,
    max_background: float | str | None = 20e-6,
    line_freq: float | None = None,
) -> MEPs:
    """Measure the motor evoked potential in each trial.

    Mains and drift are estimated from the samples outside the pulse and the response, and
    subtracted, so that neither can ring. So is the amplifier's recovery from the pulse, where the
    samples before the window show one.

    Parameters
    ----------
    epochs : Epochs
        EMG around the pulse, at its own rate. Time zero is the test pulse.
    picks : str | list | None
        None is the EMG channels, or else those named like a muscle.
    window : tuple of float | "auto"
        Where the response is, in seconds. If its peaks lie outside, there is a warning;
        ``"auto"`` widens the default to hold them, as a leg muscle needs.
    highpass : float | None
        Cut-off in Hz. With None, amplitudes are read from the trace as it is, mains and
        all; background and onset are still judged on a cleaned copy.
    threshold : float
        The smallest response, in volts peak to peak. It must also exceed the range of the
        trial's own baseline.
    baseline : tuple of float | None
        Where the background is measured. None is up to 100 ms that end 5 ms before the
        first pulse of a pair. Stimulus artifacts that all trials share are left out.
    max_background : float | "auto" | None
        A trial whose background RMS is higher, in volts, is not accepted. ``"auto"`` is 20 µV at
        rest; in a contracting muscle it accepts from half to twice the usual level.
    line_freq : float | None
        The mains frequency; None takes it from ``info``, or else from the data.

    Returns
    -------
    meps : MEPs
        Amplitudes, onsets and verdicts.

    References
    ----------
    Rossini PM et al. (2015). Non-invasive electrical and magnetic stimulation of the brain, spinal
    cord, roots and peripheral nerves. Clin Neurophysiol 126:1071-1107.

    Examples
    --------
    >>> import mne
    >>> import mne_tmsdyn as tms
    >>> made = tms.simulation.simulate_tms(12, cap=19, sfreq=1000.0, rng=0)
    >>> epochs = mne.Epochs(made.raw, made.events, tmin=-0.3, tmax=0.3, baseline=None)
    >>> tms.emg.compute_meps(epochs).amplitudes.shape
    (12, 1)
    """
    check_inst(epochs, "Epochs", name="epochs")
    if picks is None and not (picks := emg_channels(epochs.info)):
        raise ValueError("There is no EMG channel. Name the muscles' channels with picks.")
    signals = read_signals(epochs, picks)
    if check_positive("highpass", 10.0 if highpass is None else highpass) >= signals.sfreq / 2:
        raise ValueError(f"highpass must be below {signals.sfreq / 2:g} Hz, got {highpass!r}.")
    check_volts("threshold", threshold)
    if not isinstance(max_background, str | None):
        check_volts("max_background", max_background)
    data, leads, names = signals.array(), _leads(epochs), signals.space.names
    span: Any = _USUAL if isinstance(window, str) else window
    signals.window(span)
    options = highpass or 10.0, line_freq or epochs.info["line_freq"]

    def prepare(own: Window) -> list[Trials]:
        return [
            Trials.prepare(data[leads == x], signals, x, own, baseline, *options)
            for x in np.unique(leads)
        ]

    groups = prepare(span)
    scale = volt_scale(float(np.median([np.median(group.quiet.std(axis=-1)) for group in groups])))
    extents = [item for g in groups for item in g.extents(signals.times, threshold * scale).items()]
    if beyond := {row: x for row, x in extents if x[0] < span[0] or x[1] > span[1] - 0.001}:
        wide = _covering(span, list(beyond.values()), float(signals.times[-1]))
        if isinstance(window, str):
            groups = prepare(span := wide)
        else:
            warn(
                f"The response of {listing([names[row] for row in beyond])} runs over the edge of "
                f"the window, {window_label(span)}. Use ({wide[0]:g}, {wide[1]:g}) s, or 'auto'."
            )
    order = np.argsort(np.argsort(leads, kind="stable"))
    traces = data if highpass is None else np.concatenate([g.clean for g in groups])[order]
    each = [
        g.measure(traces[leads == x], signals, span, threshold * scale)
        for g, x in zip(groups, np.unique(leads))
    ]
    values = {key: np.concatenate([own[key] for own in each])[order] for key in each[0]}
    reasons, active = _judge(
        data, values.pop("unsettled"), values["background"] / scale, max_background
    )
    _warn_rejected(names, reasons, values["background"] / scale)
    shown = (signals.times >= min(g.baseline[0] for g in groups)) & (
        signals.times <= span[1] + 0.05
    )
    params = dict(window=span, highpass=highpass, threshold=threshold, baseline=groups[0].baseline)
    mains = sorted({freq for group in groups for freq in group.mains})
    return MEPs(
        params=dict(params, max_background=max_background, mains=mains, picks=names),
        space=signals.space,
        accepted=reasons == "",
        reasons=reasons,
        active=active,
        traces=traces[..., shown],
        times=signals.times[shown],
        trials=signals.trial_table(len(data)),
        repaired=signals.repaired,
        **values,
    )


def _leads(epochs: mne.BaseEpochs) -> Array:
    """Return the seconds by which each trial's first pulse precedes time zero."""
    table = loaded_epochs(epochs).metadata
    if table is None or not {"n_pulses", "interval"} <= set(table):
        return np.zeros(len(loaded_epochs(epochs)))
    return np.nan_to_num(((table["n_pulses"] - 1) * table["interval"]).to_numpy(float)).round(4)


def _covering(window: Window, peaks: list[Window], end: float) -> Window:
    """Return a window that holds some responses' peaks, with room on either side."""
    start = max(min(window[0], min(first for first, _ in peaks) - 0.004), REACH[0])
    return round(start, 3), round(
        min(max(window[1], max(last for _, last in peaks) + 0.015), end), 3
    )


def _judge(data: Array, unsettled: Array, background: Array, limit: Any) -> tuple[Array, Array]:
    """Return why each trial is rejected, and whether each muscle is contracting throughout."""
    active = (background > _REST).mean(axis=0) >= 0.8
    tense = background > (_REST if isinstance(limit, str) else limit or np.inf)
    uneven = np.zeros(tense.shape, bool)
    if isinstance(limit, str):
        usual = np.median(background, axis=0)
        tense = tense & ~active
        uneven = active & ((background > 2 * usual) | (background < usual / 2))
    causes = {
        "flat": np.ptp(data, axis=-1) == 0,
        "muscle activity before the pulse": tense,
        "contraction unlike the other trials'": uneven,
        "not at rest before the window": unsettled,
    }
    return np.select(list(causes.values()), list(causes), ""), active


def _warn_rejected(names: list[str], reasons: Array, background: Array) -> None:
    for name, own, level in zip(names, reasons.T, np.median(background, axis=0)):
        if level > 1e-3:
            warn(
                f"The background of {name} is {level * 1e3:.3g} mV, more than a muscle gives. The "
                "channel is probably in millivolts taken for volts; multiply it by 1e-3."
            )
        elif (own != "").all() and set(own) != {"flat"}:
            counts = listing([f"{n} for {why}" for why, n in Counter(own.tolist()).items()])
            remedy = " If the muscle was meant to contract, use max_background='auto'." * bool(
                level > _REST
            )
            warn(
                f"Every trial of {name} was rejected ({counts}; background {level * 1e6:.0f} "
                f"µV), so it has no mean.{remedy}"
            )


def _mean(values: Array, mask: Array) -> Array:
    count = mask.sum(axis=0)
    return np.where(mask, values, 0.0).sum(axis=0) / np.where(count, count, np.nan)


def select_trials(meps: MEPs, rows: Array) -> MEPs:
    """Return the result for some of the trials."""
    names = (
        "amplitudes",
        "onsets",
        "background",
        "detected",
        "accepted",
        "reasons",
        "traces",
        "areas",
        "recovery",
    )
    chosen = {name: getattr(meps, name)[rows] for name in names}
    return replace(meps, trials=meps.trials[rows].reset_index(drop=True), **chosen)
