"""State shift and state variance."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import mne
import numpy as np
from scipy import stats

from ... import state
from ..._core.noise import draw_errors
from ..._core.types import Window
from ..._core.windows import window_label as ms
from ...tep.evidence import ESV_WINDOW
from .averages import make_average, unit_of, verdict
from .base import ALPHA, AUTO, Context, Figure, Finding, Measure, Row, Section, Setting, p_text, row


def get_options(context: Context) -> dict[str, Any]:
    """Return the options of the state measures, with every baseline before the first pulse."""
    given, epochs = context.chosen("state"), context.trials()
    if "picks" not in given and context.settings["cleaning"]["preset"] == "mutanen2013":
        if set(state.LEFT_M1) <= set(epochs.ch_names):
            given["picks"] = list(state.LEFT_M1)
    protocol = state.PROTOCOLS[given.get("protocol", "paired" if context.lead else "single")]
    lead = max(context.lead - 0.008, 0.0) if protocol is state.PROTOCOLS["paired"] else context.lead

    def early(window: Window) -> Window:
        return (round(window[0] - lead, 6), round(window[1] - lead, 6)) if window[0] < 0 else window

    protocol = replace(
        protocol,
        windows=tuple(map(early, protocol.windows)),
        reference=early(protocol.reference),
        mss_baseline=(early(protocol.mss_baseline[0]), early(protocol.mss_baseline[1])),
        sv_baseline=early(protocol.sv_baseline),
    )
    return {**given, "protocol": protocol}


def _near(context: Context, reach: float, tmax: float) -> Any:
    """Return the trials from some time before the first pulse, but after any earlier stimulus."""
    epochs = context.trials()
    start = max(epochs.tmin, -context.room, -reach - 2 * context.lead)
    first, stop = np.searchsorted(epochs.times, (start - 1e-9, tmax + 1e-9))
    data = epochs.get_data(copy=False)[..., first:stop]  # a copy would double the memory
    return mne.EpochsArray(
        data, epochs.info, epochs.events, epochs.times[first], metadata=epochs.metadata,
        selection=epochs.selection, drop_log=epochs.drop_log, proj=False, verbose="error",
    )  # fmt: skip


def _dynamics(context: Context) -> state.StateDynamics:
    epochs = context.trials()
    result = state.compute_state_dynamics(
        epochs if -context.room <= epochs.tmin else _near(context, 9, 9), **get_options(context)
    )
    errors = draw_errors(context.log, result.params["picks"], epochs.times)
    # An error of twice its SD adds four times its power to squared distances.
    power = (
        np.zeros(len(epochs.times))
        if errors is None
        else 4 * np.mean(errors**2, axis=0).sum(axis=0)
    )
    result.params["error_power"] = [
        float(power[(epochs.times >= a) & (epochs.times < b)].mean()) for a, b in result.sv_windows
    ]
    return result


def judge_rises(result: state.StateDynamics, name: str) -> dict[Window, float]:
    """Return, for each window after the pulse, the corrected p-value of a rise beyond the error."""
    errors = dict(
        zip(result.sv_windows, result.params.get("error_power", [0] * len(result.sv_windows)))
    )
    trials, base = getattr(result, f"{name}_trials"), getattr(result, f"{name}_baseline")
    windows, found = getattr(result, f"{name}_windows"), {}
    for window, own, level in zip(windows, trials.T, base.T):
        if window[0] >= 0:
            allowed = level + errors[window] if name == "sv" else np.sqrt(level**2 + errors[window])
            # The logarithm tames the skew of squared values, which a t test would mind.
            found[window] = stats.ttest_1samp(
                np.log(own / allowed), 0, alternative="greater"
            ).pvalue
    return {window: min(len(found) * p, 1.0) for window, p in found.items()}


def _rows(result: state.StateDynamics, _: Context) -> Iterator[Row]:
    tests = {name: judge_rises(result, name) for name in ("mss", "sv")}
    for own in result.to_data_frame().itertuples():
        name, window = own.measure.lower(), (own.start, own.stop)
        yield row(name, own.value, own.unit, window)
        more = dict(ci_low=own.ci_low, ci_high=own.ci_high, p_value=tests[name].get(window, np.nan))
        yield row(f"{name}_scaled", own.scaled, "1", window, noise=1.0, **more)


def _findings(result: state.StateDynamics, _: Context) -> Iterator[Finding]:
    for name, words in (("mss", "state shift"), ("sv", "state variance")):
        window, p_value = min(judge_rises(result, name).items(), key=lambda item: item[1])
        rise = getattr(result, name)[getattr(result, f"{name}_windows").index(window)] - 1
        text = (
            f"The {words} rises by {rise:.0%} over {ms(window)}"
            if p_value <= ALPHA
            else f"No rise of the {words}"
        )
        yield Finding(name, bool(p_value <= ALPHA), f"{text} ({p_text(p_value)}).")


def _figures(result: state.StateDynamics, context: Context) -> Iterator[Figure]:
    yield Figure(
        result.plot,
        "1 is the baseline. Bars are 95% intervals over trials. A fixed response raises both.",
    )
    if context.epochs is not None:
        picks, window = result.params["picks"], (-0.3, min(0.4, context.epochs.tmax))
        some = context.epochs[:: -(-len(context.epochs) // 60)]
        yield Figure(
            partial(state.plot_recurrence, some, window=window, picks=picks),
            "Bright rows and columns are times at which the state is far from all others.",
            ": recurrence",
        )
        if len(picks) > 1:
            yield Figure(
                partial(state.plot_trajectory, context.epochs, picks=picks),
                "The average state wanders little before the pulse; a wide loop after it is the "
                "response.",
                ": trajectory",
            )


def _sliding(context: Context) -> Any:
    given = {k: v for k, v in get_options(context).items() if k in ("picks", "subtract_evoked")}
    return state.compute_sliding_state(
        _near(context, 0.5, 0.6), reference=context.baseline((-0.2, -0.1), 0.1), **given
    )


def _methods(result: state.StateDynamics, _: Context) -> Iterator[str]:
    p = result.params
    kind = (
        "baseline windows with the same gap"
        if p["baseline"] == "matched"
        else "adjacent baseline windows"
    )
    yield (
        f"Mean state shift from {ms(p['reference'])} and state variance (Mutanen et al. 2013) were "
        f"computed on {len(p['picks'])} "
        f"channels{' after subtracting the average' * p['subtract_evoked']}, "
        f"scaled by {kind}, and tested for a rise over trials with Bonferroni's correction over "
        "windows."
    )


SECTION = Section(
    "state",
    "State dynamics",
    {
        "picks": Setting(
            "names", AUTO, "The channels; all, or under its preset the paper's twelve"
        ),
        "protocol": Setting("text", AUTO, "The windows", options=tuple(state.PROTOCOLS)),
        "baseline": Setting(
            "text",
            "matched",
            "What scales MSS; the papers' is biased",
            options=("matched", "adjacent"),
        ),
        "subtract_evoked": Setting("switch", False, "Whether the average is taken from each trial"),
    },
    (
        Measure(
            "esv",
            "Evoked state variance",
            lambda c: state.compute_esv(c.results.get("tep") or make_average(c)),
            rows=lambda x, c: [
                row(
                    "esv",
                    x,
                    f"({unit_of(c)})²".replace("(V)", "V"),
                    ESV_WINDOW,
                    **verdict(c, "esv"),
                )
            ],
            columns={"esv": "The state variance of the average"},
        ),
        Measure(
            "state",
            "State dynamics",
            _dynamics,
            rows=_rows,
            findings=_findings,
            figures=_figures,
            methods=_methods,
            used=lambda x, c: {
                "picks": x.params["picks"],
                "protocol": "paired" if c.lead else "single",
            },
            trial_table=lambda result: result.to_data_frame(per_trial=True),
            columns={
                "mss": "Mean state shift",
                "sv": "State variance",
                "mss_scaled": "MSS over its baseline",
                "sv_scaled": "SV over its baseline",
            },
        ),
        Measure(
            "sliding_state",
            "State dynamics over time",
            _sliding,
            figures=lambda x, _: [
                Figure(
                    partial(state.plot_sliding_state, x),
                    "MSS dips where the window overlaps the reference that it is measured from.",
                )
            ],
        ),
    ),
    {
        "Mutanen et al. 2013": (
            "Mutanen T, Nieminen JO, Ilmoniemi RJ (2013). TMS-evoked changes in brain-state "
            "dynamics quantified by using EEG data. Front Hum Neurosci 7:155."
        ),
    },
)
