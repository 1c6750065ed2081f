"""Helpers that every figure shares. Matplotlib is imported on first use."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from .head import directions
from .space import Space
from .space import display_unit as display_unit
from .types import Array, Window

TIME_LABEL = "Time (ms)"


def get_axes(
    axes: Any, n: int = 1, size: tuple[float, float] | None = None, **options: Any
) -> tuple[Any, list[Any]]:
    """Return a figure and ``n`` axes: the caller's, or a new row."""
    if axes is None:
        import matplotlib.pyplot as plt

        size = size or (6.4 if n == 1 else min(4.0 * n, 11), 3.6)
        _, axes = plt.subplots(1, n, figsize=size, layout="constrained", **options)
    found = list(np.ravel(axes))
    if len(found) != n:
        raise ValueError(f"This plot needs {n} axes, got {len(found)}.")
    return found[0].figure, found


def get_grid(axes: Any, n: int) -> tuple[Any, list[Any]]:
    """Return a figure and ``n`` axes: the caller's, or new ones in rows of up to four."""
    if axes is not None or n <= 4:
        return get_axes(axes, n)
    import matplotlib.pyplot as plt

    n_rows = -(-n // 4)
    figure = plt.figure(figsize=(11, 2.8 * n_rows), layout="constrained")
    return figure, [figure.add_subplot(n_rows, 4, k + 1) for k in range(n)]


def finish(figure: Any, show: bool) -> Any:
    """Show a figure if that is wanted and possible, and return it."""
    import matplotlib.pyplot as plt

    if show and plt.get_backend().lower() not in ("agg", "pdf", "ps", "svg", "cairo"):
        plt.show()
    return figure


def shade(ax: Any, spans: Sequence[Window]) -> None:
    """Shade repaired spans on an axis in milliseconds, keeping its limits."""
    limits = ax.get_xlim()
    for start, stop in spans:
        ax.axvspan(start * 1e3, stop * 1e3, color="0.6", alpha=0.45, lw=0, zorder=3)
    ax.set_xlim(limits)


def butterfly(ax: Any, times: Array, data: Array, space: Space, spans: Sequence[Window]) -> None:
    """Draw every row against time."""
    scale, unit = space.display
    ax.plot(times * 1e3, data.T * scale, color="0.2", lw=0.5)
    ax.set(xlabel=TIME_LABEL, ylabel=f"Amplitude ({unit})", xlim=times[[0, -1]] * 1e3)
    shade(ax, spans)


def topomap(
    ax: Any,
    values: Array,
    space: Space,
    label: str | None,
    *,
    mask: Array | None = None,
    signed: bool = False,
    vlim: tuple[float, float] | None = None,
    blank: bool = False,
) -> Any:
    """Draw one value a channel on the scalp, or as dots where there are no positions.

    With ``blank``, each channel in the mask gets a tile, and the others stay white.
    """
    import matplotlib

    values = np.asarray(values, dtype=float)
    finite = np.isfinite(values)
    if not space.has_map or finite.sum() < 4:
        ax.plot(values, ".", color="0.3")
        if mask is not None:
            ax.plot(np.flatnonzero(mask), values[mask], "o", color="C3")
        name_ticks(ax.xaxis, space.names, rotation=90)
        ax.set_ylabel(label)
        return None
    if vlim is None:
        top = np.abs(values[finite]).max() or 1.0
        vlim = (-top, top) if signed else (values[finite].min(), values[finite].max())
    colors = matplotlib.colormaps["RdBu_r" if signed else "viridis"]
    if blank and mask is not None:
        values, colors = (np.where(mask, values, vlim[0] - 1e6), colors.with_extremes(under="w"))
    image, _ = mne.viz.plot_topomap(
        values[finite],
        mne.pick_info(space.info, np.flatnonzero(finite), verbose="error"),
        mask=None if mask is None else mask[finite],
        mask_params={"markersize": 6, "markerfacecolor": "w", "markeredgecolor": "k"},
        cmap=colors,
        image_interp="nearest" if blank else "cubic",
        vlim=vlim,
        contours=0,
        axes=ax,
        show=False,
    )
    if label is not None:
        ax.figure.colorbar(image, ax=ax, shrink=0.7, label=label)
    return image


def channel_image(
    ax: Any,
    times: Array,
    values: Array,
    names: Sequence[str],
    label: str,
    *,
    mask: Array | None = None,
    signed: bool = False,
) -> None:
    """Draw rows against time; with a mask, the cells outside it are pale."""
    half = (times[1] - times[0]) / 2 if len(times) > 1 else 5e-4
    top = np.nanmax(np.abs(values)) or 1.0
    options = {
        "extent": ((times[0] - half) * 1e3, (times[-1] + half) * 1e3, len(names) - 0.5, -0.5),
        "aspect": "auto",
        "interpolation": "nearest",
        "cmap": "RdBu_r" if signed else "viridis",
        "vmin": -top if signed else np.nanmin(values),
        "vmax": top,
    }
    if mask is not None:
        ax.imshow(values, alpha=0.25, **options)
        values = np.ma.masked_where(~mask, values)
    ax.figure.colorbar(ax.imshow(values, **options), ax=ax, label=label)
    name_ticks(ax.yaxis, names)
    ax.set_xlabel(TIME_LABEL)


def flat_positions(space: Space) -> Array:
    """Return the channels as seen from above, nose up; without positions, on a grid."""
    n = len(space.names)
    if space.info is None or not space.has_map:
        rows, columns = np.divmod(np.arange(n), int(np.ceil(np.sqrt(n))))
        return np.c_[columns, -rows] / np.sqrt(n)
    outward = directions(np.array([ch["loc"][:3] for ch in space.info["chs"]]))
    aside = np.maximum(np.linalg.norm(outward[:, :2], axis=1, keepdims=True), 1e-9)
    return outward[:, :2] / aside * np.arccos(outward[:, 2:].clip(-1, 1))


def legend(ax: Any, **options: Any) -> None:
    """Add a legend whose labels stay plain text."""
    for text in ax.legend(frameon=False, fontsize=8, **options).get_texts():
        text.set_parse_math(False)


def name_ticks(axis: Any, names: Sequence[str], **style: Any) -> None:
    """Label an axis with as many names as stay legible, as plain text."""
    ticks = range(0, len(names), -(-len(names) // 32))
    axis.set_ticks(ticks, [names[i] for i in ticks], fontsize=7, parse_math=False, **style)


def near_pulse(times: Array, data: Array, span: Window = (-0.1, 0.4)) -> tuple[Array, Array]:
    """Keep the times around the pulse that a figure should show, if there are any."""
    keep = (times >= span[0] - 1e-9) & (times <= span[1] + 1e-9)
    return (times[keep], data[..., keep]) if keep.sum() > 1 else (times, data)


def get_map_axes(axes: Any, n_maps: int) -> tuple[Any, list[Any]]:
    """Return a row of axes for topomaps, and last a wide one beneath them."""
    if axes is not None or not n_maps:
        return get_axes(axes, n_maps + 1)
    import matplotlib.pyplot as plt

    figure = plt.figure(figsize=(8.5, 5.0), layout="constrained")
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=(2, 3))[:, 0]
    return figure, [*np.ravel(top.subplots(1, n_maps)), bottom.subplots()]


def topomap_series(
    axes: Sequence[Any],
    values: Array,
    times: Any,
    space: Space,
    label: str,
    *,
    mask: Array | None = None,
    signed: bool = False,
) -> None:
    """Draw the columns of an array as topomaps on one colour scale."""
    if not axes:
        return
    top, image = np.nanmax(np.abs(values)) or 1.0, None
    vlim = (-top if signed else np.nanmin(values), top)
    for k, (ax, time) in enumerate(zip(axes, times)):
        marked = None if mask is None else mask[:, k]
        image = topomap(ax, values[:, k], space, None, mask=marked, signed=signed, vlim=vlim)
        ax.set_title(f"{time * 1e3:.0f} ms", fontsize=9)
    if image is not None:
        axes[0].figure.colorbar(image, ax=list(axes), shrink=0.7, label=label)
