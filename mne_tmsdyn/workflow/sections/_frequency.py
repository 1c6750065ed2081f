"""The natural frequency of the response."""

import warnings
from collections.abc import Iterator

import numpy as np

from ... import tep
from ..._core.windows import window_label as ms
from .averages import get_picks
from .base import (
    Context,
    Finding,
    Measure,
    Row,
    p_text,
    plotted,
    row,
)


def _frequency(context: Context) -> tep.NaturalFrequency:
    epochs = context.trials()
    baseline = context.baseline((-0.6, -0.25), 0.35 if np.isinf(context.room) else 0.1)
    with warnings.catch_warnings():  # the result says both
        warnings.filterwarnings("ignore", "Power rises at no|The largest rise of power")
        return tep.compute_natural_frequency(
            epochs, picks=get_picks(context), baseline=baseline, log=context.log, rng=context.seed
        )


def _why_no_frequency(result: tep.NaturalFrequency) -> str:
    if result.at_edge:
        return f"power rises most at the edge of the band, {result.frequency:g} Hz"
    return "power rises no more than noise and the cleaning allow" * bool(
        np.isnan(result.frequency)
    )


def _frequency_rows(result: tep.NaturalFrequency, _: Context) -> Iterator[Row]:
    why = _why_no_frequency(result)
    value, low, high = (np.nan,) * 3 if why else (result.frequency, *result.interval)
    more = dict(ci_low=low, ci_high=high, p_value=result.p_value, note=why and f"not found: {why}")
    yield row("natural_frequency", value, "Hz", result.params["window"], **more)


def _frequency_findings(result: tep.NaturalFrequency, _: Context) -> Iterator[Finding]:
    found = "The natural frequency is {:g} Hz ({:g} to {:g})".format(
        result.frequency, *result.interval
    )
    text = f"No natural frequency: {why}" if (why := _why_no_frequency(result)) else found
    yield Finding("natural_frequency", not why, f"{text} ({p_text(result.p_value)}).")


NATURAL_FREQUENCY = Measure(
    "natural_frequency",
    "Natural frequency",
    _frequency,
    rows=_frequency_rows,
    findings=_frequency_findings,
    figures=plotted(
        "A dot marks the frequency whose power rises most, if the rise is significant."
    ),
    methods=lambda x, _: [
        "The natural frequency (Rosanova et al. 2009) was the peak of the ERSP over "
        f"{ms(x.params['window'])}, if power rose significantly."
    ],
    columns={"natural_frequency": "Where power rises most; empty if not found"},
)
