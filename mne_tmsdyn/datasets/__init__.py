"""Public recordings, downloaded on request and checked against pinned hashes."""

from .fetch import data_path, list_recordings
from .loaders import (
    load_ds001849,
    load_ds002094,
    load_ds005779,
    load_recruitment,
    load_rest,
    load_sample_tep,
)

__all__ = [
    "data_path",
    "list_recordings",
    "load_ds001849",
    "load_ds002094",
    "load_ds005779",
    "load_recruitment",
    "load_rest",
    "load_sample_tep",
]
