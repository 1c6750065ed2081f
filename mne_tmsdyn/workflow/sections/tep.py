"""The evoked response: its size, peaks, complexity and natural frequency."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import mne
import numpy as np
import pandas as pd

from ... import divergence, tep
from ..._core.log import listing
from ..._core.windows import window_label as ms
from ...tep.evidence import AREA_WINDOW
from ._frequency import NATURAL_FREQUENCY
from .averages import get_baseline, get_error, get_picks, make_average, unit_of, verdict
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
    p_text,
    plotted,
    row,
)
from .counts import EQUAL_COUNTS


def _evidence(context: Context) -> tep.Evidence:
    inst, baseline = context.average or context.trials(), (-0.4, -0.05)
    if context.lead or context.room < 0.4:
        baseline = context.baseline(baseline)
    options = dict(baseline=get_baseline(context), pcist_baseline=baseline, rng=context.seed)
    return tep.assess_response(inst, log=context.log, picks=get_picks(context), **options)


def _peaks(context: Context) -> pd.DataFrame:
    average = context.need("tep")
    windows = {name: x for name, x in tep.TEP_PEAKS.items() if x[1] <= average.times[-1]}
    peaks = tep.find_peaks(average, picks=get_picks(context), peaks=windows or None)
    peaks["reason"] = "the average has no baseline by which to judge its noise"
    if (evidence := context.results.get("evidence")) is not None:
        verdicts = evidence.table.set_index("measure").loc[peaks["peak"] + "_latency"]
        peaks["reason"] = verdicts["reason"].to_numpy()
        peaks["p_value"] = verdicts["p_value"].to_numpy()
    peaks["found"] &= peaks["reason"] == ""
    peaks.loc[~peaks["found"], "latency"] = np.nan
    return peaks


def _peak_rows(peaks: pd.DataFrame, context: Context) -> Iterator[Row]:
    for peak in peaks.itertuples():
        amplitude = peak.amplitude if peak.found else np.nan
        for name, value, unit in (
            ("latency", peak.latency, "s"),
            ("amplitude", amplitude, unit_of(context)),
        ):
            own = {
                "note": f"not found: {peak.reason}" * (not peak.found),
                **verdict(context, f"{peak.peak}_{name}"),
            }
            yield row(f"{peak.peak}_{name}", value, unit, channel=peak.channel, **own)


def _peak_findings(peaks: pd.DataFrame, _: Context) -> Iterator[Finding]:
    found = [
        f"{p.peak} at {p.latency * 1e3:.0f} ms ({p_text(p.p_value)})"
        for p in peaks.query("found").itertuples()
    ]
    lacking = peaks.query("not found").groupby("reason", sort=False)["peak"].agg(", ".join)
    if found:
        yield Finding("peaks", True, f"Peaks of {peaks['channel'].iloc[0]}: {', '.join(found)}.")
    if len(lacking):
        text = " ".join(f"No {names}: {why}." for why, names in lacking.items())
        yield Finding("other peaks" if found else "peaks", False, text)


def _size_findings(evidence: tep.Evidence, _: Context) -> Iterator[Finding]:
    words = {
        "gmfa_area": "The area under the mean field",
        "pcist": "PCIst",
        "esv": "The evoked state variance",
    }
    for own in evidence.table[evidence.table["measure"].isin(words)].itertuples():
        size = (
            f"is {own.value:.1f} (noise alone: {own.noise:.1f})"
            if own.measure == "pcist"
            else f"is {own.value / own.noise:.1f} times what noise alone gives"
        )
        ending = "" if own.found else f", so {own.reason}"
        yield Finding(
            own.measure,
            bool(own.found),
            f"{words[own.measure]} {size}{ending} ({p_text(own.p_value)}).",
        )


def _pcist(context: Context) -> tep.PCIst:
    window = (
        context.baseline((-0.4, -0.05)) if context.lead or context.room < 0.4 else (-0.4, -0.05)
    )
    return tep.compute_pcist(context.need("tep"), baseline=window)


def _tep_figures(average: mne.Evoked, context: Context) -> Iterator[Figure]:
    times = [t for t in (0.03, 0.045, 0.06, 0.1, 0.18) if t < average.times[-1]]
    draw = partial(tep.plot_tep, average, times=times, error=get_error(context))
    yield Figure(
        draw,
        "Each line is a channel. What stays within the red band may be the cleaning's doing.",
        main=True,
    )


def _tep_methods(_: Any, context: Context) -> Iterator[str]:
    if baseline := get_baseline(context):
        yield f"The mean of {ms(baseline)} was subtracted from the average."


def _evidence_methods(evidence: tep.Evidence, context: Context) -> Iterator[str]:
    p, region = evidence.params, listing(get_picks(context) or ["the global mean field"], 20)
    null = (
        "the trials' departures with random signs"
        if p["from_trials"]
        else "the baseline with random phases"
    )
    yield (
        f"Peaks were local extremes of {region}. Their prominence, the area under the mean "
        "field, the "
        f"evoked state variance and PCIst were tested against averages of {null}"
        f"{', plus the error of the cleaning' * p['with_error']}, with correction over the peaks."
    )


def _overlay(context: Context) -> dict[str, Any]:
    averages = {
        name: own.results["tep"] for name, own in context.conditions.items() if "tep" in own.results
    }
    if len(averages) < 2:
        raise NotApplicable("It needs a second TMS condition.")
    return averages


def _overlay_figures(averages: dict[str, Any], context: Context) -> Iterator[Figure]:
    errors = {name: get_error(own) for name, own in context.conditions.items() if name in averages}
    for picks in [None, *filter(None, [get_picks(context)])]:
        draw = partial(tep.plot_conditions, averages, picks=picks, errors=errors)
        yield Figure(
            draw,
            "Bands are twice the cleaning's error. Fewer trials alone raise the mean field.",
            ": the region" * bool(picks),
        )


SECTION = Section(
    "tep",
    "Evoked response",
    {
        "picks": Setting(
            "names", AUTO, "The region for the peaks, the natural frequency and the EMM"
        )
    },
    (
        Measure(
            "tep",
            "TMS-evoked potential",
            make_average,
            figures=_tep_figures,
            methods=_tep_methods,
            needed="evoked",
        ),
        Measure("overlay", "All conditions", _overlay, shared=True, figures=_overlay_figures),
        Measure("gmfa", "Global mean field", lambda c: tep.compute_gmfa(c.need("tep"))),
        Measure(
            "evidence",
            "The response against noise",
            _evidence,
            findings=_size_findings,
            methods=_evidence_methods,
            figures=plotted("There is a response where the line is above the shaded level."),
        ),
        Measure(
            "gmfa_area",
            "Area under the mean field",
            lambda c: tep.compute_gmfa_area(c.need("tep")),
            rows=lambda x, c: [
                row("gmfa_area", x, f"{unit_of(c)}·s", AREA_WINDOW, **verdict(c, "gmfa_area"))
            ],
            columns={"gmfa_area": "The area under the global mean field"},
        ),
        Measure(
            "peaks",
            "Peaks",
            _peaks,
            rows=_peak_rows,
            findings=_peak_findings,
            figures=lambda x, c: [
                Figure(
                    partial(tep.plot_peaks, c.results["tep"], x, picks=get_picks(c)),
                    "Only peaks that stand out from noise are named.",
                )
            ],
            columns={
                "<peak>_latency": "When a peak is; empty if not found",
                "<peak>_amplitude": "Its size",
            },
        ),
        Measure(
            "pcist",
            "PCIst",
            _pcist,
            figures=plotted(
                "Each component adds its bar. Noise alone gives some; see the summary."
            ),
            rows=lambda x, c: [
                row("pcist", x.value, "1", x.params["window"], **verdict(c, "pcist"))
            ],
            methods=lambda x, _: [
                f"PCIst (Comolatti et al. 2019) compared {ms(x.params['window'])} with "
                f"{ms(x.params['baseline'])}."
            ],
            columns={"pcist": "The complexity of the response"},
        ),
        EQUAL_COUNTS,
        NATURAL_FREQUENCY,
        Measure(
            "reliability",
            "Reliability of the response",
            lambda c: divergence.compute_reliability(c.trials(), rng=c.seed),
            figures=plotted(
                "Where the curve flattens, more trials add little. Artifacts are reliable too."
            ),
        ),
    ),
    {
        "Comolatti et al. 2019": (
            "Comolatti R et al. (2019). A fast and general method to empirically estimate the "
            "complexity of brain responses to transcranial and intracranial stimulations. Brain "
            "Stimul 12:1280-1289."
        ),
        "Rosanova et al. 2009": (
            "Rosanova M et al. (2009). Natural frequencies of human corticothalamic circuits. J "
            "Neurosci 29:7679-7685."
        ),
    },
)
