"""Argument checks whose messages give the value received and the remedy."""

import difflib
import numbers
import os
from collections.abc import Iterable, Sequence
from itertools import compress
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .log import listing, warn
from .types import Array

_KINDS = {"Raw": mne.io.BaseRaw, "Epochs": mne.BaseEpochs, "Evoked": mne.Evoked}


def suggest(name: object, known: Iterable[object]) -> str:
    """Return a sentence with the known name nearest to ``name``."""
    lowered = {str(item).lower(): item for item in known}
    match = difflib.get_close_matches(str(name).lower(), lowered, n=1, cutoff=0.0)
    return f"The nearest match is {lowered[match[0]]!r}." if match else ""


def check_option(name: str, value: object, options: Iterable[object]) -> None:
    """Require one of a few values."""
    options = list(options)
    if value not in options:
        raise ValueError(
            f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}. "
            + suggest(value, options)
        )


def check_inst(inst: object, *kinds: str, name: str = "inst") -> None:
    """Require one of the named MNE containers."""
    if not isinstance(inst, tuple(_KINDS[kind] for kind in kinds)):
        raise TypeError(
            f"{name} must be an MNE {' or '.join(kinds)} object, got {type(inst).__name__}."
        )


def check_count(name: str, value: Any, minimum: int = 1) -> int:
    """Require a whole number of at least ``minimum``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or value < minimum:
        raise ValueError(f"{name} must be a whole number >= {minimum}, got {value!r}.")
    return int(value)


def check_positive(name: str, value: Any) -> float:
    """Require a finite number above zero."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) < np.inf:
        raise ValueError(f"{name} must be a number above 0, got {value!r}.")
    return float(value)


def check_volts(name: str, value: Any) -> float:
    """Require an amplitude that a muscle or the brain can have, in volts."""
    if not isinstance(value, numbers.Real) or not 0 <= float(value) < 0.02:
        hint = f": did you mean {value * 1e-6:g}?" if isinstance(value, numbers.Real) else "."
        raise ValueError(f"{name} must be under 20 mV, got {value!r}. It is in volts{hint}")
    return float(value)


def check_probability(name: str, value: Any) -> float:
    """Require a number strictly between 0 and 1."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise ValueError(f"{name} must lie between 0 and 1, got {value!r}.")
    return float(value)


def check_events(events: Any) -> Array:
    """Return a non-empty events array of shape (n, 3)."""
    array = np.asarray(events)
    if array.ndim != 2 or array.shape[1] != 3 or array.dtype.kind not in "iu":
        raise ValueError(
            "events must be an integer array of shape (n_events, 3), as find_pulses and "
            f"mne.events_from_annotations give; got {array.dtype} of shape {array.shape}."
        )
    if not len(array):
        raise ValueError("events is empty. Check the marker label, or use find_pulses.")
    return array.astype(np.int64)


def check_finite(data: Array, names: Sequence[str]) -> None:
    """Refuse NaN and infinity in data of shape (..., channels, times)."""
    with np.errstate(all="ignore"):
        if np.isfinite((data @ np.ones(data.shape[-1], data.dtype)).sum()):
            return
    broken = ~np.isfinite(data).all(axis=-1).reshape(-1, len(names)).all(axis=0)
    raise ValueError(
        f"NaN or infinite values in {listing(list(compress(names, np.ravel(broken))))}. "
        "Add such channels to info['bads'], or leave them out with picks."
    )


def warn_flat(flat: Array, names: Sequence[str]) -> None:
    """Name the channels that a boolean mask marks as flat."""
    if flat.any():
        warn(
            f"Flat data in {listing(list(compress(names, flat)))}. Add such "
            "channels to info['bads'], or leave them out with picks."
        )


def volt_scale(level: float) -> float:
    """Return what one volt is in the data's units, given a typical amplitude.

    EEG and resting EMG stay far below 50 mV, so a higher level means microvolts taken for
    volts. Thresholds are multiplied by the result; data are never rescaled.
    """
    if level < 0.05:
        return 1.0
    warn(
        f"The typical amplitude is {level:.3g} V, so the data are probably microvolts taken "
        "for volts. They were not rescaled: measures with a unit are 1e6 times too large. "
        "To mend it, use inst.load_data().apply_function(lambda x: x * 1e-6)."
    )
    return 1e6


def check_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Refuse a job whose estimated memory exceeds what is free."""
    if n_bytes > 1e6 and n_bytes > (free := free_memory()):
        raise MemoryError(
            f"{what} needs about {n_bytes / 1e9:.3g} GB, but {free / 1e9:.3g} GB is "
            f"available. {remedy}"
        )


def free_memory() -> float:
    """Return the bytes that a job may take."""
    if limit := os.environ.get("MNE_TMSDYN_MEMORY_GB"):
        return float(limit) * 1e9
    import psutil

    free = float(psutil.virtual_memory().available)
    try:  # a container's limit, which psutil does not see
        cap = float(Path("/sys/fs/cgroup/memory.max").read_text())
    except (OSError, ValueError):
        return free
    return min(free, cap - psutil.Process().memory_info().rss)
