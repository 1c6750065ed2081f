"""From the blocks of samples that EMG programs store, to Raw or Epochs in volts."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._core.channels import standard_montage, type_from_name
from .._core.log import listing, logger, warn
from .._core.types import Array
from .refusal import Refusal, check_size, damaged

VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "nv": 1e-9}
_TRIGGER = re.compile(r"trig|ttl|sync|stim|\btms\b", re.IGNORECASE)
_DERIVED = re.compile(
    r"rms|integr|\brect(if\w*)?\b|envelope|smooth|force|torque|angle|accel|gonio", re.IGNORECASE
)
_LONGEST_SWEEP = 10.0  # seconds; longer blocks are continuous recordings
_ENOUGH = np.array([0.1, 0.35])  # seconds before and after the trigger that make a whole sweep
_ONE_STIMULUS = 0.3  # seconds within which triggers belong together


@dataclass
class Block:
    """Samples without a pause, in the file's units."""

    data: Array  # channels x times
    zero: float | None = None  # seconds from the first sample to the trigger, if it has one
    label: str = ""
    marks: list[tuple[float, str]] = field(default_factory=list)  # in seconds from its start
    about: dict[str, Any] = field(default_factory=dict)


def to_volts(unit: str) -> float | None:
    """Return what a unit is in volts, or None if it is no voltage."""
    # A micro sign comes in many encodings, so whatever is not ASCII counts as one.
    text = re.sub(r"^(micro|[^\x00-\x7f]+)", "u", unit.strip("\0").replace(" ", "").lower())
    return VOLTS.get(re.sub("olts?$", "", text.replace("milli", "m")))


