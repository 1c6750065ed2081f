"""The subspace of the evoked muscle artifact, and its removal while it lasts."""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, ndimage

from .._core.types import Array
from ._spatial import P, amplitude_filters, brain_covariance, precision
from ._timeline import Outcome, Timeline

P.update(strict=30.0, soft=4.0, margin=2.0, knee=3.0, smooth=0.003, peak=8.0)


class Components(NamedTuple):
    """Candidate muscle components, largest first."""

    maps: Array  # (channels, components), orthonormal
    sizes: Array  # singular values, relative to the largest that noise alone gives
    n_clear: int


def find_components(
    line: Timeline, first: int, stop: int, highpass: float | None, n_wanted: int | None = None
) -> Components:
    """Decompose the fast activity in a window of samples after the pulse.

    The high-pass is a weighting of the window's own samples, so that nothing outside it can
    ring in. It gives little weight to what a brain response or an electrode's decay could
    explain. Both the average and the trials' differences from it are used.
    """
    trials = line.responses(first, stop)
    means = line.averages(trials)
    counts = np.bincount(line.groups[line.used], minlength=len(means))
    spread = (trials - means[line.groups])[line.used]
    noise, ratio = _noise_in_time(line, stop - first)
    times = np.arange(stop - first) / line.sfreq
    slow = np.zeros_like(noise)
    if highpass is not None:
        slow = np.exp(-0.5 * ((times - times[:, None]) * highpass / 0.45) ** 2)
    decays = np.exp(-times / np.geomspace(0.005, 1.0, 10)[:, None])
    decays = (highpass is not None) * 300.0**2 * decays.T @ decays

    def whiten(brain: float) -> tuple[Array, Array]:
        parts = [m @ _whitener(noise / max(n, 1) + brain**2 * slow + decays) for m, n in zip(means, counts)]
        return np.hstack(parts), np.hstack(list(spread @ _whitener(noise + decays)))

    average, single = whiten(P["strict"])
    n_trials = len(spread) - len(means)
    # Noise alone reaches these singular values; ``ratio`` allows for its spatial pattern.
    floors = [np.sqrt(len(average)) + np.sqrt(ratio * x.shape[1]) for x in (average, single)]
    weight = floors[0] / floors[1] * (n_trials > 0)
    both = np.hstack([average, weight * single]) / floors[0]
    both = both - both.mean(axis=0)
    power, maps = np.linalg.eigh(both @ both.T)
    sizes, maps = np.sqrt(np.maximum(power[::-1], 0)), maps[:, ::-1]
    n_clear = min(int((sizes > P["margin"]).sum()), len(maps) // 3)
    if n_clear and np.abs(maps[:, :1] @ maps[:, :1].T @ trials[line.used]).max(axis=(1, 2)).mean() < P["peak"]:
        n_clear = 0
    if n := (n_clear if n_wanted is None else n_wanted):
        # Slower activity fixes the maps of large components better than the fast part alone.
        softer = np.hstack([whiten(P["soft"])[0], single])
        fitted = softer @ np.linalg.pinv(maps[:, :n].T @ softer, rtol=1e-9)
        fitted += 1e-6 * maps[:, :n]
        maps = np.column_stack([np.linalg.qr(fitted)[0], maps[:, n:]])
    return Components(maps, sizes, n_clear)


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
    parts = np.hstack(list(quiet[..., -n_part:] @ _whitener(noise[:n_part, :n_part])))
    return noise, max(1.0, float(np.linalg.eigvalsh(parts @ parts.T)[-1] / parts.shape[1]))


def _whitener(covariance: Array) -> Array:
    power, vectors = np.linalg.eigh(covariance)
    return vectors / np.sqrt(np.maximum(power, 1e-14 * power[-1]))


def early_window(line: Timeline) -> tuple[int, int]:
    """Return the samples after the pulse in which muscle components are sought."""
    stop = min(line.room[1], max(line.samples(0.05), line.start + line.samples(0.03)))
    if stop - line.start < 8:
        raise ValueError(
            "There are fewer than 8 samples between the cut and 50 ms. Cut longer epochs, and "
            "remove artifacts before downsampling."
        )
    return line.start, stop


def note_muscle(line: Timeline) -> Components:
    """Find the muscle's maps, so that other steps can look past them."""
    found = find_components(line, *early_window(line), 100.0)
    line.maps["muscle"] = found.maps[:, : found.n_clear]
    return found


def suppress_muscle(line: Timeline, forward: Any = None, maps: Array | None = None) -> Outcome:
    """Subtract muscle components for as long as they outweigh the brain activity in them."""
    if maps is None:
        if "muscle" not in line.maps:
            note_muscle(line)
        maps = line.maps.pop("muscle")
    if not maps.shape[1]:
        return Outcome(False, "No fast activity after the cut stands out from the baseline.")
    covariance = brain_covariance(line, forward, late=True)
    filters, leak = amplitude_filters(precision(covariance, list(line.maps.values())), maps)
    stop = min(line.room[1], line.samples(0.2))
    gains = _gains(line, filters @ line.responses(line.start, stop), filters, leak)
    peak = np.abs(maps @ line.averages(filters @ line.responses(line.start, stop))).max()
    for first, pulse, level, (_, high) in zip(line.firsts, line.pulses, line.levels(), line.limits):
        end = min(pulse + line.start + len(gains), high)
        courses = filters @ (line.data[line.rows, first:end] / line.microvolt - level)
        tail = courses[:, pulse + line.start - first :]
        tail[:] = np.einsum("tij,jt->it", gains[: tail.shape[1]], tail)
        line.subtract(first, maps, courses)
    until = (line.start + len(gains)) / line.sfreq
    return Outcome(
        True,
        f"{maps.shape[1]} components of up to {peak:.0f} µV were projected out, fading until "
        f"{until * 1e3:.0f} ms, and the brain activity in them was rebuilt.",
        maps.shape[1],
    )


def _gains(line: Timeline, courses: Array, filters: Array, leak: Array) -> Array:
    """Return for each sample the matrix that keeps what is surely artifact."""
    means = line.averages(courses)
    white = _whitener(leak).T
    quiet = (filters @ (line.baselines() - line.levels()))[line.used]
    ongoing = np.einsum("nit,njt->ij", quiet, quiet) / quiet[:, 0].size
    spread = (courses - means[line.groups])[line.used]
    scaled = white @ means
    power = np.einsum("git,gjt->tij", scaled, scaled)
    scaled = white @ spread / np.sqrt(max(1.0, np.linalg.eigvalsh(white @ ongoing @ white.T)[-1]))
    power += np.einsum("nit,njt->tij", scaled, scaled) / len(scaled)
    power = ndimage.gaussian_filter1d(power, P["smooth"] * line.sfreq, axis=0, mode="nearest")
    sizes, axes = np.linalg.eigh(power)
    knee = max(P["knee"], 2 * np.median(sizes[len(sizes) // 2 :, -1]))
    over = (sizes[:, -1] < knee) & (np.arange(len(sizes)) >= sizes[:, -1].argmax())
    n_fade = max(2, line.samples(0.015))
    end = min((int(over.argmax()) if over.any() else len(sizes)) + n_fade, len(sizes))
    fade = np.sin(np.pi / 2 * np.minimum(np.arange(end)[::-1] / n_fade, 1)) ** 2
    kept = fade[:, None] * sizes[:end] ** 2 / (sizes[:end] ** 2 + knee**2)
    return np.linalg.inv(white) @ (axes[:end] * kept[:, None]) @ axes[:end].transpose(0, 2, 1) @ white
