"""Phase resetting and directed information flow after Kawasaki et al. (2014)."""

from .decay import PhaseDecay, compute_phase_decay
from .effects import StateEffect, compute_group_state_effect, compute_state_effect
from .flow import PhaseTE, PhaseTEMap, compute_phase_te, compute_phase_te_map
from .group import compute_group_phase_decay, compute_group_phase_reset, compute_group_phase_te
from .locking import compute_plf, compute_ppc, compute_ppi, get_edge_mask
from .power import compute_event_power
from .prestimulus import PrestimulusPhase, estimate_prestimulus_phase
from .reset import PhaseReset, compute_phase_reset
from .viz import plot_event_power, plot_phase_locking

__all__ = [
    "PhaseDecay",
    "PhaseReset",
    "PhaseTE",
    "PhaseTEMap",
    "PrestimulusPhase",
    "StateEffect",
    "compute_event_power",
    "compute_group_phase_decay",
    "compute_group_phase_reset",
    "compute_group_phase_te",
    "compute_group_state_effect",
    "compute_phase_decay",
    "compute_phase_reset",
    "compute_phase_te",
    "compute_phase_te_map",
    "compute_plf",
    "compute_ppc",
    "compute_ppi",
    "compute_state_effect",
    "estimate_prestimulus_phase",
    "get_edge_mask",
    "plot_event_power",
    "plot_phase_locking",
]
