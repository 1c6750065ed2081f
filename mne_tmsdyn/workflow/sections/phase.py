"""Phase locking, power, resetting and transfer entropy."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ... import phase
from ..._core.noise import draw_errors
from ..._core.signals import read_average
from ..._core.wavelets import Morlet, wavelet_reach
from ..._core.windows import window_label as ms
from ...phase.power import judge_induced_fall
from ._flow import FLOW_MEASURES
from ._phase_inputs import get_options, get_trials, get_windows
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
)


def _power(context: Context) -> dict[str, Any]:
    epochs = get_trials(context)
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
    epochs, (baseline, window) = get_trials(context), get_windows(context)
    decim, options = max(1, int(epochs.info["sfreq"] // 200)), get_options(context)
    result = phase.compute_phase_reset(
        epochs, window=window, baseline=baseline, decim=decim, n_jobs=-1, **options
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
    epochs = get_trials(context)
    locking = context.need("phase_reset")
    baseline, _ = get_windows(context)
    lead, k = context.lead * (context.lead > 0.005), _strongest(locking)
    if (last := min(baseline[1], -0.5 - lead, max(-1.0 - lead, baseline[0] + 0.1))) < baseline[
        0
    ] + 0.05:
        raise ValueError("The decay of ZPPI needs 0.9 s of data before the first pulse.")
    if lead > 0.1:
        raise NotApplicable("The decay of ZPPI is not followed across a train.")
    options = get_options(context)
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
        *FLOW_MEASURES,
    ),
    {
        "Kawasaki et al. 2014": (
            "Kawasaki M, Uno Y, Mori J, Kobata K, Kitajo K (2014). Transcranial magnetic "
            "stimulation-induced global propagation of transient phase resetting associated "
            "with directional information flow. Front Hum Neurosci 8:173."
        ),
    },
)
