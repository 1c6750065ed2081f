"""The natural frequency of the stimulated cortex (after Rosanova et al. 2009)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._core.checks import check_count, check_option, check_probability
from .._core.log import warn
from .._core.noise import draw_errors
from .._core.parallel import core_map
from .._core.result import Result, describe_rng
from .._core.signals import read_trials
from .._core.types import Array, Inst, Picks, Rng, Window
from .._core.wavelets import Morlet
from ..stats._resampling import swaps
from . import viz

_N_ERRORS = 8  # draws of the cleaning's error whose power is worked out
_ERROR_POWER = 4.0  # an error of twice its SD has this much of its mean power


@dataclass(kw_only=True, eq=False, repr=False)
class NaturalFrequency(Result):
    """The frequency at which the pulse adds most power.

    Attributes
    ----------
    frequency : float
        In Hz; NaN unless power rose significantly.
    p_value : float
        Of the rise, corrected over frequencies.
    interval : tuple of float
        The 95% bootstrap interval of the frequency.
    bound : ndarray, shape (n_freqs,)
        The relative rise of power that noise and the cleaning's error can give.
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
    p_value: float = np.nan
    interval: tuple[float, float] = (np.nan, np.nan)
    bound: Any = None

    def _summary(self) -> str:
        if np.isnan(self.frequency):
            return "none found"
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
    log: Any = None,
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
    log : CleaningLog | None
        The log of the cleaning. Power that its error may have added is no evidence.
    rng : int | Generator | None
        The seed of that bootstrap, and of the test. For the test, None is 0.

    Returns
    -------
    result : NaturalFrequency
        The frequency and the map that it was read from.

    References
    ----------
    Rosanova M et al. (2009). Natural frequencies of human corticothalamic circuits. J Neurosci
    29:7679-7685.

    Examples
    --------
    >>> import mne_tmsdyn as tms
    >>> epochs = tms.simulation.simulate_epochs(40, brain=tms.simulation.Brain(tep=3), rng=0)
    >>> found = tms.tep.compute_natural_frequency(epochs)
    >>> table = found.to_data_frame()
    """
    check_option("mode", mode, ("db", "difference"))
    signals = read_trials(epochs, picks, "The natural frequency").hold()
    before, after = signals.baseline(baseline), signals.window(window)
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
    errors = draw_errors(log, signals.space.names, signals.times)

    def measure(row: int) -> list[Array]:
        """Return a channel's ERSP, its trials' rises, and the rise that the error alone gives."""
        trials = signals.take(slice(row, row + 1))[:, 0]
        scale = np.abs(trials).max()  # single precision must hold the squares
        trials = trials if errors is None else np.vstack([trials, errors[:_N_ERRORS, row]])
        power = np.empty((len(morlet.freqs), len(trials), len(morlet.times)), np.float32)
        for own, wave in zip(power, morlet.transform(trials / scale)):
            np.abs(wave, out=own)
        power, added = np.split(np.square(power, out=power), [n_trials], axis=1)
        mean = (np.full(n_trials, 1 / n_trials, np.float32) @ power).astype(float)
        level = mean[:, before].mean(axis=1, keepdims=True)
        change = (
            10 * np.log10(np.maximum(mean / level, 1e-30))
            if mode == "db"
            else (mean - level) * scale**2
        )
        if draws is not None and alpha is not None:
            null = np.array([own[np.arange(n_trials), draws].mean(axis=1) for own in power])
            low, high = np.quantile(null, [alpha / 2, 1 - alpha / 2], axis=1, keepdims=True)
            change[(mean >= low) & (mean <= high)] = 0
        rises = power[..., after].mean(axis=-1) - power[..., before].mean(axis=-1)
        return [
            change,
            rises / level,
            added[..., after].mean(axis=-1).sum(axis=1) / _N_ERRORS / level[:, 0],
        ]

    totals: list[Any] = [0, 0, 0]
    for parts in core_map(measure, list(signals.live_rows()), "Natural frequency"):
        totals = [total + part / len(signals.rows) for total, part in zip(totals, parts)]
    ersp, rises, spurious = totals
    profile = ersp[:, after].mean(axis=1)
    best = int(profile.argmax())
    p_value, bound, peaks = _test_rise(
        rises, _ERROR_POWER * spurious, profile, np.random.default_rng(rng or 0)
    )
    found = bool(profile[best] > 0 and p_value <= 0.05)
    at_edge = found and best in (0, len(profile) - 1)
    low, high = np.quantile(morlet.freqs[peaks], [0.025, 0.975]) if found else (np.nan, np.nan)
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
        frequency=float(morlet.freqs[best]) if found else np.nan,
        p_value=p_value,
        interval=(float(low), float(high)),
        bound=bound,
        at_edge=at_edge,
        freqs=morlet.freqs,
        times=morlet.times,
        ersp=ersp,
        profile=profile,
        repaired=signals.repaired,
    )


def _test_rise(
    rises: Array, spurious: Array, profile: Array, rng: np.random.Generator
) -> tuple[float, Array, Array]:
    """Test the trials' rises (freqs, trials) by their largest t, with random signs.

    Also returned are the rise that chance reaches, and the peak in resampled trials.
    """
    n, excess = rises.shape[1], rises - spurious[:, np.newaxis]
    length = np.maximum(np.linalg.norm(excess, axis=1), 1e-30)
    scores = (1.0 - 2 * swaps(n, 999, rng)) @ excess.T / length
    largest = scores.max(axis=1)
    departures = rises - rises.mean(axis=1, keepdims=True)
    relative = departures / (1 + np.maximum(rises.mean(axis=1, keepdims=True), 0))
    moved = (
        np.log(np.maximum(1 + rises.mean(axis=1), 1e-9))
        + rng.standard_normal((500, n)) @ relative.T / n
    )
    peaks = np.r_[moved.argmax(axis=1), np.full(25, profile.argmax())]
    return (
        float(np.mean(largest >= largest[0])),
        spurious + np.quantile(largest, 0.95) * length / n,
        peaks,
    )
