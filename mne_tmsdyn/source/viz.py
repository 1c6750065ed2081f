"""The cortex and its response, drawn with matplotlib alone."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from scipy.spatial import KDTree

from .._core import viz
from .._core.types import Array
from .head import template_cortex

#: For each view, the axes that run right, up and toward the viewer.
_VIEWS = {
    "left": [(0, -1, 0), (0, 0, 1), (-1, 0, 0)],
    "top": [(1, 0, 0), (0, 1, 0), (0, 0, 1)],
    "right": [(0, 1, 0), (0, 0, 1), (1, 0, 0)],
}


def plot_cortex(
    stc: Any,
    *,
    times: Sequence[float] = (0.03, 0.06, 0.1, 0.18),
    forward: mne.Forward | None = None,
    show: bool = True,
) -> Any:
    """Draw the size of a source estimate on the cortex, from the left, the top and the right.

    Parameters
    ----------
    stc : SourceEstimate
        As from :func:`compute_sources`.
    times : list of float
        The seconds to show, one column each.
    forward : Forward | None
        The model that gave the estimate; None is the template. A volume is drawn as dots.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : Figure
        The figure.
    """
    import matplotlib.pyplot as plt

    spaces = template_cortex() if forward is None else forward["src"]
    values = np.abs(stc.data[:, [np.abs(stc.times - time).argmin() for time in times]])
    norm, colors = plt.Normalize(0, values.max() or 1.0), plt.get_cmap("inferno")
    places = np.vstack([part["rr"][own] for part, own in zip(spaces, stc.vertices)])
    corners = None
    if spaces.kind == "surface":
        dense = [part["tris"] if len(part["tris"]) < 5e4 else part["use_tris"] for part in spaces]
        corners = np.vstack([part["rr"][tris] for part, tris in zip(spaces, dense)])
    figure, grid = plt.subplots(3, len(times), figsize=(1.2 + 2 * len(times), 5.2), squeeze=False)
    for row, (name, view) in zip(grid, _VIEWS.items()):
        if corners is None:
            flat = places @ np.transpose(view)
            for ax, column in zip(row, values.T):
                order = np.argsort(column)
                ax.scatter(*flat[order, :2].T, 12, colors(norm(column[order])))
        else:
            nearest, light = _render(corners @ np.transpose(view), places @ np.transpose(view))
            for ax, column in zip(row, norm(values.T)):
                share = np.clip(2.5 * column[nearest] - 0.5, 0, 1)[..., None]
                image = (share * colors(column[nearest])[..., :3] + 0.8 * (1 - share)) * light[
                    ..., None
                ]
                ax.imshow(np.where(light[..., None] > 0, image, 1), origin="lower")
        for ax in row:
            ax.set(aspect="equal")
            ax.set_axis_off()
        row[0].text(
            -0.05, 0.5, name, rotation=90, ha="right", va="center", transform=row[0].transAxes
        )
    for ax, time in zip(grid[0], times):
        ax.set_title(f"{time * 1e3:.0f} ms", fontsize=9)
    figure.subplots_adjust(0.04, 0.02, 0.98, 0.94, 0.05, 0.05)
    figure.colorbar(
        plt.cm.ScalarMappable(norm, colors), ax=grid, shrink=0.6, label="Size of the estimate"
    )
    return viz.finish(figure, show)


def _render(corners: Array, sources: Array) -> tuple[Array, Array]:
    """Return, for each millimetre of a view, the nearest source and the light on the surface."""
    shares = np.array([(a, b, 5 - a - b) for a in range(6) for b in range(6 - a)]) / 5
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facing = np.abs(normals[:, 2]) / np.maximum(np.linalg.norm(normals, axis=1), 1e-30)
    points = (shares @ corners).reshape(-1, 3)
    order = np.argsort(points[:, 2])
    cells = ((points[:, :2] - points[:, :2].min(axis=0)) * 800).astype(int)
    front = np.full(cells.max(axis=0)[::-1] + 1, -1)
    front[cells[order, 1], cells[order, 0]] = order  # the nearest point is written last
    return KDTree(sources).query(points[front])[1], (0.45 + 0.55 * facing[front // len(shares)]) * (
        front >= 0
    )


def plot_pci(pci: Any, axes: Any, show: bool) -> Any:
    """Draw a PCI result."""
    figure, (left, middle, right) = viz.get_axes(axes, 3)
    order, times = np.argsort(pci.significant.sum(axis=1), kind="stable"), pci.times * 1e3
    extent = (times[0], times[-1], len(order), 0)
    left.imshow(pci.significant[order], "Greys", aspect="auto", extent=extent, vmin=0, vmax=1)
    left.set(ylabel="Sources, least active first", title=f"PCI = {pci.value:.2f}")
    for ax, values, label in ((middle, pci.scd * 1e9, "SCD (nA m)"), (right, pci.scs, "SCS (m)")):
        ax.plot(times, values, color="0.2")
        ax.set_ylabel(label)
    for ax in (left, middle, right):
        ax.set_xlabel(viz.TIME_LABEL)
    return viz.finish(figure, show)
