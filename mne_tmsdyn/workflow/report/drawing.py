"""Figures as images, drawn on two cores where a process can be forked."""

import io
import multiprocessing
import os
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from ..._core.log import progress
from ..._core.parallel import count_cores

_DPI = 90
_WORTH_A_FORK = 6  # figures


def render(draws: Sequence[Callable[..., Any]]) -> list[bytes]:
    """Return each figure as a PNG image. The images do not depend on who draws them."""
    import matplotlib.pyplot as plt

    forkable = sys.platform == "linux" and threading.current_thread() is threading.main_thread()
    forkable &= plt.get_backend().lower() == "agg" and not multiprocessing.current_process().daemon
    if not forkable or count_cores() < 2 or len(draws) < _WORTH_A_FORK:
        return [_draw(draw) for draw in progress(draws, "Figures")]
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    helper = context.Process(target=_help, args=(draws[1::2], sender), daemon=True)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning), receiver:
        helper.start()  # the helper needs no lock that another thread could hold
        sender.close()
        try:
            images = [b""] * len(draws)
            images[::2] = [_draw(draw) for draw in progress(draws[::2], "Figures")]
            # If the helper fails or hangs, drawing its share here gives the figure or the error.
            theirs = receiver.recv() if receiver.poll(60) else None
        except EOFError:
            theirs = None
        finally:
            helper.kill()
            helper.join()
    images[1::2] = theirs or [_draw(draw) for draw in draws[1::2]]
    return images


def _help(draws: Sequence[Callable[..., Any]], sender: Any) -> None:
    try:
        sender.send([_draw(draw) for draw in draws])
    finally:
        os._exit(0)


def _draw(draw: Callable[..., Any]) -> bytes:
    import matplotlib.pyplot as plt

    with plt.ioff():
        figure = draw(show=False)
    try:
        figure.savefig(
            image := io.BytesIO(), format="png", dpi=_DPI, pil_kwargs={"compress_level": 3}
        )
        return image.getvalue()
    finally:
        plt.close(figure)
