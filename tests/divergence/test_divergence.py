import tracemalloc
from dataclasses import replace

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score, roc_curve

from benchmarks import literal, rates
from mne_tmsdyn import divergence
from mne_tmsdyn.simulation import Brain, simulate_epochs
from tests.helpers import as_sources, check_figure

BRAIN = Brain(tep=3)


def session(seed, n_trials=60, **changes):
    return simulate_epochs(
        n_trials, brain=replace(BRAIN, **changes), sfreq=200.0, tmin=-0.25, tmax=0.3, rng=seed
    )


@pytest.fixture(scope="module")
def pair():
    return session(0, 30), session(1, 70, site="F3")


def test_bounds_and_mask_match_a_literal_loop(pair):
    result = divergence.compute_di(*pair, baseline=None, n_permutations=4000, rng=0)
    a, b = (x.get_data()[..., 50:100] for x in pair)
    np.testing.assert_allclose(
        result.thresholds,
        literal.divergence_bounds(a, b, 4000, np.random.default_rng(1)),
        rtol=0.04,
    )
    outside = (
        np.abs(a.mean(axis=0) - np.concatenate([a, b]).mean(axis=0)) > result.thresholds[:, None]
    )
    np.testing.assert_array_equal(result.mask, outside)
    assert result.value == pytest.approx(100 * outside.mean()) and result.p_value < 0.01
    low, high = result.get_bounds("b")
    np.testing.assert_array_equal(
        (b.mean(axis=0) < low.data) | (b.mean(axis=0) > high.data), outside
    )
    assert result.to_data_frame()["di"].tolist()[1:] == pytest.approx(
        [100 * x.mean() for x in np.split(outside, [12, 24], axis=1)]
    )
    check_figure(result.plot_channels(show=False))
    check_figure(result.to_evoked().plot_image(mask=result.mask, show=False))


def test_sessions_are_aligned_by_name(pair):
    a, b = pair[0], pair[1].copy().reorder_channels(pair[1].ch_names[::-1])
    b.info["bads"] = ["Cz"]
    got = divergence.compute_di(a, b, rng=0)
    wanted = divergence.compute_di(*(x.copy().drop_channels("Cz") for x in pair), rng=0)
    assert got.ch_names == wanted.ch_names
    np.testing.assert_array_equal(got.mask, wanted.mask)
    with pytest.raises(ValueError, match=r"resample\(100\)"):
        divergence.compute_di(a, b.resample(100.0))


def test_unequal_baselines_are_recorded_and_named(pair):
    with pytest.warns(RuntimeWarning, match="baselines still differ"):
        result = divergence.compute_di(pair[0], session(2, 70, background=16e-6), rng=0)
    assert len(result.dropped) == 5 and sum(result.n_trials) == 95


def test_sources_give_the_same_in_little_memory(pair):
    got = divergence.compute_di(*map(as_sources, pair), rng=0)
    np.testing.assert_array_equal(got.to_stc("mask").data, divergence.compute_di(*pair, rng=0).mask)
    rng, vertices = np.random.default_rng(0), [np.arange(1000)] * 2
    trials = [
        mne.SourceEstimate(rng.standard_normal((2000, 50)), vertices, 0, 0.005) for _ in range(100)
    ]
    tracemalloc.start()
    divergence.compute_di(trials[:50], trials[50:], baseline=None, n_permutations=200, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.5 * 100 * trials[0].data.nbytes


@pytest.mark.parametrize("kind", ["simulated", "real"])
def test_false_positive_rates(kind, request):
    if kind == "real":
        request.getfixturevalue("real")
    found = rates.rates(rates.divergence_index, kind, 60)
    assert found["DI"] <= 8 / 60 and 0.02 < found["DI, share of channels"] < 0.09


def test_a_study_of_changes_against_retests():
    def di(seed, **changes):
        return divergence.compute_di(
            session(seed), session(seed + 100, **changes), baseline=None, n_permutations=200, rng=0
        ).value

    changes = [dict(site="F3"), dict(intensity=1.6), dict(angle=90)] * 3
    roc = divergence.compute_roc(
        [di(k, **x) for k, x in enumerate(changes)], [di(k) for k in range(20, 29)]
    )
    assert roc.auc > 0.9 and roc.accuracy > 0.85 and roc.auc_interval[0] <= roc.auc


@given(*[st.lists(st.integers(0, 12), min_size=2, max_size=12)] * 2)
def test_roc_agrees_with_scikit_learn(change, no_change):
    roc = divergence.compute_roc(change, no_change)
    labels = [1] * len(change) + [0] * len(no_change)
    assert roc.auc == pytest.approx(roc_auc_score(labels, change + no_change))
    false, true, _ = roc_curve(labels, change + no_change, drop_intermediate=False)
    assert roc.sensitivity + roc.specificity - 1 == pytest.approx(max(true - false))
    assert roc.sensitivity == np.mean(np.array(change) > roc.threshold)


def test_pairs_split_halves_and_reliability(pair):
    pairs = divergence.compute_di_pairs(
        {"a": pair[0], "b": pair[1], "c": session(3)}, n_permutations=200, baseline=None, rng=0
    )
    assert pairs.values[1, 2] > 5 * pairs.values[0, 2]
    assert (
        divergence.compute_split_half_di(pair[1], n_splits=20, n_permutations=200, rng=0).threshold
        < pairs.values[0, 1]
    )
    curve = divergence.compute_reliability(pair[1], counts=[5, 30], rng=0).correlations.mean(axis=0)
    assert curve[1] == pytest.approx(6 * curve[0] / (1 + 5 * curve[0]), abs=0.05)  # Spearman-Brown
