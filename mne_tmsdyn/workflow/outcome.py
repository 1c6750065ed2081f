"""The results of a recording and of its conditions, and the tables that follow from them."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import mne
import pandas as pd

from .._core.version import __version__
from .sections import MEASURES, find_measure
from .sections.base import Context, Measure, Section, Settings

COLUMNS = [
    "measure", "channel", "start", "stop", "value", "unit", "ci_low", "ci_high", "p_value", "noise",
    "note", "condition",
]  # fmt: skip


@dataclass(kw_only=True, eq=False, repr=False)
class Outcome:
    """The data of an Analysis, from which its report and its files are made."""

    settings: Settings
    about: dict[str, str]
    kind: str = "tms"
    results: dict[str, Any] = field(default_factory=dict)
    epochs: mne.BaseEpochs | None = None
    compared: mne.BaseEpochs | None = None
    skipped: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    found: Settings = field(default_factory=dict)
    conditions: dict[str, Any] = field(default_factory=dict)
    context: Context | None = None

    @property
    def params(self) -> dict[str, Any]:
        """The settings, with the package ``version``."""
        return {"version": __version__, **self.settings}

    @property
    def findings(self) -> pd.DataFrame:
        """One row a claim: its ``condition``, whether it was ``found``, and the sentence."""
        rows = [
            (own.name, *x)
            for _, measure, result, own in walk(self)
            for x in measure.findings(result, own)
        ]
        return pd.DataFrame(rows, columns=["condition", "claim", "found", "text"])

    def to_data_frame(self) -> pd.DataFrame:
        """Return the measures of every condition as one tidy table, with units."""
        only = next(iter(self.conditions)) if len(self.conditions) == 1 else ""
        rows = [
            {"channel": "", "note": "", **row, "condition": own.name or only}
            for _, measure, result, own in walk(self)
            for row in measure.rows(result, own)
        ]
        return pd.DataFrame(rows, columns=COLUMNS)


def walk(outcome: Outcome) -> Iterator[tuple[Section, Measure, Any, Context]]:
    """Yield each result once, with what describes it, in the order of the sections."""
    base = outcome.context or Context(
        settings=outcome.settings, kind=outcome.kind, epochs=outcome.epochs
    )
    whole = replace(base, name="", results=outcome.results, shared=outcome.results)
    parts = [replace(x.context, results=x.results) for x in outcome.conditions.values()] or [whole]
    for section, measure in MEASURES.values():
        for own in [whole] if measure.shared else parts:
            for name, result in own.results.items():
                if name != "compared_cleaning" and find_measure(name)[1] is measure:
                    yield section, measure, result, own


def group_skipped(outcome: Outcome) -> dict[str, list[str]]:
    """Return the measures that no condition has, by their reason."""
    done = {measure.name for _, measure, _, _ in walk(outcome)}
    reasons: dict[str, list[str]] = {}
    for name, reason in outcome.skipped.items():
        if name not in done:
            reasons[reason] = [*reasons.get(reason, []), name]
    return reasons
