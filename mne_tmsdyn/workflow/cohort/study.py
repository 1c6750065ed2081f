"""Every recording of a BIDS dataset, in parallel and resumable."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import mne
import pandas as pd

from ..._core.log import listing, logger, warn, with_verbose
from ..._core.storage import atomic_path
from ..._core.text import write_table
from ..._core.types import PathLike, Verbose
from ..._core.version import __version__
from ..folders import check_free, claimed, writing
from ..sections.base import Settings
from ..settings import format_settings, read_settings
from .bids import Recording
from .group import Study, Test
from .plan import Plan, plan_cohort
from .running import open_runner
from .subjects import collect, sort_runs
from .tables import build_report, gather, tabulate
from .work import Entry


@dataclass(kw_only=True, eq=False, repr=False)
class Cohort:
    """What :func:`analyze_cohort` did.

    Attributes
    ----------
    measures, quality, statistics : DataFrame
        The measures of all recordings; one row of quality for each; and the group tests.
    computed, reused : list of str
        The recordings that were analysed now, and those that were up to date.
    failed : dict
        The error of each recording that could not be analysed.
    left_out : dict
        Why each other file or folder of the dataset was not taken.
    results : dict
        The result of each row of ``statistics`` that ran, by its name, for its own plot and table.
    """

    measures: pd.DataFrame
    quality: pd.DataFrame
    statistics: pd.DataFrame
    computed: list[str]
    reused: list[str]
    failed: dict[str, str]
    left_out: dict[str, str] = field(default_factory=dict)
    results: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        return (
            f"<Cohort | {len(self.computed)} computed, {len(self.reused)} reused, "
            f"{len(self.failed)} failed>"
        )


@with_verbose
def analyze_cohort(
    bids_root: PathLike,
    out: PathLike,
    *,
    subjects: Sequence[str] | None = None,
    sessions: Sequence[str] | None = None,
    tasks: Sequence[str] | None = None,
    settings: PathLike | Mapping[str, Any] | None = None,
    n_jobs: int | None = -1,
    scheduler: str | None = None,
    verbose: Verbose = None,
) -> Cohort:
    """Run :func:`analyze` on each EEG recording of a BIDS dataset, then the group statistics.

    Conditions come from the entities and from the markers, and their runs are joined. The design
    is under ``[study]`` in the settings; :func:`~mne_tmsdyn.workflow.plan_cohort` shows what is
    taken. A recording that fails is
    reported, and the others go on. Called again, it computes only what is missing or whose
    files, settings or results have changed. The numbers do not depend on where they are computed.

    Parameters
    ----------
    bids_root : path-like
        The dataset. It is only read.
    out : path-like
        The folder of the derivatives.
    subjects, sessions, tasks : list of str | None
        The labels to take; None is all.
    settings : path-like | dict | None
        See :func:`~mne_tmsdyn.workflow.read_settings`.
    n_jobs : int | None
        Local processes; -1 is one a core. No more are started than fit the memory.
    scheduler : str | None
        The address of a ``dask.distributed`` scheduler to use instead. Its workers need this
        package, and both folders at the same paths.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    cohort : Cohort
        The tables, which are also written to ``out`` with ``report.html``.
    """
    root, folder = (Path(path).expanduser().resolve() for path in (bids_root, out))
    options = read_settings(settings)
    plan = plan_cohort(root, subjects=subjects, sessions=sessions, tasks=tasks, settings=options)
    logger.info(f"Analysing {len(plan.recordings)} recordings.")
    _check_ours(folder, root)
    with claimed(folder):
        entries = _analyse_all(plan, folder, options, n_jobs, scheduler)
        failed = {x.recording.name: x.error for x in entries if x.status == "failed"}
        try:
            measures, quality = gather(entries)
            tests, problems = group_statistics(entries, measures, plan, options)
            statistics = tabulate(tests)
            report = build_report(plan, measures, quality, tests, statistics, problems)
            _write(
                folder, options, report, measures=measures, quality=quality, statistics=statistics
            )
        finally:  # a failure may be why the rest fails
            for name, error in failed.items():
                warn(f"{name} failed: {error}")
    for why in set(plan.left_out.values()) - {"it was not selected"}:
        warn(f"{listing([k for k, v in plan.left_out.items() if v == why], 30)} left out: {why}.")
    for message in [
        *problems,
        *(f"{name}: {question}." for name, question in plan.questions.items()),
    ]:
        warn(message)
    done: dict[str, Any] = {
        s: [e.recording.name for e in entries if e.status == s] for s in ("computed", "reused")
    }
    results = {test.title: test.result for test in tests if test.result is not None}
    return Cohort(
        measures=measures, quality=quality, statistics=statistics, failed=failed,
        left_out=plan.left_out, results=results, **done,
    )  # fmt: skip


def _analyse_all(
    plan: Plan, folder: Path, settings: Settings, n_jobs: int | None, scheduler: str | None
) -> list[Entry]:
    """Analyse the resting partners first, so that the LRTC of each is computed once."""

    def entry(item: Recording) -> Entry:
        return Entry(
            item,
            folder / item.path.parent.relative_to(item.root),
            question=plan.questions.get(item.name, ""),
        )

    first = [
        entry(item)
        for item in dict.fromkeys(plan.rests.values())
        if "lrtc" not in settings["general"]["skip"]
    ]
    later = [entry(item) for item in plan.recordings if item not in {x.recording for x in first}]
    done: dict[Recording, Entry] = {}
    with open_runner(settings, n_jobs, scheduler, first + later) as run:
        _describe(folder)
        for stage in (first, later):
            rests = {k: done.get(rest) for k, rest in plan.rests.items()}
            for own in run([replace(x, rest=rests.get(x.recording.name)) for x in stage]):
                done[own.recording] = own
                logger.info(
                    f"[{len(done)}/{len(first + later)}] {own.recording.name}: {own.status}"
                )
    return [done[item] for item in plan.recordings]


def group_statistics(
    entries: list[Entry], measures: pd.DataFrame, plan: Plan, settings: Settings
) -> tuple[list[Test], list[str]]:
    """Return the tests of a study, and what kept subjects out of them."""
    subjects, least = sort_runs(entries), None
    kept = measures[measures["measure"] == "trials_kept"]
    if plan.groups and len(kept):
        least = int(
            kept.groupby(["subject", "session", "task", "acquisition", "condition"])["value"]
            .sum()
            .min()
        )
    values, problems = collect(subjects, settings, least)
    conditions = list(dict.fromkeys(name for own in subjects.values() for name in sorted(own)))
    return Study(values, conditions, plan.groups, settings).run(), problems


def _write(folder: Path, settings: Settings, report: mne.Report, **tables: pd.DataFrame) -> None:
    for name, table in tables.items():
        with writing(folder / f"{name}.csv"):
            write_table(table, folder / f"{name}.csv")
    with writing(folder / "settings.toml"), atomic_path(folder / "settings.toml") as path:
        path.write_text(format_settings(settings, {}), "utf-8")
    with writing(folder / "report.html"), atomic_path(folder / "report.html") as path:
        report.save(path, open_browser=False, verbose="error")


def _check_ours(folder: Path, root: Path) -> None:
    """Refuse a folder that holds somebody else's files of our names."""
    check_free(folder, True, ["."])
    description = folder / "dataset_description.json"
    names = ("report.html", "measures.csv", "quality.csv", "statistics.csv", "settings.toml")
    ours = description.exists() and b'"mne-tmsdyn"' in description.read_bytes()
    if (
        folder == root
        or not ours
        and any(p.exists() for p in (description, *(folder / n for n in names)))
    ):
        raise FileExistsError(f"{folder} holds another dataset or analysis. Choose another folder.")


def _describe(folder: Path) -> None:
    """Mark a folder as ours."""
    description = folder / "dataset_description.json"
    content = {"Name": "TMS-EEG measures", "BIDSVersion": "1.10.0", "DatasetType": "derivative"}
    with writing(description), atomic_path(description) as path:
        made_by = [{"Name": "mne-tmsdyn", "Version": __version__}]
        path.write_text(json.dumps({**content, "GeneratedBy": made_by}, indent=1), "utf-8")
