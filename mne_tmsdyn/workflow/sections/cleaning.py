"""The stimuli and the cleaning, as the table, the report and the methods show them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..._core.log import listing
from ..._core.windows import window_label as ms
from ...preprocessing._engine.recipe import PRESETS, STEPS
from .base import (
    AUTO,
    WHY_NO_TRIALS,
    Context,
    Figure,
    Finding,
    Measure,
    NotApplicable,
    Row,
    Section,
    Setting,
    plotted,
    row,
)

_DONE = {
    "recharge": "recharge spikes were filled",
    "mains": "mains hum was fitted and subtracted",
    "decay": "electrode decays were subtracted",
    "muscle": "the muscle twitch was subtracted",
    "ocular": "eye movements were subtracted where they occurred",
    "ica": "independent components were removed by TESA's rules (Rogasch et al. 2017)",
    "sound": "SOUND was applied (Mutanen et al. 2018)",
}
_RULES = {
    "bad_channels": (
        "Channels were left out if they were flat, clipped, unrelated to all others, or "
        "4 times as noisy as the median before the pulses, or if they alone spoiled a fifth of the "
        "trials."
    ),
    "bad_trials": (
        "Trials were rejected if their slow or fast activity on a channel was 4 times the "
        "usual (2.5 times over all channels) and 4 robust SDs above it on a log scale, or was flat."
    ),
    "reject_eog": "Trials were rejected if the EOG passed 70 µV.",
    "reject_emg": "Trials were rejected if the power at F8 above 25 Hz passed 0.9 µV²/Hz.",
    "reject_amplitude": "Trials were rejected if any channel passed ±150 µV.",
}


def _stimuli(context: Context) -> Any:
    if context.stimuli is None:
        raise NotApplicable(
            WHY_NO_TRIALS.get(context.kind, "The data were cut into epochs already.")
        )
    return context.stimuli


def _stimuli_tables(stimuli: Any, _: Context) -> Iterator[tuple[str, pd.DataFrame]]:
    if stimuli.matches is not None:
        yield "Markers and pulses that do not match", stimuli.matches.query("status != 'matched'")
    yield "Breaks, which no epoch or filter crosses", stimuli.breaks


def _stimuli_methods(stimuli: Any, _: Context) -> Iterator[str]:
    yield (
        f"The stimuli ({stimuli._summary()}) were "
        f"{stimuli.params['origin'].replace('markers,', 'taken from markers,')}. "
        "Pulses within 250 ms counted as one stimulus, timed by its last pulse. Trials were "
        "left out "
        "if they lacked a pulse, followed another stimulus too closely, or reached an edge of the "
        "recording, a break or a span marked as bad."
    )


def _log(context: Context) -> Any:
    if context.log is None:
        raise NotApplicable(
            WHY_NO_TRIALS.get(context.kind, "The epochs were taken to be clean already.")
        )
    return context.log


def _error(log: Any) -> float:
    """Return the RMS of the error over 15 to 300 ms."""
    if not log.error:
        return np.nan
    times = log.error["times"]
    return float(np.sqrt(np.mean(log.draw_errors()[..., (times >= 0.015) & (times < 0.3)] ** 2)))


def _rows(log: Any, _: Context) -> Iterator[Row]:
    yield row("trials_kept", log.n_trials, "count")
    yield row("trials_dropped", len(log.dropped), "count")
    yield row("channels_rebuilt", len(log.bads), "count")
    yield row("rank", log.rank, "count")
    yield row("trusted_from", log.trusted_from, "s")
    yield row("cleaning_error", _error(log), "V", (0.015, 0.3))


def _findings(log: Any, _: Context) -> Iterator[Finding]:
    yield Finding(
        "cleaning",
        None,
        f"{log.n_trials} of {log.n_trials + len(log.dropped)} trials were kept. The cleaning's "
        "error "
        f"is about {_error(log) * 1e6:.2g} µV over 15 to 300 ms, and the response can be read from "
        f"{log.trusted_from * 1e3:.0f} ms on.",
    )


def _figures(log: Any, _: Context) -> Iterator[Figure]:
    yield Figure(
        log.plot,
        "Grey spans were filled in. Believe the cleaned field where it is well above the red "
        "error.",
        main=True,
    )
    if log.views:
        yield Figure(
            log.plot_pulse,
            "Stimuli of all conditions. The pulse and its ringing should end within the grey span.",
            ": the pulse",
        )
        yield Figure(
            log.plot_removed,
            "Twitches lie beside the coil, decays on single electrodes, blinks at the front.",
            ": what was removed",
        )
        yield Figure(
            log.plot_trials,
            "Each row is a trial. A stripe that stays in the first 30 ms is likely artifact.",
            ": the trials",
        )
        yield Figure(
            log.plot_channels,
            "Nose up. The red band is twice the SD of the cleaning's error.",
            ": the channels",
        )


def _tables(log: Any, _: Context) -> Iterator[tuple[str, pd.DataFrame]]:
    steps = log.steps.assign(
        removed=log.steps["removed"] * 1e6, ran=log.steps["ran"].map({True: "yes", False: "no"})
    )
    yield "Steps", steps.rename(columns={"removed": "removed (µV)", "early_rank": "early rank"})
    lost = log.dropped.groupby("reason")["trial"].agg(lambda trials: listing(list(trials), 60))
    yield "Trials that went, and why", lost.reset_index(name="trials")


def _methods(log: Any, context: Context) -> Iterator[str]:
    p, steps = log.params, log.steps[log.steps["ran"]].set_index("step")["reason"]
    yield f"The span of {ms(p['cut'])} around each pulse was replaced by a line."
    if {"decay", "muscle"} & set(p["steps"]):
        yield (
            "Decays, twitches and the brain response were fitted together by sparse Bayesian "
            "learning (Tipping 2001), whose posterior gave the error of the cleaning."
        )
    if done := "; ".join(text for step, text in _DONE.items() if step in steps):
        yield f"{done[0].upper()}{done[1:]}."
    yield from (text for step, text in _RULES.items() if step in p["steps"])
    if "filter" in steps:
        yield f"Filters: {steps['filter'][0].lower()}{steps['filter'][1:]}"
    rebuilt = (
        f"{listing(log.bads, 20)} were rebuilt from a head model, and the" if log.bads else "The"
    )
    ending = "transformed to current source density" if "csd" in steps else "average-referenced"
    yield f"{rebuilt} data were {ending} (rank {log.rank})."
    yield f"Epochs of {p['tmin']:g} to {p['tmax']:g} s were taken at {p['sfreq']:g} Hz."
    if p["n_conditions"] > 1:
        yield "One cleaning was fitted on all conditions together."
    own = f" of {context.name}" * (p["n_conditions"] > 1)
    yield f"Of {log.n_trials + len(log.dropped)} trials{own}, {log.n_trials} were kept."


_EPOCH, _HERTZ = ("seconds", -60.0, 60.0), ("hertz", 0.001, 1e5)
SECTION = Section(
    "cleaning",
    "Stimuli and cleaning",
    {
        "preset": Setting("text", AUTO, "The recipe", options=tuple(PRESETS)),
        "tmin": Setting("number", AUTO, "First time of the epochs", _EPOCH),
        "tmax": Setting("number", AUTO, "Last time of the epochs", _EPOCH),
        "l_freq": Setting("number?", AUTO, "The high-pass", _HERTZ),
        "h_freq": Setting("number?", AUTO, "The low-pass", _HERTZ),
        "sfreq": Setting("number?", AUTO, "The rate of the epochs", ("hertz", 20.0, 1e5)),
        "steps": Setting("names", AUTO, "The steps, in place of the preset's", options=STEPS),
        "cut": Setting("pair", AUTO, "The span to fill", ("seconds", -0.1, 0.1)),
    },
    (
        Measure(
            "stimuli",
            "Stimuli",
            _stimuli,
            shared=True,
            tables=_stimuli_tables,
            methods=_stimuli_methods,
            figures=plotted(
                "Conditions should take turns; in blocks, drift passes for their difference. "
                "Crosses were left out."
            ),
            trial_table=lambda stimuli: stimuli.to_data_frame(),
        ),
        Measure(
            "cleaning",
            "Cleaning",
            _log,
            rows=_rows,
            findings=_findings,
            figures=_figures,
            tables=_tables,
            methods=_methods,
            used=lambda log, _: log.params,
            columns={
                "trials_kept": "The trials that were analysed",
                "trials_dropped": "Those that were lost, here or earlier",
                "channels_rebuilt": "The bad channels",
                "rank": "The rank of the cleaned EEG",
                "trusted_from": "The earliest latency to interpret",
                "cleaning_error": "RMS of the cleaning's error",
            },
        ),
    ),
    {
        "Tipping 2001": (
            "Tipping ME (2001). Sparse Bayesian learning and the relevance vector machine. J "
            "Mach Learn Res 1:211-244."
        ),
        "Rogasch et al. 2017": (
            "Rogasch NC et al. (2017). Analysing concurrent transcranial magnetic stimulation "
            "and electroencephalographic data. NeuroImage 147:934-951."
        ),
        "Mutanen et al. 2018": (
            "Mutanen TP et al. (2018). Automatic and robust noise suppression in EEG and MEG: "
            "the SOUND algorithm. NeuroImage 166:135-151."
        ),
    },
)
