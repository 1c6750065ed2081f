"""Where the recordings are analysed: here, in local processes, or on a dask cluster."""

import contextlib
import os
import queue
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor, as_completed
from dataclasses import replace
from typing import Any

from ..._core.checks import free_memory
from ..._core.log import logger
from ..._core.parallel import ONE_CORE
from ..sections.base import Settings
from .work import Entry, process

Runner = Callable[[list[Entry]], Iterator[Entry]]
_MEMORY = (5e8, 1.5)  # bytes that a worker needs anyway, and for each byte of its recording
_DIED = (
    "Its worker died, most often for want of memory. Run again, with fewer --n-jobs or more memory."
)


@contextlib.contextmanager
def open_runner(
    settings: Settings, n_jobs: int | None, scheduler: str | None, entries: list[Entry]
) -> Iterator[Runner]:
    """Yield a function that analyses entries, and gives each back as soon as it is done."""
    if scheduler is not None:
        with _connect(scheduler) as client:
            yield lambda some: _on_cluster(client, some, settings)
        return
    if (n_workers := count_workers(n_jobs, entries)) == 1:
        yield lambda some: (process(entry, settings) for entry in some)
        return
    idle: queue.SimpleQueue[Any] = queue.SimpleQueue()
    workers = [_Worker() for _ in range(n_workers)]
    for worker in workers:
        idle.put(worker)

    def analyse(entry: Entry) -> Entry:
        worker = idle.get()
        try:
            return worker.process(entry, settings)
        finally:
            idle.put(worker)

    threads = ThreadPoolExecutor(n_workers)
    try:
        yield lambda some: (
            x.result() for x in as_completed([threads.submit(analyse, e) for e in some])
        )
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.stop()


def count_workers(n_jobs: int | None, entries: list[Entry]) -> int:
    """Return the processes to start: as asked, but no more than fit the memory."""
    from joblib import effective_n_jobs

    wanted = min(effective_n_jobs(n_jobs), len(entries))
    largest = max(sum(path.stat().st_size for path in entry.recording.files()) for entry in entries)
    fitting = max(1, int(free_memory() // (_MEMORY[0] + _MEMORY[1] * largest)))
    if fitting < wanted:
        logger.info(
            f"The memory holds {fitting} recordings at once, so no more are analysed together"
        )
    return min(wanted, fitting)


class _Worker:
    """One process with a pool of its own, so that its death takes no other work with it."""

    pool: Any = None

    def process(self, entry: Entry, settings: Settings) -> Entry:
        """Analyse one recording."""
        from joblib.externals.loky import ProcessPoolExecutor

        self.pool = self.pool or ProcessPoolExecutor(
            1, initializer=_follow, initargs=(os.getpid(),)
        )
        try:
            return self.pool.submit(process, entry, settings).result()
        except BrokenExecutor:
            self.stop()
            return replace(entry, status="failed", error=_DIED)

    def stop(self) -> None:
        """End the process."""
        if (pool := self.pool) is not None:
            self.pool = None
            pool.shutdown(kill_workers=True)


def _follow(parent: int) -> None:
    """End this worker as soon as its parent has ended."""
    import psutil

    os.environ[ONE_CORE], os.environ["MPLBACKEND"] = "1", "agg"

    def watch() -> None:
        with contextlib.suppress(psutil.Error):
            while psutil.Process(parent).status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ImportError("A scheduler needs dask: pip install 'mne-tmsdyn[cluster]'.") from None
    try:
        return Client(scheduler, timeout=15, set_as_default=False)
    except OSError as error:
        raise ConnectionError(
            f"No dask scheduler answers at {scheduler}. Check the address."
        ) from error


def _on_cluster(client: Any, entries: list[Entry], settings: Settings) -> Iterator[Entry]:
    """Submit everything at once; the scheduler hands it to workers whenever they arrive."""
    import distributed

    futures = {client.submit(process, entry, settings, pure=False): entry for entry in entries}
    for future in distributed.as_completed(futures, loop=client.loop):
        try:
            yield future.result()
        except distributed.KilledWorker:
            yield replace(futures[future], status="failed", error=_DIED)
