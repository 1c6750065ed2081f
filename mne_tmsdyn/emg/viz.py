"""Figures of motor responses."""

from typing import Any

import numpy as np
import pandas as pd

from .._core import viz
from .._core.types import Array


def plot_meps(meps: Any, axes: Any, show: bool) -> Any:
    """Draw a MEPs result."""
    figure, found = viz.get_axes(axes, len(meps.ch_names))
    times, window = meps.times * 1e3, meps.params["window"]
    calm = np.abs(meps.times - 0.002) > 0.008  # the pulse must not set the scale
    for k, (ax, name) in enumerate(zip(found, meps.ch_names)):
        traces = meps.traces[:, k] * 1e3
        traces = traces - np.median(traces[:, times < 0], axis=1, keepdims=True)
        for trace, accepted in zip(traces, meps.accepted[:, k]):
            ax.plot(times, trace, color="0.3" if accepted else "C3", lw=0.5, alpha=0.7)
        top = max(1.1 * np.abs(traces[:, calm]).max(), 0.05)
        ax.plot(meps.onsets[:, k] * 1e3, np.full(len(traces), -0.95 * top), "|", color="C0")
        ax.axvspan(window[0] * 1e3, window[1] * 1e3, color="C0", alpha=0.08, lw=0)
        ax.set(xlabel=viz.TIME_LABEL, ylabel="EMG (mV)", ylim=(-top, top), xlim=times[[0, -1]])
        viz.shade(ax, meps.repaired)
        used = meps.accepted[:, k]
        count = f"{np.sum(used & meps.detected[:, k])} MEPs in {used.sum()} accepted trials"
        ax.set_title(f"{name}\n{count}", fontsize=9, parse_math=False)
    return viz.finish(figure, show)


def plot_ratios(table: pd.DataFrame, subjects: Array | None, axes: Any, show: bool) -> Any:
    """Draw paired-pulse ratios with their intervals."""
    figure, (ax,) = viz.get_axes(axes, size=(4.0, 3.6))
    ax.axhline(1, color="0.7", lw=0.8)
    if subjects is not None:
        offsets = np.linspace(-0.12, 0.12, len(subjects))[:, np.newaxis]
        ax.plot(offsets + np.arange(len(table)), subjects, ".", color="0.7")
    ax.vlines(table.index, table.ci_low, table.ci_high)
    ax.plot(table.index, table.ratio, "o")
    ax.set_xticks(table.index, table.channel, parse_math=False)
    ax.set(ylabel="Paired / single amplitude", xlim=(-0.6, len(table) - 0.4))
    ax.set_ylim(bottom=0)
    return viz.finish(figure, show)


def plot_recruitment(curve: Any, axes: Any, show: bool) -> Any:
    """Draw a RecruitmentCurve result."""
    figure, (ax,) = viz.get_axes(axes)
    grid = np.linspace(curve.intensities.min(), curve.intensities.max(), 200)
    for k, (name, fitted) in enumerate(zip(curve.ch_names, curve.predict(grid).T)):
        ax.plot(curve.intensities, curve.amplitudes[:, k] * 1e3, ".", color=f"C{k}", alpha=0.3)
        ax.plot(grid, fitted * 1e3, color=f"C{k}", label=f"{name}, R² = {curve.r_squared[k]:.2f}")
    ax.set(xlabel="Intensity", ylabel="MEP amplitude (mV)")
    for text in ax.legend(frameon=False).get_texts():
        text.set_parse_math(False)
    return viz.finish(figure, show)
