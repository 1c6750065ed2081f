"""The phase and the amplitude of a rhythm at each pulse, from the samples before it alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._core import viz
from .._core.channels import prepared_info
from .._core.checks import check_events, check_inst
from .._core.filters import bin_means
from .._core.log import listing, warn
from .._core.notes import read_repaired
from .._core.picks import get_positions, good_channels, pick_channels
from .._core.result import ChannelResult, long_table
from .._core.signals import epochs_table, join_columns, loaded_epochs
from .._core.space import Space
from .._core.types import Array, Inst, Picks, Window
from .._core.windows import check_window
from ..stimuli import Stimuli, find_stimuli
from ..stimuli.finding import find_unusable
from ..stimuli.table import pulse_groups, with_breaks
from ._forecast import find_rhythm, forecast

_LENGTH, _SHORTEST = 1.0, 0.4  # seconds before the pulse that are used, and that are needed
_GUARD = 0.005  # seconds before it that are left out, since markers and filters are not exact
_RATE = 250.0  # Hz; the windows are averaged down to no less
_ALPHA, _HALF_WIDTH = (7.0, 14.0), 2.5  # Hz: where the peak is sought, and the band around it
_STATE = 0.05  # seconds before the pulse whose mean is the position in state space


@dataclass(kw_only=True, eq=False, repr=False)
class PrestimulusPhase(ChannelResult):
    """The state of a rhythm at each pulse.

    Attributes
    ----------
    phases, amplitudes : ndarray, shape (n_trials, n_channels)
        In radians, with 0 at the positive peak, and in volts. NaN where the data before the
        pulse are broken.
    frequencies, snr, has_rhythm : ndarray, shape (n_channels,)
        The peak in Hz, its height over the 1/f trend in dB, and whether it is a true peak.
    states : ndarray, shape (n_trials, n_components)
        The position in state space before the pulse, along its three main directions.
    trials : DataFrame
        Each trial's number, and its row of the table of stimuli or its metadata.
    """

    phases: Array
    amplitudes: Array
    frequencies: Array
    snr: Array
    has_rhythm: Array
    states: Array
    trials: pd.DataFrame
    _maps = ("snr", "frequencies")

    def _summary(self) -> str:
        rows = zip(self.ch_names, self.frequencies, self.snr, self.has_rhythm)
        return listing(
            [f"{n} {f:.1f} Hz, {s:.0f} dB" if ok else f"{n} no rhythm" for n, f, s, ok in rows]
        )

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row a trial and channel."""
        axes = {"row": range(len(self.trials)), "channel": self.ch_names}
        table = long_table(axes, phase=self.phases, amplitude=self.amplitudes)
        return join_columns(self.trials.iloc[table.pop("row")], table)

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw each trial's amplitude against its phase."""
        figure, (ax,) = viz.get_axes(axes)
        for name, phases, sizes in zip(self.ch_names, self.phases.T, self.amplitudes.T):
            ax.plot(np.degrees(phases), sizes * 1e6, ".", label=name)
        ax.set(xlabel="Phase at the pulse (°; 0 is the peak)", ylabel="Amplitude (µV)", ylim=0)
        ax.set_xticks(range(-180, 181, 90))
        viz.legend(ax)
        return viz.finish(figure, show)


