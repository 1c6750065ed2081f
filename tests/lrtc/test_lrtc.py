import warnings

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import literal
from mne_tmsdyn import lrtc, preprocessing
from mne_tmsdyn.simulation import Brain, simulate_fgn, simulate_rest
from tests.helpers import check_figure, make_raw

RNG = np.random.default_rng


@pytest.fixture(scope="module")
def rest():
    return simulate_rest(
        300, cap=["O1", "O2", "Pz", "Cz"], brain=Brain(alpha_freq=9.5, alpha=20e-6), rng=0
    )


@given(st.integers(0, 999), st.sampled_from([1.0, 1e-6, 1e-12]), st.integers(2000, 3000))
def test_dfa_matches_the_formula_at_any_scale(seed, scale, n_times):
    noise = RNG(seed).standard_normal(n_times)
    result = lrtc.compute_dfa(make_raw([scale * noise], 100.0), scales=[0.2, 0.45, 1.0, 2.0])
    sizes, exponent = literal.dfa(noise, [20, 45, 100, 200])
    np.testing.assert_allclose(result.fluctuations[0], scale * sizes, rtol=1e-6)
    assert result.exponents[0] == pytest.approx(exponent, abs=1e-6) and abs(exponent - 0.5) < 0.2


def test_an_hour_of_drift_stays_accurate():
    signal = 1e-6 * RNG(0).standard_normal(360_000) + np.linspace(0.02, 0.021, 360_000)
    result = lrtc.compute_dfa(make_raw([signal], 100.0), scales=[5, 16, 50])
    np.testing.assert_allclose(
        result.fluctuations[0], literal.dfa(signal, [500, 1600, 5000])[0], rtol=1e-6
    )


@pytest.mark.parametrize("exponent", [0.5, 0.7, 0.9])
def test_exponents_of_fractional_noise_are_unbiased(exponent):
    rng = RNG(1)
    data = [simulate_fgn(40_000, exponent, rng=rng)[0] for _ in range(48)]
    raw = make_raw(data, 20.0, [str(k) for k in range(48)])
    assert lrtc.compute_dfa(raw).exponents.mean() == pytest.approx(exponent, abs=0.02)


def test_neurokit_agrees():
    signal = simulate_fgn(60_000, 0.8, rng=0)[0]
    result = lrtc.compute_dfa(make_raw([signal], 100.0))
    with warnings.catch_warnings(action="ignore"):
        import neurokit2

        wanted = neurokit2.fractal_dfa(
            signal, np.round(result.scales * 100).astype(int), overlap=False
        )[0]
    assert result.exponents[0] == pytest.approx(wanted, abs=1e-6)


def test_the_envelope_follows_mnes_steps(rest):
    result = lrtc.compute_lrtc(rest, scales=(2, 20))
    assert result.alpha_peak == pytest.approx(9.5, abs=0.3) == lrtc.find_alpha_peak(rest)
    iir = dict(order=4, ftype="butter", output="sos")
    envelope = (
        rest.copy().filter(*result.band, method="iir", iir_params=iir).apply_hilbert(envelope=True)
    )
    np.testing.assert_allclose(result.amplitudes, envelope.get_data().mean(axis=1), rtol=0.01)
    np.testing.assert_allclose(
        result.exponents, lrtc.compute_dfa(envelope, scales=(2, 20)).exponents, atol=0.01
    )
    np.testing.assert_array_equal(
        lrtc.compute_lrtc(rest, scales=(2, 20), n_jobs=2).exponents, result.exponents
    )
    check_figure(result.plot_spectrum(show=False))


def test_bad_spans_joins_and_padding_change_nothing(rest):
    def exponents(raw):
        return lrtc.compute_lrtc(raw, band=(8, 12), scales=(2, 20)).exponents

    marked = rest.copy().set_annotations(mne.Annotations(100, 10, "BAD_move"))
    burst = marked.copy()
    burst[:, 25_100:27_000] = 1e-2 * RNG(0).standard_normal((4, 1900))
    np.testing.assert_array_equal(exponents(burst), exponents(marked))
    padded = make_raw(np.pad(rest.get_data(), ((0, 0), (0, 5000))), 250.0)
    np.testing.assert_allclose(exponents(padded), exponents(rest), atol=2e-3)
    twice = mne.concatenate_raws([rest.copy(), rest.copy().apply_function(lambda x: x + 1e-2)])
    np.testing.assert_allclose(exponents(twice), exponents(rest), atol=1e-6)


def test_sources_in_and_a_source_map_out(rest):
    stc = mne.SourceEstimate(rest.get_data(), [np.arange(2)] * 2, 0, 1 / 250)
    got, wanted = (lrtc.compute_lrtc(x, band=(8, 12), scales=(2, 20)) for x in (stc, rest))
    np.testing.assert_allclose(got.to_stc().data[:, 0], wanted.exponents, atol=1e-6)


def test_no_peak_is_invented_and_short_data_are_named(rest):
    with pytest.warns(RuntimeWarning, match="no alpha peak"):
        assert np.isnan(
            lrtc.find_alpha_peak(simulate_rest(200, cap=19, brain=Brain(alpha=0), rng=0))
        )
    with pytest.warns(RuntimeWarning, match="has 6 windows"):
        lrtc.compute_dfa(rest)
    with pytest.raises(ValueError, match="it needs 2"):
        lrtc.compute_dfa(rest.copy().crop(0, 80))


def test_the_shortest_scale_avoids_the_filters_bias():
    raw = make_raw(RNG(0).standard_normal((16, 60_000)), 100.0)
    assert lrtc.compute_lrtc(raw, band=(8, 12), scales=(0.2, 2)).exponents.mean() > 0.7
    assert lrtc.compute_lrtc(
        raw, band=(8, 12), scales="unbiased"
    ).exponents.mean() == pytest.approx(0.53, abs=0.04)


@pytest.mark.parametrize("subject", ["00", "01", "02", "03", "05", "19"])
def test_real_recordings_are_plausible(real, subject):
    raw = preprocessing.clean_rest(
        mne.io.read_raw(real / "rest" / f"Subject{subject}_1.edf"), rng=0
    )
    result = lrtc.compute_lrtc(raw, scales=(2, 17))
    assert len(result.ch_names) == 19 and 0.55 < np.median(result.exponents) < 0.95
    assert np.median(result.r_squared) > 0.95 and 8 < result.alpha_peak < 13
