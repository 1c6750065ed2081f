"""From files to MNE objects."""

from .recording import read_recording

__all__ = ["read_recording"]
