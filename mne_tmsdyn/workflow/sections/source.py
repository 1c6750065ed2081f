"""The response, its complexity, the state and the divergence in source space."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from typing import Any

import mne
import numpy as np

from ... import divergence, source, state
from ..._core.picks import pick_names
from ..._core.windows import window_label as ms
from ...source.inverse import METHODS, Inverse
from .base import (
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
from .divergence import di_findings, di_options, di_rows, get_control
from .state import get_options

_RATE = 250.0  # Hz to which trials are thinned for the index over all sources


def _forward(context: Context) -> mne.Forward:
    epochs = next(
        (own.epochs for own in context.conditions.values() if own.epochs is not None), None
    )
    if not context.settings["source"]["compute"]:
        raise NotApplicable("Ask for sources with --sources, or source.compute.")
    return context.forward or source.make_template_forward((epochs or context.trials()).info)


def _arguments(context: Context) -> dict[str, Any]:
    if "head" not in context.shared:
        raise NotApplicable("Ask for sources with --sources, or source.compute.")
    return {"forward": context.shared["head"], "baseline": context.baseline((-0.4, -0.005))}


def _inverse(context: Context, epochs: mne.BaseEpochs) -> Inverse:
    return Inverse.make(epochs, **_arguments(context), method=context.settings["source"]["method"])


def _sources(context: Context) -> Any:
    inverse = _inverse(context, context.trials())
    times = inverse.signals.times
    return inverse.apply(inverse.signals.average()[0]).crop(
        max(times[0], -0.1), min(times[-1], 0.4)
    )


def _state(context: Context) -> state.StateDynamics:
    """Measure in as many dimensions as there are channels, which keeps all distances exact."""
    inverse = _inverse(context, context.trials())
    trials = np.linalg.qr(inverse.kernel, mode="r") @ inverse.signals.array()
    info = mne.create_info(trials.shape[1], inverse.signals.sfreq, "misc")
    epochs = mne.EpochsArray(trials, info, tmin=inverse.signals.times[0], verbose="error")
    options = {key: value for key, value in get_options(context).items() if key != "picks"}
    return replace(
        state.compute_state_dynamics(epochs, **options),
        trials=inverse.signals.trial_table(len(trials)),
    )


def _state_rows(result: state.StateDynamics, _: Context) -> Iterator[Row]:
    for own in result.to_data_frame().itertuples():
        yield row(
            f"source_{own.measure.lower()}_scaled",
            own.scaled,
            "1",
            (own.start, own.stop),
            ci_low=own.ci_low,
            ci_high=own.ci_high,
        )


def _index(context: Context) -> divergence.DivergenceIndex:
    # These two say why there is no index, before a missing control does.
    context.trials()
    _arguments(context)
    pair, options = (context, get_control(context)), di_options(context)
    inverse = _inverse(context, context.trials())  # one inverse for both
    names, step = inverse.signals.space.names, max(1, int(inverse.signals.sfreq // _RATE))
    first, sessions, logs = (options["baseline"] or options["window"])[0], [], []
    for own in pair:
        times = own.trials().times
        at = np.flatnonzero(
            (times > first - 0.01)
            & (times < options["window"][1] + 0.01)
            & (np.round(times * inverse.signals.sfreq) % step == 0)
        )
        trials = own.trials().get_data(names)[..., at]
        sessions.append(
            [
                inverse.space.to_stc(inverse.kernel @ x, times[at[0]], inverse.signals.sfreq / step)
                for x in trials
            ]
        )
        if own.log is not None and own.log.error:
            weights = own.log.error["weights"][:16, pick_names(own.log.error["space"].names, names)]
            error = {**own.log.error, "weights": inverse.kernel @ weights, "space": inverse.space}
            logs.append(SimpleNamespace(error=error, steps=own.log.steps))
    filled = max([stop for start, stop in inverse.signals.repaired if start <= 0], default=-np.inf)
    options["window"] = (max(options["window"][0], filled + 1e-3), options["window"][1])
    return divergence.compute_di(
        *sessions, logs=(logs[0], logs[1]) if len(logs) == 2 else None, **options
    )


def _pci_rows(pci: source.PCI, _: Context) -> Iterator[Row]:
    window, note = pci.params["window"], "" if pci.value else "not found: too few sources respond"
    yield row("pci", pci.value, "1", window, p_value=pci.p_value, note=note)
    yield row("scd", pci.scd.mean(), "A·m", window)
    yield row("scs", pci.scs.mean(), "m", window)


def _pci_findings(pci: source.PCI, _: Context) -> Iterator[Finding]:
    text = (
        f"PCI is {pci.value:.2f}; no published cut-off holds for this head model"
        if pci.value
        else "PCI is 0: too few sources respond"
    )
    yield Finding("pci", pci.value > 0, f"{text} ({p_text(pci.p_value)}).")


def _methods(pci: source.PCI, context: Context) -> Iterator[str]:
    head = (
        "the user's forward model" if context.forward else "a template cortex in a spherical head"
    )
    yield (
        f"Sources were estimated by {context.settings['source']['method']} on {head}, with "
        f"{len(pci.positions)} sources, at rank {pci.params['rank']}. PCI (Casali et al. 2013) "
        "covered "
        f"{ms(pci.params['window'])}, with eLORETA currents significant at alpha "
        f"{pci.params['alpha']:g}."
    )


SECTION = Section(
    "source",
    "Sources",
    {
        "compute": Setting("switch", False, "Whether sources are estimated, as with --sources"),
        "forward": Setting(
            "text?", None, "A file with your forward model, which the cleaning uses too"
        ),
        "method": Setting("text", "eLORETA", "The inverse", options=METHODS),
    },
    (
        Measure("head", "Head model", _forward, shared=True),
        Measure(
            "sources",
            "Sources of the response",
            _sources,
            figures=lambda x, c: [
                Figure(
                    partial(source.plot_cortex, x, forward=c.forward),
                    "Bright is strong. Without the person's MRI, a peak is often a centimetre or "
                    "more off.",
                    main=True,
                )
            ],
        ),
        Measure(
            "pci",
            "Significant sources and PCI",
            lambda c: source.compute_pci(c.trials(), **_arguments(c), log=c.log, rng=c.seed),
            rows=_pci_rows,
            findings=_pci_findings,
            methods=_methods,
            figures=plotted(
                "Black is significant. A pattern that is wide and varied has a high PCI."
            ),
            columns={
                "pci": "The perturbational complexity index",
                "scd": "Mean significant current density",
                "scs": "Mean significant current scattering",
            },
        ),
        Measure(
            "source_state",
            "State dynamics of the sources",
            _state,
            rows=_state_rows,
            figures=plotted("1 is the baseline. Bars are 95% intervals over trials."),
            columns={"source_<measure>_scaled": "MSS and SV of the sources, over their baselines"},
        ),
        Measure(
            "source_divergence",
            "Divergence Index of the sources",
            _index,
            rows=partial(di_rows, "source_divergence_index"),
            findings=partial(di_findings, "source_divergence", "sources"),
            figures=lambda x, c: [
                Figure(
                    partial(source.plot_cortex, x.to_stc("mask"), forward=c.forward),
                    "Bright sources differ from the control at that time.",
                )
            ],
            columns={
                "source_divergence_index": (
                    "The share of sources and times that differ from the control"
                ),
            },
        ),
    ),
    {
        "Casali et al. 2013": (
            "Casali AG et al. (2013). A theoretically based index of consciousness independent "
            "of sensory processing and behavior. Sci Transl Med 5:198ra105."
        ),
    },
)
