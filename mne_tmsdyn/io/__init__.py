"""From files to MNE objects."""

from .neurone import read_raw_neurone
from .recording import read_recording

__all__ = ["read_raw_neurone", "read_recording"]
