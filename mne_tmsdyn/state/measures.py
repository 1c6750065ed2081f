"""Mean state shift and state variance, in one window or over time."""

from collections.abc import Iterator, Sequence
from typing import Any

import mne
import numpy as np

from .._core.checks import check_positive
from .._core.notes import set_note, set_repaired
from .._core.signals import Signals, read_average, read_signals, read_trials
from .._core.types import Array, Inst, Picks, Window
from . import _distances


def compute_mss(
    inst: Inst,
    window_a: Window,
    window_b: Window,
    *,
    picks: Picks = None,
    subtract_evoked: bool = False,
    orthonormalize: bool = False,
) -> Any:
    """Compute the mean state shift: the mean distance between the states of two windows.

    Parameters
    ----------
    inst : Epochs | Evoked | Raw | SourceEstimate | iterable of SourceEstimate
        The data. A generator is read once, a trial at a time.
    window_a, window_b : tuple of float
        Start and stop in seconds.
    picks : str | list | None
        The channels that span the state space; None is all good EEG or CSD channels.
    subtract_evoked : bool
        Whether to take the average response from each trial first.
    orthonormalize : bool
        Whether to replace the channels by their singular vectors over all trials and
        times, each of unit variance. Dimensions that the data do not span are left out.

    Returns
    -------
    mss : ndarray, shape (n_trials,) | float
        In the unit of the data; a float if there are no trials.
    """
    signals = read_states(inst, picks, subtract_evoked)
    blocks = windowed(signals, [window_a, window_b], subtract_evoked, orthonormalize)
    return _per_trial([_distances.mean_shift(a, b) for a, b in blocks], signals)


def compute_sv(
    inst: Inst,
    window: Window,
    *,
    picks: Picks = None,
    subtract_evoked: bool = False,
    orthonormalize: bool = False,
) -> Any:
    """Compute the state variance: the mean squared distance from a window's mean state.

    Parameters
    ----------
    inst, picks, subtract_evoked, orthonormalize
        As in :func:`compute_mss`.
    window : tuple of float
        Start and stop in seconds.

    Returns
    -------
    sv : ndarray, shape (n_trials,) | float
        In the unit of the data, squared; a float if there are no trials.
    """
    signals = read_states(inst, picks, subtract_evoked)
    blocks = windowed(signals, [window], subtract_evoked, orthonormalize)
    return _per_trial([_distances.variance(a) for (a,) in blocks], signals)


def compute_esv(inst: Inst, window: Window = (0.03, 0.13), *, picks: Picks = None) -> float:
    """Compute the evoked state variance: the state variance of the average response.

    Parameters
    ----------
    inst : Epochs | Evoked | iterable of SourceEstimate
        The response. Trials are averaged first.
    window, picks
        As in :func:`compute_sv`.

    Returns
    -------
    esv : float
        In the unit of the data, squared.
    """
    average, signals = read_average(inst, picks)
    span = signals.window(window)
    signals.warn_repaired(window)
    return float(_distances.variance(average[:, span]))


def compute_sliding_state(
    inst: Inst,
    *,
    length: float = 0.1,
    reference: Window | None = None,
    picks: Picks = None,
    subtract_evoked: bool = False,
    orthonormalize: bool = False,
) -> mne.Evoked:
    """Compute the state shift and variance in a window that slides over the epochs.

    Parameters
    ----------
    inst, picks, subtract_evoked, orthonormalize
        As in :func:`compute_mss`.
    length : float
        Seconds in the window.
    reference : tuple of float | None
        The window from which the shift is measured. None is ``length`` seconds that end
        0.1 s before the pulse, as in the paper.

    Returns
    -------
    course : Evoked
        The ``misc`` channels ``MSS`` and ``SV``: means over trials, unscaled, in the unit
        of the data and its square. A window that starts at t has the time t + length / 2.
    """
    signals = read_states(inst, picks, subtract_evoked)
    n = round(check_positive("length", length) * signals.sfreq)
    if not 2 <= n <= len(signals.times):
        raise ValueError(
            f"length ({length:g} s) must hold from 2 to {len(signals.times)} samples at "
            f"{signals.sfreq:g} Hz. Times are in seconds."
        )
    reference = (-0.1 - length, -0.1) if reference is None else reference
    span = signals.window(reference, "reference", "Pass reference=(start, stop).")
    total, count = np.zeros((2, len(signals.times) - n + 1)), 0
    for block in prepared(signals, slice(None), subtract_evoked, orthonormalize):
        total += _distances.sliding(block, span, n)
        count += len(block)
    info = mne.create_info(["MSS", "SV"], signals.sfreq, "misc")
    set_repaired(info, signals.repaired)
    set_note(info, "unit", "AU" if orthonormalize else signals.space.unit)
    tmin = signals.times[n // 2]
    return mne.EvokedArray(total / count, info, tmin, "Sliding state", count, verbose="error")


def read_states(inst: Inst, picks: Picks, subtract_evoked: bool) -> Signals:
    """Read the data; only single trials have an average to subtract."""
    if subtract_evoked:
        return read_trials(inst, picks, "subtract_evoked")
    return read_signals(inst, picks)


def prepared(
    signals: Signals, span: slice, subtract: bool, whiten: bool, used: Sequence[slice] = ()
) -> Iterator[Array]:
    """Yield blocks of trials over a span, less the average and whitened if that is asked."""
    if not (subtract or whiten):
        yield from signals.blocks(span, used)
        return
    # The basis comes from whole trials, so that all windows are measured in one space.
    signals = signals.spool(slice(None))
    average = signals.average()[0] if subtract else np.zeros((1, len(signals.times)))
    matrix = _distances.whitener(b - average for b in signals.blocks()) if whiten else None
    for block in signals.blocks(span):
        block = block - average[:, span]
        yield block if matrix is None else matrix @ block


def windowed(
    signals: Signals, windows: Sequence[Window], subtract: bool, whiten: bool
) -> Iterator[list[Array]]:
    """Yield, for each block of trials, its samples in each window."""
    spans = [signals.window(window) for window in windows]
    for window in dict.fromkeys(map(tuple, windows)):
        signals.warn_repaired((window[0], window[1]))
    first = min(span.start for span in spans)
    whole = slice(first, max(span.stop for span in spans))
    used = [slice(span.start - first, span.stop - first) for span in spans]
    for block in prepared(signals, whole, subtract, whiten, used if len(used) <= 2 else ()):
        yield [block[..., part] for part in used]


def _per_trial(parts: list[Array], signals: Signals) -> Any:
    values = np.concatenate(parts)
    return float(values[0]) if signals.single else values
