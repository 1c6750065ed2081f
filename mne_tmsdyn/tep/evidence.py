"""Which features of a response stand out from noise and from the error of the cleaning."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage, signal

from .._core import viz
from .._core.checks import check_count, check_probability
from .._core.noise import draw_errors, draw_noise, flip_trials
from .._core.picks import pick_names
from .._core.result import Result, describe_rng
from .._core.signals import read_signals
from .._core.types import Array, Inst, Picks, Rng, Window
from ._transitions import score_response
from .peaks import TEP_PEAKS, find_peaks

AREA_WINDOW, ESV_WINDOW, PCIST_WINDOW = (0.015, 0.3), (0.03, 0.13), (0.0, 0.3)
COLUMNS = ["measure", "value", "ci_low", "ci_high", "noise", "p_value", "found", "reason"]
_N_PCIST = (19, 8)  # draws for its test and for its interval; each takes as long as all the rest
_SMOOTHING = 0.08  # of the latency: the SD of the kernel under which a peak must stand out
_NOISE = "it does not stand out from the noise and the error of the cleaning"


@dataclass(kw_only=True, eq=False, repr=False)
class Evidence(Result):
    """The measures of a response, each beside what would be seen without one.

    Attributes
    ----------
    table : DataFrame
        For the GMFA area, eSV, PCIst, and each peak's latency and amplitude: the ``value``; its
        95% interval; the ``noise``, which is the mean value without a response; the ``p_value``;
        whether it was ``found``; and if not, the ``reason``. The peaks' p-values are corrected
        for their number, and a peak that was not found has no value.
    times, field, bound : ndarray, shape (n_times,)
        The global mean field, and the level that it stays under without a response, 95 times in
        100 at each time.
    """

    table: pd.DataFrame
    times: Array
    field: Array
    bound: Array
    repaired: list[Window]

    def _summary(self) -> str:
        names = self.table.query("found")["measure"].str.replace(
            "_latency|_amplitude", "", regex=True
        )
        return f"found: {', '.join(names.unique()) or 'nothing'}"

    def to_data_frame(self) -> pd.DataFrame:
        """Return the table."""
        return self.table.copy()

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw the mean field over what noise and the cleaning's error would give."""
        figure, (ax,) = viz.get_axes(axes)
        scale, unit = viz.display_unit(self.params["unit"])
        times, (field, bound) = viz.near_pulse(
            self.times, np.array([self.field, self.bound]) * scale
        )
        ax.fill_between(times * 1e3, bound, color="C3", alpha=0.2, lw=0, label="without a response")
        ax.plot(times * 1e3, field, color="0.2", label="measured")
        ax.set(xlabel=viz.TIME_LABEL, ylabel=f"GMFA ({unit})", xlim=times[[0, -1]] * 1e3, ylim=0)
        viz.shade(ax, self.repaired)
        viz.legend(ax)
        return viz.finish(figure, show)


