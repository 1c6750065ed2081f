"""Refusals whose cause is known, as against failures inside another package's reader."""

from pathlib import Path

COPY_AGAIN = "Copy it again from the original."
MAX_CHANNELS = 4096  # a header that claims more is damaged
MAX_RATE = 1e6  # Hz, likewise


class Refusal(ValueError):
    """A file cannot be used, and the message says why."""


def damaged(path: Path, sign: str) -> Refusal:
    """Return the error for a file that contradicts itself."""
    return Refusal(f"{path.name} is truncated or damaged: {sign}. {COPY_AGAIN}")


def check_size(path: Path, n_channels: int, sfreq: float) -> None:
    """Refuse a header whose numbers no amplifier has, before any memory is taken."""
    if not (0 < n_channels <= MAX_CHANNELS and 0 < sfreq <= MAX_RATE):
        raise damaged(path, f"it claims {n_channels} channels at {sfreq:g} Hz")
