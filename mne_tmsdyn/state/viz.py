"""Figures of the state measures."""

from typing import Any

import mne
import numpy as np
import pandas as pd

from .._core import viz
from .._core.notes import get_note, get_repaired_spans
from .._core.signals import Signals, read_average, read_signals
from .._core.space import display_unit
from .._core.types import Array, Inst, Picks, Window
from .._core.windows import window_label
from ._distances import distances


def plot_recurrence(
    inst: Inst,
    *,
    window: Window = (-0.3, 0.4),
    trial: int | None = None,
    picks: Picks = None,
    axes: Any = None,
    show: bool = True,
) -> Any:
    """Draw the distance between the states at every two times, with no threshold.

    Parameters
    ----------
    inst : Epochs | Evoked | SourceEstimate | iterable of SourceEstimate
        The data.
    window : tuple of float
        The times to show, in seconds.
    trial : int | None
        One trial's position; None averages the distances of all trials.
    picks : str | list | None
        The channels; None is all good EEG or CSD channels.
    axes : Axes | None
        Where to draw; None makes a figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : Figure
        The figure.
    """
    signals = read_signals(inst, picks)
    span = signals.window(window)
    span = slice(span.start, span.stop, -(-(span.stop - span.start) // 700))
    blocks = signals.blocks(span) if trial is None else [_trial(signals, trial)[None, :, span]]
    total, count = np.zeros((len(signals.times[span]),) * 2), 0
    for block in blocks:
        total, count = total + distances(block, block).sum(axis=0), count + len(block)
    figure, (ax,) = viz.get_axes(axes, size=(5.8, 4.2))
    (scale, unit), ends = signals.space.display, signals.times[span][[0, -1]] * 1e3
    image = ax.imshow(total / count * scale, origin="lower", extent=(*ends, *ends))
    figure.colorbar(image, ax=ax, label=f"Distance between states ({unit})")
    viz.shade(ax, signals.repaired)
    ax.set(xlabel=viz.TIME_LABEL, ylabel=viz.TIME_LABEL)
    return viz.finish(figure, show)


def plot_trajectory(
    inst: Inst,
    *,
    before: Window = (-0.2, 0.0),
    after: Window = (0.015, 0.215),
    trial: int | None = None,
    picks: Picks = None,
    axes: Any = None,
    show: bool = True,
) -> Any:
    """Draw the path of the state before and after the pulse, in its two main directions.

    Parameters
    ----------
    inst, picks, axes, show
        As in :func:`plot_recurrence`.
    before, after : tuple of float
        The two stretches, in seconds. A dot marks where each starts.
    trial : int | None
        One trial's position; None draws the average response.

    Returns
    -------
    figure : Figure
        The figure.
    """
    if trial is None:
        data, signals = read_average(inst, picks)
    else:
        data = _trial(signals := read_signals(inst, picks), trial)
    if len(data) < 2:
        raise ValueError("A trajectory needs two or more channels; pick more.")
    scale, unit = signals.space.display
    parts = [data[:, signals.window(window)] * scale for window in (before, after)]
    parts = [part - parts[0].mean(axis=1, keepdims=True) for part in parts]
    plane = np.linalg.svd(np.hstack(parts), full_matrices=False)[0][:, :2]
    figure, (ax,) = viz.get_axes(axes, size=(5.6, 4.2))
    for part, window, color in zip(parts, (before, after), ("C0", "C3")):
        ax.plot(*plane.T @ part, "o-", markevery=[0], color=color, lw=1, label=window_label(window))
    ax.set(xlabel=f"Component 1 ({unit})", ylabel=f"Component 2 ({unit})")
    ax.set_aspect("equal", "datalim")
    ax.legend(frameon=False)
    return viz.finish(figure, show)


def plot_sliding_state(course: mne.Evoked, *, axes: Any = None, show: bool = True) -> Any:
    """Draw the result of :func:`compute_sliding_state` in its units.

    Parameters
    ----------
    course : Evoked
        The channels ``MSS`` and ``SV``.
    axes, show
        As in :func:`plot_recurrence`, with two axes.

    Returns
    -------
    figure : Figure
        The figure.
    """
    figure, pair = viz.get_axes(axes, 2)
    scale, unit = display_unit(get_note(course.info, "unit", "AU"))
    squared = f"({unit})²" if "/" in unit else f"{unit}²"
    for ax, name, factor, label in zip(pair, ("MSS", "SV"), (scale, scale**2), (unit, squared)):
        ax.plot(course.times * 1e3, course.get_data(name)[0] * factor, color="0.2")
        viz.shade(ax, get_repaired_spans(course))
        ax.set(xlabel="Centre of the window (ms)", ylabel=f"{name} ({label})")
    return viz.finish(figure, show)


def plot_dynamics(table: pd.DataFrame, axes: Any, show: bool) -> Any:
    """Draw the table of a StateDynamics result."""
    figure, pair = viz.get_axes(axes, 2)
    for ax, (name, rows) in zip(pair, table.groupby("measure")):
        centre, half = (rows.start + rows.stop) * 500, (rows.stop - rows.start) * 500
        ax.axhline(1, color="0.7", lw=0.8)
        ax.axvline(0, color="0.7", lw=0.8, ls=":")
        ax.errorbar(centre, rows.scaled, xerr=half, fmt="none", color="0.7")
        ax.errorbar(
            centre, rows.scaled, (rows.ci_high - rows.scaled).fillna(0), fmt="o-", capsize=3
        )
        ax.set(xlabel=viz.TIME_LABEL, ylabel=f"{name} relative to baseline (95% CI)")
    return viz.finish(figure, show)


def plot_robustness(table: pd.DataFrame, axes: Any, show: bool) -> Any:
    """Draw the table of a NoiseRobustness result."""
    figure, pair = viz.get_axes(axes, 2)
    for ax, (name, rows) in zip(pair, table.groupby("measure")):
        for k, (kind, curve) in enumerate(rows.groupby("noise", sort=False)):
            ax.plot(curve.level, curve.difference, "o-", color=f"C{k}", label=kind)
            ax.plot(curve.level, curve.summed_sd, "--", color=f"C{k}", lw=1)
        ax.set(xlabel="Noise RMS / data RMS", ylabel=f"Rise of {name} (dashed: summed SDs)")
    pair[0].legend(frameon=False, fontsize=7)
    return viz.finish(figure, show)


def _trial(signals: Signals, trial: int) -> Array:
    for index, data in enumerate(x for block in signals.blocks() for x in block):
        if index == trial:
            return data
    raise ValueError(f"trial must be from 0 to {index}, got {trial!r}.")
