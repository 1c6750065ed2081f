"""One download, which outlasts dropped connections and resumes where it stopped."""

import logging
import time
from pathlib import Path

import pooch
import requests
from filelock import FileLock
from tqdm.auto import tqdm

from .._core.log import logger

_ATTEMPTS = 5  # in a row without a new byte
_PAUSE = 0.2  # seconds before the first retry; it doubles
_PASSING = (408, 429, 500, 502, 503, 504)  # answers that may be different next time


def is_intact(path: Path, known: str) -> bool:
    """Tell whether a file has the hash, given as "algorithm:digits"."""
    algorithm, digits = known.split(":")
    return path.is_file() and pooch.file_hash(str(path), algorithm) == digits


def download_file(url: str, known: str, target: Path) -> bool:
    """Fetch a file, and return whether it has its hash. Only then does it get its name."""
    target.parent.mkdir(parents=True, exist_ok=True)
    part, lock = (target.with_name(f"{target.name}.{end}") for end in ("part", "lock"))
    try:
        with FileLock(lock):
            if is_intact(target, known):  # another process was quicker
                return True
            # What an earlier run left may be of another file, so it gets a second chance.
            for _ in range(1 + part.exists()):
                _complete(url, part)
                if is_intact(part, known):
                    part.replace(target)
                    return True
                part.unlink(missing_ok=True)
            return False
    finally:
        lock.unlink(missing_ok=True)


def _complete(url: str, part: Path) -> None:
    failures = most = 0
    while True:
        try:
            return _append(url, part)
        except requests.RequestException as error:
            size = part.stat().st_size if part.exists() else 0
            failures, most = (1 if size > most else failures + 1), max(size, most)
            final = error.response is not None and error.response.status_code not in _PASSING
            if final or failures >= _ATTEMPTS:
                raise
            time.sleep(_PAUSE * 2 ** (failures - 1))


def _append(url: str, part: Path) -> None:
    have = part.stat().st_size if part.exists() else 0
    headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={have}-"} if have else {})
    with requests.get(url, headers=headers, stream=True, timeout=30) as response:
        if have and response.status_code == 416:  # nothing is left to send
            return
        response.raise_for_status()
        have = have if response.status_code == 206 else 0  # a server may ignore the range
        total = have + int(response.headers.get("Content-Length", 0))
        quiet = not logger.isEnabledFor(logging.INFO)
        bar = tqdm(total=total or None, initial=have, unit="B", unit_scale=True, disable=quiet)
        with bar, part.open("ab" if have else "wb") as file:
            for chunk in response.iter_content(2**16):
                bar.update(file.write(chunk))
