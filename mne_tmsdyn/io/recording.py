"""Reading recordings, with the cause named when a file is damaged."""

import re
import warnings
from pathlib import Path
from typing import Any

import mne

from .._core.log import listing, warn
from .._core.types import Inst, PathLike

_COPY_AGAIN = "Copy it again from the original."
_SAMPLE_BYTES = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}


def read_recording(
    fname: PathLike, *, condition: str | None = None, unit: str | None = None
) -> Inst:
    """Read any file that MNE reads, as Raw, Epochs or Evoked.

    Unlike MNE's readers, this refuses a file that was cut short.

    Parameters
    ----------
    fname : path-like
        The file; for BrainVision any of its three.
    condition : str | None
        The average to take from a file that has several.

    Returns
    -------
    inst : Raw | Epochs | Evoked
        Continuous data stay on disk where the format allows.
    """
    path = Path(fname).expanduser()
    if path.suffix.lower() in (".eeg", ".vmrk") and path.with_suffix(".vhdr").exists():
        path = path.with_suffix(".vhdr")
    if path.suffix.lower() == ".fdt":
        path = path.with_suffix(".set")
    _check_whole(path)
    try:
        with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
            warnings.simplefilter("always")
            inst = _read(path)
            if isinstance(inst, mne.io.BaseRaw):
                inst.get_data(start=inst.n_times - 1)
    except FileNotFoundError as error:
        raise FileNotFoundError(f"{path.name} needs a file that is missing. {error}") from error
    except (MemoryError, ImportError):
        raise
    except Exception as error:  # MNE's readers fail on damaged files in every possible way
        raise ValueError(
            f"{path.name} cannot be read: it is truncated, damaged, or of no format that MNE "
            f"knows ({type(error).__name__}: {error}). {_COPY_AGAIN}"
        ) from error
    for message in (str(item.message) for item in caught):
        if "Invalid tag" in message:
            raise ValueError(f"{path.name} is truncated. {_COPY_AGAIN}")
        if not re.search(
            "naming conventions|head radius|boundary|multiple events|Online software filter",
            message,
        ):
            warn(f"{path.name}: {message}")
    return _one_average(inst, condition, path) if isinstance(inst, list) else inst


def _check_whole(path: Path) -> None:
    """Refuse a file that is missing, empty, or shorter than its own header says."""
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}.")
    if path.is_file() and not path.stat().st_size:
        raise ValueError(f"{path.name} is empty. {_COPY_AGAIN}")
    check = {".vhdr": _check_brainvision, ".edf": _check_edf, ".bdf": _check_edf}
    if path.suffix.lower() in check:
        check[path.suffix.lower()](path)


def _read(path: Path) -> Any:
    if path.name.lower().endswith((".fif", ".fif.gz")):
        kind = mne.what(path)
        if kind in ("epochs", "evoked"):
            return (mne.read_epochs if kind == "epochs" else mne.read_evokeds)(path)
        return mne.io.read_raw_fif(path)
    try:
        return mne.io.read_raw(path)
    except TypeError:
        if path.suffix.lower() != ".set":
            raise
        return mne.read_epochs_eeglab(path)


def _one_average(evokeds: list[mne.Evoked], condition: str | None, path: Path) -> mne.Evoked:
    names = [evoked.comment for evoked in evokeds]
    if condition in names or (condition is None and len(names) == 1):
        return evokeds[names.index(condition) if condition else 0]
    raise ValueError(
        f"{path.name} holds the averages {listing([repr(name) for name in names], 20)}. Name "
        "one with condition= (--event on the command line)."
    )


def _check_brainvision(path: Path) -> None:
    content = path.read_bytes()
    text = content.decode("utf-8" if b"codepage=utf-8" in content.lower() else "latin-1", "replace")
    fields = {k.lower(): v.strip() for k, v in re.findall(r"^(\w+)=(.*)$", text, re.MULTILINE)}
    if "datafile" not in fields:
        return
    data, markers = (path.parent / fields["datafile"], path.parent / fields.get("markerfile", ""))
    if not data.exists():
        raise FileNotFoundError(
            f"The data file {data.name}, which {path.name} names, is missing. Put it beside "
            "the header; if the files were renamed, mend DataFile= in the header."
        )
    width = _SAMPLE_BYTES.get(fields.get("binaryformat", ""), 0)
    if not width or not fields.get("numberofchannels", "").isdigit():
        return
    n_times, rest = divmod(data.stat().st_size, width * int(fields["numberofchannels"]))
    marks = markers.read_bytes() if markers.is_file() else b""
    last = max(map(int, re.findall(rb"^Mk\d+=[^,]*,[^,]*,(\d+)", marks, re.MULTILINE)), default=0)
    # Recorders may write a last marker a moment after the last sample.
    expected = max(int(fields.get("datapoints", 0)), last - 1000, 1)
    if rest or n_times < expected:
        sign = (
            f"its header or markers reach {max(expected, last)}"
            if n_times < expected
            else "part of one more"
        )
        raise ValueError(
            f"{data.name} is truncated: it has {n_times} samples, and {sign}. {_COPY_AGAIN}"
        )


def _check_edf(path: Path) -> None:
    with path.open("rb") as file:
        header = file.read(256)
        try:
            n_records, n_channels = int(header[236:244]), int(header[252:256])
            file.seek(256 + 216 * n_channels)
            n_samples = sum(int(file.read(8)) for _ in range(n_channels))
        except ValueError:
            raise ValueError(
                f"The header of {path.name} is truncated or damaged. {_COPY_AGAIN}"
            ) from None
    expected = 256 * (n_channels + 1) + n_records * n_samples * (3 if header[0] == 255 else 2)
    if (size := path.stat().st_size) < expected:
        raise ValueError(
            f"{path.name} is truncated: it has {size} bytes, and its header says "
            f"{expected}. {_COPY_AGAIN}"
        )
