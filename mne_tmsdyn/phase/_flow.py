"""The samples, lags and permutations of one analysis of transfer entropy."""

from typing import Any

import numpy as np

from .._core.checks import check_memory, check_option, check_positive
from .._core.types import Array, Rng, Window
from ..stats._resampling import check_permutations, count_shuffles, shuffles, swaps
from . import _entropy
from ._phases import Phases

_BIAS_SHUFFLES = 50


class Flow:
    """Checks the settings once, then measures and tests any pair of channels alike."""

    def __init__(
        self,
        phases: Phases,
        window: Window,
        lags: Any,
        baseline: Window | None,
        null: str,
        n_permutations: int,
        rng: Rng,
    ) -> None:
        check_option("null", null, ("auto", "both", "baseline", "shuffle"))
        if null in ("both", "baseline") and baseline is None:
            raise ValueError(f"null={null!r} needs a baseline; pass one, or null='shuffle'.")
        self.null = null if null != "auto" else "shuffle" if baseline is None else "both"
        signals, n = phases.signals, phases.n_trials
        seconds = np.atleast_1d(np.asarray(lags, dtype=float))
        if seconds.ndim > 1 or not len(seconds) or not np.all(seconds >= 0):
            raise ValueError(
                f"lags must be seconds from 0 up; got {lags!r}. Swap the channels for the "
                "other direction."
            )
        self.phases, self.lags = phases, np.round(seconds * signals.sfreq).astype(int)
        self.window, longest = signals.window(window), float(seconds.max())
        self.length = self.window.stop - self.window.start
        reached = (window[0], window[1] + self.lags.max() / signals.sfreq)
        signals.window(reached, "The window with its longest lag", "Pass shorter lags.")
        self.starts = None
        if baseline is not None:
            before = phases.baseline(baseline)
            self.starts = (before.start, before.stop - self.length - int(self.lags.max()))
            if self.starts[1] < self.starts[0]:
                room = (self.starts[1] - self.starts[0] + self.lags.max()) / signals.sfreq
                raise ValueError(
                    f"The baseline must hold the window and its longest lag ({longest:g} s). "
                    + (f"Pass lags up to {room:g} s, " if room > 0 else "Pass ")
                    + "a longer baseline, or baseline=None."
                )
        distinct = 2.0 ** min(n, 60) if self.null != "shuffle" else count_shuffles(n)
        check_permutations(n_permutations, distinct, n)
        phases.morlet.warn_edges(reached, baseline or reached)
        self.generator, self.n_permutations = np.random.default_rng(rng), n_permutations
        count = n_permutations if self.null != "baseline" else _BIAS_SHUFFLES
        self.orders = shuffles(n, count, self.generator)
        self.swaps = swaps(n, n_permutations, self.generator)
        # A phase moves an eighth of a turn between the samples that the tests use.
        count = max(1, round(8 * phases.morlet.freqs[0] * self.length / signals.sfreq))
        self.samples = np.unique(((np.arange(count) + 0.5) * self.length / count).astype(int))

    def angles(self, row: int, induced: bool = False) -> Array:
        """Return a row's phases; with ``induced``, those of the trials less their average."""
        if not self.phases.live[row]:
            name = self.phases.signals.space.names[row]
            raise ValueError(f"{name} is flat, so it has no phase. Leave it out.")
        return np.angle(self.phases.row(row, induced))

    def kappa(self, kappa: Any, target: Array, source: Array) -> float:
        """Return the given concentration, or the cross-validated one."""
        if isinstance(kappa, str):
            check_option("kappa", kappa, ("cv",))
            return _entropy.cross_validate(
                target, source, self.window.start + self.samples, self.lags
            )
        n_grid = _entropy.grid_size(check_positive("kappa", kappa))
        check_memory(
            20.0 * n_grid * (target.size + n_grid**2), "The densities", "Lower kappa, or resample."
        )
        return float(kappa)

    def measure(self, target: Array, source: Array, kappa: float, starts: Any) -> Array:
        """Return the transfer entropy (windows, lags) of the windows that start somewhere."""
        first = min(starts)
        used = slice(first, max(starts) + self.length + self.lags.max())
        pair = [
            _entropy.kernels(x[:, used], kappa, _entropy.grid_size(kappa)) for x in (target, source)
        ]
        return _entropy.sliding_entropy(
            pair[0], pair[1], np.asarray(starts) - first, self.length, self.lags
        )

    def test(self, target: int, source: int, kappa: float) -> tuple[Array, dict[str, Array]]:
        """Return the bias-corrected value, and each null's statistic (permutations, lags)."""
        n_grid = _entropy.grid_size(kappa, coarse=True)
        x, y = (_entropy.kernels(self.angles(row), kappa, n_grid) for row in (target, source))
        samples, nulls = self.window.start + self.samples, {}
        shuffled = _entropy.shuffled_entropy(x, y, samples, self.lags, self.orders)
        if self.null == "both":
            # An added response changes the entropy of two channels that see one source, and
            # would pass both tests. Without the average, their trials are as in the baseline.
            x, y = (
                _entropy.kernels(self.angles(row, True), kappa, n_grid) for row in (target, source)
            )
        if self.null != "shuffle" and self.starts is not None:
            earlier = sum(self.starts) // 2 + self.samples
            nulls["baseline"] = _entropy.swapped_entropy(
                x, y, samples, earlier, self.lags, self.swaps
            )
        if self.null != "baseline":
            nulls["shuffle"] = shuffled - shuffled.mean(axis=0)
        return shuffled[0] - shuffled[1:].mean(axis=0), nulls
