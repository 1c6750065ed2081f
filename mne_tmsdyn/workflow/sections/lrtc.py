"""Long-range temporal correlations at rest."""

from collections.abc import Iterator

import numpy as np

from ... import lrtc
from ..._core.continuous import unbroken_spans
from ..._core.log import listing, warn
from ..._core.notes import get_note
from ..._core.types import Array, Window
from ...preprocessing import clean_rest
from .base import (
    AUTO,
    Context,
    Figure,
    Finding,
    Measure,
    NotApplicable,
    Row,
    Section,
    Setting,
    each,
    row,
)


def _compute(context: Context) -> lrtc.LRTC:
    given, raw = context.chosen("lrtc"), context.rest
    if raw is None:
        raise NotApplicable("It needs a resting recording (rest=, or --rest FILE).")
    if isinstance(raw, lrtc.LRTC):  # a cohort has worked it out already
        return raw
    if raw.times[-1] < 20 and "scales" not in given:
        _shorter_scales(raw.times[-1:])
    h_freq = min(max(45.0, given.get("band", (0, 0))[1] + 5), 0.45 * raw.info["sfreq"])
    rate = max(100.0, 2.2 * h_freq)
    clean = clean_rest(raw, h_freq=h_freq, sfreq=rate, rng=context.seed)
    lengths = np.array([b - a for a, b in unbroken_spans(clean, skip_bad=True)]) / rate
    if "scales" not in given and (lengths // 50).sum() < 2:
        given["scales"] = scales = _shorter_scales(lengths)
        warn(
            f"The recording is too short for scales of 5 to 50 s, so {scales[0]:g} to "
            f"{scales[1]:g} s were used. The exponents are not comparable with others."
        )
    result = lrtc.compute_lrtc(clean, **given)
    notes = {key: get_note(clean.info, key, []) for key in ("left_out", "removed")}
    result.params["cleaning"] = {"h_freq": h_freq, "sfreq": rate, **notes}
    return result


def _shorter_scales(lengths: Array) -> Window:
    for longest in (30.0, 20.0, 10.0, 5.0):
        if (lengths // longest).sum() >= 4:
            return max(longest / 10, 1.0), longest
    raise ValueError(
        f"The recording is too short: its longest unbroken stretch is {lengths.max():.3g} s. As "
        "rest, "
        "it needs 20 s for LRTC; with TMS, it needs at least 3 pulses."
    )


def _rows(result: lrtc.LRTC, _: Context) -> Iterator[Row]:
    yield row("alpha_peak", result.alpha_peak, "Hz")
    for own in each(result, "dfa_exponent", result.exponents, "1"):
        yield {**own, "start": result.scales[0], "stop": result.scales[-1]}
    yield from each(result, "dfa_r_squared", result.r_squared, "1")
    yield from each(result, "envelope_amplitude", result.amplitudes, "V")


def _findings(result: lrtc.LRTC, _: Context) -> Iterator[Finding]:
    peak = f"The alpha peak at rest is {result.alpha_peak:.3g} Hz. " * bool(result.alpha_peak > 0)
    exponent = np.nanmedian(result.exponents)
    yield Finding(
        "lrtc",
        None,
        f"{peak}The median DFA exponent of the envelope is {exponent:.2f}; 0.5 is no memory.",
    )


def _figures(result: lrtc.LRTC, _: Context) -> Iterator[Figure]:
    yield Figure(
        result.plot,
        "A straight line steeper than the dotted one means lasting fluctuations. Weak alpha "
        "lowers the exponent.",
    )
    if len(result.freqs):
        yield Figure(
            result.plot_spectrum, "The shaded band should hold the alpha peak.", ": the spectrum"
        )


def _methods(result: lrtc.LRTC, _: Context) -> Iterator[str]:
    p, c = result.params, result.params["cleaning"]
    yield (
        f"Resting EEG ({p['duration']:.0f} s outside bad spans) was filtered at 1 to "
        f"{c['h_freq']:g} Hz, resampled to "
        f"{c['sfreq']:g} Hz{', freed of blinks by FastICA' * bool(c['removed'])} and "
        "average-referenced"
        + (
            f", without the flat or noisy {listing(list(c['left_out']), 20)}."
            if c["left_out"]
            else "."
        )
    )
    yield (
        f"The envelope at {result.band[0]:.3g} to {result.band[1]:.3g} Hz was submitted to DFA "
        "with "
        f"{len(result.scales)} scales of {result.scales[0]:.3g} to {result.scales[-1]:.3g} s "
        "(Fedele et al. 2016)."
    )


SECTION = Section(
    "lrtc",
    "Resting dynamics",
    {
        "band": Setting("pair", AUTO, "The rhythm; the alpha peak ± 2 Hz", ("hertz", 0.1, 200.0)),
        "scales": Setting(
            "pair", AUTO, "The shortest and the longest window", ("seconds", 0.01, 900.0)
        ),
    },
    (
        Measure(
            "lrtc",
            "Long-range temporal correlations",
            _compute,
            shared=True,
            needed="rest",
            rows=_rows,
            findings=_findings,
            figures=_figures,
            methods=_methods,
            used=lambda x, _: {"band": x.band, "scales": x.scales[[0, -1]].tolist()},
            columns={
                "alpha_peak": "The individual alpha frequency",
                "dfa_exponent": "The exponent of its envelope",
                "dfa_r_squared": "How straight the fit is",
                "envelope_amplitude": "The mean of the envelope",
            },
        ),
    ),
    {
        "Fedele et al. 2016": (
            "Fedele T et al. (2016). Long-range temporal correlations in the amplitude of alpha "
            "oscillations predict and reflect strength of intracortical facilitation. "
            "Neuroscience. doi:10.1016/j.neuroscience.2016.06.015"
        ),
    },
)
