"""The measures of an analysis, each with the defaults that fit the data at hand."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import mne
import numpy as np

from .. import divergence, emg, lrtc, phase, state, tep
from .._core.channels import emg_channels
from .._core.continuous import unbroken_spans
from .._core.log import listing, logger, warn
from .._core.notes import get_note
from .._core.picks import pick_names
from .._core.types import Array, Inst, Window
from .._core.wavelets import wavelet_reach
from ..preprocessing import apply_csd, clean_rest
from ..stimuli._markers import resolve_stimuli
from ..stimuli._pulses import group_pulses
from .analysis import Analysis, describe_measure
from .settings import SCHEMA, chosen, is_changed


def evoked(analysis: Analysis, average: mne.Evoked) -> None:
    """Add the measures of the average response."""
    if not any(kind in average for kind in ("eeg", "csd")):
        raise ValueError("The average has no EEG channel, and MEPs need single trials.")
    picks, end = chosen(analysis.settings, "tep").get("picks"), float(average.times[-1])
    peaks = {name: window for name, window in tep.TEP_PEAKS.items() if window[1] <= end}
    _try(analysis, "tep", lambda: average)
    _try(analysis, "gmfa", lambda: tep.compute_gmfa(average))
    _try(analysis, "peaks", lambda: tep.find_peaks(average, picks=picks, peaks=peaks or None))
    _try(analysis, "gmfa_area", lambda: tep.compute_gmfa_area(average))
    _try(analysis, "pcist", lambda: tep.compute_pcist(average))
    _try(analysis, "esv", lambda: state.compute_esv(average))


def trials(analysis: Analysis, epochs: mne.BaseEpochs, other: mne.BaseEpochs | None = None) -> None:
    """Add the measures of cleaned epochs, and their comparison with others."""
    analysis.epochs, analysis.compared = epochs, other
    options, seed = analysis.settings, analysis.settings["general"]["rng"]
    kinds = [kind for kind, code in epochs.event_id.items() if code in epochs.events[:, 2]]
    if not set.intersection(*(set(kind.split("/")) for kind in kinds)):
        warn(
            f"The EEG measures pool trials of the kinds {listing([repr(k) for k in kinds])}. "
            "To take one kind, name its marker with events= (--event)."
        )
    average, start = epochs.average(), max(-0.5, epochs.tmin)
    if start <= -0.03 and epochs.baseline is None:
        average.apply_baseline((start, -0.01), verbose="error")
        analysis.found["tep"] = {"baseline": (start, -0.01)}
    evoked(analysis, average)
    if (log := analysis.results.get("cleaning")) and "peaks" in analysis.results:
        peaks = analysis.results["peaks"]
        peaks.loc[peaks["latency"] < log.trusted_from, ["found", "latency"]] = False, np.nan
    picks = chosen(options, "tep").get("picks")
    _try(analysis, "natural_frequency", lambda: tep.compute_natural_frequency(epochs, picks=picks))
    given = {"protocol": "paired" if kinds == ["test"] else "single", **chosen(options, "state")}
    analysis.found["state"] = given
    _try(analysis, "state", lambda: state.compute_state_dynamics(epochs, **given))
    shared = {key: given[key] for key in ("picks", "subtract_evoked") if key in given}
    near = epochs.copy().crop(max(epochs.tmin, -0.5), min(epochs.tmax, 0.6), verbose="error")
    _try(analysis, "sliding_state", lambda: state.compute_sliding_state(near, **shared))
    if "phase" not in options["general"]["skip"]:
        _phase(
            analysis, apply_csd(epochs) if options["phase"]["csd"] and "eeg" in epochs else epochs
        )
    _try(analysis, "reliability", lambda: divergence.compute_reliability(near, rng=seed))
    if other is not None and picks:
        _try(analysis, "emm", lambda: tep.compute_emm(epochs, other, picks=picks))
    if other is not None:
        given = chosen(options, "divergence")
        _try(
            analysis,
            "divergence",
            lambda: divergence.compute_di(epochs, other, rng=seed, **given),
            True,
        )


def _phase(analysis: Analysis, epochs: mne.BaseEpochs) -> None:
    given, seed = chosen(analysis.settings, "phase"), analysis.settings["general"]["rng"]
    reach, sfreq = float(wavelet_reach(given["freq"], np.pi)), epochs.info["sfreq"]
    start, stop = _inward(epochs.tmin + reach, epochs.tmax - reach)
    fitted = (max(start, -1.7), -0.5) if start <= -1.0 else _inward(start, -reach)
    baseline, window = (given.get("baseline", fitted), given.get("window", (0.0, min(stop, 0.5))))
    analysis.found["phase"] = {"baseline": baseline, "window": window}
    lowest = max(
        2, math.ceil(10 * wavelet_reach(1, np.pi) / 3 / (epochs.tmax - epochs.tmin) + 1e-6)
    )
    freqs = np.arange(lowest, min(40, epochs.info["lowpass"], 0.4 * sfreq) + 1e-6)
    decim = max(1, int(sfreq // 200))
    _try(analysis, "plf", lambda: phase.compute_plf(epochs, freqs, decim=decim))
    shared = {"freq": given["freq"], "n_permutations": given["n_permutations"], "rng": seed}

    def reset() -> Any:
        if "baseline" not in given and (fitted[1] - fitted[0] < 0.05 or window[1] < 0.1):
            raise ValueError(
                f"At {given['freq']:g} Hz, a baseline and a response clear of the edges need "
                f"epochs from {-2 * reach - 0.05:.2f} to {reach + 0.1:.2f} s."
            )
        return phase.compute_phase_reset(
            epochs, window=window, baseline=baseline, decim=decim, **shared
        )

    _try(analysis, "phase_reset", reset)
    if given["source"] is None:
        analysis.skipped["phase_te"] = "Name a pair of channels as phase.source and phase.target."
        return
    pair, lags = (
        (given["source"], given["target"]),
        np.arange(0, min(stop - 0.1, 0.6) + 1e-6, 0.005),
    )
    room = baseline if baseline[1] - baseline[0] >= 0.3 + lags.max(initial=0) else None
    _try(
        analysis,
        "phase_te",
        lambda: phase.compute_phase_te(epochs, *pair, lags=lags, baseline=room, **shared),
    )


def muscles(
    analysis: Analysis, inst: Inst, info: mne.Info, events: Any, found: Array | None
) -> None:
    """Add the MEPs, measured at the recording's own rate, and paired-pulse ratios."""
    given, intervals = chosen(analysis.settings, "emg"), None
    if not (names := given.pop("picks", None) or emg_channels(info)):
        analysis.skipped["meps"] = "There is no EMG channel."
        return
    rows = pick_names(info.ch_names, names)
    logger.info(f"The muscles are {listing(names)}")
    if isinstance(inst, mne.io.BaseRaw):
        stimuli = resolve_stimuli(inst, events, found, info)
        used = np.delete(np.arange(len(stimuli.events)), list(stimuli.skipped))
        used = used[np.argsort(stimuli.events[used, 0])]
        epochs = mne.Epochs(
            inst, stimuli.events[used], None, -0.5, max(0.3, given["window"][1] + 0.1), None,
            rows, preload=True, proj=False, verbose="error",
        )  # fmt: skip
        groups = {g[-1]: g for g in group_pulses(stimuli.pulses + inst.first_samp, info["sfreq"])}
        intervals = np.array([np.ptp(groups[s]) for s in epochs.events[:, 0]]) / info["sfreq"]
        analysis.about.setdefault("Pulses", f"{len(used)}, {stimuli.origin}")
    else:
        epochs = inst.copy().load_data().pick(rows)
    epochs.set_channel_types(dict.fromkeys(epochs.ch_names, "emg"), on_unit_change="ignore")
    analysis.found["emg"] = {"picks": list(epochs.ch_names)}
    _try(analysis, "meps", lambda: emg.compute_meps(epochs, **given), analysis.kind == "emg")
    if "meps" not in analysis.results or intervals is None:
        return
    analysis.results["meps"].trials["trial"] = used[epochs.selection]  # as in the cleaned epochs
    labels = np.round(intervals * 2e3) / 2  # to half a millisecond
    if len(np.unique(labels)) > 1:
        warn("The MEP means pool single and paired pulses; see the ratios and the trial table.")
        analysis.results["meps"].trials["interval"] = labels / 1e3
    for label in np.unique(labels[labels > 0]) if (labels == 0).sum() > 1 else ():
        pair = [emg.compute_meps(epochs[labels == x], **given) for x in (label, 0)]
        seed = analysis.settings["general"]["rng"]
        _try(
            analysis,
            f"ratio_{label:g}ms",
            partial(emg.compute_paired_pulse_ratio, *pair, rng=seed),
        )


