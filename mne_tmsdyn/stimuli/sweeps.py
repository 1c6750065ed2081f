"""The pulses and the conditions of data that were cut into epochs already."""

from collections.abc import Sequence

import mne
import numpy as np
import pandas as pd

from .._core.log import warn
from .._core.notes import read_repaired
from .._core.picks import good_channels
from .._core.signals import epochs_table
from .._core.types import Array
from .._core.windows import zero_index
from ._conditions import name_conditions, settle_intervals
from ._markers import MAX_SHIFT
from ._pulses import group_pulses
from .finding import Contents, add_columns
from .table import COLUMNS, with_breaks


def lay_out(epochs: mne.BaseEpochs, info: mne.Info) -> tuple[mne.io.BaseRaw, list[Array], Array]:
    """Return loaded epochs end to end, the pulses of each stimulus, and each epoch's time zero.

    Time zero moves onto the last pulse of the stimulus at it, if there is an artifact.
    """
    sfreq, n_times = epochs.info["sfreq"], len(epochs.times)
    starts, zero = np.arange(len(epochs)) * n_times, zero_index(epochs.times, sfreq)
    data = np.hstack(list(epochs.get_data(copy=False)))
    raw = mne.io.RawArray(data, epochs.info.copy(), verbose="error")
    raw.annotations.append(starts[1:] / sfreq, 0.0, "EDGE boundary")
    contents, groups, samples = Contents.read(raw, info), [], []
    found = contents.artifacts[: 0 if read_repaired(epochs)[0] else None]
    for start in starts:
        own = group_pulses(found[(found >= start) & (found < start + n_times)], sfreq)
        near = [g for g in own if np.abs(g - start - zero).min() <= MAX_SHIFT * sfreq]
        samples.append(near[0][-1] if near else start + zero)
        groups += own if near else sorted([*own, np.array([start + zero])], key=lambda g: g[0])
    return with_breaks(raw, contents.breaks_beside(np.array(samples))), groups, np.array(samples)


def describe_epochs(
    epochs: mne.BaseEpochs, info: mne.Info, trials: pd.DataFrame | None, by: Sequence[str] | None
) -> pd.DataFrame:
    """Return the table of stimuli of loaded epochs, from their events and their metadata."""
    sfreq, known = epochs.info["sfreq"], epochs.metadata
    if trials is not None and len(trials) != len(epochs):
        if len(trials) != len(epochs.drop_log):
            raise ValueError(
                f"The table of trials has {len(trials)} rows, and there are {len(epochs)} epochs. "
                "Give it one row for each."
            )
        trials = trials.iloc[epochs.selection].reset_index(drop=True)
    known = None if known is None else known.reset_index(drop=True).rename(columns=str)
    if known is not None and set(COLUMNS[:-1]) <= set(known):  # they were cut by this package
        table = known.assign(status="ok")[COLUMNS]
        known = known.drop(columns=COLUMNS, errors="ignore")
        if trials is None and not by:
            return add_columns(table, known)
    else:
        _, groups, samples = lay_out(epochs, info)
        own = [next(g for g in groups if g[-1] == sample) for sample in samples]
        markers = epochs_table(epochs)["event"]
        table = pd.DataFrame({
            "onset": epochs.events[:, 0] / sfreq,
            "condition": "",
            "n_pulses": [len(g) for g in own],
            "interval": [np.diff(g).mean() / sfreq if len(g) > 1 else np.nan for g in own],
            "marker": markers,
            "status": "ok",
        })  # fmt: skip
        if markers.nunique() > 1:
            _one_kind_a_marker(table, sfreq, always=not len(good_channels(info)))
        table["interval"] = settle_intervals(table["interval"].to_numpy(), sfreq)
    if known is not None:
        trials = (
            known
            if trials is None
            else trials.join(known.drop(columns=list(trials), errors="ignore"))
        )
    by_marker = not by and table["marker"].nunique() > 1 and known is trials
    table["condition"] = name_conditions(table, None if by_marker else trials, by)
    return table if trials is None else add_columns(table, trials)


def _one_kind_a_marker(table: pd.DataFrame, sfreq: float, always: bool) -> None:
    """Give a marker's sweeps its usual pulses, so that a missed one makes no condition.

    In EMG the artifact is often faint, and the program's own states are believed ``always``.
    """
    for marker, rows in table.groupby("marker"):
        usual = rows["n_pulses"].mode().max()
        if always or (rows["n_pulses"] == usual).mean() >= 0.6:
            gap = rows["interval"][rows["n_pulses"] == usual].median() if usual > 1 else np.nan
            odd = (rows["interval"] - gap).abs() > 2.5 / sfreq
            if always and odd.any():
                warn(
                    f"{odd.sum()} of the sweeps marked {marker!r} show another interval than "
                    f"their usual {gap * 1e3:.3g} ms. They were kept with them; --trials FILE "
                    "can set them apart."
                )
            changed = rows.index if always else rows.index[rows["n_pulses"] != usual]
            table.loc[changed, ["n_pulses", "interval"]] = (usual, gap)
