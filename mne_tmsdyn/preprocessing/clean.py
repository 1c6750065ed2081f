"""From a recording to clean epochs in one call."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._core.head import data_rank
from .._core.log import listing, logger, warn, with_verbose
from .._core.notes import note_repaired
from .._core.picks import get_positions, good_channels, shared_names
from .._core.result import describe_rng
from .._core.space import Space
from .._core.types import Array, Inst, Rng, Verbose, Window
from ..stimuli._markers import warn_crowded
from ._engine.pipeline import Pipeline
from ._engine.rebuild import rebuild_bads
from ._engine.recipe import Default, Recipe, fit_to_rate, make_recipe
from ._engine.rules import RULES
from ._engine.session import Session
from ._engine.spatial import lead_field
from ._engine.timeline import Outcome, Timeline
from .csd import apply_csd
from .ica import fit_ica, label_components, remove_components
from .log import CleaningLog, find_trusted
from .sound import apply_sound, require_sound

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

    The pulse is repaired at the recording's own rate, each artifact is subtracted only if it
    is shown to be present, and the filter comes last, so that it spreads nothing.

    Parameters
    ----------
    inst : Raw | Epochs
        Unfiltered data. Raw on disk is read in pieces. Channels are prepared as in
        :func:`prepare_channels`.
    events : array, shape (n_events, 3) | str | int | None
        For Raw, the markers or their label; they are moved onto the pulses. None finds the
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
        channels. ``selection`` indexes the events, and ``drop_log`` gives the reasons.
    log : CleaningLog
        What each step did, and why.
    """
    recipe = make_recipe(
        preset, steps, cut, tmin=tmin, tmax=tmax, l_freq=l_freq, h_freq=h_freq, sfreq=sfreq
    )
    return _clean([inst], [events], recipe, forward, rng)[0]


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
    epochs, logs = zip(
        *_clean([insts[k] for k in keys], [events[k] for k in keys], recipe, forward, rng)
    )
    if isinstance(insts, Mapping):
        return dict(zip(keys, epochs)), dict(zip(keys, logs))
    return list(epochs), list(logs)


def _clean(
    insts: list[Inst], events: list[Any], recipe: Recipe, forward: Any, rng: Rng
) -> list[tuple[mne.BaseEpochs, CleaningLog]]:
    _check_rates(insts)
    if "sound" in recipe.steps:
        require_sound()
    sessions = _align([Session.open(*pair) for pair in zip(insts, events)])
    info = sessions[0].info
    recipe = fit_to_rate(recipe, info["sfreq"])
    if forward is not None or "sound" in recipe.steps:
        lead_field(info, good_channels(info), forward)
    if "csd" in recipe.steps:
        get_positions(info, good_channels(info), "CSD")
    for session in sessions:
        recipe = session.fit_times(recipe)
    run = Pipeline(sessions, recipe, forward)
    for session in sessions:
        if session.epochs is None:
            lasts = np.array([group[-1] for group in session.groups])
            warn_crowded(lasts, info["sfreq"], recipe.tmin, recipe.tmax)
    run.survey()
    run.read()
    times, before = _averages(run.line, recipe)
    run.subtract()
    subtracted = _averages(run.line, recipe)[1]
    run.filter()
    after, rows = _averages(run.line, recipe)[1], run.line.rows
    joined, rebuilt = _finish(run, rng)
    params = {**asdict(recipe), "cut": run.cuts[0], "rng": describe_rng(rng)}
    params.update(head_model="sphere" if forward is None else "forward", n_conditions=len(insts))
    del params["given"]
    steps, done, start = _step_table(run.steps, info), [], 0
    for k, session in enumerate(sessions):
        epochs = _split(joined, start, session, run.kept[k], run.reasons[k])
        start += len(epochs)
        if session.epochs is None:
            note_repaired(epochs.info, _earlier_cuts(session, run.cuts[0]))
        first, middle, last = (
            x[k][rows] - x[k][rows].mean(axis=0) for x in (before, subtracted, after)
        )
        lost = [(i, why) for i, why in sorted(run.reasons[k].items()) if why != "IGNORED"]
        log = CleaningLog(
            params={**params, "pulses": session.stimuli.origin},
            steps=steps.copy(),
            bads=list(rebuilt),
            faults=dict(run.faults),
            dropped=pd.DataFrame(lost, columns=["trial", "reason"]),
            n_trials=len(epochs),
            cuts=run.cuts,
            trusted_from=find_trusted(times, first - middle, middle, run.cuts[0][1]),
            matches=session.stimuli.matches,
            times=times,
            before=first,
            after=last,
            space=Space.from_info(run.line.info, rows),
        )
        if session.epochs is not None:
            log.dropped["trial"] = session.epochs.selection[log.dropped["trial"].to_numpy(int)]
        if len(lost) > len(epochs):
            warn(f"Only {len(epochs)} trials were kept, and {len(lost)} lost; see log.dropped.")
        done.append((epochs, log))
    return done


def _check_rates(insts: list[Inst]) -> None:
    rates = [inst.info["sfreq"] for inst in insts if hasattr(inst, "info")]
    if rates and not np.allclose(rates, rates[0], rtol=1e-6):
        raise ValueError(
            f"The sampling rates differ ({listing([f'{rate:g}' for rate in rates])} Hz). Repair "
            f"each with interpolate_pulse, then resample it to {min(rates):g} Hz."
        )


