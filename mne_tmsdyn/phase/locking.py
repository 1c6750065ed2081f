"""Phase locking and phase preservation over time and frequency."""

from typing import Any

import numpy as np
from mne.time_frequency import AverageTFR, AverageTFRArray

from .._core.notes import get_note, set_note, set_repaired
from .._core.types import Array, Inst, Picks, Window
from ._phases import Phases, z_score


def compute_plf(
    epochs: Inst,
    freqs: Any,
    *,
    n_cycles: Any = np.pi,
    decim: int = 1,
    baseline: Window | None = None,
    picks: Picks = None,
    n_jobs: int | None = None,
) -> AverageTFR:
    """Compute the phase-locking factor, the length of the mean phasor over trials.

    Parameters
    ----------
    epochs : Epochs | iterable of SourceEstimate
        Two or more trials.
    freqs : array
        Frequencies in Hz.
    n_cycles : float | array
        The wavelet's width in MNE's terms. The paper's "3 cycles in 6 SD" is pi.
    decim : int
        Keep every so many samples of the result.
    baseline : tuple of float | None
        If given, return PLFz: the PLF less its mean over this window, over its SD there.
    picks : str | list | None
        The channels; None is all good EEG or CSD channels.
    n_jobs : int | None
        Threads to use; -1 is one a core.

    Returns
    -------
    plf : AverageTFR
        From 0 to 1, or z scores. Sources become ``misc`` channels. See
        :func:`get_edge_mask` for the samples that the ends of the epochs distort.

    References
    ----------
    Kawasaki M, Uno Y, Mori J, Kobata K, Kitajo K (2014). Transcranial magnetic stimulation-induced
    global propagation of transient phase resetting associated with directional information flow.
    Front Hum Neurosci 8:173.

    Examples
    --------
    >>> import mne_tmsdyn as tms
    >>> epochs = tms.simulation.simulate_epochs(40, brain=tms.simulation.Brain(tep=3), rng=0)
    >>> plf = tms.phase.compute_plf(epochs, [5.0, 10.0])
    >>> bool(plf.get_data(tmin=0.1, tmax=0.2).max() > 0.6)
    True
    """
    phases = Phases(epochs, picks, freqs, n_cycles, decim, "The PLF")
    if baseline is None:
        return wrap_tfr(phases, phases.resultant(None, n_jobs), "PLF")
    span = phases.baseline(baseline)
    if span.stop - span.start < 2:
        raise ValueError("The baseline holds one sample, which has no SD; widen it.")
    phases.morlet.warn_edges(baseline)
    return wrap_tfr(phases, z_score(phases.resultant(None, n_jobs), span), "PLFz")


def compute_ppc(
    epochs: Inst,
    freqs: Any,
    *,
    n_cycles: Any = np.pi,
    decim: int = 1,
    picks: Picks = None,
    n_jobs: int | None = None,
) -> AverageTFR:
    """Compute the pairwise phase consistency, which the number of trials does not bias.

    Parameters
    ----------
    epochs, freqs, n_cycles, decim, picks, n_jobs
        As in :func:`compute_plf`.

    Returns
    -------
    ppc : AverageTFR
        The mean cosine of the phase difference over all pairs of trials.
    """
    phases = Phases(epochs, picks, freqs, n_cycles, decim, "The PPC")
    n = phases.n_trials
    return wrap_tfr(phases, (n * phases.resultant(None, n_jobs) ** 2 - 1) / (n - 1), "PPC")


def compute_ppi(
    epochs: Inst,
    freqs: Any,
    *,
    t_ref: float,
    n_cycles: Any = np.pi,
    decim: int = 1,
    rayleigh: bool = False,
    picks: Picks = None,
    n_jobs: int | None = None,
) -> AverageTFR:
    """Compute the phase-preservation index: how well each trial keeps its earlier phase.

    Parameters
    ----------
    epochs, freqs, n_cycles, decim, picks, n_jobs
        As in :func:`compute_plf`.
    t_ref : float
        The time whose phase is the reference, in seconds.
    rayleigh : bool
        If True, return ZPPI: the number of trials times the squared index.

    Returns
    -------
    ppi : AverageTFR
        1 at ``t_ref``, and falling away from it.
    """
    phases = Phases(epochs, picks, freqs, n_cycles, decim, "The PPI")
    ppi = phases.resultant(phases.sample(t_ref, "t_ref"), n_jobs)
    return wrap_tfr(
        phases, phases.n_trials * ppi**2 if rayleigh else ppi, "ZPPI" if rayleigh else "PPI"
    )


def get_edge_mask(tfr: AverageTFR) -> Array:
    """Mark the samples whose wavelet reaches, at 3 SD, past an end of the epochs.

    Parameters
    ----------
    tfr : AverageTFR
        From :func:`compute_plf`, :func:`compute_ppc` or :func:`compute_ppi`; it may have
        been cropped, or saved and read again.

    Returns
    -------
    mask : ndarray of bool, shape (n_freqs, n_times)
        True where the value is distorted. Pass ``mask=~mask`` to MNE's plots.
    """
    if (edges := get_note(tfr.info, "edges")) is None:
        raise ValueError("This TFR has no record of its wavelets; make it with compute_plf.")
    nearest = np.abs(np.subtract.outer(tfr.freqs, edges["freqs"])).argmin(axis=1)
    room = np.minimum(tfr.times - edges["limits"][0], edges["limits"][1] - tfr.times)
    return room < np.array(edges["reach"])[nearest, np.newaxis] - 1e-9


def wrap_tfr(phases: Phases, data: Array, name: str) -> AverageTFR:
    """Wrap values (rows, freqs, times), with the record of their wavelets."""
    morlet, signals = phases.morlet, phases.signals
    info = signals.space.make_info(signals.sfreq / morlet.decim)
    limits = signals.times[[0, -1]].tolist()
    edges = {"freqs": morlet.freqs.tolist(), "reach": morlet.reach.tolist(), "limits": limits}
    set_note(info, "edges", edges)
    set_repaired(info, signals.repaired)
    options = {"nave": phases.n_trials, "comment": name, "method": "morlet-itc"}
    return AverageTFRArray(info, data, morlet.times.copy(), morlet.freqs, **options)
