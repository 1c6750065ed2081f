"""Brain-state dynamics after Mutanen et al. (2013): state shift and state variance."""

from .channels import LEFT_M1, RIGHT_M1, nearest_channels
from .dynamics import PROTOCOLS, StateDynamics, StateProtocol, compare_state, compute_state_dynamics
from .measures import compute_esv, compute_mss, compute_sliding_state, compute_sv
from .robustness import NoiseRobustness, compute_noise_robustness
from .viz import plot_recurrence, plot_sliding_state, plot_trajectory

__all__ = [
    "LEFT_M1",
    "PROTOCOLS",
    "RIGHT_M1",
    "NoiseRobustness",
    "StateDynamics",
    "StateProtocol",
    "compare_state",
    "compute_esv",
    "compute_mss",
    "compute_noise_robustness",
    "compute_sliding_state",
    "compute_state_dynamics",
    "compute_sv",
    "nearest_channels",
    "plot_recurrence",
    "plot_sliding_state",
    "plot_trajectory",
]