def _align(sessions: list[Session]) -> list[Session]:
    """Keep the channels that all sessions have, in the order and with the names of the first."""
    if len(sessions) == 1:
        return sessions
    shared = shared_names([session.info.ch_names for session in sessions])
    info = mne.pick_info(sessions[0].info, shared[0], verbose="error")
    if left := {
        n for s, rows in zip(sessions, shared) for n in np.delete(s.info.ch_names, rows).tolist()
    }:
        logger.info(f"Left out {listing(sorted(left))}, which not every condition has")
    aligned = []
    for session, rows in zip(sessions, shared):
        own = info.copy()
        own["description"] = session.info["description"]
        own["bads"] = [
            n
            for n, r in zip(info.ch_names, rows)
            if session.info.ch_names[r] in session.info["bads"]
        ]
        aligned.append(replace(session, info=own, rows=session.rows[rows]))
    return aligned


def _averages(line: Timeline, recipe: Recipe) -> tuple[Array, Array]:
    """Return the average of every channel and condition around the pulse, for the log."""
    first, stop = line.samples(max(recipe.tmin, -0.1)), line.samples(min(recipe.tmax, 0.4))
    means = line.averages(line.cut(first, stop, np.arange(len(line.data))))
    times = np.arange(first, stop) / line.sfreq
    return times, means - np.median(means[..., times < -0.005], axis=-1, keepdims=True)


def _finish(run: Pipeline, rng: Rng) -> tuple[mne.BaseEpochs, list[str]]:
    """Run the steps that act on the filtered trials of all conditions together."""
    (trials, times, info), steps = run.cut_trials(), run.recipe.steps
    run.line.data = np.empty((0, 0))
    for name in (name for name in RULES if name in steps):
        bad, outcome = RULES[name](trials / run.line.microvolt, times, info)
        run.drop(bad, name)
        run.record(name, outcome)
        trials = trials[~bad]
    note_repaired(info, run.cuts)
    for name in info["bads"]:  # a NaN there would spread through any projector
        np.nan_to_num(trials[:, info.ch_names.index(name)], copy=False, posinf=0, neginf=0)
    epochs = mne.EpochsArray(trials, info, tmin=times[0], verbose="error")
    if "ica" in steps:
        ica = fit_ica(epochs, rng=rng)
        labels = label_components(ica, epochs)
        epochs, n = remove_components(epochs, ica, labels), len(labels.exclude)
        names = listing(sorted(set(labels.table["label"]) - {"brain"}))
        reason = f"Removed {n} components ({names})." if n else "No component meets a rule."
        run.record("ica", Outcome(bool(n), reason, n))
    if "sound" in steps:
        quiet = apply_sound(epochs, forward=run.forward, rng=rng, verbose="error")
        change = epochs.get_data(good_channels(info)) - quiet.get_data(good_channels(info))
        change = change[..., (times > run.cuts[0][1]) & (times < 0.3)].std(axis=1)
        epochs = quiet
        run.record("sound", Outcome(True, "Run as asked."), float(np.sqrt(np.mean(change**2))))
    rebuild_bads(epochs, run.forward)
    rebuilt = [name for name in info["bads"] if name not in epochs.info["bads"]]
    epochs.set_eeg_reference("average", ch_type="eeg", verbose="error")
    reason = (
        f"Rebuilt {listing(rebuilt, 20)} from the good channels, then took" if rebuilt else "Took"
    )
    run.record("reference", Outcome(True, f"{reason} the average reference."))
    if "csd" in steps:
        epochs = apply_csd(epochs, bads="drop", verbose="error")
        run.record("csd", Outcome(True, "Spherical-spline current source density."))
    return epochs, rebuilt


def _step_table(rows: list[dict[str, Any]], info: mne.Info) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    lost, n_good = table.pop("lost"), table.pop("n_good")
    prior = len(good_channels(info)) - data_rank(info)
    referenced = (table["step"] == "reference").cumsum() * (not info["custom_ref_applied"])
    table["rank"] = n_good - prior - referenced - (lost * (table["step"] == "ica")).cumsum()
    table["early_rank"] = n_good - prior - referenced - lost.cumsum()
    return table


def _earlier_cuts(session: Session, cut: Window) -> list[Window]:
    """Return the spans filled before time 0, if every stimulus is the same pair or train."""
    groups = session.groups
    if len({len(group) for group in groups}) > 1:
        return []
    delays = np.array([group[:-1] - group[-1] for group in groups]) / session.info["sfreq"]
    return [(x.min() + cut[0], x.max() + cut[1]) for x in delays.T if np.ptp(x) < 0.002]


def _split(
    joined: mne.BaseEpochs, start: int, session: Session, kept: Array, reasons: dict[int, str]
) -> mne.BaseEpochs:
    """Return one session's trials, numbered as its events were."""
    source, events = session.epochs, session.stimuli.events
    numbers, event_id = np.arange(len(events)), session.event_id
    drop_log: list[tuple[str, ...]] = [()] * len(events)
    if source is not None:
        numbers, event_id, events, drop_log = (
            source.selection,
            source.event_id,
            source.events,
            list(source.drop_log),
        )
    for i, reason in reasons.items():
        drop_log[numbers[i]] = (reason,)
    return mne.EpochsArray(
        joined.get_data(copy=False)[start : start + len(kept)],
        joined.info.copy(),
        events[kept],
        joined.tmin,
        event_id,
        metadata=session.metadata(kept),
        selection=numbers[kept],
        drop_log=tuple(drop_log),
        proj=False,
        on_missing="ignore",
        raw_sfreq=session.info["sfreq"] if source is None else None,
        verbose="error",
    )
