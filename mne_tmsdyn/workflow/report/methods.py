"""A methods paragraph, written from the parameters that were used."""

from collections.abc import Iterator
from typing import Any

import mne

from ..._core.log import listing
from ..._core.version import __version__
from ..._core.windows import window_label as ms
from ..analysis import Analysis

_DONE = {
    "recharge": "recharge spikes were filled",
    "mains": "mains hum was fitted and subtracted",
    "decay": "decays were fitted and subtracted electrode by electrode",
    "muscle": "muscle components were removed by time-limited SSP-SIR (Mutanen et al. 2016)",
    "ocular": "eye movements were subtracted where they occurred",
    "ica": "independent components were removed by TESA's rules (Rogasch et al. 2017)",
    "sound": "SOUND was applied (Mutanen et al. 2018)",
}


def write_methods(analysis: Analysis) -> str:
    """Describe the analysis in prose that can go into a paper."""
    opening = f"Data were analysed with mne-tmsdyn {__version__} and MNE-Python {mne.__version__}."
    parts = [_sentences(name, result, analysis) for name, result in analysis.results.items()]
    return " ".join([opening, *(sentence for part in parts for sentence in part)])


def _cleaning(log: Any) -> Iterator[str]:
    p, steps = log.params, log.steps[log.steps["ran"]].set_index("step")["reason"]
    yield f"Pulses were {p['pulses']}, and {ms(p['cut'])} around each was replaced by a line."
    if done := [text for step, text in _DONE.items() if step in steps]:
        yield "; ".join(done)[0].upper() + "; ".join(done)[1:] + "."
    if "filter" in steps:
        yield f"Filters: {steps['filter'][0].lower()}{steps['filter'][1:]}"
    yield (
        f"Epochs of {p['tmin']:g} to {p['tmax']:g} s were taken at {p['sfreq']:g} Hz, and "
        f"{log.n_trials} of {log.n_trials + len(log.dropped)} were kept."
    )
    rebuilt = (
        f"{listing(log.bads, 20)} were rebuilt from a head model, and the" if log.bads else "The"
    )
    ending = "transformed to current source density" if "csd" in steps else "average-referenced"
    yield f"{rebuilt} data were {ending} (rank {log.rank})."
    if p["n_conditions"] > 1:
        yield "The cleaning was fitted on both conditions together."


def _sentences(name: str, result: Any, analysis: Analysis) -> Iterator[str]:
    p: Any = getattr(result, "params", {})
    match name:
        case "cleaning":
            yield from _cleaning(result)
        case "tep" if "tep" in analysis.found:
            yield (
                f"The mean of {ms(analysis.found['tep']['baseline'])} was subtracted from "
                "the average."
            )
        case "peaks":
            yield f"Peaks were local extremes of {result['channel'].iloc[0]}."
            if log := analysis.results.get("cleaning"):
                yield f"None was accepted before {log.trusted_from * 1e3:.0f} ms."
        case "pcist":
            yield (
                f"PCIst (Comolatti et al. 2019) compared {ms(p['window'])} with "
                f"{ms(p['baseline'])}."
            )
        case "natural_frequency":
            yield (
                "The natural frequency (Rosanova et al. 2009) was the peak of the ERSP "
                f"over {ms(p['window'])}."
            )
        case "state":
            yield (
                f"Mean state shift from {ms(p['reference'])} and state variance (Mutanen et al. "
                f"2013) were computed on {len(p['picks'])} channels"
                f"{' after subtracting the average' * p['subtract_evoked']}, and scaled by "
                f"{p['baseline']} baseline windows."
            )
        case "phase_reset":
            yield (
                f"Phase locking at {p['freq']:g} Hz (Morlet wavelets of {p['n_cycles']:.3g} "
                "cycles; "
                f"Kawasaki et al. 2014{'; on CSD' * (result.space.kind == 'csd')}) in "
                f"{ms(p['window'])} "
                f"was tested against a baseline of {ms(p['baseline'])} by {p['n_permutations']} "
                "permutations, corrected over channels and time."
            )
        case "phase_te":
            yield (
                f"Phase transfer entropy from {' to '.join(result.ch_names)} (von Mises kernels, "
                f"kappa {p['kappa']:g}) at lags of {ms(result.lags[[0, -1]])} was tested against "
                f"the {p['null']} null, corrected over lags."
            )
        case "meps":
            filtered = f"after a {p['highpass']:g} Hz high-pass" if p["highpass"] else "unfiltered"
            yield (
                f"MEPs were measured peak to peak in {ms(p['window'])}, {filtered}, and counted "
                f"from {p['threshold'] * 1e6:g} µV."
            )
            if p["max_background"]:
                yield (
                    f"Trials with over {p['max_background'] * 1e6:g} µV RMS before the "
                    "pulse were rejected."
                )
        case "lrtc":
            c = p["cleaning"]
            yield (
                f"Resting EEG ({p['duration']:.0f} s) was filtered at 1 to {c['h_freq']:g} "
                "Hz, resampled to "
                f"{c['sfreq']:g} Hz{', freed of blinks by FastICA' * bool(c['removed'])} "
                "and average-referenced"
                + (f", without {listing(list(c['left_out']), 20)}." if c["left_out"] else ".")
            )
            yield (
                f"The envelope at {result.band[0]:.3g} to {result.band[1]:.3g} Hz was "
                "submitted to DFA "
                f"with {len(result.scales)} scales of {result.scales[0]:.3g} to "
                f"{result.scales[-1]:.3g} s "
                "(Fedele et al. 2016)."
            )
        case "emm":
            region = listing(analysis.settings["tep"]["picks"], 20)
            yield f"EMM was the change of the rectified mean of {region} over 30 to 130 ms."
        case "divergence":
            yield (
                f"The Divergence Index (Casarotto et al. 2010) over {ms(p['window'])} used "
                f"{p['n_permutations']} permutations at alpha {p['alpha']:g}."
            )
