"""The report of one analysis."""

import mne
import pandas as pd

from ..._core.log import listing
from ..outcome import Outcome, group_skipped, walk
from ..sections import find_measure
from . import markup
from .drawing import render
from .methods import list_references, make_checklist, write_methods

_KINDS = {
    "tms": "TMS-EEG",
    "rest": "Resting EEG",
    "emg": "EMG with TMS",
    "evoked": "An averaged response",
}
_MOST_IN_FULL = 3  # with more conditions, each gets its main figures only
_CAVEAT = (
    "Each test has a 5% chance of a false find, so among many one is to be expected. What is not "
    "found may still be there, too small for these trials."
)


def build_report(outcome: Outcome) -> mne.Report:
    """Return what was found and the warnings, then the figures, then the methods."""
    simulated = " (simulated data)" * outcome.about.get("Data", "").startswith("simulated")
    report = mne.Report(title=f"mne-tmsdyn: {_KINDS[outcome.kind]}{simulated}", verbose="error")
    report.add_html(_summary(outcome), "Summary", tags=("summary",))
    several, items = len(outcome.conditions) > 1, []
    for section, measure, result, own in walk(outcome):
        named = f" ({own.name})" if several and own.name else ""
        full = measure.shared or len(outcome.conditions) <= _MOST_IN_FULL
        figures = [figure for figure in measure.figures(result, own) if full or figure.main]
        items += [(section.title, measure.title + x.title + named, x) for x in figures]
        items += [
            (section.title, title + named, x) for title, x in measure.tables(result, own) if len(x)
        ]
    images = iter(render([x.draw for _, _, x in items if not isinstance(x, pd.DataFrame)]))
    for part, title, item in items:
        if isinstance(item, pd.DataFrame):
            report.add_html(markup.table(item), title, section=part, tags=("table",))
        else:
            report.add_html(
                markup.figure(next(images), item.caption), title, section=part, tags=("figure",)
            )
    methods = write_methods(outcome)
    text = markup.paragraph(methods) + markup.bullets("References", list_references(methods))
    report.add_html(text, "Methods", tags=("methods",))
    if outcome.kind != "rest":
        text = markup.paragraph("What a paper should report. Only you know what is not given.")
        report.add_html(
            text + markup.table(make_checklist(outcome)), "Checklist", tags=("methods",)
        )
    if len(measures := outcome.to_data_frame()):
        report.add_html(markup.table(markup.readable(measures)), "All measures", tags=("table",))
    return report


def _summary(outcome: Outcome) -> str:
    findings, several, text = outcome.findings, len(outcome.conditions) > 1, ""
    for name in [*outcome.conditions, ""] if several else [None]:
        own = findings if name is None else findings[findings["condition"] == name]
        if len(own):
            text += markup.heading(name or "The whole recording") if several else ""
            text += "".join(map(markup.paragraph, own["text"][own["found"].isna()]))
            for title, verdict in (("Found", True), ("Not found", False)):
                text += markup.bullets(title, own["text"][own["found"] == verdict].tolist())
    rows = [
        (listing([find_measure(x)[1].title for x in names], 40), why)
        for why, names in group_skipped(outcome).items()
    ]
    facts = {"Content": _KINDS[outcome.kind], **outcome.about}
    return (
        text
        + markup.paragraph(_CAVEAT) * bool(findings["found"].notna().any())
        + markup.warning_box(outcome.warnings)
        + markup.table(pd.DataFrame(facts.items()), header=False)
        + markup.folded(
            "What was not computed, and why",
            markup.table(pd.DataFrame(rows, columns=["Measures", "Reason"])),
        )
        * bool(rows)
    )
