"""A sample of trials at the recording's own rate, and what it shows of the pulse."""

from dataclasses import dataclass
from functools import cached_property

import mne
import numpy as np
from scipy import ndimage

from ..._core.continuous import read_padded, unbroken_spans
from ..._core.log import warn
from ..._core.signals import loaded_epochs, trial_view
from ..._core.types import Array, Inst, Window
from ..._core.windows import merge_spans, runs, zero_index

DEFAULT_CUT = (-0.002, 0.010)
_MAX_VALUES = 1.2e7


@dataclass(eq=False)
class Survey:
    """Trials around the last pulse of each stimulus, and the baselines before its first."""

    trials: Array  # (trials, channels, times)
    baselines: Array
    zero: int
    sfreq: float
    onsets: Array  # (trials, channels, 2 * zero or fewer times) around the first pulse

    @classmethod
    def read(
        cls, inst: Inst, rows: Array, groups: list[Array] | None = None, tmax: float = 0.1
    ) -> "Survey":
        """Read up to 40 stimuli, spread over the recording."""
        sfreq = inst.info["sfreq"]
        n_before, n_after, zero = (round(0.52 * sfreq), round(tmax * sfreq), round(0.02 * sfreq))
        n_most = int(np.clip(_MAX_VALUES // (len(rows) * (n_before + n_after)), 8, 40))
        if groups is not None:
            spans = np.reshape(unbroken_spans(inst, skip_bad=True), (-1, 2))
            limits = (0, inst.n_times)
            reach = [
                (g[0] - min(n_before, 3 * zero), g[-1] + min(n_after, 4 * zero)) for g in groups
            ]
            wide = [(g[0] - n_before, g[-1] + n_after) for g in groups]
            # A stimulus at an edge or a break must not decide for the others.
            fits = [
                np.flatnonzero([((spans[:, 0] <= a) & (b <= spans[:, 1])).any() for a, b in x])
                for x in (wide, reach)
            ]
            whole = next((x for x in fits if 2 * len(x) > len(groups)), np.arange(len(groups)))
            chosen = whole[_spread(len(whole), n_most)]

            def read(which: int, first: int, stop: int) -> Array:
                anchors = [groups[i][which] for i in chosen]
                parts = (read_padded(inst, rows, (a + first, a + stop), limits) for a in anchors)
                return np.stack([part.astype(np.float32) for part in parts])

            if len(groups) > 1:  # the next stimulus is no recharge spike
                gap = int(np.quantile([b[0] - a[-1] for a, b in zip(groups, groups[1:])], 0.1))
                n_before, n_after = min(n_before, gap // 2), min(n_after, gap - zero)
            early = read(0, -n_before, zero)
            return cls(
                read(-1, -zero, n_after),
                early[..., : -2 * zero],
                zero,
                sfreq,
                early[..., -2 * zero :],
            )
        data = trial_view(inst if isinstance(inst, mne.Evoked) else loaded_epochs(inst))
        at = zero_index(inst.times, sfreq)
        if not 0 <= at < len(inst.times):
            raise ValueError(
                f"The data span {inst.times[0]:g} to {inst.times[-1]:g} s, so they do not hold "
                "the pulse at time 0. Cut epochs around it."
            )
        data, zero = data[np.ix_(_spread(len(data), n_most), rows)], min(zero, at)
        quiet = data[..., max(at - n_before, 0) : at - zero]
        if quiet.shape[-1] < 0.02 * sfreq:
            quiet = data[..., -max(data.shape[-1] // 3, 2) :]
        trials = data[..., at - zero : at + n_after]
        return cls(trials, quiet, zero, sfreq, trials[..., : 2 * zero + 1])

    @cached_property
    def noise(self) -> Array:
        """Each channel's usual step between samples; NaN if it is dead."""
        steps = np.abs(np.diff(self.baselines[..., -400:]))
        noise = np.median(np.quantile(steps, 0.8, axis=-1), axis=0) / 1.28
        if not (noise > 0).any():  # data without noise
            return np.full(len(noise), max(1e-5 * np.nanmax(np.abs(self.trials)), 1e-9))
        return np.where(noise > 0, noise, np.nan)

    def steps(self, data: Array, share: float) -> Array:
        """Return the step into each sample, in SDs, that a share of the channels reach."""
        live = np.isfinite(self.noise)
        rank = min(int((1 - share) * live.sum()), live.sum() - 1)
        out = np.zeros((len(data), data.shape[-1]))
        for row, trial in zip(out, data):
            sizes = np.nan_to_num(np.abs(np.diff(trial[live]))) / self.noise[live, None]
            row[1:] = np.sort(sizes, axis=0)[rank]
        return out

    def close_up(self) -> tuple[Array, Array]:
        """Return the times and the average of the 5 ms before and the 30 ms after the pulse."""
        at = np.arange(
            max(self.zero - round(0.005 * self.sfreq), 0), self.zero + round(0.03 * self.sfreq)
        )
        mean = self.trials[..., at[at < self.trials.shape[-1]]].mean(axis=0)
        return (at[: mean.shape[1]] - self.zero) / self.sfreq, np.nan_to_num(mean - mean[:, :1])

    def extent(self) -> Window | None:
        """Return the span of the pulse and its ringing, or None if there is no spike."""
        early = self.trials[..., : self.zero + round(0.06 * self.sfreq)]
        times = (np.arange(early.shape[-1]) - self.zero) / self.sfreq
        wide, most = (np.quantile(self.steps(early, s), 0.7, axis=0) for s in (0.25, 0.5))
        near = np.abs(times) <= 0.0021
        if wide[near].max() < 12 or wide[near].max() < 0.3 * wide[times < 0.02].max():
            return None
        # Muscle activity is not waited for; a plateau or ringing on most channels is.
        limit = 0.008
        for time in times[(most > max(12, 0.15 * most[near].max())) & (times > 0)]:
            limit = max(limit, time + 0.004) if time < limit + 0.004 else limit
        stop = times[(wide > 3) & (times <= limit)].max() + 0.002
        lead = np.quantile(self.steps(self.onsets, 0.25), 0.7, axis=0)[: self.zero + 1]
        moving = np.flatnonzero(lead > 4) - self.zero
        start = max(moving.min(initial=0) / self.sfreq, -0.009) - 0.001
        return round(float(start), 4), round(float(min(stop, 0.04)), 4)

    def recharge(self, after: float) -> list[Window]:
        """Return the spans of small spikes that follow the pulse at a steady delay."""
        sizes = self.steps(self.trials, 0.15)
        size = np.quantile(sizes, 0.8, axis=0)
        around = ndimage.median_filter(size, 2 * round(0.012 * self.sfreq) + 1)
        times = (np.arange(len(size)) - self.zero) / self.sfreq
        spiky = (size > 3 * around) & (times > after + 0.005)
        clear = spiky & (size > np.maximum(6 * around, 7))
        spans = [
            (round(times[a] - 0.002, 4), round(times[b - 1] + 0.004, 4))
            for a, b in merge_spans(runs(spiky), 0.002 * self.sfreq)
            if clear[a:b].any()
        ]
        return [(float(a), float(b)) for a, b in merge_spans(spans) if b < times[-1]]

    def warn_spread(self, info: mne.Info, tmin: float) -> None:
        """Warn of signs that a filter has spread the pulse beyond any cut."""
        lead = np.median(self.steps(self.onsets, 0.25), axis=0)
        before = lead[: max(self.zero + min(round(tmin * self.sfreq), -1), 0)]
        remedy = (
            "The first 50 ms, and more after a high-pass, can then be artifact, and so can the "
            "baseline. Repair the original recording first, and filter or resample afterwards."
        )
        if lead.max() > 6 and (info["lowpass"] < 250 or info["highpass"] >= 1):
            warn(
                f"The data were filtered or resampled before repair ({info['highpass']:g} to "
                f"{info['lowpass']:g} Hz), which spreads the pulse beyond the cut. {remedy}"
            )
        elif before.max(initial=0) > 6:
            warn(
                "The artifact begins before the cut. Either the data were filtered or "
                f"resampled before repair, or the markers are late (see align_events). {remedy}"
            )


def _spread(n: int, n_most: int) -> Array:
    return np.unique(np.linspace(0, n - 1, min(n, n_most)).astype(int))
