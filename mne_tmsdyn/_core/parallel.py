"""Parallel loops whose results do not depend on the number of workers."""

import os
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from .log import progress

ONE_CORE = "MNE_TMSDYN_ONE_CORE"
T = TypeVar("T")
R = TypeVar("R")


def thread_map(
    function: Callable[[T], R], items: Sequence[T], n_jobs: int | None, label: str
) -> Iterator[R]:
    """Apply a function to each item, in order. NumPy releases the lock, so threads do."""
    if n_jobs in (None, 1) or (n_jobs == -1 and count_cores() == 1):
        yield from map(function, progress(items, label))
        return
    from joblib import Parallel, delayed
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        pool = Parallel(n_jobs, require="sharedmem", return_as="generator")
        yield from progress(pool(delayed(function)(item) for item in items), label, len(items))


def count_cores() -> int:
    """Return the cores that this process may use; a cohort's workers have one each."""
    from joblib import cpu_count

    return 1 if os.environ.get(ONE_CORE) else cpu_count()
