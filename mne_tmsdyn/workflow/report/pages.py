"""The report of one analysis."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import mne
import pandas as pd

from ... import phase, state, tep
from ..._core.log import progress
from ..analysis import MEASURES, Analysis, describe_measure, group_skipped
from . import markup
from .methods import write_methods

_KINDS = {
    "tms": "TMS-EEG",
    "rest": "Resting EEG",
    "emg": "EMG with TMS",
    "evoked": "An averaged response",
}
_SECTIONS = {
    "cleaning": "Cleaning",
    "tep": "Evoked response",
    "state": "State dynamics",
    "phase": "Phase",
    "emg": "EMG",
    "lrtc": "Resting dynamics",
    "divergence": "Comparison",
}
_CAPTIONS = {
    "sliding_state": "MSS dips where the window overlaps the reference that it is measured from.",
    "cleaning": "Grey spans were filled in, not measured.",
    "state": "Relative to the baseline, with 95% intervals over trials.",
    "phase_reset": "The band is descriptive; p-values come from permutations.",
    "divergence": "Casarotto et al. found 1.67% to separate change from no change in their own "
    "set-up. It is a reference, not a verdict.",
}


def build_report(analysis: Analysis) -> mne.Report:
    """Return the warnings and the summary, then a figure for each measure, then the methods."""
    simulated = " (simulated data)" * analysis.about.get("Data", "").startswith("simulated")
    report = mne.Report(title=f"mne-tmsdyn: {_KINDS[analysis.kind]}{simulated}", verbose="error")
    report.add_html(_summary(analysis), "Summary", tags=("summary",))
    order = {name: k for k, name in enumerate(MEASURES)} | {"compared_cleaning": 0.5}
    names = sorted(analysis.results, key=lambda name: order.get(name, order["meps"] + 0.5))
    for name in progress(names, "Report"):
        title, family = describe_measure(name)
        for addition, draw in _figures(analysis, name):
            caption = "" if addition else _CAPTIONS.get(name, "")
            markup.add_figure(report, draw, title + addition, _SECTIONS[family], caption)
        if name == "cleaning":
            steps = _cleaning(analysis.results[name])
            report.add_html(steps, "Steps", section=_SECTIONS[family], tags=("table",))
    report.add_html(markup.paragraph(write_methods(analysis)), "Methods", tags=("methods",))
    if len(measures := analysis.to_data_frame()):
        report.add_html(markup.table(markup.readable(measures)), "All measures", tags=("table",))
    return report


def _summary(analysis: Analysis) -> str:
    facts, results = {"Content": _KINDS[analysis.kind], **analysis.about}, analysis.results
    if log := results.get("cleaning"):
        facts["Earliest latency to trust"] = f"{log.trusted_from * 1e3:.0f} ms"
    if "lrtc" in results:
        peak = results["lrtc"].alpha_peak
        facts["Alpha peak"] = f"{peak:.3g} Hz" if peak > 0 else "none, or the band was set"
    if "peaks" in results:
        found = results["peaks"].dropna()
        facts["Peaks"] = ", ".join(
            f"{p.peak} at {p.latency * 1e3:.0f} ms" for p in found.itertuples()
        )
    for name, result in results.items():
        if hasattr(result, "params"):
            facts[describe_measure(name)[0]] = markup.summary(result)
    reasons = group_skipped(analysis)
    rows = [("; ".join(describe_measure(x)[0] for x in names), k) for k, names in reasons.items()]
    skipped = pd.DataFrame(rows, columns=["Not computed", "Reason"])
    return (
        markup.warning_box(analysis.warnings)
        + markup.table(pd.DataFrame(facts.items()), header=False)
        + (markup.table(skipped) if reasons else "")
    )


def _cleaning(log: Any) -> str:
    steps = log.steps.assign(
        removed=log.steps["removed"] * 1e6, ran=log.steps["ran"].map({True: "yes", False: "no"})
    )
    text = markup.table(
        steps.rename(columns={"removed": "removed (µV)", "early_rank": "early rank"})
    )
    if len(log.dropped):
        text += markup.paragraph("Dropped trials:") + markup.table(log.dropped)
    if log.matches is not None and len(faults := log.matches[log.matches["status"] != "matched"]):
        text += markup.paragraph("Markers and pulses that do not match:") + markup.table(faults)
    return text


def _figures(analysis: Analysis, name: str) -> Iterator[tuple[str, Callable[..., Any]]]:
    result = analysis.results[name]
    match name:
        case "tep":
            times = [t for t in (0.03, 0.045, 0.06, 0.1, 0.18) if t < result.times[-1]]
            yield "", partial(tep.plot_tep, result, times=times)
        case "gmfa":
            yield "", partial(tep.plot_gmfa, result)
        case "peaks":
            picks = analysis.settings["tep"]["picks"]
            yield (
                "",
                partial(
                    tep.plot_peaks,
                    analysis.results["tep"],
                    result,
                    picks=None if picks == "auto" else picks,
                ),
            )
        case "emm":
            pair, picks = (analysis.epochs, analysis.compared), analysis.settings["tep"]["picks"]
            yield "", partial(tep.plot_emm, *pair, picks=picks)
        case "sliding_state":
            yield "", partial(state.plot_sliding_state, result)
        case "plf":
            yield "", partial(phase.plot_phase_locking, result)
        case _ if hasattr(result, "plot"):
            yield "", result.plot
    if name == "state" and (epochs := analysis.epochs) is not None:
        picks, window = result.params["picks"], (-0.3, min(0.4, epochs.tmax))
        yield ": recurrence", partial(state.plot_recurrence, epochs, window=window, picks=picks)
        if len(picks) > 1:
            yield ": trajectory", partial(state.plot_trajectory, epochs, picks=picks)
    if name == "phase_reset" and result.space.has_map:
        yield ": its spread", result.plot_topomap
    if name == "lrtc" and len(result.freqs):
        yield ": the spectrum", result.plot_spectrum
    if name == "divergence":
        yield ": channels", result.plot_channels
