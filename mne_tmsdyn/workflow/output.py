"""The files of an analysis, written so that an interruption leaves none half done."""

import json
import os
import re
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import mne
import pandas as pd

from .._core.log import listing
from .._core.result import Result
from .._core.storage import FORMAT_VERSION
from .._core.text import write_table
from .._core.version import __version__
from .analysis import Analysis
from .settings import format_settings

MANIFEST = "manifest.json"


def file_name(name: str, prefix: str = "") -> str:
    """Return a file's name, in the style of BIDS derivatives if there is a prefix."""
    if not prefix:
        return name
    label, _, ending = name.replace(".h5", "-result.h5").rpartition("-")
    label = re.sub(r"_(.)", lambda match: match[1].upper(), label).replace(".", "p")
    return f"{prefix}_desc-{label}_{ending}" if label else f"{prefix}_{ending}"


def read_manifest(folder: Path, prefix: str = "") -> dict[str, Any]:
    """Return the record of the complete analysis in a folder, or an empty one."""
    try:
        manifest = json.loads((folder / file_name(MANIFEST, prefix)).read_text("utf-8"))
        return {**manifest, "files": [Path(name).name for name in manifest["files"]]}
    except (OSError, ValueError, KeyError, TypeError):
        return {"files": []}


def check_free(folder: Path, overwrite: bool, names: list[str] | None = None) -> None:
    """Refuse a folder that cannot be written, or in which something would be replaced."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise NotADirectoryError(f"{existing} is no folder that can be written to. Choose another.")
    names = names or ["report.html", "measures.csv", "settings.toml", "cleaned-epo.fif", MANIFEST]
    if not overwrite and (taken := [name for name in names if (folder / name).exists()]):
        raise FileExistsError(
            f"{folder} already holds {listing(taken, 3)}. Choose another folder, or pass "
            "overwrite=True (--overwrite)."
        )


def write_analysis(
    analysis: Analysis, folder: Path, overwrite: bool, prefix: str = "", fingerprint: str = ""
) -> list[Path]:
    """Write all files to a hidden folder, then move them into place, the manifest last."""
    writers = {file_name(name, prefix): write for name, write in _writers(analysis).items()}
    record = file_name(MANIFEST, prefix)
    check_free(folder, overwrite, [*writers, record])
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=f".part-{prefix}-", dir=folder) as staging:
        with mne.use_log_level("error"):
            for name, write in writers.items():
                write(Path(staging, name))
        names = sorted(os.listdir(staging))  # MNE splits large files
        manifest = dict(format_version=FORMAT_VERSION, version=__version__, kind=analysis.kind)
        manifest.update(
            fingerprint=fingerprint,
            files=names,
            warnings=analysis.warnings,
            skipped=analysis.skipped,
        )
        Path(staging, record).write_text(json.dumps(manifest, indent=1), "utf-8")
        for name in [record, *read_manifest(folder, prefix)["files"]]:
            (folder / name).unlink(missing_ok=True)
        for name in [*names, record]:
            os.replace(Path(staging, name), folder / name)
    return [folder / name for name in [*names, record]]


def _writers(analysis: Analysis) -> dict[str, Callable[[Path], Any]]:
    settings = format_settings(analysis.settings, analysis.found)
    writers: dict[str, Callable[[Path], Any]] = {
        "report.html": lambda path: analysis.report().save(path, open_browser=False),
        "measures.csv": partial(write_table, analysis.to_data_frame()),
        "settings.toml": lambda path: path.write_text(settings, "utf-8"),
    }
    for name, epochs in (("cleaned", analysis.epochs), ("compared", analysis.compared)):
        if epochs is not None:
            writers[f"{name}-epo.fif"] = epochs.save
    for name, result in analysis.results.items():
        if isinstance(result, Result):
            writers[f"{name}.h5"] = result.save
        elif isinstance(result, mne.Evoked):
            writers[f"{name}-ave.fif"] = result.save
        elif isinstance(result, mne.time_frequency.AverageTFR):
            writers[f"{name}-tfr.hdf5"] = result.save
    for name, options in (("meps", {}), ("state", {"per_trial": True})):
        if name in analysis.results:
            table: pd.DataFrame = analysis.results[name].to_data_frame(**options)
            writers[f"{name}-trials.csv"] = partial(write_table, table)
    return writers
