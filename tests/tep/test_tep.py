import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import literal
from mne_tmsdyn import tep
from tests.helpers import check_figure, make_epochs, make_evoked

TIMES = np.arange(-500, 501) / 1e3


def bump(centre, width=0.006):
    return 1e-6 * np.exp(-0.5 * ((TIMES - centre) / width) ** 2)


@given(st.floats(-1e-3, 1e-3))
def test_gmfa_does_not_depend_on_the_reference(offset):
    evoked = make_evoked(np.outer([1e-6, 2e-6, 3e-6], np.ones(5)) + offset + 1e-6 * np.arange(5))
    np.testing.assert_allclose(tep.compute_gmfa(evoked).data, np.sqrt(2 / 3) * 1e-6, rtol=1e-6)


def test_mean_fields_follow_the_formula(epochs):
    mean = epochs.get_data().mean(axis=0)
    wanted = np.sqrt(((mean - mean.mean(axis=0)) ** 2).sum(axis=0) / len(mean))
    np.testing.assert_allclose(tep.compute_gmfa(epochs).data[0], wanted, rtol=1e-6)
    np.testing.assert_allclose(
        tep.compute_gmfa(epochs, picks=[0, 1]).data[0], np.abs(mean[0] - mean[1]) / 2
    )
    assert tep.compute_gmfa_area(epochs, (0, 0.1)) == pytest.approx(wanted[500:550].sum() / 500)


def test_a_ramp_has_no_peak_and_a_positive_dip_is_one():
    assert not tep.find_peaks(make_evoked([TIMES]))["found"].any()
    dip = tep.find_peaks(make_evoked([3e-6 - 2 * bump(0.044)])).set_index("peak").loc["N45"]
    assert (dip["latency"], dip["amplitude"]) == pytest.approx((0.044, 1e-6))


def test_emm_is_the_change_of_the_rectified_area():
    control = make_evoked([bump(0.06), -bump(0.06) / 2])
    conditioned = make_evoked([-1.2 * bump(0.06), -0.3 * bump(0.06)])
    assert tep.compute_emm(conditioned, control, picks=[0, 1]) == pytest.approx(200)
    assert tep.compute_emm(conditioned, control, picks=[0, 1], rectify="channels") == pytest.approx(
        0, abs=1e-9
    )
    check_figure(tep.plot_emm(conditioned, control, picks=[0, 1], show=False))


def test_the_first_pulses_response_is_subtracted():
    paired = make_evoked([bump(0.05) + 0.5 * bump(0.15)], tmin=-0.6)
    corrected = tep.correct_paired_pulse(paired, make_evoked([bump(0.05)]), interval=0.1)
    np.testing.assert_allclose(corrected.data[0], 0.5 * bump(0.15), atol=1e-15)


@given(st.integers(0, 10**6), st.sampled_from([100.0, 250.0, 257.0]), st.booleans())
def test_pcist_matches_the_literal_formula(seed, sfreq, coarse):
    rng, times = np.random.default_rng(seed), np.arange(-sfreq // 2, sfreq // 2) / sfreq
    data = rng.standard_normal((1 if coarse else 5, len(times))) * (1 + 3 * (times > 0))
    evoked = make_evoked(np.round(data) if coarse else data, sfreq, times[0])
    assert tep.compute_pcist(evoked).value == pytest.approx(
        literal.pcist(evoked.data, evoked.times), rel=1e-9
    )


def test_natural_frequency_of_an_induced_burst():
    rng, times = np.random.default_rng(0), np.arange(-250, 251) / 250
    burst = np.sin(2 * np.pi * (20 * times + rng.random((60, 1, 1)))) * np.exp(
        -(((times - 0.11) / 0.1) ** 2)
    )
    epochs = make_epochs(1e-6 * (2 * burst + rng.standard_normal((60, 3, 501))), 250.0, -1.0)
    assert tep.compute_natural_frequency(epochs).frequency == pytest.approx(20, abs=2)


def test_the_real_response(real):
    evoked = mne.read_evokeds(real / "tep" / "m1-ave.fif")[0]
    assert tep.compute_pcist(evoked).value == pytest.approx(35.067810, abs=1e-6)
    latencies = tep.find_peaks(evoked).set_index("peak")["latency"]
    np.testing.assert_allclose(
        latencies[["P30", "P60", "N100", "P180"]], [0.03, 0.057, 0.11, 0.19], atol=0.004
    )


@pytest.mark.parametrize("plot", [tep.plot_tep, tep.plot_gmfa, tep.plot_peaks])
def test_figures(epochs, plot):
    check_figure(plot(epochs.average(), show=False))
