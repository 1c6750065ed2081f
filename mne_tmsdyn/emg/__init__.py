"""MEPs, the silent period, thresholds, and curves over interval and intensity."""

from .curves import ConditioningCurve, MEPDrift, compute_conditioning_curve, compute_mep_drift
from .meps import MEPs, compute_meps
from .ratios import GroupRatio, PairedPulseRatio, compute_group_ratio, compute_paired_pulse_ratio
from .recruitment import RecruitmentCurve, compute_recruitment_curve
from .silence import SilentPeriod, compute_silent_period
from .threshold import MotorThreshold, estimate_threshold

__all__ = [
    "ConditioningCurve",
    "GroupRatio",
    "MEPDrift",
    "MEPs",
    "MotorThreshold",
    "PairedPulseRatio",
    "RecruitmentCurve",
    "SilentPeriod",
    "compute_conditioning_curve",
    "compute_group_ratio",
    "compute_mep_drift",
    "compute_meps",
    "compute_paired_pulse_ratio",
    "compute_recruitment_curve",
    "compute_silent_period",
    "estimate_threshold",
]
