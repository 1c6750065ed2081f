"""What each command does."""

import argparse
import sys
from pathlib import Path
from typing import Any

from ..io import read_recording
from ..stimuli.finding import read_trials
from .analysis import Analysis
from .folders import check_free, claimed, read_manifest
from .outcome import group_skipped
from .run import run_analysis
from .sections.base import Settings, chosen
from .settings import read_settings


def demo(options: argparse.Namespace) -> int:
    """Analyse a simulated session."""
    from ._demo import run_demo

    with claimed(options.out):
        check_free(options.out, options.overwrite)
        return _finish(run_demo(), options)


def run(options: argparse.Namespace) -> int:
    """Analyse one recording."""
    settings, trials = _settings(options), read_trials(options.trials)
    if options.event:
        settings["general"]["event"] = options.event if options.event[1:] else options.event[0]
    settings["emg"]["unit"] = options.unit or settings["emg"]["unit"]
    files = [options.file, options.rest, options.compare]
    replaced = {
        (options.out / x).resolve()
        for x in ["cleaned-epo.fif", *read_manifest(options.out)["files"]]
    }
    with claimed(options.out):
        check_free(options.out, options.overwrite)
        if lost := [
            x for x in (*files, options.trials) if isinstance(x, Path) and x.resolve() in replaced
        ]:
            raise FileExistsError(
                f"{lost[0]} is an input, and would be replaced. Choose another --out."
            )
        event = chosen(settings, "general").get("event")
        own = {
            "condition": event if isinstance(event, str) else None,
            "unit": settings["emg"]["unit"],
        }
        inst, rest, compare = (
            read_recording(x, **own) if isinstance(x, Path) else x for x in files
        )
        name = options.compare.name if options.compare else ""
        analysis = run_analysis(inst, settings, None, rest, compare, trials, compare_name=name)
        analysis.about["File"] = options.file.name
        return _finish(analysis, options)


def cohort(options: argparse.Namespace) -> int:
    """Analyse a BIDS dataset."""
    from .cohort import analyze_cohort, plan_cohort

    chosen_ones = {key: getattr(options, key) for key in ("subjects", "sessions", "tasks")}
    settings = _settings(options)
    say(str(plan_cohort(options.bids_root, settings=settings, **chosen_ones)))
    if options.dry_run:
        return 0
    done = analyze_cohort(
        options.bids_root, options.out, settings=settings, n_jobs=options.n_jobs,
        scheduler=options.scheduler, **chosen_ones,
    )  # fmt: skip
    say(
        f"{len(done.computed)} computed, {len(done.reused)} up to date, {len(done.failed)} failed, "
        f"{len(done.left_out)} left out."
    )
    say(f"Report: {options.out / 'report.html'}")
    return int(bool(done.failed))


def say(text: str, stream: Any = None) -> None:
    """Print one message."""
    (stream or sys.stdout).write(text + "\n")
    (stream or sys.stdout).flush()


def _settings(options: argparse.Namespace) -> Settings:
    settings = read_settings(options.config)
    settings["source"]["compute"] |= options.sources
    return settings


def _finish(analysis: Analysis, options: argparse.Namespace) -> int:
    analysis.save(options.out, options.overwrite)
    for reason, names in group_skipped(analysis).items():
        say(f"Not computed: {', '.join(names)}. {reason}")
    if "Data" in analysis.about:
        say(f"The data are {analysis.about['Data']}.")
    say(f"Report: {options.out / 'report.html'}")
    return 0
