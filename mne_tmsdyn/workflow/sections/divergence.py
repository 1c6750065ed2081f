"""One condition against its control."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import mne

from ... import divergence, tep
from ..._core.log import listing
from ..._core.notes import read_repaired, set_repaired
from ..._core.windows import window_label as ms
from .averages import make_average
from .base import (
    ALPHA,
    SECONDS,
    Context,
    Figure,
    Finding,
    Measure,
    NotApplicable,
    Row,
    Section,
    Setting,
    p_text,
    row,
)

_NO_CONTROL = "It needs a second TMS condition as its control (other markers, or --compare FILE)."


def get_control(context: Context) -> Context:
    """Return the condition with which this one is compared."""
    context.trials()
    if context.control is None or context.control.epochs is None:
        raise NotApplicable(_NO_CONTROL)
    return context.control


def di_options(context: Context) -> dict[str, Any]:
    """Return the options of the index, with its baseline before the first pulse of both."""
    given, control = context.chosen("divergence"), get_control(context)
    if given["baseline"] == SECTION.settings["baseline"].default:
        given["baseline"] = max(context, control, key=lambda own: own.lead).baseline(
            given["baseline"]
        )
    return {**given, "rng": context.seed, "names": (context.name, control.name)}


def _index(context: Context) -> divergence.DivergenceIndex:
    control = get_control(context)
    return divergence.compute_di(
        context.epochs, control.epochs, logs=(context.log, control.log), **di_options(context)
    )


def _difference(context: Context) -> mne.Evoked:
    control = get_control(context)
    pair = mne.equalize_channels([make_average(context), make_average(control)], verbose="error")
    wave = mne.combine_evoked(pair, [1, -1])
    set_repaired(wave.info, sorted({*read_repaired(pair[0])[0], *read_repaired(pair[1])[0]}))
    wave.comment = f"{context.name} minus {control.name}"
    return wave


def di_rows(name: str, result: divergence.DivergenceIndex, _: Context) -> Iterator[Row]:
    """Yield the index in its window and in the sub-windows."""
    for own in result.to_data_frame().itertuples():
        note = f"against {result.params['names'][1]}"
        yield row(name, own.di, "%", (own.start, own.stop), p_value=own.p_value, note=note)


def di_findings(
    claim: str, where: str, result: divergence.DivergenceIndex, _: Context
) -> Iterator[Finding]:
    """Say whether the conditions differ."""
    found, control = result.p_value <= ALPHA, result.params["names"][1]
    text = f"The response differs from {control} at {result.value:.1f}% of the {where} and times"
    text = text if found else f"No difference from {control} over {where}"
    yield Finding(claim, found, f"{text} ({p_text(result.p_value)}).")


def _figures(result: divergence.DivergenceIndex, _: Context) -> Iterator[Figure]:
    yield Figure(
        result.plot,
        "Strong colours differ beyond noise and the cleaning's error. Casarotto's 1.67% belongs "
        "to their set-up, and is no verdict.",
        main=True,
    )
    yield Figure(
        result.plot_channels,
        "The channel that differs most. Squares mark where it does.",
        ": channels",
    )


def _single(context: Context) -> Context:
    if context.single is None or context.single.epochs is None or context.epochs is None:
        raise NotApplicable("It needs paired pulses, and single ones beside them.")
    return context.single


def _corrected(context: Context) -> mne.Evoked:
    single = make_average(_single(context))
    return tep.correct_paired_pulse(make_average(context), single, interval=context.lead)


def _emm_inputs(context: Context) -> dict[str, Any]:
    """Return the arguments of the EMM; without a region, it takes the strongest channel."""
    corrected, picks = context.results.get("paired_corrected"), context.chosen("tep").get("picks")
    if corrected is None and not (picks and context.control and context.epochs is not None):
        raise NotApplicable("It needs paired pulses, or a control and a region in tep.picks.")
    control = get_control(context) if corrected is None else _single(context)
    single: Any = control.epochs if corrected is None else make_average(control)
    if not picks:
        sizes = single.get_data("eeg", tmin=0.03, tmax=0.13).std(axis=1)
        picks = [single.copy().pick("eeg").ch_names[sizes.argmax()]]
    return dict(conditioned=corrected or context.epochs, control=single, picks=picks)


def _emm_figures(_: float, context: Context) -> Iterator[Figure]:
    other = context.single if "paired_corrected" in context.results else context.control
    draw = partial(
        tep.plot_emm, **_emm_inputs(context), names=(context.name, getattr(other, "name", ""))
    )
    yield Figure(
        draw,
        "The EMM is the change of the shaded area; positive is facilitation. It is not tested.",
    )


def _emm_methods(_: float, context: Context) -> Iterator[str]:
    if "paired_corrected" in context.results:
        yield (
            "The response to the single pulse, shifted by the interval, was subtracted from "
            "that to the pair."
        )
    yield (
        "EMM was the change of the rectified mean of "
        f"{listing(_emm_inputs(context)['picks'], 20)} over 30 to 130 ms."
    )


def _methods(result: divergence.DivergenceIndex, _: Context) -> Iterator[str]:
    p = result.params
    yield (
        f"The Divergence Index (Casarotto et al. 2010) over {ms(p['window'])} used "
        f"{p['n_permutations']} "
        f"permutations at alpha {p['alpha']:g}. Filled samples, and differences within twice the "
        "cleaning's error, did not count."
        + " Up to 5% of the trials were left out until the baselines agreed."
        * bool(p["baseline"])
    )


SECTION = Section(
    "divergence",
    "Comparison",
    {
        "window": Setting("pair", (0.0, 0.25), "Where the conditions are compared", SECONDS),
        "baseline": Setting("pair?", (-0.25, 0.0), "Where their noise is equalised", SECONDS),
        "alpha": Setting(
            "number",
            0.05,
            "Each channel's chance of a false difference",
            ("shares of 1", 1e-5, 0.5),
        ),
        "n_permutations": Setting("count", 1000, "Of the test", ("permutations", 19, 1e5)),
    },
    (
        Measure(
            "difference",
            "Difference wave",
            _difference,
            figures=lambda x, _: [
                Figure(
                    partial(
                        tep.plot_tep,
                        x,
                        times=[t for t in (0.03, 0.06, 0.1, 0.18) if t < x.times[-1]],
                    ),
                    f"{x.comment}. The Divergence Index says where it exceeds noise.",
                    main=True,
                )
            ],
        ),
        Measure(
            "divergence",
            "Divergence Index",
            _index,
            rows=partial(di_rows, "divergence_index"),
            findings=partial(di_findings, "divergence", "channels"),
            figures=_figures,
            methods=_methods,
            columns={
                "divergence_index": "The share of channels and times that differ from the control"
            },
        ),
        Measure(
            "paired_corrected",
            "The pair without its first pulse",
            _corrected,
            figures=lambda x, _: [
                Figure(
                    partial(tep.plot_tep, x),
                    "The single pulse stands in for the conditioning one; that holds only at "
                    "equal intensities.",
                )
            ],
        ),
        Measure(
            "emm",
            "EMM against the control",
            lambda c: tep.compute_emm(**_emm_inputs(c)),
            figures=_emm_figures,
            methods=_emm_methods,
            rows=lambda x, c: [
                row("emm", x, "%", (0.03, 0.13), channel=", ".join(_emm_inputs(c)["picks"]))
            ],
            columns={"emm": "The change of the local response's area"},
        ),
    ),
    {
        "Casarotto et al. 2010": (
            "Casarotto S et al. (2010). EEG responses to TMS are sensitive to changes in the "
            "perturbation parameters and repeatable over time. PLoS ONE 5:e10281."
        ),
    },
)
