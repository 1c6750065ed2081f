"""Sessions through the pipeline, and out as epochs and logs."""

from dataclasses import asdict, replace
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd

from .._core.head import data_rank
from .._core.log import listing, logger, warn
from .._core.notes import get_note, note_repaired, replace_info, set_note, set_repaired
from .._core.picks import get_positions, good_channels, shared_names
from .._core.result import describe_rng
from .._core.types import Array, Inst, Rng, Window
from .._core.windows import merge_spans
from ..stimuli._pulses import warn_crowded
from ._artifacts.spatial import lead_field
from ._engine.pipeline import Pipeline
from ._engine.rebuild import rebuild_bads
from ._engine.recipe import Recipe, fit_to_rate
from ._engine.record import Record
from ._engine.rules import RULES
from ._engine.session import Session
from ._engine.timeline import Outcome
from .csd import apply_csd
from .ica import fit_ica, label_components, remove_components
from .log import CleaningLog, judge_error
from .sound import apply_sound, require_sound


class Cleaned(NamedTuple):
    """The trials of one session, or of one of its conditions."""

    source: tuple[int, str]  # the session's number, and the condition
    epochs: mne.BaseEpochs
    log: CleaningLog


def clean_sessions(
    sessions: list[Session], recipe: Recipe, forward: Any, rng: Rng, split: bool = False
) -> list[Cleaned]:
    """Clean sessions together; with ``split``, each condition that has trials comes out alone."""
    if "sound" in recipe.steps:
        require_sound()
    sessions = _align(sessions)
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
        if session.epochs is None and not split:
            lasts = np.array([group[-1] for group in session.groups])
            warn_crowded(lasts, info["sfreq"], recipe.tmin, recipe.tmax)
    run.survey()
    run.read()
    record = Record(run)
    run.subtract()
    run.filter()
    record.close()
    joined, rebuilt = _finish(run, rng)
    record.follow(joined, rebuilt)
    params = {**asdict(recipe), "cut": run.cuts[0], "rng": describe_rng(rng)}
    params.update(
        head_model="sphere" if forward is None else "forward", n_conditions=len(run.labels)
    )
    del params["given"]
    shared = dict(
        bads=rebuilt, faults=run.faults, cuts=run.cuts, steps=_step_table(run.steps, info)
    )
    done, edges = [], np.cumsum([0, *map(len, run.kept)])
    for k, (session, kept) in enumerate(zip(sessions, run.kept)):
        data = joined.get_data(copy=False)[edges[k] : edges[k + 1]]
        origin = session.stimuli.params["origin"] if session.stimuli else "at time 0 of the epochs"
        for name in dict.fromkeys(session.conditions[kept]) if split else [""]:
            own = (session.conditions == name) | (not split)
            rows = np.flatnonzero(own[kept])
            reasons = {i: why for i, why in run.reasons[k].items() if own[i] or why == "IGNORED"}
            trials = data if len(rows) == len(data) else data[rows]
            epochs = session.make_epochs(trials, joined, kept[rows], reasons)
            note_repaired(epochs, _earlier_cuts(session, kept[rows], run.cuts[0]))
            log = CleaningLog(
                params={**params, "pulses": origin},
                dropped=_dropped(session, reasons, own.mean()),
                n_trials=len(epochs),
                matches=session.stimuli.matches if session.stimuli else None,
                trusted_from=np.nan,
                **{key: value.copy() for key, value in shared.items()},
                **record.describe(k, rows),
            )
            judge_error(log, name if len(run.labels) > 1 else "")
            if len(log.dropped) > len(epochs):
                warn(
                    f"Only {len(epochs)} trials were kept, and {len(log.dropped)} lost; see "
                    "log.dropped."
                )
            done.append(Cleaned((k, name), epochs, log))
    return done


def _dropped(session: Session, reasons: dict[int, str], share: float) -> pd.DataFrame:
    """List the trials that were lost, here or before the epochs came here."""
    lost = [(i, why) for i, why in reasons.items() if why != "IGNORED"]
    if (source := session.epochs) is not None:
        lost = [(int(source.selection[i]), why) for i, why in lost]
        earlier = [(i, why) for i, why in enumerate(source.drop_log) if why and share == 1]
        lost += [
            (i, f"before cleaning: {listing(why, 3)}")
            for i, why in earlier
            if not set(why) & {"IGNORED", "USER"}
        ]
    return pd.DataFrame(sorted(lost), columns=["trial", "reason"])


def _earlier_cuts(session: Session, events: Array, cut: Window) -> list[Window]:
    """Return the spans that are filled before time 0, in any of some trials."""
    delays = np.unique(np.concatenate(session.earlier_pulses(events)))
    return merge_spans((delay + cut[0], delay + cut[1]) for delay in delays)


def check_rates(insts: list[Inst]) -> None:
    """Refuse recordings of different rates."""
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


def _finish(run: Pipeline, rng: Rng) -> tuple[mne.BaseEpochs, list[str]]:
    """Run the steps that act on the filtered trials of all conditions together."""
    (trials, times, info), steps = run.cut_trials(), run.recipe.steps
    run.line.data = np.empty((0, 0))
    for name in (name for name in RULES if name in steps):
        bad, outcome = RULES[name](trials / run.line.microvolt, times, info)
        run.drop(bad, name)
        run.record(name, outcome)
        trials = trials[~bad]
    set_repaired(info, [(round(float(a), 7), round(float(b), 7)) for a, b in run.cuts])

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
    _reference(epochs)
    reason = (
        f"Rebuilt {listing(rebuilt, 20)} from the good channels, then took" if rebuilt else "Took"
    )
    run.record("reference", Outcome(True, f"{reason} the average reference."))
    epochs = _without_projectors(epochs)
    if "csd" in steps:
        epochs = apply_csd(epochs, bads="drop", verbose="error")
        run.record("csd", Outcome(True, "Spherical-spline current source density."))
    return epochs, rebuilt


def _reference(epochs: mne.BaseEpochs) -> None:
    """Take the average reference trial by trial; MNE would copy all trials at once."""
    if epochs.info["projs"]:
        epochs.set_eeg_reference("average", ch_type="eeg", verbose="error")
        return
    rows = mne.pick_types(epochs.info, eeg=True)
    for trial in epochs.get_data(copy=False):
        trial[rows] -= trial[rows].mean(axis=0)
    epochs.set_eeg_reference([], ch_type="eeg", verbose="error")


def _step_table(rows: list[dict[str, Any]], info: mne.Info) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    lost, n_good = table.pop("lost"), table.pop("n_good")
    prior = len(good_channels(info)) - data_rank(info)
    referenced = (table["step"] == "reference").cumsum() * (not info["custom_ref_applied"])
    table["rank"] = n_good - prior - referenced - (lost * (table["step"] == "ica")).cumsum()
    table["early_rank"] = n_good - prior - referenced - lost.cumsum()
    return table


def _without_projectors(epochs: mne.BaseEpochs) -> mne.BaseEpochs:
    """Forget applied projectors, which MNE would apply again on reading, to other effect."""
    if not epochs.info["projs"]:
        return epochs
    info = replace_info(epochs.info, projs=[])
    set_note(
        info, "removed", get_note(info, "removed", 0) + data_rank(info) - data_rank(epochs.info)
    )
    return mne.EpochsArray(epochs.get_data(copy=False), info, tmin=epochs.tmin, verbose="error")
