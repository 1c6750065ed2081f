"""Transfer entropy between a pair of channels, both ways."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ... import phase
from ..._core.wavelets import wavelet_reach
from ..._core.windows import window_label as ms
from ._phase_inputs import get_options, get_trials, get_windows
from .base import (
    ALPHA,
    Context,
    Finding,
    Measure,
    NotApplicable,
    Row,
    p_text,
    plotted,
    row,
)

_PILOT, _HOPELESS = 99, 0.2  # permutations, and the p-value at which they are enough


def _flow(context: Context, step: int) -> phase.PhaseTE:
    given, epochs = context.settings["phase"], context.trials()
    if given["source"] is None:
        raise NotApplicable("Name a pair of channels as phase.source and phase.target.")
    baseline, _ = get_windows(context)
    stop = epochs.tmax - float(wavelet_reach(given["freq"], np.pi))
    if (longest := min(stop - 0.1, 0.6, baseline[1] - baseline[0] - 0.21)) < 0.05:
        raise ValueError(
            "Transfer entropy needs a baseline that holds its window and its lags; cut epochs "
            "from -2 s."
        )
    pair, lags = (given["source"], given["target"])[::step], np.arange(0, longest + 1e-6, 0.005)
    compute: Any = partial(
        phase.compute_phase_te, get_trials(context), *pair, lags=lags, baseline=baseline
    )
    options = get_options(context)
    # More permutations would only refine a p-value that is far from significant.
    pilot = (
        {**options, "n_permutations": _PILOT} if options["n_permutations"] > 2 * _PILOT else options
    )
    result = compute(**pilot)
    if pilot is not options and result.p_value <= _HOPELESS:
        result = compute(**options)
    if result.p_values is not None:
        result.p_values, result.params["n_directions"] = np.minimum(2 * result.p_values, 1), 2
    return result


def _flow_rows(result: phase.PhaseTE, _: Context) -> Iterator[Row]:
    found = not result.p_value > ALPHA
    more = dict(
        channel=result.ch_names[0],
        p_value=result.p_value,
        note="" if found else "not found: no significant flow",
    )
    yield row("te_peak_lag", result.peak_lag if found else np.nan, "s", **more)
    if result.corrected is not None:
        yield row(
            "te_corrected", result.corrected[result.lags == result.peak_lag][0], "bit", **more
        )


def _flow_findings(result: phase.PhaseTE, _: Context) -> Iterator[Finding]:
    found, way = bool(result.p_value <= ALPHA), "from {source} to {target}".format(**result.params)
    text = (
        f"Information flows {way} at a lag of {result.peak_lag * 1e3:.0f} ms"
        if found
        else f"No information flow {way}"
    )
    yield Finding("information_flow", found, f"{text} ({p_text(result.p_value)}).")


def _flow_methods(result: phase.PhaseTE, _: Context) -> Iterator[str]:
    yield (
        "Phase transfer entropy between {source} and {target} (von Mises kernels, kappa "
        "{kappa:g}) ".format(**result.params)
        + f"at lags of {ms((result.lags[0], result.lags[-1]))} had to exceed both the "
        "baseline and shuffled trials, corrected over lags and directions."
    )


_FLOW: dict[str, Any] = dict(
    rows=_flow_rows,
    findings=_flow_findings,
    figures=plotted(
        "Thick where both nulls are rejected. The solid estimate is biased upward; read the "
        "dashed one."
    ),
)
FLOW_MEASURES = (
    Measure(
        "phase_te",
        "Phase transfer entropy",
        partial(_flow, step=1),
        methods=_flow_methods,
        **_FLOW,
        columns={
            "te_peak_lag": "The lag of the flow; empty if not found",
            "te_corrected": "Its size there",
        },
    ),
    Measure(
        "phase_te_reverse",
        "Phase transfer entropy, the other way",
        partial(_flow, step=-1),
        **_FLOW,
    ),
)
