"""The settings of an analysis, and their TOML files."""

import json
import math
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._core.checks import suggest
from .._core.text import read_text
from .._core.types import PathLike

AUTO = "auto"
Settings = dict[str, dict[str, Any]]

#: The kind and the default of every setting. A kind that ends in ``?`` may be "none".
SCHEMA: dict[str, dict[str, tuple[str, Any]]] = {
    "general": {"event": ("text", AUTO), "rng": ("count", 0), "skip": ("names", [])},
    "cleaning": {
        "preset": ("text", AUTO), "tmin": ("number", AUTO), "tmax": ("number", AUTO),
        "l_freq": ("number?", AUTO), "h_freq": ("number?", AUTO), "sfreq": ("number?", AUTO),
        "steps": ("names", AUTO), "cut": ("pair", AUTO),
    },
    "tep": {"picks": ("names", AUTO)},
    "state": {
        "picks": ("names", AUTO), "protocol": ("text", AUTO), "baseline": ("text", "adjacent"),
        "subtract_evoked": ("switch", False),
    },
    "phase": {
        "freq": ("number", 5.0), "window": ("pair", AUTO), "baseline": ("pair", AUTO),
        "n_permutations": ("count", 1000), "csd": ("switch", False),
        "source": ("text?", None), "target": ("text?", None),
    },
    "emg": {
        "picks": ("names", AUTO), "window": ("pair", (0.02, 0.05)), "highpass": ("number?", 10.0),
        "threshold": ("number", 50e-6), "max_background": ("number?", 20e-6),
    },
    "lrtc": {"band": ("pair", AUTO), "scales": ("pair", AUTO)},
    "divergence": {
        "window": ("pair", (0.0, 0.25)), "baseline": ("pair?", (-0.25, 0.0)),
        "alpha": ("number", 0.05), "n_permutations": ("count", 1000),
    },
}  # fmt: skip
_EXAMPLES = {
    "text": "text in quotes",
    "count": "a whole number, 0 or more",
    "number": "a number",
    "pair": "two rising numbers, such as [0.0, 0.25]",
    "names": 'a list such as ["C3", "Cz"]',
    "switch": "true or false",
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
    settings = {name: {k: v for k, (_, v) in keys.items()} for name, keys in SCHEMA.items()}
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
            settings[section][key] = _convert(
                value, *SCHEMA[section][key], f"{where}: {section}.{key}"
            )
    return settings


def chosen(settings: Settings, section: str) -> dict[str, Any]:
    """Return the settings of a section that are not left to be worked out."""
    return {key: value for key, value in settings[section].items() if value != AUTO}


def is_changed(settings: Settings, section: str) -> bool:
    """Tell whether the user set anything in a section."""
    return any(settings[section][key] != value for key, (_, value) in SCHEMA[section].items())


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
        case "switch" if isinstance(value, bool):
            return value
        case "number" if single and math.isfinite(numbers[0]):
            return numbers[0]
        case "count" if single and numbers[0] >= 0 and numbers[0].is_integer():
            return value if type(value) is int else int(numbers[0])
        case "pair" if len(numbers) == 2 and -math.inf < numbers[0] < numbers[1] < math.inf:
            return tuple(numbers)
    raise ValueError(f"{where} must be {_EXAMPLES[kind.rstrip('?')]}; got {value!r}.")


def _number(value: Any) -> float:
    if isinstance(value, str) and re.fullmatch(r"[-+]?(\d+(\.\d+|,\d{1,2})?|0,\d+)", value.strip()):
        return float(value.replace(",", "."))
    return float(value) if type(value) in (int, float) else math.nan
