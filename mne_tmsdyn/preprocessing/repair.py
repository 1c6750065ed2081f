"""Cutting out the pulse and filling the gap."""

from typing import Any

import mne
import numpy as np

from .._core.checks import check_events, check_inst, check_option, check_positive
from .._core.continuous import Span, unbroken_spans
from .._core.log import listing, logger, warn, with_verbose
from .._core.notes import PULSE, REPAIRED, note_repaired, own_annotations, read_repaired
from .._core.picks import ELECTRODE_TYPES, good_channels, pick_channels, signal_channels
from .._core.signals import trial_view
from .._core.types import Array, Inst, Picks, Verbose, Window
from .._core.windows import closed_offsets, closed_slice, merge_spans
from ..stimuli._markers import find_markers
from ..stimuli._pulses import NO_PULSES, detect_pulses, group_pulses, repaired_pulses
from ._artifacts.fill import METHODS, cuts_within, fill_spans
from ._engine.survey import DEFAULT_CUT, Survey
from ._engine.timeline import loaded_copy


@with_verbose
def interpolate_pulse(
    inst: Inst,
    events: Any = None,
    *,
    tmin: float = -0.002,
    tmax: float = 0.010,
    method: str = "cubic",
    picks: Picks = None,
    fit_length: float = 0.02,
    verbose: Verbose = None,
) -> Inst:
    """Replace the samples around each pulse by an interpolation.

    Do this before any filtering or resampling. Overlapping cuts are merged, and no fit
    reaches into another cut or across a join. Call it again with other times to fill a
    recharge spike.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked
        The data. They are not changed.
    events : array, shape (n_pulses, 3) | str | None
        For Raw, the pulses or their marker label; None finds them. Epochs and Evoked are
        repaired around time 0; Epochs also at each of the ``events`` that they hold.
    tmin, tmax : float
        First and last time of the cut, in seconds from the pulse, rounded to samples.
    method : "linear" | "cubic" | "ar"
        A line between the neighbouring samples; one least-squares cubic through both sides
        (Rogasch et al. 2017); or a blend of Burg predictions from both (Cline et al. 2021).
    picks : str | list | None
        The channels to repair. None is all but the stim channels, bad ones included.
    fit_length : float
        Seconds on either side to which ``"cubic"`` and ``"ar"`` are fitted.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    inst : Raw | Epochs | Evoked
        A copy in which all other samples are unchanged. See
        :func:`~mne_tmsdyn.get_repaired_spans`; Raw gets ``TMS_repaired`` annotations, and a
        ``TMS_pulse`` annotation at each pulse.

    References
    ----------
    Rogasch NC et al. (2017). Analysing concurrent transcranial magnetic stimulation and
    electroencephalographic data. NeuroImage 147:934-951.

    Examples
    --------
    >>> import mne_tmsdyn as tms
    >>> made = tms.simulation.simulate_tms(12, cap=19, sfreq=1000.0, rng=0)
    >>> repaired = tms.preprocessing.interpolate_pulse(made.raw, made.events)
    >>> len(tms.get_repaired_spans(repaired))
    12
    """
    check_inst(inst, "Raw", "Epochs", "Evoked")
    check_option("method", method, METHODS)
    sfreq = inst.info["sfreq"]
    first, last = closed_offsets(tmin, tmax, sfreq)
    if tmax - tmin >= 1:
        raise ValueError(
            f"The cut ({tmin:g}, {tmax:g}) s is over a second long. Times are in seconds: did "
            f"you mean ({tmin / 1e3:g}, {tmax / 1e3:g})?"
        )
    n_fit = max(1, round(check_positive("fit_length", fit_length) * sfreq))
    rows = signal_channels(inst.info) if picks is None else pick_channels(inst.info, picks)
    if isinstance(inst, mne.io.BaseRaw):
        samples = _pulse_samples(inst, events)
        groups = group_pulses(samples, sfreq)
    else:
        span, groups = closed_slice(inst.times, sfreq, tmin, tmax), None
    if tmin <= 0 <= tmax and not read_repaired(inst)[0]:
        Survey.read(inst, survey_channels(inst.info), groups).warn_spread(inst.info, tmin)
    if groups is not None:
        out = _repair_raw(inst, rows, [(s + first, s + last + 1) for s in samples], method, n_fit)
        known = repaired_pulses(inst) if own_annotations(inst, PULSE) else None
        new = np.setdiff1d(samples, [] if known is None else known)
        out.annotations.append(new / sfreq + out.first_time, 0.0, PULSE)
    else:
        out, cuts = _cuts_in_trials(inst, events, span)
        for trial, spans in zip(trial_view(out), cuts):
            part = trial[rows]
            fill_spans(part, spans, method, n_fit)
            trial[rows] = part
        shared = set.intersection(*map(set, cuts))
        note_repaired(out, [(out.times[a], out.times[b - 1]) for a, b in shared])
    note_repaired(out, [(first / sfreq, last / sfreq)])
    return out