def assess_response(
    inst: Inst,
    *,
    log: Any = None,
    picks: Picks = None,
    peaks: Mapping[str, Window] | None = None,
    baseline: Window | None = (-0.5, -0.01),
    pcist_baseline: Window = (-0.4, -0.05),
    alpha: float = 0.05,
    n_draws: int = 199,
    rng: Rng = 0,
) -> Evidence:
    """Test the GMFA area, eSV, PCIst and the peaks against noise and the cleaning's error.

    Averages without a response are drawn by giving the trials' departures from their mean random
    signs, and adding a draw of the cleaning's error. Added to the average, the same draws give
    the intervals. A peak is judged by its prominence, so a dip that stays positive can be found.

    Parameters
    ----------
    inst : Epochs | Evoked
        The response. The noise of an Evoked is judged from its baseline.
    log : CleaningLog | None
        The log of its cleaning. No peak is found before the latency that it trusts.
    picks, peaks
        For the peaks, as in :func:`find_peaks`. Those that end after the data are left out.
    baseline : tuple of float | None
        The mean of this window is taken from the average of Epochs. An Evoked stays as it is.
    pcist_baseline : tuple of float
        As in :func:`compute_pcist`. Measures whose windows do not fit are left out.
    alpha : float
        The chance of a false find, for each measure and for the peaks together.
    n_draws : int
        The averages without a response. PCIst uses 19, and also needs the area to stand out.
    rng : int | Generator | None
        Their seed.

    Returns
    -------
    evidence : Evidence
        The values, intervals and verdicts.

    Examples
    --------
    >>> import mne_tmsdyn as tms
    >>> epochs = tms.simulation.simulate_epochs(40, brain=tms.simulation.Brain(tep=3), rng=0)
    >>> table = tms.tep.assess_response(epochs).table.set_index("measure")
    >>> bool(table.loc["gmfa_area", "found"])
    True
    """
    check_probability("alpha", alpha)
    signals = read_signals(inst).hold()
    average, first = signals.average()[0], min(pcist_baseline[0], (baseline or (0,))[0], -0.1)
    span = slice(*np.searchsorted(signals.times, (first - 1e-6, 0.4)))
    times, generator = signals.times[span], np.random.default_rng(rng)
    check_count("n_draws", n_draws, 19)
    if signals.single:
        null, signs = draw_noise(signals, span, n_draws, generator), None
    else:
        null, signs = flip_trials(signals, span, n_draws, generator)
    own = None if picks is None else pick_names(signals.space.names, picks)
    if baseline is not None and not signals.single:
        before = signals.baseline(baseline)
        average = average - average[:, before].mean(axis=1, keepdims=True)
        before = slice(before.start - span.start, before.stop - span.start)
        null -= null[..., before].mean(axis=-1, keepdims=True)
    noise_alone = _searched(null, own)
    if (errors := draw_errors(log, signals.space.names, times)) is not None:
        if baseline is not None and not signals.single:
            errors -= errors[..., before].mean(axis=-1, keepdims=True)
        for start in range(0, n_draws, len(errors)):
            null[start : start + len(errors)] += errors[: n_draws - start]
    test = _Test(average[:, span].astype(np.float32), null, signs, times, signals.sfreq, alpha)
    rows = list(test.sizes(pcist_baseline))
    if peaks := {k: w for k, w in (peaks or TEP_PEAKS).items() if w[1] <= times[-1]}:
        evoked = signals.space.to_evoked(average, signals.times[0], signals.sfreq, "")
        table = find_peaks(evoked, picks=picks, peaks=peaks)
        rows += test.peaks(table, peaks, own, noise_alone, getattr(log, "trusted_from", 0.0))
    params = dict(baseline=baseline, alpha=alpha, n_draws=n_draws, rng=describe_rng(rng))
    params.update(
        unit=signals.space.unit, with_error=errors is not None, from_trials=not signals.single
    )
    return Evidence(
        params=params,
        table=pd.DataFrame(rows, columns=COLUMNS),
        times=times,
        field=test.fields[0],
        bound=np.quantile(test.fields[1], 0.95, axis=0),
        repaired=signals.repaired,
    )


def _searched(averages: Array, rows: Array | None) -> Array:
    """Return the courses in which peaks are sought: the mean of some rows, or the mean field."""
    if rows is None and averages.shape[-2] > 1:
        return averages.std(axis=-2).astype(float)
    return averages[..., slice(None) if rows is None else rows, :].mean(axis=-2)


