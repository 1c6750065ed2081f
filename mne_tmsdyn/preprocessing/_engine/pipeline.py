"""The steps of clean_tms in their order, on one or several sessions together."""

from collections.abc import Callable
from functools import partial
from typing import Any

import mne
import numpy as np

from ..._core.continuous import rate_ratio, resample
from ..._core.filters import butterworth
from ..._core.log import listing, logger, warn
from ..._core.notes import replace_info
from ..._core.parallel import core_map
from ..._core.picks import good_channels
from ..._core.types import Array, Window
from ..._core.windows import closed_offsets, merge_spans, window_label
from .error import ErrorBudget
from .evoked import EvokedFit, fit_evoked, settle_blinks, subtract_evoked
from .eyes import note_ocular, subtract_ocular
from .faults import find_reference, judge_survey, judge_trials
from .hum import subtract_mains
from .reading import read_timeline
from .recipe import Recipe
from .session import Session
from .survey import DEFAULT_CUT, Survey
from .timeline import Outcome, Timeline, join_timelines

_FEW = "There are fewer than 8 good EEG channels to compare."


class Pipeline:
    """The state of one cleaning, up to the filtered trials.

    Attributes hold, for each session, the ``reasons`` why events give no epoch, and the
    ``kept`` events with the ``index`` of their stimuli in the joint timeline.
    """

    line: Timeline
    budget: ErrorBudget
    fit: EvokedFit | None = None

    def __init__(self, sessions: list[Session], recipe: Recipe, forward: Any) -> None:
        self.sessions, self.recipe, self.forward = sessions, recipe, forward
        self.reasons = [session.unusable(recipe) for session in sessions]
        self.kept = [
            np.delete(np.arange(len(session.samples)), list(reasons))
            for session, reasons in zip(sessions, self.reasons)
        ]
        self.index: list[Array] = []
        self.cuts: list[Window] = []
        self.close_ups: list[tuple[Array, Array]] = []
        self.labels: list[str] = []  # of the conditions, in the order of the timeline's groups
        self.faults = {name: "marked" for s in sessions for name in s.info["bads"]}
        self.steps: list[dict[str, Any]] = []
        self.require_trials()

    def record(self, step: str, outcome: Outcome, removed: float = np.nan) -> None:
        """Add a row to the log."""
        logger.info(f"{step}: {outcome.reason}")
        eeg = good_channels(self.sessions[0].info)
        n_good = sum(self.sessions[0].info.ch_names[row] not in self.faults for row in eeg)
        row = dict(step=step, ran=outcome.ran, reason=outcome.reason, removed=removed)
        self.steps.append({**row, "n_good": n_good, "lost": outcome.lost})

    def require_trials(self) -> None:
        """Stop if a session has fewer than two trials left."""
        for kept, reasons in zip(self.kept, self.reasons):
            if len(kept) < 2:
                causes, counts = np.unique(list(reasons.values()), return_counts=True)
                lost = listing([f"{n} for {cause!r}" for cause, n in zip(causes.tolist(), counts)])
                raise ValueError(
                    f"Cleaning needs at least 2 trials, and {len(kept)} are left"
                    f"{f' (lost: {lost})' if lost else ''}. Check the events and the BAD "
                    "annotations, shorten tmin and tmax, or choose other steps or another preset."
                )

    def drop(self, bad: Array, reason: str) -> None:
        """Drop the trials that a mask over all kept trials marks."""
        for k, marked in enumerate(np.split(bad, np.cumsum(list(map(len, self.kept)))[:-1])):
            self.reasons[k].update(dict.fromkeys(self.kept[k][marked].tolist(), reason))
            self.kept[k], self.index[k] = self.kept[k][~marked], self.index[k][~marked]
        self._use_kept()
        self.require_trials()

    def survey(self) -> None:
        """Settle the cuts and the bad channels, from a sample of trials at the full rate."""
        steps, spans, echoes = self.recipe.steps, [], []
        for session in self.sessions:
            eeg = good_channels(session.info)
            reach = self.recipe.tmax if "recharge" in steps else 0.1
            survey = Survey.read(session.raw, session.rows[eeg], session.groups, min(reach, 1.5))
            done = session.filled
            own = [tuple(span) for span in done if span[0] <= 0 <= span[1]]
            cut = self.recipe.cut or (own[0] if own else survey.extent() or DEFAULT_CUT)
            spans += [cut, *own]
            if not own:
                survey.warn_spread(session.info, cut[0])
            self.close_ups.append(survey.close_up())
            echoes += [span for span in done if span[0] > 0]
            echoes += survey.recharge(cut[1]) if "recharge" in steps else []
            if "bad_channels" in steps:
                faults = judge_survey(survey, cut[1])
                faults.pop(find_reference(survey.baselines, session.info, eeg, faults), None)
                self.faults.update({session.info.ch_names[eeg[i]]: x for i, x in faults.items()})
        self.cuts = merge_spans([*spans, *echoes])
        origin = "as set" if self.recipe.cut else "as far as the artifact reaches"
        self.record(
            "pulse",
            Outcome(True, f"Cut {window_label(self.cuts[0])}, {origin}, and filled by a line."),
        )
        if "recharge" in steps:
            found = f"Filled spikes at {listing([window_label(x) for x in self.cuts[1:]])}."
            self.record(
                "recharge",
                Outcome(
                    bool(echoes),
                    found if echoes else "No spike follows the pulse at a steady delay.",
                ),
            )

    def read(self) -> None:
        """Read all sessions into one timeline."""
        lines: list[Timeline] = []
        for session, kept in zip(self.sessions, self.kept):
            line, index = read_timeline(session, self.recipe, self.cuts, session.samples[kept])
            self.index.append(index + sum(len(other.pulses) for other in lines))
            line.groups[:] = self._groups(len(lines), len(line.pulses), index)
            lines.append(line)
        self.line = line = join_timelines(lines)
        for row in good_channels(line.info, ("eeg", "eog")):
            if not np.isfinite(line.data[row].sum()):
                self.faults[line.info.ch_names[row]] = "NaN"
        if broken := [name for name, fault in self.faults.items() if fault == "NaN"]:
            warn(f"NaN or infinite values in {listing(broken)}, which are treated as bad.")
        self._mark_bads()
        line.measure_unit()
        if "bad_channels" in self.recipe.steps:
            found = [f"{name} ({x})" for name, x in self.faults.items() if x != "marked"]
            reason = (
                f"Left out {listing(found, 20)}."
                if found
                else "No channel is flat, noisy or clipped."
            )
            self.record("bad_channels", Outcome(bool(found), reason))

    def subtract(self) -> None:
        """Subtract the artifacts that are present, and drop outlying trials."""
        line, steps = self.line, self.recipe.steps
        self._run("mains", lambda: subtract_mains(line, self.filtered_rows))
        if len(line.rows) >= 8:
            note_ocular(line)
            if "bad_trials" in steps:  # so that no fit is thrown by a gross artifact
                self._leave_out_outliers(0.1)
            # The fit tells the error even where every artifact is to stay.
            self.fit = fit_evoked(line, self.forward)
        fit: Any = self.fit
        ran = [
            self._run(kind, partial(subtract_evoked, line, fit, kind), 8)
            for kind in ("decay", "muscle")
        ]
        if any(ran):
            line.refill(line.rows)
        response = self.fit.response if self.fit else None
        if self._run("ocular", lambda: subtract_ocular(line, response), 8):
            if self.fit is not None:
                settle_blinks(line, self.fit)
            line.refill(line.rows)
        self.budget, self.fitted_rows = ErrorBudget(line), line.rows
        if self.fit is not None:
            self.budget.add_fit(self.fit, steps)
        self.budget.add_fill(self.fit)
        self.budget.add_remnant()
        self.budget.add_timing(self.fit, self.sessions[0].info["sfreq"])
        if "bad_trials" in steps:
            self._use_kept()
            self._leave_out_outliers(0.03)
            bad = ~line.used[np.concatenate(self.index)]
            reason = f"{bad.sum()} of {len(bad)} trials depart far from the others."
            self.drop(bad, "outlier")
            self.record("bad_trials", Outcome(bool(bad.any()), reason))

    @property
    def filtered_rows(self) -> Array:
        """The good EEG and EOG; a low-pass at EEG frequencies would ruin the EMG."""
        return good_channels(self.line.info, ("eeg", "eog"))

    def filter(self) -> None:
        """Filter each unbroken stretch."""
        line, recipe, rows = self.line, self.recipe, self.filtered_rows
        band = recipe.l_freq, recipe.h_freq
        if band == (None, None):
            return self.record("filter", Outcome(False, "None was asked for."))
        jobs = [
            (some, slice(a, b))
            for a, b in line.bounds
            for some in np.array_split(rows, min(len(rows), 1 + len(rows) * (b - a) // 2**22))
        ]

        def apply(job: tuple[Array, slice]) -> None:
            part = line.data[job].astype(float)
            if recipe.l_freq:  # MNE's FIR lets a little of a large offset through
                part -= part.mean(axis=1, keepdims=True)
            line.data[job] = self.pass_band(part)

        with mne.use_log_level("error"):  # so that no thread restores another's level
            list(core_map(apply, jobs, "Filtering"))
        kind = f"Butterworth of order {recipe.order}" if recipe.order else "MNE's default FIR"
        edges = [f"{name}-pass {x:g} Hz" for name, x in zip(("high", "low"), band) if x]
        self.record("filter", Outcome(True, f"Zero-phase {' and '.join(edges)} ({kind})."))

    def pass_band(self, data: Array) -> Array:
        """Apply the recipe's filter to data at the timeline's rate."""
        sfreq, band = self.line.sfreq, (self.recipe.l_freq, self.recipe.h_freq)
        if self.recipe.order or band == (None, None):
            return butterworth(data, sfreq, *band, self.recipe.order or 1)
        return mne.filter.filter_data(data, sfreq, *band, copy=False, verbose="error")

    def cut_trials(self) -> tuple[Array, Array, mne.Info]:
        """Return the kept trials at the final rate, their times and their Info."""
        line, recipe = self.line, self.recipe
        sfreq = recipe.sfreq or line.sfreq
        up, down = rate_ratio(line.sfreq, sfreq)
        first, last = closed_offsets(recipe.tmin, recipe.tmax, sfreq)
        n_before, n_after = (-(-(abs(n) + 12 * max(1, up // down)) // up) for n in (first, last))
        index = np.concatenate(self.index)
        trials = np.empty((len(index), len(line.data), last - first + 1))
        for trial, pulse, (low, high) in zip(trials, line.pulses[index], line.limits[index]):
            at = np.clip(pulse + np.arange(-n_before * down, n_after * down), low, high - 1)
            wide = resample(np.take(line.data, at, axis=1).astype(float), up, down)
            trial[:] = wide[:, n_before * up + first : n_before * up + last + 1]
        lowpass = min(line.info["lowpass"], recipe.h_freq or np.inf, sfreq / 2)
        highpass = max(line.info["highpass"], recipe.l_freq or 0.0)
        info = replace_info(
            line.info, sfreq=float(sfreq), lowpass=float(lowpass), highpass=float(highpass)
        )
        return trials, np.arange(first, last + 1) / sfreq, info

    def _groups(self, k: int, n_stimuli: int, index: Array) -> Array:
        """Return the condition of each stimulus of a session; unused ones take a neighbour's."""
        session, start = self.sessions[k], len(self.labels)
        names = session.conditions[self.kept[k]]
        self.labels += (own := list(dict.fromkeys(names)))
        numbers = np.array([start + own.index(name) for name in names])[np.argsort(index)]
        return numbers[
            np.searchsorted(np.sort(index), np.arange(n_stimuli)).clip(0, len(index) - 1)
        ]

    def _run(self, step: str, action: Callable[[], Outcome], n_needed: int = 1) -> bool:
        if step not in self.recipe.steps:
            return False
        line = self.line
        if len(line.rows) < n_needed:
            self.record(step, Outcome(False, _FEW))
            return False
        before = line.cut(line.start, min(line.room[1], line.samples(0.3)), line.rows)
        outcome = action()
        before -= line.cut(line.start, min(line.room[1], line.samples(0.3)), line.rows)
        self.record(step, outcome, float(np.sqrt(np.mean(before[line.used] ** 2))))
        return outcome.ran

    def _leave_out_outliers(self, blank: float) -> None:
        """Stop using outlying trials, or a channel that alone spoils over a fifth of them."""
        line = self.line
        window = closed_offsets(self.recipe.tmin, self.recipe.tmax, line.sfreq)
        bad = judge_trials(line, *window, blank)
        alone = bad[line.used & (bad.sum(axis=1) <= 2)].sum(axis=0) > max(0.2 * line.used.sum(), 3)
        if alone.any() and "bad_channels" in self.recipe.steps:
            names = line.names(np.flatnonzero(alone))
            self.faults.update(dict.fromkeys(names, "intermittent"))
            line.maps = {name: maps[~alone] for name, maps in line.maps.items()}
            self._mark_bads()
            self.record(
                "bad_channels", Outcome(True, f"Left out {listing(names, 20)} (intermittent).")
            )
            bad = bad[:, ~alone]
        line.used = line.used & ~bad.any(axis=1)

    def _use_kept(self) -> None:
        self.line.used = np.isin(np.arange(len(self.line.pulses)), np.concatenate(self.index))

    def _mark_bads(self) -> None:
        info = self.line.info
        info["bads"] = [name for name in info.ch_names if name in self.faults]
        n_eeg = info.get_channel_types().count("eeg")
        if len(self.line.rows) < max(2, n_eeg / 2):
            raise ValueError(
                f"Only {len(self.line.rows)} of {n_eeg} EEG channels are good; the bad ones are "
                f"{listing(info['bads'])}. Drop the channels that were not in use, and check "
                "the types of the others (prepare_channels)."
            )
