"""The scalp maps of the evoked muscle artifact."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..._core.types import Array
from .._artifacts.spatial import whitener
from .timeline import Timeline

# Two sets of allowances, each for a slow brain response (µV), and for electrode decays (µV,
# and the shortest time constant in seconds). Only what exceeds the generous set shows that
# there is muscle activity at all; the tight set then counts its components.
_GENEROUS, _TIGHT = (30.0, 300.0, 0.005), (1.5, 60.0, 0.02)
_MAX_BRAIN = 50.0  # µV from trough to crest of the early average
_MAX_MAPS = 16
_MIN_PEAK = 8.0  # µV in single trials


class Components(NamedTuple):
    """Candidate muscle components, largest first."""

    maps: Array  # (channels, components), orthonormal
    sizes: Array  # singular values, relative to the largest that noise alone gives
    limit: float
    n_clear: int


def find_components(
    line: Timeline,
    first: int,
    stop: int,
    highpass: float | None,
    n_wanted: int | None = None,
    tight: bool = False,
) -> Components:
    """Decompose the fast activity in a window of samples after the pulse.

    The high-pass is a weighting of the window's own samples, so that nothing outside it can
    ring in. It gives little weight to what a brain response or an electrode's decay could
    explain. Both the average and the trials' differences from it are used. With ``tight``, maps
    are counted even where they may be the brain's, for a model to decide.
    """
    trials = line.responses(first, stop)
    means = line.averages(trials)
    counts = np.bincount(line.groups[line.used], minlength=len(means))
    spread = (trials - means[line.groups])[line.used]
    noise, ratio = _noise_in_time(line, stop - first)
    times = np.arange(stop - first) / line.sfreq

    def decompose(brain: float, decay: float, fastest: float) -> tuple[Array, Array, Array]:
        slow = decays = np.zeros_like(noise)
        if highpass is not None:
            slow = brain**2 * np.exp(-0.5 * ((times - times[:, None]) * highpass / 0.45) ** 2)
            shapes = decay * np.exp(-times / np.geomspace(fastest, 1.0, 10)[:, None])
            decays = shapes.T @ shapes
        priors = [noise / max(n, 1) + slow + decays for n in counts]
        parts = [np.hstack([mean @ whitener(prior) for mean, prior in zip(means, priors)])]
        if len(spread) > len(means):
            parts.append(np.hstack(list(spread @ whitener(noise + decays))))
        # Noise alone reaches these singular values; ``ratio`` allows for its spatial pattern.
        data = np.hstack([x / (np.sqrt(len(x)) + np.sqrt(ratio * x.shape[1])) for x in parts])
        centred = data - data.mean(axis=0)
        power, maps = np.linalg.eigh(centred @ centred.T)
        return np.sqrt(np.maximum(power[::-1], 0)), maps[:, ::-1], data

    (sizes, maps, data), limit, n_clear = decompose(*_GENEROUS), 2.0, 0
    peak = np.abs(maps[:, 0]).max() * np.abs(maps[:, 0] @ trials[line.used]).max(axis=1).mean()
    strict = decompose(*_TIGHT)
    # A slow twitch can pass for a brain response in shape, but not in size.
    falls = np.linalg.qr(np.exp(-times[:, None] / np.array([0.005, 0.012, 0.04, np.inf])))[0]
    course = strict[1][:, 0] @ means
    swing = np.abs(strict[1][:, 0]).max() * np.ptp(course - course @ falls @ falls.T, axis=1).max()
    if tight or (sizes[0] > limit and peak > _MIN_PEAK) or swing > _MAX_BRAIN:
        sizes, maps, data = strict
        limit = max(1.1, 1.5 * sizes[len(sizes) // 4])
        n_clear = min(max(not tight, int((sizes > limit).sum())), _MAX_MAPS)
    if n := (n_clear if n_wanted is None else n_wanted):  # restore their part in the reference
        common = data.mean(axis=0) @ np.linalg.pinv(maps[:, :n].T @ data, rtol=1e-9)
        maps = np.column_stack([np.linalg.qr(maps[:, :n] + common)[0], maps[:, n:]])
    return Components(maps, sizes, float(limit), n_clear)


def candidate_maps(line: Timeline) -> Array:
    """Return every map of the fast early activity that stands out from noise at all."""
    stop = min(line.room[1], max(line.samples(0.05), line.start + line.samples(0.03)))
    if stop - line.start < 8:
        return np.zeros((len(line.rows), 0))
    found = find_components(line, line.start, stop, 100.0, tight=True)
    return found.maps[:, : found.n_clear]


def _noise_in_time(line: Timeline, n_times: int) -> tuple[Array, float]:
    """Return the covariance over a window of one trial's ongoing EEG, and its focality."""
    quiet = line.baselines()[line.used][:60]
    quiet = quiet - quiet.mean(axis=1, keepdims=True)
    quiet = quiet - quiet.mean(axis=-1, keepdims=True)
    n = quiet.shape[-1]
    spectra = np.abs(np.fft.rfft(quiet * np.hanning(n + 2)[1:-1], 2 * max(n, n_times))) ** 2
    lags = np.fft.irfft(np.mean(spectra, axis=(0, 1)))[:n_times] / (0.375 * n)
    noise = linalg.toeplitz(lags) + (1e-4 * lags[0] + 0.05**2) * np.eye(n_times)
    n_part = min(n, n_times)
    parts = np.hstack(list(quiet[..., -n_part:] @ whitener(noise[:n_part, :n_part])))
    return noise, max(1.0, float(np.linalg.eigvalsh(parts @ parts.T)[-1] / parts.shape[1]))
