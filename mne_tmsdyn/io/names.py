"""Channel names in any script, in FIF files, which hold only ASCII ones."""

import unicodedata

from .._core.notes import get_note, set_note
from .._core.types import Inst


def to_ascii(text: str) -> str:
    """Drop accents, and write other letters by their code."""
    plain = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "".join(c if c.isascii() else f"u{ord(c):x}" for c in plain)


def with_ascii_names(inst: Inst) -> Inst:
    """Return data that can be saved, with the original names on record."""
    names: dict[str, str] = {}
    for k, name in enumerate(inst.ch_names):
        if not name.isascii():
            names[name] = to_ascii(name) + f"_{k}" * (
                to_ascii(name) in [*inst.ch_names, *names.values()]
            )
    if not names:
        return inst
    out = inst.copy().rename_channels(names, verbose="error")
    set_note(out.info, "names", {new: old for old, new in names.items()})
    return out


def restore_names(inst: Inst) -> Inst:
    """Give channels back the names that :func:`with_ascii_names` replaced."""
    names = {
        new: old for new, old in get_note(inst.info, "names", {}).items() if new in inst.ch_names
    }
    return inst.rename_channels(names, verbose="error") if names else inst
