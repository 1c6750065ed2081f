"""From the user's recordings to cleaned trials, one Context for each condition."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._core.channels import prepare_channels, prepared_info
from .._core.checks import check_option, suggest
from .._core.log import listing, logger, warn
from .._core.picks import good_channels, pick_names
from .._core.signals import loaded_epochs
from .._core.types import Inst
from ..preprocessing._cleaning import check_rates, clean_sessions
from ..preprocessing._engine.recipe import PRESETS, make_recipe
from ..preprocessing._engine.session import Session
from ..stimuli import Stimuli
from ..stimuli._conditions import MIN_TRIALS, edit_conditions
from ..stimuli.finding import Contents
from ..stimuli.sweeps import describe_epochs
from ..stimuli.table import pulse_groups
from .content import is_clean, with_cut
from .sections.base import AUTO, Context, Settings, chosen

_AFTERMATH = 0.3  # seconds after a stimulus that hold its response, and so are no baseline


@dataclass(frozen=True, eq=False)
class Source:
    """One recording with its channels' true types, and its table of stimuli."""

    inst: Inst
    info: mne.Info
    table: pd.DataFrame
    stimuli: Stimuli | None = None  # of continuous data

    @property
    def ok(self) -> pd.DataFrame:
        """The stimuli that are analysed."""
        return self.table[self.table["status"] == "ok"]

    def with_table(self, table: pd.DataFrame) -> "Source":
        """Return the same with other conditions."""
        return replace(
            self, table=table, stimuli=self.stimuli and replace(self.stimuli, table=table)
        )

    def gaps(self) -> pd.Series:
        """Return the seconds from the stimulus before each to its own first pulse."""
        if self.stimuli is None:
            return pd.Series(np.inf, self.table.index)
        groups, sfreq = pulse_groups(self.stimuli), self.info["sfreq"]
        gaps = {b[-1]: (b[0] - a[-1]) / sfreq for a, b in zip(groups, groups[1:])}
        return self.table["onset"].map(lambda onset: gaps.get(round(onset * sfreq), np.inf))


def true_channels(inst: Inst, settings: Settings) -> mne.Info:
    """Return the channels' true names and types; one that is named as a muscle is EMG."""
    info = prepared_info(inst)
    if names := chosen(settings, "emg").get("picks"):
        known = [
            name
            for name in names
            if name.lower() in map(str.lower, [*inst.ch_names, *info.ch_names])
        ]
        rows = [
            pick_names(inst.ch_names if name in inst.ch_names else info.ch_names, name)[0]
            for name in known
        ]
        types = {info.ch_names[row]: "emg" for row in rows}
        info.set_channel_types(types, on_unit_change="ignore", verbose="error")
    return info


def file_name(inst: Inst) -> str:
    """Return the name of the file that data came from, if they know it."""
    path = (
        inst.filenames[0] if isinstance(inst, mne.io.BaseRaw) else getattr(inst, "filename", None)
    )
    return Path(path).name if path else ""


def open_source(
    inst: Inst,
    info: mne.Info,
    contents: Contents | None,
    events: Any,
    trials: Any,
    settings: Settings,
) -> Source:
    """Make a recording's table of stimuli, without those that come too soon after another."""
    by = chosen(settings, "conditions").get("by")
    if isinstance(inst, mne.BaseEpochs):
        if events is not None:
            labels = [events] if isinstance(events, str) else events
            if not isinstance(labels, list) or not all(isinstance(x, str) for x in labels):
                raise ValueError(
                    "For Epochs, events is the name of a condition, and compare is Epochs too."
                )
            for label in labels:
                check_option("The condition", label, inst.event_id)
            inst = inst[labels]
        inst = (
            with_cut(loaded_epochs(inst), info) if len(good_channels(info)) else loaded_epochs(inst)
        )
        return Source(inst, info, describe_epochs(inst, info, trials, by))
    stimuli = (
        events
        if isinstance(events, Stimuli)
        else (contents or Contents.read(inst, info)).stimuli(events, trials, by)
    )
    source = Source(inst, info, stimuli.table, stimuli)
    crowded = (source.gaps() < 1.0 + _AFTERMATH) & (source.table["status"] == "ok")
    if (
        crowded.any()
        and crowded.sum() <= 0.2 * len(source.ok)
        and source.gaps()[~crowded].median() > 1.5
    ):
        return source.with_table(
            source.table.assign(
                status=source.table["status"].mask(crowded, "too soon after another")
            )
        )
    return source


