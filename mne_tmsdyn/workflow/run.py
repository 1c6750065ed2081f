"""One call from a recording to every measure that applies to it."""

import contextlib
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._core.channels import emg_channels, prepare_channels, prepared_info
from .._core.checks import check_count, check_inst
from .._core.log import listing, warn, with_verbose
from .._core.notes import get_note
from .._core.parallel import limit_threads
from .._core.picks import good_channels, pick_names
from .._core.types import Inst, PathLike, Rng, Verbose
from ..source.head import template_cortex
from ..stimuli.finding import Contents, read_trials
from ..stimuli.table import with_breaks
from . import inputs
from .analysis import Analysis
from .computing import compute_measures
from .content import MIN_PULSES, is_resting
from .controls import choose_controls
from .muscles import cut_muscles
from .sections.base import AUTO, Context, Settings, chosen
from .settings import read_settings


@with_verbose
def analyze(
    inst: Inst,
    *,
    events: Any = None,
    rest: mne.io.BaseRaw | bool | None = None,
    compare: Inst | None = None,
    trials: pd.DataFrame | PathLike | None = None,
    settings: PathLike | Mapping[str, Any] | None = None,
    rng: Rng = None,
    verbose: Verbose = None,
) -> Analysis:
    """Work out what a recording holds, and compute what applies to it.

    A TMS recording gets cleaning and the evoked, state, phase and EMG measures; a resting one
    gets LRTC; EMG alone gets MEPs; an average gets the evoked measures. Every condition is
    analysed by itself, after one cleaning of all, and compared with its control.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked
        The data. They are not changed.
    events : Stimuli | array, shape (n_events, 3) | str | list of str | None
        As in :func:`find_stimuli`, or its result; None finds the pulses. For Epochs, the
        condition to take. A label also applies to ``compare``.
    rest : Raw | True | None
        A resting recording of the same person, for LRTC. True says that ``inst`` is one.
    compare : Raw | Epochs | None
        One more condition, named by its file, and by default the control.
    trials : DataFrame | path-like | None
        The user's table with a row for each stimulus, as in :func:`find_stimuli`.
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

    References
    ----------
    Rogasch NC et al. (2017). Analysing concurrent transcranial magnetic stimulation and
    electroencephalographic data. NeuroImage 147:934-951.

    Examples
    --------
    >>> import mne_tmsdyn as tms
    >>> epochs = tms.simulation.simulate_epochs(40, brain=tms.simulation.Brain(tep=3), rng=0)
    >>> analysis = tms.analyze(epochs.average())
    >>> "pcist" in set(analysis.to_data_frame()["measure"])
    True
    """
    check_inst(inst, "Raw", "Epochs", "Evoked")
    options = read_settings(settings)
    if isinstance(rng, np.random.Generator):
        rng = int(rng.integers(2**31))
    if rng is not None:
        options["general"]["rng"] = check_count("rng", rng, 0)
    if isinstance(events, str | int) or (isinstance(events, list) and np.ndim(events) == 1):
        checked = read_settings({"general": options["general"] | {"event": events}})
        options["general"] = checked["general"]
    if rest is not None and rest is not False:
        check_inst(inst if rest is True else rest, "Raw", name="A resting recording")
    return run_analysis(inst, options, events, rest, compare, read_trials(trials))


def run_analysis(
    inst: Inst, options: Settings, events: Any = None, rest: Any = None, compare: Any = None,
    trials: pd.DataFrame | None = None, *, strict: bool = True, compare_name: str = "",
) -> Analysis:  # fmt: skip
    """Take one recording from its table of stimuli, through the cleaning, to the sections.

    Without ``strict``, settings may name conditions that only other recordings have.
    """
    if events is None and options["general"]["event"] != AUTO and rest is not True:
        events = options["general"]["event"]
    info = inputs.true_channels(inst, options)
    _check(inst, info, rest, compare, options)
    with _recorded() as messages, limit_threads():
        whole = Context(settings=options, recording=inst, forward=_read_forward(options))
        contents = Contents.read(inst, info) if isinstance(inst, mne.io.BaseRaw) else None
        kind = _kind(inst, info, contents, events, rest, compare)
        resting = _resting(inst, contents) if kind == "rest" else _resting(rest, None)
        whole = replace(whole, kind=kind, rest=resting)
        conditions, controls, first = {}, {}, []
        if kind == "evoked":
            name = inst.comment or "average"
            conditions = {name: replace(whole, name=name, average=prepare_channels(inst))}
        elif kind != "rest":
            sources = [inputs.open_source(inst, info, contents, events, trials, options)]
            if compare is not None:
                # A marker's name holds for both recordings; a list of samples does not.
                label = events if np.ndim(events) < 2 and not hasattr(events, "table") else None
                its_info = inputs.true_channels(compare, options)
                sources.append(inputs.open_source(compare, its_info, None, label, None, options))
            compare_name = compare_name or inputs.file_name(compare)
            sources = inputs.settle_conditions(sources, compare_name, options, strict)
            controls = choose_controls(sources, options, strict)
            first = list(sources[0].ok["condition"])
            muscles = None if "emg" in options["general"]["skip"] else cut_muscles(sources, options)
            whole = replace(whole, stimuli=sources[0].stimuli, muscles=muscles)
            conditions = inputs.describe_conditions(sources, whole)
            if kind == "tms":
                conditions = inputs.clean(sources, conditions, options, whole.forward)
        analysis = compute_measures(whole, conditions, controls, first)
    analysis.about.update(_describe(inst, info, whole))
    analysis.warnings += messages
    return analysis


