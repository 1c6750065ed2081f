"""The natural frequency of the stimulated cortex (after Rosanova et al. 2009)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._core.checks import check_count, check_option, check_probability
from .._core.log import progress, warn
from .._core.result import Result, describe_rng
from .._core.signals import read_trials
from .._core.types import Array, Inst, Picks, Rng, Window
from .._core.wavelets import Morlet
from . import viz


@dataclass(kw_only=True, eq=False, repr=False)
class NaturalFrequency(Result):
    """The frequency at which the pulse adds most power.

    Attributes
    ----------
    frequency : float
        In Hz; NaN if power rose at no frequency.
    at_edge : bool
        Whether it is the lowest or highest frequency tried, and so no true peak.
    ersp : ndarray, shape (n_freqs, n_times)
        Change of power from baseline, averaged over channels, at ``freqs`` and ``times``.
    profile : ndarray, shape (n_freqs,)
        Its mean over the window.
    """

    frequency: float
    at_edge: bool
    freqs: Array
    times: Array
    ersp: Array
    profile: Array
    repaired: list[Window]

    def _summary(self) -> str:
        return f"{self.frequency:g} Hz" + (", at the edge of the band" if self.at_edge else "")

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row a frequency."""
        return pd.DataFrame({"frequency": self.freqs, "ersp": self.profile})

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw the change of power and its profile, on two axes."""
        return viz.plot_natural_frequency(self, axes, show)


def compute_natural_frequency(
    epochs: Inst,
    *,
    picks: Picks = None,
    freqs: Any = None,
    n_cycles: float = 3.5,
    window: Window = (0.02, 0.2),
    baseline: Window = (-0.6, -0.25),
    mode: str = "db",
    alpha: float | None = None,
    n_bootstrap: int = 500,
    rng: Rng = None,
) -> NaturalFrequency:
    """Find the frequency whose power rises most after the pulse.

    Parameters
    ----------
    epochs : Epochs | iterable of SourceEstimate
        Single trials.
    picks : str | list | None
        The channels under the coil, for the local value; None gives the global one.
    freqs : array | None
        Frequencies in Hz; None is 8 to 50 in steps of 1.
    n_cycles : float
        Width of the Morlet wavelets.
    window, baseline : tuple of float
        Seconds over which power is summed, and to which it is compared.
    mode : "db" | "difference"
        How the baseline is removed. The choice can move the peak, so report it.
    alpha : float | None
        If given, changes within a bootstrap of the baseline at this level become zero.
    n_bootstrap : int
        Draws of that bootstrap.
    rng : int | Generator | None
        Its seed.

    Returns
    -------
    result : NaturalFrequency
        The frequency and the map that it was read from.
    """
    check_option("mode", mode, ("db", "difference"))
    signals = read_trials(epochs, picks, "The natural frequency").hold()
    before, after = signals.window(baseline, "baseline"), signals.window(window)
    freqs = np.arange(8.0, 51.0) if freqs is None else freqs
    decim = max(1, int(signals.sfreq // 250))
    morlet = Morlet(signals.times, signals.sfreq, freqs, n_cycles, decim)
    morlet.warn_edges(baseline, window)
    if baseline[1] > -morlet.reach.max():
        warn(
            f"The baseline ends at {baseline[1]:g} s, within the wavelet's reach of the pulse. "
            f"End it by {-morlet.reach.max():.2f} s."
        )
    before, after = morlet.decimated(before), morlet.decimated(after)
    n_trials, draws = len(signals.trials), None
    if alpha is not None:
        check_probability("alpha", alpha)
        shape = (check_count("n_bootstrap", n_bootstrap), n_trials)
        draws = np.random.default_rng(rng).integers(before.start, before.stop, shape)
    ersp = np.zeros((len(morlet.freqs), len(morlet.times)))
    for row in progress(signals.live_rows(), "Natural frequency"):
        for total, wave in zip(ersp, morlet.transform(signals.take(slice(row, row + 1))[:, 0])):
            power = np.abs(wave).astype(float) ** 2
            mean, level = power.mean(axis=0), power[:, before].mean()
            change = (
                10 * np.log10(np.maximum(mean / level, 1e-30)) if mode == "db" else mean - level
            )
            if draws is not None and alpha is not None:
                null = power[np.arange(n_trials), draws].mean(axis=1)
                low, high = np.quantile(null, [alpha / 2, 1 - alpha / 2])
                change[(mean >= low) & (mean <= high)] = 0
            total += change / len(signals.rows)
    profile = ersp[:, after].mean(axis=1)
    best = int(profile.argmax())
    at_edge = bool(profile[best] > 0 and best in (0, len(profile) - 1))
    if profile[best] <= 0:
        warn("Power rises at no frequency, so there is no natural frequency.")
    elif at_edge:
        warn(
            f"The largest rise of power is at the edge of the band, {morlet.freqs[best]:g} Hz, "
            "so it is no true natural frequency. Try compute_natural_frequency with wider freqs."
        )
    params = dict(n_cycles=n_cycles, window=window, baseline=baseline, mode=mode, alpha=alpha)
    params.update(n_bootstrap=n_bootstrap, rng=describe_rng(rng), picks=signals.space.names)
    return NaturalFrequency(
        params=dict(params, unit="dB" if mode == "db" else f"{signals.space.unit}²"),
        frequency=float(morlet.freqs[best]) if profile[best] > 0 else np.nan,
        at_edge=at_edge,
        freqs=morlet.freqs,
        times=morlet.times,
        ersp=ersp,
        profile=profile,
        repaired=signals.repaired,
    )
