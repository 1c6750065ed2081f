"""The result-file format: a JSON tree, with its arrays beside it, in HDF5."""

import contextlib
import dataclasses
import json
import os
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from .space import Space
from .types import Array, PathLike

FORMAT_VERSION = 2
_TITLE = "mne_tmsdyn"


@contextlib.contextmanager
def atomic_path(target: Path) -> Iterator[Path]:
    """Yield a temporary name that replaces ``target`` only if the block succeeds."""
    temporary = target.with_name(f".part-{uuid.uuid4().hex[:8]}-{target.name}")
    try:
        yield temporary
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def write_fields(fname: PathLike, kind: str, fields: dict[str, Any], overwrite: bool) -> None:
    """Write the fields of a result."""
    import h5io

    path = Path(fname).expanduser()
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Pass overwrite=True to replace it.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The folder {path.parent} does not exist; create it first.")
    arrays: dict[str, Array] = {}
    tree = json.dumps(_encode(fields, arrays))
    content = {"format_version": FORMAT_VERSION, "kind": kind, "tree": tree, "arrays": arrays}
    with atomic_path(path) as temporary:
        h5io.write_hdf5(str(temporary), content, title=_TITLE, compression=0)


def read_fields(fname: PathLike) -> tuple[str, dict[str, Any]]:
    """Return the kind of result in a file, and its fields."""
    import h5io

    path = Path(fname).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no result file {path}.")
    try:
        content = h5io.read_hdf5(str(path), title=_TITLE)
    except (OSError, ValueError, KeyError) as error:
        raise ValueError(
            f"{path} is damaged, or is no mne-tmsdyn result file. Epochs and Evoked files "
            "are read with mne.read_epochs and mne.read_evokeds."
        ) from error
    if content["format_version"] > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {content['format_version']}, and this release reads "
            f"up to {FORMAT_VERSION}. Upgrade mne-tmsdyn."
        )
    return content["kind"], _decode(json.loads(content["tree"]), content["arrays"])


def _encode(value: Any, arrays: dict[str, Array]) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray):
        if value.dtype.kind in "OUT":
            return {"strings": value.tolist()}
        arrays[key := f"a{len(arrays)}"] = value
        return {"array": key}
    if isinstance(value, mne.Info):
        return {"info": value.to_json_dict()}
    if isinstance(value, Space):
        fields = {item.name: getattr(value, item.name) for item in dataclasses.fields(value)}
        return {"space": _encode(fields, arrays)}
    if isinstance(value, pd.DataFrame):
        columns = [[name, *_encode_column(value[name])] for name in value]
        return {"table": _encode(columns, arrays)}
    if isinstance(value, dict):
        return {"dict": [[_encode(k, arrays), _encode(v, arrays)] for k, v in value.items()]}
    if isinstance(value, list | tuple):
        items = [_encode(item, arrays) for item in value]
        return items if isinstance(value, list) else {"tuple": items}
    return str(value)  # a path, or an object in the user's metadata


def _encode_column(column: pd.Series) -> tuple[str, Any]:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        return str(column.dtype), column.to_numpy()
    values = column.astype(object).where(column.notna(), None).tolist()
    return str(column.dtype), values


def _decode(node: Any, arrays: dict[str, Array]) -> Any:
    if isinstance(node, list):
        return [_decode(item, arrays) for item in node]
    if not isinstance(node, dict):
        return node
    ((tag, body),) = node.items()
    if tag == "array":
        return arrays[body]
    if tag == "strings":
        return np.array(body)
    if tag == "info":
        return mne.Info.from_json_dict(body)
    body = _decode(body, arrays)
    if tag == "table":
        return pd.DataFrame({name: pd.Series(v).astype(dtype) for name, dtype, v in body})
    return Space(**body) if tag == "space" else {"dict": dict, "tuple": tuple}[tag](body)