def estimate_prestimulus_phase(
    inst: Inst,
    events: Any = None,
    *,
    picks: Picks,
    band: Window | None = None,
    hjorth: bool = False,
    exclude: Sequence[str] = (),
) -> PrestimulusPhase:
    """Estimate the phase and the amplitude of a rhythm at each pulse.

    The second before the pulse, less its last 5 ms, is continued by an autoregressive model,
    and then filtered. No sample from then on enters.

    Parameters
    ----------
    inst : Raw | Epochs
        Unfiltered data: a zero-phase filter across the pulse leaks the response backward.
    events : Stimuli | array | str | None
        For Raw: an array is taken as it is; anything else is as in
        :func:`~mne_tmsdyn.preprocessing.clean_tms`, and gives the first pulse of each stimulus.
    picks : str | list
        The channels.
    band : tuple of float | None
        In Hz. None is the person's own peak within 7 to 14 Hz, ± 2.5 Hz.
    hjorth : bool
        Whether to take from each channel the mean of its four nearest good neighbours.
    exclude : list of str
        Channels to treat as bad, such as those that the cleaning found.

    Returns
    -------
    state : PrestimulusPhase
        Phases and amplitudes. Without a rhythm there is a warning, since they mean little.

    References
    ----------
    Zrenner C et al. (2020). The shaky ground truth of real-time phase estimation. NeuroImage
    214:116761.

    Examples
    --------
    >>> import mne_tmsdyn as tms
    >>> made = tms.simulation.simulate_tms(12, cap=19, sfreq=1000.0, rng=0)
    >>> state = tms.phase.estimate_prestimulus_phase(made.raw, made.events, picks="O1")
    >>> state.phases.shape
    (12, 1)
    """
    check_inst(inst, "Raw", "Epochs")
    info, band = prepared_info(inst), band and check_window(band, "band")
    info["bads"] = sorted({*info["bads"], *exclude} & set(info.ch_names))
    known = (
        isinstance(picks, str)
        and picks in inst.ch_names
        or set(np.asarray(picks).ravel()) <= set(inst.ch_names)
    )
    rows, eeg = pick_channels(inst.info if known else info, picks), good_channels(info)
    windows, table, gap = _read_windows(inst, events)
    width = max(1, int(info["sfreq"] // _RATE))
    sfreq, gap = info["sfreq"] / width, gap + (width - 1) / 2 / info["sfreq"]
    if band and not 0 < band[0] < band[1] < sfreq / 2:
        raise ValueError(f"band must lie between 0 and {sfreq / 2:g} Hz, got {band}.")
    traces = windows[:, rows] - (windows[:, _neighbours(info, rows)].mean(axis=2) if hjorth else 0)
    waves, rhythms = np.full(traces.shape[:2], np.nan, complex), []
    for k, own in enumerate(traces.swapaxes(0, 1)):
        if not (whole := np.isfinite(own).all(axis=1) & (np.ptp(own, axis=1) > 0)).any():
            raise ValueError(f"{info.ch_names[rows[k]]} has no unbroken data before any pulse.")
        peak, _, is_peak = rhythm = find_rhythm(
            own[whole], sfreq, (band[0] - 1, band[1] + 1) if band else _ALPHA
        )
        centre = peak if is_peak else np.mean(_ALPHA)
        waves[whole, k] = forecast(
            own[whole], sfreq, band or (centre - _HALF_WIDTH, centre + _HALF_WIDTH), gap
        )
        rhythms.append(rhythm)
    frequencies, snr, has_rhythm = map(np.array, zip(*rhythms))
    if not has_rhythm.all():
        names = listing([info.ch_names[row] for row in rows[~has_rhythm]])
        warn(f"There is no rhythm above the 1/f trend at {names}, so its phase means little.")
    return PrestimulusPhase(
        params={"band": band, "hjorth": hjorth, "length": windows.shape[-1] / sfreq},
        space=Space.from_info(info, rows),
        phases=np.angle(waves),
        amplitudes=np.abs(waves),
        frequencies=frequencies,
        snr=snr,
        has_rhythm=has_rhythm,
        states=_states(windows[:, eeg if len(eeg) else rows], round(_STATE * sfreq)),
        trials=table,
    )


def _read_windows(inst: Inst, events: Any) -> tuple[Array, pd.DataFrame, float]:
    """Return the binned windows, the trials, and the seconds from the last sample to the pulse."""
    sfreq = inst.info["sfreq"]
    width, guard = max(1, int(sfreq // _RATE)), int(np.ceil(_GUARD * sfreq))
    if (
        inst.info["highpass"] >= 0.5
        and inst.info["lowpass"] < 0.4 * sfreq
        and read_repaired(inst)[0]
    ):
        warn(
            "These data were filtered across the pulse, which leaks the response into the "
            "phase. Pass the raw recording."
        )
    if isinstance(inst, mne.BaseEpochs):
        epochs = loaded_epochs(inst)
        stop = round(-epochs.tmin * sfreq) - guard + 1
        if events is not None or stop < _SHORTEST * sfreq:
            raise ValueError(
                f"Epochs must start {_SHORTEST:g} s before the pulse at time 0, and take no events."
            )
        data = epochs.get_data(copy=False)[..., max(stop - round(_LENGTH * sfreq), 0) : stop]
        return bin_means(data, width), epochs_table(epochs), guard / sfreq
    if np.ndim(events) == 2:
        samples = check_events(events)[:, 0] - inst.first_samp
        table = pd.DataFrame({"trial": np.arange(len(samples))})
    else:
        stimuli = events if isinstance(events, Stimuli) else find_stimuli(inst, events)
        ok = (stimuli.table["status"] == "ok").to_numpy()
        firsts = {g[-1]: g[0] for g in pulse_groups(stimuli)}
        lasts = stimuli.events[stimuli.index[ok], 0] - inst.first_samp
        samples = np.array([firsts.get(s, s) for s in lasts])
        inst = with_breaks(inst, stimuli.breaks)
        table = join_columns(pd.DataFrame({"trial": stimuli.index[ok]}), stimuli.table[ok], "left")
    n = round(_LENGTH * sfreq) // width * width
    windows = np.full((len(samples), len(inst.ch_names), n // width), np.nan)
    broken = find_unusable(inst, samples, 1 - guard - n, -guard)
    for k, stop in enumerate(samples - guard + 1):
        if k not in broken:
            windows[k] = bin_means(inst.get_data(start=stop - n, stop=stop), width)
    return windows, table, guard / sfreq


def _neighbours(info: mne.Info, rows: Array) -> Array:
    eeg = good_channels(info)
    if len(eeg) < 5:
        raise ValueError(f"A Hjorth montage needs 5 good EEG channels, got {len(eeg)}.")
    here, there = (get_positions(info, x, "A Hjorth montage") for x in (rows, eeg))
    distances = np.linalg.norm(here[:, None] - there, axis=-1) + (rows[:, None] == eeg)
    return eeg[np.argsort(distances, axis=1)[:, :4]]


def _states(windows: Array, n_last: int) -> Array:
    """Return each trial's last state, from its own level, along the main directions."""
    states = windows[..., -n_last:].mean(axis=-1) - windows.mean(axis=-1)
    states = states[:, np.isfinite(states).mean(axis=0) >= 0.5]
    whole = np.isfinite(states).all(axis=1)
    out = np.full((len(states), min(3, states.shape[1])), np.nan)
    centred = states[whole] - states[whole].mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True) * (states.shape[1] > 3)
    if whole.sum() > out.shape[1]:
        out[whole] = centred @ np.linalg.svd(centred, full_matrices=False)[2][: out.shape[1]].T
    return out
