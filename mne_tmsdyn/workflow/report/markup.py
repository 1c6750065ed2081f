"""Pieces of a report. All text that passes through here is escaped."""

import base64
import html
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

_FRIENDLY = {"V": (1e6, "µV"), "V²": (1e12, "µV²"), "V·s": (1e9, "µV·ms"), "s": (1e3, "ms")}
_FRIENDLY.update({"1": (1, ""), "count": (1, "")})


def paragraph(text: str) -> str:
    """Return a paragraph."""
    return f"<p>{html.escape(text)}</p>"


def summary(result: Any) -> str:
    """Return what a result's repr says of it, as plain text for a table."""
    return repr(result).partition(" | ")[2][:-1]


def warning_box(messages: Iterable[str]) -> str:
    """Return the warnings, or a line saying that there are none."""
    if not (items := "".join(f"<li>{html.escape(message)}</li>" for message in messages)):
        return '<div class="alert alert-success">No warnings.</div>'
    return f'<div class="alert alert-warning"><b>Warnings</b><ul class="mb-0">{items}</ul></div>'


def table(frame: pd.DataFrame, header: bool = True) -> str:
    """Return a table, with numbers to four digits."""
    return frame.to_html(
        index=False, header=header, na_rep="", border=0, justify="left",
        float_format="{:.4g}".format, classes="table table-sm table-striped w-auto",
    )  # fmt: skip


def readable(measures: pd.DataFrame) -> pd.DataFrame:
    """Return a table of measures in the units that people read, without empty columns."""
    out = measures.copy()
    scales, units = zip(*(_FRIENDLY.get(unit, (1, unit)) for unit in out["unit"]))
    for name in {"value", "mean", "sd", "ci_low", "ci_high", "noise"} & set(out):
        out[name] = out[name].astype(float) * np.array(scales)
    out["unit"] = units
    out = out.rename(columns={"start": "start (s)", "stop": "stop (s)"})
    return out.loc[:, (out.notna() & (out != "")).any()]


def heading(text: str) -> str:
    """Return a heading within a part of the report."""
    return f"<h5>{html.escape(text)}</h5>"


def bullets(title: str, items: list[str]) -> str:
    """Return a list under a title, or nothing if it is empty."""
    body = "".join(f"<li>{html.escape(item)}</li>" for item in items)
    return f"<b>{html.escape(title)}</b><ul>{body}</ul>" if items else ""


def folded(title: str, content: str) -> str:
    """Return markup that opens on a click."""
    return f"<details><summary>{html.escape(title)}</summary>{content}</details>"


def figure(image: bytes, caption: str) -> str:
    """Return a PNG image, with the line on how to read it."""
    source = "data:image/png;base64," + base64.b64encode(image).decode()
    return (
        f'<figure class="text-center"><img class="img-fluid" alt="" src="{source}">'
        f"<figcaption>{html.escape(caption)}</figcaption></figure>"
    )
