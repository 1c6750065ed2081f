"""Group statistics: reliability, cluster tests, paired and several-level comparisons."""

from .agreement import Agreement, Similarity, compute_agreement, compute_ccc, compute_similarity
from .clusters import Clusters, cluster_correlation, cluster_paired
from .evoked import GrandAverage, compare_evoked, compute_grand_average
from .icc import ICC, compute_icc
from .levels import LevelComparison, compare_levels
from .paired import PairedComparison, compare_paired

__all__ = [
    "ICC",
    "Agreement",
    "Clusters",
    "GrandAverage",
    "LevelComparison",
    "PairedComparison",
    "Similarity",
    "cluster_correlation",
    "cluster_paired",
    "compare_evoked",
    "compare_levels",
    "compare_paired",
    "compute_agreement",
    "compute_ccc",
    "compute_grand_average",
    "compute_icc",
    "compute_similarity",
]
