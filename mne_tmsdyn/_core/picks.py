"""Channel selection and positions."""

from collections.abc import Sequence

import mne
import numpy as np

from .checks import suggest
from .log import listing
from .types import Array, Picks

#: The types that ``picks=None`` stands for; the first that is present is used.
_DEFAULT_TYPES = ("eeg", "csd", "mag", "grad", "seeg", "ecog", "misc")
ELECTRODE_TYPES = ("eeg", "csd", "eog", "emg", "ecg", "seeg", "ecog", "dbs", "bio")


def pick_channels(info: mne.Info, picks: Picks) -> Array:
    """Return channel indices. Types give good channels; names and indices give any."""
    types = info.get_channel_types()
    if picks is None:
        kind = next((kind for kind in _DEFAULT_TYPES if kind in types), None)
        if kind is None:
            raise ValueError(
                f"There is no EEG channel, only {listing(sorted(set(types)))}. Name the "
                "channels with picks, or mend their types with prepare_channels."
            )
        picks = kind
    items = [picks] if isinstance(picks, str) else picks
    if isinstance(items, list | tuple) and items and not set(items) & set(info.ch_names):
        if set(items) <= {*types, "all", "data"}:
            wanted = {*items, *(_DEFAULT_TYPES[:-1] if "data" in items else ())}
            chosen = good_channels(info, types if "all" in items else tuple(wanted))
            if not len(chosen):
                raise ValueError(f"Every {picks} channel is marked bad; check info['bads'].")
            return chosen
    return pick_names(info.ch_names, picks)


def good_channels(info: mne.Info, kinds: Sequence[str] = ("eeg",)) -> Array:
    """Return the indices of the channels of some types that are not marked bad."""
    pairs = zip(info.ch_names, info.get_channel_types())
    return np.flatnonzero([kind in kinds and name not in info["bads"] for name, kind in pairs])


def pick_names(names: Sequence[str], picks: Picks) -> Array:
    """Return indices for names, in any letter case, or for indices."""
    if picks is None or isinstance(picks, slice):
        return np.arange(len(names))[picks or slice(None)]
    exact = {name: index for index, name in enumerate(names)}
    folded = {name.lower(): index for name, index in exact.items()}
    chosen = []
    for item in np.atleast_1d(np.asarray(picks, dtype=object)):
        if isinstance(item, str):
            if item not in exact and item.lower() not in folded:
                raise ValueError(f"There is no channel {item!r}. {suggest(item, names)}")
            chosen.append(exact.get(item, folded[item.lower()]))
        elif type(item) is not bool and item == int(item) and -len(names) <= item < len(names):
            chosen.append(int(item) % len(names))
        else:
            raise ValueError(f"Pick {item!r} is no name, nor an index below {len(names)}.")
    if not chosen or len(set(chosen)) < len(chosen):
        raise ValueError(f"picks must name one or more channels, each once; got {picks!r}.")
    return np.array(chosen)


def shared_names(lists: Sequence[Sequence[str]]) -> list[Array]:
    """Return, for each list, the indices of the names in all, in the first list's order."""
    folded = [{name.lower(): i for i, name in enumerate(names)} for names in lists]
    common = [name for name in folded[0] if all(name in other for other in folded)]
    if not common:
        raise ValueError(
            "The inputs share no good channel. Use prepare_channels to make names agree."
        )
    return [np.array([index[name] for name in common]) for index in folded]


def has_position(info: mne.Info) -> Array:
    """Tell for each channel whether it has a position."""
    xyz = np.array([ch["loc"][:3] for ch in info["chs"]])
    return np.isfinite(xyz).all(axis=1) & (xyz != 0).any(axis=1)


def get_positions(info: mne.Info, picks: Array, purpose: str) -> Array:
    """Return channel positions, or fail naming the channels that lack one."""
    missing = [info.ch_names[i] for i in picks[~has_position(info)[picks]]]
    if missing:
        raise ValueError(
            f"{purpose} needs electrode positions, and there is none for {listing(missing)}. "
            "Use set_montage or prepare_channels, or drop these channels."
        )
    return np.array([info["chs"][i]["loc"][:3] for i in picks])


def signal_channels(info: mne.Info) -> Array:
    """Return every channel but the trigger channels."""
    return np.flatnonzero(np.array(info.get_channel_types()) != "stim")