def resting(analysis: Analysis, raw: mne.io.BaseRaw) -> None:
    """Add the LRTC of a resting recording."""
    given = chosen(analysis.settings, "lrtc")

    def compute() -> Any:
        top = given.get("band", (0, 0))[1]
        h_freq = min(max(45.0, top + 5), 0.45 * raw.info["sfreq"])
        rate = max(100.0, 2.2 * h_freq)
        clean = clean_rest(raw, h_freq=h_freq, sfreq=rate, rng=analysis.settings["general"]["rng"])
        lengths = np.array([b - a for a, b in unbroken_spans(clean, skip_bad=True)]) / rate
        if "scales" not in given and (lengths // 50).sum() < 2:
            given["scales"] = scales = _shorter_scales(lengths)
            warn(
                f"The recording is too short for scales of 5 to 50 s, so {scales[0]:g} to "
                f"{scales[1]:g} s were used. The exponents are not comparable with others."
            )
        result = lrtc.compute_lrtc(clean, **given)
        notes = {key: get_note(clean.info, key, []) for key in ("left_out", "removed")}
        result.params["cleaning"] = {"h_freq": h_freq, "sfreq": rate, **notes}
        analysis.found["lrtc"] = {"band": result.band, "scales": result.scales[[0, -1]].tolist()}
        return result

    _try(analysis, "lrtc", compute, analysis.kind == "rest")


def _shorter_scales(lengths: Array) -> Window:
    for longest in (30.0, 20.0, 10.0, 5.0):
        if (lengths // longest).sum() >= 4:
            return max(longest / 10, 1.0), longest
    raise ValueError(
        f"LRTC needs at least 20 s of unbroken rest; the longest is {lengths.max():.0f} s."
    )


def _inward(start: float, stop: float) -> Window:
    return math.ceil(100 * start - 1e-6) / 100, math.floor(100 * stop + 1e-6) / 100


def _try(analysis: Analysis, name: str, compute: Callable[..., Any], needed: bool = False) -> None:
    """Compute one measure, or note why the data do not allow it."""
    title, family = describe_measure(name)
    if family in analysis.settings["general"]["skip"]:
        return
    logger.info(f"Computing: {title}")
    try:
        analysis.results[name] = compute()
    except ValueError as error:
        if needed:
            raise
        if family in SCHEMA and is_changed(analysis.settings, family):
            warn(f"{title} could not be computed with these settings. {error}")
        analysis.skipped[name] = str(error)
