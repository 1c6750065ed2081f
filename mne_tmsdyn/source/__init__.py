"""Sources from a template head or the user's own, and the complexity of their response."""

from ._lempel_ziv import compute_lz_complexity
from .head import make_template_forward
from .inverse import compute_source_trials, compute_sources
from .pci import PCI, compute_pci
from .viz import plot_cortex

__all__ = [
    "PCI",
    "compute_lz_complexity",
    "compute_pci",
    "compute_source_trials",
    "compute_sources",
    "make_template_forward",
    "plot_cortex",
]