def assemble(
    path: Path,
    blocks: list[Block],
    names: Sequence[str],
    units: Sequence[str],
    sfreq: float,
    unit: str | None,
) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Return sweeps as Epochs with the trigger at time zero, and anything else as Raw."""
    check_size(path, len(names), sfreq)
    blocks = [block for block in blocks if block.data.shape[-1] > 1]
    if (
        not blocks
        or any(len(block.data) != len(names) for block in blocks)
        or len(units) != len(names)
    ):
        raise damaged(path, "it has no samples, or not as many channels as it names")
    live = [
        k
        for k in range(len(names))
        if any(
            np.isfinite(b.data[k]).any() and np.nanmax(b.data[k]) > np.nanmin(b.data[k])
            for b in blocks
        )
    ]
    if not live:
        raise Refusal(f"Every channel of {path.name} is empty. Export it again with the signals.")
    if empty := [name for k, name in enumerate(names) if k not in live]:
        logger.info(f"Leaving out the empty channels {listing(empty)}")
    info, scales = _describe(
        path, [names[k] or f"Channel {k + 1}" for k in live], [units[k] for k in live], sfreq, unit
    )
    for block in blocks:
        block.data = (
            np.where(np.abs(block.data[live]) < 1e30, block.data[live], np.nan) * scales[:, None]
        )
    _mark_triggers(blocks, info)
    short = max(block.data.shape[1] for block in blocks) <= _LONGEST_SWEEP * sfreq
    if short and len(blocks) > 1 and all(block.zero is None for block in blocks):
        _find_zeros(path, blocks, info)
    return (
        _as_epochs(path, blocks, info)
        if any(b.zero is not None for b in blocks)
        else _as_raw(blocks, info)
    )


def _describe(
    path: Path, names: list[str], units: list[str], sfreq: float, unit: str | None
) -> tuple[mne.Info, Array]:
    if unit and to_volts(unit) is None:
        raise Refusal(f"The unit must be V, mV or uV, not {unit!r}.")
    electrodes = {name.lower() for name in standard_montage().ch_names}
    kinds, scales = [], []
    for name, own in zip(names, units):
        kind = "eeg" if name.lower() in electrodes or name.upper().startswith("EEG") else "emg"
        kind = (type_from_name(name) or kind).replace("stim", "misc")
        if _DERIVED.search(name) or _TRIGGER.search(name) or (own.strip() and not to_volts(own)):
            kind = "misc"
        if kind != "misc" and not (own.strip() or unit):
            raise Refusal(
                f"{path.name} does not say in what unit {name!r} is. Give --unit V, mV or uV "
                "(unit= in Python)."
            )
        kinds.append(kind)
        scales.append(to_volts(own.strip() or unit or "") or 1.0)
    if unit and {to_volts(x) for x, k in zip(units, kinds) if x.strip() and k == "emg"} - {
        to_volts(unit)
    }:
        warn(
            f"{path.name} gives its own units, so the unit {unit!r} was not used for those "
            "channels."
        )
    return mne.create_info(names, sfreq, kinds, verbose="error"), np.array(scales)


def _mark_triggers(blocks: list[Block], info: mne.Info) -> None:
    """Turn the edges of trigger channels that were recorded as signals into marks."""
    for k, name in enumerate(info.ch_names):
        if _TRIGGER.search(name):
            rest = np.nanmedian(np.concatenate([block.data[k] for block in blocks]))
            lines = [np.nan_to_num(np.abs(block.data[k] - rest)) for block in blocks]
            top = max(line.max() for line in lines)
            if top > 20 * np.median(np.concatenate(lines)):
                for block, line in zip(blocks, lines):
                    edges = np.flatnonzero(np.diff((line > top / 2).astype(int)) > 0) + 1
                    block.marks += [(edge / info["sfreq"], name) for edge in edges]


def _find_zeros(path: Path, blocks: list[Block], info: mne.Info) -> None:
    """Give each sweep the time of its trigger, or else of the artifact that all sweeps share."""
    labels = pd.Series([x for b in blocks for x in {label for _, label in b.marks}], dtype=object)
    for label, count in (
        labels.value_counts()
        .sort_index(key=lambda x: x.map(lambda y: not _TRIGGER.search(y)), kind="stable")
        .items()
    ):
        times = [[time for time, own in block.marks if own == label] for block in blocks]
        if count >= 0.8 * len(blocks):
            if all(np.ptp(own) < _ONE_STIMULUS for own in times if own):
                for block, own in zip(blocks, times):
                    block.zero = min(own, default=None)
            return
    n_times = min(block.data.shape[1] for block in blocks)
    if max(block.data.shape[1] for block in blocks) > n_times + 2:
        return
    rows = [k for k, kind in enumerate(info.get_channel_types()) if kind != "misc"] or [0]
    steps = np.abs(np.diff(np.nan_to_num([block.data[rows, :n_times] for block in blocks]), 2))
    sharp = np.median(steps, axis=0).max(axis=0) if n_times > 2 else np.zeros(1)
    if sharp.max() <= 10 * np.median(sharp):
        raise Refusal(
            f"The sweeps of {path.name} have no trigger, no negative times and no pulse artifact, "
            "so the time of the pulse is unknown. Export them with times that are 0 at the pulse."
        )
    zero = (np.argmax(sharp > max(10 * np.median(sharp), 0.1 * sharp.max())) + 2) / info["sfreq"]
    warn(
        f"{path.name} does not say when the pulse came; the artifact {zero * 1e3:.1f} ms into "
        "each sweep was taken."
    )
    for block in blocks:
        block.zero = zero


def _as_epochs(path: Path, blocks: list[Block], info: mne.Info) -> mne.BaseEpochs:
    sfreq = info["sfreq"]
    zeros = np.array([-1 if b.zero is None else round(min(b.zero * sfreq, 2**40)) for b in blocks])
    rest = np.array([block.data.shape[1] for block in blocks]) - zeros
    whole = (zeros >= 0) & (rest > 1) & [np.isfinite(block.data).any() for block in blocks]
    if not whole.any():
        raise damaged(path, "no sweep reaches its own trigger")
    # An aborted sweep must not shorten all the others.
    enough = np.minimum([np.median(zeros[whole]) / 2, np.median(rest[whole]) / 2], _ENOUGH * sfreq)
    whole &= (zeros >= enough[0]) & (rest >= enough[1])
    if not whole.any():
        raise damaged(path, "no sweep is whole")
    if lost := [k + 1 for k, b in enumerate(blocks) if not whole[k] and np.isfinite(b.data).any()]:
        warn(f"{path.name}: sweep {listing(lost)} is cut short or has no trigger, and is left out.")
    kept, before, after = np.flatnonzero(whole), zeros[whole].min(), rest[whole].min()
    labels = [blocks[k].label or "TMS" for k in kept]
    event_id = {label: k + 1 for k, label in enumerate(dict.fromkeys(labels))}
    table = pd.DataFrame([blocks[k].about for k in kept]).dropna(axis=1, how="all")
    return mne.EpochsArray(
        np.array([blocks[k].data[:, zeros[k] - before : zeros[k] + after] for k in kept]),
        info,
        np.c_[kept * (before + after) + before, 0 * kept, [event_id[x] for x in labels]],
        -before / sfreq,
        event_id,
        metadata=table if table.size else None,
        selection=kept,
        drop_log=tuple(() if ok else ("NO_DATA",) for ok in whole),
        verbose="error",
    )


def _as_raw(blocks: list[Block], info: mne.Info) -> mne.io.BaseRaw:
    raw, start = mne.io.RawArray(np.hstack([b.data for b in blocks]), info, verbose="error"), 0.0
    for block in blocks:
        length = block.data.shape[1] / info["sfreq"]
        for time, label in block.marks + [(0.0, "EDGE boundary")] * bool(start):
            if 0 <= time < length:
                raw.annotations.append(start + time, 0.0, label)
        start += length
    return raw


def at_one_rate(signals: Sequence[Array], rates: Sequence[float], sfreq: float) -> Array:
    """Return channels that start together as one array; an empty one is NaN."""
    lengths = [len(x) for x, rate in zip(signals, rates) if len(x) and np.isclose(rate, sfreq)]
    times = np.arange(min(lengths, default=0))
    return np.array(
        [
            np.interp(times, np.arange(len(x)) * sfreq / rate, x)
            if len(x) and rate > 0
            else np.nan * times
            for x, rate in zip(signals, rates)
        ]
    )
