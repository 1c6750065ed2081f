"""The two formats that are called .cnt: ANT's and Neuroscan's."""

import struct
from pathlib import Path

import mne
import numpy as np

from .refusal import Refusal, check_size, damaged

_SETUP, _CHANNEL = 900, 75  # bytes of Neuroscan's header, and of each channel's


def read_cnt(path: Path) -> mne.io.BaseRaw:
    """Choose the reader by the first bytes; ANT's library crashes on any other file."""
    size = path.stat().st_size
    with path.open("rb") as file:
        start = file.read(_SETUP)
    if start[:4] in (b"RIFF", b"RF64"):
        claimed = int.from_bytes(start[4 : 8 if start[:4] == b"RIFF" else 12], "little")
        if b"CNT " not in start[:20] or size < claimed:
            raise damaged(path, f"it has {size} bytes, and its header says {claimed}")
        return mne.io.read_raw_ant(path)
    if not start.startswith(b"Version"):
        raise Refusal(
            f"{path.name} is neither an ANT nor a Neuroscan file. Export it as BrainVision or EDF."
        )
    if len(start) < _SETUP:
        raise damaged(path, "its Neuroscan header is cut short")
    n_channels, sfreq = (struct.unpack_from("<H", start, at)[0] for at in (370, 376))
    check_size(path, n_channels, sfreq)
    offset, (end,) = _SETUP + _CHANNEL * n_channels, struct.unpack_from("<I", start, 886)
    if not offset < end <= size and size < 2e9:  # the field overflows in larger files
        raise damaged(path, f"it has {size} bytes, and its samples should end at {end}")
    width = _sample_width(path, offset, n_channels, max(end - offset, 0))
    return mne.io.read_raw_cnt(path, data_format="int32" if width == 4 else "int16")


def _sample_width(path: Path, offset: int, n_channels: int, n_bytes: int) -> int:
    """Tell 16-bit from 32-bit samples, which the header does not record.

    No amplifier fills 32 bits, so in such a file the top byte of nearly every sample is its
    sign, and every second 16-bit word is far smaller than its neighbour.
    """
    if n_bytes % (4 * n_channels):
        return 2
    words = np.fromfile(path, "<i2", min(n_bytes // 4, 2**19) * 2, offset=offset).reshape(-1, 2)
    low, high = words.astype(float).T
    lag = n_channels  # from a channel's sample to its next, if they are 32 bits wide
    rough_low, rough_high = (np.abs(x[lag:] - x[:-lag]).mean() for x in (low, high))
    return 4 if rough_high < 0.01 * rough_low or (high == -1.0 * (low < 0)).mean() > 0.99 else 2
