"""Long-range temporal correlations of resting oscillations, after Fedele et al. (2016)."""

from .alpha import find_alpha_peak
from .dfa import DFA, compute_dfa
from .envelope import LRTC, compute_envelope, compute_lrtc, find_shortest_scale

__all__ = [
    "DFA",
    "LRTC",
    "compute_dfa",
    "compute_envelope",
    "compute_lrtc",
    "find_alpha_peak",
    "find_shortest_scale",
]
