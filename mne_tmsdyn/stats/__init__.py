"""Group statistics: reliability, cluster tests, paired and several-level comparisons."""

from .clusters import Clusters, cluster_correlation, cluster_paired
from .icc import ICC, compute_icc
from .levels import LevelComparison, compare_levels
from .paired import PairedComparison, compare_paired

__all__ = [
    "ICC",
    "Clusters",
    "LevelComparison",
    "PairedComparison",
    "cluster_correlation",
    "cluster_paired",
    "compare_levels",
    "compare_paired",
    "compute_icc",
]
