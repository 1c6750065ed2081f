"""Mean fields, areas and paired-pulse measures of the average response."""

import mne
import numpy as np

from .._core.checks import check_inst, check_option, check_positive
from .._core.notes import get_note, set_note, set_repaired
from .._core.picks import ELECTRODE_TYPES, pick_names
from .._core.signals import Signals, align_signals, read_average, read_signals
from .._core.types import Array, Inst, Picks, Window


def compute_gmfa(inst: Inst, *, picks: Picks = None) -> mne.Evoked:
    """Compute the global, or local, mean field amplitude of the average response.

    It is the standard deviation over the D channels, with divisor D, so it does not depend
    on the reference. TESA divides by D - 1.

    Parameters
    ----------
    inst : Evoked | Epochs | SourceEstimate | iterable of SourceEstimate
        The response. Trials are averaged first.
    picks : str | list | None
        Two or more channels for the local field; None is all good EEG or CSD channels.

    Returns
    -------
    gmfa : Evoked
        One channel, ``GMFA``, in the unit of the data.

    References
    ----------
    Lehmann D, Skrandies W (1980). Reference-free identification of components of
    checkerboard-evoked multichannel potential fields. Electroencephalogr Clin Neurophysiol
    48:609-621.

    Examples
    --------
    >>> import mne_tmsdyn as tms
    >>> epochs = tms.simulation.simulate_epochs(40, brain=tms.simulation.Brain(tep=3), rng=0)
    >>> tms.tep.compute_gmfa(epochs).ch_names
    ['GMFA']
    """
    signals = read_signals(inst, picks)
    if len(signals.rows) < 2:
        raise ValueError("A mean field is a spread over channels; pick at least two.")
    average, count = signals.average()
    kind = "misc" if signals.space.info is None else signals.space.kind
    info = mne.create_info(["GMFA"], signals.sfreq, kind)
    set_repaired(info, signals.repaired)
    set_note(info, "mean_field", True)
    if signals.lapsed:
        set_note(info, "lapsed", True)
    return mne.EvokedArray(
        average.std(axis=0, keepdims=True),
        info,
        signals.times[0],
        "Global mean field" if picks is None else "Local mean field",
        getattr(inst, "nave", count),
        verbose="error",
    )


def compute_gmfa_area(inst: Inst, window: Window = (0.015, 0.3), *, picks: Picks = None) -> float:
    """Integrate the global, or local, mean field over a window.

    Parameters
    ----------
    inst : Evoked | Epochs | SourceEstimate | iterable of SourceEstimate
        The response, or the result of :func:`compute_gmfa`.
    window : tuple of float
        Start and stop in seconds. Each sample counts for one sampling interval, so the
        areas of adjacent windows add up.
    picks : str | list | None
        As in :func:`compute_gmfa`.

    Returns
    -------
    area : float
        In volt seconds.
    """
    field, signals = read_average(inst if is_mean_field(inst) else compute_gmfa(inst, picks=picks))
    span = signals.window(window)
    signals.warn_repaired(window)
    return float(field[0, span].sum() / signals.sfreq)


def is_mean_field(inst: Inst) -> bool:
    """Tell whether an object came from :func:`compute_gmfa`."""
    return isinstance(inst, mne.Evoked) and get_note(inst.info, "mean_field", False)


def compute_emm(
    conditioned: Inst,
    control: Inst,
    *,
    picks: Picks,
    window: Window = (0.03, 0.13),
    rectify: str = "mean",
) -> float:
    """Compute how much a conditioning pulse changes the area of the local response.

    Parameters
    ----------
    conditioned, control : Evoked | Epochs
        Responses to the paired and the single pulse, time zero at the test pulse. Correct
        the first with :func:`correct_paired_pulse`.
    picks : list
        The region of interest. Channels are matched by name.
    window : tuple of float
        Start and stop in seconds.
    rectify : "mean" | "channels"
        Whether the absolute value is taken of the mean over channels, or of each channel.

    Returns
    -------
    emm : float
        ``100 * (A_conditioned - A_control) / A_control``; positive is facilitation.
    """
    areas = []
    for trace, signals in rectified_traces(conditioned, control, picks, rectify):
        areas.append(trace[signals.window(window)].sum())
        signals.warn_repaired(window)
    if areas[1] <= 1e-9 * np.abs(signals.average()[0]).max():
        raise ValueError(
            "The control response has no area. The mean of all average-referenced channels "
            "is zero: pick a region of interest."
        )
    return float(100 * (areas[0] - areas[1]) / areas[1])


def rectified_traces(a: Inst, b: Inst, picks: Picks, rectify: str) -> list[tuple[Array, Signals]]:
    """Return the rectified regional response of two conditions."""
    check_option("rectify", rectify, ("mean", "channels"))
    pair = align_signals([read_signals(inst, picks).hold() for inst in (a, b)])
    averages = [signals.average()[0] for signals in pair]
    traces = [np.abs(x.mean(0)) if rectify == "mean" else np.abs(x).mean(0) for x in averages]
    return list(zip(traces, pair))


def correct_paired_pulse(paired: Inst, single: Inst, *, interval: float) -> mne.Evoked:
    """Subtract the response to the conditioning pulse from a paired-pulse response.

    Parameters
    ----------
    paired : Evoked | Epochs
        The paired-pulse response, time zero at the test pulse.
    single : Evoked | Epochs
        The response to the conditioning pulse alone, time zero at that pulse. It counts as
        zero beyond its ends, and is interpolated if the interval falls between samples.
    interval : float
        Seconds from the conditioning pulse to the test pulse.

    Returns
    -------
    corrected : Evoked
        ``paired(t) - single(t + interval)``, with the bad channels of both marked.
    """
    check_inst(paired, "Evoked", "Epochs", name="paired")
    check_inst(single, "Evoked", "Epochs", name="single")
    out, other = (x.copy() if isinstance(x, mne.Evoked) else x.average() for x in (paired, single))
    if check_positive("interval", interval) >= other.times[-1]:
        raise ValueError(
            f"interval ({interval:g} s) lies past the end of the single-pulse response "
            f"({other.times[-1]:g} s). Times are in seconds: did you mean {interval / 1e3:g}?"
        )
    align_signals([read_signals(out), read_signals(other)])
    sfreq = out.info["sfreq"]
    shifted = np.round((out.times + interval - other.times[0]) * sfreq, 3)
    for row, (name, kind) in enumerate(zip(out.ch_names, out.get_channel_types())):
        if kind in (*ELECTRODE_TYPES, "misc") and name not in out.info["bads"]:
            (match,) = pick_names(other.ch_names, name)
            source = other.data[match]
            out.data[row] -= np.interp(shifted, np.arange(len(source)), source, left=0, right=0)
            if other.ch_names[match] in other.info["bads"]:
                out.info["bads"] = [*out.info["bads"], name]
    return out
