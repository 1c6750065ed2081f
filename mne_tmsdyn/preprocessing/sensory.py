"""Removing the response to the coil's click and tap, as a sham condition shows it."""

import mne
import numpy as np

from .._core.checks import check_inst, check_option
from .._core.signals import align_signals, read_signals
from .._core.types import Inst, Window
from ._artifacts.spatial import lead_field

_SHARE = 0.9  # of the sham response that the removed maps hold, by squared summed singular values


def remove_sensory(
    active: Inst,
    sham: Inst,
    *,
    method: str = "regression",
    window: Window = (0.015, 0.3),
    forward: mne.Forward | None = None,
) -> mne.Evoked:
    """Remove from a response what it shares with the response to sham (Biabani et al. 2019).

    Both methods assume that the two parts add up, and both also remove cortical activity whose
    map is like the sensory one. The manual gives how much.

    Parameters
    ----------
    active, sham : Evoked | Epochs
        The responses, cleaned together.
    method : "regression" | "ssp-sir"
        Regress the active map on the sham map at each sample; or project out the sham's main
        maps at all times, and rebuild the rest through a head model.
    window : tuple of float
        Where ``"ssp-sir"`` finds those maps.
    forward : Forward | None
        Its head model; None is a sphere.

    Returns
    -------
    evoked : Evoked
        What is left of the active response, on the good channels that both have.
    """
    check_inst(active, "Evoked", "Epochs", name="active")
    check_inst(sham, "Evoked", "Epochs", name="sham")
    check_option("method", method, ("regression", "ssp-sir"))
    first, second = align_signals([read_signals(active), read_signals(sham)])
    if first.times.shape != second.times.shape or not np.allclose(first.times, second.times):
        raise ValueError("active and sham cover different times; crop them alike.")
    (data, count), control = first.average(), second.average()[0]
    data, control = data - data.mean(axis=0), control - control.mean(axis=0)
    if method == "regression":
        data = data - control * (data * control).sum(axis=0) / np.maximum(
            (control**2).sum(axis=0), 1e-300
        )
    else:
        maps, sizes, _ = np.linalg.svd(control[:, second.window(window)], full_matrices=False)
        sizes = np.maximum(sizes - np.median(sizes), 0)  # the noise of the average is no response
        maps = maps[:, : np.searchsorted((np.cumsum(sizes) / sizes.sum()) ** 2, _SHARE) + 1]
        fields = lead_field(first.space.info, np.arange(len(data)), forward)
        fields = fields - fields.mean(axis=0)
        seen = fields - maps @ (maps.T @ fields)
        data = fields @ seen.T @ np.linalg.pinv(seen @ seen.T, rtol=1e-5, hermitian=True) @ data
    evoked = first.space.to_evoked(
        data, first.times[0], first.sfreq, "Without the sensory response"
    )
    evoked.nave = getattr(active, "nave", count)
    return evoked
