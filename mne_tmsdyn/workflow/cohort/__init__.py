"""Whole studies: BIDS folders, running them, and the group tests."""

from .study import Cohort, analyze_cohort

__all__ = ["Cohort", "analyze_cohort"]
