"""Names, types and positions of channels, from the labels that labs give them."""

import functools
import re
from typing import Any

import mne
import numpy as np

from .checks import check_inst
from .log import listing, logger, with_verbose
from .picks import has_position
from .types import Inst, Verbose

_MUSCLES = "APB|FDI|ADM|ECR|FCR|ECU|FCU|EDC|FDS|FPB|OP|TA|SOL|BB|TB"
_TYPES = {
    "eog": r"EOG|^[VH]EO[GULR]?$|^(IO|SO|LO)[12]?$|^[LR]OC$",
    "ecg": r"ECG|EKG",
    "emg": rf"EMG|^([LR]|LEFT|RIGHT)?[ _-]?({_MUSCLES})[ _-]?([LR]|LEFT|RIGHT|\d)?$|BICEPS",
    "stim": r"^(STI[ M]?\d*|TRIG(GER)?\d*|STATUS|GATEIN)$",
    "misc": r"^(RESP|GSR|EDA|ACC|AUX|PHOTO|TEMP)",
}
_REFERENCES = {"REF", "LE", "AR", "AVG", "AV", "CAR", "A1", "A2", "M1", "M2", "A1A2"}
_EARS = {"A1", "A2", "M1", "M2"}


@with_verbose
def prepare_channels(inst: Inst, *, montage: Any = "auto", verbose: Verbose = None) -> Inst:
    """Give channels standard names, their true types, and positions.

    ``FP1``, ``EEG Fp1``, ``Fp1.`` and ``Fp1-REF`` all become ``Fp1``. EOG, ECG and EMG
    channels that were stored as EEG are retyped by their names, and bipolar channels
    become ``misc``, so that none enters the average reference. Each change is logged.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked
        The recording. It is not changed, and data on disk stay there.
    montage : "auto" | str | DigMontage | None
        ``"auto"`` keeps positions that are present, and otherwise takes them from the
        10-05 template. A montage, or the name of one, replaces them. None sets none.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    inst : Raw | Epochs | Evoked
        A copy with the same channels in the same order.
    """
    check_inst(inst, "Raw", "Epochs", "Evoked")
    out = inst.copy()
    prepare_in_place(out, montage)
    return out


def prepare_in_place(target: Any, montage: Any = "auto") -> None:
    """Rename, retype and position the channels of an MNE object or an Info."""
    info = getattr(target, "info", target)
    automatic = isinstance(montage, str) and montage == "auto"
    if automatic or montage is None:
        template = standard_montage()
    else:
        template = (
            mne.channels.make_standard_montage(montage) if isinstance(montage, str) else montage
        )
    names, types = _plan(info, {name.upper(): name for name in template.ch_names})
    if types:
        target.set_channel_types(types, on_unit_change="ignore", verbose="error")
        logger.info("Retyped " + ", ".join(f"{name} as {kind}" for name, kind in types.items()))
    if names:
        target.rename_channels(names, verbose="error")
        logger.info("Renamed " + ", ".join(f"{old} to {new}" for old, new in names.items()))
    eeg = np.array(info.get_channel_types()) == "eeg"
    if montage is None or (automatic and has_position(info)[eeg].any()):
        return
    missing = [n for n, is_eeg in zip(info.ch_names, eeg) if is_eeg and n not in template.ch_names]
    if automatic and 2 * len(missing) > eeg.sum():
        # On caps numbered A1, A2, ..., C1, ..., a few labels match the template by accident.
        logger.info("Most channel names are not 10-05 names, so no positions were set")
        return
    if len(missing) < eeg.sum():
        target.set_montage(template, on_missing="ignore", verbose="error")
        logger.info(f"Set template positions for {eeg.sum() - len(missing)} EEG channels")
    if missing:
        logger.info(f"The montage has no position for {listing(missing)}")


def prepared_info(inst: Inst) -> mne.Info:
    """Return the channels' true names and types, without logging the changes."""
    info = inst.info.copy()
    with mne.use_log_level("warning"):
        prepare_in_place(info)
    return info


@functools.cache
def standard_montage() -> mne.channels.DigMontage:
    """Return the 10-05 template, which also knows the old names T3 to T6."""
    return mne.channels.make_standard_montage("colin27_1005")


def type_from_name(name: str) -> str | None:
    """Return the type that a label gives away, if it is not EEG."""
    label = re.sub(r"^EEG[ _-]+", "", name.upper().strip(" ."))
    return next((kind for kind, rule in _TYPES.items() if re.search(rule, label)), None)


def emg_channels(info: mne.Info) -> list[str]:
    """Return the good channels that are typed as EMG, or else those named like it."""
    good = [
        (n, k) for n, k in zip(info.ch_names, info.get_channel_types()) if n not in info["bads"]
    ]
    typed = [name for name, kind in good if kind == "emg"]
    return typed or [name for name, _ in good if type_from_name(name) == "emg"]


def _plan(info: mne.Info, known: dict[str, str]) -> tuple[dict[str, str], dict[str, str]]:
    parts = {
        name: re.sub(r"^EEG[ _-]+", "", name.upper()).strip(" .").split("-")
        for name, kind in zip(info.ch_names, info.get_channel_types())
        if kind == "eeg"
    }
    seconds = [labels[1].strip() for labels in parts.values() if len(labels) == 2]
    # An electrode that most channels are measured against is their reference.
    references = _REFERENCES | {s for s in seconds if seconds.count(s) > max(len(parts) / 2, 2)}
    names: dict[str, str] = {}
    types = {}
    for name, labels in parts.items():
        first, second = (labels[0].strip(" ."), labels[-1].strip() if len(labels) == 2 else None)
        if name in known.values():
            continue
        if first not in known:
            if kind := type_from_name(name):
                types[name] = kind
        elif len(labels) == 1 or (second in references and not {first, second} <= _EARS):
            if known[first] not in [*info.ch_names, *names.values()]:
                names[name] = known[first]
        elif second in known:
            types[name] = "misc"
    return names, types
