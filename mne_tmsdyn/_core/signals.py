"""The one reader that turns MNE objects into arrays with times and names."""

import itertools
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import mne
import numpy as np
import pandas as pd

from .checks import check_finite, check_memory, warn_flat
from .log import listing, logger, warn
from .notes import read_repaired, warn_repaired
from .picks import pick_channels, pick_names, shared_names
from .space import SOURCE_TYPES, Space
from .types import Array, Inst, Picks, Window
from .windows import window_slice

_PAIR_SLACK = 0.01  # seconds after a pulse in which there is no response yet
_BLOCK_BYTES = 2**20  # small enough for a block to stay in the processor's cache


@dataclass(eq=False)
class Signals:
    """Trials of shape (all rows, times), uncopied, and the rows that were picked.

    ``trials`` is an array, a list of views, or a generator that can be read once.
    """

    trials: Any
    rows: Array
    times: Array
    sfreq: float
    space: Space
    single: bool = False
    repaired: list[Window] = field(default_factory=list)
    table: pd.DataFrame | None = None
    lapsed: bool = False  # whether ``repaired`` may be incomplete

    def window(self, window: Any, name: str = "window", remedy: str = "") -> slice:
        """Return the samples of a half-open window."""
        return window_slice(self.times, self.sfreq, window, name, remedy)

    def baseline(self, window: Any, remedy: str = "") -> slice:
        """Return the samples of a baseline, with a warning if an earlier pulse precedes its end."""
        span = self.window(window, "baseline", remedy)
        first = min((start for start, stop in self.repaired if stop < 0), default=np.inf)
        if first < window[1] - _PAIR_SLACK and window[0] < 0:
            warn(
                f"The baseline ends at {window[1]:g} s, after an earlier pulse of the pair or "
                f"train, so it holds a response. End it by {first:.3f} s."
            )
        return span

    def warn_repaired(self, window: Window) -> None:
        """Warn if much of a window was filled in."""
        warn_repaired(self.repaired, window, self.lapsed)

    def blocks(self, span: slice = slice(None), used: Sequence[slice] = ()) -> Iterator[Array]:
        """Yield read-only blocks (some trials, rows, times), checked whole or where ``used``."""
        rows = as_slice(self.rows)
        if isinstance(self.trials, np.ndarray):
            step = max(1, _BLOCK_BYTES // (8 * len(self.rows) * len(self.times[span])))
            source = (self.trials[i : i + step] for i in range(0, len(self.trials), step))
        else:
            source = (trial[np.newaxis] for trial in self.trials)
        flat = np.full(len(self.rows), len(self.times[span]) > 1)
        for whole in source:
            block = np.asarray(whole[:, rows, span], dtype=float)
            for part in used or [slice(None)]:
                check_finite(block[..., part], self.space.names)
            flat &= (block[..., 0] == block[..., -1]).all(axis=0)
            if flat.any():
                flat[flat] = ~np.ptp(whole[:, self.rows[flat]], axis=-1).any(axis=0)
            yield block
        if self.space.info is not None:
            warn_flat(flat, self.space.names)

    def array(self, span: slice = slice(None)) -> Array:
        """Return a copy of shape (trials, rows, times)."""
        held = self.hold()
        shape = (len(held.trials), len(self.rows), len(self.times[span]))
        check_memory(8.0 * np.prod(shape), "Holding the trials", "Pick fewer channels.")
        data, start = np.empty(shape), 0
        for block in held.blocks(span):
            data[start : start + len(block)] = block
            start += len(block)
        return data

    def average(self, span: slice = slice(None)) -> tuple[Array, int]:
        """Return the mean over trials, and their number."""
        blocks = self.blocks(span)
        total, count = (first := next(blocks)).sum(axis=0), len(first)
        for block in blocks:
            total += block.sum(axis=0)
            count += len(block)
        total /= count
        return total, count

    def take(self, rows: slice | Array, span: slice = slice(None)) -> Array:
        """Return some of the picked rows of held trials, unchecked and maybe a view."""
        chosen = as_slice(self.rows[rows])
        if isinstance(self.trials, np.ndarray):
            return self.trials[:, chosen, span]
        return np.stack([trial[chosen, span] for trial in self.trials])

    def live_rows(self) -> list[int]:
        """Check held trials, and return the picked rows that are not flat."""
        live = np.zeros(len(self.rows), dtype=bool)
        for block in self.blocks():
            if not live.all():
                live |= np.ptp(block, axis=-1).any(axis=0)
        return np.flatnonzero(live).tolist()

    def hold(self, span: slice = slice(None)) -> "Signals":
        """Make the trials indexable; of a generator, keep the picked rows over a span."""
        if isinstance(self.trials, Sequence | np.ndarray):
            return self
        kept = []
        for trial in self.trials:
            check_memory(2.0 * trial.nbytes, "The next trial", "Use labels or fewer sources.")
            kept.append(trial[self.rows, span].copy())
        return self._with(kept, span)

    def spool(self, span: slice) -> "Signals":
        """Make a generator readable twice, through a temporary file instead of memory."""
        if isinstance(self.trials, Sequence | np.ndarray):
            return self
        return self._with(_Spool(trial[self.rows, span] for trial in self.trials), span)

    def subset(self, rows: Array) -> "Signals":
        """Keep some of the picked rows."""
        if np.array_equal(rows, np.arange(len(self.rows))):
            return self
        return replace(self, rows=self.rows[rows], space=self.space.subset(rows))

    def trial_table(self, n_trials: int) -> pd.DataFrame:
        """Return one row a trial: its number in the recording, condition and metadata."""
        return pd.DataFrame({"trial": np.arange(n_trials)}) if self.table is None else self.table

    def _with(self, trials: Any, span: slice) -> "Signals":
        rows = np.arange(len(self.rows))
        return replace(self, trials=trials, rows=rows, times=self.times[span])


class _Spool:
    """Arrays parked in a temporary file, which goes when this object does."""

    def __init__(self, arrays: Iterable[Array]) -> None:
        self._file, self._count = tempfile.TemporaryFile(), 0
        for array in arrays:
            np.save(self._file, array)
            self._count += 1

    def __iter__(self) -> Iterator[Array]:
        self._file.seek(0)
        return (np.load(self._file) for _ in range(self._count))

    def __del__(self) -> None:
        self._file.close()


def as_slice(rows: Array) -> slice | Array:
    """Turn consecutive indices into a slice, so that indexing does not copy."""
    return slice(rows[0], rows[-1] + 1) if np.all(np.diff(rows) == 1) else rows


def read_signals(inst: Inst, picks: Picks = None) -> Signals:
    """Read Raw, Epochs, Evoked, a source estimate or an iterable of source estimates."""
    if not isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked):
        return _read_sources(inst, picks)
    rows = pick_channels(inst.info, picks)
    space = Space.from_info(inst.info, rows)
    if len(kinds := set(space.info.get_channel_types() if space.info else ())) > 1:
        raise ValueError(f"picks mixes the channel types {sorted(kinds)}; pick one type.")
    table = None
    if isinstance(inst, mne.BaseEpochs):
        inst = loaded_epochs(inst)
        trials, table = inst.get_data(copy=False), epochs_table(inst)
    elif isinstance(inst, mne.Evoked):
        trials = inst.data[np.newaxis]
    else:
        check_memory(8.0 * len(rows) * inst.n_times, "The recording", "Crop or epoch it.")
        trials, rows = inst.get_data(rows)[np.newaxis], np.arange(len(rows))
    times, sfreq, (spans, lapsed) = inst.times, inst.info["sfreq"], read_repaired(inst)
    return Signals(trials, rows, times, sfreq, space, table is None, spans, table, lapsed)


