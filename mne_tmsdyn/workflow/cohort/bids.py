"""The recordings of a BIDS dataset: which to take, their resting partners, their fingerprints."""

import hashlib
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne

from ..._core.checks import check_option
from ..._core.version import __version__
from ..files import read_recording
from ..settings import Settings

_FORMATS = (".vhdr", ".set", ".edf", ".bdf", ".fif")
ENTITIES = {"subject": "sub", "session": "ses", "task": "task", "acquisition": "acq", "run": "run"}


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
    def is_named_rest(self) -> bool:
        """Whether the task's name says that this is rest."""
        task = self.entities["task"].lower()
        return bool(re.search("rest|^eyes", task)) and "tms" not in task

    def read(self) -> mne.io.BaseRaw:
        """Read the recording with its sidecars, leaving the data on disk."""
        import mne_bids

        read_recording(self.path)  # refuses a damaged file with the cause, as mne-bids does not
        path = mne_bids.get_bids_path_from_fname(self.path, check=False).update(root=self.root)
        return mne_bids.read_raw_bids(path, verbose="error")

    def files(self) -> list[Path]:
        """Return the data and every sidecar that applies to them, inherited ones included."""
        own, folders = (
            set(self.name.split("_")),
            [self.root / x for x in self.path.relative_to(self.root).parents],
        )
        found = [path for folder in folders for path in sorted(folder.iterdir()) if path.is_file()]
        return [
            path
            for path in found
            if re.search(r"(^|_)(eeg|events|channels|electrodes|coordsystem)\.", path.name)
            and {x for x in path.name.split("_")[:-1] if not x.startswith("space-")} <= own
        ]


def find_recordings(
    root: Path, **wanted: Sequence[str] | None
) -> list[tuple[Recording, Recording | None]]:
    """Return the selected recordings, each with the same person's resting one if there is any."""
    try:
        import mne_bids
    except ImportError:
        raise ImportError("Cohorts need mne-bids: pip install 'mne-tmsdyn[bids]'.") from None
    if not root.is_dir():
        raise FileNotFoundError(f"There is no folder {root}.")
    paths = mne_bids.find_matching_paths(
        root, datatypes="eeg", suffixes="eeg", extensions=_FORMATS, ignore_nosub=True
    )
    everything = [Recording(root, path) for path in sorted({Path(path.fpath) for path in paths})]
    everything = [item for item in everything if item.path.exists() or item.path.is_symlink()]
    if not everything:
        raise ValueError(f"{root} holds no EEG in BIDS layout (sub-*/eeg/sub-*_task-*_eeg.*).")
    selected = everything
    for entity, labels in wanted.items():
        if labels is not None:
            given = [labels] if isinstance(labels, str) else labels
            own = [str(label).removeprefix(f"{ENTITIES[entity]}-") for label in given]
            for label in own:
                check_option(f"A {entity}", label, sorted({x.entities[entity] for x in everything}))
            selected = [item for item in selected if item.entities[entity] in own]
    if not selected:
        raise ValueError("No recording has that combination of subject, session and task.")
    return [(item, _partner(item, everything)) for item in selected]


def _partner(item: Recording, everything: list[Recording]) -> Recording | None:
    """Return the subject's rest, from the same session if possible."""
    own = item.entities
    rests = [x for x in everything if x.is_named_rest and x.entities["subject"] == own["subject"]]
    if item.is_named_rest or not rests:
        return None
    return min(rests, key=lambda rest: rest.entities["session"] != own["session"])


def fingerprint(recordings: Sequence[Recording], settings: Settings) -> str:
    """Return a hash of all that a result depends on: file contents, settings and version."""
    parts: list[Any] = [__version__, settings]
    for path in (path for recording in recordings for path in recording.files()):
        with path.open("rb") as file:
            parts.append([path.name, hashlib.file_digest(file, "sha256").hexdigest()])
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()
