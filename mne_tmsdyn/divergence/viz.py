"""Figures of the Divergence Index."""

from typing import Any

import numpy as np
import pandas as pd

from .._core import viz
from .._core.picks import pick_names
from .._core.types import Picks

_LABEL = "Divergence Index (%)"
_PAPER_THRESHOLD = 1.67


def plot_di(di: Any, axes: Any, show: bool) -> Any:
    """Draw a DivergenceIndex result."""
    figure, (left, right) = viz.get_axes(axes, 2, (9.5, 4.4), width_ratios=(2, 1))
    scale, unit = di.space.display
    label = f"Difference ({unit}); pale: none"
    viz.channel_image(
        left, di.times, di.difference * scale, di.ch_names, label, mask=di.mask, signed=True
    )
    viz.shade(left, di.repaired)
    pair = " − ".join(di.params.get("names", "AB"))
    left.set_title(f"{pair}: DI = {di.value:.2f}%, p = {di.p_value:.3g}", parse_math=False)
    viz.topomap(
        right, di.channel_values, di.space, _LABEL, vlim=(0, max(di.channel_values.max(), 1))
    )
    return viz.finish(figure, show)


def plot_channels(di: Any, picks: Picks, axes: Any, show: bool) -> Any:
    """Draw the averages and bounds of a DivergenceIndex result at some channels."""
    rows = [di.channel_values.argmax()] if picks is None else pick_names(di.ch_names, picks)
    figure, found = viz.get_axes(axes, len(rows))
    (scale, unit), times = di.space.display, di.times * 1e3
    for ax, row in zip(found, rows):
        for name, mean, color in (("a", di.mean_a, "C0"), ("b", di.mean_b, "C3")):
            bounds = [bound[row] * scale for bound in di._bounds(name)]
            ax.fill_between(times, *bounds, color="0.5", alpha=0.15, lw=0)
            ax.plot(
                times,
                mean[row] * scale,
                color=color,
                label=di.params.get("names", "AB")[name == "b"],
            )
        marks = np.where(di.mask[row], 0.02, np.nan)
        ax.plot(times, marks, "ks", ms=2, transform=ax.get_xaxis_transform(), label="differ")
        viz.shade(ax, di.repaired)
        ax.set(xlabel=viz.TIME_LABEL, ylabel=f"Amplitude ({unit}); grey: chance")
        ax.set_title(di.ch_names[row], parse_math=False)
    viz.legend(found[0])
    return viz.finish(figure, show)


def plot_pairs(pairs: Any, axes: Any, show: bool) -> Any:
    """Draw a DivergencePairs result."""
    figure, (ax,) = viz.get_axes(axes, size=(5.0, 4.2))
    figure.colorbar(ax.imshow(pairs.values, vmin=0), ax=ax, label=_LABEL)
    viz.name_ticks(ax.xaxis, pairs.names, rotation=90)
    viz.name_ticks(ax.yaxis, pairs.names)
    return viz.finish(figure, show)


def plot_splits(splits: Any, axes: Any, show: bool) -> Any:
    """Draw a SplitHalfDI result."""
    figure, (ax,) = viz.get_axes(axes)
    ax.hist(splits.values, 20, range=(0, max(splits.values.max(), 0.1)), color="0.6")
    ax.axvline(splits.threshold, color="C3", label="95th percentile")
    ax.set(xlabel=_LABEL, ylabel="Splits")
    ax.legend(frameon=False)
    return viz.finish(figure, show)


def plot_reliability(table: pd.DataFrame, axes: Any, show: bool) -> Any:
    """Draw the table of a Reliability result."""
    figure, (ax,) = viz.get_axes(axes)
    ax.fill_between(table.n_trials, table.low, table.high, alpha=0.2, lw=0)
    ax.plot(table.n_trials, table.correlation, "o-", ms=3)
    ax.set(xlabel="Trials in each average", ylabel="Correlation of two averages")
    ax.set_ylim(top=1)
    return viz.finish(figure, show)


def plot_roc(roc: Any, axes: Any, show: bool) -> Any:
    """Draw an ROC result."""
    figure, (left, right) = viz.get_axes(axes, 2)
    for x, values in enumerate((roc.no_change, roc.change)):
        left.plot(x + np.linspace(-0.2, 0.2, len(values)), values, "o", ms=4, alpha=0.7)
    left.axhline(roc.threshold, color="k", lw=1, label=f"best threshold, {roc.threshold:.2f}%")
    left.axhline(_PAPER_THRESHOLD, color="0.5", ls=":", label="in the set-up of Casarotto et al.")
    left.set_xticks([0, 1], ["No change", "Change"])
    left.set_ylabel(_LABEL)
    left.legend(frameon=False, fontsize=8)
    right.plot([0, 1], [0, 1], color="0.8", lw=1)
    right.plot(np.r_[1, 1 - roc.specificities], np.r_[1, roc.sensitivities])
    right.plot(1 - roc.specificity, roc.sensitivity, "ko")
    title = "AUC {:.3f} ({:.3f} to {:.3f})".format(roc.auc, *roc.auc_interval)
    right.set(xlabel="1 − specificity", ylabel="Sensitivity", title=title, aspect="equal")
    return viz.finish(figure, show)
