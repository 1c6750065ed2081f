"""The tables and the report of a study."""

from functools import partial
from typing import Any

import mne
import numpy as np
import pandas as pd

from ... import stats
from ..._core import viz
from ..outcome import COLUMNS
from ..report import markup
from ..report.drawing import render
from .bids import ENTITIES
from .group import Test
from .plan import Plan
from .work import Entry

_QUALITY = [
    "trials_kept",
    "trials_dropped",
    "channels_rebuilt",
    "rank",
    "trusted_from",
    "alpha_peak",
]
_CAVEAT = (
    "Each p-value is corrected within its test. The contrasts and groups named in the settings are "
    "also corrected across each other, measure by measure (Holm); all else is exploratory. An "
    "effect "
    "size is Cohen's d with its 95% interval; that of a cluster is too high, since it was chosen."
)
_CAPTIONS = {
    "GrandAverage": "Grey lines are channels. Bands are the standard error over subjects.",
    "Clusters": (
        "Strong colours or white dots are in a significant cluster, whose edges are not tested."
    ),
    "LevelComparison": "Dots are subjects, and bars 95% intervals. Brackets join what differs.",
    "Similarity": (
        "Where the line nears its ceiling, sham explains the map as well as noise allows."
    ),
    "Agreement": "Each dot is a subject. A change within the grey band cannot be told from chance.",
    "ROC": "The farther the two groups of indices lie apart, the better a change is detected.",
    "NoiseRobustness": "The rise is detectable while the solid line is above the dashed one.",
    "ICC": "1 is perfect agreement between the sessions. Dots mark an uncorrected p of 0.05 or "
    "less.",
    "GroupRatio": "Under 1 is inhibition, over 1 facilitation. Grey dots are subjects.",
    "StateEffect": (
        "All subjects' trials. People may prefer different phases, which flattens the line."
    ),
}
_CURVES = "The mean over subjects; thick where it is significant. A band is descriptive."


