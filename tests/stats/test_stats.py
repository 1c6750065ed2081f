import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats as peer

from benchmarks import rates
from mne_tmsdyn import lrtc, stats
from mne_tmsdyn.simulation import Brain, simulate_rest

SHROUT_FLEISS = np.array(
    [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]]
)


@pytest.mark.parametrize(
    "kind, value, interval",
    [
        ("1", 0.17, (-0.13, 0.72)), ("A-1", 0.29, (0.02, 0.76)), ("C-1", 0.71, (0.34, 0.95)),
        ("k", 0.44, (-0.88, 0.91)), ("A-k", 0.62, (0.07, 0.93)), ("C-k", 0.91, (0.68, 0.99)),
    ],
)  # fmt: skip
def test_the_published_icc_example(kind, value, interval):
    result = stats.compute_icc(SHROUT_FLEISS, kind=kind)
    assert np.ravel([result.icc, result.ci_low, result.ci_high]) == pytest.approx(
        [value, *interval], abs=0.035
    )
    assert np.ravel(result.icc)[0] == pytest.approx(value, abs=0.005)


@given(st.integers(0, 999))
def test_channel_statistics_agree_with_scipy(seed):
    rng = np.random.default_rng(seed)
    a, b, scores = *rng.standard_normal((2, 9, 4)).round(1), rng.standard_normal(9).round(1)
    result = stats.cluster_correlation(a, scores, adjacency=np.eye(4), n_permutations=19, rng=0)
    np.testing.assert_allclose(
        result.statistic, [peer.spearmanr(x, scores).statistic for x in a.T], atol=1e-9
    )
    a = a + 1e-3 * rng.standard_normal(a.shape)
    paired, wanted = stats.compare_paired(a, b), peer.wilcoxon(a, b).pvalue
    np.testing.assert_allclose(paired.p_uncorrected, wanted)
    np.testing.assert_allclose(paired.p_values, peer.false_discovery_control(wanted))


@pytest.mark.parametrize(
    "test, function",
    [("anova", peer.f_oneway), ("kruskal", peer.kruskal), ("friedman", peer.friedmanchisquare)],
)
def test_levels_agree_with_scipy(test, function):
    values = np.random.default_rng(0).standard_normal((3, 12)) + [[0], [0], [2]]
    result = stats.compare_levels(dict(zip("abc", values)), test=test)
    assert result.p_value == pytest.approx(function(*values).pvalue)
    assert (result.post_hoc["p_value"] < 0.05).tolist() == [False, True, True]


def test_exponents_that_predict_facilitation_form_a_cluster():
    rng, results = np.random.default_rng(0), []
    exponents = rng.uniform(0.5, 0.95, 17)
    for seed, exponent in enumerate(exponents):
        rest = simulate_rest(
            400, brain=Brain(alpha_exponent=exponent), cap=19, sfreq=50.0, rng=seed
        )
        rest.reorder_channels(rng.permutation(rest.ch_names).tolist())
        results.append(lrtc.compute_lrtc(rest, band=(8, 12), scales=(2, 20)))
    found = stats.cluster_correlation(
        results, 2 * exponents + 0.1 * rng.standard_normal(17), adjacency="auto", rng=0
    )
    names = set(np.array(found.ch_names)[found.get_mask()])
    assert {"O1", "O2"} <= names and not names & {"Fp1", "Fp2"}
    assert found.p_values.min() < 0.01


def test_a_paired_shift_is_found_where_it_is(epochs):
    rng, patch = (np.random.default_rng(0), np.isin(epochs.ch_names, ["C3", "CP1", "CP5", "FC5"]))
    a, b = (
        [
            mne.EvokedArray((rng.standard_normal(30) + shift * patch)[:, None], epochs.info)
            for _ in range(17)
        ]
        for shift in (2.5, 0)
    )
    found = stats.cluster_paired(
        a, b, adjacency=mne.channels.find_ch_adjacency(epochs.info, "eeg")[0], rng=0
    )
    mask = found.get_mask().ravel()
    assert mask[patch].all() and mask.sum() <= 6


@pytest.mark.parametrize("kind", ["simulated", "real"])
def test_false_positive_rates(kind, request):
    if kind == "real":
        request.getfixturevalue("real")
    assert rates.rates(rates.maps, kind, 100).max() <= 0.11
