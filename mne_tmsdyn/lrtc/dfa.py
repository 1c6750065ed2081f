"""Detrended fluctuation analysis of a signal as it is given."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .._core.checks import warn_flat
from .._core.continuous import Stretches, read_stretches
from .._core.log import warn
from .._core.result import ChannelResult, long_table
from .._core.types import Array, Inst, Picks
from . import viz
from ._fluctuation import fit_slope, fluctuations

_N_SCALES = 30


@dataclass(kw_only=True, eq=False, repr=False)
class DFA(ChannelResult):
    """How the fluctuation of a signal grows with the time scale.

    Attributes
    ----------
    exponents, r_squared : ndarray, shape (n_channels,)
        The slope of log fluctuation on log scale, 0.5 for white noise, and its fit. They
        are NaN for a flat channel.
    scales, n_windows : ndarray, shape (n_scales,)
        The window lengths in seconds, rounded to samples, and how many windows each had.
    fluctuations : ndarray, shape (n_channels, n_scales)
        The RMS residual of the cumulative sum.
    """

    exponents: Array
    r_squared: Array
    scales: Array
    n_windows: Array
    fluctuations: Array
    _maps: ClassVar[tuple[str, ...]] = ("exponents", "r_squared")

    def _summary(self) -> str:
        median = pd.Series(self.exponents).dropna().median()
        span = f"{self.scales[0]:.3g} to {self.scales[-1]:.3g} s"
        return f"{len(self.exponents)} channels, {span}, median exponent {median:.3f}"

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row a channel."""
        values = {name.removesuffix("s"): getattr(self, name) for name in self._maps}
        return long_table({"channel": self.ch_names}, **values)

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw the log-log plot and the map of exponents, on two axes."""
        return viz.plot_dfa(self, axes, show)


def compute_dfa(inst: Inst, *, scales: Any = None, picks: Picks = None) -> DFA:
    """Compute the DFA exponent of each channel, with no filtering.

    Windows do not overlap. They start at the start of each stretch, and never cross a BAD
    annotation, a join or flat padding.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked | SourceEstimate | iterable of SourceEstimate
        The signal. Each epoch is a stretch of its own.
    scales : array | None
        Window lengths in seconds. Two numbers stand for 30 lengths, spaced evenly in the
        logarithm; None is ``(5, 50)``.
    picks : str | list | None
        The channels; None is all good EEG or CSD channels.

    Returns
    -------
    dfa : DFA
        Exponents and fluctuations.
    """
    seconds = check_scales(scales)
    stretches = read_stretches(inst, picks)
    lengths, counts = count_windows(stretches, seconds)
    return DFA(**describe(stretches, lengths, counts, fluctuations(stretches.data, lengths)))


def check_scales(scales: Any) -> Array:
    """Return the window lengths in seconds."""
    seconds = np.asarray((5.0, 50.0) if scales is None else scales, dtype=float)
    if seconds.ndim != 1 or len(set(seconds)) < 2 or not np.all((seconds > 0) & (seconds < np.inf)):
        raise ValueError(f"scales must be two or more different positive seconds, got {scales!r}.")
    return np.geomspace(seconds[0], seconds[1], _N_SCALES) if len(seconds) == 2 else seconds


def count_windows(stretches: Stretches, seconds: Array) -> tuple[Array, Array]:
    """Return the lengths in samples and their numbers of windows, which must suffice."""
    lengths = np.unique(np.round(seconds * stretches.sfreq).astype(int))
    if lengths[0] < 3 or len(lengths) < 2:
        raise ValueError(
            f"At {stretches.sfreq:g} Hz, scales must be at least {3 / stretches.sfreq:g} s and "
            "differ by a sample or more."
        )
    counts = np.sum([part.shape[1] // lengths for part in stretches.data], axis=0)
    longest = max(part.shape[1] for part in stretches.data) / stretches.sfreq
    text = (
        f"The longest scale, {seconds.max():g} s, has {counts[-1]} windows in "
        f"{stretches.duration:.0f} s of usable data (longest stretch {longest:.3g} s)"
    )
    if counts[-1] < 2:
        raise ValueError(f"{text}; it needs 2. Pass shorter scales, in seconds, or record longer.")
    if counts[-1] < 10:
        warn(f"{text}; below 10 the exponent is imprecise. Use shorter scales, or record longer.")
    return lengths, counts


def describe(stretches: Stretches, lengths: Array, counts: Array, values: Array) -> dict[str, Any]:
    """Return the fields of a DFA result."""
    scales = lengths / stretches.sfreq
    exponents, r_squared = fit_slope(scales, values)
    warn_flat(np.isnan(exponents), stretches.space.names)
    params = {"scales": scales.tolist(), "sfreq": stretches.sfreq, "duration": stretches.duration}
    fit = {"exponents": exponents, "r_squared": r_squared, "fluctuations": values}
    return dict(fit, params=params, space=stretches.space, scales=scales, n_windows=counts)
