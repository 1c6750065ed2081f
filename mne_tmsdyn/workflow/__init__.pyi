from .analysis import Analysis
from .cohort import Cohort, Plan, analyze_cohort, plan_cohort
from .files import read_recording, read_result
from .run import analyze
from .settings import read_settings

__all__ = [
    "Analysis",
    "Cohort",
    "Plan",
    "analyze",
    "analyze_cohort",
    "plan_cohort",
    "read_recording",
    "read_result",
    "read_settings",
]
