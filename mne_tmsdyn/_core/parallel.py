"""Parallel loops whose results do not depend on the number of workers."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from .log import progress

T = TypeVar("T")
R = TypeVar("R")


def thread_map(
    function: Callable[[T], R], items: Sequence[T], n_jobs: int | None, label: str
) -> Iterator[R]:
    """Apply a function to each item, in order. NumPy releases the lock, so threads do."""
    if n_jobs in (None, 1):
        yield from map(function, progress(items, label))
        return
    from joblib import Parallel, delayed
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        pool = Parallel(n_jobs, require="sharedmem", return_as="generator")
        yield from progress(pool(delayed(function)(item) for item in items), label, len(items))
