"""EDF and BDF files, with channels at several rates and with pauses."""

import re
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np

from .._core.checks import check_memory
from .._core.log import listing, logger
from .._core.types import Array
from .refusal import COPY_AGAIN, MAX_CHANNELS, Refusal

_SLOWEST = 100.0  # Hz; a slower channel beside faster ones is a sensor such as an oximeter
# An annotation: onset, duration, and texts that each end in byte 20.
_NOTE = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\x00]*)")


@dataclass(frozen=True)
class _Header:
    names: list[str]
    counts: Array  # samples of each channel in a record
    width: int  # bytes of a sample
    n_records: int
    duration: float
    paused: bool

    @property
    def is_text(self) -> Array:
        return np.array([name[1:] == "DF Annotations" for name in self.names])


def read_edf(path: Path) -> mne.io.BaseRaw:
    """Return the recording, on disk unless channels must be brought to one rate."""
    header = _read_header(path)
    rates = np.where(header.is_text, 0, header.counts / header.duration)
    slow = (rates > 0) & (rates < min(_SLOWEST, rates.max()))
    if exclude := [name for name, flag in zip(header.names, slow) if flag]:
        logger.info(f"Leaving out the slow channels {listing(exclude)}")
    mixed = len(set(rates[~slow & ~header.is_text])) > 1
    if mixed:  # resampled in pieces, the slower channels would have a step at every seam
        n_bytes = 8 * len(rates) * rates.max() * header.duration * header.n_records
        check_memory(n_bytes, f"Resampling {path.name}", "Export its channels at one rate.")
    blocks = _text_blocks(path, header)
    try:
        b"".join(blocks).decode(encoding := "utf8")
    except UnicodeDecodeError:
        encoding = "latin1"
    read = mne.io.read_raw_bdf if header.width == 3 else mne.io.read_raw_edf
    options = {"exclude": exclude, "preload": mixed, "encoding": encoding}
    if path.suffix.lower() != (".bdf" if header.width == 3 else ".edf"):
        with path.open("rb") as file:
            raw = read(file, **options | {"preload": True})
    else:
        raw = read(path, **options, verbose="error" if header.paused else None)
    if header.paused and blocks:
        raw.set_annotations(_without_pauses(blocks, header.duration, encoding, raw.info["sfreq"]))
    return raw


def _read_header(path: Path) -> _Header:
    size = path.stat().st_size
    with path.open("rb") as file:
        start = file.read(256)
        try:
            n_records, n_channels = int(start[236:244]), int(start[252:256])
            duration = float(start[244:252]) or 1.0
            names = [file.read(16).decode("latin-1").strip() for _ in range(n_channels)]
            file.seek(256 + 216 * n_channels)
            counts = np.array([int(file.read(8)) for _ in range(n_channels)])
            if not (0 < n_channels <= MAX_CHANNELS and counts.min() > 0 < duration < np.inf):
                raise ValueError
        except ValueError:
            raise Refusal(
                f"The header of {path.name} is truncated or damaged. {COPY_AGAIN}"
            ) from None
    width, offset = (3 if start[0] == 255 else 2), 256 * (n_channels + 1)
    if size < (expected := offset + max(n_records, 1) * int(counts.sum()) * width):
        raise Refusal(
            f"{path.name} is truncated: it has {size} bytes, and its header says {expected}. "
            f"{COPY_AGAIN}"
        )
    n_records = (size - offset) // (int(counts.sum()) * width)
    return _Header(names, counts, width, n_records, duration, start[193:197] == b"DF+D")


def _text_blocks(path: Path, header: _Header) -> list[bytes]:
    """Return the bytes of each record's annotations."""
    if not header.is_text.any():
        return []
    columns = np.flatnonzero(np.repeat(header.is_text, header.counts * header.width))
    shape = (header.n_records, int(header.counts.sum()) * header.width)
    records = np.memmap(path, np.uint8, "r", 256 * (len(header.names) + 1), shape)
    return [record[columns].tobytes() for record in records]


def _without_pauses(
    blocks: list[bytes], duration: float, encoding: str, sfreq: float
) -> mne.Annotations:
    """Return annotations at the time that the samples have, with a break at each pause.

    The file counts time through its pauses, while the records are read end to end.
    """
    notes = [_NOTE.findall(block) for block in blocks]
    starts = np.array([float(own[0][0]) for own in notes])  # each record opens with its own time
    after = np.flatnonzero(np.abs(np.diff(starts) - duration) > 0.5 / sfreq) + 1
    rows = [(k * duration, 0.0, "EDGE boundary") for k in after.tolist()]
    for onset, length, texts in (note for own in notes for note in own):
        k = max(int(np.searchsorted(starts, float(onset), "right")) - 1, 0)
        if 0 <= (into := float(onset) - starts[k]) < duration:
            length = min(float(length or 0), (len(starts) - k) * duration - into)
            labels = filter(None, texts.decode(encoding).split("\x14"))
            rows += [(k * duration + into, length, label) for label in labels]
    return mne.Annotations(*(zip(*rows) if rows else ([], [], [])))
