"""Whether the state before the pulse predicts the response to it, trial by trial."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, stats

from .._core import viz
from .._core.picks import pick_names
from .._core.result import Result
from .._core.types import Array
from .prestimulus import PrestimulusPhase

PREDICTORS = ("phase", "power", "state")
_MIN_TRIALS = 20
_N_PREVIOUS = 3  # responses whose mean is a covariate, since excitability wanders


@dataclass(kw_only=True, eq=False, repr=False)
class StateEffect(Result):
    """How much of the responses the phase, the power and the position in state space explain.

    Attributes
    ----------
    table : DataFrame
        For each ``predictor``: the ``explained`` share of the variance that the covariates leave,
        less what chance explains; ``p_uncorrected``; and ``p_value``, corrected for the three.
    depth, preferred_phase, power_slope : float
        The amplitude of the cosine in SDs of the response, the phase of its maximum in radians,
        and the SDs by which the response changes with one SD of log power.
    phases, powers, responses : ndarray, shape (n_trials,)
        The trials that were used; the responses without the covariates, in SDs.
    """

    table: pd.DataFrame
    depth: float
    preferred_phase: float
    power_slope: float
    phases: Array
    powers: Array
    responses: Array

    def _summary(self) -> str:
        return ", ".join(
            f"{row.predictor} p = {row.p_value:.2g}" for row in self.table.itertuples()
        )

    def to_data_frame(self) -> pd.DataFrame:
        """Return the table."""
        return self.table.copy()

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw the responses against phase and against power, with the fits, on two axes."""
        figure, (left, right) = viz.get_axes(axes, 2, sharey=True)
        grid = np.linspace(-np.pi, np.pi, 100)
        ends = np.array([self.powers.min(), self.powers.max()])
        left.plot(np.degrees(self.phases), self.responses, ".", color="0.6")
        left.plot(np.degrees(grid), self.depth * np.cos(grid - self.preferred_phase), color="C3")
        right.plot(self.powers, self.responses, ".", color="0.6")
        right.plot(ends, self.power_slope * ends, color="C3")
        left.set(
            xlabel="Phase (°; 0 is the peak)", ylabel="Response (SD)", xticks=range(-180, 181, 90)
        )
        right.set_xlabel("Log power (SD)")
        for ax, p_value in zip((left, right), self.table["p_value"]):
            ax.set_title(f"p = {p_value:.2g}", fontsize=9)
        return viz.finish(figure, show)


