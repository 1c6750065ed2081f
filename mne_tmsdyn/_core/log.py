"""Logging, warnings and progress, all under MNE's log level."""

import contextlib
import functools
import inspect
import logging
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import ParamSpec, TypeVar

import mne

logger = logging.getLogger("mne")
_INTERNAL = (str(Path(__file__).parents[1]), contextlib.__file__)
P = ParamSpec("P")
T = TypeVar("T")


def warn(message: str) -> None:
    """Warn at the caller's line.

    Unlike MNE's warnings, these survive ``verbose="error"``: they say that a number may
    be wrong, so only a warnings filter silences them.
    """
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_INTERNAL):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)


def with_verbose(function: Callable[P, T]) -> Callable[P, T]:
    """Run a function under the log level given by its ``verbose`` keyword."""

    @functools.wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> T:
        if kwargs.get("verbose") is None:
            return function(*args, **kwargs)
        with mne.use_log_level(kwargs["verbose"]):
            return function(*args, **kwargs)

    return wrapper


def progress(items: Iterable[T], label: str, total: int | None = None) -> Iterable[T]:
    """Show a bar once a loop has run for two seconds, at log level INFO or below."""
    if logger.getEffectiveLevel() > logging.INFO:
        return items
    from tqdm import tqdm

    return tqdm(items, desc=label, total=total, delay=2.0, leave=False)


def listing(items: Sequence[object], limit: int = 8) -> str:
    """Join items for a message, and count those past the limit."""
    text = ", ".join(str(item) for item in items[:limit])
    return text if len(items) <= limit else f"{text} and {len(items) - limit} more"
