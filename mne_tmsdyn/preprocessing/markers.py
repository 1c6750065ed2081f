"""Markers from annotations and trigger channels."""

from ..stimuli._markers import find_markers

__all__ = ["find_markers"]