def gather(entries: list[Entry]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the measures of all recordings, and one row of quality for each."""
    tables, quality = [], []
    texts = dict.fromkeys(
        ("channel", "unit", "note", "condition"), lambda text: text.removeprefix("'")
    )  # see write_table
    for entry in entries:
        row: dict[str, Any] = {
            "recording": entry.recording.name,
            "status": "failed",
            "notes": entry.error,
        }
        if entry.status != "failed":
            table = pd.read_csv(entry.path("measures.csv"), converters=texts)
            manifest = entry.manifest()
            tables += [table.assign(**entry.recording.entities)] * bool(len(table))
            row.update(
                status="done",
                kind=manifest["kind"],
                rest=entry.rest.recording.name if entry.rest else "",
            )
            for name, own in table[table["measure"].isin(_QUALITY)].groupby("measure")["value"]:
                row[str(name)] = own.sum() if str(name).startswith("trials") else own.max()
            row["notes"] = " ".join(
                [*manifest["warnings"], *[f"Its rest: {entry.question}."] * bool(entry.question)]
            )
        quality.append(row)
    columns = [*ENTITIES, *COLUMNS]
    measures = (
        pd.concat(tables, ignore_index=True)[columns] if tables else pd.DataFrame(columns=columns)
    )
    return measures, pd.DataFrame(
        quality, columns=["recording", "status", "kind", "rest", *_QUALITY, "notes"]
    )


def tabulate(tests: list[Test]) -> pd.DataFrame:
    """Return one row a test, with Holm's correction within each family of named contrasts."""
    rows = [
        (x.title, _least_p(x.result), _describe(x), np.nan, not x.family, x.n_subjects, *x.effect)
        for x in tests
    ]
    table = pd.DataFrame(
        rows,
        columns=[
            "test",
            "p_value",
            "result",
            "p_corrected",
            "exploratory",
            "n_subjects",
            "effect_size",
            "ci_low",
            "ci_high",
        ],
    )
    for family, own in table["p_value"].groupby([test.family for test in tests]) if tests else ():
        if family:
            ranked = own.dropna().sort_values()
            table.loc[ranked.index, "p_corrected"] = (
                (ranked * (len(own) - np.arange(len(ranked)))).cummax().clip(upper=1)
            )
    return table


def _least_p(result: Any) -> float:
    if isinstance(result, stats.ICC):  # the only one that is not corrected over channels
        return float(np.nanmin(result.p_values * np.size(result.p_values), initial=1.0))
    for values in (
        getattr(x, name, None)
        for x in (result, getattr(result, "table", None))
        for name in ("p_value", "p_values")
    ):
        if values is not None:
            return float(np.nanmin(np.asarray(values, float), initial=1.0))
    return np.nan


def _describe(test: Test) -> str:
    if isinstance(test.result, pd.DataFrame):
        return "; ".join(
            f"{name}: median {value:.2f}" for name, value in test.result.median().items()
        )
    if test.result is None:
        return f"Not run. {test.why_not}"
    equal = ", at equal trial counts" * ("over conditions" in test.title)
    return markup.summary(test.result) + equal


def build_report(
    plan: Plan,
    measures: pd.DataFrame,
    quality: pd.DataFrame,
    tests: list[Test],
    statistics: pd.DataFrame,
    problems: list[str],
) -> mne.Report:
    """Return what was found, the design, the quality, and each test with its figure."""
    report = mne.Report(title="mne-tmsdyn: cohort", verbose="error")
    failed = quality.query("status == 'failed'")
    notes = [f"{row.recording} failed: {row.notes}" for row in failed.itertuples()] + problems
    if n_warned := int((quality["notes"] != "").sum()) - len(failed):
        notes.append(f"{n_warned} recordings have warnings; see Quality.")
    text = markup.paragraph(
        f"{len(quality) - len(failed)} of {len(quality)} recordings, from "
        f"{measures['subject'].nunique()} subjects."
    )
    named = statistics.query("not exploratory")
    free = statistics.query("exploratory and p_value <= 0.05")
    for title, own in (
        ("Found", named.query("p_corrected <= 0.05")),
        ("Not found", named.query("p_corrected > 0.05")),
    ):
        text += markup.bullets(
            title, [f"{x.test} (corrected p = {x.p_corrected:.2g})" for x in own.itertuples()]
        )
    text += markup.bullets(
        "Exploratory, and not corrected for each other",
        [f"{x.test} (p = {x.p_value:.2g})" for x in free.itertuples()],
    )
    text += markup.bullets(
        "Not run", [f"{x.title}: {x.why_not}" for x in tests if x.result is None]
    )
    report.add_html(text + markup.warning_box(notes), "Summary", tags=("summary",))
    report.add_html(
        "".join(map(markup.paragraph, str(plan).splitlines())), "Design", tags=("summary",)
    )
    report.add_html(_quality_tables(quality), "Quality", tags=("table",))
    report.add_html(
        markup.paragraph(_CAVEAT) + _statistics_table(statistics),
        "Group statistics",
        tags=("table",),
    )
    figures = []
    for test in (x for x in tests if hasattr(x.result, "params")):
        figures.append(
            (test.title, test.result.plot, _CAPTIONS.get(type(test.result).__name__, _CURVES))
        )
        if test.scatter is not None:
            caption = (
                "Each dot is a subject. The channels were chosen for this correlation, which "
                "flatters it."
            )
            figures.append(
                (f"{test.title}: the subjects", partial(_scatter, test.scatter), caption)
            )
    for (title, _, caption), image in zip(figures, render([draw for _, draw, _ in figures])):
        report.add_html(
            markup.figure(image, caption), title, section="Group figures", tags=("figure",)
        )
    if len(measures):
        report.add_html(
            markup.table(markup.readable(_means(measures))), "Group means", tags=("table",)
        )
    return report


def _statistics_table(statistics: pd.DataFrame) -> str:
    """Return the tests in few columns, so that their names have room."""
    shown = statistics[["test", "result", "n_subjects", "p_value", "p_corrected"]].rename(
        columns={"n_subjects": "n", "p_value": "p", "p_corrected": "corrected"}
    )
    shown["effect"] = [
        "" if pd.isna(x.effect_size) else f"{x.effect_size:.2f} ({x.ci_low:.2f} to {x.ci_high:.2f})"
        for x in statistics.itertuples()
    ]
    return markup.table(shown.dropna(axis=1, how="all"))


def _scatter(points: pd.DataFrame, show: bool) -> Any:
    figure, (ax,) = viz.get_axes(None, size=(4.6, 3.8))
    ax.plot(*points.to_numpy().T, "o")
    rho = points.corr("spearman").iloc[0, 1]
    ax.set(xlabel=points.columns[0], ylabel=points.columns[1], title=f"Spearman's rho = {rho:.2f}")
    return viz.finish(figure, show)


def _quality_tables(quality: pd.DataFrame) -> str:
    """Return the figures of each recording, and then each note with those that have it."""
    shown = quality.drop(columns=["notes", "rest"]).dropna(axis=1, how="all")
    if "trusted_from" in shown:
        shown["trusted from (ms)"] = shown.pop("trusted_from") * 1e3
    notes = quality[quality["notes"] != ""].groupby("notes", sort=False)["recording"].agg(", ".join)
    text = "".join(markup.paragraph(f"{names}: {note}") for note, names in notes.items())
    return markup.table(shown.rename(columns=lambda name: name.replace("_", " "))) + text


def _means(measures: pd.DataFrame) -> pd.DataFrame:
    """Average over runs and EEG channels within each subject, and then over subjects."""
    table = measures.assign(
        channel=measures["channel"].where(measures["measure"].str.match("mep|emg|silen"), "")
    )
    keys = [
        "session",
        "task",
        "acquisition",
        "condition",
        "measure",
        "channel",
        "start",
        "stop",
        "unit",
    ]
    own = table.groupby([*keys, "subject"], dropna=False, sort=False)["value"].mean()
    summary = own.groupby(keys, dropna=False, sort=False).agg(
        subjects="count", mean="mean", sd="std"
    )
    return summary.reset_index()
