"""From a recording to its table of stimuli."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._core.channels import prepared_info
from .._core.checks import check_inst
from .._core.continuous import BREAKS, unbroken_spans
from .._core.log import listing, logger, with_verbose
from .._core.signals import join_columns
from .._core.text import read_table
from .._core.types import Array, PathLike, Verbose
from ._conditions import label_stimuli, name_conditions, settle_intervals
from ._markers import MAX_SHIFT, list_markers
from ._pulses import group_pulses, make_scanner, repaired_pulses
from ._resolve import resolve_pulses
from ._scan import Scanner
from ._triggers import find_pauses, read_triggers
from .table import COLUMNS, Stimuli


@with_verbose
def find_stimuli(
    raw: mne.io.BaseRaw,
    events: Any = None,
    *,
    trials: pd.DataFrame | PathLike | None = None,
    by: Sequence[str] | str | None = None,
    verbose: Verbose = None,
) -> Stimuli:
    """Find every stimulus of a recording, its condition, and the breaks between them.

    Pulses within 250 ms are one stimulus, whose time is that of its last pulse. A condition is
    the marker at the pulse, with the number of pulses and their interval, or comes from the
    user's table. Responses, comments and a second code on every pulse make no condition.

    Parameters
    ----------
    raw : Raw
        The unfiltered recording. Data on disk are read once, in pieces.
    events : array, shape (n_events, 3) | str | int | list of str | None
        The markers of the stimuli, or their labels. They are moved onto the pulse artifacts,
        and believed where these are faint or absent. None finds the artifacts, and adds the
        markers that are called sham.
    trials : DataFrame | path-like | None
        The user's table, with a row for each stimulus in order of time.
    by : list of str | str | None
        The columns of ``trials`` that make the conditions. None takes the one called
        ``condition``, or else those that name an intensity, a site, a coil or the like.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    stimuli : Stimuli
        The table. Pass it as ``events`` to :func:`~mne_tmsdyn.preprocessing.clean_tms`.

    Examples
    --------
    >>> import mne_tmsdyn as tms
    >>> made = tms.simulation.simulate_tms(12, cap=19, sfreq=1000.0, rng=0)
    >>> tms.find_stimuli(made.raw).counts
    {'TMS': 12}
    """
    check_inst(raw, "Raw", name="raw")
    table = read_trials(trials)
    return Contents.read(raw, prepared_info(raw)).stimuli(events, table, by)


def read_trials(trials: pd.DataFrame | PathLike | None) -> pd.DataFrame | None:
    """Return the user's table of stimuli."""
    if trials is None or isinstance(trials, pd.DataFrame):
        return None if trials is None else trials.reset_index(drop=True).rename(columns=str)
    return read_table(trials)


