"""The protocols that the conditions of an EMG session make: curves, threshold, silence, drift."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ... import emg
from ...emg.meps import select_trials
from .base import (
    ALPHA,
    Context,
    Finding,
    Measure,
    NotApplicable,
    Row,
    each,
    p_text,
    plotted,
    row,
)

_INTENSITY = r"intensit|power|mso|[ra]mt"
NO_EMG = "There is no EMG channel."


def whole_meps(context: Context) -> emg.MEPs:
    """Return the MEPs of all conditions."""
    if "all_meps" not in context.shared:
        raise NotApplicable(NO_EMG)
    return context.shared["all_meps"]


def own_meps(context: Context) -> emg.MEPs:
    """Return the condition's MEPs."""
    meps = whole_meps(context)
    if not (own := (meps.trials["condition"] == context.name).to_numpy()).any():
        raise NotApplicable(NO_EMG)
    return select_trials(meps, own)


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
    meps = whole_meps(context)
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
    responding = np.array(curve.ch_names)[whole_meps(context).probability > 0.1]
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
    meps = whole_meps(context)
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
    meps = own_meps(context)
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
    meps = whole_meps(context)
    if len(meps.trials) < 10 or not (meps.probability > 0.1).any():
        raise NotApplicable("It needs MEPs on ten or more trials.")
    levels = _column(meps, _INTENSITY)
    return emg.compute_mep_drift(
        meps, meps.trials["condition"] + ("" if levels is None else levels.astype(str))
    )


def _drift_findings(drift: emg.MEPDrift, context: Context) -> Iterator[Finding]:
    responding = whole_meps(context).probability > 0.1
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


def trial_table(result: Any) -> pd.DataFrame:
    """Return a result's row for each trial."""
    return result.to_data_frame()


PROTOCOL_MEASURES = (
    Measure(
        "conditioning",
        "Conditioning over the interval",
        _curve,
        shared=True,
        findings=_curve_findings,
        trial_table=trial_table,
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
        trial_table=trial_table,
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
        figures=plotted("A sloping line means that the coil moved, or that excitability changed."),
        columns={"mep_drift": "The last MEP over the first, by the trend"},
    ),
)