def compute_state_effect(
    state: PrestimulusPhase, responses: Any, *, channel: str | None = None, conditions: Any = None
) -> StateEffect:
    """Test whether the phase, the power or the position in state space predicts each response.

    The responses' ranks, as normal scores, are regressed on each predictor, with these
    covariates: the conditions, a cubic drift, the responses just before, and the other predictor
    of phase and power. Each gets an F test, with Bonferroni's correction for the three.

    Parameters
    ----------
    state : PrestimulusPhase
        From :func:`estimate_prestimulus_phase`.
    responses : array, shape (n_trials,)
        Such as MEP amplitudes, in the order of ``state``. NaN is a rejected trial.
    channel : str | None
        The channel of ``state``; None is its first.
    conditions : array, shape (n_trials,) | None
        Each trial's condition.

    Returns
    -------
    effect : StateEffect
        The three tests.
    """
    (k,), y = pick_names(state.ch_names, channel or state.ch_names[0]), np.asarray(responses, float)
    if y.shape != (len(state.phases),):
        raise ValueError(
            f"responses must be {len(state.phases)} numbers, one a trial; got {y.shape}."
        )
    used = np.isfinite(y) & np.isfinite(state.phases[:, k]) & np.isfinite(state.states).all(axis=1)
    labels = pd.Series(np.zeros(len(y)) if conditions is None else np.asarray(conditions))[used]
    if (n := used.sum()) < _MIN_TRIALS + labels.nunique() or not np.ptp(y[used]):
        raise ValueError(
            f"The regression needs over {_MIN_TRIALS} trials whose responses vary; got {n}."
        )
    y, angle, power = _scores(y[used]), state.phases[used, k], _scores(state.amplitudes[used, k])
    own = y - pd.Series(y).groupby(labels.to_numpy()).transform("mean").to_numpy()
    previous = np.convolve(own, np.r_[0, np.ones(_N_PREVIOUS)])[:n]
    drift = np.vander(np.flatnonzero(used) / len(used) - 0.5, 4)
    base = np.column_stack([pd.get_dummies(labels).to_numpy(float), drift, previous])
    waves = np.c_[np.cos(angle), np.sin(angle)]
    places = np.transpose([_scores(x) for x in state.states[used].T])
    tests = [
        _f_test(y, x, np.c_[base, other])
        for x, other in ((waves, power), (power[:, None], waves), (places, power))
    ]
    table = pd.DataFrame(tests, columns=["explained", "p_uncorrected"])
    table.insert(0, "predictor", PREDICTORS)
    table["p_value"] = np.minimum(len(PREDICTORS) * table["p_uncorrected"], 1)
    left = _without(y, base)
    cosine, sine, slope = np.linalg.lstsq(np.c_[waves, power, base], left / left.std())[0][:3]
    return StateEffect(
        params={**state.params, "channel": state.ch_names[k], "n_trials": int(n)},
        table=table,
        depth=float(np.hypot(cosine, sine)),
        preferred_phase=float(np.arctan2(sine, cosine)),
        power_slope=float(slope),
        phases=angle,
        powers=power,
        responses=left / left.std(),
    )


def compute_group_state_effect(effects: Sequence[StateEffect]) -> StateEffect:
    """Test a group, whose members may each prefer a phase of their own.

    Parameters
    ----------
    effects : list of StateEffect
        One a subject.

    Returns
    -------
    effect : StateEffect
        The subjects' p-values combined by Stouffer's method, and their trials pooled. It shows
        that there is an effect in these people, not that most people have it.
    """
    if len(effects) < 2 or not all(isinstance(effect, StateEffect) for effect in effects):
        raise ValueError("Expected a list of two or more StateEffect results.")
    table = effects[0].table.copy()
    each = np.array([effect.table["p_uncorrected"] for effect in effects]).clip(1e-300, 1 - 1e-12)
    table["explained"] = np.mean([effect.table["explained"] for effect in effects], axis=0)
    table["p_uncorrected"] = stats.combine_pvalues(each, "stouffer", axis=0).pvalue
    table["p_value"] = np.minimum(len(PREDICTORS) * table["p_uncorrected"], 1)
    mean = np.mean([effect.depth * np.exp(1j * effect.preferred_phase) for effect in effects])
    return StateEffect(
        params={
            **effects[0].params,
            "n_subjects": len(effects),
            "n_trials": [e.params["n_trials"] for e in effects],
        },
        table=table,
        depth=float(np.abs(mean)),
        preferred_phase=float(np.angle(mean)),
        power_slope=float(np.mean([effect.power_slope for effect in effects])),
        **{
            key: np.concatenate([getattr(e, key) for e in effects])
            for key in ("phases", "powers", "responses")
        },
    )


def _scores(values: Array) -> Array:
    return stats.norm.ppf((stats.rankdata(values) - 0.5) / len(values))


def _without(values: Array, covariates: Array) -> Array:
    basis = linalg.orth(covariates)
    return values - basis @ (basis.T @ values)


def _f_test(y: Array, predictors: Array, covariates: Array) -> tuple[float, float]:
    """Return the adjusted partial R² of some predictors, and its p-value."""
    both = np.c_[covariates, predictors]
    before, after = (np.sum(_without(y, x) ** 2) for x in (covariates, both))
    added, left = predictors.shape[1], len(y) - np.linalg.matrix_rank(both)
    f_value = (before - after) / added / (after / left)
    return 1 - after / left / (before / (left + added)), float(stats.f.sf(f_value, added, left))
