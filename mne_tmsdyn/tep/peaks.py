"""Latencies and amplitudes of TEP components."""

from collections.abc import Mapping
from types import MappingProxyType

import numpy as np
import pandas as pd
from scipy import signal

from .._core.checks import check_option, check_positive
from .._core.signals import Signals, read_average
from .._core.types import Array, Inst, Picks, Window
from .fields import is_mean_field

#: The usual components after stimulation of motor cortex, and where to look, in seconds.
TEP_PEAKS: Mapping[str, Window] = MappingProxyType(
    {
        "N15": (0.010, 0.022),
        "P30": (0.022, 0.038),
        "N45": (0.038, 0.052),
        "P60": (0.052, 0.080),
        "N100": (0.080, 0.145),
        "P180": (0.145, 0.260),
    }
)


def find_peaks(
    evoked: Inst,
    *,
    picks: Picks = None,
    peaks: Mapping[str, Window] | None = None,
    neighbourhood: float = 0.005,
    select: str = "largest",
    average: float = 0.0,
) -> pd.DataFrame:
    """Find the components of a TEP as true local peaks.

    A peak exceeds every sample in its neighbourhood, whatever its sign: an N45 that stays
    positive is found, and the end of a ramp is not. Repaired spans hold no peak.

    Parameters
    ----------
    evoked : Evoked | Epochs
        The response, or its mean field.
    picks : str | list | None
        Channels whose mean is searched. None searches the global mean field, in which
        every component is a maximum; if there is only one channel, that channel.
    peaks : dict | None
        Search windows in seconds, by name. A name starts with N for a minimum or P for a
        maximum. None is ``TEP_PEAKS``.
    neighbourhood : float
        Seconds on either side that a peak must exceed.
    select : "largest" | "nearest"
        Of several peaks, take the most extreme, or the nearest to the nominal latency.
        That is the number in the name, in ms, or else the middle of the window.
    average : float
        Seconds on either side over which the amplitude is averaged.

    Returns
    -------
    table : DataFrame
        Columns ``peak``, ``channel``, ``found``, ``latency`` (s) and ``amplitude`` (V).
        Without a peak, the latency is NaN and the amplitude is that at the nominal latency.

    References
    ----------
    Rogasch NC et al. (2017). Analysing concurrent transcranial magnetic stimulation and
    electroencephalographic data. NeuroImage 147:934-951.

    Examples
    --------
    >>> import mne_tmsdyn as tms
    >>> epochs = tms.simulation.simulate_epochs(40, brain=tms.simulation.Brain(tep=3), rng=0)
    >>> peaks = tms.tep.find_peaks(epochs, picks="C3")
    >>> bool(peaks["found"].any())
    True
    """
    check_option("select", select, ("largest", "nearest"))
    series, label, signals = peak_series(evoked, picks)
    times, reach = signals.times, round(average * signals.sfreq)
    order = max(1, round(check_positive("neighbourhood", neighbourhood) * signals.sfreq))
    usable = np.zeros(len(times), dtype=bool)
    usable[order:-order] = True
    for start, stop in signals.repaired:
        usable &= (times < start - 1e-6) | (times > stop + 1e-6)
    rows = []
    for name, window in (TEP_PEAKS if peaks is None else peaks).items():
        if name[:1].upper() not in ("N", "P"):
            raise ValueError(f"A peak's name gives its polarity, as N45 or P60; got {name!r}.")
        span = signals.window(window, f"The window of {name}", "Pass your own peaks=.")
        signed = series if label == "GMFA" or name[0].upper() == "P" else -series
        (found,) = signal.argrelmax(signed, order=order)
        found = found[(found >= span.start) & (found < span.stop) & usable[found]]
        nominal = int(name[1:]) / 1e3 if name[1:].isdigit() else np.nan
        distance = np.abs(
            times - (nominal if window[0] <= nominal <= window[1] else np.mean(window))
        )
        at, latency = distance.argmin(), np.nan
        if len(found):
            at = found[(-signed if select == "largest" else distance)[found].argmin()]
            latency = times[at]
        amplitude = series[max(at - reach, 0) : at + reach + 1].mean()
        rows.append((name, label, bool(len(found)), latency, amplitude))
    return pd.DataFrame(rows, columns=["peak", "channel", "found", "latency", "amplitude"])


def peak_series(evoked: Inst, picks: Picks) -> tuple[Array, str, Signals]:
    """Return the time course that is searched, and its name."""
    data, signals = read_average(evoked, picks)
    if is_mean_field(evoked):
        return data[0], "GMFA", signals
    if picks is None and len(data) > 1:
        return data.std(axis=0), "GMFA", signals
    return data.mean(axis=0), ", ".join(signals.space.names), signals
