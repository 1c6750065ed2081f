"""Parallel loops whose results do not depend on the number of workers."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from .log import progress

ONE_CORE = "MNE_TMSDYN_ONE_CORE"
_MOST_THREADS = 4
T = TypeVar("T")
R = TypeVar("R")


def thread_map(
    function: Callable[[T], R], items: Sequence[T], n_jobs: int | None, label: str
) -> Iterator[R]:
    """Apply a function to each item, in order. NumPy releases the lock, so threads do."""
    count = 1 if n_jobs is None else n_jobs if n_jobs > 0 else count_cores() + 1 + n_jobs
    if n_jobs == 0:
        raise ValueError("n_jobs must be a number of threads, or -1 for one a core; got 0.")
    if count <= 1 or len(items) < 2:
        yield from map(function, progress(items, label))
        return
    with limit_threads(), ThreadPoolExecutor(count) as pool:
        running = deque(pool.submit(function, item) for item in items[: 2 * count])
        for k in progress(range(len(items)), label):  # few results wait, so memory stays small
            running.extend(
                pool.submit(function, x) for x in items[k + 2 * count : k + 2 * count + 1]
            )
            yield running.popleft().result()


def limit_threads() -> Any:
    """Return a context in which matrix products use one thread, and so round alike everywhere."""
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)


def count_cores() -> int:
    """Return the cores that this process may use; a cohort's workers have one each."""
    from joblib import cpu_count

    return 1 if os.environ.get(ONE_CORE) else cpu_count()


def core_map(function: Callable[[T], R], items: Sequence[T], label: str) -> Iterator[R]:
    """Apply a function on as many threads as pay where memory sets the pace."""
    return thread_map(function, items, min(count_cores(), _MOST_THREADS), label)
