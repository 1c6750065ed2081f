"""A session in which several conditions take turns."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, replace

import mne
import numpy as np

from .._core.types import Rng
from ._cap import Cap
from ._signals import around
from .artifacts import Artifacts, add_artifacts
from .brain import Brain, evoked_response, motor_response
from .recordings import Simulation, changed_activity, simulate_tms


@dataclass(frozen=True, kw_only=True)
class Condition:
    """One kind of stimulus of a simulated session.

    Attributes
    ----------
    n_trials : int
        How often it is given.
    intensity : float
        As in :class:`Brain`; 0 is sham.
    site : str | None
        The electrode over its target, for the TEP and the MEP; None is the brain's.
    artifact : float
        Whether it has the pulse's artifacts (1) or none (0).
    interval, ratio : float
        The seconds by which a conditioning pulse precedes it, 0 for none; and the factor by which
        that changes the TEP and the MEP.
    sensory : float
        The size of a response to click and tap, relative to the usual N100 and P180.
    """

    n_trials: int = 40
    intensity: float = 1.0
    site: str | None = None
    artifact: float = 1.0
    interval: float = 0.0
    ratio: float = 1.0
    sensory: float = 0.0


def simulate_session(
    conditions: Mapping[str, Condition],
    *,
    brain: Brain | None = None,
    artifacts: Artifacts | None = None,
    cap: Cap = 30,
    sfreq: float = 5000.0,
    interval: float = 3.0,
    rng: Rng = None,
) -> Simulation:
    """Simulate a recording whose conditions come in random order, each with its marker.

    Parameters
    ----------
    conditions : dict of Condition
        By the label of their marker.
    brain, artifacts, cap, sfreq, interval, rng
        As in :func:`simulate_tms`.

    Returns
    -------
    simulation : Simulation
        Its ``truth`` also has each stimulus's ``conditions``, and each condition's ``responses``.
    """
    brain = brain or Brain()
    artifacts = artifacts or Artifacts()
    generator = np.random.default_rng(rng)
    labels = generator.permutation(
        [name for name, own in conditions.items() for _ in range(own.n_trials)]
    )
    unused = copy.deepcopy(generator)
    made = simulate_tms(
        len(labels), brain=replace(brain, intensity=0.0), artifacts=artifacts.only(), cap=cap,
        sfreq=sfreq, interval=interval, rng=generator,
    )  # fmt: skip
    data, onsets, times = made.clean.get_data(), made.events[:, 0], made.evoked.times
    names, sizes, pulses, responses = tuple(made.evoked.ch_names), np.zeros(len(labels)), [], {}
    late = evoked_response(replace(brain, site="Cz", intensity=1.0), names, times) * np.clip(
        (times - 0.07) / 0.02, 0, 1
    )
    for name, own in conditions.items():
        at = onsets[labels == name]
        cortex = replace(brain, intensity=own.intensity, site=own.site or brain.site)
        wave = own.ratio * evoked_response(cortex, names, times) + own.sensory * late
        responses[name] = mne.EvokedArray(wave, made.evoked.info, times[0], name, verbose="error")
        for onset in at:
            span, _ = around(onset, sfreq, 0, 0.5, data.shape[1])
            data[: len(names), span] += wave[:, times >= 0][:, : span.stop - span.start]
        if own.intensity and (brain.dynamics or brain.theta):
            data[: len(names)] += changed_activity(
                replace(cortex, site=brain.site), made.evoked.info.copy(), at, data.shape[1], unused
            )
        trace, amplitudes = motor_response(cortex, at, data.shape[1], sfreq, generator, noise=0.0)
        data[-1], sizes[labels == name] = data[-1] + own.ratio * trace, own.ratio * amplitudes
        if own.artifact:
            pulses += [*at, *(at - round(own.interval * sfreq) if own.interval else ())]
    clean = mne.io.RawArray(data, made.clean.info, verbose="error")
    clean.set_annotations(mne.Annotations(onsets / sfreq, 0.0, labels))
    events = np.array([(sample, 0, 1) for sample in sorted(pulses)]) if pulses else None
    raw, truth = add_artifacts(clean, events, artifacts=artifacts, site=brain.site, rng=generator)
    truth.update(
        mep_amplitudes=sizes,
        brain=brain,
        artifacts=artifacts,
        conditions=labels,
        responses=responses,
    )
    return Simulation(raw, clean, made.events, next(iter(responses.values())), truth)
