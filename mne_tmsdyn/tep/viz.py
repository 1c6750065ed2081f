"""Figures of the evoked response."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._core import viz
from .._core.signals import read_average
from .._core.types import Inst, Picks, Window
from .fields import compute_emm, compute_gmfa, is_mean_field, rectified_traces
from .peaks import find_peaks, peak_series

if TYPE_CHECKING:
    from .frequency import NaturalFrequency
    from .pcist import PCIst


def plot_tep(
    inst: Inst,
    *,
    times: Sequence[float] = (0.03, 0.045, 0.06, 0.1, 0.18),
    picks: Picks = None,
    error: Any = None,
    axes: Any = None,
    show: bool = True,
) -> Any:
    """Draw the butterfly plot of the average response, under a row of topomaps.

    Parameters
    ----------
    inst : Evoked | Epochs
        The response.
    times : list of float
        Seconds of the topomaps; none are drawn without electrode positions.
    picks : str | list | None
        The channels; None is all good EEG or CSD channels.
    error : Evoked | None
        From the cleaning's ``log.get_error()``. Twice its RMS over channels is drawn as a band.
    axes : list of Axes | None
        One for each topomap, then one for the butterfly.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : Figure
        The figure.
    """
    data, signals = read_average(inst, picks)
    times = list(times) if signals.space.has_map else []
    columns = [signals.window((t, t + 1 / signals.sfreq), "A topomap").start for t in times]
    figure, (*maps, ax) = viz.get_map_axes(axes, len(times))
    viz.butterfly(ax, *viz.near_pulse(signals.times, data), signals.space, signals.repaired)
    scale, unit = signals.space.display
    viz.topomap_series(maps, data[:, columns] * scale, times, signals.space, unit, signed=True)
    if error is not None:
        at, half = viz.near_pulse(error.times, 2 * scale * np.sqrt(np.mean(error.data**2, axis=0)))
        label = "±2 SD of the cleaning's error"
        ax.fill_between(at * 1e3, -half, half, color="C3", alpha=0.35, lw=0, zorder=4, label=label)
        viz.legend(ax, loc="upper left")
    for time in times:
        ax.axvline(time * 1e3, color="C0", lw=0.8, ls=":")
    return viz.finish(figure, show)


def plot_gmfa(inst: Inst, *, picks: Picks = None, axes: Any = None, show: bool = True) -> Any:
    """Draw the global, or local, mean field.

    Parameters
    ----------
    inst : Evoked | Epochs
        The response, or the result of :func:`compute_gmfa`.
    picks, axes, show
        As in :func:`plot_tep`, with one axes.

    Returns
    -------
    figure : Figure
        The figure.
    """
    field = inst if is_mean_field(inst) else compute_gmfa(inst, picks=picks)
    return plot_peaks(field, pd.DataFrame(), axes=axes, show=show)


def plot_peaks(
    evoked: Inst,
    peaks: pd.DataFrame | None = None,
    *,
    picks: Picks = None,
    axes: Any = None,
    show: bool = True,
) -> Any:
    """Draw the time course that was searched for peaks, and name them.

    Parameters
    ----------
    evoked : Evoked | Epochs
        The response.
    peaks : DataFrame | None
        The table from :func:`find_peaks`; None searches with the defaults.
    picks, axes, show
        As in :func:`find_peaks` and :func:`plot_tep`, with one axes.

    Returns
    -------
    figure : Figure
        The figure.
    """
    series, label, signals = peak_series(evoked, picks)
    peaks = find_peaks(evoked, picks=picks) if peaks is None else peaks
    figure, (ax,) = viz.get_axes(axes)
    scale, unit = signals.space.display
    viz.butterfly(ax, *viz.near_pulse(signals.times, series), signals.space, signals.repaired)
    ax.lines[-1].set(lw=1.5)
    for peak in (row for row in peaks.itertuples() if row.found):
        point = (peak.latency * 1e3, peak.amplitude * scale)
        ax.plot(*point, "o", color="C3", ms=4)
        ax.annotate(peak.peak, point, (3, 4), textcoords="offset points", fontsize=8)
    ax.margins(y=0.12)
    ax.set_ylabel(f"{label if len(label) < 25 else 'Mean'} ({unit})", parse_math=False)
    return viz.finish(figure, show)


def plot_emm(
    conditioned: Inst,
    control: Inst,
    *,
    picks: Picks,
    window: Window = (0.03, 0.13),
    rectify: str = "mean",
    names: tuple[str, str] = ("Conditioned", "Control"),
    axes: Any = None,
    show: bool = True,
) -> Any:
    """Draw the two areas that :func:`compute_emm` compares.

    Parameters
    ----------
    conditioned, control, picks, window, rectify
        As in :func:`compute_emm`.
    names : tuple of str
        What the two conditions are called.
    axes, show
        As in :func:`plot_tep`, with one axes.

    Returns
    -------
    figure : Figure
        The figure.
    """
    value = compute_emm(conditioned, control, picks=picks, window=window, rectify=rectify)
    figure, (ax,) = viz.get_axes(axes)
    traces = rectified_traces(conditioned, control, picks, rectify)
    for name, (trace, signals) in zip(names, traces):
        (scale, unit), span = signals.space.display, signals.window(window)
        times, shown = viz.near_pulse(signals.times, trace)
        ax.plot(times * 1e3, shown * scale, label=name)
        ax.fill_between(signals.times[span] * 1e3, trace[span] * scale, alpha=0.3)
    viz.shade(ax, traces[0][1].repaired)
    ax.set(xlabel=viz.TIME_LABEL, ylabel=f"Rectified response ({unit})", title=f"EMM {value:+.1f}%")
    viz.legend(ax)
    return viz.finish(figure, show)


def plot_conditions(
    responses: Mapping[str, Inst],
    *,
    picks: Picks = None,
    errors: Mapping[str, Any] | None = None,
    axes: Any = None,
    show: bool = True,
) -> Any:
    """Overlay the responses of several conditions, under their names.

    Parameters
    ----------
    responses : dict of Evoked or Epochs
        The conditions.
    picks : str | list | None
        Channels whose mean is drawn; None draws the global mean field.
    errors : dict of Evoked | None
        The error of some conditions' cleaning, of which twice is drawn as a band.
    axes, show
        As in :func:`plot_tep`, with one axes.

    Returns
    -------
    figure : Figure
        The figure.
    """
    figure, (ax,) = viz.get_axes(axes, size=(7.5, 3.6))
    for k, (name, inst) in enumerate(responses.items()):
        series, label, signals = peak_series(inst, picks)
        scale, unit = signals.space.display
        times, shown = viz.near_pulse(signals.times, series * scale)
        ax.plot(times * 1e3, shown, color=f"C{k}", label=name)
        if (error := (errors or {}).get(name)) is not None:
            sizes = read_average(error, picks)[0]
            half = 2 * scale * np.interp(times, error.times, np.sqrt(np.mean(sizes**2, axis=0)))
            ax.fill_between(times * 1e3, shown - half, shown + half, color=f"C{k}", alpha=0.2, lw=0)
    ax.set(xlabel=viz.TIME_LABEL, xlim=times[[0, -1]] * 1e3)
    ax.set_ylabel(f"{label if len(label) < 25 else 'Mean'} ({unit})", parse_math=False)
    viz.shade(ax, signals.repaired)
    viz.legend(ax)
    return viz.finish(figure, show)


def plot_pcist(result: "PCIst", axes: Any, show: bool) -> Any:
    """Draw a PCIst result."""
    figure, (left, right) = viz.get_axes(axes, 2, width_ratios=(2, 1))
    index = np.arange(len(result.scores))
    for k, course in enumerate(result.components):
        left.plot(result.times * 1e3, k - 0.6 * course / np.abs(course).max(), color=f"C{k}", lw=1)
    viz.shade(left, result.repaired)
    right.barh(index, result.scores, color=[f"C{k}" for k in index])
    for ax in (left, right):
        ax.set(yticks=index, ylim=(len(index) - 0.3, -0.7))
    left.set(xlabel=viz.TIME_LABEL, ylabel="Component (scaled to its peak)")
    right.set(xlabel="Excess state transitions", title=f"PCIst = {result.value:.1f}")
    return viz.finish(figure, show)


def plot_natural_frequency(result: "NaturalFrequency", axes: Any, show: bool) -> Any:
    """Draw a NaturalFrequency result."""
    figure, (left, right) = viz.get_axes(axes, 2, width_ratios=(5, 2), sharey=True)
    times, ersp = viz.near_pulse(result.times, result.ersp, (-0.3, 0.5))
    top, label = np.abs(ersp).max() or 1.0, f"Change of power ({result.params['unit']})"
    mesh = left.pcolormesh(times * 1e3, result.freqs, ersp, cmap="RdBu_r", vmin=-top, vmax=top)
    figure.colorbar(mesh, ax=left, label=label)
    viz.shade(left, result.repaired)
    left.set(xlabel=viz.TIME_LABEL, ylabel="Frequency (Hz)")
    right.plot(result.profile, result.freqs, color="0.2")
    right.plot(result.profile.max(), result.frequency, "o", color="C3")
    right.set_xlabel(label)
    right.set_title(result._summary(), fontsize=9)
    return viz.finish(figure, show)