@contextlib.contextmanager
def _recorded() -> Iterator[list[str]]:
    """Collect warnings for the report, and give each once when the work ends, however it ends."""
    messages: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            yield messages
    except Exception:
        with contextlib.suppress(RuntimeWarning):  # raised as an error, it would hide the cause
            for message in dict.fromkeys(str(item.message) for item in caught):
                warn(message)
        raise
    messages += dict.fromkeys(str(item.message) for item in caught)
    for message in messages:
        warn(message)


def _check(inst: Inst, info: mne.Info, rest: Any, compare: Any, options: Settings) -> None:
    """Refuse what can be seen to be wrong before the long work."""
    if compare is not None:
        check_inst(inst, "Raw", "Epochs", name="With compare, inst")
        check_inst(compare, "Raw", "Epochs", name="compare")
        if rest is True:
            raise ValueError("The Divergence Index compares TMS recordings, not resting ones.")
    pair = [options["phase"][key] for key in ("source", "target")]
    if pair.count(None) == 1:
        raise ValueError("Transfer entropy needs both phase.source and phase.target.")
    wanted = [chosen(options, name).get("picks") for name in ("tep", "state", "emg", "prestimulus")]
    for names in filter(None, [*wanted, all(pair) and pair] if rest is not True else []):
        pick_names(info.ch_names, names)
    if not len(good_channels(info, ("eeg", "csd"))) and not emg_channels(info):
        raise ValueError(
            "There is neither a good EEG nor an EMG channel. Name the muscles' channels as "
            "emg.picks."
        )
    if options["source"]["compute"] and options["source"]["forward"] is None:
        template_cortex()


def _read_forward(options: Settings) -> mne.Forward | None:
    if (name := options["source"]["forward"]) is None:
        return None
    return mne.read_forward_solution(Path(name).expanduser(), verbose="error")


def _kind(
    inst: Inst, info: mne.Info, contents: Contents | None, events: Any, rest: Any, compare: Any
) -> str:
    has_eeg = len(good_channels(info, ("eeg", "csd"))) > 0
    if isinstance(inst, mne.Evoked) or rest is True:
        return "rest" if rest is True else "evoked"
    if (
        contents
        and has_eeg
        and events is None
        and compare is None
        and is_resting(inst, info, contents)
    ):
        if rest:
            raise ValueError(
                "Found no pulse in the recording, though a resting one was given beside it. "
                "Name the pulse marker with events= (--event)."
            )
        return "rest"
    return "tms" if has_eeg else "emg"


def _resting(raw: Any, contents: Contents | None) -> Any:
    """Return a resting recording with its breaks marked."""
    if not isinstance(raw, mne.io.BaseRaw):
        return raw or None
    contents = contents or Contents.read(raw, prepared_info(raw))
    if (count := len(contents.artifacts)) >= MIN_PULSES:
        warn(f"The resting recording has {count} pulse artifacts, which distort its LRTC.")
    return with_breaks(raw, contents.breaks)


def _describe(inst: Inst, info: mne.Info, whole: Context) -> dict[str, str]:
    kinds, counts = np.unique(info.get_channel_types(), return_counts=True)
    about = {"File": name} if (name := inputs.file_name(inst)) else {}
    if source := get_note(info, "source"):
        about["Data"] = f"{source}; not recorded from a person"
    about["Channels"] = listing([f"{n} {kind.upper()}" for kind, n in zip(kinds, counts)])
    about["Sampling"] = f"{info['sfreq']:g} Hz, {inst.times[0]:g} to {inst.times[-1]:g} s"
    if whole.stimuli is not None:
        about["Pulses"] = f"{whole.stimuli._summary()}; {whole.stimuli.params['origin']}"
    return about
