"""Figures of motor responses."""

from typing import Any

import numpy as np
import pandas as pd

from .._core import viz
from .._core.types import Array


def plot_meps(meps: Any, axes: Any, show: bool) -> Any:
    """Draw a MEPs result."""
    figure, found = viz.get_grid(axes, len(meps.ch_names))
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


def plot_silence(silence: Any, axes: Any, show: bool) -> Any:
    """Draw a SilentPeriod result, its trials one above the other."""
    figure, found = viz.get_grid(axes, len(silence.ch_names))
    times, rows = silence.times * 1e3, np.arange(len(silence.trials))
    end = min(times[-1], np.nan_to_num(silence.offsets * 1e3).max() + 200)
    for k, (ax, name) in enumerate(zip(found, silence.ch_names)):
        scaled = silence.traces[:, k] / (8 * np.median(silence.background[:, k]) or 1.0)
        ax.plot(times, scaled.clip(-0.7, 0.7).T + rows, color="0.3", lw=0.4)
        ax.plot(silence.onsets[:, k] * 1e3, rows, "|", color="C0", mew=2, label="silence starts")
        ax.plot(silence.offsets[:, k] * 1e3, rows, "|", color="C3", mew=2, label="activity resumes")
        ax.set(xlabel=viz.TIME_LABEL, ylabel="Trial", xlim=(times[0], end))
        ax.set_title(name, parse_math=False)
    viz.legend(found[0], loc="lower right", bbox_to_anchor=(1, 1))
    return viz.finish(figure, show)


def plot_threshold(threshold: Any, axes: Any, show: bool) -> Any:
    """Draw a MotorThreshold result."""
    figure, (left, right) = viz.get_axes(axes, 2, sharey=True)
    x, hits = threshold.intensities, threshold.responses
    for own, face, label in ((hits, "C0", "response"), (~hits, "w", "none")):
        left.plot(np.flatnonzero(own) + 1, x[own], "o", color="C0", mfc=face, label=label)
    grid = np.linspace(0.9 * x.min(), 1.1 * x.max(), 200)
    shares = pd.Series(hits).groupby(x).mean()
    right.plot(threshold.predict(grid), grid, color="0.2")
    right.plot(shares, shares.index, "o")
    for ax in (left, right):
        ax.axhspan(threshold.ci_low, threshold.ci_high, color="C3", alpha=0.15, lw=0)
        ax.axhline(threshold.value, color="C3", lw=1)
    left.set(xlabel="Trial", ylabel="Intensity")
    right.set(xlabel="Share with a response", title=threshold._summary())
    viz.legend(left)
    return viz.finish(figure, show)


def plot_conditioning(curve: Any, axes: Any, show: bool) -> Any:
    """Draw a ConditioningCurve result, with the intervals evenly spaced."""
    figure, found = viz.get_grid(axes, len(curve.ch_names))
    at = np.arange(1, len(curve.intervals) + 1)
    places = np.searchsorted([0, *curve.intervals], curve.trial_intervals)
    labels = ["alone", *(f"{x * 1e3:g}\n{p}" for x, p in zip(curve.intervals, curve.protocols))]
    for k, (ax, name) in enumerate(zip(found, curve.ch_names)):
        ax.axhline(1, color="0.7", lw=0.8)
        ax.plot(
            places + np.linspace(-0.15, 0.15, len(places)),
            curve.trial_ratios[:, k],
            ".",
            color="0.7",
        )
        ax.vlines(at, curve.ci_low[k], curve.ci_high[k])
        ax.plot(at, curve.ratios[k], "o-")
        ax.set_xticks([0, *at], labels, fontsize=8)
        ax.set(xlabel="Interval (ms)", ylabel="Conditioned / test alone", ylim=0)
        ax.set_title(name, parse_math=False)
    return viz.finish(figure, show)


def plot_drift(drift: Any, axes: Any, show: bool) -> Any:
    """Draw an MEPDrift result."""
    figure, found = viz.get_grid(axes, len(drift.ch_names))
    for ax, name, values, change in zip(found, drift.ch_names, drift.relative.T, drift.changes):
        ax.plot(np.arange(1, len(values) + 1), values, ".", color="0.4")
        ax.plot([1, len(values)], change ** np.array([-0.5, 0.5]), color="C3")
        ax.set(xlabel="Trial", ylabel="Amplitude / its condition's median", ylim=0)
        ax.set_title(name, parse_math=False)
    return viz.finish(figure, show)
