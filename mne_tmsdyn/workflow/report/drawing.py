"""Figures as images, drawn on two cores where a process can be forked."""

import contextlib
import io
import multiprocessing
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ..._core.log import progress
from ..._core.parallel import count_cores, limit_threads

_DPI = 90
_PATIENCE = 60.0  # seconds for which the helper is awaited
_WORTH_A_FORK = 6  # figures


def render(draws: Sequence[Callable[..., Any]]) -> list[bytes]:
    """Return each figure as a PNG image. The images do not depend on who draws them."""
    with limit_threads():  # two processes' idle threads would fight over the cores
        return _render(draws)


def _render(draws: Sequence[Callable[..., Any]]) -> list[bytes]:
    import matplotlib.pyplot as plt

    forkable = sys.platform == "linux" and threading.current_thread() is threading.main_thread()
    forkable &= plt.get_backend().lower() == "agg" and not multiprocessing.current_process().daemon
    if not forkable or count_cores() < 2 or len(draws) < _WORTH_A_FORK:
        return [_draw(draw) for draw in progress(draws, "Figures")]
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    taken = context.Value("i", 0)
    helper = context.Process(target=_help, args=(draws, taken, sender), daemon=True)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning), receiver:
        helper.start()  # the helper needs no lock that another thread could hold
        sender.close()
        images = {}
        try:
            for k in progress(_turns(taken, len(draws)), "Figures"):
                images[k] = _draw(draws[k])
            with contextlib.suppress(EOFError):
                images |= receiver.recv() if receiver.poll(_PATIENCE) else {}
        finally:
            helper.kill()
            helper.join()
    # If the helper failed or hung, drawing its share here gives the figure or the error.
    return [images.get(k) or _draw(draw) for k, draw in enumerate(draws)]


def _turns(taken: Any, count: int) -> Iterator[int]:
    """Yield the number of the next figure that nobody has begun."""
    while taken.get_lock().acquire(timeout=_PATIENCE):
        k, taken.value = taken.value, taken.value + 1
        taken.get_lock().release()
        if k >= count:
            return
        yield k


def _help(draws: Sequence[Callable[..., Any]], taken: Any, sender: Any) -> None:
    try:
        sender.send({k: _draw(draws[k]) for k in _turns(taken, len(draws))})
    finally:
        os._exit(0)


def _draw(draw: Callable[..., Any]) -> bytes:
    import matplotlib.pyplot as plt
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    with plt.ioff():
        figure = draw(show=False)
    try:
        figure.set_dpi(_DPI)  # savefig would draw it twice
        FigureCanvasAgg(figure).print_png(image := io.BytesIO(), pil_kwargs={"compress_level": 3})
        return image.getvalue()
    finally:
        plt.close(figure)
