"""The files of an analysis, written so that an interruption leaves none half done."""

import contextlib
import hashlib
import json
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import mne

from .._core.result import Result
from .._core.space import SOURCE_TYPES
from .._core.storage import FORMAT_VERSION
from .._core.text import write_table
from .._core.version import __version__
from ..io.names import to_ascii, with_ascii_names
from .folders import MANIFEST, check_free, claimed, file_name, read_manifest, writing
from .outcome import Outcome
from .report.pages import build_report
from .sections import find_measure
from .settings import format_settings

Writers = Iterator[tuple[str, Callable[[Path], Any]]]


def write_analysis(
    outcome: Outcome, folder: Path, overwrite: bool, prefix: str = "", fingerprint: str = ""
) -> list[Path]:
    """Write all files to a hidden folder, then move them into place, the manifest last."""
    writers = {file_name(name, prefix): write for name, write in _writers(outcome)}
    record = file_name(MANIFEST, prefix)
    with contextlib.nullcontext() if prefix else claimed(folder):  # a cohort holds its own
        check_free(folder, overwrite, [*writers, record])
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=f".part-{prefix}-", dir=folder) as staging:
            for name, write in writers.items():
                with mne.use_log_level("error"), writing(folder / name):
                    write(Path(staging, name))
            names = sorted(os.listdir(staging))  # MNE splits large files
            manifest = dict(
                format_version=FORMAT_VERSION, version=__version__, kind=outcome.kind,
                fingerprint=fingerprint, files=names, warnings=outcome.warnings,
                skipped=outcome.skipped, conditions=condition_prefixes(outcome),
                hashes={name: hash_file(Path(staging, name)) for name in names if fingerprint},
            )  # fmt: skip
            with writing(folder / record):
                Path(staging, record).write_text(json.dumps(manifest, indent=1), "utf-8")
            for name in [record, *read_manifest(folder, prefix)["files"]]:
                (folder / name).unlink(missing_ok=True)
            for name in [*names, record]:
                os.replace(Path(staging, name), folder / name)
    return [folder / name for name in [*names, record]]


def hash_file(path: Path) -> str:
    """Return the SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def condition_prefixes(outcome: Outcome) -> dict[str, str]:
    """Return how each condition's files begin; those of the main one have no prefix."""
    main = getattr(outcome.context, "name", "")
    found: dict[str, str] = {}
    for k, name in enumerate(outcome.conditions, 1):
        label = re.sub(r"[^a-z0-9]", "", to_ascii(name).lower().replace(".", "p"))[:40]
        taken = (
            not label
            or f"{label}_" in found.values()
            or label in ("all", "compared", "phase", "source", "paired")
        )
        found[name] = "" if name == main else f"{label}{f'x{k}' * taken}_"
    return found


def _writers(outcome: Outcome) -> Writers:
    settings = format_settings(outcome.settings, outcome.found)
    yield "report.html", lambda path: build_report(outcome).save(path, open_browser=False)
    yield "measures.csv", partial(write_table, outcome.to_data_frame())
    yield "settings.toml", lambda path: path.write_text(settings, "utf-8")
    if (
        "compared_cleaning" in outcome.results
        or outcome.compared is not None
        and len(outcome.conditions) <= 2
    ):
        yield from _files("compared", outcome.compared)
    yield from _files("cleaned", outcome.epochs)
    for name, result in outcome.results.items():
        if name != "all_meps" or len(outcome.conditions) > 1:
            yield from _result_files("", name, result)
    for condition, start in condition_prefixes(outcome).items():
        if start:
            own = outcome.conditions[condition]
            yield from _files(f"{start}cleaned", own.epochs)
            for name, result in own.results.items():
                if not find_measure(name)[1].shared:
                    yield from _result_files(start, name, result)


def _result_files(start: str, name: str, result: Any) -> Writers:
    if name == "power":
        for kind in ("total", "induced"):  # evoked power is their difference
            yield from _files(f"{start}{kind}_power", result[kind])
    yield from _files(start + name, result)
    if make_table := find_measure(name)[1].trial_table:
        yield f"{start}{name}-trials.csv", partial(write_table, make_table(result))


def _files(name: str, item: Any) -> Writers:
    if isinstance(item, Result):
        yield f"{name}.h5", item.save
    elif isinstance(item, mne.BaseEpochs | mne.Evoked):
        ending = "ave" if isinstance(item, mne.Evoked) else "epo"
        yield f"{name}-{ending}.fif", lambda path: with_ascii_names(item).save(path)
    elif isinstance(item, mne.time_frequency.AverageTFR):
        yield f"{name}-tfr.hdf5", item.save
    elif isinstance(item, SOURCE_TYPES):
        yield f"{name}-stc.h5", lambda path: item.save(path.with_suffix(".h5"), ftype="h5")
