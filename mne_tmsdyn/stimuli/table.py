"""The table of a recording's stimuli."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._core import viz
from .._core.checks import suggest
from .._core.log import listing
from .._core.result import Result
from .._core.types import Array
from ._conditions import edit_conditions
from ._pulses import group_pulses

COLUMNS = ["onset", "condition", "n_pulses", "interval", "marker", "status"]


@dataclass(kw_only=True, eq=False, repr=False)
class Stimuli(Result):
    """Every stimulus of a recording: a single pulse, a pair or a train.

    Attributes
    ----------
    table : DataFrame
        One row a stimulus: the ``onset`` of its last pulse, in seconds from the start of the
        data; its ``condition``; ``n_pulses`` and the ``interval`` between them; its ``marker``;
        its ``status``, which is ``"ok"`` or why it is left out; and the user's own columns.
    events, event_id : ndarray, dict
        The events that were given or found, each moved onto the last pulse of its stimulus.
    index : ndarray, shape (n_stimuli,)
        The row of ``events`` of each stimulus, by which cleaned epochs are numbered.
    pulses : ndarray
        The sample of every pulse, chosen or not, counted from the start of the data.
    breaks : DataFrame
        The ``onset``, ``duration`` and ``reason`` of each step, pause and gap that has no
        annotation. No epoch or filter crosses one.
    matches : DataFrame | None
        How markers and pulses correspond, as in :func:`~mne_tmsdyn.preprocessing.match_events`.
    """

    table: pd.DataFrame
    events: Array
    event_id: dict[str, int]
    index: Array
    pulses: Array
    breaks: pd.DataFrame
    matches: pd.DataFrame | None

    @property
    def counts(self) -> dict[str, int]:
        """The usable stimuli of each condition, in order of first appearance."""
        names = self.table.loc[self.table["status"] == "ok", "condition"]
        return {name: int((names == name).sum()) for name in names.unique()}

    def regroup(
        self,
        *,
        merge: Mapping[str, Sequence[str]] | None = None,
        rename: Mapping[str, str] | None = None,
        drop: Sequence[str] = (),
    ) -> "Stimuli":
        """Return a copy with other conditions.

        Parameters
        ----------
        merge : dict | None
            For each new condition, the conditions or markers that it pools.
        rename : dict | None
            The new name of each condition or marker.
        drop : list of str
            The conditions or markers to leave out. Their pulses are still repaired.
        """
        table, unknown = edit_conditions(self.table, merge or {}, rename or {}, drop)
        if unknown:
            raise ValueError(
                f"There is no condition {unknown[0]!r}, only {listing(list(self.counts), 20)}. "
                + suggest(unknown[0], self.counts)
            )
        return replace(self, table=table)

    def _summary(self) -> str:
        return listing([f"{count} {name}" for name, count in self.counts.items()], 12) or "none"

    def to_data_frame(self) -> pd.DataFrame:
        """Return the table."""
        return self.table.copy()

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw each condition's stimuli over the session; crosses were left out."""
        names = list(self.table["condition"].unique())
        figure, (ax,) = viz.get_axes(axes, size=(8.0, min(1.1 + 0.3 * len(names), 6)))
        for k, (_, rows) in enumerate(self.table.groupby("condition", sort=False)):
            for mark, own in (("|", rows["status"] == "ok"), ("x", rows["status"] != "ok")):
                ax.plot(rows["onset"][own], np.full(own.sum(), k), mark, color=f"C{k}", ms=9)
        for onset in self.breaks["onset"]:
            ax.axvline(onset, color="0.4", ls=":")
        ax.set_yticks(range(len(names)), names, parse_math=False)
        ax.set(xlabel="Time (s)", ylim=(len(names) - 0.4, -0.6))
        return viz.finish(figure, show)


def pulse_groups(stimuli: Stimuli) -> list[Array]:
    """Return the pulses of every stimulus of the recording, chosen or not."""
    return group_pulses(stimuli.pulses, stimuli.params["sfreq"])


def skipped_events(stimuli: Stimuli) -> dict[int, str]:
    """Return the rows of the events that give no epoch, each with the reason in MNE's words."""
    reasons = dict.fromkeys(range(len(stimuli.events)), "IGNORED")
    reasons.update(
        zip(stimuli.index.tolist(), stimuli.table["status"].replace("dropped", "IGNORED"))
    )
    return {row: reason for row, reason in reasons.items() if reason != "ok"}


def with_breaks(raw: mne.io.BaseRaw, breaks: pd.DataFrame) -> mne.io.BaseRaw:
    """Return the recording, or if it has breaks without an annotation, a copy with them."""
    if not len(breaks):
        return raw
    out = raw.copy()
    for onset, duration, reason in breaks.itertuples(index=False):
        label = f"BAD_{reason}" if duration else f"EDGE {reason}"
        out.annotations.append(onset + raw.first_time, duration, label)
    return out


def check_stimuli(raw: mne.io.BaseRaw, stimuli: Stimuli) -> None:
    """Refuse the table of another recording."""
    if (stimuli.params["sfreq"], stimuli.params["n_times"]) != (raw.info["sfreq"], raw.n_times):
        raise ValueError(
            "The stimuli were found in a recording of another length or rate. Call find_stimuli "
            "after cropping or resampling."
        )
    if not stimuli.counts:
        raise ValueError("Every stimulus was dropped, or has no pulse. Check the conditions.")
