from . import (
    datasets,
    divergence,
    emg,
    io,
    lrtc,
    phase,
    preprocessing,
    simulation,
    source,
    state,
    stats,
    tep,
    workflow,
)
from ._core.labels import labels_to_epochs
from ._core.notes import get_repaired_spans
from ._core.result import Result
from ._core.text import read_table
from .stimuli import Stimuli, find_stimuli
from .workflow import Analysis, analyze, analyze_cohort, read_result

__version__: str
__all__ = [
    "Analysis",
    "Result",
    "Stimuli",
    "analyze",
    "analyze_cohort",
    "datasets",
    "divergence",
    "emg",
    "find_stimuli",
    "get_repaired_spans",
    "io",
    "labels_to_epochs",
    "lrtc",
    "phase",
    "preprocessing",
    "read_result",
    "read_table",
    "simulation",
    "source",
    "state",
    "stats",
    "tep",
    "workflow",
]
