"""Text exports of EMG: LabChart's, Brainsight's, and plain tables of sweeps."""

import re
from pathlib import Path

import numpy as np

from .._core.text import read_text
from .._core.types import Array, Inst
from .blocks import Block, assemble, to_volts
from .refusal import Refusal, damaged

_EMPTY = {"", "nan", "na", "n/a", "(null)", "null"}
_TIME = re.compile(r"^(time|zeit|temps|tiempo|t|ms|s|sec(onds)?)(\b|_)", re.IGNORECASE)
_SWEEP = re.compile(r"^(sweep|trial|frame|epoch)s?$", re.IGNORECASE)
_BRAINSIGHT_COLUMNS = {
    "Sample Name": "sample", "Assoc. Target": "target", "Stim. Power A": "intensity", "Loc. X": "x",
    "Loc. Y": "y", "Loc. Z": "z", "Target Error": "target_error",
}  # fmt: skip


def read_export(path: Path, unit: str | None) -> Inst:
    """Read whichever export the text is."""
    lines = [line for line in read_text(path, legacy=True).split("\n") if line.strip(' \t,;"')]
    if any(re.match(r"(Interval|ChannelTitle)=", line) for line in lines[:20]):
        return _read_labchart(path, lines, unit)
    if any(line.startswith("# Sample Name") for line in lines):
        return _read_brainsight(path, lines)
    return _read_table(path, lines, unit)


def _number(cell: str) -> float:
    text = cell.strip(' "').replace(",", ".").replace("\u2212", "-")
    return np.nan if text.lower() in _EMPTY else float(text)


def _is_number(cell: str) -> bool:
    try:
        return bool(np.isfinite(_number(cell)))
    except ValueError:
        return False


def _numbers(path: Path, rows: list[list[str]], width: int) -> Array:
    if short := next((row for row in rows if len(row) < width), None):
        raise damaged(
            path, f"the row that starts with {short[0][:20]!r} has {len(short)} of {width} values"
        )
    try:
        return np.array([[_number(cell) for cell in row[:width]] for row in rows]).reshape(
            -1, width
        )
    except ValueError as error:
        raise Refusal(
            f"{path.name} has text where a number belongs ({str(error)[:80]}). Export it again."
        ) from None


def _step(path: Path, times: Array) -> float:
    """Return the interval of times that may have been rounded."""
    if len(times) < 3 or not (np.abs(times) < 1e12).all() or times[-1] <= times[0]:
        raise damaged(path, "its times do not increase")
    step = (times[-1] - times[0]) / (len(times) - 1)
    if np.abs(np.diff(times) - step).max() > 0.6 * step:
        raise Refusal(
            f"The times of {path.name} are not evenly spaced: rows are missing, or the times are "
            "rounded. Export it again with all rows and more decimals."
        )
    return float(step)


def _rate(step: float) -> float:
    """Return the sampling rate, as a whole number where the rounding of the text allows one."""
    return float(round(1 / step) if abs(round(1 / step) * step - 1) < 1e-4 else 1 / step)


