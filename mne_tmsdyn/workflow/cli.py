"""The command line: ``mne-tmsdyn demo``, ``run`` and ``cohort``."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mne

from .._core.version import __version__
from ._demo import run_demo
from ._output import check_free, read_manifest
from .analysis import Analysis, group_skipped
from .cohort.study import analyze_cohort
from .files import read_recording
from .run import analyze
from .settings import chosen, read_settings


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return the exit status."""
    options = _parser().parse_args(arguments)
    os.environ.setdefault("MPLBACKEND", "agg")
    for stream in (sys.stdout, sys.stderr):  # a console may lack µ, or a user's accents
        getattr(stream, "reconfigure", lambda **_: None)(errors="replace")
    try:
        with warnings.catch_warnings(), mne.use_log_level("warning" if options.quiet else "info"):
            warnings.simplefilter("default", RuntimeWarning)
            warnings.showwarning = lambda message, *_, **__: _say(f"Warning: {message}", sys.stderr)
            return options.command(options)
    except KeyboardInterrupt:
        _say("Interrupted.", sys.stderr)
        return 130
    except Exception as error:
        if options.debug:
            raise
        expected = isinstance(error, ValueError | OSError | TypeError | MemoryError | ImportError)
        hint = "" if expected else f" ({type(error).__name__}; --debug shows where)"
        _say(f"Error: {error}{hint}", sys.stderr)
        return 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mne-tmsdyn", description="From a TMS-EEG recording to a report."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    demo = commands.add_parser("demo", help="analyse simulated data")
    run = commands.add_parser("run", help="analyse one recording")
    cohort = commands.add_parser("cohort", help="analyse a BIDS dataset")
    folder: dict[str, Any] = dict(
        type=lambda name: Path(name).expanduser(), metavar="DIR", help="where to write"
    )
    demo.add_argument("--out", default="tmsdyn-demo", **folder)
    run.add_argument(
        "file", type=Path, metavar="FILE", help="continuous data, epochs or an average"
    )
    run.add_argument(
        "--event", metavar="LABEL", help="the marker of the pulses; by default they are found"
    )
    run.add_argument(
        "--rest", nargs="?", const=True, type=Path, metavar="FILE",
        help="a resting recording, for LRTC; without FILE, the recording itself is one",
    )  # fmt: skip
    run.add_argument(
        "--compare", type=Path, metavar="FILE", help="a second condition, for the Divergence Index"
    )
    cohort.add_argument("bids_root", type=Path, metavar="BIDS_ROOT")
    cohort.add_argument(
        "--n-jobs", type=int, default=-1, metavar="N", help="processes; by default one a core"
    )
    cohort.add_argument(
        "--scheduler", metavar="ADDRESS", help="a dask scheduler, such as tcp://host:8786"
    )
    for name in ("subjects", "sessions", "tasks"):
        cohort.add_argument(
            f"--{name}", nargs="+", metavar="LABEL", help=f"the {name} to take; by default all"
        )
    for command in (run, cohort):
        command.add_argument("--out", required=True, **folder)
        command.add_argument("--config", type=Path, metavar="FILE.toml", help="settings")
    for command in (demo, run):
        command.add_argument(
            "--overwrite", action="store_true", help="replace an earlier analysis in DIR"
        )
    for command, function in ((demo, _demo), (run, _run), (cohort, _cohort)):
        command.add_argument("--quiet", action="store_true", help="show no progress")
        command.add_argument("--debug", action="store_true", help="show tracebacks")
        command.set_defaults(command=function)
    return parser


def _demo(options: argparse.Namespace) -> int:
    check_free(options.out, options.overwrite)
    return _finish(run_demo(), options)


def _run(options: argparse.Namespace) -> int:
    settings = read_settings(options.config)
    check_free(options.out, options.overwrite)
    inputs = [x for x in (options.file, options.rest, options.compare) if isinstance(x, Path)]
    replaced = {
        (options.out / name).resolve()
        for name in ["cleaned-epo.fif", *read_manifest(options.out)["files"]]
    }
    if lost := [path for path in inputs if path.resolve() in replaced]:
        raise FileExistsError(
            f"{lost[0]} is an input, and would be replaced. Choose another --out."
        )
    event = options.event or chosen(settings, "general").get("event")
    inst = read_recording(options.file, condition=event)
    rest, compare = (
        read_recording(x) if isinstance(x, Path) else x for x in (options.rest, options.compare)
    )
    analysis = analyze(inst, events=options.event, rest=rest, compare=compare, settings=settings)
    analysis.about["File"] = options.file.name
    return _finish(analysis, options)


def _cohort(options: argparse.Namespace) -> int:
    cohort = analyze_cohort(
        options.bids_root,
        options.out,
        subjects=options.subjects,
        sessions=options.sessions,
        tasks=options.tasks,
        settings=options.config,
        n_jobs=options.n_jobs,
        scheduler=options.scheduler,
    )
    _say(
        f"{len(cohort.computed)} computed, {len(cohort.reused)} up to date, "
        f"{len(cohort.failed)} failed."
    )
    _say(f"Report: {options.out / 'report.html'}")
    return int(bool(cohort.failed))


def _finish(analysis: Analysis, options: argparse.Namespace) -> int:
    analysis.save(options.out, options.overwrite)
    for reason, names in group_skipped(analysis).items():
        _say(f"Not computed: {', '.join(names)}. {reason}")
    if "Data" in analysis.about:
        _say(f"The data are {analysis.about['Data']}.")
    _say(f"Report: {options.out / 'report.html'}")
    return 0


def _say(text: str, stream: Any = None) -> None:
    (stream or sys.stdout).write(text + "\n")
