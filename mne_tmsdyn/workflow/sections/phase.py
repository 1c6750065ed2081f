"""Phase locking, power, resetting and transfer entropy."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ... import phase
from ..._core.noise import draw_errors
from ..._core.signals import read_average
from ..._core.types import Window
from ..._core.wavelets import Morlet, wavelet_reach
from ..._core.windows import window_label as ms
from ...phase.power import judge_induced_fall
from ...preprocessing import apply_csd
from .base import (
    ALPHA,
    AUTO,
    SECONDS,
    Context,
    Figure,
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


def _trials(context: Context) -> Any:
    epochs = context.trials()
    return (
        apply_csd(epochs, verbose="error")
        if context.settings["phase"]["csd"] and "eeg" in epochs
        else epochs
    )


def _inward(start: float, stop: float) -> Window:
    return math.ceil(100 * start - 1e-6) / 100, math.floor(100 * stop + 1e-6) / 100


def _windows(context: Context) -> tuple[Window, Window]:
    """Return a baseline and a response that no edge and no other pulse reaches."""
    given, epochs = context.chosen("phase"), context.trials()
    reach = float(wavelet_reach(given["freq"], np.pi))
    start, stop = _inward(max(epochs.tmin + reach, -context.room), epochs.tmax - reach)
    lead = context.lead * (context.lead > 0.005)
    baseline = _inward(
        max(start, -1.7 - lead), -lead - (max(reach, 0.5) if start <= -1.0 - lead else reach)
    )
    window = given.get("window", (0.0, min(stop, 0.5)))
    if "baseline" not in given and (baseline[1] - baseline[0] < 0.05 or window[1] < 0.1):
        raise ValueError(
            f"At {given['freq']:g} Hz, a baseline and a response clear of the edges and of other "
            f"stimuli need epochs from {-2 * reach - 0.05 - lead:.2f} to {reach + 0.1:.2f} s."
        )
    return given.get("baseline", baseline), window


def _options(context: Context) -> dict[str, Any]:
    given, most = context.settings["phase"], 2 ** min(len(context.trials()), 30)
    return {
        "freq": given["freq"],
        "n_permutations": min(given["n_permutations"], most),
        "rng": context.seed,
    }


def _power(context: Context) -> dict[str, Any]:
    epochs = _trials(context)
    sfreq, length = epochs.info["sfreq"], epochs.tmax - epochs.tmin
    lowest = max(2, math.ceil(10 * wavelet_reach(1, np.pi) / 3 / length + 1e-6))
    freqs = np.arange(lowest, min(40, epochs.info["lowpass"], 0.4 * sfreq) + 1e-6)
    try:
        baseline = context.baseline((-0.7, -0.3), 0.1)
    except ValueError:
        baseline = context.baseline((-0.3, -0.05), 0.02)
    return phase.compute_event_power(
        epochs, freqs, baseline=baseline, decim=max(1, int(sfreq // 100)), n_jobs=-1
    )


def _locking(context: Context) -> phase.PhaseReset:
    epochs, (baseline, window) = _trials(context), _windows(context)
    decim, options = max(1, int(epochs.info["sfreq"] // 200)), _options(context)
    result = phase.compute_phase_reset(
        epochs, window=window, baseline=baseline, decim=decim, **options
    )
    errors = draw_errors(context.log, result.ch_names, epochs.times) if "eeg" in epochs else None
    if errors is not None and result.p_values is not None:
        # What the cleaning leaves is locked to the pulse too, so the average must exceed it.
        morlet = Morlet(epochs.times, epochs.info["sfreq"], [options["freq"]], np.pi, decim)
        both = np.concatenate([read_average(epochs)[0][None], errors[:16]])
        sizes = np.abs(next(morlet.transform(1e6 * both.reshape(-1, both.shape[-1]))))
        sizes = sizes[:, np.isin(morlet.times, result.times)].reshape(*both.shape[:2], -1)
        result.p_values[sizes[0] < 3 * np.sqrt(np.mean(sizes[1:] ** 2, axis=0))] = 1
    return result


def _strongest(locking: phase.PhaseReset) -> int:
    return int((locking.plf.max(axis=1) + locking.significant).argmax())


def _decay(context: Context) -> phase.PhaseDecay:
    epochs, locking, (baseline, _) = (
        _trials(context),
        context.need("phase_reset"),
        _windows(context),
    )
    lead, k = context.lead * (context.lead > 0.005), _strongest(locking)
    if (last := min(baseline[1], -0.5 - lead, max(-1.0 - lead, baseline[0] + 0.1))) < baseline[
        0
    ] + 0.05:
        raise ValueError("The decay of ZPPI needs 0.9 s of data before the first pulse.")
    if lead > 0.1:
        raise NotApplicable("The decay of ZPPI is not followed across a train.")
    options = _options(context)
    decay = phase.compute_phase_decay(
        epochs,
        t_ref=-0.3 - lead,
        baseline=(baseline[0], last),
        picks=[locking.ch_names[k]],
        **options,
    )
    time = float(locking.times[locking.plf[k].argmax()])
    decay.params["induced_p"] = judge_induced_fall(
        epochs, locking.ch_names[k], options["freq"], time, baseline, context.seed
    )
    return decay


def _locking_rows(result: phase.PhaseReset, _: Context) -> Iterator[Row]:
    n, peaks = result.params["n_trials"], result.plf.max(axis=1)
    tests: dict[str, Any] = (
        {} if result.p_values is None else {"p_value": result.p_values.min(axis=1)}
    )
    notes = np.where(np.isnan(result.latencies), "not found: no significant locking", "")
    yield from each(result, "plf_peak", peaks, "1", **tests)
    yield from each(result, "plf_latency", result.latencies, "s", note=notes)
    yield from each(result, "ppc_mean", (n * np.mean(result.plf**2, axis=1) - 1) / (n - 1), "1")


def _locking_findings(result: phase.PhaseReset, _: Context) -> Iterator[Finding]:
    if result.p_values is not None:
        k, count, freq = _strongest(result), int(result.significant.sum()), result.params["freq"]
        text = f"No phase locking at {freq:g} Hz"
        if count:
            text = (
                f"Phase locking at {freq:g} Hz on {count} of {len(result.plf)} channels, most at "
                f"{result.ch_names[k]} near {result.latencies[k] * 1e3:.0f} ms"
            )
        yield Finding("phase_locking", count > 0, f"{text} ({p_text(result.p_values.min())}).")


def _reset_findings(decay: phase.PhaseDecay, context: Context) -> Iterator[Finding]:
    if decay.p_values is None or not context.results["phase_reset"].significant.any():
        return
    faster, falls = decay.p_values.min(), decay.params["induced_p"]
    shown = bool(max(faster, falls) <= ALPHA)
    weak = (
        f" With these trials, that test would find even a full reset only {decay.power[0]:.0%} "
        "of the time."
    )
    yield Finding(
        "phase_reset",
        shown,
        f"A reset of the rhythm at {decay.ch_names[0]} is "
        f"{'shown' if shown else 'not shown, so the locking may be an added evoked response'}: "
        f"induced power {'falls' if falls <= ALPHA else 'does not fall'} ({p_text(falls)}), and "
        "the earlier "
        f"phase is lost {'faster' if faster <= ALPHA else 'no faster'} than in the baseline "
        f"({p_text(faster)})." + weak * bool(faster > ALPHA and decay.power[0] < 0.8),
    )


def _locking_figures(result: phase.PhaseReset, _: Context) -> Iterator[Figure]:
    yield Figure(
        result.plot,
        "Thick where the locking is significant; an added evoked response locks the phase too. "
        "The band is no test.",
    )
    if result.space.has_map and result.significant.any():
        yield Figure(
            result.plot_topomap,
            "White dots are channels with significant locking at that time.",
            ": its spread",
        )


def _flow(context: Context, step: int) -> phase.PhaseTE:
    given, epochs = context.settings["phase"], context.trials()
    if given["source"] is None:
        raise NotApplicable("Name a pair of channels as phase.source and phase.target.")
    (baseline, _), stop = (
        _windows(context),
        epochs.tmax - float(wavelet_reach(given["freq"], np.pi)),
    )
    if (longest := min(stop - 0.1, 0.6, baseline[1] - baseline[0] - 0.21)) < 0.05:
        raise ValueError(
            "Transfer entropy needs a baseline that holds its window and its lags; cut epochs "
            "from -2 s."
        )
    pair, lags = (given["source"], given["target"])[::step], np.arange(0, longest + 1e-6, 0.005)
    result = phase.compute_phase_te(
        _trials(context), *pair, lags=lags, baseline=baseline, **_options(context)
    )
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


def _locking_methods(result: phase.PhaseReset, _: Context) -> Iterator[str]:
    p = result.params
    yield (
        f"Phase locking at {p['freq']:g} Hz (Morlet wavelets of {p['n_cycles']:.3g} cycles; "
        "Kawasaki et al. 2014"
        f"{'; on CSD' * (result.space.kind == 'csd')}) in {ms(p['window'])} was tested against a "
        "baseline of "
        f"{ms(p['baseline'])} by {p['n_permutations']} permutations, corrected over channels and "
        "time. It was "
        "called a reset only if induced power fell and ZPPI decayed faster than in the baseline."
    )


def _flow_methods(result: phase.PhaseTE, _: Context) -> Iterator[str]:
    yield (
        "Phase transfer entropy between {source} and {target} (von Mises kernels, kappa "
        "{kappa:g}) ".format(**result.params)
        + f"at lags of {ms(result.lags[[0, -1]])} had to exceed both the baseline and shuffled "
        "trials, "
        "corrected over lags and directions."
    )


_FLOW: dict[str, Any] = dict(
    rows=_flow_rows,
    findings=_flow_findings,
    figures=plotted(
        "Thick where both nulls are rejected. The solid estimate is biased upward; read the "
        "dashed one."
    ),
)
SECTION = Section(
    "phase",
    "Phase",
    {
        "freq": Setting(
            "number", 5.0, "The rhythm whose locking and flow are tested", ("hertz", 0.5, 200.0)
        ),
        "window": Setting("pair", AUTO, "The response", SECONDS),
        "baseline": Setting("pair", AUTO, "The baseline", SECONDS),
        "n_permutations": Setting(
            "count", 1000, "Of each test; 0 skips them", ("permutations", 0, 1e5)
        ),
        "csd": Setting("switch", False, "Whether current source density is analysed"),
        "source": Setting(
            "text?", None, "One channel of the pair for transfer entropy; it lengthens the epochs"
        ),
        "target": Setting("text?", None, "The other"),
    },
    (
        Measure(
            "power",
            "Total, induced and evoked power",
            _power,
            figures=lambda x, _: [
                Figure(
                    partial(phase.plot_event_power, x),
                    "An added response leaves induced power alone; a reset lowers it as evoked "
                    "power rises.",
                )
            ],
        ),
        Measure(
            "plf",
            "Phase locking over frequencies",
            lambda c: c.need("power")["plf"],
            figures=lambda x, _: [
                Figure(
                    partial(phase.plot_phase_locking, x),
                    "0 is no locking and 1 the same phase on every trial. The edges distort "
                    "what is veiled.",
                )
            ],
        ),
        Measure(
            "phase_reset",
            "Phase locking",
            _locking,
            rows=_locking_rows,
            findings=_locking_findings,
            figures=_locking_figures,
            methods=_locking_methods,
            used=lambda x, _: x.params,
            columns={
                "plf_peak": "The largest phase-locking factor; it falls with the number of trials",
                "plf_latency": "When it is; empty unless significant",
                "ppc_mean": "Pairwise phase consistency, which the number of trials does not bias",
            },
        ),
        Measure(
            "phase_decay",
            "Decay of ZPPI",
            _decay,
            findings=_reset_findings,
            figures=plotted(
                "How long trials keep their earlier phase. A reset makes the line fall before "
                "the band does."
            ),
            rows=lambda x, _: each(
                x, "zppi_decay_time", x.decay_times, "s", p_value=x.to_data_frame()["p_value"]
            ),
            columns={
                "zppi_decay_time": "Until the earlier phase is lost, at the most locked channel"
            },
        ),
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
    ),
    {
        "Kawasaki et al. 2014": (
            "Kawasaki M, Uno Y, Mori J, Kobata K, Kitajo K (2014). Transcranial magnetic "
            "stimulation-induced global propagation of transient phase resetting associated "
            "with directional information flow. Front Hum Neurosci 8:173."
        ),
    },
)
