"""The EMG of every stimulus, at the recording's own rate."""

import mne
import numpy as np
import pandas as pd

from .._core.channels import emg_channels
from .._core.log import listing, logger
from .._core.notes import note_repaired, read_repaired
from .._core.picks import pick_names
from .._core.signals import join_columns
from .._core.windows import closed_offsets
from ..stimuli.finding import find_unusable
from ..stimuli.table import with_breaks
from .inputs import Source
from .sections.base import Settings, chosen

_EMG_SPAN = (-0.5, 0.5)  # seconds of EMG around a stimulus


def cut_muscles(sources: list[Source], settings: Settings) -> mne.BaseEpochs | None:
    """Return the EMG of all stimuli, at the recording's own rate, with their table as metadata."""
    wanted = chosen(settings, "emg").get("picks")
    names = wanted and [
        x for x in emg_channels(sources[0].info) if x.lower() in map(str.lower, wanted)
    ]
    if not (names := names or emg_channels(sources[0].info)):
        return None
    logger.info(f"The muscles are {listing(names)}")
    lead = max(((s.ok["n_pulses"] - 1) * s.ok["interval"]).fillna(0).max() for s in sources)
    parts = [
        _cut(s, pick_names(s.info.ch_names, names), lead)
        for s in sources
        if set(names) <= set(s.info.ch_names)
    ]
    parts = [
        part
        for part in parts
        if part[0].shape[1:] == parts[0][0].shape[1:] and part[2] == parts[0][2]
    ]
    if not (table := pd.concat([part[1] for part in parts], ignore_index=True)).size:
        return None
    info = mne.create_info(names, sources[0].info["sfreq"], "emg")
    info["line_freq"] = sources[0].info["line_freq"]
    epochs = mne.EpochsArray(
        np.concatenate([part[0] for part in parts]),
        info,
        tmin=parts[0][2],
        metadata=table,
        verbose="error",
    )
    if sources[0].stimuli is None:
        note_repaired(epochs, read_repaired(sources[0].inst)[0])
    return epochs


def _cut(source: Source, rows: np.ndarray, lead: float) -> tuple[np.ndarray, pd.DataFrame, float]:
    """Return one recording's unbroken trials of some channels, their table, and their start."""
    ok, inst = source.ok, source.inst
    if source.stimuli is None:
        data, numbers, start = inst.get_data(rows)[ok.index], inst.selection[ok.index], inst.tmin
    else:
        first, last = closed_offsets(_EMG_SPAN[0] - lead, _EMG_SPAN[1], source.info["sfreq"])
        numbers, start = source.stimuli.index[ok.index], first / source.info["sfreq"]
        samples = source.stimuli.events[numbers, 0] - inst.first_samp
        lost = find_unusable(with_breaks(inst, source.stimuli.breaks), samples, first, last)
        data = np.full((len(ok), len(rows), last - first + 1), np.nan)
        for k in set(range(len(ok))) - set(lost):
            data[k] = inst.get_data(rows, samples[k] + first, samples[k] + last + 1)
    whole = np.isfinite(data).all(axis=(1, 2))
    table = join_columns(pd.DataFrame({"trial": numbers}), ok.drop(columns="status"), ours="left")
    return data[whole], table[whole], start