def read_trials(inst: Inst, picks: Picks, purpose: str) -> Signals:
    """Read data that must be two or more single trials."""
    signals = None if isinstance(inst, mne.io.BaseRaw) else read_signals(inst, picks)
    if signals is None or signals.single:
        raise TypeError(
            f"{purpose} needs single trials (Epochs, or a list of source estimates), got "
            f"{type(inst).__name__}."
        )
    if isinstance(signals.trials, Iterator):
        head = list(itertools.islice(signals.trials, 2))
        signals.trials = itertools.chain(head, signals.trials)
    else:
        head = signals.trials
    if len(head) < 2:
        raise ValueError(f"{purpose} compares trials, so it needs at least 2 epochs; got 1.")
    return signals


def read_average(inst: Inst, picks: Picks = None) -> tuple[Array, Signals]:
    """Return the average response, of shape (rows, times), and its description."""
    if isinstance(inst, mne.io.BaseRaw):
        raise TypeError("This measure needs Epochs or Evoked, got Raw. Cut epochs first.")
    signals = read_signals(inst, picks)
    return signals.average()[0], signals


def align_signals(sessions: Sequence[Signals]) -> list[Signals]:
    """Reduce sessions of one rate and kind to their shared rows, matched by name."""
    rates = [session.sfreq for session in sessions]
    if not np.allclose(rates, rates[0], rtol=1e-6):
        raise ValueError(
            f"The sampling rates differ ({listing([f'{rate:g}' for rate in rates])} Hz). "
            f"Bring them to one rate first, with inst.resample({min(rates):g})."
        )
    if len(kinds := {session.space.kind for session in sessions}) > 1:
        raise ValueError(f"The inputs are of different kinds, {sorted(kinds)}; use one kind.")
    rows = shared_names([session.space.names for session in sessions])
    left_out = {n for s, r in zip(sessions, rows) for n in np.delete(s.space.names, r).tolist()}
    if left_out:
        logger.info(
            f"Using the {len(rows[0])} good channels that all inputs share; left out: "
            f"{listing(sorted(left_out))}"
        )
    return [session.subset(chosen) for session, chosen in zip(sessions, rows)]


