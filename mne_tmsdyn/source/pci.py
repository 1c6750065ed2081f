"""Significant sources, and their density, spread and complexity (Casali et al. 2010, 2013)."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd
from scipy import sparse, special

from .._core.checks import check_count, check_probability
from .._core.noise import draw_errors, draw_noise
from .._core.picks import get_positions, pick_names
from .._core.result import ChannelResult, describe_rng
from .._core.types import Array, Rng, Window
from . import viz
from ._lempel_ziv import compute_lz_complexity
from .inverse import Inverse

_RATE = 362.5  # Hz of the paper; the data are decimated to no less
_MIN_ENTROPY = 0.08  # bits, or about 1% of ones, below which the index is 0
_N_NULL = 39  # averages without a response


@dataclass(kw_only=True, eq=False, repr=False)
class PCI(ChannelResult):
    """Where and when the cortex responds, and how complex that pattern is.

    Attributes
    ----------
    value : float
        The perturbational complexity index; 0 without a response. Published cut-offs hold for
        other head models and inverses, so it is no diagnosis.
    p_value : float
        The chance of as many significant samples without a response.
    significant, currents : ndarray, shape (n_sources, n_times)
        Whether each source departs from its baseline at ``times``, and by how much.
    scd, scs : ndarray, shape (n_times,)
        The summed current of the significant sources, and their summed straight distance from
        the stimulated site in metres. Both grow with the number of sources.
    positions : ndarray, shape (n_sources, 3)
        In head coordinates.
    """

    value: float
    p_value: float
    significant: Array
    currents: Array
    scd: Array
    scs: Array
    times: Array
    positions: Array
    _maps = ("significant", "currents")

    def _axis(self) -> Array:
        return self.times

    def _summary(self) -> str:
        return f"{self.value:.3f}, {self.significant.mean():.1%} of the samples significant"

    def to_data_frame(self) -> pd.DataFrame:
        """Return one row a time."""
        columns = dict(n_significant=self.significant.sum(axis=0), scd=self.scd, scs=self.scs)
        return pd.DataFrame({"time": self.times, **columns})

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw the sorted matrix of significant sources, SCD and SCS, on three axes."""
        return viz.plot_pci(self, axes, show)


