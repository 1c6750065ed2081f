"""The cache of downloaded recordings."""

import functools
import json
from importlib import resources
from pathlib import Path
from typing import Any

import mne
import pandas as pd

from .._core.checks import check_option
from .._core.log import logger, with_verbose
from .._core.types import PathLike, Verbose

_FOLDER = "MNE-tmsdyn-data"


@functools.cache
def registry() -> dict[str, Any]:
    """Return each dataset's licence, citation and recordings; a file is (name, hash, URL)."""
    return json.loads(resources.files(__package__).joinpath("registry.json").read_text("utf-8"))


def list_recordings(*, path: PathLike | None = None) -> pd.DataFrame:
    """List what can be downloaded.

    Parameters
    ----------
    path : path-like | None
        As in :func:`data_path`.

    Returns
    -------
    table : DataFrame
        One row a recording, with its ``size``, ``licence`` and ``citation``, and whether its
        files are ``present``.
    """
    rows = [
        (name, label, item["size"], about["licence"], about["citation"])
        + (all((_cache(path) / name / file[0]).is_file() for file in item["files"]),)
        for name, about in registry().items()
        for label, item in about["recordings"].items()
    ]
    return pd.DataFrame(
        rows, columns=["dataset", "recording", "size", "licence", "citation", "present"]
    )


@with_verbose
def data_path(
    dataset: str,
    recording: str,
    *,
    path: PathLike | None = None,
    download: bool = True,
    verbose: Verbose = None,
) -> Path:
    """Return the file of one recording, downloading it if need be.

    Parameters
    ----------
    dataset, recording : str
        As :func:`list_recordings` names them.
    path : path-like | None
        The folder that holds ``MNE-tmsdyn-data``. None is the environment variable or MNE
        setting ``MNE_DATASETS_TMSDYN_PATH``, else ``MNE_DATA``, else ``~/mne_data``.
    download : bool
        If False, a missing file is an error.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    fname : Path
        The file to open. Every file of the recording has been checked against its hash.
    """
    from requests import RequestException

    from ._download import download_file, is_intact

    check_option("dataset", dataset, registry())
    about = registry()[dataset]
    check_option("recording", recording, about["recordings"])
    item, folder = about["recordings"][recording], _cache(path) / dataset
    missing = [
        (folder / name, known, url)
        for name, known, url in item["files"]
        if not is_intact(folder / name, known)
    ]
    logger.info(
        f"{dataset} {recording}: {item['size']}, licence {about['licence']}. Cite: "
        f"{about['citation']}"
    )
    if missing and not download:
        raise FileNotFoundError(f"{dataset} {recording} is not in the cache. {_by_hand(missing)}")
    for k, (target, known, url) in enumerate(missing):
        try:
            intact = download_file(url, known, target)
        except RequestException as error:
            raise ConnectionError(
                f"{dataset} {recording} ({item['size']}) could not be downloaded "
                f"({type(error).__name__}). Another try resumes it. {_by_hand(missing[k:])}"
            ) from error
        if not intact:
            raise OSError(
                f"The download of {target.name} does not match its pinned hash, and was "
                "discarded. It was cut short or has changed; try again."
            )
    names = [name for name, _, _ in item["files"]]
    return folder / next((name for name in names if name.endswith((".vhdr", ".set"))), names[0])


def _cache(path: PathLike | None) -> Path:
    chosen = path or mne.get_config("MNE_DATASETS_TMSDYN_PATH") or mne.get_config("MNE_DATA")
    return Path(chosen or "~/mne_data").expanduser() / _FOLDER


def _by_hand(missing: list[tuple[Path, str, str]]) -> str:
    lines = [
        f"\n  {url}\n    as {target}" + " (the file there is damaged)" * target.exists()
        for target, _, url in missing
    ]
    return "Download these files where there is a connection, and save them:" + "".join(lines)
