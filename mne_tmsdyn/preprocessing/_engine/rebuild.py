"""Bad channels, rebuilt from the good ones."""

from typing import Any

import mne
import numpy as np

from ..._core.log import listing, warn
from ..._core.notes import get_note, set_note
from ..._core.picks import good_channels, has_position
from ..._core.signals import trial_view
from ..._core.types import Array, Inst
from .._artifacts.spatial import lead_field

_RIDGE = 3e-3


def rebuild_bads(inst: Inst, forward: Any = None) -> None:
    """Replace the bad EEG channels of loaded data by what a head model predicts there."""
    info = inst.info
    eeg = np.flatnonzero(np.array(info.get_channel_types()) == "eeg")
    bad = np.setdiff1d(eeg, good_channels(info))
    placed = has_position(info) | (forward is not None)
    good = good_channels(info)[placed[good_channels(info)]]
    if lost := [info.ch_names[row] for row in bad if not placed[row] or len(good) < 4]:
        warn(
            f"{listing(lost)} cannot be rebuilt without electrode positions, and stay marked "
            "as bad. Use set_montage first."
        )
    if not len(bad := bad[placed[bad]]) or len(good) < 4:
        return
    mix_channels(inst, bad, rebuilding_weights(info, bad, forward)[1], good)
    names = [info.ch_names[row] for row in bad]
    info["bads"] = [name for name in info["bads"] if name not in names]
    set_note(info, "rebuilt", sorted({*get_note(info, "rebuilt", []), *names}))


def rebuilding_weights(info: mne.Info, bad: Array, forward: Any) -> tuple[Array, Array]:
    """Return the channels from which bad ones are rebuilt, and their weights."""
    good = good_channels(info)[(has_position(info) | (forward is not None))[good_channels(info)]]
    fields = lead_field(info, np.r_[good, bad], forward)
    fields = fields - fields[: len(good)].mean(axis=0)
    known = fields[: len(good)] @ fields[: len(good)].T
    known += _RIDGE * np.diag(known).mean() * np.eye(len(good))
    weights = np.linalg.solve(known, fields[: len(good)] @ fields[len(good) :].T).T
    return good, weights + 1 / len(good)


def rebuilding_error(info: mne.Info, bad: Array, forward: Any) -> Array:
    """Return the error of each rebuilt channel, relative to the mean field, by the head model."""
    good, weights = rebuilding_weights(info, bad, forward)
    known, wanted = np.split(lead_field(info, np.r_[good, bad], forward), [len(good)])
    return np.sqrt(((weights @ known - wanted) ** 2).sum(axis=1) / known.var(axis=0).sum())


def mix_channels(inst: Inst, targets: Array, weights: Array, sources: Array) -> None:
    """Set some channels of loaded data to weighted sums of others."""
    if isinstance(inst, mne.io.BaseRaw):
        inst[targets, :] = weights @ inst.get_data(sources)
    else:
        for trial in trial_view(inst):
            trial[targets] = weights @ trial[sources]
