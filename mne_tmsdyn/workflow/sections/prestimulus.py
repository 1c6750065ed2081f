"""The rhythm and the state before each pulse, and whether they predict the response."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import mne
import numpy as np
import pandas as pd

from ... import phase
from ..._core.channels import prepared_info
from ..._core.log import warn
from ..._core.picks import good_channels, has_position
from ..._core.signals import read_signals
from .base import (
    ALPHA,
    AUTO,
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

_EARLY = (0.02, 0.06)  # seconds of the early response
_WORDS = {"phase": "The phase", "power": "The power", "state": "The position in state space"}


def _rhythm(context: Context) -> phase.PrestimulusPhase:
    given, inst = context.chosen("prestimulus"), context.recording
    if context.kind != "tms" or not isinstance(inst, mne.io.BaseRaw):
        raise NotApplicable("It needs continuous, unfiltered TMS-EEG.")
    info = prepared_info(inst)
    eeg = good_channels(info)
    bads = {name for own in context.conditions.values() if own.log for name in own.log.faults}
    wanted = given.get("picks") or context.chosen("tep").get("picks") or ["C3", "C4", "Cz"]
    if not (
        picks := [
            x
            for x in wanted
            if x.lower() in {info.ch_names[k].lower() for k in eeg} and x not in bads
        ]
    ):
        raise NotApplicable("Name a good channel under the coil as prestimulus.picks.")
    hjorth = given["hjorth"] and len(eeg) >= 16 and bool(has_position(info)[eeg].all())
    with warnings.catch_warnings():  # the summary says so, unless the channel was asked for
        warnings.filterwarnings("ignore", "There is no rhythm")
        result = phase.estimate_prestimulus_phase(
            inst,
            context.stimuli,
            picks=picks[:1],
            band=given.get("band"),
            hjorth=hjorth,
            exclude=sorted(bads),
        )
    if "picks" in given and not result.has_rhythm[0]:
        warn(f"There is no rhythm above the 1/f trend at {picks[0]}, so its phase means little.")
    return result


def _effect(context: Context, responses: pd.Series) -> phase.StateEffect:
    rhythm = context.shared["prestimulus"]
    values = responses[~responses.index.duplicated()].reindex(rhythm.trials["trial"])
    return phase.compute_state_effect(rhythm, values, conditions=rhythm.trials["condition"])


def _own(context: Context) -> list[str]:
    """Return the conditions of the first recording."""
    if "prestimulus" not in context.shared:
        raise NotApplicable("It needs the rhythm before the pulses.")
    return list(context.stimuli.counts)


def _on_meps(context: Context) -> phase.StateEffect:
    own, meps = _own(context), context.shared.get("all_meps")
    if meps is None or not (meps.probability > 0.1).any():
        raise NotApplicable("It needs MEPs.")
    k = int(np.nan_to_num(meps.probability).argmax())
    used = meps.accepted[:, k] & meps.trials["condition"].isin(own).to_numpy()
    return _effect(
        context, pd.Series(meps.amplitudes[used, k], meps.trials["trial"][used].to_numpy())
    )


def _on_tep(context: Context) -> phase.StateEffect:
    """Regress the early response of the conditions that have one."""
    parts = []
    for own in (context.conditions[name] for name in _own(context) if name in context.conditions):
        evidence = own.results.get("evidence")
        if (
            own.epochs is not None
            and evidence is not None
            and evidence.table.query("measure == 'esv'")["found"].any()
        ):
            parts.append(pd.Series(_early_sizes(own), own.epochs.selection))
    if not parts:
        raise NotApplicable("It needs an early response that stands out from noise.")
    return _effect(context, pd.concat(parts))


def _early_sizes(context: Context) -> np.ndarray:
    """Read the size of the early response off each trial, deaf to the rhythm and to slow states."""
    signals = read_signals(context.trials())
    span = signals.window(
        (max(_EARLY[0], getattr(context.log, "trusted_from", 0)), _EARLY[1] + 0.02)
    )
    trials, t = signals.array(span), signals.times[span]
    # Over so short a span, ongoing EEG below 15 Hz is a cubic, so none of it is left to predict.
    slow = np.linalg.qr(np.vander((t - t.mean()) / np.ptp(t), 4))[0]
    flat = (trials - trials @ slow @ slow.T).reshape(len(trials), -1)
    return np.einsum("nk,nk->n", flat, flat.sum(axis=0) - flat)  # against the other trials' mean


def _rows(name: str, effect: phase.StateEffect, _: Context) -> Iterator[Row]:
    for own in effect.table.itertuples():
        yield row(
            f"{name}_by_{own.predictor}",
            own.explained,
            "1",
            channel=effect.params["channel"],
            p_value=own.p_value,
        )


def _findings(name: str, effect: phase.StateEffect, context: Context) -> Iterator[Finding]:
    table, rhythm = effect.table, context.shared["prestimulus"]
    found = table[
        (table["p_value"] <= ALPHA) & ((table["predictor"] != "phase") | rhythm.has_rhythm[0])
    ]
    texts = [
        f"{_WORDS[x.predictor]} before the pulse explains {x.explained:.0%} of the {name} "
        f"({p_text(x.p_value)})."
        for x in found.itertuples()
    ]
    none = (
        f"Neither phase, power nor state before the pulse predicts the {name} "
        f"({p_text(table['p_value'].min())})."
    )
    absent = f" {rhythm.ch_names[0]} has no rhythm, so its phase means little." * (
        not rhythm.has_rhythm[0]
    )
    yield Finding(f"state predicts {name}", bool(texts), (" ".join(texts) or none) + absent)


def _methods(rhythm: phase.PrestimulusPhase, _: Context) -> Iterator[str]:
    yield (
        "The phase and power at each pulse were forecast from the second before it (after "
        "Zrenner et al. 2020), at "
        f"{rhythm.ch_names[0]}{' in a Hjorth montage' * rhythm.params['hjorth']}. Single-trial "
        "responses were "
        "regressed on them and on the position in state space, with the condition and drift as "
        "covariates."
    )


def _measure(name: str, words: str, compute: Any) -> Measure:
    return Measure(
        f"{name}_by_state",
        f"The {words} against the state before the pulse",
        compute,
        shared=True,
        rows=partial(_rows, name),
        findings=partial(_findings, words),
        figures=plotted("Each dot is a trial, without drift. A flat red line is no effect."),
        columns={
            f"{name}_by_<predictor>": (
                f"The share of the {words}'s variance that phase, power or state explains"
            ),
        },
    )


SECTION = Section(
    "prestimulus",
    "The state before the pulse",
    {
        "picks": Setting("names", AUTO, "The channel of the rhythm; that of tep.picks, or else C3"),
        "band": Setting(
            "pair", AUTO, "Its band; the person's own peak ± 2.5 Hz", ("hertz", 0.5, 100.0)
        ),
        "hjorth": Setting("switch", True, "Whether the mean of four neighbours is subtracted"),
    },
    (
        Measure(
            "prestimulus",
            "The rhythm before the pulse",
            _rhythm,
            shared=True,
            methods=_methods,
            trial_table=lambda rhythm: rhythm.to_data_frame(),
            rows=lambda x, _: [
                *each(x, "rhythm_frequency", np.where(x.has_rhythm, x.frequencies, np.nan), "Hz"),
                *each(x, "rhythm_snr", x.snr, "dB"),
            ],
            columns={
                "rhythm_frequency": "The peak before the pulses; empty without one",
                "rhythm_snr": "Its height over the 1/f trend",
            },
        ),
        _measure("mep", "MEP", _on_meps),
        _measure("tep", "early TEP", _on_tep),
    ),
    {
        "Zrenner et al. 2020": (
            "Zrenner C et al. (2020). The shaky ground truth of real-time phase estimation. "
            "NeuroImage 214:116761."
        ),
    },
)
