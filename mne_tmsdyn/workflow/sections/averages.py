"""A condition's average, and what the sections ask about it."""

from typing import Any

import mne
import pandas as pd

from .base import (
    Context,
)


def get_picks(context: Context) -> Any:
    """Return the user's region, if there is one."""
    return context.chosen("tep").get("picks")


def get_baseline(context: Context) -> Any:
    """Return the window whose mean is taken from an average of trials, if there is one."""
    if context.epochs is None or context.epochs.baseline is not None or context.epochs.tmin > -0.03:
        return None
    return context.baseline((-0.5, -0.01), 0.02)


def make_average(context: Context) -> mne.Evoked:
    """Return the condition's average, less its baseline; one that was given stays as it is."""
    if context.average is not None:
        if not any(kind in context.average for kind in ("eeg", "csd")):
            raise ValueError("The average has no EEG channel, and MEPs need single trials.")
        return context.average
    average = context.trials().average().apply_baseline(get_baseline(context), verbose="error")
    average.comment = context.name.replace(" - ", ", ") or average.comment
    return average


def get_error(context: Context) -> mne.Evoked | None:
    """Return the error of the condition's cleaning, in the unit of its trials."""
    known = context.log is not None and context.log.error and "eeg" in context.trials()
    return context.log.get_error() if known else None


def verdict(context: Context, name: str) -> dict[str, Any]:
    """Return a measure's interval, noise, p-value and note, where they are known."""
    table = getattr(context.results.get("evidence"), "table", pd.DataFrame({"measure": []}))
    for own in table[table["measure"] == name].to_dict("records"):
        note = "" if own["found"] else f"not found: {own['reason']}"
        return {
            **{key: own[key] for key in ("ci_low", "ci_high", "noise", "p_value")},
            "note": note,
        }
    return {}


def unit_of(context: Context) -> str:
    """Return the unit of the condition's EEG."""
    return (
        "V/m²"
        if "csd" in (context.results.get("tep") or context.average or context.trials())
        else "V"
    )
