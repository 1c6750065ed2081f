"""Figures of the phase measures."""

from typing import Any

import numpy as np

from .._core import viz
from .._core.notes import get_repaired_spans
from .._core.picks import pick_channels, pick_names
from .._core.types import Array, Picks
from .locking import get_edge_mask

_BAND = "baseline band (descriptive)"


def plot_phase_locking(
    tfr: Any, *, picks: Picks = None, axes: Any = None, show: bool = True
) -> Any:
    """Draw a PLF, PPC or PPI map, with the samples that the edges distort veiled.

    Parameters
    ----------
    tfr : AverageTFR
        From :func:`compute_plf`, :func:`compute_ppc` or :func:`compute_ppi`.
    picks : str | list | None
        The channels to average; None is all.
    axes : Axes | None
        Where to draw; None makes a figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : Figure
        The figure.
    """
    rows, edges = pick_channels(tfr.info, picks), get_edge_mask(tfr)
    values, grid = tfr.data[rows].mean(axis=0), (tfr.times * 1e3, tfr.freqs)
    figure, (ax,) = viz.get_axes(axes)
    top = values[~edges].max() if not edges.all() else values.max()
    figure.colorbar(
        ax.pcolormesh(*grid, values, vmax=top, rasterized=True), ax=ax, label=tfr.comment
    )
    veil = np.ma.masked_where(~edges, np.zeros(edges.shape))
    ax.pcolormesh(*grid, veil, cmap="Greys", vmin=0, vmax=1, alpha=0.7, rasterized=True)
    viz.shade(ax, get_repaired_spans(tfr))
    ax.set(xlabel=viz.TIME_LABEL, ylabel="Frequency (Hz)")
    names = (
        ", ".join(tfr.ch_names[i] for i in rows)
        if len(rows) < 5
        else f"Mean of {len(rows)} channels"
    )
    ax.set_title(names, fontsize=10, parse_math=False)
    return viz.finish(figure, show)


def plot_event_power(
    maps: dict[str, Any], *, picks: Picks = None, axes: Any = None, show: bool = True
) -> Any:
    """Draw the change of total, induced and evoked power, on one scale.

    Parameters
    ----------
    maps : dict of AverageTFR
        From :func:`compute_event_power`.
    picks, axes, show
        As in :func:`plot_phase_locking`, with three axes.

    Returns
    -------
    figure : Figure
        The figure.
    """
    figure, found = viz.get_axes(axes, 3, (10.5, 3.2), sharey=True)
    first, kinds = maps["total"], {"total": 1, "induced": 1, "evoked": 0}
    rows, edges = pick_channels(first.info, picks), get_edge_mask(first)
    changes = [100 * (maps[kind].data[rows].mean(axis=0) - level) for kind, level in kinds.items()]
    top = np.abs(np.array(changes)[:, ~edges]).max(initial=1.0)
    for ax, kind, values in zip(found, kinds, changes):
        shown = np.ma.masked_where(edges, values)
        mesh = ax.pcolormesh(
            first.times * 1e3, first.freqs, shown, cmap="RdBu_r", vmin=-top, vmax=top
        )
        ax.set(xlabel=viz.TIME_LABEL, title=kind.capitalize())
    found[0].set_ylabel("Frequency (Hz)")
    figure.colorbar(mesh, ax=found, label="Change (% of baseline power)")
    return viz.finish(figure, show)


def plot_reset(reset: Any, picks: Picks, axes: Any, show: bool) -> Any:
    """Draw a PhaseReset result."""
    figure, (left, right) = viz.get_axes(axes, 2, (9.0, 3.6), width_ratios=(3, 2))
    for k, row in enumerate(_rows(reset, picks, reset.plf)):
        p_values = None if reset.p_values is None else reset.p_values[row]
        _curve(left, reset.times, reset.plfz[row], p_values, f"C{k}", reset.ch_names[row])
        left.axhspan(
            *reset.band[:, row], color=f"C{k}", alpha=0.15, lw=0, label=None if k else _BAND
        )
    viz.shade(left, reset.repaired)
    left.set(xlabel=viz.TIME_LABEL, ylabel=f"PLFz at {reset.params['freq']:g} Hz")
    _legend(left)
    mask = None if reset.p_values is None else reset.significant
    limits = reset.times[[0, -1]] * 1e3
    options: Any = {"mask": mask, "vlim": tuple(limits), "blank": True}
    peaks = reset.times[reset.plf.argmax(axis=1)] * 1e3
    viz.topomap(right, peaks, reset.space, "Peak latency (ms)", **options)
    right.set_title("" if mask is None else "Channels with corrected p ≤ 0.05", fontsize=9)
    return viz.finish(figure, show)


