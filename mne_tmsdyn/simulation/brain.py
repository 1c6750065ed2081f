"""The simulated brain: ongoing activity, and its response to a pulse."""

from dataclasses import dataclass

import numpy as np

from .._core.types import Array
from ._cap import cortex_fields, dipole_map, toward
from ._signals import around, bump, pink, plateau, rhythm, simulate_fgn

# Latency and width in seconds, volts, and the dipole's tilt and turn in degrees. The first
# four lie under the coil; the last two are deep and central.
_COMPONENTS = {
    "N15": (0.015, 0.0035, -4e-6, 30.0, 0.0),
    "P30": (0.030, 0.005, 6e-6, 25.0, 90.0),
    "N45": (0.045, 0.006, -5e-6, 40.0, 200.0),
    "P60": (0.060, 0.008, 7e-6, 15.0, 300.0),
    "N100": (0.100, 0.018, -9e-6, 10.0, 0.0),
    "P180": (0.180, 0.030, 8e-6, 15.0, 180.0),
}


@dataclass(frozen=True, kw_only=True)
class Brain:
    """What the simulated cortex does. Amplitudes are in volts at the scalp.

    Attributes
    ----------
    site : str
        The 10-05 electrode over the stimulated cortex.
    intensity : float
        Strength of the pulse, with 1 at motor threshold. 0 is sham: no TEP, MEP, reset,
        coupling or change of dynamics.
    angle : float
        Rotation of the coil in degrees, which turns the early dipoles.
    tep : float
        A factor on the fixed evoked response; 0 leaves it out.
    dynamics : float
        The relative rise of ongoing activity near the site after the pulse. It peaks at
        60 ms and is over by 300 ms.
    background, sensor_noise : float
        RMS of the 1/f activity, and of white noise at each electrode.
    alpha, alpha_freq, alpha_exponent : float
        RMS, frequency and envelope DFA exponent of the posterior alpha rhythm.
    theta, theta_freq, theta_width : float
        RMS, frequency and spectral SD of a rhythm under the site and under ``target``.
    reset : float
        From 0 to 1, how fully the pulse sets the phase of the rhythm under the site.
    target : str | None
        The electrode over a second area that has the rhythm.
    coupling, lag : float
        From 0 to 1, how closely the target follows the site after a pulse, and how many
        seconds later.
    target_reset : float
        A reset of the target by the pulse itself, with no flow from the site.
    """

    site: str = "C3"
    intensity: float = 1.0
    angle: float = 0.0
    tep: float = 1.0
    dynamics: float = 0.0
    background: float = 8e-6
    sensor_noise: float = 1e-6
    alpha: float = 6e-6
    alpha_freq: float = 10.0
    alpha_exponent: float = 0.7
    theta: float = 0.0
    theta_freq: float = 5.0
    theta_width: float = 1.5
    reset: float = 0.0
    target: str | None = None
    coupling: float = 0.0
    lag: float = 0.16
    target_reset: float = 0.0

    def __post_init__(self) -> None:
        for name in ("reset", "coupling", "target_reset"):
            if not 0 <= (value := getattr(self, name)) <= 1:
                raise ValueError(f"{name} must lie between 0 and 1, got {value!r}.")
            if value and not (self.theta and (name == "reset" or self.target)):
                raise ValueError(f"{name} acts on the theta rhythm: set theta, and target.")


def evoked_response(brain: Brain, names: tuple[str, ...], times: Array) -> Array:
    """Return the fixed response, of shape (channels, times)."""
    response = np.zeros((len(names), len(times)))
    for latency, width, size, tilt, turn in _COMPONENTS.values():
        if latency < 0.09:
            field = dipole_map(names, brain.site, 0.064, tilt, turn + brain.angle)
        else:
            field = 0.7 * dipole_map(names, "Cz", 0.045, tilt, turn)
            field = field + 0.4 * dipole_map(names, brain.site, 0.058)
        response += size * np.outer(field, bump(times, latency, width) * (times > 0))
    return brain.tep * brain.intensity * response


