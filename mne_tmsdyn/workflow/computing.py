"""The sections' measures, run for a recording and for each of its conditions."""

from dataclasses import replace
from types import MappingProxyType
from typing import Any

from .._core.log import listing, logger, warn
from .analysis import Analysis
from .sections import MEASURES
from .sections.base import Context, Measure, NotApplicable, Section
from .settings import is_changed


def compute_measures(
    whole: Context, conditions: dict[str, Context], controls: dict[str, Any], first: list[str]
) -> Analysis:
    """Run every measure once for the recording, or once for each condition."""
    top = Analysis(settings=whole.settings, about={}, kind=whole.kind)
    parts = {
        name: replace(top, results={}, skipped={}, epochs=own.epochs)
        for name, own in conditions.items()
    }
    # Sections get read-only views of the results so far, and of the other conditions.
    linked: dict[str, Context] = {}
    views: dict[str, Any] = dict(
        shared=MappingProxyType(top.results), conditions=MappingProxyType(linked)
    )
    plain = {
        name: replace(own, results=MappingProxyType(parts[name].results), **views)
        for name, own in conditions.items()
    }
    for name, own in plain.items():
        control, single = (plain.get(other) for other in controls.get(name, (None, None)))
        linked[name] = parts[name].context = replace(own, control=control, single=single)
        parts[name].compared = control and control.epochs
    top.context = replace(whole, results=views["shared"], **views)
    for section, measure in MEASURES.values():
        for target in [top] if measure.shared or not parts else parts.values():
            _attempt(section, measure, target)
    for name, part in parts.items():
        part.results |= top.results
        part.skipped |= top.skipped
        part.conditions = {name: part}
    return _summarise(top, parts, first)


def _attempt(section: Section, measure: Measure, target: Analysis) -> None:
    """Compute one measure, or note why the data do not allow it."""
    context: Any = target.context
    if section.name in target.settings["general"]["skip"] and measure.name != "cleaning":
        target.skipped[measure.name] = "It is in general.skip."
        return
    try:
        result = measure.compute(context)
    except ValueError as error:
        if measure.needed == target.kind:
            raise
        if is_changed(target.settings, section.name) and not isinstance(error, NotApplicable):
            warn(f"{measure.title} could not be computed with these settings. {error}")
        target.skipped[measure.name] = str(error)
        return
    logger.info(
        f"Computed: {measure.title}"
        + f" ({context.name})" * (len(context.conditions) > 1 and not measure.shared)
    )
    target.results[measure.name + (measure.suffix(context) if measure.suffix else "")] = result
    target.found.setdefault(section.name, {}).update(measure.used(result, context))


def _summarise(top: Analysis, parts: dict[str, Analysis], first: list[str]) -> Analysis:
    """Give the whole analysis the results of the first recording's largest condition."""
    if not parts:
        return top
    own = list(dict.fromkeys(first)) or list(parts)
    counts = {x: len(parts[x].epochs or ()) if top.kind == "tms" else first.count(x) for x in own}
    main = parts[name := max(counts, key=lambda x: counts[x])]
    if len(own) > 1:
        warn(
            f"The recording has {len(own)} conditions, each analysed by itself and none pooled: "
            f"{listing([f'{x!r} ({n})' for x, n in counts.items()], 40)}. Where one result is "
            f"expected, as in .results and in files without a prefix, it is that of {name!r}."
        )
    ratios = {
        k: v for part in parts.values() for k, v in part.results.items() if k.startswith("ratio_")
    }
    top.results |= ratios | main.results
    if len(parts) > len(own) and (log := parts[list(parts)[len(own)]].results.get("cleaning")):
        top.results["compared_cleaning"] = log
    top.skipped = {k: v for k, v in main.skipped.items() if k != "ratio" or not ratios}
    top.epochs, top.compared, top.conditions = main.epochs, main.compared, parts
    top.context = replace(top.context, name=name)  # type: ignore[type-var]
    return top
