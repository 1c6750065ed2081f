"""Pulses, markers, breaks and conditions: one table for a recording."""

from .finding import find_stimuli
from .table import Stimuli

__all__ = ["Stimuli", "find_stimuli"]
