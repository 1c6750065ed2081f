"""The simulated study that the demo command analyses."""

from dataclasses import replace

from .._core.log import logger
from ..simulation import Artifacts, Brain, simulate_rest, simulate_tms
from .analysis import Analysis
from .run import analyze


def run_demo() -> Analysis:
    """Simulate two stimulation sites and a resting recording, and analyse them."""
    logger.info("The demo's data are simulated: TMS over C3 and over F3, and 10 minutes of rest")
    brain = Brain(theta=8e-6, reset=0.8, target="P4", coupling=0.9, intensity=1.2)
    motor = simulate_tms(60, brain=brain, sfreq=2500.0, interval=3.6, rng=1)
    frontal = simulate_tms(60, brain=replace(brain, site="F3"), sfreq=2500.0, interval=3.6, rng=2)
    rest = simulate_rest(artifacts=Artifacts().only("blinks", "mains", "drift"), rng=3)
    settings = {"tep": {"picks": ["C3"]}, "phase": {"source": "C3", "target": "P4"}}
    return analyze(motor.raw, rest=rest, compare=frontal.raw, settings=settings)
