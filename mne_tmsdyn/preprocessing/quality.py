"""Finding bad channels and bad trials."""

import mne
import numpy as np

from .._core.checks import check_inst
from .._core.continuous import unbroken_spans
from .._core.log import listing, logger, with_verbose
from .._core.picks import pick_channels
from .._core.types import Array, Inst, Verbose
from ..stimuli._pulses import detect_pulses, group_pulses
from ._engine.eyes import note_ocular
from ._engine.faults import find_reference, judge_channels, judge_survey, judge_trials
from ._engine.survey import DEFAULT_CUT, Survey
from ._engine.timeline import open_timeline, repaired_stimuli, require_eeg


@with_verbose
def find_bad_channels(inst: Inst, *, verbose: Verbose = None) -> dict[str, str]:
    """Find EEG channels that are flat, noisy, clipped or unrelated to all others.

    TMS recordings are judged on the half second before the pulses, so that neither the
    response nor its artifacts count. A channel is noisy if its amplitude in one of three
    bands is 4 times the median channel's, and 3.5 robust SDs above it on a log scale.

    Parameters
    ----------
    inst : Raw | Epochs
        A TMS or resting recording, best unfiltered. It is not changed.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    faults : dict
        The fault of each channel found: ``inst.info["bads"] += list(faults)``.
    """
    check_inst(inst, "Raw", "Epochs")
    rows, sfreq, groups = pick_channels(inst.info, "eeg"), inst.info["sfreq"], None
    if isinstance(inst, mne.io.BaseRaw):
        groups = [np.array(pair) for pair in zip(*repaired_stimuli(inst))]
        groups = groups or group_pulses(detect_pulses(inst, rows)[:, 0] - inst.first_samp, sfreq)
    if groups == []:
        return judge_resting_channels(inst, inst.info)
    survey = Survey.read(inst, rows, groups)
    faults = judge_survey(survey, (survey.extent() or DEFAULT_CUT)[1])
    faults.pop(find_reference(survey.baselines, inst.info, rows, faults), None)
    return _named(faults, inst.info, rows)


def judge_resting_channels(raw: mne.io.BaseRaw, info: mne.Info) -> dict[str, str]:
    """Judge the good EEG of ``info`` on up to 60 seconds spread over a recording."""
    rows, length = pick_channels(info, "eeg"), min(round(info["sfreq"]), raw.n_times)
    starts = [
        s for a, b in unbroken_spans(raw, skip_bad=True) for s in range(a, b - length + 1, length)
    ]
    windows = [raw.get_data(rows, s, s + length) for s in starts[:: max(1, -(-len(starts) // 60))]]
    windows = [
        window.astype(np.float32) for window in windows if np.nan_to_num(np.diff(window)).any()
    ]
    if not windows:
        raise ValueError("No second of data lies outside BAD annotations and flat stretches.")
    faults = judge_channels(np.array(windows), info["sfreq"])
    faults.pop(find_reference(np.array(windows), info, rows, faults), None)
    return _named(faults, info, rows)


@with_verbose
def find_bad_trials(epochs: mne.BaseEpochs, *, verbose: Verbose = None) -> Array:
    """Find trials that depart far from the others.

    A trial is bad if, on some channel, its slow excursions or its fast activity are 4 times
    the usual, and 4 robust SDs above it on a log scale. The shared response, blinks and the
    100 ms after the pulse are not counted.

    Parameters
    ----------
    epochs : Epochs
        At least 6 epochs. They are not changed.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    indices : ndarray of int
        For ``epochs.drop``.
    """
    check_inst(epochs, "Epochs", name="epochs")
    out, line = open_timeline(epochs)
    require_eeg(line, "Finding bad trials")
    if len(out) < 6:
        raise ValueError(f"Trials are judged against each other, so 6 are needed; got {len(out)}.")
    note_ocular(line)
    first = -int(line.pulses[0])
    bad = np.flatnonzero(judge_trials(line, first, first + len(out.times), 0.1).any(axis=1))
    logger.info(f"{len(bad)} of {len(out)} trials depart far from the others")
    return bad


def _named(faults: dict[int, str], info: mne.Info, rows: Array) -> dict[str, str]:
    named = {info.ch_names[rows[i]]: fault for i, fault in sorted(faults.items())}
    logger.info(f"Bad channels: {listing([f'{k} ({v})' for k, v in named.items()], 20) or 'none'}")
    return named
