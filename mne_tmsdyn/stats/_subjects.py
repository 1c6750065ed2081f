"""One array from the results of several subjects, with channels matched by name."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from .._core.log import listing, logger
from .._core.picks import pick_channels, shared_names
from .._core.result import ChannelResult, Result
from .._core.space import SOURCE_TYPES, Space
from .._core.types import Array


@dataclass(eq=False)
class Subjects:
    """Values of shape (subjects, channels, ...) and the labels of the further axes."""

    data: Array
    space: Space
    axes: dict[str, Array]
    #: The first subject's channels before any was left out; None for plain arrays.
    original: list[str] | None = None


def stack_subjects(*groups: Any) -> Subjects:
    """Stack groups of one size: arrays, or lists of results, Evoked, TFRs or estimates."""
    if len({len(group) for group in groups}) > 1:
        raise ValueError(
            f"The conditions hold {listing([len(group) for group in groups])} subjects. Give "
            "the same subjects, in the same order, in each."
        )
    items = [item for group in groups for item in group]
    parts = [_unpack(item) for item in items]
    if not parts:
        raise ValueError("There are no subjects.")
    _, space, axes = parts[0]
    if len({part[1] is None for part in parts}) > 1:
        raise TypeError("Arrays have no channel names, so they cannot be mixed with results.")
    check_same_axes([part[2] for part in parts])
    if space is None:
        if len(shapes := {part[0].shape for part in parts}) > 1:
            raise ValueError(f"The subjects' arrays differ in shape: {sorted(shapes)}.")
        data = np.array([np.atleast_1d(part[0]) for part in parts])
        space, original = Space([str(i) for i in range(data.shape[1])]), None
        axes = {f"axis_{k}": np.arange(n) for k, n in enumerate(data.shape[2:], 2)}
    else:
        original = list(getattr(items[0], "ch_names", space.names))
        space, rows = align_spaces([part[1] for part in parts])
        data = np.array([part[0][chosen] for part, chosen in zip(parts, rows)])
    if not (finite := np.isfinite(data)).all():
        where = np.argwhere(~finite)[0]
        raise ValueError(
            f"Subject {where[0] % len(groups[0])} has NaN or infinity at channel "
            f"{space.names[where[1]]}. Leave out that subject or that channel."
        )
    return Subjects(data, space, axes, original)


def align_spaces(spaces: Sequence[Any]) -> tuple[Space, list[Array]]:
    """Return the channels that all subjects share, and each subject's rows for them."""
    if len(kinds := {space.kind for space in spaces}) > 1:
        raise ValueError(f"The results are of different kinds, {sorted(kinds)}; use one kind.")
    rows = shared_names([space.names for space in spaces])
    if any(len(space.names) > len(rows[0]) for space in spaces):
        logger.info(f"Using the {len(rows[0])} channels that all subjects share")
    return spaces[0].subset(rows[0]), rows


def check_same_axes(axes: Sequence[dict[str, Array]]) -> None:
    """Require equal times, frequencies or lags in all subjects."""
    for other in axes[1:]:
        for name in {*axes[0], *other}:
            a, b = axes[0].get(name, ()), other.get(name, ())
            if len(a) != len(b) or not np.allclose(a, b, atol=1e-6):
                raise ValueError(
                    f"The subjects differ in their {name} axis. Compute all with the same "
                    "settings and sampling rate."
                )


def check_same_params(results: Sequence[Result], kind: type, names: Sequence[str]) -> None:
    """Require two or more results of one kind that agree in some parameters."""
    if len(results) < 2 or not all(isinstance(result, kind) for result in results):
        raise ValueError(f"Expected a list of two or more {kind.__name__} results.")
    for name in names:
        if len(values := {repr(result.params[name]) for result in results}) > 1:
            raise ValueError(
                f"The results differ in {name} ({listing(sorted(values))}). Compute all with "
                "the same settings."
            )


def _unpack(item: Any) -> tuple[Array, Any, dict[str, Array]]:
    axes = {}
    if isinstance(item, ChannelResult):
        data = np.reshape(getattr(item, item._maps[0]), (len(item.ch_names), -1))
        space, axes = item.space, {"time": item._axis()}
    elif isinstance(item, mne.Evoked | mne.time_frequency.AverageTFR):
        rows = pick_channels(item.info, None)
        data, space = item.data[rows], Space.from_info(item.info, rows)
        axes = {"frequency": item.freqs} if data.ndim == 3 else {}
        axes["time"] = item.times
    elif isinstance(item, SOURCE_TYPES):
        data, space, axes = item.data, Space.from_stc(item), {"time": item.times}
    elif isinstance(item, Result):
        raise TypeError(f"{type(item).__name__} has no value for each channel; pass arrays.")
    else:
        return np.asarray(item, dtype=float), None, {}
    return (data[:, 0], space, {}) if data.shape[1:] == (1,) else (data, space, axes)
