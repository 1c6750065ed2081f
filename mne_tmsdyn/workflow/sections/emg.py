"""Motor responses, and the protocols that their conditions make."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ... import emg
from ..._core.log import listing, warn
from ..._core.windows import window_label as ms
from ...emg.curves import CONDITIONING
from ...emg.meps import select_trials
from .base import (
    ALPHA,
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
    p_text,
    plotted,
    row,
)

_INTENSITY = r"intensit|power|mso|[ra]mt"
_NO_EMG = "There is no EMG channel."


def _all_meps(context: Context) -> emg.MEPs:
    if context.muscles is None:
        raise NotApplicable(
            _NO_EMG if context.kind in ("tms", "emg") else "MEPs need single trials with pulses."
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


def _whole(context: Context) -> emg.MEPs:
    if "all_meps" not in context.shared:
        raise NotApplicable(_NO_EMG)
    return context.shared["all_meps"]


def _meps(context: Context) -> emg.MEPs:
    meps = _whole(context)
    if not (own := (meps.trials["condition"] == context.name).to_numpy()).any():
        raise NotApplicable(_NO_EMG)
    return select_trials(meps, own)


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
    meps = _meps(context)
    if context.single is None or "meps" not in context.single.results:
        raise NotApplicable("It needs paired pulses, and single ones beside them.")
    ratio = emg.compute_paired_pulse_ratio(meps, context.single.results["meps"], rng=context.seed)
    ratio.params.update(condition=context.name, control=context.single.name, interval=context.lead)
    return ratio


def _suffix(context: Context) -> str:
    return f"_{round(context.lead * 1e3, 1):g}ms"


def _column(meps: emg.MEPs, pattern: str) -> pd.Series | None:
    """Return the first of the user's numeric columns whose name fits, if its values vary."""
    table = meps.trials.select_dtypes("number")
    return next(
        (
            table[x]
            for x in table
            if re.search(pattern, x.lower()) and table[x].nunique(dropna=False) > 1
        ),
        None,
    )


def _intervals(meps: emg.MEPs) -> np.ndarray:
    """Return the user's intervals, since a nerve stimulus may leave no artifact, or else ours."""
    own = _column(meps, r"^isi|metadata_interval|^interval.")
    values = np.nan_to_num(
        (
            meps.trials["interval"].where(meps.trials["n_pulses"] == 2) if own is None else own
        ).to_numpy(float)
    )
    return values / 1e3 if values.max() > 1 else values


def _curve(context: Context) -> emg.ConditioningCurve:
    meps = _whole(context)
    singles = {own.single.name for own in context.conditions.values() if own.single}
    intervals = _intervals(meps)
    used = (intervals > 0) | (
        meps.trials["condition"].isin(singles).to_numpy() if singles else True
    )
    if not intervals.any() or intervals[used].all():
        raise NotApplicable("It needs paired pulses, and single ones beside them.")
    protocol = context.chosen("emg").get("protocol")
    return emg.compute_conditioning_curve(
        select_trials(meps, used), intervals[used], protocol=protocol, rng=context.seed
    )


def _curve_findings(curve: emg.ConditioningCurve, context: Context) -> Iterator[Finding]:
    responding = np.array(curve.ch_names)[_whole(context).probability > 0.1]
    for name, own in (
        curve.to_data_frame()
        .query("channel in @responding", local_dict={"responding": responding})
        .groupby("channel")
    ):
        parts = [
            f"{x.protocol} at {x.interval * 1e3:g} ms {x.ratio:.2f} ({x.ci_low:.2f} to "
            f"{x.ci_high:.2f})"
            for x in own.itertuples()
        ]
        yield Finding(
            "conditioning",
            None,
            f"Conditioned over single MEPs of {name}, with 95% intervals: {'; '.join(parts)}.",
        )


def _graded(context: Context) -> tuple[emg.MEPs, np.ndarray]:
    """Return the single pulses whose intensities are known, from a column or from their labels."""
    meps = _whole(context)
    if (levels := _column(meps, _INTENSITY)) is None:
        labels = meps.trials["marker"].astype(str).str.extract(r"^(\D*?)(\d{2,3}(?:\.\d+)?)(\D*)$")
        said = labels[0].fillna("") + labels[2].fillna("")
        levels = labels[1].astype(float).where(said.str.lower().str.contains(f"%|{_INTENSITY}"))
    used = (levels.notna() & (levels > 0) & (_intervals(meps) == 0)).to_numpy()
    if levels[used].nunique() < 4 or not (meps.detected & meps.accepted)[used].any():
        raise NotApplicable("It needs MEPs at four or more intensities, named in --trials FILE.")
    return select_trials(meps, used), levels[used].to_numpy(float)


def _threshold(context: Context) -> emg.MotorThreshold:
    meps, levels = _graded(context)
    k = int(np.nan_to_num(meps.probability).argmax())
    hits = meps.detected[:, k] & (meps.amplitudes[:, k] >= 200e-6 * meps.active[k])
    if hits[meps.accepted[:, k]].all():
        raise NotApplicable("Every intensity is above the threshold.")
    result = emg.estimate_threshold(levels, np.where(meps.accepted[:, k], hits, np.nan))
    result.params["channel"] = meps.ch_names[k]
    return result


def _silence(context: Context) -> emg.SilentPeriod:
    meps = _meps(context)
    if not meps.active.any() or context.muscles is None:
        raise NotApplicable("It needs a contracting muscle.")
    own = context.muscles[(context.muscles.metadata["condition"] == context.name).to_numpy()]
    baseline = (max(own.tmin, -0.21 - context.lead), -0.01 - context.lead)
    silence = emg.compute_silent_period(
        own, picks=np.array(meps.ch_names)[meps.active].tolist(), baseline=baseline
    )
    silence.trials = meps.trials
    return silence


