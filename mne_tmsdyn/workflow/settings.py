"""The settings of an analysis, and their TOML files."""

import copy
import json
import math
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._core.checks import check_option, suggest
from .._core.text import read_text
from .._core.types import PathLike
from .sections import SECTIONS
from .sections.base import AUTO, Setting, Settings

#: Every setting, by section.
SCHEMA: dict[str, dict[str, Setting]] = {
    "general": {
        "event": Setting(
            "labels", AUTO, "The marker of the stimuli, or a list; they are found by their artifact"
        ),
        "rng": Setting("count", 0, "The seed"),
        "skip": Setting(
            "names", [], "The sections not to compute", options=tuple(s.name for s in SECTIONS)
        ),
    },
    "conditions": {
        "by": Setting("names", AUTO, "The columns of the table of trials that make the conditions"),
        "merge": Setting("groups", {}, "For each new condition, those that it pools"),
        "rename": Setting("renames", {}, "The new name of each condition or marker"),
        "drop": Setting("names", [], "The conditions to leave out"),
        "control": Setting(
            "text", AUTO, "What the others are compared with; the one called sham or single"
        ),
    },
    **{section.name: section.settings for section in SECTIONS},
    "study": {
        "contrasts": Setting(
            "pairs",
            [],
            "The pairs of conditions that the study is about; their tests are corrected",
        ),
        "groups": Setting(
            "text?", None, "The column of participants.tsv that divides the subjects"
        ),
        "retest": Setting("pairs", [], "Pairs of conditions that are test and retest"),
        "rest": Setting("renames", {}, "For each TMS condition, the rest that precedes it"),
        "sham": Setting("pairs", [], "Pairs of an active condition and its sham"),
        "changes": Setting(
            "groups", {}, "For each kind of change, the conditions that differ in it alone"
        ),
    },
}
_EXAMPLES = {
    "text": "text in quotes",
    "count": "a whole number, 0 or more",
    "number": "a number",
    "pair": "two rising numbers, such as [0.0, 0.25]",
    "names": 'a list such as ["C3", "Cz"]',
    "switch": "true or false",
    "labels": 'text in quotes, or a list such as ["S1", "S2"]',
    "pairs": 'a list of pairs, such as [["active", "sham"]]',
    "renames": 'a table such as { "S  1" = "active" }',
    "groups": 'a table such as { active = ["S  1", "S  2"] }',
}


def read_settings(source: PathLike | Mapping[str, Any] | None = None) -> Settings:
    """Read and check settings, and add the defaults of all others.

    Parameters
    ----------
    source : path-like | dict | None
        A TOML file, in UTF-8 or UTF-16 with any line ends; or its content, such as
        ``{"cleaning": {"preset": "mutanen2013"}}``. None gives the defaults.

    Returns
    -------
    settings : dict
        The values by section. ``"auto"`` is worked out from the data or the preset.
    """
    if source is None or isinstance(source, Mapping):
        given, where = source or {}, "settings"
    else:
        given, where = _parse(source), Path(source).name
    settings = {
        name: {k: copy.copy(v.default) for k, v in keys.items()} for name, keys in SCHEMA.items()
    }
    known = [*SCHEMA, *(f"{name}.{key}" for name, keys in SCHEMA.items() for key in keys)]
    for section, values in given.items():
        if not isinstance(values, Mapping):
            homes = [name for name, keys in SCHEMA.items() if section in keys]
            hint = f"Put it under [{homes[0]}]." if homes else suggest(section, known)
            raise ValueError(f"{where}: {section!r} is no setting outside a section. {hint}")
        if section not in SCHEMA:
            raise ValueError(f"{where}: unknown section [{section}]. {suggest(section, SCHEMA)}")
        for key, value in values.items():
            if key not in SCHEMA[section]:
                elsewhere = [name for name in known if name.endswith(f".{key}")]
                hint = suggest(key, elsewhere or SCHEMA[section])
                raise ValueError(f"{where}: unknown setting {key!r} in [{section}]. {hint}")
            setting, name = SCHEMA[section][key], f"{where}: {section}.{key}"
            settings[section][key] = _check(
                _convert(value, setting.kind, setting.default, name), setting, name
            )
    return settings


def is_changed(settings: Settings, section: str) -> bool:
    """Tell whether the user set anything in a section."""
    return any(settings[section][key] != own.default for key, own in SCHEMA[section].items())