def plot_spread(reset: Any, times: Any, axes: Any, show: bool) -> Any:
    """Draw the PLF of a PhaseReset result at several times."""
    first, last = reset.times[[0, -1]]
    times = np.linspace(first, last, 6, endpoint=False) if times is None else np.atleast_1d(times)
    if times.min() < first - 1e-9 or times.max() > last + 1e-9:
        raise ValueError(f"times must lie from {first:g} to {last:g} s, got {times}.")
    at = np.abs(np.subtract.outer(times, reset.times)).argmin(axis=1)
    figure, found = viz.get_axes(axes, len(at), (1.6 * len(at) + 1, 2.2))
    mask = None if reset.p_values is None else reset.p_values[:, at] <= 0.05
    viz.topomap_series(found, reset.plf[:, at], reset.times[at], reset.space, "PLF", mask=mask)
    return viz.finish(figure, show)


def plot_decay(decay: Any, picks: Picks, axes: Any, show: bool) -> Any:
    """Draw a PhaseDecay result."""
    rows = _rows(decay, picks, decay.statistic)
    figure, found = viz.get_axes(axes, len(rows))
    times = decay.lags + decay.params["t_ref"]
    for ax, row in zip(found, rows):
        band = np.quantile(decay.baseline_zppi[:, row], [0.025, 0.975], axis=0)
        ax.fill_between(times * 1e3, *band, color="C2", alpha=0.25, lw=0, label=_BAND)
        p_values = None if decay.p_values is None else decay.p_values[row]
        _curve(ax, times, decay.zppi[row], p_values, "k", decay.ch_names[row])
        ax.axhline(decay.critical_values[row], color="C3", lw=1, label="critical value")
        ax.set(xlabel=viz.TIME_LABEL, ylabel=f"ZPPI at {decay.params['freq']:g} Hz")
        _legend(ax)
    return viz.finish(figure, show)


def plot_te(te: Any, axes: Any, show: bool) -> Any:
    """Draw a PhaseTE result."""
    figure, (ax,) = viz.get_axes(axes)
    if te.band is not None:
        ax.fill_between(te.lags * 1e3, *te.band, color="C2", alpha=0.25, lw=0, label=_BAND)
    _curve(ax, te.lags, te.te, te.p_values, "k", te.ch_names[0])
    if te.corrected is not None:
        ax.plot(te.lags * 1e3, te.corrected, "--", color="C0", label="less its bias")
    ax.set(xlabel="Lag (ms)", ylabel=f"Transfer entropy at {te.params['freq']:g} Hz (bit)")
    _legend(ax)
    return viz.finish(figure, show)


def plot_te_map(result: Any, axes: Any, show: bool) -> Any:
    """Draw a PhaseTEMap result."""
    figure, pair = viz.get_axes(axes, 2)
    vlim = (0.0, max(result.corrected_out.max(), result.corrected_in.max(), 1e-3))
    for ax, way, word in zip(pair, ("out", "in"), ("From", "To")):
        values = getattr(result, f"corrected_{way}").max(axis=1)
        mask = getattr(result, f"p_values_{way}").min(axis=1) <= 0.05
        viz.topomap(ax, values, result.space, "Largest corrected TE (bit)", mask=mask, vlim=vlim)
        ax.set_title(
            f"{word} {result.params['seed']}; marked: p ≤ 0.05", fontsize=9, parse_math=False
        )
    return viz.finish(figure, show)


def _rows(result: Any, picks: Picks, strength: Array) -> Any:
    return [strength.max(axis=1).argmax()] if picks is None else pick_names(result.ch_names, picks)


def _curve(ax: Any, times: Array, values: Array, p_values: Any, color: str, label: str) -> None:
    ax.plot(times * 1e3, values, color=color, lw=1, label=label)
    if p_values is not None:
        ax.plot(times * 1e3, np.where(p_values <= 0.05, values, np.nan), color=color, lw=3.5)


def _legend(ax: Any) -> None:
    low, top = ax.get_ylim()
    ax.set_ylim(low, top + 0.3 * (top - low))
    legend = ax.legend(
        loc="upper right",
        frameon=False,
        fontsize=8,
        title="Thick: corrected p ≤ 0.05",
        title_fontsize=8,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
