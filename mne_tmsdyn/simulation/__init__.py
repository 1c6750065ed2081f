"""Seeded TMS-EEG with known ground truth. Nothing here needs a download."""

from ._signals import simulate_fgn
from .artifacts import Artifacts, add_artifacts
from .brain import Brain
from .noise import add_noise
from .recordings import Simulation, simulate_epochs, simulate_rest, simulate_tms

__all__ = [
    "Artifacts",
    "Brain",
    "Simulation",
    "add_artifacts",
    "add_noise",
    "simulate_epochs",
    "simulate_fgn",
    "simulate_rest",
    "simulate_tms",
]