def _silence_findings(silence: emg.SilentPeriod, _: Context) -> Iterator[Finding]:
    for name, end, ends in zip(silence.ch_names, silence.mean_offsets, silence.offsets.T):
        count = np.isfinite(ends).sum()
        text = (
            f"The silent period of {name} ends at {end * 1e3:.0f} ms"
            if 2 * count >= len(ends)
            else f"No steady silent period in {name}"
        )
        yield Finding(
            "silent_period",
            bool(2 * count >= len(ends)),
            f"{text} (measured on {count} of {len(ends)} trials).",
        )


def _drift(context: Context) -> emg.MEPDrift:
    meps = _whole(context)
    if len(meps.trials) < 10 or not (meps.probability > 0.1).any():
        raise NotApplicable("It needs MEPs on ten or more trials.")
    levels = _column(meps, _INTENSITY)
    return emg.compute_mep_drift(
        meps, meps.trials["condition"] + ("" if levels is None else levels.astype(str))
    )


def _drift_findings(drift: emg.MEPDrift, context: Context) -> Iterator[Finding]:
    responding = _whole(context).probability > 0.1
    p_values = np.where(
        responding, np.nan_to_num(drift.p_values, nan=1) * responding.sum(), 1
    ).clip(0, 1)
    k = p_values.argmin()
    text = f"The MEP of {drift.ch_names[k]} changes by {drift.changes[k] - 1:+.0%} over the session"
    yield Finding(
        "mep_drift",
        bool(p_values[k] <= ALPHA),
        f"{text if p_values[k] <= ALPHA else 'No drift of the MEP'} ({p_text(p_values[k])}).",
    )


def _recruitment_rows(curve: emg.RecruitmentCurve, _: Context) -> Iterator[Row]:
    notes = np.where(curve.saturated, "", "extrapolated: the intensities do not reach the plateau")
    for name, unit in (("midpoint", "intensity"), ("plateau", "V"), ("slope", "V/intensity")):
        yield from each(curve, f"recruitment_{name}", getattr(curve, name), unit, note=notes)


def _table(result: Any) -> pd.DataFrame:
    return result.to_data_frame()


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
            _meps,
            rows=_rows,
            findings=_findings,
            methods=_methods,
            trial_table=_table,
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
        Measure(
            "conditioning",
            "Conditioning over the interval",
            _curve,
            shared=True,
            findings=_curve_findings,
            trial_table=_table,
            figures=plotted(
                "Under 1 is inhibition, over 1 facilitation. Grey dots are trials, and bars 95% "
                "intervals."
            ),
            methods=lambda *_: [
                "Paired-pulse effects were ratios of mean amplitudes, with bootstrap intervals."
            ],
        ),
        Measure(
            "recruitment",
            "Recruitment curve",
            lambda c: emg.compute_recruitment_curve(*_graded(c)),
            shared=True,
            rows=_recruitment_rows,
            figures=plotted(
                "Dots are trials. Unless the curve flattens, its midpoint and plateau are guesses."
            ),
            methods=lambda *_: ["A sigmoid was fitted to the mean amplitude at each intensity."],
            columns={"recruitment_<parameter>": "The sigmoid's midpoint, plateau and slope"},
        ),
        Measure(
            "threshold",
            "Motor threshold",
            _threshold,
            shared=True,
            rows=lambda x, _: [
                row(
                    "motor_threshold",
                    x.value,
                    "intensity",
                    channel=x.params["channel"],
                    ci_low=x.ci_low,
                    ci_high=x.ci_high,
                )
            ],
            findings=lambda x, _: [
                Finding(
                    "threshold",
                    None,
                    f"The motor threshold of {x.params['channel']} is {x._summary()}.",
                )
            ],
            figures=plotted(
                "Half of the pulses at the red line evoke an MEP; the band is its 95% interval."
            ),
            methods=lambda *_: [
                "The motor threshold was estimated by maximum likelihood (Awiszus 2003)."
            ],
            columns={"motor_threshold": "The intensity at which half of the pulses evoke an MEP"},
        ),
        Measure(
            "silent_period",
            "Cortical silent period",
            _silence,
            findings=_silence_findings,
            trial_table=_table,
            rows=lambda x, _: [
                *each(x, "silent_period", x.mean_offsets, "s"),
                *each(x, "silence_alone", x.mean_durations, "s"),
            ],
            figures=plotted(
                "Each line is a trial. Check that the red tick is where steady activity resumes.",
                True,
            ),
            methods=lambda *_: [
                "The silent period lasted from the pulse until the 10 ms RMS had returned for good."
            ],
            columns={
                "silent_period": "From the pulse until activity resumes",
                "silence_alone": "From the end of the MEP",
            },
        ),
        Measure(
            "mep_drift",
            "Drift over the session",
            _drift,
            shared=True,
            findings=_drift_findings,
            rows=lambda x, _: each(
                x,
                "mep_drift",
                x.changes,
                "1",
                ci_low=x.ci_low,
                ci_high=x.ci_high,
                p_value=x.p_values,
            ),
            figures=plotted(
                "A sloping line means that the coil moved, or that excitability changed."
            ),
            columns={"mep_drift": "The last MEP over the first, by the trend"},
        ),
    ),
    {
        "Awiszus 2003": (
            "Awiszus F (2003). TMS and threshold hunting. Suppl Clin Neurophysiol 56:13-23."
        ),
    },
)
