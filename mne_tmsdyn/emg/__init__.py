"""Motor evoked potentials, paired-pulse ratios and recruitment curves."""

from .meps import MEPs, compute_meps
from .ratios import GroupRatio, PairedPulseRatio, compute_group_ratio, compute_paired_pulse_ratio
from .recruitment import RecruitmentCurve, compute_recruitment_curve

__all__ = [
    "GroupRatio",
    "MEPs",
    "PairedPulseRatio",
    "RecruitmentCurve",
    "compute_group_ratio",
    "compute_meps",
    "compute_paired_pulse_ratio",
    "compute_recruitment_curve",
]
