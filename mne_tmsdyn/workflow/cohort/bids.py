"""The recordings of a BIDS dataset, their sidecars, and their fingerprints."""

import hashlib
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..._core.log import listing, warn
from ..._core.text import read_table, read_text
from ..._core.types import Inst
from ..._core.version import __version__
from ...io import read_recording
from ...io.brainvision import named_files
from ...stimuli._markers import matching_labels
from ..output import hash_file
from ..sections.base import Settings

ENTITIES = {"subject": "sub", "session": "ses", "task": "task", "acquisition": "acq", "run": "run"}
_FORMATS = (".vhdr", ".set", ".edf", ".bdf", ".fif")
_WHEN = r"(pre|post|before|after|\d)*"
_REST = rf"{_WHEN}(rest(ing)?(state)?(eeg)?|rseeg|eyes)(eyes|open|closed|eo|ec)*{_WHEN}"
_TYPES = {
    "EEG": "eeg",
    "EMG": "emg",
    "ECG": "ecg",
    "TRIG": "stim",
    "EOG": "eog",
    "VEOG": "eog",
    "HEOG": "eog",
}


@dataclass(frozen=True)
class Recording:
    """One EEG file of a dataset."""

    root: Path
    path: Path

    @property
    def name(self) -> str:
        """The file's entities, such as ``sub-01_task-tms``."""
        return self.path.name.rpartition("_")[0]

    @property
    def entities(self) -> dict[str, str]:
        """The label of each entity; empty where there is none."""
        found = dict(re.findall(r"(?:^|_)([a-z]+)-([^_]+)", self.name))
        return {name: found.get(key, "") for name, key in ENTITIES.items()}

    @property
    def condition(self) -> str:
        """All entities but the subject and the run."""
        return " ".join(
            x for x in self.name.split("_") if not x.startswith(("sub-", "run-", "split-"))
        )

    @property
    def is_named_rest(self) -> bool:
        """Whether the task is called rest; ``interest`` and ``tmsrest`` are not."""
        return bool(re.fullmatch(_REST, self.entities["task"].lower()))

    def acquired(self) -> str:
        """Return when the recording was made, if a table of scans says so."""
        for path in self.path.parents[1].glob("*_scans.tsv"):
            table = read_table(path)
            if {"filename", "acq_time"} <= set(table):
                return "".join(
                    table["acq_time"][table["filename"].str.endswith(self.path.name)]
                    .dropna()
                    .astype(str)
                )
        return ""

    def read(self) -> Inst:
        """Read the file as ``run`` does, and add what its sidecars know beyond it."""
        raw = read_recording(self.path)
        if path := self._sidecar("channels.tsv"):
            _add_channels(raw, _table(path, "name"), path)
        if isinstance(raw, mne.io.BaseRaw) and (path := self._sidecar("events.tsv")):
            _add_events(raw, path)
        if path := self._sidecar("eeg.json"):
            try:
                mains = json.loads(read_text(path)).get("PowerLineFrequency")
            except json.JSONDecodeError as error:
                raise ValueError(f"{path.name} is not valid JSON: {error}.") from None
            raw.info["line_freq"] = (
                mains if isinstance(mains, int | float) else raw.info["line_freq"]
            )
        if path := self._sidecar("electrodes.tsv"):
            self._add_positions(raw, path)
        return raw

    def files(self) -> list[Path]:
        """Return the data and every sidecar that applies to them, inherited ones first."""
        own = set(self.name.split("_"))
        folders = [self.root / x for x in self.path.relative_to(self.root).parents][::-1]
        found = [
            path
            for folder in folders
            for path in sorted(folder.iterdir(), key=lambda path: (len(path.name), path.name))
            if path.is_file()
            and re.search(r"(^|_)(eeg|events|channels|electrodes|coordsystem)\.", path.name)
            and {x for x in path.name.split("_")[:-1] if not x.startswith("space-")} <= own
        ]
        named = named_files(self.path) if self.path.suffix.lower() == ".vhdr" else []
        named += (
            self.path.parent.glob("*.fdt")
            if self.path.suffix.lower() == ".set" and not self.path.with_suffix(".fdt").exists()
            else []
        )
        named += sorted(self.path.parent.glob(re.sub(r"split-\d+", "split-*", self.path.name)))
        return list(dict.fromkeys(found + [path for path in named if path.is_file()]))

    def _sidecar(self, ending: str) -> Path | None:
        return next((path for path in self.files()[::-1] if path.name.endswith(ending)), None)

    def _add_positions(self, raw: Inst, path: Path) -> None:
        """Take the electrodes' positions through mne-bids, which knows the coordinate systems."""
        try:
            import mne_bids

            own = mne_bids.get_bids_path_from_fname(self.path, check=False).update(root=self.root)
            if montage := mne_bids.read_raw_bids(own, verbose="error").get_montage():
                raw.set_montage(montage, on_missing="ignore", verbose="error")
        except Exception as error:  # mne-bids fails on unusual sidecars in many ways
            warn(
                f"{path.name} was not used, so positions come from the names ({error}). It needs "
                "the extra 'bids'."
            )


