"""The papers' protocols: state shift and variance in a row of windows, scaled by baseline."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from .._core.checks import check_option
from .._core.log import warn
from .._core.result import Result, long_table
from .._core.signals import join_columns
from .._core.types import Array, Inst, Picks, Window
from .._core.windows import check_window, window_label
from ..stats import LevelComparison, compare_levels
from ..stats._resampling import ratio_interval
from ..stats._subjects import check_same_params
from . import _distances, viz
from .measures import read_states, windowed


@dataclass(frozen=True, kw_only=True)
class StateProtocol:
    """The windows of an analysis, in seconds.

    Attributes
    ----------
    windows : tuple of tuple
        Where SV is measured, and MSS but for the reference.
    reference : tuple
        The window from which MSS is measured.
    mss_baseline : tuple of tuple
        The two windows whose MSS scales the others.
    sv_baseline : tuple
        The window whose SV scales the others.
    """

    windows: tuple[Window, ...]
    reference: Window
    mss_baseline: tuple[Window, Window]
    sv_baseline: Window


def _single(*more: Window) -> StateProtocol:
    return StateProtocol(
        windows=((-0.2, -0.1), (-0.1, 0.0), (0.015, 0.115), (0.115, 0.215), (0.215, 0.315), *more),
        reference=(-0.2, -0.1),
        mss_baseline=((-0.4, -0.3), (-0.3, -0.2)),
        sv_baseline=(-0.3, -0.2),
    )


#: The paper's single-pulse windows, the same with one more, and the paired-pulse windows.
PROTOCOLS: Mapping[str, StateProtocol] = MappingProxyType(
    {
        "single": _single(),
        "single_long": _single((0.315, 0.415)),
        "paired": StateProtocol(
            windows=((-0.21, -0.11), (-0.11, -0.01), (0.03, 0.13), (0.13, 0.23), (0.23, 0.33)),
            reference=(-0.11, -0.01),
            mss_baseline=((-0.35, -0.25), (-0.21, -0.11)),
            sv_baseline=(-0.31, -0.21),
        ),
    }
)


@dataclass(kw_only=True, eq=False, repr=False)
class StateDynamics(Result):
    """State shift and variance before and after the pulse.

    Attributes
    ----------
    mss_windows, sv_windows : list of tuple
        The windows of each measure, in seconds.
    mss_trials, sv_trials : ndarray, shape (n_trials, n_windows)
        Each trial's values, in ``unit`` and its square.
    mss_baseline, sv_baseline : ndarray, shape (n_trials, n_windows)
        The baseline values by which they are scaled.
    trials : DataFrame
        Each trial's number, condition and metadata.
    """

    mss_windows: list[Window]
    sv_windows: list[Window]
    mss_trials: Array
    sv_trials: Array
    mss_baseline: Array
    sv_baseline: Array
    trials: pd.DataFrame
    unit: str

    @property
    def mss(self) -> Array:
        """The mean over trials in each window, divided by the mean baseline."""
        return self.mss_trials.mean(axis=0) / self.mss_baseline.mean(axis=0)

    @property
    def sv(self) -> Array:
        """The mean over trials in each window, divided by the mean baseline."""
        return self.sv_trials.mean(axis=0) / self.sv_baseline.mean(axis=0)

    def _summary(self) -> str:
        return (
            f"{len(self.trials)} trials, largest MSS {self.mss.max():.3f}, SV {self.sv.max():.3f}"
        )

    def to_data_frame(self, *, per_trial: bool = False) -> pd.DataFrame:
        """Return one row a measure and window, with the 95% interval of the scaled mean.

        Parameters
        ----------
        per_trial : bool
            If True, give one row a trial, measure and window, with the trial's metadata.
        """
        tables = []
        for name, unit in (("mss", self.unit), ("sv", f"({self.unit})²".replace("(V)", "V"))):
            values, base = (getattr(self, f"{name}_trials"), getattr(self, f"{name}_baseline"))
            start, stop = np.array(getattr(self, f"{name}_windows")).T
            shared = {"measure": name.upper(), "start": start, "stop": stop, "unit": unit}
            if per_trial:
                axes = {"row": range(len(values)), "window": range(len(start))}
                table = long_table(axes, **shared, value=values, scaled=values / base.mean(axis=0))
                tables.append(join_columns(self.trials.iloc[table.pop("row")], table))
            else:
                low, high = ratio_interval(values, base)
                columns = {"value": values.mean(axis=0), "scaled": getattr(self, name)}
                tables.append(pd.DataFrame({**shared, **columns, "ci_low": low, "ci_high": high}))
        return pd.concat(tables, ignore_index=True)

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw scaled MSS and SV with their 95% intervals, on two axes."""
        return viz.plot_dynamics(self.to_data_frame(), axes, show)