@dataclass(eq=False)
class _Test:
    """An average (channels, times), and draws of what it would be without a response."""

    average: Array
    null: Array
    signs: Array | None  # of the trials in each draw
    times: Array
    sfreq: float
    alpha: float

    def __post_init__(self) -> None:
        self.trio = self.average, self.null, self.average + self.null
        self.fields = [x.std(axis=-2).astype(float) for x in self.trio]

    def span(self, window: Window) -> slice | None:
        """Return the samples of a window, if it fits."""
        slack = 5e-3 / self.sfreq
        fits = (
            self.times[0] - 1 / self.sfreq < window[0] - slack
            and window[1] - slack <= self.times[-1] + 1 / self.sfreq
        )
        return slice(*np.searchsorted(self.times, np.array(window) - slack)) if fits else None

    def sizes(self, pcist_baseline: Window) -> Iterator[tuple[Any, ...]]:
        """Yield the rows of the area, of eSV and of PCIst."""
        if esv := self.span(ESV_WINDOW):
            yield self._size("esv", esv, lambda x: x.var(-1, dtype=float).sum(-1))
        if not (own := self.span(AREA_WINDOW)) or len(self.average) < 2:
            return
        yield (
            area := self._size("gmfa_area", own, lambda x: x.std(-2).sum(-1, float) / self.sfreq)
        )
        if (before := self.span(pcist_baseline)) and (after := self.span(PCIST_WINDOW)):
            sets = [self.average[None], *(x[:n] for x, n in zip(self.trio[1:], _N_PCIST))]
            value, null, moved = (
                np.array([score_response(x, before, after) for x in s]) for s in sets
            )
            yield self._row("pcist", value[0], null, moved, area[5])

    def _size(self, name: str, span: slice, measure: Callable[[Array], Any]) -> tuple[Any, ...]:
        """Return the row of a size, which must also pass the exact test that flips whole trials."""
        value, null, moved = (measure(x[..., span]) for x in self.trio)
        if self.signs is None:
            return self._row(name, value, null, moved)
        shrink, shares = (1 - 1 / self.signs.shape[1]) ** 0.5, self.signs.mean(axis=1)
        whole = measure(
            shrink * self.null[..., span] + shares[:, None, None] * self.average[:, span]
        )
        exact = (1 + np.sum(whole >= value * (1 - 1e-5))) / (1 + len(whole))
        return self._row(name, value, null, moved, exact)

    def _row(
        self, name: str, value: Any, null: Array, moved: Array, least: float = 0
    ) -> tuple[Any, ...]:
        p_value = max((1 + np.sum(null >= value)) / (1 + len(null)), least)
        half, found = 1.96 * moved.std(ddof=1), bool(p_value <= self.alpha)
        limits = max(value - half, 0), value + half
        return name, float(value), *limits, null.mean(), p_value, found, "" if found else _NOISE

    def peaks(
        self,
        table: pd.DataFrame,
        windows: Mapping[str, Window],
        rows: Array | None,
        noise_alone: Array,
        trusted: float,
    ) -> Iterator[tuple[Any, ...]]:
        """Yield the rows of each peak's latency and amplitude."""
        is_field = rows is None and len(self.average) > 1
        series, null, moved = self.fields if is_field else (_searched(x, rows) for x in self.trio)
        signs = [1 if is_field or name[0].upper() == "P" else -1 for name in windows]
        # An early error raises a peak's flank in the draws, and so can make them less prominent.
        p_values = np.maximum(
            *(self._test_peaks(series, draws, signs, windows) for draws in (null, noise_alone))
        )
        for peak, sign, window, p_value in zip(
            table.itertuples(), signs, windows.values(), p_values
        ):
            span: Any = self.span(window)
            noise = float(np.abs(null[:, span]).max(axis=1).mean())
            failures = {
                "there is no local extreme in its window": not peak.found,
                f"the cleaning is trusted only from {trusted * 1e3:.0f} ms": peak.latency < trusted,
                _NOISE: p_value > self.alpha,
            }
            reason = next((text for text, failed in failures.items() if failed), "")
            latency = amplitude = (np.nan,) * 3
            if not reason:
                where = self.times[span][(sign * moved[:, span]).argmax(axis=1)]
                latency = (peak.latency, *np.quantile([*where, peak.latency], [0.025, 0.975]))
                half = 1.96 * moved[:, np.abs(self.times - peak.latency).argmin()].std()
                amplitude = (peak.amplitude, peak.amplitude - half, peak.amplitude + half)
            yield f"{peak.peak}_latency", *latency, np.nan, p_value, not reason, reason
            yield f"{peak.peak}_amplitude", *amplitude, noise, p_value, not reason, reason

    def _test_peaks(
        self, series: Array, draws: Array, signs: list[int], windows: Mapping[str, Window]
    ) -> Array:
        """Return each peak's p-value against the most prominent peak of every draw."""
        both = np.vstack([series, draws])
        heights = np.transpose(
            [self._prominences(s * both, w) for s, w in zip(signs, windows.values())]
        )
        scores = (heights - heights[1:].mean(axis=0)) / (heights[1:].std(axis=0) + 1e-30)
        return (1 + (scores[1:].max(axis=1)[:, None] >= scores[0]).sum(axis=0)) / len(scores)

    def _prominences(self, series: Array, window: Window) -> Array:
        """Return the prominence of the highest smooth peak of each row within a window."""
        span: Any = self.span(window)
        width = _SMOOTHING * np.mean(window) * self.sfreq
        out = np.zeros(len(series))
        for k, row in enumerate(ndimage.gaussian_filter1d(series.astype(float), max(width, 0.3))):
            at, shape = signal.find_peaks(
                row, prominence=0, wlen=max(3, 4 * (span.stop - span.start))
            )
            out[k] = shape["prominences"][
                (at >= span.start - width) & (at < span.stop + width)
            ].max(initial=0)
        return out
