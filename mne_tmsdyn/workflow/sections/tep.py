"""The evoked response: its size, peaks, complexity and natural frequency."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import mne
import numpy as np
import pandas as pd

from ... import divergence, tep
from ..._core.log import listing
from ..._core.signals import read_signals
from ..._core.windows import window_label as ms
from ...tep.evidence import AREA_WINDOW, ESV_WINDOW, PCIST_WINDOW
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

_WINDOWS = {"gmfa_area": AREA_WINDOW, "esv": ESV_WINDOW, "pcist": PCIST_WINDOW}
_N_SUBSETS = 5  # of trials, over which a measure at equal counts is averaged


def _picks(context: Context) -> Any:
    return context.chosen("tep").get("picks")


def _baseline(context: Context) -> Any:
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
    average = context.trials().average().apply_baseline(_baseline(context), verbose="error")
    average.comment = context.name.replace(" - ", ", ") or average.comment
    return average


def get_error(context: Context) -> mne.Evoked | None:
    """Return the error of the condition's cleaning, in the unit of its trials."""
    known = context.log is not None and context.log.error and "eeg" in context.trials()
    return context.log.get_error() if known else None


def _evidence(context: Context) -> tep.Evidence:
    inst, baseline = context.average or context.trials(), (-0.4, -0.05)
    if context.lead or context.room < 0.4:
        baseline = context.baseline(baseline)
    options = dict(baseline=_baseline(context), pcist_baseline=baseline, rng=context.seed)
    return tep.assess_response(inst, log=context.log, picks=_picks(context), **options)


def _peaks(context: Context) -> pd.DataFrame:
    average = context.need("tep")
    windows = {name: x for name, x in tep.TEP_PEAKS.items() if x[1] <= average.times[-1]}
    peaks = tep.find_peaks(average, picks=_picks(context), peaks=windows or None)
    peaks["reason"] = "the average has no baseline by which to judge its noise"
    if (evidence := context.results.get("evidence")) is not None:
        verdicts = evidence.table.set_index("measure").loc[peaks["peak"] + "_latency"]
        peaks["reason"], peaks["p_value"] = (
            verdicts["reason"].to_numpy(),
            verdicts["p_value"].to_numpy(),
        )
    peaks["found"] &= peaks["reason"] == ""
    peaks.loc[~peaks["found"], "latency"] = np.nan
    return peaks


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


def measure_at_count(
    epochs: mne.BaseEpochs,
    count: int,
    baseline: Any,
    seed: int,
    pcist_baseline: Any = (-0.4, -0.05),
) -> dict[str, float]:
    """Return the measures that depend on the trial count, averaged over subsets of one size."""
    signals, generator = read_signals(epochs), np.random.default_rng(seed)
    span = slice(
        *np.searchsorted(
            signals.times, (min((baseline or (0,))[0], pcist_baseline[0]) - 1e-6, 0.31)
        )
    )
    trials, times, found = signals.array(span), signals.times[span], []
    for _ in range(1 if count == len(trials) else _N_SUBSETS):
        mean = trials[generator.permutation(len(trials))[:count]].mean(axis=0)
        average = signals.space.to_evoked(mean, times[0], signals.sfreq, "").apply_baseline(
            baseline, verbose="error"
        )
        pcist = tep.compute_pcist(average, baseline=pcist_baseline).value
        esv = average.get_data(tmin=ESV_WINDOW[0], tmax=ESV_WINDOW[1]).var(axis=1).sum()
        found.append((tep.compute_gmfa_area(average), pcist, esv))
    return dict(zip(("gmfa_area", "pcist", "esv"), np.mean(found, axis=0).tolist()))


def _equal_counts(context: Context) -> dict[str, float]:
    context.trials()
    counts = [
        len(other.epochs) for other in context.conditions.values() if other.epochs is not None
    ]
    if len(counts) < 2:
        raise NotApplicable("It needs a second TMS condition.")
    before = context.need("pcist").params["baseline"]
    return {
        "trials": min(counts),
        **measure_at_count(context.trials(), min(counts), _baseline(context), context.seed, before),
    }


def _equal_rows(values: dict[str, float], context: Context) -> Iterator[Row]:
    unit, note = unit_of(context), f"of {values['trials']} trials"
    for name, own in (
        ("gmfa_area", f"{unit}·s"),
        ("pcist", "1"),
        ("esv", f"({unit})²".replace("(V)", "V")),
    ):
        yield row(f"equal_count_{name}", values[name], own, _WINDOWS[name], note=note)


def _frequency(context: Context) -> tep.NaturalFrequency:
    epochs, baseline = (
        context.trials(),
        context.baseline((-0.6, -0.25), 0.35 if np.isinf(context.room) else 0.1),
    )
    with warnings.catch_warnings():  # the result says both
        warnings.filterwarnings("ignore", "Power rises at no|The largest rise of power")
        return tep.compute_natural_frequency(
            epochs, picks=_picks(context), baseline=baseline, log=context.log, rng=context.seed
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


def _tep_figures(average: mne.Evoked, context: Context) -> Iterator[Figure]:
    times = [t for t in (0.03, 0.045, 0.06, 0.1, 0.18) if t < average.times[-1]]
    draw = partial(tep.plot_tep, average, times=times, error=get_error(context))
    yield Figure(
        draw,
        "Each line is a channel. What stays within the red band may be the cleaning's doing.",
        main=True,
    )


def _tep_methods(_: Any, context: Context) -> Iterator[str]:
    if baseline := _baseline(context):
        yield f"The mean of {ms(baseline)} was subtracted from the average."


def _evidence_methods(evidence: tep.Evidence, context: Context) -> Iterator[str]:
    p, region = evidence.params, listing(_picks(context) or ["the global mean field"], 20)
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
    for picks in [None, *filter(None, [_picks(context)])]:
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
                    partial(tep.plot_peaks, c.results["tep"], x, picks=_picks(c)),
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
        Measure(
            "equal_counts",
            "Measures at equal trial counts",
            _equal_counts,
            rows=_equal_rows,
            columns={
                "equal_count_<measure>": (
                    "GMFA area, PCIst and eSV at the smallest condition's count; compare these"
                ),
            },
        ),
        Measure(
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
        ),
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
