"""What the group tests need of each subject, taken from one subject's files at a time."""

import itertools
import warnings
from collections import defaultdict
from dataclasses import replace
from typing import Any

import mne
import numpy as np
import pandas as pd

from ... import divergence, emg, state
from ..._core.log import progress
from ..._core.space import Space
from ...emg.ratios import accepted_amplitudes
from ...io.names import restore_names
from ...stats.agreement import split_halves
from ..files import read_result
from ..sections import MEASURES
from ..sections.averages import make_average
from ..sections.base import Context, Settings
from ..sections.counts import measure_at_count
from ..sections.state import get_options
from .bids import natural
from .work import Entry

#: Values by their kind, then by condition (or pair of conditions), then by subject.
Values = dict[str, dict[Any, dict[str, Any]]]
Runs = list[tuple[Entry, str]]  # each with the prefix of the condition's files
_SPAN, _RATE = (-0.1, 0.4), 250.0  # seconds and Hz of the averages that are kept
_OF_TRIALS = ("state", "phase_reset", "phase_decay", "phase_te", "phase_te_reverse")
_ENOUGH = 10  # trials that a condition needs to lower the others to its count


def sort_runs(entries: list[Entry]) -> dict[str, dict[str, Runs]]:
    """Return the runs of each subject and condition, in their true order."""
    marked = {
        entry: entry.manifest().get("conditions") or {"": ""}
        for entry in entries
        if entry.status != "failed"
    }
    split = {entry.recording.condition for entry, own in marked.items() if len(own) > 1}
    found: dict[str, dict[str, Runs]] = defaultdict(lambda: defaultdict(list))
    for entry in sorted(marked, key=lambda x: (x.recording.acquired(), natural(x.recording.name))):
        for label, prefix in marked[entry].items():
            name = entry.recording.condition + f" {label}" * (entry.recording.condition in split)
            found[entry.recording.entities["subject"]][name].append((entry, prefix))
    return dict(sorted(found.items()))


def collect(
    subjects: dict[str, dict[str, Runs]], settings: Settings, least: int | None
) -> tuple[Values, list[str]]:
    """Return every subject's values, and what could not be had; ``least`` is a count for all."""
    values: Values = defaultdict(lambda: defaultdict(dict))
    problems = []
    for subject, conditions in progress(subjects.items(), "Subjects"):
        with (
            warnings.catch_warnings(action="ignore"),
            mne.use_log_level("error"),
        ):  # each run gave them
            try:
                for kind, condition, value in _summarise(conditions, settings, least):
                    if value is not None:
                        values[kind][condition][subject] = value
            except ValueError as error:
                problems.append(f"sub-{subject} is missing from some group tests: {error}")
    return values, problems


def _summarise(conditions: dict[str, Runs], settings: Settings, least: int | None) -> Any:
    """Yield the kind, the condition and the value of all that one subject contributes."""
    contexts = {name: _join(runs, settings) for name, runs in conditions.items()}
    counts = [len(own.epochs) for own in contexts.values() if own.epochs is not None]
    count = min([n for n in counts if n >= _ENOUGH] or counts or [0])
    for name, runs in conditions.items():
        if (lrtc := _first(runs, "lrtc")) is not None:
            yield (
                "rest" if runs[0][0].manifest()["kind"] == "rest" else "preceding rest",
                name,
                lrtc,
            )
        for kind in ("mep_by_state", "tep_by_state"):
            yield kind, runs[0][0].recording.condition, _read(runs[0][0], "", kind)
        yield from _motor(name, conditions)
        if (own := contexts[name]).epochs is not None:
            yield from ((kind, name, value) for kind, value in _of_trials(own, runs, count, least))
    study, usable = settings["study"], {k: x for k, x in contexts.items() if x.epochs is not None}
    if (study["retest"] or study["changes"]) and "divergence" not in settings["general"]["skip"]:
        for (a, x), (b, y) in itertools.combinations(sorted(usable.items()), 2):
            options: dict[str, Any] = dict(settings["divergence"], logs=(x.log, y.log), rng=x.seed)
            yield "di", (a, b), divergence.compute_di(x.epochs, y.epochs, **options).value


def _read(entry: Entry, prefix: str, name: str) -> Any:
    path = entry.path(f"{prefix}{name}.h5")
    return read_result(path) if path.exists() else None


def _first(runs: Runs, name: str) -> Any:
    return _read(runs[0][0], "", name)


def _join(runs: Runs, settings: Settings) -> Context:
    """Return a condition's trials from all its runs."""
    paths = [entry.path(f"{prefix}cleaned-epo.fif") for entry, prefix in runs]
    parts = [restore_names(mne.read_epochs(path, proj=False)) for path in paths if path.exists()]
    if not parts:
        return Context(settings=settings)
    table, epochs = parts[0].metadata, parts[0]
    lead = (
        0.0
        if table is None
        else float(((table["n_pulses"] - 1) * table["interval"].astype(float)).fillna(0).max())
    )
    if len(parts) > 1:
        start, stop = max(x.tmin for x in parts), min(x.tmax for x in parts)
        parts = [x.crop(start, stop) for x in mne.equalize_channels(parts)]
        info, data = parts[0].info, np.concatenate([x.get_data(copy=False) for x in parts])
        info["bads"] = sorted({name for x in parts for name in x.info["bads"]})
        epochs = mne.EpochsArray(data, info, tmin=start, proj=False)
    # Of several runs, the first one's error stands for that of all.
    return Context(settings=settings, epochs=epochs, lead=lead, log=_read(*runs[0], "cleaning"))


