"""The command line: ``mne-tmsdyn demo``, ``run`` and ``cohort``."""

import argparse
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._core.version import __version__


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return the exit status."""
    options = _parser().parse_args(arguments)
    os.environ.setdefault("MPLBACKEND", "agg")
    if arguments is None:  # the process is ours, and what is imported is never garbage
        gc.disable()
    import mne  # only now, so that --help and --version answer at once

    from . import commands
    from .commands import say as _say

    if arguments is None:
        gc.freeze()
        gc.enable()

    for stream in (sys.stdout, sys.stderr):  # a console may lack µ, or a user's accents
        getattr(stream, "reconfigure", lambda **_: None)(errors="replace")
    try:
        with warnings.catch_warnings(), mne.use_log_level("warning" if options.quiet else "info"):
            warnings.simplefilter("default", RuntimeWarning)
            warnings.showwarning = lambda message, *_, **__: _say(f"Warning: {message}", sys.stderr)
            return getattr(commands, options.command)(options)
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
        "--event", metavar="LABEL", action="append",
        help="the marker of the stimuli, once for each label; by default they are found",
    )  # fmt: skip
    run.add_argument(
        "--trials", type=Path, metavar="FILE", help="your table, with a row for each stimulus"
    )
    run.add_argument(
        "--unit", choices=("V", "mV", "uV"), help="the unit of an EMG file that has none"
    )
    cohort.add_argument("--dry-run", action="store_true", help="only print what would be taken")
    run.add_argument(
        "--rest", nargs="?", const=True, type=Path, metavar="FILE",
        help="a resting recording, for LRTC; without FILE, the recording itself is one",
    )  # fmt: skip
    run.add_argument(
        "--compare",
        type=Path,
        metavar="FILE",
        help="one more condition, and by default the control",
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
        command.add_argument(
            "--sources", action="store_true", help="also estimate sources, and PCI"
        )
    for command in (demo, run):
        command.add_argument(
            "--overwrite", action="store_true", help="replace an earlier analysis in DIR"
        )
    for name, command in commands.choices.items():
        command.add_argument("--quiet", action="store_true", help="show no progress")
        command.add_argument("--debug", action="store_true", help="show tracebacks")
        command.set_defaults(command=name)
    return parser
