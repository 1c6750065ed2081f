"""Sessions of Bittium's NeurOne amplifiers."""

import re
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import mne
import numpy as np

from .._core.channels import type_from_name
from .._core.log import warn, with_verbose
from .._core.types import Array, PathLike, Verbose
from .refusal import Refusal, check_size, damaged

_EVENT = np.dtype(
    [(name, "<i4") for name in ("revision", "spare", "type", "port", "channel", "code")]
    + [(name, "<u8") for name in ("start", "stop", "text_size", "text_at", "size", "at")]
    + [("stamp", "<f8"), ("unit", "<i4"), ("last", "<i4")]
)
_TYPES = {1: "Stimulation", 2: "Video", 3: "Mute", 4: "Code", 5: "Output", 6: "Comment"}
_PORTS = {1: "A", 2: "B", 3: "8-bit", 4: "button", 5: "external", 6: "software"}
_RANGES = ("RangeMinimum", "RangeMaximum", "RangeAsCalibratedMinimum", "RangeAsCalibratedMaximum")
_NEWEST_REVISION = 6


def find_session(path: Path) -> Path | None:
    """Return the session's folder, given itself, a file in it, or the .ses file beside it."""
    near = [path] if path.is_dir() else []
    near += {".xml": [path.parent], ".bin": [path.parent.parent]}.get(path.suffix.lower(), [])
    if path.suffix.lower() == ".ses":
        near += [path.with_name(path.stem.removeprefix("NeurOne-")), path.parent]
    return next((folder for folder in near if (folder / "Protocol.xml").is_file()), None)


@with_verbose
def read_raw_neurone(
    fname: PathLike, *, preload: bool = False, verbose: Verbose = None
) -> mne.io.BaseRaw:
    """Read a NeurOne session.

    Parameters
    ----------
    fname : path-like
        The folder that holds ``Protocol.xml``, or the ``.ses`` file beside it.
    preload : bool
        Whether to load the samples now. Otherwise they stay on disk.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    raw : Raw
        The phases end to end, with a break between them. Events are annotations named by type
        and port (``Stimulation/A``), code (``Code/12``) or text (``Comment/...``). Nothing about
        the person is read.
    """
    path = Path(fname).expanduser()
    if (folder := find_session(path)) is None or not (folder / "Session.xml").is_file():
        raise FileNotFoundError(
            f"{path} is no whole NeurOne session: give the folder with Protocol.xml and "
            "Session.xml."
        )
    info, gains, offsets = _read_protocol(folder / "Protocol.xml")
    session = _tables(folder / "Session.xml")
    files: list[Path] = []
    rows, n_times = [], 0
    numbers = [
        re.split(r"[\\/]", x.get("Folder", ""))[-1] for x in session.get("TableSessionPhase", [])
    ]
    if not numbers or not all(x.isascii() and x.isdigit() for x in numbers):
        raise damaged(folder / "Session.xml", "it does not list the phases' folders")
    for number in sorted(set(numbers), key=int):
        own = _data_files(folder / number)
        length, rest = divmod(sum(x.stat().st_size for x in own), 4 * len(gains))
        if rest:
            raise damaged(own[-1], "it ends within a sample")
        rows += [(n_times, 0, "EDGE boundary")] * bool(n_times and length)
        rows += [(n_times + at, n, label) for at, n, label in _read_events(folder / number, length)]
        files, n_times = files + own, n_times + length
    if not n_times:
        raise damaged(folder, "its phases hold no samples")
    try:
        stamp = session["TableSession"][0]["StartDateTime"]
        info.set_meas_date(datetime.fromisoformat(stamp).astimezone(UTC))
    except (KeyError, ValueError, OverflowError):
        warn(f"{folder.name} has no readable date.")
    extras = {
        "files": [str(x.resolve()) for x in files],
        "ends": np.cumsum([x.stat().st_size for x in files]),
        "gains": gains,
        "offsets": offsets,
    }
    raw = RawNeurOne(
        info,
        preload,
        last_samps=[n_times - 1],
        filenames=[folder / "Session.xml"],
        raw_extras=[extras],
        orig_format="int",
    )
    for at, n, label in rows:
        raw.annotations.append(at / info["sfreq"], n / info["sfreq"], label)
    return raw


