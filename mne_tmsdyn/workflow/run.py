"""One call from a recording to every measure that applies to it."""

import contextlib
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._core.channels import emg_channels, prepare_channels, prepare_in_place
from .._core.checks import check_count, check_inst, check_option
from .._core.log import listing, logger, warn, with_verbose
from .._core.notes import get_note
from .._core.picks import good_channels, pick_names
from .._core.types import Array, Inst, PathLike, Rng, Verbose
from ..preprocessing import clean_conditions
from ..state import PROTOCOLS
from . import _measures
from ._content import MIN_PULSES, find_artifacts, is_resting
from .analysis import FAMILIES, Analysis, explain_missing
from .settings import AUTO, Settings, chosen, read_settings


@with_verbose
def analyze(
    inst: Inst,
    *,
    events: Any = None,
    rest: mne.io.BaseRaw | bool | None = None,
    compare: Inst | None = None,
    settings: PathLike | Mapping[str, Any] | None = None,
    rng: Rng = None,
    verbose: Verbose = None,
) -> Analysis:
    """Work out what a recording holds, and compute what applies to it.

    A TMS recording gets cleaning and the evoked, state, phase and EMG measures; a resting one
    gets LRTC; EMG alone gets MEPs; an average gets the evoked measures.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked
        The data. They are not changed.
    events : array, shape (n_events, 3) | str | None
        The markers of the pulses, or their label; None finds the pulses. For Epochs, the
        condition to take. A label also applies to ``compare``.
    rest : Raw | True | None
        A resting recording of the same person, for LRTC. True says that ``inst`` is one.
    compare : Raw | Epochs | None
        A second condition, for the Divergence Index. Both are cleaned together.
    settings : path-like | dict | None
        See :func:`~mne_tmsdyn.workflow.read_settings`.
    rng : int | Generator | None
        The seed. None takes that of the settings, 0 by default.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    analysis : Analysis
        The results, what was skipped and why, and the warnings.
    """
    check_inst(inst, "Raw", "Epochs", "Evoked")
    options = read_settings(settings)
    if isinstance(rng, np.random.Generator):
        rng = int(rng.integers(2**31))
    if rng is not None:
        options["general"]["rng"] = check_count("rng", rng, 0)
    if isinstance(events, str | int):
        options["general"]["event"] = str(events)
    elif events is None and options["general"]["event"] != AUTO and rest is not True:
        events = options["general"]["event"]
    info = _prepared(inst)
    _check(inst, info, rest, compare, options)
    analysis = Analysis(settings=options, about=_describe(inst, info))
    with _recorded(analysis.warnings):
        _run(analysis, inst, info, events, rest, compare)
    explain_missing(analysis)
    return analysis