def format_settings(settings: Settings, found: Settings) -> str:
    """Write settings as TOML, with what each ``"auto"`` came to in a comment."""
    lines = ["# Settings of mne-tmsdyn, for --config. Units are seconds, volts and hertz."]
    for section, values in settings.items():
        lines += ["", f"[{section}]"]
        for key, value in values.items():
            used = found.get(section, {}).get(key, AUTO) if value == AUTO else AUTO
            lines.append(f"{key} = {_toml(value)}" + (f"  # {_toml(used)}" if used != AUTO else ""))
    return "\n".join(lines) + "\n"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(k)} = {_toml(v)}" for k, v in value.items()) + "}"
    return json.dumps("none" if value is None else value, ensure_ascii=False)


def _parse(fname: PathLike) -> dict[str, Any]:
    lines = []
    for line in read_text(fname).split("\n"):
        line = line.replace("\u201c", '"').replace("\u201d", '"').replace("\u2212", "-")
        if match := re.fullmatch(r"(\s*[\w.]+\s*=)([-+\d\s.,;eE\[\]]+)(#.*)?", line):
            key, value = match[1], match[2]
            if ";" in value or "[" not in value:  # only then is a comma surely a decimal mark
                if re.fullmatch(r"\s*[-+]?[1-9]\d{0,2},\d{3}\s*", value):
                    raise ValueError(
                        f"{Path(fname).name}: the comma in {line.strip()!r} may mark decimals "
                        "or thousands. Write the number without it, or with a point."
                    )
                line = key + re.sub(r"(?<=\d),(?=\d)", ".", value).replace(";", ",")
        lines.append(line)
    try:
        return tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError as error:
        raise ValueError(
            f"{Path(fname).name} is not valid TOML: {error}. Each line is a [section], or "
            'name = value with text in "quotes".'
        ) from None


def _convert(value: Any, kind: str, default: Any, where: str) -> Any:
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    word = value.strip().lower() if isinstance(value, str) else ""
    if kind.endswith("?") and (value is None or word == "none"):
        return None
    if word == AUTO:
        return default
    items = list(value) if isinstance(value, list | tuple) else [value]
    numbers = [_number(item) for item in items]
    single = not isinstance(value, list | tuple)
    match kind.rstrip("?"):
        case "text" if single and type(value) in (str, int):
            return str(value)
        case "names" if all(isinstance(item, str) for item in items):
            return items
        case "labels" if items and all(type(item) in (str, int) for item in items):
            return str(value) if single else list(map(str, items))
        case "pairs" if all(isinstance(x, list | tuple) and len(x) == 2 for x in items):
            return [list(map(str, pair)) for pair in items]
        case "pairs" if len(items) == 2 and all(isinstance(item, str) for item in items):
            return [items]
        case "renames" if isinstance(value, Mapping) and all(
            isinstance(x, str) for x in value.values()
        ):
            return {str(old): new for old, new in value.items()}
        case "groups" if isinstance(value, Mapping) and all(
            isinstance(x, list | tuple) for x in value.values()
        ):
            return {str(new): list(map(str, olds)) for new, olds in value.items()}
        case "switch" if isinstance(value, bool):
            return value
        case "number" if single and math.isfinite(numbers[0]):
            return numbers[0]
        case "count" if single and numbers[0] >= 0 and numbers[0].is_integer():
            return value if type(value) is int else int(numbers[0])
        case "pair" if len(numbers) == 2 and -math.inf < numbers[0] < numbers[1] < math.inf:
            return tuple(numbers)
    raise ValueError(f"{where} must be {_EXAMPLES[kind.rstrip('?')]}; got {value!r}.")


def _check(value: Any, setting: Setting, where: str) -> Any:
    """Refuse a word that is no option, and a number that cannot be in the setting's unit."""
    for item in (
        [] if value in (None, AUTO) else value if isinstance(value, list | tuple) else [value]
    ):
        if setting.options:
            check_option(where, item, setting.options)
        if setting.limits and not setting.limits[1] <= item <= setting.limits[2]:
            unit, low, high = setting.limits
            meant = {"seconds": item / 1e3, "volts": item / 1e6}.get(unit, math.nan)
            hint = f" Did you mean {meant:g}?" if low <= meant <= high else ""
            raise ValueError(
                f"{where} is in {unit}, at least {low:g} and at most {high:g}; got {item:g}.{hint}"
            )
    return value


def _number(value: Any) -> float:
    if isinstance(value, str) and re.fullmatch(r"[-+]?(\d+(\.\d+|,\d{1,2})?|0,\d+)", value.strip()):
        return float(value.replace(",", "."))
    return float(value) if type(value) in (int, float) else math.nan