def ongoing_activity(
    brain: Brain,
    names: tuple[str, ...],
    onsets: Array,
    n_times: int,
    sfreq: float,
    rng: np.random.Generator,
) -> Array:
    """Return all cortical activity but the fixed response, of shape (channels, times)."""
    places, fields = cortex_fields(names)
    # The scale is taken from a whole cap, so that it does not depend on the channels asked.
    reference = cortex_fields(("Fz", "C3", "Cz", "C4", "Pz", "T7", "T8", "Oz"))[1]
    fields = fields * brain.background / np.sqrt((reference**2).sum(axis=1).mean())
    sources = pink(len(places), n_times, sfreq, rng)
    if brain.dynamics:
        near = brain.dynamics * brain.intensity * bump(places @ toward(brain.site)[0], 1, 0.3)
        for onset in onsets:
            span, t = around(onset, sfreq, 0, 0.3, n_times)
            course = (t / 0.06) * np.exp(1 - t / 0.06) * plateau(t, -1, 0.3, 0.1)
            sources[:, span] *= 1 + np.outer(near, course)
    data = (fields.astype(np.float32) @ sources).astype(float)
    if brain.alpha:
        maps = np.array([dipole_map(names, site, 0.055) for site in ("PO3", "PO4")]).T
        data += brain.alpha * maps @ _alpha(brain, n_times, sfreq, rng)
    if brain.theta:
        sites = [brain.site, *([brain.target] if brain.target else [])]
        maps = np.array([dipole_map(names, site, 0.07) for site in sites]).T
        data += brain.theta * maps @ _theta(brain, onsets, n_times, sfreq, rng)[: len(sites)]
    return data


def _alpha(brain: Brain, n_times: int, sfreq: float, rng: np.random.Generator) -> Array:
    """Return two rhythms whose envelope is fractional noise, drawn every 0.4 s."""
    times = np.arange(n_times) / sfreq
    knots = np.arange(0, times[-1] + 0.8, 0.4)
    slow = simulate_fgn(len(knots), brain.alpha_exponent, n_signals=2, rng=rng)
    envelope = np.maximum(1 + 0.4 * np.array([np.interp(times, knots, s) for s in slow]), 0.05)
    wander = np.cumsum(rng.standard_normal((2, n_times)), axis=1) * np.sqrt(2.0 / sfreq)
    phase = 2 * np.pi * (brain.alpha_freq * times + rng.random((2, 1))) + wander
    return np.sqrt(2) * envelope * np.cos(phase)


def _theta(
    brain: Brain, onsets: Array, n_times: int, sfreq: float, rng: np.random.Generator
) -> Array:
    """Return the rhythms of site and target, reset and coupled after each pulse."""
    site, target = both = rhythm(2, n_times, sfreq, brain.theta_freq, brain.theta_width, rng)
    on, shift = min(brain.intensity, 1.0), round(brain.lag * sfreq)

    def mix(own: Array, other: Array, weight: Array) -> Array:
        return np.sqrt(1 - weight**2) * own + weight * other

    for onset in onsets:
        span, t = around(onset, sfreq, 0, brain.lag + 0.35, n_times)
        locked = np.exp(2j * np.pi * brain.theta_freq * t)
        gate = on * plateau(t, 0, 0.3, 0.05) * np.exp(-t / 0.4)
        site[span] = mix(site[span], locked, brain.reset * gate)
        target[span] = mix(target[span], locked, brain.target_reset * gate)
        past = site[np.maximum(np.arange(span.start, span.stop) - shift, 0)]
        gate = on * plateau(t, max(brain.lag - 0.2, 0), brain.lag + 0.3, 0.05)
        target[span] = mix(target[span], past, brain.coupling * gate)
    return np.sqrt(2) * both.real


def motor_response(
    brain: Brain,
    onsets: Array,
    n_times: int,
    sfreq: float,
    rng: np.random.Generator,
    noise: float = 3e-6,
) -> tuple[Array, Array]:
    """Return a hand muscle's EMG, with MEPs from 22 ms, and their peak-to-peak sizes."""
    emg = noise * rng.standard_normal(n_times)
    nearness = bump(toward(brain.site) @ toward("C3")[0], 1, 0.05)[0]
    typical = (
        3e-3 * nearness * (brain.intensity > 0) / (1 + np.exp((1.25 - brain.intensity) / 0.08))
    )
    sizes = typical * rng.lognormal(0, 0.35, len(onsets))
    for onset, size in zip(onsets, sizes):
        span, t = around(onset, sfreq, 0.02, 0.05, n_times)
        wave = np.sin(2 * np.pi * (t - 0.022) / 0.014) * plateau(t, 0.022, 0.036, 0.001)
        if wave.any():
            emg[span] += size * wave / np.ptp(wave)
    return emg, sizes
