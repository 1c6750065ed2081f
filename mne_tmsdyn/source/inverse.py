"""From cleaned trials to signed source currents."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from .._core.checks import check_inst, check_option
from .._core.head import data_rank
from .._core.log import listing
from .._core.signals import Signals, read_trials
from .._core.space import Space
from .._core.types import Array, Window
from .head import make_template_forward

METHODS = ("eLORETA", "sLORETA", "dSPM", "MNE")
_LAMBDA2 = 1 / 9  # MNE's usual signal-to-noise ratio of 3
_LOADING = 0.3  # share of the mean noise that is added to every component
_LOOSE = 1.0  # a template's folds are not the person's, so the fit leaves orientations free


@dataclass(eq=False)
class Inverse:
    """MNE's inverse as a matrix (sources, channels), and the trials that it was made for."""

    kernel: Array
    space: Space
    positions: Array
    signals: Signals
    baseline: slice
    params: dict[str, Any]

    @classmethod
    def make(
        cls,
        epochs: mne.BaseEpochs,
        forward: mne.Forward | None,
        baseline: Window | None,
        method: str,
    ) -> "Inverse":
        """Estimate the noise from the baseline, at the rank that the cleaning left."""
        check_inst(epochs, "Epochs", name="epochs")
        check_option("method", method, METHODS)
        head = "template" if forward is None else "given"
        forward = make_template_forward(epochs.info) if forward is None else forward
        signals = read_trials(epochs, "eeg", "A source estimate")
        names, info = signals.space.names, signals.space.make_info(signals.sfreq)
        if missing := [name for name in names if name not in forward.ch_names]:
            raise ValueError(
                f"The forward model lacks {listing(missing)}. Compute it for all EEG channels."
            )
        fields = forward["sol"]["data"][[forward.ch_names.index(name) for name in names]]
        seen = np.abs(fields).reshape(len(names), forward["nsource"], -1).max(axis=(0, 2)) > 0
        if not seen.all():
            raise ValueError(
                f"The forward model gives no field for {np.sum(~seen)} of its sources, which "
                "happens to those outside the head. Check its coregistration and its sphere."
            )
        end = min([-0.005, *(start for start, _ in signals.repaired)])
        baseline = baseline or (max(end - 0.395, float(signals.times[0])), end)
        quiet = signals.array(before := signals.baseline(baseline))
        quiet -= quiet.mean(axis=-1, keepdims=True)
        quiet -= quiet.mean(axis=1, keepdims=True)
        moments = np.tensordot(quiet, quiet, ((0, 2), (0, 2))) / quiet[:, 0].size
        power, maps = np.linalg.eigh(moments)
        rank = min(data_rank(epochs.info), len(names) - 1, int((power > 1e-10 * power[-1]).sum()))
        # Loading the diagonal keeps the head model's errors from being whitened up.
        moments = maps[:, -rank:] * (power[-rank:] + _LOADING * power.mean()) @ maps[:, -rank:].T
        with mne.use_log_level("error"):
            unit = mne.EvokedArray(np.eye(len(names)), info, nave=len(quiet))
            unit.set_eeg_reference(projection=True)
            noise = mne.Covariance(moments, names, [], [], quiet[:, 0].size)
            is_fixed = forward["sol"]["data"].shape[1] == forward["nsource"]
            operator = mne.minimum_norm.make_inverse_operator(
                unit.info,
                forward,
                noise,
                loose=0.0 if is_fixed else _LOOSE,
                depth=None,
                rank={"eeg": rank},
            )
            stc = mne.minimum_norm.apply_inverse(
                unit, operator, _LAMBDA2, method, None if is_fixed else "vector"
            )
        kernel = stc.data
        if not is_fixed:
            # Each source is read along the main direction of its ongoing activity or, on a
            # surface, along the normal; either keeps the estimate linear and signed.
            axes = np.linalg.eigh(kernel @ moments @ kernel.swapaxes(1, 2))[1][..., -1]
            if forward["src"].kind == "surface":
                axes = np.vstack([part["nn"][part["vertno"]] for part in forward["src"]])
            kernel, stc = np.einsum("sk,skc->sc", axes, kernel), stc.magnitude()
        params = dict(
            method=method, baseline=baseline, rank=rank, head_model=head, lambda2=_LAMBDA2
        )
        return cls(kernel, Space.from_stc(stc), forward["source_rr"], signals, before, params)

    def centred(self, data: Array) -> Array:
        """Take the mean of the baseline from (..., channels, times)."""
        return data - data[..., self.baseline].mean(axis=-1, keepdims=True)

    def apply(self, data: Array) -> Any:
        """Return the source estimate of one trial or average."""
        return self.space.to_stc(
            self.kernel @ self.centred(data), self.signals.times[0], self.signals.sfreq
        )


def compute_sources(
    epochs: mne.BaseEpochs,
    *,
    forward: mne.Forward | None = None,
    baseline: Window | None = None,
    method: str = "eLORETA",
) -> Any:
    """Estimate the sources of the average response, with MNE's minimum-norm inverse.

    Parameters
    ----------
    epochs : Epochs
        Cleaned trials, whose baseline gives the noise.
    forward : Forward | None
        The head model; None is :func:`make_template_forward`.
    baseline : tuple of float | None
        None is up to 395 ms that end 5 ms before the first pulse.
    method : "eLORETA" | "sLORETA" | "dSPM" | "MNE"
        As in :func:`mne.minimum_norm.apply_inverse`.

    Returns
    -------
    stc : SourceEstimate
        Signed currents normal to the cortex, in the rows of ``forward["source_rr"]``.
    """
    inverse = Inverse.make(epochs, forward, baseline, method)
    return inverse.apply(inverse.signals.average()[0])


def compute_source_trials(
    epochs: mne.BaseEpochs,
    *,
    forward: mne.Forward | None = None,
    baseline: Window | None = None,
    method: str = "eLORETA",
) -> Iterator[Any]:
    """Estimate the sources of each trial, for the state, phase and divergence measures.

    Parameters
    ----------
    epochs, forward, baseline, method
        As in :func:`compute_sources`. To compare conditions, pass their epochs joined, so that
        one inverse serves all.

    Returns
    -------
    trials : generator of SourceEstimate
        One trial at a time.
    """
    inverse = Inverse.make(epochs, forward, baseline, method)
    return (inverse.apply(trial) for block in inverse.signals.blocks() for trial in block)
