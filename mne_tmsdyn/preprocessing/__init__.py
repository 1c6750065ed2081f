"""From a raw recording to clean epochs, in one call or step by step."""

from .._core.channels import prepare_channels
from ..stimuli._pulses import PULSE_IDS
from ._engine.recipe import STEPS
from .clean import clean_conditions, clean_tms
from .csd import apply_csd
from .ica import LABELS, ComponentLabels, fit_ica, label_components, remove_components
from .log import CleaningLog
from .markers import find_markers
from .muscle import apply_ssp_sir, compute_proj_muscle, plot_muscle_components
from .pulses import align_events, find_pulses, match_events
from .quality import find_bad_channels, find_bad_trials
from .repair import estimate_cut, find_recharge, interpolate_pulse
from .rest import clean_rest
from .sensory import remove_sensory
from .sound import apply_sound
from .steps import remove_decay, remove_drift, remove_mains, remove_ocular

__all__ = [
    "LABELS",
    "PULSE_IDS",
    "STEPS",
    "CleaningLog",
    "ComponentLabels",
    "align_events",
    "apply_csd",
    "apply_sound",
    "apply_ssp_sir",
    "clean_conditions",
    "clean_rest",
    "clean_tms",
    "compute_proj_muscle",
    "estimate_cut",
    "find_bad_channels",
    "find_bad_trials",
    "find_markers",
    "find_pulses",
    "find_recharge",
    "fit_ica",
    "interpolate_pulse",
    "label_components",
    "match_events",
    "plot_muscle_components",
    "prepare_channels",
    "remove_components",
    "remove_decay",
    "remove_drift",
    "remove_mains",
    "remove_ocular",
    "remove_sensory",
]
