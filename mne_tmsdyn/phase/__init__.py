"""Phase resetting and directed information flow after Kawasaki et al. (2014)."""

from .decay import PhaseDecay, compute_phase_decay
from .flow import PhaseTE, PhaseTEMap, compute_phase_te, compute_phase_te_map
from .group import compute_group_phase_decay, compute_group_phase_reset, compute_group_phase_te
from .locking import compute_plf, compute_ppc, compute_ppi, get_edge_mask
from .reset import PhaseReset, compute_phase_reset
from .viz import plot_phase_locking

__all__ = [
    "PhaseDecay",
    "PhaseReset",
    "PhaseTE",
    "PhaseTEMap",
    "compute_group_phase_decay",
    "compute_group_phase_reset",
    "compute_group_phase_te",
    "compute_phase_decay",
    "compute_phase_reset",
    "compute_phase_te",
    "compute_phase_te_map",
    "compute_plf",
    "compute_ppc",
    "compute_ppi",
    "get_edge_mask",
    "plot_phase_locking",
]