def settle_conditions(
    sources: list[Source], name: str, settings: Settings, strict: bool
) -> list[Source]:
    """Name a second recording's conditions by its file, and apply the user's changes."""
    if len(sources) > 1:
        names = [
            Path(x).stem.removesuffix("_raw").removesuffix("-epo")
            for x in (file_name(sources[0].inst), name)
        ]
        names = names if all(names) and len(set(names)) == 2 else ["recording", "compared"]
        for k, (source, own) in enumerate(zip(sources, names)):
            labels = source.table["condition"]
            several = source.ok["condition"].nunique() > 1
            labels = (labels if not k else own + ", " + labels) if several else own
            sources[k] = source.with_table(source.table.assign(condition=labels))
    given = settings["conditions"]
    edited = [
        edit_conditions(s.table, given["merge"], given["rename"], given["drop"]) for s in sources
    ]
    known = list(dict.fromkeys(x for source in sources for x in source.ok["condition"]))
    if strict and (unknown := set.intersection(*(set(missing) for _, missing in edited))):
        raise ValueError(
            f"There is no condition {min(unknown)!r}, only {listing(known, 20)}. "
            f"{suggest(min(unknown), known)}"
        )
    out = []
    for source, (table, _) in zip(sources, edited):
        counts = table.loc[table["status"] == "ok", "condition"].value_counts()
        if not len(counts):
            raise ValueError(
                "Every stimulus was dropped, or has no pulse. Check conditions.drop and the "
                "markers."
            )
        # An MEP needs no average, so the few states of a file of EMG sweeps are all kept.
        states = (
            source.stimuli is None and not len(good_channels(source.info)) and len(counts) <= 12
        )
        few = counts.index[counts < MIN_TRIALS]
        if len(few) and counts.max() >= MIN_TRIALS and not states:
            warn(
                f"{listing([f'{x!r} ({counts[x]})' for x in few])} has too few stimuli for a "
                "condition, and is left out."
            )
            table.loc[table["condition"].isin(few) & (table["status"] == "ok"), "status"] = (
                "dropped"
            )
        out.append(source.with_table(table))
    return out


def describe_conditions(sources: list[Source], base: Context) -> dict[str, Context]:
    """Return each condition with the time that its baselines have."""
    found = {}
    for source in sources:
        for name, rows in source.ok.groupby("condition", sort=False):
            lead = float(((rows["n_pulses"] - 1) * rows["interval"]).fillna(0).max())
            room = source.gaps()[rows.index].min() + lead - _AFTERMATH
            found[name] = replace(base, name=name, lead=lead, room=room if room < 3 else np.inf)
    return found


def clean(
    sources: list[Source], conditions: dict[str, Context], settings: Settings, forward: Any
) -> dict[str, Context]:
    """Return the conditions with their cleaned epochs, all cleaned together."""
    are_epochs = all(source.stimuli is None for source in sources)
    if "cleaning" in settings["general"]["skip"] and not are_epochs:
        raise ValueError(
            "Only epochs can be analysed without cleaning. Set cleaning.steps = [] instead."
        )
    if are_epochs and (
        "cleaning" in settings["general"]["skip"] or all(is_clean(s.inst, s.info) for s in sources)
    ):
        return conditions | {
            name: replace(conditions[name], epochs=x)
            for s in sources
            for name, x in _as_given(s).items()
        }
    logger.info("Cleaning")
    given, lead = chosen(settings, "cleaning"), max(own.lead for own in conditions.values())
    preset = given.pop("preset", AUTO)
    if not are_epochs:
        if settings["phase"]["source"] and preset == AUTO:
            given = {"tmin": -2.0, "tmax": 1.2, **given}  # room for the lags and their baseline
        if lead > 0.02:  # the baselines lie before the first pulse, and a matched one twice as far
            given.setdefault("tmin", round(PRESETS[preset].tmin - 2 * lead - 0.005, 2))
    check_rates([source.inst for source in sources])
    sessions = []
    for source in sources:
        if source.stimuli is not None:
            sessions.append(Session.open(source.inst, source.stimuli, source.info))
            continue
        epochs = _with_table(source.inst[source.ok.index.to_numpy()], source.ok)
        sessions.append(Session.open(epochs, None, source.info, source.ok["condition"]))
    recipe = make_recipe(preset, given.pop("steps", None), given.pop("cut", None), **given)
    out = dict(conditions)
    for (_, name), epochs, log in clean_sessions(
        sessions, recipe, forward, settings["general"]["rng"], split=True
    ):
        if len(epochs) > 1:
            out[name] = replace(conditions[name], epochs=epochs, log=log)
    if lost := [name for name, own in out.items() if own.epochs is None]:
        warn(f"The cleaning left under 2 trials of {listing(lost)}, so they have no EEG measures.")
    return out


def _with_table(epochs: mne.BaseEpochs, rows: pd.DataFrame) -> mne.BaseEpochs:
    with mne.use_log_level("error"):
        epochs.metadata = rows.drop(columns="status")
    return epochs


def _as_given(source: Source) -> dict[str, mne.BaseEpochs]:
    epochs = prepare_channels(source.inst)
    epochs.set_channel_types(
        dict(zip(epochs.ch_names, source.info.get_channel_types())), on_unit_change="ignore"
    )
    groups = source.ok.groupby("condition", sort=False)
    return {name: _with_table(epochs[rows.index.to_numpy()], rows) for name, rows in groups}
