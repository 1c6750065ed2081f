"""What clean_tms is asked to do: the presets, and the user's changes to them."""

from dataclasses import dataclass, replace
from typing import Any

from ..._core.checks import check_option, check_positive
from ..._core.types import Window
from ..._core.windows import check_window

#: The optional steps, in the order in which they run.
STEPS = (
    "recharge",
    "bad_channels",
    "mains",
    "decay",
    "muscle",
    "ocular",
    "bad_trials",
    "reject_eog",
    "reject_emg",
    "reject_amplitude",
    "ica",
    "sound",
    "csd",
)


class Default(float):
    """A default in a signature, which a preset or the data may replace."""


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """Every option of one cleaning."""

    preset: str
    steps: tuple[str, ...]
    tmin: float = -1.0
    tmax: float = 1.0
    l_freq: float | None = 1.0
    h_freq: float | None = 80.0
    sfreq: float | None = 1000.0
    cut: Window | None = None  # None is estimated
    order: int | None = None  # of a Butterworth filter; None is MNE's default FIR
    given: tuple[str, ...] = ()  # the options that the user set


_PRESETS = (
    Recipe(preset="auto", steps=STEPS[:7]),
    Recipe(preset="mutanen2013", steps=("bad_channels", "reject_eog"),
           l_freq=2.0, sfreq=1450.0, cut=(-0.002, 0.010), order=2),
    Recipe(preset="casarotto2010", steps=("bad_channels", "reject_eog", "reject_emg"),
           l_freq=2.0, sfreq=725.0, cut=(-0.002, 0.008), order=2),
    Recipe(preset="kawasaki2014", steps=("bad_channels", "reject_amplitude", "csd"),
           tmin=-3.0, tmax=2.0, l_freq=0.1, h_freq=47.0, cut=(-0.001, 0.007), order=4),
)  # fmt: skip
PRESETS = {recipe.preset: recipe for recipe in _PRESETS}


def make_recipe(preset: str, steps: Any, cut: Any, **options: Any) -> Recipe:
    """Check the options, and lay those that were given over a preset."""
    check_option("preset", preset, PRESETS)
    given = {k: v for k, v in options.items() if not isinstance(v, Default)}
    if steps is not None:
        steps = [steps] if isinstance(steps, str) else list(steps)
        for step in steps:
            check_option("A step", step, STEPS)
        given["steps"] = tuple(step for step in STEPS if step in steps)
    if cut is not None:
        given["cut"] = start, stop = check_window(cut, "cut")
        if not -0.1 <= start <= 0 <= stop <= 0.1:
            raise ValueError(
                f"cut must hold time 0 and lie within 0.1 s of it, got ({start:g}, {stop:g}). "
                "Times are in seconds."
            )
    recipe = replace(PRESETS[preset], given=tuple(given), **given)
    check_window((recipe.tmin, recipe.tmax), "tmin to tmax")
    if not -60 < recipe.tmin <= -0.03 or not 0.08 <= recipe.tmax < 60:
        raise ValueError(
            "Epochs must span at least -0.03 to 0.08 s, and at most a minute either way; got "
            f"{recipe.tmin:g} to {recipe.tmax:g}. Times are in seconds."
        )
    for name in ("l_freq", "h_freq", "sfreq"):
        if getattr(recipe, name) is not None:
            check_positive(name, getattr(recipe, name))
    if recipe.l_freq and recipe.h_freq and recipe.l_freq >= recipe.h_freq:
        raise ValueError(
            f"l_freq ({recipe.l_freq:g} Hz) must be below h_freq ({recipe.h_freq:g} Hz)."
        )
    return recipe


def fit_to_rate(recipe: Recipe, native: float) -> Recipe:
    """Settle the rate of the epochs, and check the low-pass against it."""
    sfreq = recipe.sfreq or native
    if recipe.h_freq is None or recipe.h_freq < min(sfreq, native) / 2:
        return replace(recipe, sfreq=sfreq)
    if "h_freq" in recipe.given:
        raise ValueError(
            f"h_freq ({recipe.h_freq:g} Hz) must be below half the sampling rate "
            f"({min(sfreq, native):g} Hz). Lower it, or raise sfreq."
        )
    return replace(recipe, sfreq=sfreq, h_freq=None)
