"""Criteria for bad channels and bad trials."""

import mne
import numpy as np
from scipy import signal

from ..._core.filters import bin_means, robust_sd
from ..._core.picks import has_position
from ..._core.types import Array
from .rebuild import rebuilding_weights
from .survey import Survey
from .timeline import Timeline

_USUAL_REFERENCES = ("REF", "CZ", "FCZ", "CPZ", "VREF", "E129", "E257", "VERTEX REFERENCE")
_MIRRORS = 0.45  # the largest share of the mean's power that the prediction may leave
_BANDS = ((2.0, 20.0), (20.0, 45.0), (65.0, 95.0))  # clear of both mains frequencies


def judge_channels(baselines: Array, sfreq: float) -> dict[int, str]:
    """Return the bad channels among (windows, channels, times), each with its fault."""
    faults = {}
    for row in range(baselines.shape[1]):
        data = baselines[:, row]
        if not np.isfinite(data).all():
            faults[row] = "NaN"
        elif (np.ptp(data, axis=1) == 0).mean() > 0.2:
            faults[row] = "flat"
    live = np.delete(np.arange(baselines.shape[1]), list(faults))
    if len(live) < 4:
        return faults
    data = baselines[:, live]
    railed = ((data == data.max(-1, keepdims=True)) | (data == data.min(-1, keepdims=True))).mean(
        axis=(0, 2)
    )
    clipped = railed > 0.02 + 3 * np.median(railed)
    data = signal.detrend(bin_means(data, max(1, int(sfreq // 400))).astype(float))
    freqs = np.fft.rfftfreq(data.shape[-1], max(1, int(sfreq // 400)) / sfreq)
    spectra = np.fft.rfft(data * np.hanning(data.shape[-1]))
    own = np.median(np.abs(spectra[..., freqs < 45]).sum(axis=-1), axis=0)
    flat = own < 0.02 * np.median(own)
    noisy = np.zeros(len(live), dtype=bool)
    common = np.median(spectra.real, axis=1) + 1j * np.median(spectra.imag, axis=1)
    for low, high in _BANDS:
        if (band := (freqs >= low) & (freqs < high)).any():
            sizes = np.linalg.norm((spectra - common[:, None])[..., band], axis=-1)
            logs = np.log(np.quantile(sizes, 0.6, axis=0) + 1e-300)
            noisy |= logs - np.median(logs) > max(np.log(4), 3.5 * robust_sd(logs))
    band = (freqs >= 2) & (freqs < 45)
    unrelated = _unrelated((spectra - common[:, None])[..., band] * np.sqrt(freqs[band]))
    for fault, mask in dict(unrelated=unrelated, noisy=noisy, clipped=clipped, flat=flat).items():
        faults.update(dict.fromkeys(live[mask].tolist(), fault))
    return dict(sorted(faults.items()))


def _unrelated(spectra: Array) -> Array:
    """Mark channels that no other follows, on a cap where most have a close neighbour."""
    values = np.hstack([*spectra.real, *spectra.imag])
    sizes = np.linalg.norm(values, axis=1)
    if values.shape[1] < 200 or not sizes.all():
        return np.zeros(len(values), dtype=bool)
    likeness = np.abs(values @ values.T / np.outer(sizes, sizes) - np.eye(len(values))).max(axis=1)
    return (likeness < 0.3) & (np.median(likeness) > 0.6) & (sizes > np.median(sizes))


def judge_survey(survey: Survey, after: float) -> dict[int, str]:
    """Return the bad channels of a TMS recording whose cut ends at ``after`` seconds."""
    clipped = dict.fromkeys(_saturated(survey, after), "clipped")
    return clipped | judge_channels(survey.baselines, survey.sfreq)


def _saturated(survey: Survey, after: float) -> list[int]:
    """Return the channels that most pulses leave stuck at one value beyond the cut."""
    first = survey.zero + round(after * survey.sfreq) + 1
    held = survey.trials[..., first : first + max(8, round(0.005 * survey.sfreq))]
    if held.shape[-1] < 8:
        return []
    away = np.abs(held[..., 0] - survey.baselines[..., -1]) > 50 * np.nan_to_num(
        survey.noise, nan=np.inf
    )
    return np.flatnonzero(((np.ptp(held, axis=-1) == 0) & away).mean(axis=0) > 0.5).tolist()


def judge_trials(line: Timeline, first: int, stop: int, blank: float) -> Array:
    """Mark (stimuli, good channels) that depart far from that channel's other trials.

    What all trials share is taken out first, and so are the known maps of artifacts. The
    ``blank`` seconds after each pulse are not looked at.
    """
    rows, width = line.rows, max(1, line.samples(0.01))
    if line.used.sum() < 6 or (stop - first) // width < 8:
        return np.zeros((len(line.pulses), len(rows)), dtype=bool)
    known = np.linalg.qr(np.column_stack([np.ones(len(rows)), *line.maps.values()]))[0]
    known = known[:, 1:] if "ocular" in line.maps else known[:, :0]
    skip, slow, fast = line.near_pulses(blank), [], []
    for pulse, (low, high) in zip(line.pulses, line.limits):
        at = np.clip(np.arange(first, stop) + pulse, low, high - 1)
        trial = line.data[rows, at[0] : at[-1] + 1][:, at - at[0]]
        seen = ~bin_means(skip[at], width).astype(bool)
        slow.append(np.where(seen, bin_means(trial, width), np.nan))
        steps = bin_means(np.abs(np.diff(trial, prepend=trial[:, :1])), width)[:, seen]
        fast.append(steps.mean(axis=1) if seen.any() else np.zeros(len(rows)))
    coarse = np.array(slow, dtype=float)
    seen = np.isfinite(coarse[line.used, 0]).mean(axis=0) > 0.5
    coarse, times = coarse[..., seen], np.flatnonzero(seen) / len(seen)
    missing = np.isnan(coarse)
    coarse = np.where(
        missing,
        np.nansum(coarse, -1, keepdims=True) / np.maximum((~missing).sum(-1, keepdims=True), 1),
        coarse,
    )
    trend = np.linalg.qr(np.vander(times, 3))[0]
    coarse -= coarse @ trend @ trend.T
    coarse -= np.median(coarse, axis=1, keepdims=True)
    coarse -= known @ (known.T @ coarse)
    for group in np.unique(line.groups[line.used]):
        members = line.groups == group
        coarse[members] -= np.median(coarse[members & line.used], axis=0)
    sizes = np.abs(np.where(missing, 0, coarse)).max(axis=-1, initial=0)
    bad = _outlying(sizes, line, 4.0) | _outlying(np.array(fast), line, 4.0)
    overall = _outlying(np.linalg.norm(sizes, axis=1, keepdims=True), line, 2.5)
    return bad | overall | (np.array(fast) < 0.02 * np.median(fast, axis=0))


def _outlying(sizes: Array, line: Timeline, factor: float) -> Array:
    """Mark sizes that are a multiple of the usual one, and 4 SDs above it on a log scale."""
    logs, bad = np.log(sizes + 1e-3 * line.microvolt), np.zeros(sizes.shape, dtype=bool)
    for group in np.unique(line.groups[line.used]):
        usual, members = logs[line.used & (line.groups == group)], line.groups == group
        limit = np.median(usual, axis=0) + np.maximum(np.log(factor), 4 * robust_sd(usual, 0))
        bad[members] = logs[members] > limit
    return bad


def find_reference(baselines: Array, info: mne.Info, rows: Array, faults: dict[int, str]) -> int:
    """Return the flat channel that is the reference, stored as zeros, and not a dead one; or -1.

    Against a true reference, the mean of the channels mirrors what the head model predicts at
    that electrode.
    """
    zeros = [k for k, fault in faults.items() if fault == "flat" and not baselines[:, k].any()]
    good = np.delete(np.arange(len(rows)), list(faults))
    if len(good) < 8 or not has_position(info)[rows].all():
        return next((k for k in zeros if info.ch_names[rows[k]].upper() in _USUAL_REFERENCES), -1)
    changes = np.hstack(
        list(np.diff(bin_means(baselines[:, good], max(1, baselines.shape[-1] // 40))))
    )
    own, mean = info.copy(), changes.mean(axis=0)
    own["bads"] = [name for k, name in enumerate(info.ch_names) if k not in rows[good]]
    for k in zeros if mean.std() > 1e-3 * changes.std() else ():
        predicted = rebuilding_weights(own, rows[[k]], None)[1][0] @ changes
        if np.mean(predicted**2) < _MIRRORS * min(
            np.mean(mean**2), np.mean((predicted - mean) ** 2)
        ):
            return k
    return -1
