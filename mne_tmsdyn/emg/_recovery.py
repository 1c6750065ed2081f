"""The amplifier's recovery from the pulse, told from the response that rides on it.

The recovery is smooth in log time, and has one shape whose size varies between trials. It is a
Gaussian process through the samples that no response disturbs; a response is where the trials
depart from it fast.
"""

import numpy as np
from scipy import interpolate, linalg, ndimage

from .._core.types import Array, Window

_UNTIL = 0.25  # seconds after the pulse up to which the recovery is fitted
_SMOOTH = (0.9, 0.04)  # its correlation length in log time, and at most in seconds
_OWN = 0.03  # share by which a trial's shape may differ
_TAIL = (0.04, 0.04)  # a response's own slow tail: its share of the response, and its seconds
_RINGING = (0.01, 0.0015)  # the share of its first samples that is not smooth, and for how long
_SLOWEST = 2.5  # milliseconds for a radian of the slowest response that is told from it
_LEAST = 15e-6  # volts; a smaller recovery is left alone


def fit_recovery(data: Array, times: Array, window: Window, volt: float = 1.0) -> Array | None:
    """Return the recovery in one channel's trials (trials, times), or None if there is none."""
    sfreq = 1 / (times[1] - times[0])
    start, width = _after_spikes(data, times), max(1, round(0.001 * sfreq))
    own = np.flatnonzero((times >= start) & (times < _UNTIL))
    own = own[: len(own) // width * width]
    quiet = data[:, (times >= -0.1) & (times < -0.008)]
    if window[0] - start < 0.005 or len(own) < 20 * width or quiet.shape[1] < 4 * width:
        return None
    t, level = times[own].reshape(-1, width).mean(axis=1), np.median(quiet, axis=1, keepdims=True)
    binned = (data[:, own] - level).reshape(len(data), -1, width).mean(axis=-1)
    noise = np.median(quiet.var(axis=1)) + (1e-7 * volt) ** 2
    early = t < min(window[0] - 0.003, start + 0.01)
    sizes = np.linalg.svd(binned[:, early], full_matrices=False)[0][:, 0]
    sizes = sizes / np.sqrt(np.mean(sizes**2))
    shape = sizes @ binned / len(sizes)
    height = np.abs(shape[early]).max()
    if height < max(_LEAST * volt, 4 * np.sqrt(noise / len(data)), 1.5 * np.sqrt(noise)):
        return None
    warped, fall = np.log(t + 0.004) / _SMOOTH[0] + t / _SMOOTH[1], height / np.hypot(1, t / 0.03)
    smooth = np.exp(-0.5 * (warped - warped[:, None]) ** 2) * np.outer(fall, fall)
    # What the first samples and the last leave open is first taken to be response.
    unrest = np.where(
        (t >= window[0] - 0.003) & (t < window[1]), binned.var(axis=0).max() + height**2, 0
    )
    fitted, tail = np.zeros(binned.shape), np.zeros(smooth.shape)
    most = _largest_response(binned)
    ringing = (height * (2e-3 + _RINGING[0] * np.exp(-(t - t[0]) / _RINGING[1]))) ** 2
    for _ in range(5):
        others = tail + np.diag(30 * np.minimum(unrest, most) + ringing)
        common = smooth @ np.linalg.solve(
            smooth + others + np.eye(len(t)) * noise / len(data), shape
        )
        prior = 10 * np.outer(common, common) + _OWN**2 * smooth
        fitted = np.linalg.solve(prior + others + noise * np.eye(len(t)), binned.T).T @ prior
        power = np.mean((binned - fitted) ** 2, axis=0)
        unrest = (
            ndimage.maximum_filter1d(np.maximum(power - 2 * noise, 0), 3)
            * (t >= window[0] - 0.005)
            * (t < max(window[1], 0.08))
        )
        unrest = np.minimum(unrest, most)
        since = t - t[unrest.argmax()]
        slow = _TAIL[0] * np.sqrt(unrest.max()) * np.exp(-np.abs(since) / _TAIL[1]) * (since > 0)
        tail = 25 * np.outer(slow, slow) * np.exp(-np.abs(t - t[:, None]) / 0.02)
    # A trial that bends less than the others has less of a response to spare.
    response = tail + np.diag(30 * unrest)
    values, vectors = linalg.eigh(response, prior + np.diag(ringing + noise))
    shares = _response_shares(binned, unrest > 0)
    fitted = (binned @ vectors / (1 + np.outer(shares, values.clip(0)))) @ vectors.T @ prior
    out = np.zeros(data.shape)
    out[:, own[0] :] = interpolate.make_interp_spline(t, fitted, axis=1)(
        np.minimum(times[own[0] :], t[-1])
    )
    return out * np.clip((t[-1] + 0.1 - times) / 0.1, 0, 1)


def _bends(binned: Array) -> Array:
    """Return the squared third difference of each trial, which a recovery hardly has."""
    smoothed = ndimage.gaussian_filter1d(binned, 1.0, mode="nearest")
    return np.pad(np.diff(smoothed, 3, axis=1) ** 2, ((0, 0), (1, 2)), "edge")


def _response_shares(binned: Array, during: Array) -> Array:
    """Return the power of each trial's response as a share of the mean one, and at most 1."""
    bends = _bends(binned)
    excess = np.maximum(bends[:, during].sum(axis=1) - 4 * np.median(bends) * during.sum(), 0)
    return np.minimum(10 * excess / (excess.mean() + 1e-300), 1)


def _largest_response(binned: Array) -> Array:
    """Return the power that a response can have in each millisecond, by how sharply it bends.

    What is left of a recovery is slow, and would otherwise pass for a response and stay.
    """
    power = _bends(binned).mean(axis=0)
    power[:4] = 0  # the filter's edge
    return _SLOWEST**6 * ndimage.maximum_filter1d(np.maximum(power - 3 * np.median(power), 0), 7)


def _after_spikes(data: Array, times: Array) -> float:
    """Return the time from which the last spike of the first 10 ms has rung out."""
    near = (times[1:] >= -0.002) & (times[1:] <= 0.01)
    steps = np.abs(np.diff(data))[:, near].mean(axis=0)
    sharp = steps > max(0.15 * steps.max(initial=0), 4 * np.median(steps))
    return float(max(times[1:][near][sharp].max(initial=0) + 0.002, 0.004))
