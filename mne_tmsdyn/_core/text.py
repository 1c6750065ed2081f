"""Text files as people save them, and tables that stay text in a spreadsheet."""

import codecs
import csv
import io
import re
from pathlib import Path
from typing import Any

import pandas as pd

from .log import warn
from .storage import atomic_path
from .types import PathLike

_MISSING = {"", "n/a", "na", "nan", "#n/a", "null"}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def read_text(fname: PathLike) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a mark and with any line ends."""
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
        line = content[: error.start].count(b"\n") + 1
        raise ValueError(
            f"{path.name}, line {line}: the text is in a code page that cannot be told from "
            "the file. Save it as UTF-8."
        ) from None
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
    lines = [x for x in read_text(fname).split("\n") if x.strip(' \t,;|"') and x[0] != "#"]
    if lines and re.fullmatch(r"sep=.", lines[0].strip('" '), re.IGNORECASE):
        lines.pop(0)
    if len(lines) < 2:
        raise ValueError(f"{name} needs a header row and at least one row of values.")
    # A separator is on most lines; the comma comes last, since it can be a decimal mark.
    separator = next((s for s in "\t;|," if 2 * sum(s in x for x in lines) > len(lines)), ";")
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
    columns = {title: [row[i] for row in body] for i, title in enumerate(header) if title}
    return pd.DataFrame({k: _convert(v, f"{name}, {k!r}", separator) for k, v in columns.items()})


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