class RawNeurOne(mne.io.BaseRaw):
    """A session whose samples stay on disk; the method below is the one MNE asks readers for."""

    def _read_segment_file(
        self, data: Array, idx: Any, fi: int, start: int, stop: int, cals: Any, mult: Any
    ) -> None:
        extras = self._raw_extras[fi]
        n_channels = len(extras["gains"])
        step = max(2**22 // n_channels, 1)
        for first in range(start, stop, step):
            last = min(first + step, stop)
            content = _read_bytes(extras, 4 * n_channels * first, 4 * n_channels * last)
            counts = np.frombuffer(content, "<i4").reshape(-1, n_channels).T[idx]
            volts = counts * extras["gains"][idx, None] + extras["offsets"][idx, None]
            data[:, first - start : last - start] = volts * cals if mult is None else mult @ volts


def _read_bytes(extras: dict[str, Any], start: int, stop: int) -> bytes:
    """Read from the data files as if they were one."""
    parts = []
    for name, first, end in zip(extras["files"], [0, *extras["ends"]], extras["ends"]):
        if first < stop and start < end:
            with open(name, "rb") as file:
                file.seek(max(start - first, 0))
                parts.append(file.read(min(stop, end) - max(start, first)))
    return b"".join(parts)


def _tables(path: Path) -> dict[str, list[dict[str, str]]]:
    """Return the rows of each table of an XML file, whatever its namespace."""
    if b"<!ENTITY" in (content := path.read_bytes()).replace(b"\0", b""):
        raise Refusal(
            f"{path.name} defines entities, which NeurOne does not write. Export it again."
        )
    try:
        root = ElementTree.fromstring(content)
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise damaged(path, str(error)) from None
    tables: dict[str, list[dict[str, str]]] = {}
    for row in root:
        fields = {x.tag.rpartition("}")[2]: (x.text or "").strip() for x in row}
        tables.setdefault(row.tag.rpartition("}")[2], []).append(fields)
    return tables


def _read_protocol(path: Path) -> tuple[mne.Info, Array, Array]:
    """Return the channels in the order of the samples, with the scale of each to volts."""
    tables = _tables(path)
    try:
        protocol = tables["TableProtocol"][0]
        sfreq = float(protocol.get("ActualSamplingFrequency") or protocol["SamplingFrequency"])
        inputs = sorted(tables["TableInput"], key=lambda x: int(x["InputNumber"]))
        physical = [int(x.get("PhysicalInputNumber") or x["InputNumber"]) for x in inputs]
        names = [x["Name"] or f"Input {x['InputNumber']}" for x in inputs]
        ranges = np.array([[float(x[key].replace(",", ".")) for x in inputs] for key in _RANGES])
    except (KeyError, ValueError) as error:
        raise damaged(path, f"a field is missing or no number ({error})") from None
    check_size(path, len(names), sfreq)
    low, high, true_low, true_high = ranges
    if not (np.abs(ranges) < 1e15).all() or (high - low < 1).any():
        raise damaged(path, "a channel has no range")
    if physical != sorted(physical):
        warn(
            f"In {path.name} the inputs' numbers and their physical numbers differ in order. The "
            "names follow InputNumber; check them on a known signal, such as blinks."
        )
    gains = 1e-6 * (true_high - true_low) / (high - low)
    kinds = [x.get("SignalType", "").lower() for x in inputs]
    kinds = [
        k if k in ("emg", "eog", "ecg") else type_from_name(n) or "eeg"
        for k, n in zip(kinds, names)
    ]
    return mne.create_info(names, sfreq, kinds), gains, 1e-6 * true_low - low * gains


def _data_files(phase: Path) -> list[Path]:
    numbers = sorted(int(x.stem) for x in phase.glob("*.bin") if re.fullmatch("[0-9]+", x.stem))
    if missing := set(range(1, max(len(numbers), 1) + 1)) - set(numbers):
        raise FileNotFoundError(
            f"{phase / f'{min(missing)}.bin'} is missing. Copy the whole session."
        )
    return [phase / f"{number}.bin" for number in numbers]


def _read_events(phase: Path, n_times: int) -> list[tuple[int, int, str]]:
    """Return each event's sample, its length and its label."""
    path, texts = phase / "events.bin", phase / "eventData.bin"
    if not path.is_file():
        raise FileNotFoundError(f"{path} is missing. Copy the whole session.")
    if path.stat().st_size % _EVENT.itemsize:
        raise damaged(path, "it ends within an event")
    events, words = np.fromfile(path, _EVENT), texts.read_bytes() if texts.is_file() else b""
    if len(events) and events["revision"].max() > _NEWEST_REVISION:
        warn(f"{path} is of a newer revision than {_NEWEST_REVISION}; check its events.")
    if len(events) and (last := int(events["start"].max())) > n_times + 1000:
        raise damaged(phase, f"this phase has {n_times} samples, and its events reach {last}")
    rows = []
    for event in events[events["start"] < n_times]:
        kind, start = _TYPES.get(int(event["type"]), f"Type {event['type']}"), int(event["start"])
        text = words[int(event["at"]) :][: int(event["size"])].decode("utf-16-le", "replace")
        port = _PORTS.get(int(event["port"]), event["port"])
        detail = {"Code": event["code"], "Comment": text.replace("\0", "")}.get(kind, port)
        rows.append((start, max(min(int(event["stop"]), n_times) - start, 0), f"{kind}/{detail}"))
    return rows
