"""Which marker belongs to which pulse."""

from typing import Any

import mne
import numpy as np
import pandas as pd

from .._core.log import listing, logger, warn
from .._core.types import Array
from ._pulses import NO_PULSES, group_pulses


def match_table(raw: mne.io.BaseRaw, events: Array, pulses: Array, max_shift: float) -> Any:
    """Pair each pulse with its nearest marker, in order where they come in groups."""
    if not len(pulses):
        raise ValueError(NO_PULSES)
    sfreq, markers = raw.info["sfreq"], events[:, 0]
    nearest = _nearest(markers, pulses)
    near = np.abs(pulses[nearest] - markers) <= max_shift * sfreq + 1e-6
    rows: list[tuple[Any, ...]] = [(i, markers[i], None, "no pulse") for i in np.flatnonzero(~near)]
    for group in group_pulses(pulses, sfreq):
        mine = np.flatnonzero(near & np.isin(pulses[nearest], group))
        mine = mine[np.argsort(markers[mine], kind="stable")]
        targets = pulses[nearest[mine]]
        if len(mine) == len(group) and np.abs(group - markers[mine]).max() <= max_shift * sfreq:
            targets = group  # early markers of a close pair are both nearest to its first
        if not len(mine):  # one marker is enough for a pair or a train
            rows += [(None, None, pulse, "no marker") for pulse in group]
        for pulse in np.unique(targets):
            rivals = sorted(mine[targets == pulse], key=lambda i: abs(markers[i] - pulse))
            for rank, i in enumerate(rivals):
                rows.append((i, markers[i], pulse, "doubled" if rank else "matched"))
    table = pd.DataFrame(rows, columns=["event", "marker", "pulse", "status"])
    table = table.astype({"event": "Int64", "marker": "Int64", "pulse": "Int64"})
    table["shift"] = ((table["pulse"] - table["marker"]) / sfreq).astype(float)
    samples = table["marker"].fillna(table["pulse"]).to_numpy(float)
    table.insert(0, "time", (samples - raw.first_samp) / sfreq)
    return table.sort_values("time", kind="stable", ignore_index=True)


def report_matches(table: pd.DataFrame, max_shift: float, ignore: str = "") -> pd.DataFrame:
    """Warn of the mismatches, and return the matched rows."""
    matched = table[table["status"] == "matched"]
    if matched.empty:
        raise ValueError(
            f"No marker lies within {max_shift * 1e3:g} ms of a pulse. Check that these are "
            "the pulse markers and include first_samp, or use find_pulses instead."
        )
    logger.info(
        f"Matched {len(matched)} markers; median shift {matched['shift'].median() * 1e3:.1f} ms"
    )
    faults = [
        f"{status} at {listing([f'{time:.3f}' for time in rows['time']], 20)} s"
        for status, rows in table.groupby("status")
        if status not in ("matched", ignore)
    ]
    if faults:
        warn(
            f"Markers and pulses do not all match: {'; '.join(faults)}. Only matched markers "
            "are used; match_events gives the table."
        )
    return matched


def _nearest(samples: Array, targets: Array) -> Array:
    return np.searchsorted((targets[1:] + targets[:-1]) / 2, samples)
