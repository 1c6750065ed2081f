"""What a section is made of, and what it is given."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd

from ..._core.types import Window

AUTO = "auto"
ALPHA = 0.05
Settings = dict[str, dict[str, Any]]
Row = dict[str, Any]
#: The unit, the least and the largest value of the settings that have a unit.
SECONDS, VOLTS = ("seconds", -10.0, 10.0), ("volts", 0.0, 0.02)
BRIEF = ("seconds", -0.5, 0.5)


class NotApplicable(ValueError):
    """The data hold nothing for a measure, which is no cause for a warning."""


class Setting(NamedTuple):
    """One setting. A kind that ends in ``?`` may be "none"."""

    kind: str
    default: Any
    meaning: str
    limits: tuple[str, float, float] | None = None
    options: tuple[str, ...] = ()


class Finding(NamedTuple):
    """One claim that a report makes or declines; ``found`` is None where it only describes."""

    claim: str
    found: bool | None
    text: str


class Figure(NamedTuple):
    """A figure, with the line on how to read it."""

    draw: Callable[..., Any]
    caption: str
    title: str = ""  # added to the measure's own
    main: bool = False  # whether it is drawn for every condition, however many there are


@dataclass(frozen=True, kw_only=True, eq=False)
class Context:
    """What a measure may read: one condition, or with no name the whole recording."""

    settings: Settings
    kind: str = "tms"
    name: str = ""
    results: Mapping[str, Any] = field(default_factory=dict)  # of the measures before it
    shared: Mapping[str, Any] = field(default_factory=dict)  # those of the whole recording
    epochs: mne.BaseEpochs | None = None
    average: mne.Evoked | None = None  # if that is all that was given
    log: Any = None
    lead: float = 0.0  # seconds from the first pulse of a pair or train to time zero
    room: float = np.inf  # seconds before time zero that hold no earlier stimulus
    control: "Context | None" = None
    single: "Context | None" = None  # the single pulse that goes with a pair
    conditions: Mapping[str, "Context"] = field(default_factory=dict)
    muscles: mne.BaseEpochs | None = None  # all trials of EMG, at the recording's own rate
    recording: Any = None
    stimuli: Any = None
    rest: Any = None
    forward: Any = None

    @property
    def seed(self) -> int:
        """The seed of every random step."""
        return self.settings["general"]["rng"]

    def chosen(self, section: str) -> dict[str, Any]:
        """Return the settings of a section that are not left to be worked out."""
        return chosen(self.settings, section)

    def trials(self) -> mne.BaseEpochs:
        """Return the condition's cleaned EEG trials."""
        if self.epochs is None:
            raise NotApplicable(WHY_NO_TRIALS[self.kind])
        return self.epochs

    def need(self, name: str) -> Any:
        """Return an earlier result, without which a measure has nothing to work on."""
        if (result := self.results.get(name, self.shared.get(name))) is None:
            raise NotApplicable(WHY_NO_TRIALS.get(self.kind, f"It needs the result {name!r}."))
        return result

    def baseline(self, window: Window, shortest: float = 0.05) -> Window:
        """Move a baseline before the first pulse, and shorten it to what no stimulus precedes."""
        shift = self.lead if self.lead > 0.005 else 0.0
        first = (self.trials() if self.average is None else self.average).times[0]
        start, stop = max(window[0] - shift, first, -self.room), window[1] - shift
        if stop - start < shortest - 1e-6:
            cause = (
                "the stimuli come too close together"
                if -self.room > first
                else "the epochs start too late"
            )
            raise ValueError(
                f"Its baseline, {window[0] - shift:g} to {stop:g} s, lies outside the data: "
                f"{cause}."
            )
        return round(float(start), 6), round(stop, 6)


WHY_NO_TRIALS = {
    "rest": "This is a resting recording, with no pulses.",
    "evoked": "It needs single trials, and this is an average.",
    "emg": "There is no EEG channel.",
}


def nothing(*_: Any) -> tuple[()]:
    """Stand in for a part that a measure lacks."""
    return ()


@dataclass(frozen=True)
class Measure:
    """All that the workflow knows about one result. The functions take it and its Context."""

    name: str
    title: str
    compute: Callable[[Context], Any]
    shared: bool = False  # computed once for the recording, not for each condition
    rows: Callable[[Any, Context], Iterable[Row]] = nothing
    columns: Mapping[str, str] = field(default_factory=dict)  # what each of its rows means
    findings: Callable[[Any, Context], Iterable[Finding]] = nothing
    figures: Callable[[Any, Context], Iterable[Figure]] = nothing
    tables: Callable[[Any, Context], Iterable[tuple[str, pd.DataFrame]]] = nothing
    methods: Callable[[Any, Context], Iterable[str]] = nothing
    used: Callable[[Any, Context], Any] = nothing  # what its "auto" settings came to
    trial_table: Callable[[Any], pd.DataFrame] | None = None
    suffix: Callable[[Context], str] | None = None  # of its name among the results
    needed: str = ""  # the kind of recording that has nothing to show without it


class Section(NamedTuple):
    """One family of measures."""

    name: str
    title: str
    settings: dict[str, Setting]
    measures: tuple[Measure, ...]
    references: dict[str, str]  # in full, by the words with which the methods cite them


def chosen(settings: Settings, section: str) -> dict[str, Any]:
    """Return the settings of a section that are not left to be worked out."""
    return {key: value for key, value in settings[section].items() if value != AUTO}


def row(measure: str, value: Any, unit: str, window: Any = (np.nan, np.nan), **more: Any) -> Row:
    """Return one row of the table of measures."""
    return dict(
        measure=measure, value=float(value), unit=unit, start=window[0], stop=window[1], **more
    )


def each(result: Any, measure: str, values: Any, unit: str, **columns: Any) -> Iterator[Row]:
    """Yield one row for each channel of a result."""
    window = result.params.get("window", (np.nan, np.nan))
    for k, name in enumerate(result.ch_names):
        yield row(
            measure, values[k], unit, window, channel=name, **{c: v[k] for c, v in columns.items()}
        )


def plotted(caption: str, main: bool = False) -> Callable[[Any, Context], list[Figure]]:
    """Return the figures of a result that draws itself."""
    return lambda result, _: [Figure(result.plot, caption, main=main)]


def p_text(p_value: float) -> str:
    """Write a p-value."""
    return f"p = {p_value:.2g}" if p_value >= 0.001 else "p ≤ 0.001"
