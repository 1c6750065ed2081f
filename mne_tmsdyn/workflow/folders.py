"""Output folders: one run in each at a time, and nothing of anybody else's is touched."""

import contextlib
import errno
import json
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._core.log import listing

MANIFEST = "manifest.json"
_LOCK = ".mne-tmsdyn.lock"
_OURS = re.compile(r"[^/\\]*(report\.html|settings\.toml|\.(csv|h5|hdf5|fif|stc))")
_USUAL = ["report.html", "measures.csv", "settings.toml", "cleaned-epo.fif", MANIFEST]


def file_name(name: str, prefix: str = "") -> str:
    """Return a file's name, in the style of BIDS derivatives if there is a prefix."""
    if not prefix:
        return name
    label, _, ending = re.sub(r"(?<!-stc)\.h5", "-result.h5", name).rpartition("-")
    label = re.sub(r"[_-](.)", lambda match: match[1].upper(), label).replace(".", "p")
    return f"{prefix}_desc-{label}_{ending}" if label else f"{prefix}_{ending}"


def read_manifest(folder: Path, prefix: str = "") -> dict[str, Any]:
    """Return our record of the complete analysis in a folder, or an empty one."""
    try:
        manifest = json.loads((folder / file_name(MANIFEST, prefix)).read_text("utf-8"))
        if {"format_version", "version", "kind", "fingerprint", "skipped"} <= set(manifest):
            own = [x for x in manifest["files"] if _OURS.fullmatch(x) and x.startswith(prefix)]
            return {**manifest, "files": own}
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return {"files": []}


def check_free(folder: Path, overwrite: bool, names: list[str] | None = None) -> None:
    """Refuse a folder that cannot be written, or in which something would be replaced."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise NotADirectoryError(f"{existing} is no folder that can be written to. Choose another.")
    if (
        MANIFEST in (names or _USUAL)
        and (folder / MANIFEST).exists()
        and "kind" not in read_manifest(folder)
    ):
        raise FileExistsError(
            f"{folder / MANIFEST} is not the record of an analysis by this package, so it is not "
            "replaced. Choose another folder, or move that file."
        )
    if not overwrite and (taken := [name for name in names or _USUAL if (folder / name).exists()]):
        raise FileExistsError(
            f"{folder} already holds {listing(taken, 3)}. Choose another folder, or pass "
            "overwrite=True (--overwrite)."
        )


@contextlib.contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Hold a folder for one run, and clear what a killed run left in it."""
    import filelock

    check_free(folder, True, ["."])
    is_new = not folder.exists()
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder.resolve() / _LOCK, timeout=0, is_singleton=True)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise BlockingIOError(
            f"Another run is writing to {folder}. Wait for it, or choose another folder."
        ) from None
    try:
        if lock.lock_counter == 1:
            clear_leftovers(folder)
        yield
    finally:
        if lock.lock_counter == 1:
            with contextlib.suppress(OSError):
                (folder / _LOCK).unlink()
        lock.release()
        if is_new and not any(folder.iterdir()):
            folder.rmdir()


def clear_leftovers(folder: Path, prefix: str = "") -> None:
    """Delete the hidden files and folders in which results are put together."""
    for path in folder.glob(f".part-{prefix}*"):
        if re.fullmatch(rf"\.part-({re.escape(prefix)}-\w{{8}}|[0-9a-f]{{8}}-.+)", path.name):
            shutil.rmtree(path, ignore_errors=True) if path.is_dir() else path.unlink()


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Name the path, and a full disk as such, if writing fails."""
    try:
        yield
    except (OSError, RuntimeError) as error:  # HDF5 reports a failed write as either
        codes = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        full = getattr(error, "errno", None) in codes or any(
            os.strerror(x) in str(error) for x in codes
        )
        if not full and not getattr(error, "errno", None):
            raise
        cause = (
            "the disk or your quota is full. Free some space"
            if full
            else f"{error}. Check the folder"
        )
        raise OSError(f"{path} could not be written: {cause}, or choose another --out.") from error
