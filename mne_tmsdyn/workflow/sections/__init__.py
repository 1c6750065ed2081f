"""One file for each family of measures, in the order in which they run and are reported."""

from . import cleaning, divergence, emg, lrtc, phase, prestimulus, source, state, tep
from .base import Measure, Section

SECTIONS = tuple(
    module.SECTION
    for module in (cleaning, tep, state, phase, divergence, source, emg, prestimulus, lrtc)
)
MEASURES = {
    measure.name: (section, measure) for section in SECTIONS for measure in section.measures
}


def find_measure(name: str) -> tuple[Section, Measure]:
    """Return what describes a result, whose name may have a suffix such as ``_3ms``."""
    return (
        MEASURES.get(name)
        or MEASURES[name.removeprefix("compared_").rpartition("_")[0] or "cleaning"]
    )
