"""Motor evoked potentials, and their paired-pulse ratios."""

from collections.abc import Iterator

import numpy as np

from ... import emg
from ..._core.log import listing, warn
from ..._core.windows import window_label as ms
from ...emg.curves import CONDITIONING
from ._protocols import NO_EMG, PROTOCOL_MEASURES, own_meps, trial_table
from .base import (
    AUTO,
    BRIEF,
    VOLTS,
    Context,
    Finding,
    Measure,
    NotApplicable,
    Row,
    Section,
    Setting,
    each,
    plotted,
    row,
)


def _all_meps(context: Context) -> emg.MEPs:
    if context.muscles is None:
        raise NotApplicable(
            NO_EMG if context.kind in ("tms", "emg") else "MEPs need single trials with pulses."
        )
    given = {
        key: value
        for key, value in context.settings["emg"].items()
        if key not in ("picks", "protocol", "unit")
    }
    meps = emg.compute_meps(context.muscles, picks=context.muscles.ch_names, **given)
    meps.trials["trial"] = meps.trials.pop("metadata_trial")  # as in the cleaned epochs
    meps.trials = meps.trials.drop(columns="event")
    if given["max_background"] == AUTO and meps.active.any():
        names = listing([name for name, active in zip(meps.ch_names, meps.active) if active])
        warn(
            f"{names} was contracting before nearly every pulse, so it is measured as an active "
            "muscle. "
            "If it should have been at rest, set emg.max_background = 20e-6."
        )
    return meps


def _rows(meps: emg.MEPs, _: Context) -> Iterator[Row]:
    yield row("mep_trials", len(meps.amplitudes), "count")
    yield from each(meps, "mep_accepted", meps.accepted.sum(axis=0), "count")
    yield from each(meps, "mep_amplitude", meps.mean_amplitudes, "V")
    yield from each(meps, "mep_onset", meps.mean_onsets, "s")
    yield from each(meps, "mep_probability", meps.probability, "1")
    yield from each(meps, "mep_area", meps.mean_areas, "V·s")
    yield from each(meps, "emg_background", meps.mean_background, "V")


def _findings(meps: emg.MEPs, _: Context) -> Iterator[Finding]:
    hits, counts = (meps.detected & meps.accepted).sum(axis=0), meps.accepted.sum(axis=0)
    found = hits > np.maximum(0.1 * counts, 0)
    each_muscle = zip(meps.ch_names, meps.mean_amplitudes, hits, counts, found)
    if own := [
        f"{name} {size * 1e3:.3g} mV, on {k} of {n} trials"
        for name, size, k, n, ok in each_muscle
        if ok
    ]:
        yield Finding("mep", True, f"MEPs: {'; '.join(own)}.")
    if own := [
        name + " (every trial rejected)" * (not n)
        for name, n, ok in zip(meps.ch_names, counts, found)
        if not ok
    ]:
        yield Finding("other mep" if found.any() else "mep", False, f"No MEPs in {listing(own)}.")


def _methods(meps: emg.MEPs, _: Context) -> Iterator[str]:
    p = meps.params
    cleaned = (
        "after removing mains, any recovery of the amplifier, and drift below "
        f"{p['highpass'] or 0:g} Hz"
    )
    yield (
        f"MEPs were measured peak to peak in {ms(p['window'])}, "
        f"{cleaned if p['highpass'] else 'unfiltered'}, and "
        f"counted from {p['threshold'] * 1e6:g} µV. Trials were rejected if they were flat or "
        "not at rest when the window opened."
    )
    if limit := 20e-6 if p["max_background"] == AUTO else p["max_background"]:
        yield f"Trials with over {limit * 1e6:g} µV RMS before the first pulse were rejected."
    if p["max_background"] == AUTO and meps.active.any():
        yield (
            "In a contracting muscle, trials with under half or over twice its usual level were "
            "rejected instead."
        )


def _ratio(context: Context) -> emg.PairedPulseRatio:
    meps = own_meps(context)
    if context.single is None or "meps" not in context.single.results:
        raise NotApplicable("It needs paired pulses, and single ones beside them.")
    ratio = emg.compute_paired_pulse_ratio(meps, context.single.results["meps"], rng=context.seed)
    ratio.params.update(condition=context.name, control=context.single.name, interval=context.lead)
    return ratio


def _suffix(context: Context) -> str:
    return f"_{round(context.lead * 1e3, 1):g}ms"


SECTION = Section(
    "emg",
    "EMG",
    {
        "picks": Setting("names", AUTO, "The muscles' channels, which then leave the EEG"),
        "window": Setting("pair", AUTO, "Where the MEP is; 20 to 50 ms, widened to hold it", BRIEF),
        "highpass": Setting(
            "number?", 10.0, "None measures the trace as it is", ("hertz", 0.01, 500.0)
        ),
        "threshold": Setting("number", 50e-6, "The smallest MEP", VOLTS),
        "max_background": Setting(
            "number?",
            AUTO,
            "The RMS that rejects a trial; 20 µV unless the muscle is active",
            VOLTS,
        ),
        "protocol": Setting(
            "text", AUTO, "What the intervals are called", options=tuple(CONDITIONING)
        ),
        "unit": Setting(
            "text?", None, "The unit of a file that has none", options=("V", "mV", "uV", "µV")
        ),
    },
    (
        Measure(
            "all_meps",
            "MEPs of all conditions",
            _all_meps,
            shared=True,
            needed="emg",
            used=lambda x, _: x.params,
        ),
        Measure(
            "meps",
            "Motor evoked potentials",
            own_meps,
            rows=_rows,
            findings=_findings,
            methods=_methods,
            trial_table=trial_table,
            figures=plotted(
                "Every trial; red ones were rejected. The window is shaded, and ticks mark the "
                "onsets.",
                True,
            ),
            columns={
                "mep_trials": "The trials",
                "mep_accepted": "Those fit to use",
                "mep_amplitude": "Mean peak to peak",
                "mep_onset": "Mean onset",
                "mep_probability": "The share with a response",
                "mep_area": "Mean rectified area",
                "emg_background": "Mean RMS before the pulse",
            },
        ),
        Measure(
            "ratio",
            "Paired-pulse ratio",
            _ratio,
            suffix=_suffix,
            rows=lambda x, c: each(
                x, f"mep_ratio{_suffix(c)}", x.ratios, "1", ci_low=x.ci_low, ci_high=x.ci_high
            ),
            columns={"mep_ratio_<interval>": "The paired MEP over the single one"},
        ),
        *PROTOCOL_MEASURES,
    ),
    {
        "Awiszus 2003": (
            "Awiszus F (2003). TMS and threshold hunting. Suppl Clin Neurophysiol 56:13-23."
        ),
    },
)
