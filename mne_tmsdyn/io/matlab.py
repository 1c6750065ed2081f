"""MATLAB files of FieldTrip, CED Signal and LabChart."""

from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._core.channels import type_from_name
from .._core.log import listing, warn
from .._core.types import Inst
from .blocks import Block, assemble, at_one_rate, to_volts
from .refusal import Refusal, check_size, damaged


def read_matlab(path: Path, condition: str | None, unit: str | None) -> Inst:
    """Read whichever known structure the file holds."""
    from pymatreader import read_mat

    content = {k: v for k, v in read_mat(path).items() if not k.startswith("__")}
    if {"data", "datastart", "dataend", "samplerate", "titles"} <= set(content):
        return _read_labchart(path, content, unit)
    structs = {name: x for name, x in content.items() if isinstance(x, dict)}
    for x in structs.values():
        if {"values", "interval", "chaninfo"} <= set(x):
            return _read_signal(path, x, unit)
    found = [
        k for k, x in structs.items() if {"label", "time"} <= set(x) and {"trial", "avg"} & set(x)
    ]
    if len(found) > 1 and condition not in found:
        raise Refusal(
            f"{path.name} holds the data {listing(found)}. Name one with condition= (--event on "
            "the command line)."
        )
    if found:
        return _read_fieldtrip(path, structs[condition if condition in found else found[0]], unit)
    raise Refusal(
        f"{path.name} holds {listing(list(content)) or 'nothing'}, which is no data of "
        "FieldTrip, CED Signal or "
        "LabChart. Export it from one of those, or as a text table of sweeps."
    )


def _texts(value: Any) -> list[str]:
    items = [value] if isinstance(value, str) else list(value)
    return [item.strip() if isinstance(item, str) else "" for item in items] or [""]


def _read_signal(path: Path, wave: dict[str, Any], unit: str | None) -> Inst:
    names, frames = _texts(wave["chaninfo"]["title"]), wave.get("frameinfo", {})
    states = np.atleast_1d(frames.get("state", 0)).astype(int)
    values = np.asarray(wave["values"], float)
    values = values.reshape(len(values), len(names), -1)  # times x channels x frames
    if len(states) != values.shape[2]:
        raise damaged(path, f"it has {values.shape[2]} frames, and the states of {len(states)}")
    seconds = {"ms": 1e-3, "us": 1e-6}.get(str(wave.get("xunits")).strip(), 1.0)
    start, interval = float(wave.get("start", 0)) * seconds, float(wave["interval"]) * seconds
    labels = _texts(frames.get("label", ""))
    labels = labels if len(labels) == len(states) else [""] * len(states)
    shared = len(set(zip(labels, states))) > len(set(labels))  # one label for several states
    points = np.broadcast_to(frames.get("points", len(values)), states.shape).astype(int)
    blocks = [
        Block(
            values[: points[k], :, k].T,
            -start if start < 0 else None,
            f"State {state} {labels[k]}".strip() if shared or not labels[k] else labels[k],
            about={"state": state},
        )
        for k, state in enumerate(states)
    ]
    units = _texts(wave["chaninfo"].get("units", [""] * len(names)))
    return assemble(path, blocks, names, units, round(1 / interval, 6) if interval > 0 else 0, unit)