def _table(path: Path, column: str) -> pd.DataFrame:
    table = read_table(path) if read_text(path).strip().count("\n") else pd.DataFrame({column: []})
    if column not in (table := table.rename(columns=str.lower)):
        raise ValueError(f"{path.name} has no column {column!r}, only {listing(list(table))}.")
    return table


def _add_channels(raw: Inst, table: pd.DataFrame, path: Path) -> None:
    known, types = {name.lower(): name for name in raw.ch_names}, {}
    for own in table.to_dict("records"):
        if (name := known.get(str(own["name"]).lower())) is None:
            if str(own.get("status")).lower() == "bad":
                raise ValueError(
                    f"{path.name} marks {own['name']!r} as bad, and the recording has no such "
                    "channel."
                )
            continue
        if str(own.get("status")).lower() == "bad" and name not in raw.info["bads"]:
            raw.info["bads"] = [*raw.info["bads"], name]
        if isinstance(own.get("type"), str):
            types[name] = _TYPES.get(own["type"].upper(), "misc")
    raw.set_channel_types(types, on_unit_change="ignore", verbose="error")


def _add_events(raw: mne.io.BaseRaw, path: Path) -> None:
    """Add the events that the file lacks; its own markers and joins stay as they are."""
    table, marks, rows = _table(path, "onset"), raw.annotations, []
    if len(table) and not pd.api.types.is_numeric_dtype(table["onset"]):
        raise ValueError(f"{path.name}: the onsets are not all numbers.")
    for own in table.dropna(subset="onset").to_dict("records"):
        texts = {
            k: f"{v:g}" if isinstance(v, float) else str(v)
            for k, v in own.items()
            if not pd.isna(v)
        }
        label = texts.get("trial_type") or "/".join(
            texts[k] for k in ("type", "value") if k in texts
        )
        near = marks.description[np.abs(marks.onset - raw.first_time - own["onset"]) < 0.005]
        if label and not matching_labels(label, near) and 0 <= own["onset"] <= raw.times[-1]:
            lasts = own.get("duration") if label.lower().startswith("bad") else 0.0
            rows.append((own["onset"] + raw.first_time, np.nan_to_num(lasts or 0.0), label))
    if rows:  # first, so that a trial type names its condition before a bare code does
        ours = mne.Annotations(*map(list, zip(*rows)), orig_time=marks.orig_time)
        raw.set_annotations(ours + marks, emit_warning=False, verbose="error")


def find_recordings(root: Path) -> tuple[list[Recording], dict[str, str]]:
    """Return a dataset's recordings in their true order, and why other files are left out."""
    if not root.is_dir():
        raise FileNotFoundError(f"There is no folder {root}.")
    found: dict[str, Recording] = {}
    left_out = {}
    for folder in sorted(path for path in root.glob("sub-*") if path.is_dir()):
        paths = sorted(
            x
            for x in folder.rglob("*")
            if re.search(r"_eeg\.\w+$", x.name, re.IGNORECASE) and x.name[0] != "."
        )
        paths = [
            x
            for x in paths
            if x.suffix.lower() != ".json" and not re.search(r"split-0*([2-9]|1\d)", x.name)
        ]
        for path in sorted(paths, key=lambda x: x.suffix.lower() not in _FORMATS):
            item = Recording(root, path)
            if path.suffix.lower() not in _FORMATS:
                if item.name not in found and item.name not in left_out:
                    lacks = path.suffix.lower() in (".eeg", ".vmrk", ".fdt")
                    left_out[item.name] = (
                        "its header file is missing"
                        if lacks
                        else f"{path.suffix} is no BIDS format for EEG"
                    )
            elif (
                not re.fullmatch(rf"{re.escape(folder.name)}(_[a-z]+-[^_]+)*", item.name)
                or "_" in folder.name
            ):
                left_out[item.name] = (
                    f"its name is not {folder.name} and key-label pairs; labels hold no '_'"
                )
            elif item.name in found:
                left_out[path.name] = f"{found[item.name].path.name} is the same recording"
            else:
                found[item.name] = item
        if not paths:
            left_out[folder.name] = "it holds no file named *_eeg.*"
    if not found:
        why = "".join(f" {name}: {reason}." for name, reason in left_out.items())
        raise ValueError(f"{root} holds no EEG in BIDS layout (sub-*/eeg/sub-*_task-*_eeg.*).{why}")
    return sorted(found.values(), key=lambda item: natural(item.name)), left_out


def natural(text: str) -> list[Any]:
    """Return a key by which run 2 sorts before run 10."""
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"(\d+)", text))]


def fingerprint(recordings: Sequence[Recording], settings: Settings) -> str:
    """Return a hash of all that a result depends on: file contents, settings and version."""
    paths = [path for recording in recordings for path in recording.files()]
    paths += [Path(name).expanduser() for name in [settings["source"]["forward"]] if name]
    own = {key: values for key, values in settings.items() if key != "study"}
    parts = [__version__, own, *([path.name, hash_file(path)] for path in paths)]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()
