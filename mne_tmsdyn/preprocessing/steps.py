"""Single cleaning steps on MNE objects. Each first shows that its artifact is there."""

from collections.abc import Callable

import mne
import numpy as np

from .._core.checks import check_inst, check_positive
from .._core.filters import estimate_drift
from .._core.log import logger, with_verbose
from .._core.picks import ELECTRODE_TYPES, good_channels
from .._core.types import Inst, Verbose
from ._engine.evoked import fit_evoked, subtract_evoked
from ._engine.eyes import note_ocular, subtract_ocular
from ._engine.hum import subtract_mains
from ._engine.timeline import Outcome, Timeline, close_timeline, open_timeline, require_eeg


@with_verbose
def remove_decay(
    inst: Inst, *, forward: mne.Forward | None = None, verbose: Verbose = None
) -> Inst:
    """Subtract the discharge of single electrodes after the pulse.

    Decays, twitches and the brain response are fitted together, as in :func:`clean_tms`, and the
    decays alone are subtracted. They are power laws or exponentials, whose size and speed may
    differ between trials. Data without any are returned unchanged.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked
        Repaired data that were not high-pass filtered. They are not changed.
    forward : Forward | None
        The head model; None is a sphere. The ongoing EEG refines either.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    inst : Raw | Epochs | Evoked
        The cleaned copy.
    """

    def step(line: Timeline) -> Outcome:
        require_eeg(line, "Finding decays")
        note_ocular(line)
        outcome = subtract_evoked(line, fit_evoked(line, forward), "decay")
        if outcome.ran:
            line.refill(line.rows)
        return outcome

    return _apply(inst, step, needs_pulses=True)


@with_verbose
def remove_drift(
    inst: Inst, *, l_freq: float = 1.0, blank: float = 0.1, verbose: Verbose = None
) -> Inst:
    """High-pass filter without spreading the artifacts of the pulse.

    The drift is estimated with the time around each pulse bridged, and then subtracted, in
    the manner of Cline et al. 2021. No estimate crosses a join.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked
        Repaired data. They are not changed.
    l_freq : float
        The edge of a second-order Butterworth filter, run both ways, in Hz.
    blank : float
        Seconds after each pulse that are left out of the estimate.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    inst : Raw | Epochs | Evoked
        A copy whose good electrodes are filtered.
    """
    if check_positive("l_freq", l_freq) > 10 or not 0 <= blank < 1:
        raise ValueError(
            f"l_freq must be at most 10 Hz and blank under 1 s; got {l_freq} and {blank}."
        )

    def step(line: Timeline) -> Outcome:
        skip, rows = line.near_pulses(blank), good_channels(line.info, ELECTRODE_TYPES)
        for a, b in line.bounds:
            if b - a > 3 and not skip[a:b].all():
                line.data[rows, a:b] -= estimate_drift(
                    line.data[rows, a:b], line.sfreq, l_freq, skip[a:b]
                )
        return Outcome(True, f"Drift below {l_freq:g} Hz was subtracted.")

    return _apply(inst, step)


@with_verbose
def remove_mains(inst: Inst, *, line_freq: float | None = None, verbose: Verbose = None) -> Inst:
    """Subtract mains hum and its harmonics, without the ringing of a notch filter.

    Sinusoids, whose amplitude and phase may change from second to second, are fitted to the
    samples that lie clear of the pulses.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked
        Repaired or resting data. They are not changed.
    line_freq : float | None
        The mains frequency. None takes ``info["line_freq"]``, or else finds 50 or 60 Hz.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    inst : Raw | Epochs | Evoked
        A copy whose good electrodes are cleaned.
    """
    if line_freq is not None:
        check_positive("line_freq", line_freq)

    def step(line: Timeline) -> Outcome:
        rows = good_channels(line.info, ELECTRODE_TYPES)
        return subtract_mains(line, rows[np.isfinite(line.data.sum(axis=1))[rows]], line_freq)

    return _apply(inst, step)


@with_verbose
def remove_ocular(inst: Inst, *, verbose: Verbose = None) -> Inst:
    """Subtract blinks and sideways eye movements, where they occur.

    Their maps are found from the frontal channels, or from an EOG channel if positions are
    missing. The average response is left out of that search, so that blinks evoked by the
    pulse take none of it with them. For ICA instead, see :func:`fit_ica`.

    Parameters
    ----------
    inst : Raw | Epochs
        Repaired or resting data. They are not changed.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    inst : Raw | Epochs
        The cleaned copy.
    """
    check_inst(inst, "Raw", "Epochs")

    def step(line: Timeline) -> Outcome:
        require_eeg(line, "Finding eye movements")
        return subtract_ocular(line)

    return _apply(inst, step)


def _apply(inst: Inst, step: Callable[[Timeline], Outcome], needs_pulses: bool = False) -> Inst:
    check_inst(inst, "Raw", "Epochs", "Evoked")
    out, line = open_timeline(inst, needs_pulses=needs_pulses)
    outcome = step(line)
    logger.info(outcome.reason)
    return close_timeline(out, line) if outcome.ran else out
