"""Figures of detrended fluctuation analysis."""

from typing import Any

import numpy as np

from .._core import viz


def plot_dfa(result: Any, axes: Any, show: bool) -> Any:
    """Draw a DFA or LRTC result."""
    figure, (ax, *maps) = viz.get_axes(axes, 3 if hasattr(result, "amplitudes") else 2)
    usable, scales = np.isfinite(result.exponents), result.scales
    curves = result.fluctuations[usable] / result.fluctuations[usable, :1]
    ax.loglog(scales, curves[:: 1 + len(curves) // 200].T, color="0.8", lw=0.5)
    if usable.any():
        typical = np.log(curves).mean(axis=0)
        line = np.polyfit(np.log(scales), typical, 1)
        ax.plot(scales, np.exp(typical), "o", ms=3)
        fitted = np.exp(np.polyval(line, np.log(scales)))
        ax.plot(scales, fitted, color="C0", label=f"mean exponent {line[0]:.2f}")
    ax.plot(scales, np.sqrt(scales / scales[0]), "k:", lw=1, label="white noise, 0.5")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(lambda x, _: f"{x:g}" if f"{x:.0e}"[0] in "25" else "")
    ax.set(xlabel="Window length (s)", ylabel="Fluctuation, relative to the first")
    ax.legend(frameon=False, fontsize=8)
    viz.topomap(maps[0], result.exponents, result.space, "DFA exponent")
    if maps[1:]:
        scale, unit = result.space.display
        label = f"Amplitude, {result.band[0]:.3g} to {result.band[1]:.3g} Hz ({unit})"
        viz.topomap(maps[1], result.amplitudes * scale, result.space, label)
    return viz.finish(figure, show)


def plot_spectrum(result: Any, axes: Any, show: bool) -> Any:
    """Draw the spectrum of an LRTC result."""
    if not len(result.freqs):
        raise ValueError("The band was given, so no spectrum was computed. Use raw.compute_psd().")
    figure, (ax,) = viz.get_axes(axes)
    (scale, unit), shown = result.space.display, (result.freqs >= 1) & (result.freqs <= 40)
    ax.semilogy(result.freqs[shown], result.spectrum[shown] * scale**2, color="0.2")
    ax.axvspan(*result.band, color="C0", alpha=0.15, lw=0)
    title = (
        f"Alpha peak at {result.alpha_peak:.1f} Hz" if result.alpha_peak > 0 else "No alpha peak"
    )
    ax.set(xlabel="Frequency (Hz)", ylabel=f"Power (({unit})²/Hz)", title=title)
    return viz.finish(figure, show)
