"""Whole analyses: one recording or a cohort, to tables and a report."""

from .analysis import Analysis
from .cohort.study import Cohort, analyze_cohort
from .files import read_recording, read_result
from .run import analyze
from .settings import read_settings

__all__ = [
    "Analysis",
    "Cohort",
    "analyze",
    "analyze_cohort",
    "read_recording",
    "read_result",
    "read_settings",
]
