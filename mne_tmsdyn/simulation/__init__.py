"""Seeded TMS-EEG with known ground truth. Nothing here needs a download."""

from ._signals import simulate_fgn
from .artifacts import Artifacts, add_artifacts
from .brain import Brain
from .noise import add_noise
from .recordings import Simulation, simulate_epochs, simulate_rest, simulate_tms
from .sessions import Condition, simulate_session

__all__ = [
    "Artifacts",
    "Brain",
    "Condition",
    "Simulation",
    "add_artifacts",
    "add_noise",
    "simulate_epochs",
    "simulate_fgn",
    "simulate_rest",
    "simulate_session",
    "simulate_tms",
]
