"""How much noise the rise of the state measures survives."""

import itertools
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._core.checks import check_count
from .._core.log import progress
from .._core.result import Result, describe_rng
from .._core.types import Picks, Rng
from ..simulation import add_noise
from . import viz
from .dynamics import StateProtocol, compute_state_dynamics


@dataclass(kw_only=True, eq=False, repr=False)
class NoiseRobustness(Result):
    """The difference between after and before the pulse, as noise is added.

    Attributes
    ----------
    table : DataFrame
        For each ``noise``, ``level`` and ``measure``: the ``difference`` of the scaled
        means, the ``summed_sd`` of the two, and whether it is ``detectable``, or larger.
    """

    table: pd.DataFrame

    def _summary(self) -> str:
        return f"detectable in {self.table.detectable.sum()} of {len(self.table)} cases"

    def to_data_frame(self) -> pd.DataFrame:
        """Return the table."""
        return self.table.copy()

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw the difference, and dashed the summed SDs, for MSS and SV on two axes."""
        return viz.plot_robustness(self.table, axes, show)


def compute_noise_robustness(
    epochs: Any,
    *,
    levels: Any = (0.0, 0.5, 1.0, 1.5, 2.0),
    order: float = 2.0,
    n_repeats: int = 3,
    picks: Picks = None,
    protocol: str | StateProtocol = "single",
    rng: Rng = None,
) -> NoiseRobustness:
    """Add the four kinds of noise, and follow the rise of MSS and SV after the pulse.

    The last window before the pulse is compared with the first after it.

    Parameters
    ----------
    epochs : Epochs | list of Epochs
        One recording, or one a subject. The SDs are those of the scaled means: for one
        recording from its trials, and for a group over its subjects.
    levels : array
        RMS of the noise over that of the data.
    order : float
        How strongly the correlated noise is correlated; see
        :func:`mne_tmsdyn.simulation.add_noise`.
    n_repeats : int
        Draws of the noise over which the outcome is averaged.
    picks, protocol
        As in :func:`compute_state_dynamics`.
    rng : int | Generator | None
        Seed of the noise.

    Returns
    -------
    robustness : NoiseRobustness
        The curves.
    """
    check_count("n_repeats", n_repeats)
    group = [epochs] if isinstance(epochs, mne.BaseEpochs | mne.Evoked) else list(epochs)
    generator, rows = np.random.default_rng(rng), []
    cases = list(itertools.product((None, order), (True, False), levels, range(n_repeats)))
    for correlation, stationary, level, _ in progress(cases, "Adding noise"):
        options: Any = {"order": correlation, "stationary": stationary, "picks": picks}
        noisy = (add_noise(x, level, rng=generator, **options) for x in group)
        results = [compute_state_dynamics(x, picks=picks, protocol=protocol) for x in noisy]
        kind = "uncorrelated" if correlation is None else "correlated"
        kind += ", stationary" if stationary else ", non-stationary"
        rows += [(kind, float(level), m.upper(), *_contrast(results, m)) for m in ("mss", "sv")]
    table = pd.DataFrame(rows, columns=["noise", "level", "measure", "difference", "summed_sd"])
    table = table.groupby(["noise", "level", "measure"], sort=False, as_index=False).mean()
    table["detectable"] = table.difference > table.summed_sd
    params = {**results[0].params, "order": order, "n_repeats": n_repeats}
    return NoiseRobustness(params={**params, "rng": describe_rng(rng)}, table=table)


def _contrast(results: list[Any], measure: str) -> tuple[float, float]:
    after = [start >= 0 for start, _ in getattr(results[0], f"{measure}_windows")]
    if after[0] or not any(after):
        raise ValueError("The protocol needs windows both before and after the pulse.")
    if len(results) > 1:
        values = np.array([getattr(result, measure) for result in results])
    else:
        values = getattr(results[0], f"{measure}_trials")
        values = values / getattr(results[0], f"{measure}_baseline").mean(axis=0)
    pair = values[:, after.index(True) - 1 : after.index(True) + 1]
    return np.diff(pair.mean(axis=0)).item(), pair.std(axis=0, ddof=1).sum() / np.sqrt(len(pair))
