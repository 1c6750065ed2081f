"""Models of the artifacts in TMS-EEG."""

from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np

from .._core.checks import check_events, check_inst, check_option
from .._core.types import Array, Rng
from . import _evoked_artifacts as evoked
from . import _other_artifacts as other
from ._scene import Scene

_SIZES = (
    "pulse", "muscle", "decay", "recharge", "blinks", "saccades", "mains", "drift",
    "decay_everywhere", "decay_spread", "tonic", "sweat", "offset",
)  # fmt: skip
_TWITCHES = ("damped", "biphasic", "burst", "tailed", "travelling", "moving", "scattered")
_DECAYS = ("exponential", "power", "double", "stretched")


_RANGES = {
    "pulse": (8e-3, 0.4), "muscle": (100e-6, 1e-3), "muscle_tail": (0.02, 0.2),
    "decay_everywhere": (3e-6, 25e-6), "decay_spread": (5e-6, 50e-6), "variation": (0.02, 0.15),
    "coil_drift": (0.02, 0.15), "blinks": (60e-6, 200e-6), "tonic": (2e-6, 10e-6),
    "sweat": (20e-6, 100e-6), "drift": (20e-6, 80e-6), "mains": (3e-6, 30e-6),
    "mains_wander": (0.5, 5.0), "recharge": (50e-6, 400e-6), "recharge_delay": (0.4, 0.9),
    "recharge_decay": (0.01, 0.1), "lowpass": (1e3, 2e3), "offset": (1e-3, 28e-3),
}  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class Artifacts:
    """Which artifacts to add. Each size is a peak in volts, and 0 switches it off.

    Attributes
    ----------
    pulse, clip, ringing : float
        The 1 ms spike, the level at which it saturates the amplifier (0 for never), and
        the size of the ringing that follows, relative to the spike.
    muscle : float
        Twitches of three scalp muscles beside the coil.
    muscle_shape : "damped" | "biphasic" | "burst" | "tailed" | "travelling" | "moving" |
    "scattered"
        Damped oscillations, single action potentials, short bursts, or action potentials
        with a slow tail, each with one map; or twitches whose map changes as they spread, or move,
        or that are many motor units.
    decay, n_decay : float, int
        Discharge of electrodes near the coil, and their number.
    decay_shape : "exponential" | "power" | "double" | "stretched"
        Its time course.
    recharge, recharge_delay : float
        The stimulator's recharge spike, and its latency in seconds.
    blinks, locked_blinks : float
        Blinks about every five seconds, and the share of pulses that evoke one.
    saccades : float
        Sideways eye movements.
    mains, line_freq : float
        Mains hum with its third harmonic, and its frequency.
    drift : float
        Slow wander of each electrode, with an offset.
    n_bads : int
        Bad channels: noisy and flat by turns.
    decay_everywhere, decay_spread : float
        The median size at 10 ms of a decay on every electrode, and the size then of one decay
        of 1/t that spreads over the cap.
    muscle_tail : float
        A slow tail with a map of its own, relative to the twitch.
    variation, coil_drift : float
        The SD of the log size of twitches and decays between trials, and of its drift over the
        session on each electrode.
    tonic, sweat : float
        The RMS of steady muscle noise, and the size of slow swells on single electrodes.
    mains_wander, recharge_decay : float
        How far the phase of the hum wanders, in radians, and the decay that follows the
        recharge spike, relative to it.
    pulse_wave : tuple of float | None
        A recorded pulse at 5 kHz, in place of the modelled one.
    lowpass, offset : float
        The amplifier's low-pass in Hz (0 for none), and its largest offset.
    """

    pulse: float = 20e-3
    clip: float = 10e-3
    ringing: float = 0.1
    muscle: float = 500e-6
    muscle_shape: str = "damped"
    decay: float = 200e-6
    n_decay: int = 4
    decay_shape: str = "exponential"
    recharge: float = 0.0
    recharge_delay: float = 0.5
    blinks: float = 120e-6
    locked_blinks: float = 0.2
    saccades: float = 0.0
    mains: float = 10e-6
    line_freq: float = 50.0
    drift: float = 50e-6
    n_bads: int = 2
    decay_everywhere: float = 0.0
    decay_spread: float = 0.0
    muscle_tail: float = 0.0
    variation: float = 0.15
    coil_drift: float = 0.0
    tonic: float = 0.0
    sweat: float = 0.0
    mains_wander: float = 0.5
    recharge_decay: float = 0.0
    pulse_wave: tuple[float, ...] | None = None
    lowpass: float = 0.0
    offset: float = 0.0

    def __post_init__(self) -> None:
        check_option("muscle_shape", self.muscle_shape, _TWITCHES)
        check_option("decay_shape", self.decay_shape, _DECAYS)

    @classmethod
    def draw(cls, rng: Rng = None, **fixed: Any) -> "Artifacts":
        """Return every artifact at once, with sizes and shapes drawn from wide ranges.

        Parameters
        ----------
        rng : int | Generator | None
            The seed.
        **fixed
            Attributes that are not to be drawn.
        """
        generator = np.random.default_rng(rng)
        drawn: dict[str, Any] = {
            name: float(np.exp(generator.uniform(*np.log(limits))))
            for name, limits in _RANGES.items()
        }
        drawn.update(
            muscle_shape=str(generator.choice(_TWITCHES)),
            decay_shape=str(generator.choice(_DECAYS)),
            line_freq=float(generator.choice([50, 60])),
            locked_blinks=generator.uniform(0.5, 0.95),
        )
        return cls(**{**drawn, "decay": 0.0, "clip": 0.1, **fixed})

    def only(self, *names: str) -> "Artifacts":
        """Return a copy in which all but the named artifacts are switched off."""
        for name in names:
            check_option("An artifact", name, (*_SIZES, "n_bads"))
        off: dict[str, Any] = {name: 0 for name in (*_SIZES, "n_bads") if name not in names}
        return replace(self, **off)