def _read_labchart(path: Path, lines: list[str], unit: str | None) -> Inst:
    parts: list[tuple[dict[str, list[str]], list[list[str]]]] = []
    for line in lines:
        cells = line.split("\t")
        if re.fullmatch(r"\w+=", cells[0].strip()):
            if not parts or parts[-1][1]:
                parts.append((dict(parts[-1][0]) if parts else {}, []))
            parts[-1][0][cells[0].strip(" =")] = [cell.strip() for cell in cells[1:]]
        elif parts:
            parts[-1][1].append(cells)
    parts = [part for part in parts if part[1]]
    if not parts or not all({"Interval", "ChannelTitle"} <= set(header) for header, _ in parts):
        raise damaged(path, "it lacks samples, or the lines Interval= and ChannelTitle=")
    if len({(*header["Interval"][:1], *header["ChannelTitle"]) for header, _ in parts}) > 1:
        raise Refusal(
            f"The blocks of {path.name} differ in rate or channels. Export those that agree."
        )
    names = list(parts[0][0]["ChannelTitle"])
    while names and not names[-1]:
        names.pop()
    value, _, suffix = "".join(parts[0][0]["Interval"][:1]).partition(" ")
    if not names or not _is_number(value) or _number(value) < 1e-9:
        raise damaged(path, "its Interval= or ChannelTitle= is empty")
    step = _number(value) * {"ms": 1e-3, "\u00b5s": 1e-6, "us": 1e-6}.get(suffix, 1.0)
    blocks, usual = [], _labchart_units(parts[0][0], len(names))
    for header, rows in parts:
        timed = sum(bool(cell.strip()) and cell[0] != "#" for cell in rows[0]) > len(names)
        values = _numbers(path, rows, len(names) + timed).T
        if timed and len(rows) > 2 and abs(_step(path, values[0]) / step - 1) > 0.01:
            raise damaged(path, "its times disagree with its Interval=")
        units = _labchart_units(header, len(names))  # the range may change between blocks
        gains = [(to_volts(a) or 1.0) / (to_volts(b) or 1.0) for a, b in zip(units, usual)]
        marks = [
            (k * step, text.strip())
            for k, row in enumerate(rows)
            for text in re.findall(r"#(?:\*|\d+) ([^#]+)", " ".join(row[len(values) :]))
        ]
        zero = -values[0, 0] if timed and values[0, 0] < 0 else None
        blocks.append(Block(values[int(timed) :] * np.array(gains)[:, None], zero, marks=marks))
    return assemble(path, blocks, names, usual, _rate(step), unit)


def _labchart_units(header: dict[str, list[str]], n_channels: int) -> list[str]:
    ranges, named = (header.get(key, []) + [""] * n_channels for key in ("Range", "UnitName"))
    return [
        b.strip("*") or re.sub(r"^[\d.,\s*]+", "", a) for a, b in zip(ranges[:n_channels], named)
    ]


def _read_brainsight(path: Path, lines: list[str]) -> Inst:
    start = next(k for k, line in enumerate(lines) if line.startswith("# Sample Name"))
    stop = next((k for k in range(start + 1, len(lines)) if lines[k][0] == "#"), len(lines))
    titles = [title.strip() for title in lines[start][2:].rstrip("\t").split("\t")]
    names = [title for title in titles if title.startswith("EMG Data")]
    if not names or not {"EMG Start", "EMG End", "EMG Res."} <= set(titles):
        raise Refusal(
            f"{path.name} has no EMG. In Brainsight, export the samples with their EMG waveforms."
        )
    blocks, rates = [], set()
    for line in lines[start + 1 : stop]:
        if len(row := dict(zip(titles, line.split("\t")))) < len(set(titles)):
            raise damaged(path, f"the sample {line[:20]!r} lacks columns")
        first, last, step = (
            _numbers(path, [[row[f"EMG {x}"] for x in ("Start", "End", "Res.")]], 3)[0] / 1e3
        )
        cells = [row[name].rstrip("; ").split(";") for name in names]
        n_times = max(map(len, cells))
        about = {
            key: _number(row[title]) if _is_number(row[title]) else row[title]
            for title, key in _BRAINSIGHT_COLUMNS.items()
            if row.get(title, "").strip().lower() not in _EMPTY
        }
        if n_times < 3:  # no EMG, but it keeps its place in the count of trials
            blocks.append(Block(np.full((len(names), 2), np.nan), about=about))
            continue
        if not 1e-9 < step < 1 or not abs((last - first) / step - n_times) <= 0.02 * n_times + 1:
            raise damaged(
                path, f"the sample {line[:20]!r} has {n_times} values for {first:g} to {last:g} s"
            )
        # The resolution is rounded; the span is exact, with or without its last sample.
        rates.add(
            _rate(
                min(
                    ((last - first) / n for n in (n_times, n_times - 1)),
                    key=lambda x: abs(x - step),
                )
            )
        )
        data = _numbers(path, [x if len(x) > 1 else [""] * n_times for x in cells], n_times)
        blocks.append(Block(data, -first, about=about))
    if len(rates) != 1:
        raise Refusal(
            f"{path.name} has {'EMG at several rates' if rates else 'no sample with EMG'}. "
            "Export the samples of one session, with their waveforms."
        )
    names = [name.replace(" Data", "") for name in names]
    return assemble(path, blocks, names, ["uV"] * len(names), rates.pop(), None)


def _unit_in(title: str) -> str:
    match = re.search(r"(?:^|[\s(\[_/])((?:(?:[munMUN]|[^\x00-\x7f]{1,2}) ?)?[Vv])[)\]]?$", title)
    return match[1] if match else ""


