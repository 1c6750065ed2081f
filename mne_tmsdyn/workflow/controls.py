"""Which condition each of the others is compared with."""

import re

import pandas as pd

from .._core.checks import suggest
from .._core.log import listing
from ..stimuli._markers import matching_labels
from .inputs import Source
from .sections.base import Settings, chosen


def choose_controls(
    sources: list[Source], settings: Settings, strict: bool
) -> dict[str, tuple[str | None, str | None]]:
    """Return each condition's control, and for a pair the single pulse that goes with it."""
    table = pd.concat([source.ok for source in sources])
    pulses = table.groupby("condition", sort=False)["n_pulses"].median()
    counts = table["condition"].value_counts()
    names, named = list(pulses.index), chosen(settings, "conditions").get("control")
    given = matching_labels(named, names) if named else []
    if named and not given and strict:
        raise ValueError(
            f"conditions.control is {named!r}, and the conditions are {listing(names, 20)}. "
            f"{suggest(named, names)}"
        )
    shams = [x for x in names if re.search("sham|placebo", x, re.IGNORECASE)]
    singles = sorted(
        (x for x in names if pulses[x] == 1 and x not in shams),
        key=lambda x: (
            x not in given,
            not re.search(r"single|test|alone|\bts\b", x, re.IGNORECASE),
            -counts[x],
        ),
    )
    compared = list(sources[1].ok["condition"].unique()) if len(sources) > 1 else []
    usual = [
        *given,
        *compared,
        *shams,
        *(x for x in names if re.search("control", x, re.IGNORECASE)),
        *singles,
        *names,
    ][0]
    found = {}
    for name in names:
        single = (
            next(iter([x for x in singles if name.startswith(f"{x}, ")] + singles), None)
            if pulses[name] == 2
            else None
        )
        control = single if single and not given and not compared else usual
        found[name] = (None if control == name else control, single)
    return found
