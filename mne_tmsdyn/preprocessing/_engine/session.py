"""One recording on its way into the cleaning: its channels, stimuli and conditions."""

from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..._core.channels import prepare_in_place
from ..._core.checks import check_inst
from ..._core.notes import read_repaired
from ..._core.picks import good_channels, signal_channels
from ..._core.signals import loaded_epochs
from ..._core.types import Array, Inst, Window
from ..._core.windows import closed_offsets, closed_slice, sample_from, sample_until
from ...stimuli import Stimuli
from ...stimuli._pulses import repaired_cuts
from ...stimuli.finding import Contents, find_unusable
from ...stimuli.sweeps import lay_out
from ...stimuli.table import check_stimuli, pulse_groups, skipped_events, with_breaks
from .recipe import Recipe


@dataclass(kw_only=True, eq=False)
class Session:
    """A recording, or epochs laid end to end, with prepared channels and known pulses."""

    raw: mne.io.BaseRaw
    info: mne.Info  # of the channels in ``rows``
    rows: Array
    groups: list[Array]  # the pulses of every stimulus, from the start of the data
    samples: Array  # time zero of each event, likewise
    conditions: Array  # of each event
    skipped: dict[int, str]  # the events that give no epoch, and why
    filled: list[Window]  # the spans around each pulse that were repaired earlier
    stimuli: Stimuli | None = None  # if Raw was the input
    epochs: mne.BaseEpochs | None = None  # if these were

    @classmethod
    def open(
        cls, inst: Inst, events: Any, info: mne.Info | None = None, conditions: Any = None
    ) -> "Session":
        """Prepare the channels and settle the pulses, leaving data on disk there.

        ``info`` has the channels prepared already; ``conditions`` names those of Epochs.
        """
        check_inst(inst, "Raw", "Epochs")
        if info is None:
            prepare_in_place(info := inst.info.copy())
        if len(good_channels(info)) < 2:
            raise ValueError(
                "Cleaning needs at least 2 good EEG channels. For EMG alone, cut epochs at "
                "find_pulses and use compute_meps; CSD comes after cleaning."
            )
        rows = signal_channels(info)
        own = mne.pick_info(info.copy(), rows, verbose="error")
        if isinstance(inst, mne.BaseEpochs):
            if events is not None:
                raise ValueError("Epochs hold their pulse at time 0; leave events out.")
            return cls(info=own, rows=rows, **_from_epochs(loaded_epochs(inst), info, conditions))
        if not isinstance(stimuli := events, Stimuli):
            stimuli = Contents.read(inst, info).stimuli(events)
        check_stimuli(inst, stimuli)
        names = np.full(len(stimuli.events), "", dtype=object)
        names[stimuli.index] = stimuli.table["condition"]
        return cls(
            raw=with_breaks(inst, stimuli.breaks),
            info=own,
            rows=rows,
            groups=pulse_groups(stimuli),
            samples=stimuli.events[:, 0] - inst.first_samp,
            conditions=names,
            skipped=skipped_events(stimuli),
            filled=repaired_cuts(inst, stimuli.pulses),
            stimuli=stimuli,
        )

    def fit_times(self, recipe: Recipe) -> Recipe:
        """Shorten the preset's epochs to those that were given."""
        if self.epochs is None:
            return recipe
        sfreq, n_times = self.info["sfreq"], len(self.epochs.times)
        zeros = np.delete(self.samples, list(self.skipped)) % n_times
        times = np.array([-zeros.min(), n_times - 1 - zeros.max()]) / sfreq
        rate = recipe.sfreq or sfreq
        tmin = max(recipe.tmin, sample_from(times[0], rate) / rate)
        tmax = min(recipe.tmax, sample_until(times[1], rate) / rate)
        recipe = replace(
            recipe,
            tmin=recipe.tmin if "tmin" in recipe.given else tmin,
            tmax=recipe.tmax if "tmax" in recipe.given else tmax,
        )
        axis = np.arange(-zeros.min(), n_times - zeros.max()) / sfreq
        closed_slice(axis, sfreq, recipe.tmin, recipe.tmax)
        return recipe

    def earlier_pulses(self, events: Array) -> list[Array]:
        """Return the seconds from time zero of the pulses that precede it, for some events."""
        known = {group[-1]: group for group in self.groups}
        return [(known[s][:-1] - s) / self.info["sfreq"] for s in self.samples[events]]

    def unusable(self, recipe: Recipe) -> dict[int, str]:
        """Return the events that can give no epoch, each with the reason in MNE's words."""
        first, last = closed_offsets(recipe.tmin, recipe.tmax, self.info["sfreq"])
        return find_unusable(self.raw, self.samples, first, last) | self.skipped

    def make_epochs(
        self, data: Array, like: mne.BaseEpochs, kept: Array, reasons: dict[int, str]
    ) -> mne.BaseEpochs:
        """Wrap the trials of some events, numbered as the events were."""
        source: Any = self.stimuli if self.epochs is None else self.epochs
        numbers = np.arange(len(source.events))
        drop_log: list[tuple[str, ...]] = [()] * len(numbers)
        table: pd.DataFrame | None
        if self.epochs is None:
            table = source.table.set_axis(source.index).loc[kept].drop(columns="status")
        else:
            numbers, drop_log, table = source.selection, list(source.drop_log), source.metadata
            table = None if table is None else table.iloc[kept].copy()
        for i in np.delete(np.arange(len(numbers)), kept).tolist():
            drop_log[numbers[i]] = (reasons.get(i, "IGNORED"),)
        epochs = mne.EpochsArray(
            data,
            like.info.copy(),
            source.events[kept],
            like.tmin,
            source.event_id,
            metadata=table,
            selection=numbers[kept],
            drop_log=tuple(drop_log),
            proj=False,
            on_missing="ignore",
            raw_sfreq=self.info["sfreq"] if self.epochs is None else None,
            verbose="error",
        )
        # MNE cannot anonymise epochs that have no annotations at all.
        empty = mne.Annotations([], [], [], epochs.info["meas_date"])
        return epochs.set_annotations(empty, verbose="error")


def _from_epochs(epochs: mne.BaseEpochs, info: mne.Info, conditions: Any) -> dict[str, Any]:
    """Lay epochs end to end; time zero moves onto the pulse if there is an artifact near it."""
    closed_slice(epochs.times, epochs.info["sfreq"], -0.03, 0.08)
    raw, groups, samples = lay_out(epochs, info)
    return dict(
        raw=raw,
        groups=groups,
        samples=samples,
        conditions=np.array([""] * len(epochs) if conditions is None else conditions, object),
        skipped={},
        filled=read_repaired(epochs)[0],
        epochs=epochs,
    )
