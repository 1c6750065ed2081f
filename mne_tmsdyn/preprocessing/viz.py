"""Figures of the cleaning."""

from typing import Any

import numpy as np

from .._core.space import Space
from .._core.types import Array, Window
from .._core.viz import TIME_LABEL, butterfly, finish, get_axes, get_map_axes, shade, topomap


def plot_cleaning(log: Any, axes: Any, show: bool) -> Any:
    """Draw a cleaning log."""
    figure, (left, middle, right) = get_axes(axes, 3)
    for ax, data, title in ((left, log.before, "Pulse filled"), (middle, log.after, "Cleaned")):
        butterfly(ax, log.times, data, log.space, log.cuts)
        ax.set_title(title)
        right.semilogy(log.times * 1e3, data.std(axis=0) * 1e6, label=title)
    trusted = f"Trusted from {log.trusted_from * 1e3:.0f} ms"
    right.axvline(log.trusted_from * 1e3, color="k", ls=":", label=trusted)
    right.set(xlabel=TIME_LABEL, ylabel="GMFA (µV)", xlim=log.times[[0, -1]] * 1e3)
    right.set_title(f"{log.n_trials} trials")
    shade(right, log.cuts)
    right.legend(fontsize=8)
    return finish(figure, show)


def plot_muscle(
    maps: Array, sizes: Array, limit: float, n_clear: int, left: list[Array], times: Array,
    space: Space, spans: list[Window], axes: Any, show: bool,
) -> Any:  # fmt: skip
    """Draw muscle components, their sizes, and the mean field left without them."""
    if axes is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(figsize=(9, 5.2), layout="constrained")
        top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=(2, 3))[:, 0]
        axes = [*np.ravel(top.subplots(1, maps.shape[1])), *bottom.subplots(1, 2)]
    figure, (*heads, scree, fields) = get_axes(axes, maps.shape[1] + 2)
    for k, ax in enumerate(heads):
        topomap(ax, maps[:, k], space, None, signed=True)
        ax.set_title(f"{k + 1}", fontweight="bold" if k < n_clear else "normal")
    numbers = np.arange(1, min(len(sizes) - 1, 15) + 1)
    scree.semilogy(numbers, sizes[: len(numbers)], "o-", color="0.3")
    scree.axhline(limit, color="C3", ls="--", label=f"Automatic limit: {n_clear} above it")
    scree.set(xlabel="Component", ylabel="Size relative to noise", xticks=numbers[::2])
    scree.legend(fontsize=8)
    for k, field in enumerate(left):
        fields.semilogy(times * 1e3, field * 1e6, lw=2.2 if k == n_clear else 0.9, label=str(k))
    fields.set(xlabel=TIME_LABEL, ylabel="GMFA left (µV)", xlim=times[[0, -1]] * 1e3)
    shade(fields, spans)
    fields.legend(title="Projected out", fontsize=8, title_fontsize=8, ncols=2)
    return finish(figure, show)


def plot_labels(labels: Any, axes: Any, show: bool) -> Any:
    """Draw the map and the average course of labelled independent components."""
    table = labels.table
    shown = [*np.flatnonzero(table["label"] != "brain"), *np.flatnonzero(table["label"] == "brain")]
    shown = shown[: max(6, len(labels.exclude))][:12]
    figure, (*heads, courses) = get_map_axes(axes, len(shown))
    for i, (ax, k) in enumerate(zip(heads, shown)):
        topomap(ax, labels.maps[:, k], labels.space, None, signed=True)
        name = str(table["label"][k]).replace("_", "\n")
        ax.set_title(f"{k}\n{name}", fontsize=8, color=f"C{i}")
        courses.plot(labels.times * 1e3, labels.courses[k], color=f"C{i}", lw=1)
    courses.set(xlabel=TIME_LABEL, ylabel="Average activation (AU)")
    shade(courses, labels.repaired)
    return finish(figure, show)