def _read_labchart(path: Path, content: dict[str, Any], unit: str | None) -> Inst:
    names, data = _texts(content["titles"]), np.ravel(content["data"])

    def table(key: str, default: float = 0.0) -> Any:  # channels x blocks
        return np.reshape(
            content.get(key, default + 0 * np.asarray(content["datastart"])), (len(names), -1)
        ).astype(float)

    starts = table("datastart").astype(int)
    ends = table("dataend").astype(int)
    rates = table("samplerate")
    if ends.max() > len(data):
        raise damaged(path, f"it has {len(data)} samples, and its blocks reach {ends.max()}")
    sfreq, known = rates.max(), _texts(content.get("unittext", ""))
    check_size(path, len(names), sfreq)
    if len(set(rates.max(axis=0)) - {0}) > 1:
        raise Refusal(
            f"The blocks of {path.name} have different sampling rates. Export those of one rate."
        )
    units = [
        [known[k - 1] if 0 < k <= len(known) else "" for k in row]
        for row in table("unittextmap").astype(int)
    ]
    usual = [next(filter(None, row), "") for row in units]
    gains, offsets = table("scaleunits", 1.0), table("scaleoffset")  # of 16-bit exports
    comments = np.reshape(content.get("com", []), (-1, 5))
    texts = _texts(content.get("comtext", ""))
    ticks = np.broadcast_to(np.ravel(content.get("tickrate", sfreq)), starts.shape[1:])
    blocks = []
    for b in range(starts.shape[1]):
        signals = [
            (data[starts[c, b] - 1 : ends[c, b] if starts[c, b] > 0 else 0] + offsets[c, b])
            * gains[c, b]
            * ((to_volts(units[c][b]) or 1.0) / (to_volts(usual[c]) or 1.0))
            for c in range(len(names))
        ]
        marks = [(row[2] / ticks[b], texts[int(row[4]) - 1]) for row in comments if row[1] == b + 1]
        blocks.append(Block(at_one_rate(signals, rates[:, b], sfreq), marks=marks))
    return assemble(path, blocks, names, usual, sfreq, unit)


def _read_fieldtrip(path: Path, data: dict[str, Any], unit: str | None) -> Inst:
    """Read trials, one long trial or an average. MNE's readers need the original's Info."""
    names, averaged = _texts(data["label"]), "trial" not in data
    values = data["avg" if averaged else "trial"]
    several = isinstance(values, list) or values.dtype == object or values.ndim == 3
    trials = [
        np.asarray(x, float).reshape(len(names), -1) for x in (values if several else [values])
    ]
    axes = (
        [np.ravel(x) for x in data["time"]]
        if np.ndim(data["time"][0])
        else [np.ravel(data["time"])] * len(trials)
    )
    sfreq = round((len(axes[0]) - 1) / (axes[0][-1] - axes[0][0]), 6)
    check_size(path, len(names), sfreq)
    scale = to_volts(unit or "")
    if scale is None:  # FieldTrip keeps the amplifier's unit, and seldom records it
        level = np.nanmedian(np.nanstd(trials[0], axis=1))
        scale = 1.0 if level < 1e-3 else 1e-6
        if 1e-3 <= level < 0.1:
            raise Refusal(
                f"{path.name} does not say in what unit it is. Give --unit V, mV or uV (unit= in "
                "Python)."
            )
        warn(
            f"{path.name} does not give its unit; by the size of the values it is "
            f"{'V' if scale == 1 else 'µV'}. If not, give --unit."
        )
    info = mne.create_info(names, sfreq, [type_from_name(name) or "eeg" for name in names])
    before = min(round(-axis[0] * sfreq) for axis in axes)
    if averaged:
        nave = int(np.max(data.get("dof", 1)))
        return mne.EvokedArray(trials[0] * scale, info, -before / sfreq, path.stem, max(nave, 1))
    if before <= 0 or len(trials) == 1:
        raw = mne.io.RawArray(np.hstack(trials) * scale, info)
        raw.annotations.append(
            np.cumsum([x.shape[1] for x in trials[:-1]]) / sfreq, 0.0, "EDGE boundary"
        )
        return raw
    firsts = [round(-axis[0] * sfreq) - before for axis in axes]
    n_times = min(x.shape[1] - first for x, first in zip(trials, firsts))
    about = np.reshape(data.get("trialinfo", np.ones(len(trials))), (len(trials), -1))
    labels, codes = np.unique(about[:, 0], return_inverse=True)
    return mne.EpochsArray(
        np.array([x[:, first : first + n_times] for x, first in zip(trials, firsts)]) * scale,
        info,
        np.c_[np.arange(len(trials)) * n_times + before, 0 * codes, codes + 1],
        -before / sfreq,
        {f"{label:g}": k + 1 for k, label in enumerate(labels)},
        metadata=pd.DataFrame(about).rename(columns=lambda k: f"trialinfo_{k + 1}")
        if about.shape[1] > 1
        else None,
    )
