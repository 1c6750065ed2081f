import mne
import numpy as np
import pytest

from benchmarks import literal, rates
from mne_tmsdyn import phase
from mne_tmsdyn.phase import _entropy
from mne_tmsdyn.simulation import Brain, simulate_epochs
from tests.helpers import as_sources, check_figure

LAGS = np.arange(0, 0.401, 0.02)


def study(seed=0, n_trials=80, **effect):
    brain = Brain(**{"site": "Oz", "tep": 0, "theta": 15e-6, "target": "C3", **effect})
    return simulate_epochs(
        n_trials,
        brain=brain,
        cap=["Oz", "C3", "F4", "T8"],
        sfreq=100.0,
        tmin=-2.1,
        tmax=1.1,
        rng=seed,
    )


@pytest.fixture(scope="module")
def driven():
    return [study(seed, reset=0.8, coupling=0.9) for seed in range(8)]


def flow(epochs, source="Oz", target="C3", **options):
    return phase.compute_phase_te(
        epochs,
        source,
        target,
        **{"lags": LAGS, "n_permutations": 199, "n_baseline": 20, "rng": 0, **options},
    )


@pytest.mark.parametrize("kappa", [2.0, 8.0])
def test_te_is_the_triple_integral(driven, kappa):
    epochs = driven[0][:20]
    angles = mne.time_frequency.tfr_array_morlet(
        epochs.get_data(), 100.0, [5.0], np.pi, output="phase"
    )[:, :, 0]
    at = np.arange(200, 220)
    wanted = [
        literal.transfer_entropy(angles[:, 1, at + k], angles[:, 1, at], angles[:, 0, at], kappa)
        for k in (0, 5, 16)
    ]
    got = flow(epochs, lags=[0, 0.05, 0.16], kappa=kappa, baseline=None, n_permutations=0)
    np.testing.assert_allclose(got.te, wanted, atol=1e-3)


def test_order_direction_and_lag_are_recovered(driven):
    resets = [phase.compute_phase_reset(x, n_permutations=199, rng=0) for x in driven]
    reset = phase.compute_group_phase_reset(resets, rng=0)
    assert resets[0].significant[:2].all() and reset.significant[:2].all()
    assert reset.latencies[1] - reset.latencies[0] == pytest.approx(0.16, abs=0.04)
    forward, backward = ([flow(x, *pair) for x in driven] for pair in (("Oz", "C3"), ("C3", "Oz")))
    there, back = (phase.compute_group_phase_te(x, rng=0) for x in (forward, backward))
    assert forward[0].p_values.min() <= 0.01 and there.p_values.min() <= 0.01
    assert there.peak_lag == pytest.approx(0.16, abs=0.0401)
    assert there.corrected.max() > 3 * back.corrected.max()
    assert forward[0].baseline_te.shape == (20, len(LAGS))
    check_figure(resets[0].plot(show=False))


def test_the_map_finds_the_target(driven):
    result = phase.compute_phase_te_map(driven[0], "Oz", lags=LAGS, n_permutations=199, rng=0)
    assert (
        result.ch_names[np.nanargmax(np.nanmax(np.nan_to_num(result.corrected_out), axis=1))]
        == "C3"
    )
    np.testing.assert_allclose(
        result.te_out[result.ch_names.index("C3")], flow(driven[0]).te, atol=1e-3
    )


def test_sham_and_volume_conduction_show_no_change():
    sham = study(intensity=0)
    assert not phase.compute_phase_reset(sham, rng=0).significant.any()
    assert flow(sham).p_values.min() > 0.05
    sham.get_data(copy=False)[:, 1] += sham.get_data()[:, 0]
    assert flow(sham).p_values.min() > 0.05


def test_a_common_reset_is_no_flow_under_the_shuffle_null():
    assert flow(study(reset=0.9, target_reset=0.9), null="shuffle").p_values.min() > 0.05


def test_a_reset_shortens_the_decay_of_the_phase():
    results = [
        phase.compute_phase_decay(
            study(k, 150, reset=1.0, theta_width=0.3),
            picks="Oz",
            n_shuffles=300,
            n_permutations=199,
            rng=0,
        )
        for k in range(6)
    ]
    group = phase.compute_group_phase_decay(results, rng=0)
    assert group.p_values.min() <= 0.05
    assert results[0].critical_values[0] == pytest.approx(3.0, abs=0.7)


def test_sources_and_cross_validated_kappa(driven):
    np.testing.assert_allclose(flow(as_sources(driven[0]), 0, 1).te, flow(driven[0]).te, atol=1e-5)
    assert flow(driven[0], kappa="cv", baseline=None, n_permutations=0).params["kappa"] >= 4


def test_cross_validation_gives_narrow_kernels_to_tight_phases_and_wide_ones_to_noise():
    rng, samples, lags = np.random.default_rng(0), np.arange(20), np.arange(1, 4)
    loose, tight = (
        _entropy.cross_validate(*rng.vonmises(0, kappa, (2, 60, 30)), samples, lags)
        for kappa in (0, 10)
    )
    assert loose <= 1
    assert tight >= 16


@pytest.mark.parametrize("kind", ["simulated", "real"])
def test_false_positive_rates(kind, request):
    if kind == "real":
        request.getfixturevalue("real")
    found = rates.rates(rates.one_subject, kind, 10)
    assert found.filter(regex="^(?!The paper)").max() <= 2 / 10
    assert found["The paper's PLFz band, one channel"] >= 0.3