#: Each artifact in the order in which it is added, with the number of its random stream.
_STEPS = (
    (evoked.add_twitch, 0), (evoked.add_decay, 1), (evoked.add_muscle_tail, 7),
    (evoked.add_cap_decays, 8), (other.add_blinks, 2), (other.add_saccades, 3), (other.add_hum, 4),
    (other.add_tonic, 9), (other.add_sweat, 10), (other.add_bad_channels, 5),
    (other.add_spikes, 6), (other.add_amplifier, 11),
)  # fmt: skip


def add_artifacts(
    raw: mne.io.BaseRaw,
    events: Array | None = None,
    *,
    artifacts: Artifacts | None = None,
    site: str = "C3",
    rng: Rng = None,
) -> tuple[mne.io.BaseRaw, dict[str, Any]]:
    """Add modelled artifacts to any recording; on real EEG this makes a hybrid.

    Parameters
    ----------
    raw : Raw
        A recording with electrode positions. It is not changed.
    events : array, shape (n_pulses, 3) | None
        The pulses; None for a resting recording.
    artifacts : Artifacts | None
        What to add; None is the default set.
    site : str
        The 10-05 electrode under the coil.
    rng : int | Generator | None
        The seed. Each artifact has its own stream, so switching one leaves the others.

    Returns
    -------
    raw : Raw
        A copy with the artifacts. Bad channels are not marked.
    truth : dict
        The channel names ``bads`` and ``decay_channels``, and ``blink_times`` in seconds.
    """
    check_inst(raw, "Raw", name="raw")
    spec, out = artifacts or Artifacts(), raw.copy().load_data(verbose="error")
    onsets = np.zeros(0, int) if events is None else check_events(events)[:, 0] - raw.first_samp
    scene = Scene(out, onsets, site)
    streams = np.random.default_rng(rng).spawn(7)
    for step, k in _STEPS:
        # The steps past the seventh draw from children, so that seeds keep their meaning.
        step(scene, spec, streams[k] if k < len(streams) else streams[0].spawn(1)[0])
    out[:, :] = scene.data
    return out, scene.truth
