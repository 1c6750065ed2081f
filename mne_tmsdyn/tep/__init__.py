"""Measures of the TMS-evoked potential."""

from .evidence import Evidence, assess_response
from .fields import compute_emm, compute_gmfa, compute_gmfa_area, correct_paired_pulse
from .frequency import NaturalFrequency, compute_natural_frequency
from .pcist import PCIst, compute_pcist
from .peaks import TEP_PEAKS, find_peaks
from .viz import plot_conditions, plot_emm, plot_gmfa, plot_peaks, plot_tep

__all__ = [
    "TEP_PEAKS",
    "Evidence",
    "NaturalFrequency",
    "PCIst",
    "assess_response",
    "compute_emm",
    "compute_gmfa",
    "compute_gmfa_area",
    "compute_natural_frequency",
    "compute_pcist",
    "correct_paired_pulse",
    "find_peaks",
    "plot_conditions",
    "plot_emm",
    "plot_gmfa",
    "plot_peaks",
    "plot_tep",
]