@with_verbose
def estimate_cut(inst: Inst, events: Any = None, *, verbose: Verbose = None) -> Window:
    """Estimate how long the pulse and its ringing last.

    The cut covers the samples at which a quarter of the channels move faster than their
    noise, with a margin. It ends by 10 ms unless saturation or ringing on most channels
    goes on, since muscle responses are better removed than cut.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked
        Unrepaired data.
    events, verbose
        As in :func:`interpolate_pulse`.

    Returns
    -------
    tmin, tmax : float
        For :func:`interpolate_pulse`; -2 and 10 ms if the data show no spike.
    """
    return _survey(inst, events, 0.1).extent() or DEFAULT_CUT


@with_verbose
def find_recharge(
    inst: Inst, events: Any = None, *, tmax: float = 1.5, verbose: Verbose = None
) -> list[Window]:
    """Find the spikes that a stimulator makes when it recharges.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked
        Unfiltered data.
    events, verbose
        As in :func:`interpolate_pulse`.
    tmax : float
        The latest time searched, in seconds from the pulse.

    Returns
    -------
    spans : list of tuple
        ``(tmin, tmax)`` for :func:`interpolate_pulse`, of each brief spike that a fifth of
        the trials have at the same latency. Often empty.
    """
    survey = _survey(inst, events, check_positive("tmax", tmax))
    return survey.recharge((survey.extent() or DEFAULT_CUT)[1])


def survey_channels(info: mne.Info) -> Array:
    """Return the channels by which the pulse is judged: the EEG, if there is any."""
    options = (good_channels(info), good_channels(info, ELECTRODE_TYPES), signal_channels(info))
    return next((rows for rows in options if len(rows)), np.arange(info["nchan"]))


def _survey(inst: Inst, events: Any, tmax: float) -> Survey:
    check_inst(inst, "Raw", "Epochs", "Evoked")
    groups = None
    if isinstance(inst, mne.io.BaseRaw):
        groups = group_pulses(_pulse_samples(inst, events), inst.info["sfreq"])
    return Survey.read(inst, survey_channels(inst.info), groups, tmax)


def _pulse_samples(raw: mne.io.BaseRaw, events: Any) -> Array:
    if events is None:
        events, done = detect_pulses(raw), repaired_pulses(raw)
        if not len(events) and done is not None and len(done):
            return done
        if not len(events):
            raise ValueError(NO_PULSES)
    elif isinstance(events, str | int):
        events = find_markers(raw, events)
    samples = np.unique(check_events(events)[:, 0]) - raw.first_samp
    inside = (samples >= 0) & (samples < raw.n_times)
    where = f"outside the data (samples {raw.first_samp} to {raw.last_samp})"
    if not inside.any():
        raise ValueError(f"All events lie {where}. Events must include first_samp.")
    if not inside.all():
        warn(f"The events at {listing((samples[~inside] + raw.first_samp).tolist())} lie {where}.")
    return samples[inside]


def _repair_raw(
    raw: mne.io.BaseRaw, rows: Array, cuts: list[Span], method: str, n_fit: int
) -> mne.io.BaseRaw:
    out, sfreq, done = loaded_copy(raw), raw.info["sfreq"], []
    for start, stop in unbroken_spans(raw):
        spans = [(a + start, b + start) for a, b in cuts_within(cuts, start, stop)]
        for a, b in merge_spans((max(a - n_fit, start), min(b + n_fit, stop)) for a, b in spans):
            part = out.get_data(rows, a, b)
            fill_spans(part, cuts_within(spans, a, b), method, n_fit)
            out[rows, a:b] = part
        done += spans
    if not done:
        raise ValueError("Every cut lies outside the data; check tmin and tmax.")
    starts, stops = np.transpose(done)
    out.annotations.append(starts / sfreq + raw.first_time, (stops - starts - 1) / sfreq, REPAIRED)
    logger.info(f"Filled {len(done)} spans on {len(rows)} channels")
    return out


def _cuts_in_trials(inst: Inst, events: Any, span: slice) -> tuple[Inst, list[list[Span]]]:
    """Return a loaded copy, and the spans to fill in each of its trials."""
    own, is_evoked = (span.start, span.stop), isinstance(inst, mne.Evoked)
    out = loaded_copy(inst)
    if events is None:
        return out, [[own]] * (1 if is_evoked else len(out))
    if is_evoked or not np.isin(out.events[:, 0], check_events(events)[:, 0]).any():
        raise ValueError(
            "events must be the pulses of the recording from which these epochs were cut. "
            "Leave it out to repair around time 0, or shift tmin and tmax to another pulse."
        )
    cuts = []
    for sample in out.events[:, 0]:
        shifts = [0, *(check_events(events)[:, 0] - sample).tolist()]
        cuts.append(cuts_within([(own[0] + s, own[1] + s) for s in shifts], 0, len(out.times)))
    return out, cuts
