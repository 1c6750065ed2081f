"""The four kinds of noise with which the state measures are stressed."""

import mne
import numpy as np

from .._core.checks import check_inst
from .._core.picks import pick_channels
from .._core.signals import loaded_epochs
from .._core.types import Array, Picks, Rng
from ._signals import bump


def add_noise(
    epochs: mne.BaseEpochs,
    level: float,
    *,
    order: float | None = None,
    stationary: bool = True,
    picks: Picks = None,
    rng: Rng = None,
) -> mne.BaseEpochs:
    """Add noise that is correlated over channels or not, and stationary or not.

    Parameters
    ----------
    epochs : Epochs
        The data. They are not changed.
    level : float
        RMS of the noise over the RMS of each trial, before any change in time.
    order : float | None
        None gives independent channels. Otherwise white noise is shifted by 0.5, and its
        singular values rise by ``0.1 * s_1 / D * (D**order, ..., 1)`` for D channels; a
        higher order correlates the channels more.
    stationary : bool
        If False, each trial's noise is multiplied by a Gaussian with an SD of 50 ms,
        centred at random between -300 and 330 ms.
    picks : str | list | None
        The channels that get noise; None is the good EEG.
    rng : int | Generator | None
        The seed.

    Returns
    -------
    epochs : Epochs
        A noisy copy.
    """
    check_inst(epochs, "Epochs", name="epochs")
    if not level >= 0:
        raise ValueError(f"level must be 0 or more, got {level!r}.")
    out, generator = loaded_epochs(epochs).copy(), np.random.default_rng(rng)
    rows = pick_channels(out.info, picks)
    for trial in out.get_data(copy=False):
        noise = generator.standard_normal((len(rows), len(out.times)))
        if order is not None:
            noise = _correlate(noise, order)
        if not stationary:
            noise *= bump(out.times, generator.uniform(-0.3, 0.33), 0.05)
        trial[rows] += level * np.sqrt(np.mean(trial[rows] ** 2)) * noise
    return out


def _correlate(noise: Array, order: float) -> Array:
    left, values, right = np.linalg.svd(noise + 0.5, full_matrices=False)
    ranks = len(noise) - np.arange(len(values), dtype=float)
    noise = (left * (values + 0.1 * values[0] / len(noise) * ranks**order)) @ right
    noise -= noise.mean(axis=1, keepdims=True)
    return noise / noise.std(axis=1, keepdims=True)
