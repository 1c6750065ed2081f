"""From a recording to clean epochs in one call."""

from collections.abc import Mapping, Sequence
from typing import Any

import mne
import numpy as np

from .._core.log import with_verbose
from .._core.types import Inst, Rng, Verbose, Window
from ._cleaning import check_rates, clean_sessions
from ._engine.recipe import Default, make_recipe
from ._engine.session import Session
from .log import CleaningLog

_TMIN, _TMAX, _L_FREQ, _H_FREQ, _SFREQ = map(Default, (-1.0, 1.0, 1.0, 80.0, 1000.0))


@with_verbose
def clean_tms(
    inst: Inst,
    events: Any = None,
    *,
    preset: str = "auto",
    tmin: float = _TMIN,
    tmax: float = _TMAX,
    l_freq: float | None = _L_FREQ,
    h_freq: float | None = _H_FREQ,
    sfreq: float | None = _SFREQ,
    steps: Sequence[str] | None = None,
    cut: Window | None = None,
    forward: mne.Forward | None = None,
    rng: Rng = None,
    verbose: Verbose = None,
) -> tuple[mne.BaseEpochs, CleaningLog]:
    """Clean a TMS-EEG recording and cut it into epochs.

    The pulse is repaired at the recording's own rate. Decays, twitches and the brain response are
    then fitted together, which also tells the error of the result. The filter comes last, so
    that it spreads nothing. The conditions of a recording are cleaned alike.

    Parameters
    ----------
    inst : Raw | Epochs
        Unfiltered data. Raw on disk is read in pieces. Channels are prepared as in
        :func:`prepare_channels`.
    events : Stimuli | array, shape (n_events, 3) | str | int | list of str | None
        For Raw, the result of :func:`~mne_tmsdyn.find_stimuli`, or its ``events``. None finds the
        pulses. Time 0 of a pair or a train is its last pulse.
    preset : "auto" | "mutanen2013" | "casarotto2010" | "kawasaki2014"
        The recipe. A paper's preset has its own defaults for the options below.
    tmin, tmax : float
        First and last time of the epochs. The defaults shrink to Epochs that are shorter.
    l_freq, h_freq : float | None
        The pass band of the EEG and EOG, in Hz. Other channels are not filtered.
    sfreq : float | None
        The rate of the epochs; None keeps the recording's.
    steps : list of str | None
        The optional steps to run in place of the preset's, from ``STEPS``. Their order is
        fixed.
    cut : tuple | None
        First and last time of the span to fill. None takes a paper's, or else estimates it.
    forward : Forward | None
        A head model for telling brain activity from artifacts. None is a sphere.
    rng : int | Generator | None
        The seed of the steps ``"ica"`` and ``"sound"``; no other step is random.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    epochs : Epochs
        Average-referenced, with bad channels rebuilt, without baseline correction or stim
        channels. ``selection`` indexes the events, and ``drop_log`` gives the reasons. From
        Raw, ``metadata`` is the table of stimuli: ``epochs["condition == 'sham'"]``.
    log : CleaningLog
        What each step did and why, and the error that is left.

    References
    ----------
    Tipping ME (2001). Sparse Bayesian learning and the relevance vector machine. J Mach Learn Res
    1:211-244.

    Examples
    --------
    >>> import mne_tmsdyn as tms
    >>> made = tms.simulation.simulate_tms(12, cap=19, sfreq=1000.0, rng=0)
    >>> epochs, log = tms.preprocessing.clean_tms(made.raw)
    >>> len(epochs), log.get_error().ch_names == epochs.copy().pick("eeg").ch_names
    (12, True)
    """
    recipe = make_recipe(
        preset, steps, cut, tmin=tmin, tmax=tmax, l_freq=l_freq, h_freq=h_freq, sfreq=sfreq
    )
    return clean_sessions([Session.open(inst, events)], recipe, forward, rng)[0][1:]


@with_verbose
def clean_conditions(
    insts: Sequence[Inst] | Mapping[str, Inst],
    events: Any = None,
    *,
    preset: str = "auto",
    tmin: float = _TMIN,
    tmax: float = _TMAX,
    l_freq: float | None = _L_FREQ,
    h_freq: float | None = _H_FREQ,
    sfreq: float | None = _SFREQ,
    steps: Sequence[str] | None = None,
    cut: Window | None = None,
    forward: mne.Forward | None = None,
    rng: Rng = None,
    verbose: Verbose = None,
) -> tuple[Any, Any]:
    """Clean several conditions alike, so that their difference is not one of cleaning.

    The cut, the bad channels, every spatial filter and the span over which it acts are fitted
    on all conditions together. Only the sizes of the artifacts are each trial's own.

    Parameters
    ----------
    insts : list | dict of Raw or Epochs
        Recordings of one person with one cap, at one rate. Channels are matched by name.
    events : list | dict | str | None
        The events of each recording, or one marker label for all.
    preset, tmin, tmax, l_freq, h_freq, sfreq, steps, cut, forward, rng, verbose
        As in :func:`clean_tms`.

    Returns
    -------
    epochs, logs : list | dict
        The Epochs and the CleaningLog of each condition, in the form of ``insts``.
    """
    recipe = make_recipe(
        preset, steps, cut, tmin=tmin, tmax=tmax, l_freq=l_freq, h_freq=h_freq, sfreq=sfreq
    )
    if not isinstance(insts, Mapping | list | tuple) or not insts:
        raise TypeError("insts must be a list or a dict of recordings; for one, use clean_tms.")
    keys: list[Any] = list(insts) if isinstance(insts, Mapping) else list(range(len(insts)))
    if events is None or isinstance(events, str | int):
        events = dict.fromkeys(keys, events)
    if len(events) != len(keys) or isinstance(events, np.ndarray):
        raise ValueError(f"events needs one entry for each of the {len(keys)} recordings.")
    check_rates([insts[k] for k in keys])
    sessions = [Session.open(insts[k], events[k]) for k in keys]
    _, epochs, logs = zip(*clean_sessions(sessions, recipe, forward, rng))
    if isinstance(insts, Mapping):
        return dict(zip(keys, epochs)), dict(zip(keys, logs))
    return list(epochs), list(logs)
