"""The headline values of all results, in one tidy table."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._core.space import Space

COLUMNS = ["measure", "channel", "start", "stop", "value", "unit", "ci_low", "ci_high", "p_value"]
Row = dict[str, Any]


def tabulate(results: dict[str, Any]) -> pd.DataFrame:
    """Return one row a measure, channel and window, in SI units."""
    unit = "V"
    if average := results.get("gmfa"):
        unit = Space.from_info(average.info, np.arange(1)).unit
    rows = [row for name, result in results.items() for row in _rows(name, result, unit)]
    return pd.DataFrame([{"channel": "", **row} for row in rows], columns=COLUMNS)


def _row(measure: str, value: Any, unit: str, window: Any = (np.nan, np.nan), **more: Any) -> Row:
    return dict(
        measure=measure, value=float(value), unit=unit, start=window[0], stop=window[1], **more
    )


def _each(result: Any, measure: str, values: Any, unit: str, **columns: Any) -> Iterator[Row]:
    window = result.params.get("window", (np.nan, np.nan))
    for k, name in enumerate(result.ch_names):
        yield _row(
            measure, values[k], unit, window, channel=name, **{c: v[k] for c, v in columns.items()}
        )


def _rows(name: str, result: Any, unit: str) -> Iterator[Row]:
    squared = "V²" if unit == "V" else f"({unit})²"
    match name.split("_")[0] if name.startswith("ratio") else name:
        case "cleaning":
            yield _row("trials_kept", result.n_trials, "count")
            yield _row("trials_dropped", len(result.dropped), "count")
            yield _row("channels_rebuilt", len(result.bads), "count")
            yield _row("rank", result.rank, "count")
            yield _row("trusted_from", result.trusted_from, "s")
        case "gmfa_area":
            yield _row("gmfa_area", result, f"{unit}·s", (0.015, 0.3))
        case "emm":
            yield _row("emm", result, "%", (0.03, 0.13))
        case "esv":
            yield _row("esv", result, squared, (0.03, 0.13))
        case "peaks":
            for peak in result.itertuples():
                amplitude = peak.amplitude if peak.found else np.nan
                yield _row(f"{peak.peak}_latency", peak.latency, "s", channel=peak.channel)
                yield _row(f"{peak.peak}_amplitude", amplitude, unit, channel=peak.channel)
        case "pcist":
            yield _row("pcist", result.value, "1", result.params["window"])
        case "natural_frequency":
            peak = np.nan if result.at_edge else result.frequency
            yield _row(name, peak, "Hz", result.params["window"])
        case "state":
            for row in result.to_data_frame().itertuples():
                window, interval = (
                    (row.start, row.stop),
                    dict(ci_low=row.ci_low, ci_high=row.ci_high),
                )
                yield _row(row.measure.lower(), row.value, row.unit, window)
                yield _row(f"{row.measure.lower()}_scaled", row.scaled, "1", window, **interval)
        case "phase_reset":
            tests = {} if result.p_values is None else {"p_value": result.p_values.min(axis=1)}
            yield from _each(result, "plf_peak", result.plf.max(axis=1), "1", **tests)
            yield from _each(result, "plf_latency", result.latencies, "s")
        case "phase_te":
            peak, pair = (
                np.abs(result.lags - result.peak_lag).argmin(),
                " to ".join(result.ch_names),
            )
            p_value = np.nan if result.p_values is None else result.p_values[peak]
            yield _row("te_peak_lag", result.peak_lag, "s", channel=pair)
            yield _row("te_corrected", result.corrected[peak], "bit", channel=pair, p_value=p_value)
        case "meps":
            yield _row("mep_trials", len(result.amplitudes), "count")
            yield from _each(result, "mep_accepted", result.accepted.sum(axis=0), "count")
            yield from _each(result, "mep_amplitude", result.mean_amplitudes, "V")
            yield from _each(result, "mep_onset", result.mean_onsets, "s")
            yield from _each(result, "mep_probability", result.probability, "1")
        case "ratio":
            yield from _each(
                result,
                f"mep_{name}",
                result.ratios,
                "1",
                ci_low=result.ci_low,
                ci_high=result.ci_high,
            )
        case "lrtc":
            scales = result.scales[[0, -1]]
            yield _row("alpha_peak", result.alpha_peak, "Hz")
            for row in _each(result, "dfa_exponent", result.exponents, "1"):
                yield {**row, "start": scales[0], "stop": scales[1]}
            yield from _each(result, "dfa_r_squared", result.r_squared, "1")
            yield from _each(result, "envelope_amplitude", result.amplitudes, "V")
        case "divergence":
            for row in result.to_data_frame().itertuples():
                yield _row(
                    "divergence_index", row.di, "%", (row.start, row.stop), p_value=row.p_value
                )