def compute_pci(
    epochs: mne.BaseEpochs,
    *,
    forward: mne.Forward | None = None,
    window: Window = (0.008, 0.3),
    baseline: Window | None = None,
    alpha: float = 0.01,
    n_bootstrap: int = 10000,
    site: str | None = None,
    log: Any = None,
    rng: Rng = None,
) -> PCI:
    """Find the significant sources of a response, and compute SCD, SCS and PCI.

    A source is significant where it departs from its baseline by more SDs than the largest
    source does in ``1 - alpha`` of averages of random baseline samples. Filled samples never are.
    The index is ``c log2(L) / (L H)``: ``c`` is the Lempel-Ziv complexity of the matrix with its
    rows sorted by activity, ``L`` its size and ``H`` its entropy. It is 0 if ``H`` is at most
    0.08, or if averages of trials with random signs have as many significant samples.

    Parameters
    ----------
    epochs, forward, baseline
        As in :func:`compute_sources`.
    window : tuple of float
        The response, in seconds.
    alpha : float
        The chance of any false source at one time.
    n_bootstrap : int
        The averages of random baseline samples.
    site : str | None
        The channel over the stimulated cortex, for SCS. None takes the source that is
        strongest in the first 60 ms.
    log : CleaningLog | None
        The log of the cleaning. A departure within twice the SD of its error is none.
    rng : int | Generator | None
        The seed.

    Returns
    -------
    pci : PCI
        The index, in ``value``, and the matrix behind it.

    References
    ----------
    Casali AG et al. (2013). A theoretically based index of consciousness independent of sensory
    processing and behavior. Sci Transl Med 5:198ra105.

    Examples
    --------
    >>> import mne_tmsdyn as tms
    >>> epochs = tms.simulation.simulate_epochs(40, brain=tms.simulation.Brain(tep=3), rng=0)
    >>> tms.source.compute_pci(epochs, n_bootstrap=500, rng=0).value > 0
    True
    """
    check_probability("alpha", alpha)
    inverse = Inverse.make(epochs, forward, baseline, "eLORETA")
    generator = np.random.default_rng(rng)
    signals, kernel = inverse.signals, inverse.kernel.astype(np.float32)
    span, before = signals.window(window), inverse.baseline
    span = slice(span.start, span.stop, max(1, int(signals.sfreq // _RATE)))
    average, times = inverse.centred(signals.average()[0]), signals.times[span]
    spread = (kernel @ average[:, before]).std(axis=1, ddof=1, keepdims=True).astype(np.float32)
    largest = _bootstrap(
        signals.array(before),
        kernel / spread,
        check_count("n_bootstrap", n_bootstrap, 100),
        generator,
    )
    bound = np.quantile(largest, 1 - alpha) * spread
    if (errors := draw_errors(log, signals.space.names, times)) is not None:
        bound = np.hypot(bound, 2 * np.sqrt(np.mean((kernel @ errors[:16]) ** 2, axis=0)))
    measured = np.all([(times < a) | (times > b) for a, b in signals.repaired or [(1, 0)]], axis=0)
    currents = kernel @ average[:, span]
    significant = (np.abs(currents) > bound) & measured
    null = draw_noise(signals, slice(before.start, span.stop), _N_NULL, generator)
    null = null - null[..., : before.stop - before.start].mean(axis=-1, keepdims=True)
    counts = [
        _count(
            kernel,
            x[:, : before.stop - before.start],
            x[:, span.start - before.start :: span.step][:, measured],
            np.quantile(largest, 1 - alpha),
        )
        for x in null
    ]
    p_value = (1 + np.sum(np.array(counts) >= significant.sum())) / (1 + _N_NULL)
    if site is None:
        origin = inverse.positions[
            np.abs(currents[:, times <= max(0.06, times[0])]).max(axis=1).argmax()
        ]
    else:
        place = get_positions(epochs.info, pick_names(epochs.ch_names, site), "SCS")
        origin = inverse.positions[np.linalg.norm(inverse.positions - place, axis=1).argmin()]
    params = dict(
        window=window, alpha=alpha, n_bootstrap=n_bootstrap, site=site, rng=describe_rng(rng)
    )
    return PCI(
        params={**inverse.params, **params, "sfreq": signals.sfreq / span.step},
        space=inverse.space,
        value=complexity_index(significant) if p_value <= 0.05 else 0.0,
        p_value=float(p_value),
        significant=significant,
        currents=currents.astype(np.float32),
        scd=np.sum(significant * np.abs(currents), axis=0),
        scs=np.linalg.norm(inverse.positions - origin, axis=1) @ significant,
        times=times,
        positions=inverse.positions,
    )


def complexity_index(significant: Array) -> float:
    """Return the normalised complexity of a matrix, with its least active rows first."""
    share, size = significant.mean(), significant.size
    entropy = (special.entr(share) + special.entr(1 - share)) / np.log(2)
    if entropy <= _MIN_ENTROPY:
        return 0.0
    order = np.argsort(significant.sum(axis=1), kind="stable")
    return float(compute_lz_complexity(significant[order]) * np.log2(size) / (size * entropy))


def _bootstrap(quiet: Array, scaled: Array, n_draws: int, rng: np.random.Generator) -> Array:
    """Return the largest source, in SDs, of averages of one random sample of each trial."""
    n, _, n_times = quiet.shape
    samples = np.hstack(list(quiet - quiet.mean(axis=-1, keepdims=True))).T.astype(np.float32)
    chosen = rng.integers(n_times, size=(n_draws, n)) + np.arange(n) * n_times
    weights = (np.full(chosen.size, 1 / n, np.float32), chosen.ravel(), np.arange(n_draws + 1) * n)
    means = sparse.csr_array(weights, shape=(n_draws, len(samples))) @ samples
    return np.hstack([np.abs(part @ scaled.T).max(axis=1) for part in np.array_split(means, 10)])


def _count(kernel: Array, before: Array, after: Array, threshold: float) -> int:
    """Count the significant samples of one average, judged by its own baseline."""
    spread = np.sqrt(
        np.sum(kernel @ np.cov(before).astype(np.float32) * kernel, axis=1, keepdims=True)
    )
    return int(np.sum(np.abs(kernel @ after) > threshold * spread))
