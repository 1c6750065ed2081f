"""The perturbational complexity index from state transitions (Comolatti et al. 2019)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._core.checks import check_count, check_memory, check_positive
from .._core.result import Result
from .._core.signals import read_average
from .._core.types import Array, Inst, Picks, Window
from . import viz
from ._transitions import principal_components, score_component


@dataclass(kw_only=True, eq=False, repr=False)
class PCIst(Result):
    """The complexity of an evoked response.

    Attributes
    ----------
    value : float
        PCIst. It depends on the sampling rate, which is in ``params``.
    scores, snr : ndarray, shape (n_components,)
        Each kept component's part of the value, and its RMS over that of the baseline.
    components : ndarray, shape (n_components, n_times)
        Their time courses, at ``times``.
    """

    value: float
    scores: Array
    snr: Array
    components: Array
    times: Array
    repaired: list[Window]

    def _summary(self) -> str:
        return f"{self.value:.2f} from {len(self.scores)} components"

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row a component."""
        index = np.arange(len(self.scores))
        return pd.DataFrame({"component": index, "score": self.scores, "snr": self.snr})

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw the components and their scores, on two axes."""
        return viz.plot_pcist(self, axes, show)


def compute_pcist(
    evoked: Inst,
    *,
    baseline: Window = (-0.4, -0.05),
    window: Window = (0.0, 0.3),
    variance: float = 0.99,
    min_snr: float = 1.1,
    k: float = 1.2,
    n_steps: int = 100,
    picks: Picks = None,
) -> PCIst:
    """Compute PCIst of the average response, as given: no re-referencing or baselining.

    Parameters
    ----------
    evoked : Evoked | Epochs
        The response. Trials are averaged first.
    baseline, window : tuple of float
        The baseline and the response, in seconds.
    variance : float
        The share of the response's energy that the components must hold.
    min_snr : float
        A component is kept if its RMS exceeds the baseline's by this factor.
    k : float
        The weight of the baseline's transitions.
    n_steps : int
        The number of distance thresholds tried.
    picks : str | list | None
        The channels; None is all good EEG or CSD channels.

    Returns
    -------
    pcist : PCIst
        The index, in ``value``.

    References
    ----------
    Comolatti R et al. (2019). A fast and general method to empirically estimate the complexity of
    brain responses to transcranial and intracranial stimulations. Brain Stimul 12:1280-1289.

    Examples
    --------
    >>> import mne_tmsdyn as tms
    >>> epochs = tms.simulation.simulate_epochs(40, brain=tms.simulation.Brain(tep=3), rng=0)
    >>> tms.tep.compute_pcist(epochs).value > 10
    True
    """
    check_count("n_steps", n_steps, 2)
    if check_positive("variance", variance) > 1:
        raise ValueError(f"variance is a share of at most 1, such as 0.99; got {variance!r}.")
    data, signals = read_average(evoked, picks)
    before, after = signals.baseline(baseline), signals.window(window)
    longest = max(len(signals.times[span]) for span in (before, after))
    check_memory(40.0 * longest**2, "PCIst", "Resample the response to about 1 kHz.")
    components = principal_components(data, after, variance)
    noise, power = (np.sqrt(np.mean(components[:, s] ** 2, axis=1)) for s in (before, after))
    kept = power > min_snr * noise
    scores = np.array([score_component(x[before], x[after], k, n_steps) for x in components[kept]])
    shown = slice(min(before.start, after.start), max(before.stop, after.stop))
    params = dict(baseline=baseline, window=window, variance=variance, min_snr=min_snr, k=k)
    with np.errstate(divide="ignore"):
        snr = power[kept] / noise[kept]
    return PCIst(
        params=dict(params, n_steps=n_steps, sfreq=signals.sfreq, picks=signals.space.names),
        value=float(scores.sum()),
        scores=scores,
        snr=snr,
        components=components[kept, shown],
        times=signals.times[shown],
        repaired=signals.repaired,
    )
