"""The trials, windows and options that the phase measures share."""

import math
from typing import Any

import numpy as np

from ..._core.types import Window
from ..._core.wavelets import wavelet_reach
from ...preprocessing import apply_csd
from .base import (
    Context,
)


def get_trials(context: Context) -> Any:
    """Return the condition's trials, as CSD if the settings say so."""
    epochs = context.trials()
    return (
        apply_csd(epochs, verbose="error")
        if context.settings["phase"]["csd"] and "eeg" in epochs
        else epochs
    )


def _inward(start: float, stop: float) -> Window:
    return math.ceil(100 * start - 1e-6) / 100, math.floor(100 * stop + 1e-6) / 100


def get_windows(context: Context) -> tuple[Window, Window]:
    """Return a baseline and a response that no edge and no other pulse reaches."""
    given, epochs = context.chosen("phase"), context.trials()
    reach = float(wavelet_reach(given["freq"], np.pi))
    start, stop = _inward(max(epochs.tmin + reach, -context.room), epochs.tmax - reach)
    lead = context.lead * (context.lead > 0.005)
    baseline = _inward(
        max(start, -1.7 - lead), -lead - (max(reach, 0.5) if start <= -1.0 - lead else reach)
    )
    window = given.get("window", (0.0, min(stop, 0.5)))
    if "baseline" not in given and (baseline[1] - baseline[0] < 0.05 or window[1] < 0.1):
        raise ValueError(
            f"At {given['freq']:g} Hz, a baseline and a response clear of the edges and of other "
            f"stimuli need epochs from {-2 * reach - 0.05 - lead:.2f} to {reach + 0.1:.2f} s."
        )
    return given.get("baseline", baseline), window


def get_options(context: Context) -> dict[str, Any]:
    """Return the frequency, the permutations and the seed."""
    given, most = context.settings["phase"], 2 ** min(len(context.trials()), 30)
    return {
        "freq": given["freq"],
        "n_permutations": min(given["n_permutations"], most),
        "rng": context.seed,
    }