@dataclass(eq=False)
class Contents:
    """What one pass over a recording shows. Samples include ``first_samp``."""

    scanner: Scanner
    artifacts: Array
    repaired: Array | None  # the pulses that were filled; None if their times are lost
    markers: dict[str, Array]
    breaks: pd.DataFrame

    @classmethod
    def read(cls, raw: mne.io.BaseRaw, info: mne.Info) -> "Contents":
        """Scan a recording whose channels have the types in ``info``."""
        scanner, sfreq = make_scanner(raw, info), info["sfreq"]
        scan, repaired = scanner.scan(), repaired_pulses(raw)
        triggers = read_triggers(raw, scan.triggers).items()
        rows = [(at, at, "pause") for item in triggers for at in find_pauses(*item)]
        rows += [(*span, "step") for span in scan.steps] + [(*span, "NaN") for span in scan.gaps]
        breaks = pd.DataFrame(
            [(a / sfreq, (b - a) / sfreq, reason) for a, b, reason in sorted(rows)],
            columns=["onset", "duration", "reason"],
        )
        return cls(
            scanner,
            scan.pulses + raw.first_samp,
            None if repaired is None else repaired + raw.first_samp,
            list_markers(raw, scan.triggers),
            breaks.astype({"onset": float, "duration": float}),
        )

    def stimuli(
        self, events: Any, trials: pd.DataFrame | None = None, by: Sequence[str] | str | None = None
    ) -> Stimuli:
        """Make the table, for the events that the user gave."""
        raw, sfreq = self.scanner.raw, self.scanner.sfreq
        if self.repaired is None and events is None:
            raise ValueError(
                "The recording was repaired, but the times of its pulses are not on record. "
                "Name their marker with events= (--event)."
            )
        found = np.union1d(self.artifacts, [] if self.repaired is None else self.repaired)
        done = resolve_pulses(self.scanner, found.astype(int), self.markers, events)
        index = np.array([i for i in range(len(done.events)) if done.skipped.get(i) != "IGNORED"])
        index = index[np.argsort(done.events[index, 0], kind="stable")]
        lasts = done.events[index, 0]
        everyone = group_pulses(done.pulses, sfreq)
        known = {group[-1]: group for group in everyone}
        groups = [known.get(last, np.array([last])) for last in lasts]
        gaps = [np.median(np.diff(group)) / sfreq if len(group) > 1 else np.nan for group in groups]
        table = pd.DataFrame({
            "onset": (lasts - raw.first_samp) / sfreq,
            "condition": "",
            "n_pulses": [len(group) for group in groups],
            "interval": settle_intervals(np.array(gaps), sfreq),
            "marker": self._labels(everyone, lasts, done.events[index, 2], done.event_id, events),
            "status": [done.skipped.get(i, "ok") for i in index],
        })  # fmt: skip
        if trials is not None:
            trials = _match_rows(trials, table, lasts, np.array(list(known)))
        elif by:
            raise ValueError("Conditions by a column need a table: trials= (--trials FILE).")
        table["condition"] = name_conditions(table, trials, [by] if isinstance(by, str) else by)
        inside = (done.pulses >= raw.first_samp) & (done.pulses <= raw.last_samp)
        stimuli = Stimuli(
            params={"sfreq": sfreq, "origin": done.origin, "n_times": int(raw.n_times)},
            table=table if trials is None else add_columns(table, trials),
            events=done.events,
            event_id=done.event_id,
            index=index,
            pulses=done.pulses[inside] - raw.first_samp,
            breaks=self.breaks_beside(lasts[table["status"] == "ok"] - raw.first_samp),
            matches=done.matches,
        )
        logger.info(f"The stimuli are {stimuli._summary()}")
        return stimuli

    def _labels(
        self, groups: list[Array], lasts: Array, codes: Array, ids: dict[str, int], given: Any
    ) -> list[str]:
        """Return each row's marker: the recording's own, or the code that the user gave it."""
        ends = np.array([(group[0], group[-1]) for group in groups])
        found = label_stimuli(self.markers, ends[:, 0], ends[:, 1], self.scanner.sfreq)
        labels = dict(zip(ends[:, 1], found))
        own = [labels.get(last, "") for last in lasts]
        if given is None:
            return own
        names = [{code: name for name, code in ids.items()}[code] for code in codes]
        is_array = np.ndim(given) == 2
        if len(set(zip(own, names))) > len(set(own)) and (is_array or all(own)):
            return names  # the user's codes tell apart what the recording's markers do not
        return [label or name * (not is_array) for label, name in zip(own, names)]

    def breaks_beside(self, samples: Array) -> pd.DataFrame:
        """Return the breaks, less the steps at stimuli, which are decays that last."""
        near = np.abs(self.breaks["onset"].to_numpy()[:, None] - samples / self.scanner.sfreq)
        false = (near <= MAX_SHIFT).any(axis=1) & (self.breaks["reason"] == "step")
        return self.breaks[~false].reset_index(drop=True)


def _match_rows(
    trials: pd.DataFrame, table: pd.DataFrame, lasts: Array, everyone: Array
) -> pd.DataFrame:
    """Return the user's row for each of ours; theirs may list all stimuli, or the real ones."""
    ok = (table["status"] == "ok").to_numpy()
    if len(trials) == len(table):
        return trials
    if len(trials) == ok.sum():
        return trials.reindex(np.where(ok, np.cumsum(ok) - 1, -1)).reset_index(drop=True)
    if len(trials) == len(everyone):
        return trials.set_axis(everyone).reindex(lasts).reset_index(drop=True)
    counts = table["marker"].replace("", "no marker").value_counts()
    raise ValueError(
        f"The table of trials has {len(trials)} rows, and the recording has {len(table)} stimuli "
        f"({listing([f'{n} {label}' for label, n in counts.items()])}). Give it one row for each "
        "pulse, pair or train, or name the markers with events= (--event)."
    )


def add_columns(table: pd.DataFrame, trials: pd.DataFrame) -> pd.DataFrame:
    """Add the user's columns; one that only repeats ours is left out, others get a prefix."""
    same = [x for x in COLUMNS if x in trials and (trials[x].astype(str) == table[x]).all()]
    return join_columns(table, trials.drop(columns=same), ours="left")


def find_unusable(raw: mne.io.BaseRaw, samples: Array, first: Any, last: int) -> dict[int, str]:
    """Return the samples around which no epoch fits, each with the reason in MNE's words."""
    spans, marks = np.reshape(unbroken_spans(raw, skip_bad=True), (-1, 2)), raw.annotations
    starts = (marks.onset - raw.first_time) * raw.info["sfreq"]
    stops, reasons = starts + marks.duration * raw.info["sfreq"], {}
    for i, (a, b) in enumerate(zip(samples + first, samples + last + 1)):
        if not ((spans[:, 0] <= a) & (b <= spans[:, 1])).any():
            hit = [str(x) for x in marks.description[(starts < b + 1) & (stops >= a - 1)]]
            hit = [x for x in hit if x.lower().startswith(BREAKS)]
            reasons[i] = "NO_DATA" if a < 0 else "TOO_SHORT" if b > raw.n_times else hit[0]
    return reasons
