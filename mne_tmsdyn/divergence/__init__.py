"""The Divergence Index of Casarotto et al. (2010), and what is needed to judge it."""

from .index import DivergenceIndex, compute_di
from .pairs import DivergencePairs, SplitHalfDI, compute_di_pairs, compute_split_half_di
from .reliability import Reliability, compute_reliability
from .roc import ROC, compute_roc

__all__ = [
    "ROC",
    "DivergenceIndex",
    "DivergencePairs",
    "Reliability",
    "SplitHalfDI",
    "compute_di",
    "compute_di_pairs",
    "compute_reliability",
    "compute_roc",
    "compute_split_half_di",
]
