"""The channel sets over which the state is measured."""

import mne
import numpy as np

from .._core.checks import check_count
from .._core.picks import get_positions, pick_channels

#: The twelve channels over left motor cortex in Mutanen et al. (2013).
LEFT_M1 = ("FC5", "FC3", "FC1", "FCz", "C5", "C3", "C1", "Cz", "CP5", "CP3", "CP1", "CPz")
#: Their mirror image.
RIGHT_M1 = ("FC6", "FC4", "FC2", "FCz", "C6", "C4", "C2", "Cz", "CP6", "CP4", "CP2", "CPz")


def nearest_channels(info: mne.Info, channel: str, n: int = 12) -> list[str]:
    """List the good channels nearest to one, for other caps and sites than the paper's.

    Parameters
    ----------
    info : Info
        The channels, with positions.
    channel : str
        The channel under the coil. It may be marked bad, and is then left out.
    n : int
        How many to return.

    Returns
    -------
    names : list of str
        Nearest first.
    """
    info = getattr(info, "info", info)
    good = pick_channels(info, None)
    if check_count("n", n) > len(good):
        raise ValueError(f"There are only {len(good)} good channels; ask for fewer than {n}.")
    rows = np.r_[pick_channels(info, [channel]), good]
    places = get_positions(info, rows, "Finding the nearest channels")
    order = np.argsort(np.linalg.norm(places[1:] - places[0], axis=1), kind="stable")
    return [info.ch_names[i] for i in good[order[:n]]]