def compute_state_dynamics(
    inst: Inst,
    *,
    picks: Picks = None,
    subtract_evoked: bool = False,
    protocol: str | StateProtocol = "single",
    baseline: str = "matched",
    orthonormalize: bool = False,
) -> StateDynamics:
    """Compute MSS and SV in a protocol's windows, relative to their baselines.

    Parameters
    ----------
    inst, picks, subtract_evoked, orthonormalize
        As in :func:`compute_mss`. The paper picks ``LEFT_M1``.
    protocol : "single" | "single_long" | "paired" | StateProtocol
        The windows; see ``PROTOCOLS``.
    baseline : "matched" | "adjacent"
        MSS grows with the gap between its windows even with no stimulus, so ``"matched"`` scales
        each by the MSS of a baseline pair with the same gap. ``"adjacent"`` scales all by one
        pair, as the papers do, and warns of its bias.

    Returns
    -------
    dynamics : StateDynamics
        Scaled means in ``mss`` and ``sv``, and each trial's values.

    References
    ----------
    Mutanen T, Nieminen JO, Ilmoniemi RJ (2013). TMS-evoked changes in brain-state dynamics
    quantified by using EEG data. Front Hum Neurosci 7:155.

    Examples
    --------
    >>> import mne_tmsdyn as tms
    >>> epochs = tms.simulation.simulate_epochs(40, brain=tms.simulation.Brain(tep=3), rng=0)
    >>> bool(tms.state.compute_state_dynamics(epochs).sv.max() > 1.2)
    True
    """
    check_option("baseline", baseline, ("adjacent", "matched"))
    if not isinstance(protocol, StateProtocol):
        check_option("protocol", protocol, PROTOCOLS)
        protocol = PROTOCOLS[protocol]
    signals = read_states(inst, picks, subtract_evoked)
    spreads = [check_window(window) for window in protocol.windows]
    origin = check_window(protocol.reference, "reference")
    shifts = [window for window in spreads if window != origin]
    bases = [tuple(map(check_window, protocol.mss_baseline))] * len(shifts)
    if baseline == "matched":
        latest = (
            max(stop for _, stop in (origin, *spreads) if stop <= 0)
            if origin[1] <= 0
            else origin[1]
        )
        bases = [_matched(origin, window, float(signals.times[0]), latest) for window in shifts]
    else:
        warn(
            "The papers' adjacent baseline makes MSS rise by 5 to 15% with no stimulus, as much as "
            "the effect that they report. Use baseline='matched' for anything but a replication."
        )
    pairs = [(origin, window) for window in shifts] + bases
    singles = [*spreads, check_window(protocol.sv_baseline, "sv_baseline")]
    needed = list(dict.fromkeys([*singles, *(window for pair in pairs for window in pair)]))
    mss, sv = [], []
    for parts in windowed(signals, needed, subtract_evoked, orthonormalize):
        data = dict(zip(needed, parts))
        found = {(a, b): _distances.mean_shift(data[a], data[b]) for a, b in set(pairs)}
        mss.append(np.transpose([found[a, b] for a, b in pairs]))
        sv.append(np.transpose([_distances.variance(data[window]) for window in singles]))
    shift, spread = np.vstack(mss), np.vstack(sv)
    if not spread[:, -1].any():
        raise ValueError("The baseline is flat, so nothing can be scaled by it. Check the data.")
    params = {"subtract_evoked": subtract_evoked, "orthonormalize": orthonormalize}
    return StateDynamics(
        params={**asdict(protocol), **params, "baseline": baseline, "picks": signals.space.names},
        mss_windows=shifts,
        sv_windows=spreads,
        mss_trials=shift[:, : len(shifts)],
        mss_baseline=shift[:, len(shifts) :],
        sv_trials=spread[:, :-1],
        sv_baseline=np.repeat(spread[:, -1:], len(spreads), axis=1),
        trials=signals.trial_table(len(shift)),
        unit="AU" if orthonormalize else signals.space.unit,
    )


def _matched(origin: Window, window: Window, first: float, latest: float) -> tuple[Window, Window]:
    """Return a pair of windows before the pulse that lie as far apart as two others do."""
    if window[0] <= origin[0]:  # the pair that is one gap earlier
        return window, (sum(window) - origin[1], sum(window) - origin[0])
    mirror = (sum(origin) - window[1], sum(origin) - window[0])
    if (lack := first - mirror[0]) < 1e-6:
        return origin, mirror
    if (shift := min(lack, latest - origin[1])) < lack - 0.02:
        warn(
            f"A matched baseline for {window_label(window)} needs epochs from "
            f"{mirror[0] + shift:.3g} s. Its gap is {(lack - shift) * 1e3:.0f} ms short, which "
            "raises that MSS a little."
        )
    return (origin[0] + shift, origin[1] + shift), (first, mirror[1] + lack)


def compare_state(
    results: Sequence[StateDynamics] | Mapping[str, Sequence[StateDynamics]],
    *,
    measure: str = "mss",
    window: Window | None = None,
    test: str = "friedman",
) -> LevelComparison:
    """Test a group's scaled MSS or SV over the windows, or over conditions.

    Parameters
    ----------
    results : list | dict
        One result a subject, to compare the windows; or such a list for each condition, to
        compare the conditions in one window.
    measure : "mss" | "sv"
        What to compare.
    window : tuple of float | None
        The window in which conditions are compared; None is the first after the pulse.
    test : "friedman" | "anova" | "kruskal"
        The paper uses ANOVA and the thesis Kruskal-Wallis; the same subjects at every level
        call for Friedman's test. Post-hoc tests are Bonferroni-corrected.

    Returns
    -------
    comparison : LevelComparison
        The tests; its plot is the papers' figure.
    """
    check_option("measure", measure, ("mss", "sv"))
    groups = results if isinstance(results, Mapping) else {"": results}
    everyone = [result for group in groups.values() for result in group]
    shared = ("windows", "reference", "baseline", "subtract_evoked", "orthonormalize")
    check_same_params(everyone, StateDynamics, shared)
    windows = getattr(everyone[0], f"{measure}_windows")
    values = {k: np.array([getattr(r, measure) for r in group]) for k, group in groups.items()}
    label = f"{measure.upper()} relative to baseline"
    if not isinstance(results, Mapping):
        if window is not None:
            raise ValueError("window is for comparing conditions; give a dict of lists.")
        return compare_levels(
            dict(zip(map(window_label, windows), values[""].T)), test=test, label=label
        )
    chosen = check_window(window or next((w for w in windows if w[0] >= 0), windows[-1]))
    check_option("window", chosen, windows)
    levels = {name: table[:, windows.index(chosen)] for name, table in values.items()}
    return compare_levels(levels, test=test, label=f"{label}, {window_label(chosen)}")
