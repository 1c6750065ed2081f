"""The tables, statistics and report of a cohort, from the files of its recordings."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from ... import emg, phase, state, stats
from .._output import file_name, read_manifest
from .._table import COLUMNS
from ..files import read_result
from ..report import markup
from .bids import ENTITIES, Recording

_QUALITY = [
    "trials_kept",
    "trials_dropped",
    "channels_rebuilt",
    "rank",
    "trusted_from",
    "alpha_peak",
]
_COMPARED = ("gmfa_area", "pcist", "esv")
_MIN_SUBJECTS = 3


@dataclass(frozen=True)
class Entry:
    """How one recording fared, and where its files are."""

    recording: Recording
    rest: Recording | None
    folder: Path
    status: str
    error: str = ""

    def path(self, name: str) -> Path:
        """Return one of the recording's files."""
        return self.folder / file_name(name, self.recording.name)


def gather(entries: list[Entry]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the measures of all recordings, and one row of quality for each."""
    tables, quality = [], []
    for entry in entries:
        row: dict[str, Any] = {"recording": entry.recording.name, "status": "failed"}
        if entry.status != "failed":
            texts = {"channel": lambda text: text.removeprefix("'"), "unit": str}  # see write_table
            table = pd.read_csv(entry.path("measures.csv"), converters=texts)
            tables.append(table.assign(**entry.recording.entities))
            manifest = read_manifest(entry.folder, entry.recording.name)
            row.update(
                status="done", kind=manifest["kind"], rest=entry.rest.name if entry.rest else ""
            )
            row.update(table.loc[table["measure"].isin(_QUALITY), ["measure", "value"]].values)
            row["notes"] = " ".join(manifest["warnings"])
        quality.append({"notes": entry.error, **row})
    columns = [*ENTITIES, *COLUMNS]
    measures = (
        pd.concat(tables, ignore_index=True)[columns] if tables else pd.DataFrame(columns=columns)
    )
    return measures, pd.DataFrame(
        quality, columns=["recording", "status", "kind", "rest", *_QUALITY, "notes"]
    )


def group_statistics(
    entries: list[Entry], measures: pd.DataFrame, rng: int
) -> tuple[dict[str, Any], dict[str, str]]:
    """Run the tests that the cohort allows, and say why the others could not run.

    A condition is a session, task and acquisition. Of several runs, the first is taken.
    """
    conditions: dict[str, dict[str, Entry]] = {}
    for entry in (entry for entry in entries if entry.status != "failed"):
        labels = entry.recording.entities
        conditions.setdefault(_condition(labels), {}).setdefault(labels["subject"], entry)
    tests, skipped = {}, {}

    def load(condition: str, name: str) -> dict[str, Any]:
        paths = {s: entry.path(f"{name}.h5") for s, entry in conditions[condition].items()}
        return {subject: read_result(path) for subject, path in paths.items() if path.exists()}

    def attempt(
        title: str, test: Callable[..., Any], *samples: dict[str, Any], **options: Any
    ) -> None:
        if shared := sorted(set.intersection(*map(set, samples))):
            try:
                if len(shared) < _MIN_SUBJECTS:
                    raise ValueError(f"It needs {_MIN_SUBJECTS} subjects, and has {len(shared)}.")
                tests[title] = test(*([sample[s] for s in shared] for sample in samples), **options)
            except ValueError as error:
                skipped[title] = str(error)

    spatial = {"adjacency": "auto", "rng": rng}
    for name, own in conditions.items():
        for measure in ("mss", "sv"):
            attempt(
                f"{name}: {measure.upper()} over windows",
                state.compare_state,
                load(name, "state"),
                measure=measure,
            )
        attempt(
            f"{name}: phase resetting",
            phase.compute_group_phase_reset,
            load(name, "phase_reset"),
            rng=rng,
        )
        attempt(
            f"{name}: transfer entropy",
            phase.compute_group_phase_te,
            load(name, "phase_te"),
            rng=rng,
        )
        sizes = {
            s: x.mean_amplitudes[0]
            for s, x in load(name, "meps").items()
            if x.mean_amplitudes[0] > 0
        }
        attempt(
            f"{name}: LRTC against the first muscle's MEP",
            stats.cluster_correlation,
            load(name, "lrtc"),
            sizes,
            **spatial,
        )
        taken = measures[measures["subject"].isin(own)]["measure"].unique()
        for ratio in (x.removeprefix("mep_") for x in taken if x.startswith("mep_ratio")):
            attempt(f"{name}: paired-pulse {ratio}", emg.compute_group_ratio, load(name, ratio))
    rests = [
        name
        for name, own in conditions.items()
        if all(e.recording.is_named_rest for e in own.values())
    ]
    for a, b in combinations(rests, 2):
        pair = load(a, "lrtc"), load(b, "lrtc")
        attempt(f"LRTC: {a} against {b}", stats.cluster_paired, *pair, **spatial)
        attempt(
            f"LRTC: agreement of {a} and {b}",
            lambda x, y: stats.compute_icc(list(zip(x, y))),
            *pair,
        )
    for measure in _COMPARED:
        rows = measures[measures["measure"] == measure]
        values: dict[str, dict[str, float]] = {}
        for row in rows.to_dict("records"):
            values.setdefault(_condition(row), {}).setdefault(row["subject"], row["value"])
        if len(values) > 1:
            label = f"{measure} ({rows['unit'].iloc[0]})"
            attempt(
                f"{measure} over conditions",
                lambda *x, names=tuple(values), label=label: stats.compare_levels(
                    dict(zip(names, x)), label=label
                ),
                *values.values(),
            )
    return tests, skipped


def build_group_report(
    measures: pd.DataFrame, quality: pd.DataFrame, tests: dict[str, Any], skipped: dict[str, str]
) -> tuple[mne.Report, pd.DataFrame]:
    """Return the report, and the smallest corrected p-value of each test."""
    report, failed = (
        mne.Report(title="mne-tmsdyn: cohort", verbose="error"),
        quality[quality["status"] == "failed"],
    )
    notes = [f"{row.recording} failed: {row.notes}" for row in failed.itertuples()]
    if n_warned := int((quality["notes"] != "").sum()) - len(failed):
        notes.append(f"{n_warned} recordings have warnings; see Quality.")
    count = (
        f"{len(quality) - len(failed)} of {len(quality)} recordings, from "
        f"{measures['subject'].nunique()} subjects."
    )
    report.add_html(
        markup.warning_box(notes) + markup.paragraph(count), "Summary", tags=("summary",)
    )
    report.add_html(_quality_tables(quality), "Quality", tags=("table",))
    rows = []
    for title, result in tests.items():
        p_values = result.p_value if hasattr(result, "p_value") else result.p_values
        if isinstance(result, stats.ICC):  # the only one that is not corrected over channels
            p_values = p_values * p_values.size
        rows.append((title, np.nanmin(p_values, initial=1.0), markup.summary(result)))
    statistics = pd.DataFrame(
        rows + [(k, np.nan, f"Not run. {v}") for k, v in skipped.items()],
        columns=["test", "p_value", "result"],
    )
    caveat = "Each p-value is the smallest of its test, corrected within it but not across tests."
    report.add_html(
        markup.paragraph(caveat) + markup.table(statistics), "Group statistics", tags=("table",)
    )
    for title, result in tests.items():
        markup.add_figure(report, result.plot, title, "Group figures")
    if len(measures):
        report.add_html(
            markup.table(markup.readable(_means(measures))), "Group means", tags=("table",)
        )
    return report, statistics


def _quality_tables(quality: pd.DataFrame) -> str:
    """Return the figures of each recording, and then each note with those that have it."""
    shown = quality.drop(columns=["notes", "rest"]).dropna(axis=1, how="all")
    if "trusted_from" in shown:
        shown["trusted from (ms)"] = shown.pop("trusted_from") * 1e3
    notes = quality[quality["notes"] != ""].groupby("notes", sort=False)["recording"].agg(", ".join)
    text = "".join(markup.paragraph(f"{names}: {note}") for note, names in notes.items())
    return markup.table(shown.rename(columns=lambda name: name.replace("_", " "))) + text


def _condition(labels: dict[Any, Any]) -> str:
    return " ".join(
        f"{ENTITIES[key]}-{labels[key]}"
        for key in ("session", "task", "acquisition")
        if labels[key]
    )


def _means(measures: pd.DataFrame) -> pd.DataFrame:
    """Average over runs and EEG channels within each subject, and then over subjects."""
    table = measures.assign(condition=[_condition(row) for row in measures.to_dict("records")])
    table.loc[~table["measure"].str.startswith("mep"), "channel"] = ""
    keys = ["condition", "measure", "channel", "start", "stop", "unit"]
    own = table.groupby([*keys, "subject"], dropna=False, sort=False)["value"].mean()
    summary = own.groupby(keys, dropna=False, sort=False).agg(
        subjects="count", mean="mean", sd="std"
    )
    return summary.reset_index()
