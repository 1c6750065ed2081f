"""Resting EEG, prepared for the analysis of its rhythms."""

from dataclasses import replace

import mne
import numpy as np

from .._core.channels import prepare_in_place
from .._core.checks import check_inst, check_positive
from .._core.continuous import rate_ratio, read_stretches, resample, stretches_to_raw
from .._core.filters import butterworth
from .._core.log import listing, logger, warn, with_verbose
from .._core.notes import replace_info, set_note
from .._core.picks import pick_channels
from .._core.types import Rng, Verbose
from ._engine.eyes import note_ocular
from ._engine.timeline import open_timeline
from .ica import fit_ica, remove_components
from .quality import judge_resting_channels


@with_verbose
def clean_rest(
    raw: mne.io.BaseRaw,
    *,
    l_freq: float = 1.0,
    h_freq: float = 45.0,
    sfreq: float = 100.0,
    rng: Rng = None,
    verbose: Verbose = None,
) -> mne.io.BaseRaw:
    """Prepare resting EEG as Fedele et al. 2016 did.

    The steps are a fourth-order Butterworth band-pass, resampling, leaving out bad channels,
    FastICA if there are blinks, and the average reference. BAD spans, joins and flat padding
    enter no filter.

    Parameters
    ----------
    raw : Raw
        The recording. Data on disk are read in pieces. Channels are prepared as in
        :func:`prepare_channels`.
    l_freq, h_freq : float
        The pass band, in Hz.
    sfreq : float
        The rate of the result.
    rng : int | Generator | None
        The seed of the ICA.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    raw : Raw
        The good EEG channels. What was left out is zero, under ``BAD_ACQ_SKIP`` annotations.
    """
    check_inst(raw, "Raw", name="raw")
    limit = min(check_positive("sfreq", sfreq), raw.info["sfreq"]) / 2
    if not check_positive("l_freq", l_freq) < check_positive("h_freq", h_freq) < limit:
        raise ValueError(
            f"The band ({l_freq:g}, {h_freq:g}) Hz must rise and end below {limit:g} Hz, half "
            "the sampling rate."
        )
    info = raw.info.copy()
    prepare_in_place(info)
    faults = judge_resting_channels(raw, info)
    info["bads"] += list(faults)
    rows = pick_channels(info, "eeg")
    found = read_stretches(raw, rows.tolist(), 2 * sfreq, allow_nan=True)
    finite = np.all([np.isfinite(part.sum(axis=1)) for part in found.data], axis=0)
    faults.update({info.ch_names[row]: "NaN" for row in rows[~finite]})
    if broken := [name for name, fault in faults.items() if fault == "NaN"]:
        warn(f"NaN or infinite values in {listing(broken)}, which are left out.")
    if finite.sum() < 2:
        raise ValueError(f"The average reference needs 2 good EEG channels, got {finite.sum()}.")
    ratio, parts = rate_ratio(found.sfreq, sfreq), []
    starts = [
        start for start, part in zip(found.starts, found.data) if part.shape[1] >= found.sfreq
    ]
    while found.data:  # one stretch at a time, to keep the peak memory low
        if (part := found.data.pop(0)).shape[1] >= found.sfreq:
            passed = (
                butterworth(part[k], found.sfreq, l_freq, h_freq, 4) for k in np.flatnonzero(finite)
            )
            parts.append(np.array([resample(row, *ratio) for row in passed]))
    if not parts:
        raise ValueError("No second of data lies outside BAD annotations and flat stretches.")
    info = mne.pick_info(info, rows[finite], verbose="error")
    band = dict(
        highpass=max(float(l_freq), info["highpass"]), lowpass=min(float(h_freq), info["lowpass"])
    )
    info = replace_info(info, sfreq=float(sfreq), **band)
    set_note(info, "left_out", faults)
    out = stretches_to_raw(replace(found, data=parts, starts=starts, sfreq=sfreq), info)
    out = _remove_blinks(out.apply_proj(verbose="error"), rng)
    return out.set_eeg_reference("average", verbose="error")


def _remove_blinks(raw: mne.io.BaseRaw, rng: Rng) -> mne.io.BaseRaw:
    """Remove the independent component whose map is that of the blinks, if there are any."""
    found = note_ocular(open_timeline(raw, needs_pulses=False)[1]) if raw.info["nchan"] >= 8 else {}
    if "blinks" not in found:
        logger.info("Found no blinks, so ICA was not run")
        return raw
    ica = fit_ica(raw, n_components=20 if raw.info["nchan"] > 32 else None, rng=rng)
    likeness = np.abs(np.corrcoef(found["blinks"][0], ica.get_components().T)[0, 1:])
    if likeness.max() < 0.8:
        warn("There are blinks, but no independent component matches them, so they remain.")
        return raw
    logger.info(f"Removed the blink component (r = {likeness.max():.2f} with the blinks' map)")
    return remove_components(raw, ica, [int(likeness.argmax())])
