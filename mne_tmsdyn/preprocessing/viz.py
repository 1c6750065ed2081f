"""Figures of the cleaning."""

from typing import Any

import numpy as np

from .._core.space import Space
from .._core.types import Array, Window
from .._core.viz import (
    TIME_LABEL,
    butterfly,
    finish,
    flat_positions,
    get_axes,
    get_map_axes,
    shade,
    topomap,
)

_KINDS = {"muscle": "Twitch", "decay": "Decay", "ocular": "Evoked blink"}


def plot_cleaning(log: Any, axes: Any, show: bool) -> Any:
    """Draw a cleaning log."""
    figure, (left, middle, right) = get_axes(axes, 3)
    for ax, data, title in ((left, log.before, "Pulse filled"), (middle, log.after, "Cleaned")):
        butterfly(ax, log.times, data, log.space, log.cuts)
        ax.set_title(title)
        right.semilogy(log.times * 1e3, data.std(axis=0) * 1e6, label=title)
    if log.error:
        error = np.sqrt(np.mean(log.draw_errors() ** 2, axis=(0, 1))) * 1e6
        right.semilogy(log.error["times"] * 1e3, error, color="C3", lw=1, label="Error")
        right.set_ylim(bottom=0.02 * log.after.std(axis=0).max() * 1e6)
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


def plot_pulse(log: Any, axes: Any, show: bool) -> Any:
    """Draw the recorded pulse, on an axis that is logarithmic beyond 10 µV."""
    figure, (ax,) = get_axes(axes)
    times = log.views["pulse_times"] * 1e3
    ax.plot(times, log.views["pulse"].T * 1e6, color="0.2", lw=0.5)
    ax.set_yscale("symlog", linthresh=10)
    ax.set(xlabel=TIME_LABEL, ylabel="Recorded average (µV)", xlim=times[[0, -1]])
    shade(ax, log.cuts)
    return finish(figure, show)


def plot_removed(log: Any, show: bool) -> Any:
    """Draw the maps and the courses of what a cleaning removed."""
    import matplotlib.pyplot as plt

    removed = log.views["removed"]
    if not removed:
        figure, (ax,) = get_axes(None, size=(6.4, 0.8))
        ax.text(0.5, 0.5, "No twitch, decay or evoked blink was removed.", ha="center")
        ax.set_axis_off()
        return finish(figure, show)
    figure, grid = plt.subplots(
        2, len(removed), figsize=(1 + 1.6 * len(removed), 3.4), squeeze=False
    )
    for (head, ax), (kind, field, course) in zip(grid.T, removed):
        topomap(head, field, log.space, None, signed=True)
        head.set_title(_KINDS[kind], fontsize=9)
        times = log.times[-len(course) :] * 1e3
        ax.plot(times, course * 1e6, color="0.2", lw=1)
        ax.set(xlabel=TIME_LABEL, xlim=(0, 80 if kind == "muscle" else times[-1]))
        ax.tick_params(labelsize=8)
    grid[1, 0].set_ylabel("Largest channel (µV)")
    figure.subplots_adjust(0.7 / figure.get_figwidth(), 0.15, 0.98, 0.92, 0.4, 0.1)
    return finish(figure, show)


def plot_trials(log: Any, axes: Any, show: bool) -> Any:
    """Draw one channel's trials before and after a cleaning, on one colour scale."""
    figure, pair = get_axes(axes, 2, sharey=True)
    trials = log.views["trials"] * 1e6
    top = np.quantile(np.abs(trials[1]), 0.995)
    extent = (*log.times[[0, -1]] * 1e3, len(trials[0]), 0)
    for ax, values, title in zip(pair, trials, ("pulse filled", "cleaned")):
        image = ax.imshow(
            values,
            "RdBu_r",
            aspect="auto",
            vmin=-top,
            vmax=top,
            extent=extent,
            interpolation="nearest",
        )
        ax.set_title(f"{log.views['channel']}, {title}", parse_math=False)
        ax.set_xlabel(TIME_LABEL)
    pair[0].set_ylabel("Kept trial")
    figure.colorbar(image, ax=pair, label="µV")
    return finish(figure, show)


def plot_channels(log: Any, axes: Any, show: bool) -> Any:
    """Draw each channel's cleaned average and error at its place, all on one axes."""
    from matplotlib.collections import LineCollection, PolyCollection

    figure, (ax,) = get_axes(axes, size=(7.5, 7.0))
    names, error = log.space.names, log.get_error()
    places = flat_positions(log.space)
    gaps = np.linalg.norm(places[:, None] - places, axis=-1) + 9 * np.eye(len(names))
    size, top = 0.85 * np.median(gaps.min(axis=1)), np.abs(log.after).max() or 1.0
    x = places[:, :1] + size * np.linspace(-0.5, 0.5, len(log.times))
    y = places[:, 1:] + 0.6 * size * log.after / top
    half = [np.interp(log.times, error.times, row) for row in error.get_data(names)]
    half = 2 * 0.6 * size * np.array(half) / top
    bands = np.stack([np.hstack([x, x[:, ::-1]]), np.hstack([y - half, (y + half)[:, ::-1]])], -1)
    ax.add_collection(PolyCollection(list(bands), facecolors="C3", alpha=0.35, lw=0))
    ax.add_collection(LineCollection(list(np.stack([x, y], -1)), colors="0.15", lw=0.6))
    for name, (a, b) in zip(names, places):
        ax.text(a - size / 2, b + 0.2 * size, name, fontsize=6, color="C0", parse_math=False)
    first, last = log.times[[0, -1]] * 1e3
    ax.set_title(f"{first:.0f} to {last:.0f} ms; largest value {top * 1e6:.1f} µV", fontsize=9)
    ax.autoscale_view()
    ax.set_axis_off()
    return finish(figure, show)
