"""Text files as people save them, and tables that stay text in a spreadsheet."""

import codecs
import csv
import io
import math
import re
from pathlib import Path
from typing import Any

import pandas as pd

from .log import warn
from .storage import atomic_path
from .types import PathLike

_MISSING = {"", "n/a", "na", "nan", "#n/a", "null"}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_SUMMARY = re.compile(
    r"((grand )?totals?|sum|summe|gesamt|mean|average|mittelwert|median|sd):?", re.I
)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def read_text(fname: PathLike, *, legacy: bool = False) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a mark and with any line ends.

    With ``legacy``, anything else is taken as Western European: for files of numbers, in which a
    wrong letter can only spoil a label.
    """
    path = Path(fname).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    content, encoding = path.read_bytes(), "utf-8-sig"
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif content.count(0) > len(content) / 4:
        encoding = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if legacy:
            text = content.decode("cp1252" if encoding == "utf-8-sig" else encoding, "replace")
            return _plain(text.removeprefix("\u00ef\u00bb\u00bf"))

        line = content[: error.start].count(b"\n") + 1
        raise ValueError(
            f"{path.name}, line {line}: the text is in a code page that cannot be told from "
            "the file. Save it as UTF-8."
        ) from None
    return _plain(text)


def _plain(text: str) -> str:
    return re.sub(r"\r+\n|\r", "\n", text).replace("\u00a0", " ").rstrip("\x1a")


def read_table(fname: PathLike) -> pd.DataFrame:
    """Read a table as a spreadsheet or an editor saved it.

    The separator (comma, semicolon, tab or bar), the encoding and decimal commas are
    detected. Empty rows, and titles or comments above the header, are passed over.

    Parameters
    ----------
    fname : path-like
        A text file with a header row.

    Returns
    -------
    table : DataFrame
        Columns of numbers are numeric. Identifiers with a leading zero stay text.
    """
    name = Path(fname).name
    lines = [x for x in read_text(fname).split("\n") if x.strip(' \t,;|"')]
    if lines and re.fullmatch(r"sep=.", lines[0].strip('" '), re.IGNORECASE):
        lines.pop(0)

    # A separator is on most lines; the comma comes last, since it can be a decimal mark.
    plain = [x for x in lines if x[0] != "#"] or lines
    separator = next((s for s in "\t;|," if 2 * sum(s in x for x in plain) > len(plain)), ";")
    if len(lines := _without_comments(lines, separator, name)) < 2:
        raise ValueError(f"{name} needs a header row and at least one row of values.")

    reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=separator, skipinitialspace=True)
    rows = [[cell.strip() for cell in row] for row in reader]
    width = max(sum(map(bool, row)) for row in rows)
    while width > 1 and sum(map(bool, rows[0])) == 1:
        rows.pop(0)
    header, *body = rows
    for row in body:
        if any(row[len(header) :]) or len(row) < sum(map(bool, header)):
            raise ValueError(
                f"{name}: the row {separator.join(row)!r} has {len(row)} cells and the header "
                f"{len(header)}. With decimal commas, separate the cells by semicolons."
            )
    if len(named := [title for title in header if title]) != len(set(named)):
        raise ValueError(f"{name}: two columns have the same name; rename one.")
    body = [row + [""] * (len(header) - len(row)) for row in body if row != header]
    while len(body) > 1 and _is_summary(body):
        warn(
            f"{name}: the last row, {separator.join(body.pop())!r}, sums up the others and is "
            "left out."
        )
    columns = {title: [row[i] for row in body] for i, title in enumerate(header) if title}
    return pd.DataFrame({k: _convert(v, f"{name}, {k!r}", separator) for k, v in columns.items()})


def _without_comments(lines: list[str], separator: str, name: str) -> list[str]:
    """Drop lines that start with #, unless they are a header or a row of the table."""
    cells = [next(csv.reader([line], delimiter=separator)) for line in lines]
    plain = [k for k, line in enumerate(lines) if line[0] != "#"]
    first = plain[0] if plain else len(lines)
    width = len(cells[plain[-1] if plain else -1]) if lines else 0
    headless = not plain or any(_NUMBER.fullmatch(cell.strip()) for cell in cells[first])
    kept: list[str] = []
    for k, (line, row) in enumerate(zip(lines, cells)):
        fits = len(row) == width and sum(map(bool, row)) > 1
        if line[0] != "#" or (fits and row[0].strip() == "#"):
            kept.append(line)
        elif fits and not line.startswith("# ") and (kept or headless):
            if kept and not re.fullmatch(r"#\d+", row[0].strip()):
                warn(f"{name}: {line!r} was read as a row. Delete it if it is a comment.")
            kept.append(line)
        elif fits and headless and not kept and k == first - 1:
            kept.append(line[2:])
    return kept


def _is_summary(body: list[list[str]]) -> bool:
    """Tell whether the last row is named as a total or a mean, or is an unnamed sum."""
    *rows, last = body
    label = next((cell for cell in last if cell), "")
    if _SUMMARY.fullmatch(label):
        return not all(_SUMMARY.fullmatch(row[last.index(label)]) for row in rows)
    filled = [k for k, cell in enumerate(last) if cell]
    cells = [[row[k].replace(",", ".") for row in body] for k in filled]
    if last[0] or len(rows) < 2 or not all(map(_NUMBER.fullmatch, sum(cells, []))):
        return False
    return all(math.isclose(sum(map(float, x[:-1])), float(x[-1]), rel_tol=1e-6) for x in cells)


def _convert(cells: list[str], where: str, separator: str) -> Any:
    values = [None if c.lower() in _MISSING else c.replace("\u2212", "-") for c in cells]
    filled = [value for value in values if value is not None]
    words = [value for value in filled if not _NUMBER.fullmatch(value)]
    if 0 < len(words) <= len(filled) / 2:
        warn(f"{where}: {words[0]!r} is no number, so the whole column was read as text.")
    if words or any(re.match(r"0\d", value) for value in filled):
        return [None if value is None else cell for cell, value in zip(cells, values)]
    commas = [value for value in filled if "," in value]
    mixed = commas and any("." in value for value in filled)
    if mixed or (commas and separator != ";" and all(map(_GROUPED.fullmatch, commas))):
        raise ValueError(
            f"{where}: the comma in {commas[0]!r} may mark decimals or thousands. Save the "
            "column with decimal points and no thousands separators."
        )
    return pd.to_numeric(pd.Series([v and v.replace(",", ".") for v in values], dtype=object))


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write a CSV file in which no text can be run as a formula."""

    def defuse(cell: Any) -> Any:
        risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if risky else cell

    safe = table.astype(object).map(defuse).rename(columns=defuse)
    with atomic_path(path) as temporary:
        safe.to_csv(temporary, index=False, encoding="utf-8", lineterminator="\n")