@contextlib.contextmanager
def _recorded(messages: list[str]) -> Iterator[None]:
    """Collect warnings for the report, and give each once when the work is done."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        yield
    messages += dict.fromkeys(str(item.message) for item in caught)
    for message in messages:
        warn(message)


def _check(inst: Inst, info: mne.Info, rest: Any, compare: Any, options: Settings) -> None:
    """Refuse what can be seen to be wrong before the long work."""
    if rest is not None and rest is not False:
        check_inst(inst if rest is True else rest, "Raw", name="A resting recording")
    if compare is not None:
        check_inst(inst, "Raw", "Epochs", name="With compare, inst")
        check_inst(compare, "Raw", "Epochs", name="compare")
        if rest is True:
            raise ValueError("The Divergence Index compares TMS recordings, not resting ones.")
    for name in options["general"]["skip"]:
        check_option("general.skip", name, FAMILIES)
    check_option("state.protocol", options["state"]["protocol"], (AUTO, *PROTOCOLS))
    check_option("state.baseline", options["state"]["baseline"], ("adjacent", "matched"))
    pair = [options["phase"][key] for key in ("source", "target")]
    if pair.count(None) == 1:
        raise ValueError("Transfer entropy needs both phase.source and phase.target.")
    wanted = [chosen(options, section).get("picks") for section in ("tep", "state", "emg")]
    for names in filter(None, [*wanted, all(pair) and pair] if rest is not True else []):
        pick_names(info.ch_names, names)


def _describe(inst: Inst, info: mne.Info) -> dict[str, str]:
    path = (
        inst.filenames[0] if isinstance(inst, mne.io.BaseRaw) else getattr(inst, "filename", None)
    )
    kinds, counts = np.unique(info.get_channel_types(), return_counts=True)
    about = {"File": Path(path).name} if path else {}
    if source := get_note(info, "source"):
        about["Data"] = f"{source}; not recorded from a person"
    about["Channels"] = listing([f"{n} {kind.upper()}" for kind, n in zip(kinds, counts)])
    about["Sampling"] = f"{info['sfreq']:g} Hz, {inst.times[0]:g} to {inst.times[-1]:g} s"
    return about


def _run(
    analysis: Analysis, inst: Inst, info: mne.Info, events: Any, rest: Any, compare: Any
) -> None:
    has_eeg, found = len(good_channels(info, ("eeg", "csd"))) > 0, None
    if not has_eeg and not emg_channels(info) and "picks" not in chosen(analysis.settings, "emg"):
        raise ValueError("There is neither a good EEG nor an EMG channel. Check the channel types.")
    if isinstance(inst, mne.io.BaseRaw):
        found = find_artifacts(inst, info)
        if rest is True or (
            has_eeg and events is None and compare is None and is_resting(inst, info, found)
        ):
            if rest is not True and rest:
                raise ValueError(
                    "Found no pulse in the recording, though a resting one was given beside it. "
                    "Name the pulse marker with events= (--event)."
                )
            analysis.kind = "rest"
            return _rest(analysis, inst, found)
    elif isinstance(inst, mne.BaseEpochs) and events is not None:
        inst, compare, events = (
            _condition(inst, events),
            compare and _condition(compare, events),
            None,
        )
    if isinstance(inst, mne.Evoked):
        analysis.kind = "evoked"
        _measures.evoked(analysis, prepare_channels(inst))
    else:
        analysis.kind = "tms" if has_eeg else "emg"
        if has_eeg:
            _measures.trials(analysis, *_clean(analysis, inst, events, compare))
        _measures.muscles(analysis, inst, info, events, found)
    if rest:
        _rest(analysis, rest, find_artifacts(rest, _prepared(rest)))


def _prepared(inst: Inst) -> mne.Info:
    """Return the channels' true names and types; the step that uses them logs the changes."""
    info = inst.info.copy()
    with mne.use_log_level("warning"):
        prepare_in_place(info)
    return info


def _rest(analysis: Analysis, raw: mne.io.BaseRaw, found: Array) -> None:
    if len(found) >= MIN_PULSES:
        warn(f"The resting recording has {len(found)} pulse artifacts, which distort its LRTC.")
    _measures.resting(analysis, raw)


def _condition(inst: Inst, label: Any) -> Inst:
    if not isinstance(inst, mne.BaseEpochs) or not isinstance(label, str):
        raise ValueError(
            "For Epochs, events is the name of a condition, and compare is Epochs too."
        )
    check_option("The condition", label, inst.event_id)
    return inst[label]


def _clean(analysis: Analysis, inst: Inst, events: Any, compare: Any) -> list[mne.BaseEpochs]:
    """Return the cleaned epochs of the recording, and of the other condition if there is one."""
    insts, options = [x for x in (inst, compare) if x is not None], analysis.settings
    are_epochs = all(isinstance(x, mne.BaseEpochs) for x in insts)
    if "cleaning" in options["general"]["skip"] and not are_epochs:
        raise ValueError(
            "Only epochs can be analysed without cleaning. Set cleaning.steps = [] instead."
        )
    if are_epochs and ("cleaning" in options["general"]["skip"] or all(map(_is_clean, insts))):
        analysis.skipped["cleaning"] = "The epochs were taken to be clean already."
        return [prepare_channels(x).load_data() for x in insts]
    logger.info("Cleaning")
    given = chosen(options, "cleaning")
    if options["phase"]["source"] and "preset" not in given and not are_epochs:
        given = {"tmin": -2.0, "tmax": 1.2, **given}  # room for the lags and their baseline
    labels = [events, events if isinstance(events, str | int) else None][: len(insts)]
    epochs, logs = clean_conditions(insts, labels, rng=options["general"]["rng"], **given)
    analysis.results.update(zip(("cleaning", "compared_cleaning"), logs))
    analysis.found["cleaning"] = logs[0].params
    return epochs


def _is_clean(epochs: mne.BaseEpochs) -> bool:
    """Tell whether epochs are repaired and filtered, or CSD, so that no step could act."""
    filtered = epochs.info["lowpass"] < min(250, 0.45 * epochs.info["sfreq"])
    return "csd" in epochs or bool(filtered and get_note(epochs.info, "repaired"))
