"""The condition of each stimulus, from its markers, its pulses and the user's table."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from .._core.checks import suggest
from .._core.log import listing, warn
from .._core.types import Array
from ._markers import MAX_SHIFT, matching_labels

MIN_TRIALS = 3  # fewer make no condition of their own
OTHER, UNMARKED = "other", "unmarked"
_MAX_SPARSE = 10  # with more conditions than this, mostly of under 5 trials, it is a search
_ASIDES = ("comment", "response", "keyboard")  # kinds of marker that seldom name a condition
_NAMED = r"(condition|cond|trial[ _]?type)$"
_FACTORS = (
    r"intensit|power|mso|[ra]mt|site|target$|location|coil|angle|orientation|isi|state$|sham"
    r"|protocol|stim\w*$|type$|frame label"
)


def label_stimuli(markers: dict[str, Array], firsts: Array, lasts: Array, sfreq: float) -> Array:
    """Return the marker that tells each stimulus from the others; empty if it has none."""
    reach, on, distance = MAX_SHIFT * sfreq + 1e-6, {}, {}
    for name, samples in markers.items():
        at = np.searchsorted(firsts - reach, samples, "right") - 1
        near = (at >= 0) & (samples <= lasts[at] + reach)
        # A response that falls on a pulse now and then is mostly elsewhere.
        if near.any() and near.mean() >= 0.5:
            on[name] = np.isin(np.arange(len(firsts)), at[near])
            distance[name] = np.median(np.abs(samples[near] - lasts[at[near]]))
    ranked = sorted(on, key=lambda name: (_is_aside(name), -on[name].sum(), distance[name]))
    main = [name for name in ranked if not _is_aside(name)]
    asides = [on[name] for name in ranked if _is_aside(name)]
    telling: dict[bytes, str] = {}
    for name in ranked:
        partial = MIN_TRIALS <= on[name].sum() <= 0.9 * len(firsts)
        counts = not _is_aside(name) or not main or np.any(asides, axis=0).mean() > 0.8
        if partial and (counts or "sham" in name.lower()):
            telling.setdefault(on[name].tobytes(), name)  # a second code on the same pulses
    labels = []
    for i in range(len(firsts)):
        own = [name for name in telling.values() if on[name][i]]
        labels.append(" + ".join(own or [name for name in ranked if on[name][i]][:1]))
    return np.array(labels, dtype=object)


def _is_aside(label: str) -> bool:
    return label.lower().startswith(_ASIDES)


def settle_intervals(intervals: Array, sfreq: float) -> Array:
    """Give one value to intervals that differ only by the jitter of a sample or of 2%."""
    out, values = intervals.copy(), np.unique(intervals[np.isfinite(intervals)])
    apart = np.diff(values) > np.maximum(1.01 / sfreq, 0.02 * values[1:])
    for close in np.split(values, np.flatnonzero(apart) + 1):
        # A longer chain of neighbours is a curve that was measured in steps of one sample.
        if len(close) and np.ptp(close) <= max(2.01 / sfreq, 0.04 * close[-1]):
            members = np.isin(intervals, close)
            out[members] = np.quantile(intervals[members], 0.5, method="nearest")
    return out


def name_conditions(
    table: pd.DataFrame, trials: pd.DataFrame | None, by: Sequence[str] | None = None
) -> Array:
    """Name each row by the user's columns, then by its marker, then by its pulses.

    A later part is added only where it tells apart stimuli that would otherwise be pooled.
    """
    ok = (table["status"] == "ok").to_numpy()
    columns = [] if trials is None else _columns(trials, by)
    parts = [] if trials is None else [_values(trials[name], len(columns)) for name in columns]
    markers = table["marker"].str.replace("Comment/", "").to_numpy(object)
    if len(seen := set(markers[ok]) - {""}) == 1 and (markers[ok] == "").mean() <= 0.2:
        markers[:] = seen.pop()  # a marker went missing
    elif seen:
        markers[markers == ""] = UNMARKED
    if not by and not any(re.match(_NAMED, name.lower()) for name in columns):
        parts.append(markers)
    pulses = np.array([_pulses(*x) for x in zip(table["n_pulses"], table["interval"])], object)
    names = np.full(len(table), "", dtype=object)
    for part in (*parts, pulses):
        for name in set(names):
            if len(set(part[ok & (names == name)])) > 1:
                rows = (names == name) & ((part != "single") | (part is not pulses) | (not name))
                names[rows] = [f"{name}, {x}" if name else x for x in part[rows]]
    for part in (*parts, pulses):  # there is one condition
        names[names == ""] = part[names == ""]
    return _pool_rare(names, ok)


def _pulses(count: int, interval: float) -> str:
    if count < 2:
        return "single"
    gap = f"{round(interval * 1e3, 2):g} ms"
    return f"paired {gap}" if count == 2 else f"{count} pulses {gap} apart"


def _columns(trials: pd.DataFrame, by: Sequence[str] | None) -> list[str]:
    """Return the columns that make conditions."""
    if by:
        if missing := [name for name in by if not matching_labels(name, trials)]:
            raise ValueError(
                f"The table of trials has no column {missing[0]!r}. {suggest(missing[0], trials)}"
            )
        return [matching_labels(name, trials)[0] for name in by]
    varying = [name for name in trials if trials[name].nunique() > 1]
    if named := [name for name in varying if re.match(_NAMED, name.lower())]:
        return named[:1]
    factors = [name for name in varying if trials[name].value_counts().median() >= MIN_TRIALS]
    known = [name for name in factors if re.search(_FACTORS, name.lower()) and "loc." not in name]
    words = [name for name in factors if not pd.api.types.is_numeric_dtype(trials[name])]
    return known or [name for name in words if not re.search("block|comment|note", name.lower())]


def _values(column: pd.Series, n_columns: int) -> Array:
    """Write a column's values; a number needs the column's name to mean anything."""
    bare = n_columns == 1 and re.match(_NAMED, str(column.name).lower())

    def write(value: object) -> str:
        if pd.isna(value):
            return f"no {column.name}"
        if isinstance(value, str):
            return value
        return f"{value:g}" if bare else f"{column.name} {value:g}"

    return np.array([write(value) for value in column], dtype=object)


def _pool_rare(names: Array, ok: Array) -> Array:
    """Pool one-off conditions, such as the steps of a search for the threshold."""
    counts = pd.Series(names[ok]).value_counts()
    sparse = len(counts) > _MAX_SPARSE and counts.median() < 5
    rare = counts.index[counts < (8 if sparse else MIN_TRIALS)].tolist()
    if len(rare) < MIN_TRIALS:
        return names
    warn(
        f"{len(rare)} conditions have only a few stimuli each ({listing(rare, 5)}), and are "
        f"pooled as {OTHER!r}. Merge or drop them under [conditions] in the settings."
    )
    return np.where(np.isin(names, rare), OTHER, names)


def edit_conditions(
    table: pd.DataFrame,
    merge: Mapping[str, Sequence[str]],
    rename: Mapping[str, str],
    drop: Sequence[str],
) -> tuple[pd.DataFrame, list[str]]:
    """Return the table with the user's changes, and the names that matched nothing."""
    table, unknown = table.copy(), []
    before = table["condition"].copy()

    def rows(label: str) -> pd.Series:
        for column in (before, table["condition"], table["marker"]):
            if found := matching_labels(label, column.unique()):
                return column.isin(found)
        unknown.append(label)
        return before.isna()

    changes = [(old, new) for new, olds in merge.items() for old in olds]
    for old, new in (*changes, *rename.items()):
        table.loc[rows(old), "condition"] = new
    for label in drop:
        table.loc[rows(label) & (table["status"] == "ok"), "status"] = "dropped"
    return table, unknown
