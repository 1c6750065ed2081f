"""EEGLAB files, whose epochs are named by the event that they were cut around."""

from pathlib import Path

import mne
import numpy as np

from .._core.types import Inst


def read_eeglab(path: Path) -> Inst:
    """Return Raw or Epochs.

    MNE names an epoch by all the events in it, which would make a condition of every button press.
    """
    from pymatreader import read_mat

    try:
        return mne.io.read_raw_eeglab(path)
    except TypeError:
        epochs = mne.read_epochs_eeglab(path)
    content = read_mat(path, variable_names=["EEG", "epoch"], ignore_fields=["data"])
    table = content.get("EEG", content).get("epoch")
    if not isinstance(table, dict) or len(table.get("eventlatency", ())) != len(epochs):
        return epochs
    labels = []
    for kinds, latencies in zip(table["eventtype"], table["eventlatency"]):
        distances, kinds = np.abs(np.ravel(latencies).astype(float)), np.ravel(kinds)
        nearest = kinds[distances == distances.min()] if len(distances) else ["unmarked"]
        labels.append(
            "/".join(dict.fromkeys(f"{x:g}" if isinstance(x, float) else str(x) for x in nearest))
        )
    names, codes = np.unique(labels, return_inverse=True)
    epochs.events[:, 2], epochs.event_id = codes + 1, {str(x): k + 1 for k, x in enumerate(names)}
    return epochs