def _of_trials(context: Context, runs: Runs, count: int, least: int | None) -> Any:
    epochs, skip, done = context.trials(), context.settings["general"]["skip"], {}  # type: ignore[var-annotated]
    for name in _OF_TRIALS:
        if (result := _read(*runs[0], name)) is not None:
            done[name] = (
                result
                if len(runs) == 1
                else MEASURES[name][1].compute(replace(context, results=done))
            )
    if "phase_decay" in done:  # each subject has it at the channel that is most locked
        done["phase_decay"] = replace(done["phase_decay"], space=Space(["most locked channel"]))
    yield from done.items()
    if "state" in done and context.settings["cleaning"]["preset"] == "mutanen2013":
        options = {
            key: value
            for key, value in get_options(context).items()
            if key in ("picks", "protocol")
        }
        yield (
            "noise",
            state.compute_noise_robustness(epochs, n_repeats=1, rng=context.seed, **options),
        )
    powers = [entry.path(f"{prefix}total_power-tfr.hdf5") for entry, prefix in runs]
    if all(path.exists() for path in powers):
        yield "power", _mean_power([mne.time_frequency.read_tfrs(path) for path in powers])
    if "tep" in skip:
        return
    average = make_average(context)
    halves = [half.apply_baseline(average.baseline) for half in split_halves(epochs)]
    yield "tep", _thinned(average)
    yield "halves", tuple(map(_thinned, halves))
    if epochs.tmin <= -0.15 - context.lead and epochs.tmax >= 0.3:
        before = context.baseline((-0.4, -0.05))
        for kind, n in (("", count), ("between groups ", least)):
            if n and n <= len(epochs):
                sizes = measure_at_count(epochs, n, average.baseline, context.seed, before)
                yield from ((kind + name, value) for name, value in sizes.items())


def _thinned(average: mne.Evoked) -> mne.Evoked:
    own = average.copy().crop(max(_SPAN[0], average.times[0]), min(_SPAN[1], average.times[-1]))
    return own.decimate(max(1, int(own.info["sfreq"] // _RATE)))


def _mean_power(maps: list[Any]) -> Any:
    """Return the power of all runs in decibels, on a grid as coarse as its wavelets."""
    maps = mne.equalize_channels(maps) if len(maps) > 1 else maps
    first = maps[0]
    rows = np.unique(np.searchsorted(first.freqs, np.geomspace(4, first.freqs[-1], 10) - 1e-6))
    at = np.searchsorted(first.times, np.arange(0, min(0.4, first.times[-1]), 0.03) - 1e-6)
    data = np.average(
        [x.data[:, rows][..., at] for x in maps], axis=0, weights=[x.nave for x in maps]
    )
    return mne.time_frequency.AverageTFRArray(
        first.info,
        10 * np.log10(np.maximum(data, 1e-12)),
        0.03 * np.arange(len(at)),
        first.freqs[rows],
    )


def _amplitudes(runs: Runs) -> tuple[Any, Any]:
    """Return the accepted MEPs of all runs, and the first run's result."""
    found = [meps for entry, prefix in runs if (meps := _read(entry, prefix, "meps")) is not None]
    found = [meps for meps in found if meps.ch_names == found[0].ch_names]
    return (
        (np.vstack([accepted_amplitudes(meps)[0] for meps in found]), found[0])
        if found
        else (None, None)
    )


def _motor(name: str, conditions: dict[str, Runs]) -> Any:
    """Yield a condition's mean MEP and, for a pair, its ratio to the single pulses beside it."""
    amplitudes, meps = _amplitudes(conditions[name])
    if meps is None:
        return
    if np.isfinite(size := pd.Series(amplitudes[:, 0]).mean()):
        yield "mep", name, size
    entry, prefix = conditions[name][0]
    for path in entry.manifest()["files"]:
        ratio = (
            read_result(entry.folder / path)
            if "ratio" in path.removeprefix(entry.recording.name).lower() and path.endswith(".h5")
            else None
        )
        if (
            ratio is not None
            and entry.manifest()["conditions"].get(ratio.params["condition"]) == prefix
        ):
            single = [
                (e, e.manifest()["conditions"].get(ratio.params["control"], "none_"))
                for e, _ in conditions[name]
            ]
            joined = emg.compute_paired_pulse_ratio(amplitudes, _amplitudes(single)[0], rng=0)
            yield "ratio", name, replace(joined, space=meps.space, params=ratio.params)
            return
