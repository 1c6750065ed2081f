"""Every recording of a BIDS dataset, in parallel and resumable."""

import contextlib
import json
import shutil
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import pandas as pd

from ..._core.log import logger, warn, with_verbose
from ..._core.storage import atomic_path
from ..._core.text import write_table
from ..._core.types import PathLike, Verbose
from ..._core.version import __version__
from .._content import MIN_PULSES, find_artifacts
from .._output import check_free, read_manifest, write_analysis
from ..run import analyze
from ..settings import Settings, format_settings, read_settings
from .bids import Recording, find_recordings, fingerprint
from .group import Entry, build_group_report, gather, group_statistics

# Warning filters, MNE's log level and pyplot belong to a process, not to a worker's thread.
_ONE_AT_A_TIME = threading.Lock()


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
    """

    measures: pd.DataFrame
    quality: pd.DataFrame
    statistics: pd.DataFrame
    computed: list[str]
    reused: list[str]
    failed: dict[str, str]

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

    Each TMS run is paired with the subject's resting recording: a task with "rest" and without
    "tms" in its name, from the same session if there is one. A recording that fails is
    reported, and the others go on. Called again, it computes only what is missing or whose
    files or settings have changed. The numbers do not depend on where they are computed.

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
        Local processes; -1 is one a core.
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
    from joblib import Parallel, delayed

    root, folder = (Path(path).expanduser().resolve() for path in (bids_root, out))
    options = read_settings(settings)
    pairs = find_recordings(root, subject=subjects, session=sessions, task=tasks)
    entries = []
    with _backend(scheduler):
        _claim(folder, root)
        pool = Parallel(-1 if scheduler else n_jobs, batch_size=1, return_as="generator")
        for entry in pool(delayed(_process)(*pair, folder, options) for pair in pairs):
            entries.append(entry)
            logger.info(f"[{len(entries)}/{len(pairs)}] {entry.recording.name}: {entry.status}")
    measures, quality = gather(entries)
    tests, skipped = group_statistics(entries, measures, options["general"]["rng"])
    report, statistics = build_group_report(measures, quality, tests, skipped)
    for name, table in dict(measures=measures, quality=quality, statistics=statistics).items():
        write_table(table, folder / f"{name}.csv")
    with atomic_path(folder / "settings.toml") as path:
        path.write_text(format_settings(options, {}), "utf-8")
    with atomic_path(folder / "report.html") as path:
        report.save(path, open_browser=False, verbose="error")
    failed = {entry.recording.name: entry.error for entry in entries if entry.status == "failed"}
    for name, error in failed.items():
        warn(f"{name} failed: {error}")
    done = {s: [e.recording.name for e in entries if e.status == s] for s in ("computed", "reused")}
    return Cohort(measures=measures, quality=quality, statistics=statistics, failed=failed, **done)


@contextlib.contextmanager
def _backend(scheduler: str | None) -> Iterator[None]:
    if scheduler is None:
        yield
        return
    from joblib import parallel_config

    try:
        from distributed import Client
    except ImportError:
        raise ImportError("A scheduler needs dask: pip install 'mne-tmsdyn[cluster]'.") from None
    try:
        client = Client(scheduler, timeout=15)
    except OSError as error:
        raise ConnectionError(
            f"No dask scheduler answers at {scheduler}. Check the address."
        ) from error
    with client, parallel_config(backend="dask", wait_for_workers_timeout=3600):
        yield


def _claim(folder: Path, root: Path) -> None:
    """Mark a folder as ours, unless it holds somebody else's files of the same names."""
    check_free(folder, True)
    description = folder / "dataset_description.json"
    names = ("report.html", "measures.csv", "quality.csv", "statistics.csv", "settings.toml")
    ours = description.exists() and b'"mne-tmsdyn"' in description.read_bytes()
    if (
        folder == root
        or not ours
        and any(p.exists() for p in (description, *(folder / n for n in names)))
    ):
        raise FileExistsError(f"{folder} holds another dataset or analysis. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    content = {"Name": "TMS-EEG measures", "BIDSVersion": "1.10.0", "DatasetType": "derivative"}
    with atomic_path(description) as path:
        made_by = [{"Name": "mne-tmsdyn", "Version": __version__}]
        path.write_text(json.dumps({**content, "GeneratedBy": made_by}, indent=1), "utf-8")


def _process(recording: Recording, rest: Recording | None, out: Path, settings: Settings) -> Entry:
    """Analyse one recording unless it is up to date; any error stays with that recording."""
    from threadpoolctl import threadpool_limits

    folder, name = out / recording.path.parent.relative_to(recording.root), recording.name
    try:
        mark = fingerprint([recording] + ([rest] if rest else []), settings)
        manifest = read_manifest(folder, name)
        if manifest.get("fingerprint") == mark and all(
            (folder / x).exists() for x in manifest["files"]
        ):
            return Entry(recording, rest, folder, "reused")
        for leftover in folder.glob(f".part-{name}-*"):
            shutil.rmtree(leftover, ignore_errors=True)
        # One thread, so that sums are taken in the same order wherever this runs.
        with _ONE_AT_A_TIME, threadpool_limits(1), mne.use_log_level("error"):
            with warnings.catch_warnings(action="ignore"):  # they are kept in the manifest
                write_analysis(_analyze(recording, rest, settings), folder, True, name, mark)
    except Exception as error:
        return Entry(recording, rest, folder, "failed", str(error) or type(error).__name__)
    return Entry(recording, rest, folder, "computed")


def _analyze(recording: Recording, rest: Recording | None, settings: Settings) -> Any:
    raw, partner, notes = recording.read(), None, []
    if recording.is_named_rest and len(find_artifacts(raw, raw.info)) < MIN_PULSES:
        return analyze(raw, rest=True, settings=settings)
    if rest is not None:
        try:
            partner = rest.read()
            if len(find_artifacts(partner, partner.info)) >= MIN_PULSES:
                raise ValueError("It holds pulses.")
        except (ValueError, OSError) as error:
            partner, notes = (None, [f"The resting recording {rest.name} was not used. {error}"])
    analysis = analyze(raw, rest=partner, settings=settings)
    analysis.warnings += notes
    return analysis
