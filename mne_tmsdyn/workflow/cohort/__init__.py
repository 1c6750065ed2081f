"""Whole studies: BIDS folders, running them, and the group tests."""

from .plan import Plan, plan_cohort
from .study import Cohort, analyze_cohort

__all__ = ["Cohort", "Plan", "analyze_cohort", "plan_cohort"]