def loaded_epochs(epochs: mne.BaseEpochs) -> mne.BaseEpochs:
    """Return epochs in memory; loading drops bad epochs, so it is done on a copy."""
    if not epochs.preload:
        n_values = len(epochs.events) * len(epochs.ch_names) * len(epochs.times)
        check_memory(8.0 * n_values, "Loading the epochs", "Decimate them, or use fewer.")
        epochs = epochs.copy().load_data()
    if not len(epochs):
        raise ValueError("There are no epochs. See epochs.drop_log for what dropped them.")
    return epochs


def trial_view(inst: Inst) -> Array:
    """Return the data of loaded Epochs, or of Evoked as one trial, without a copy."""
    return inst.data[np.newaxis] if isinstance(inst, mne.Evoked) else inst.get_data(copy=False)


def epochs_table(epochs: mne.BaseEpochs) -> pd.DataFrame:
    """Return each epoch's number, condition and metadata."""
    names = {code: name for name, code in epochs.event_id.items()}
    conditions = [names[code] for code in epochs.events[:, 2].tolist()]
    table = pd.DataFrame({"trial": epochs.selection, "event": conditions})
    if epochs.metadata is None:
        return table
    return join_columns(table, epochs.metadata.reset_index(drop=True), ours="left")


def join_columns(left: pd.DataFrame, right: pd.DataFrame, ours: str = "right") -> pd.DataFrame:
    """Put tables side by side; a user's column that clashes with ours gets a prefix."""
    clashes = {name: f"metadata_{name}" for name in set(left) & set(right)}
    if ours == "left":
        right = right.rename(columns=clashes)
    else:
        left = left.rename(columns=clashes)
    return pd.concat([left.reset_index(drop=True), right.reset_index(drop=True)], axis=1)


def _read_sources(inst: Any, picks: Picks) -> Signals:
    single = isinstance(inst, SOURCE_TYPES)
    stream: Iterator[Any] = iter(inst if isinstance(inst, Iterable) else [inst])
    first = next(stream, None)
    if first is None:
        raise ValueError("There are no trials. A generator can be read only once.")
    if not isinstance(first, SOURCE_TYPES):
        raise TypeError(
            "Expected Raw, Epochs, Evoked, a scalar source estimate or an iterable of them; "
            f"got {type(first).__name__}. Wrap label time courses with labels_to_epochs, and "
            "reduce vector estimates with project()."
        )
    space, times = Space.from_stc(first), first.times.copy()
    rows = pick_names(space.names, picks)
    trials = map(_data_like(space, times), itertools.chain([first], stream))
    held = list(trials) if single or isinstance(inst, Sequence) else trials
    chosen = space if picks is None else space.subset(rows)
    return Signals(held, rows, times, round(float(first.sfreq), 6), chosen, single)


def _data_like(space: Space, times: Array) -> Callable[[Any], Array]:
    def get_data(stc: Any) -> Array:
        same = all(map(np.array_equal, stc.vertices, space.vertices or []))
        if not same or len(stc.times) != len(times) or not np.allclose(stc.times, times):
            raise ValueError(
                "The source estimates differ in vertices or times. Make them all with one "
                "inverse operator, from one set of epochs."
            )
        return stc.data

    return get_data