def _read_table(path: Path, lines: list[str], unit: str | None) -> Inst:
    """Read a table with a column of times, or with the times as its header."""
    lines = [line for line in lines if line[0] != "#" and not line.lower().startswith("sep=")]
    separator = next((s for s in "\t;|," if 2 * sum(s in x for x in lines) > len(lines)), None)
    rows = [[cell.strip(' "') for cell in line.split(separator)] for line in lines]
    while rows and sum(map(bool, rows[0])) < 2:  # titles
        rows.pop(0)
    header = rows[0] if rows else []
    while header and not header[-1]:
        header.pop()
    across = len(header) > max(20, 2 * sum(not _is_number(cell) for cell in header))
    column = next((k for k, title in enumerate(header) if _TIME.search(title)), None)
    if len(rows) < 2 or (column is None and not (across and _is_number(header[-1]))):
        raise Refusal(
            f"{path.name} is no export of LabChart or Brainsight, and no table of sweeps. Such a "
            "table has a column headed 'time', 0 at the pulse, and a column for each sweep."
        )
    body = [row for row in rows[1:] if row != header]
    # Numbers in the header are times, unless they only count the sweeps.
    if column is None or (across and any(x.startswith("-") for x in header)):
        first = next(k for k, cell in enumerate(header) if _is_number(cell))
        times, title = _numbers(path, [header[first:]], len(header) - first)[0], ""
        values = _numbers(path, [row[first:] or [""] for row in body], len(times))
        about = [
            {k or "label": _number(x) if _is_number(x) else x for k, x in zip(header[:first], row)}
            for row in body
        ]
        blocks = [Block(x[None], about=own) for x, own in zip(values, about)]
        names = ["EMG"]
        units = [""]
    else:
        title = header[column]
        blocks, times, names, units = _columns(path, header, body, column)
    step = _step(path, times)
    seconds = (
        1e-3 if re.search(r"(\b|_)(ms|msec|milli)", title, re.IGNORECASE) or step >= 0.01 else 1.0
    )
    if len(blocks) > 1 and len(names) == 1 and times[0] >= 0 and len(times) * step * seconds > 10:
        names = [x for k, x in enumerate(header) if k != column]  # continuous: a column a channel
        blocks, units = [Block(np.vstack([b.data for b in blocks]))], [_unit_in(x) for x in names]
    for block in blocks:
        block.zero = -times[0] * seconds if times[0] < 0 else None
    return assemble(path, blocks, names, units, _rate(max(step * seconds, 1e-12)), unit)


def _columns(
    path: Path, header: list[str], body: list[list[str]], column: int
) -> tuple[list[Block], Array, list[str], list[str]]:
    """Return sweeps that stand side by side, or below one another with a column a muscle."""
    if longer := next((row for row in body if any(row[len(header) :])), None):
        raise Refusal(
            f"{path.name}: the row at {longer[0][:20]!r} has more cells than the header. With "
            "decimal commas, separate the cells by semicolons."
        )
    values = _numbers(path, body, len(header)).T
    others = [
        k for k, title in enumerate(header) if k != column and title and not _SWEEP.match(title)
    ]
    parts = np.split(values, np.flatnonzero(values[column, 1:] < values[column, :-1]) + 1, axis=1)
    if len(parts) == 1:
        given = {_unit_in(header[k]) for k in others} - {""}
        if len(given) > 1:
            raise Refusal(f"The sweeps of {path.name} are in different units. Export them in one.")
        return [Block(values[[k]]) for k in others], values[column], ["EMG"], ["".join(given)]
    if len({part[column, 0] for part in parts}) > 1:
        raise damaged(path, "its sweeps start at different times")
    fixed = [k for k in others if all((part[k] == part[k, 0]).all() for part in parts)]
    rows = [k for k in others if k not in fixed]
    blocks = [Block(part[rows], about={header[k]: part[k, 0] for k in fixed}) for part in parts]
    units = [_unit_in(header[k]) for k in rows]
    names = [
        header[k].rstrip(")]").removesuffix(x).rstrip(" ([_/") if x else header[k]
        for k, x in zip(rows, units)
    ]
    return blocks, parts[0][column], names, units
