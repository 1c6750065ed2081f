import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mne_tmsdyn import phase, preprocessing
from tests.helpers import as_sources, check_figure, make_epochs


def morlet(epochs, freqs, output):
    return mne.time_frequency.tfr_array_morlet(
        epochs.get_data(), epochs.info["sfreq"], freqs, np.pi, zero_mean=True, output=output
    )


@given(
    st.integers(0, 999),
    st.integers(1, 7),
    st.integers(300, 400),
    st.sampled_from([1.0, 1e-6, 1e-13]),
)
def test_plf_is_mnes_itc(seed, decim, n_times, scale):
    epochs = make_epochs(
        scale * np.random.default_rng(seed).standard_normal((5, 2, n_times)), 200.0
    )
    freqs = [4.0, 11.5, 40.0, 90.0]
    got = phase.compute_plf(epochs, freqs, decim=decim)
    np.testing.assert_allclose(got.data, morlet(epochs, freqs, "itc")[..., ::decim], atol=1e-3)
    np.testing.assert_allclose(got.times, epochs.times[::decim])


def test_plfz_ppc_and_ppi_match_their_formulas(epochs):
    angles, n = morlet(epochs, [6.0], "phase"), len(epochs)
    plf = np.abs(np.exp(1j * angles).mean(axis=0))
    base = plf[..., 150:300]
    plfz = (plf - base.mean(-1, keepdims=True)) / base.std(-1, keepdims=True)
    np.testing.assert_allclose(
        phase.compute_plf(epochs, [6.0], baseline=(-0.7, -0.4)).data, plfz, atol=0.01
    )
    pairs = np.cos(angles[:, None, 0, 0] - angles[None, :, 0, 0])[np.triu_indices(n, 1)].mean(
        axis=0
    )
    np.testing.assert_allclose(phase.compute_ppc(epochs, [6.0]).data[0, 0], pairs, atol=1e-4)
    ppi = np.abs(np.exp(1j * (angles - angles[..., [350]])).mean(axis=0))
    np.testing.assert_allclose(
        phase.compute_ppi(epochs, [6.0], t_ref=-0.3, decim=4).data, ppi[..., ::4], atol=1e-4
    )
    np.testing.assert_allclose(
        phase.compute_ppi(epochs, [6.0], t_ref=-0.3, rayleigh=True).data, n * ppi**2, atol=1e-2
    )


def test_an_offset_is_no_phase_locking(epochs):
    shifted = epochs.copy().apply_function(lambda x: x + 1e-4)
    a, b = (phase.compute_plf(x, [5.0]) for x in (epochs, shifted))
    np.testing.assert_allclose(a.data[..., 260:-260], b.data[..., 260:-260], atol=0.01)
    assert phase.get_edge_mask(a)[0].tolist() == (np.abs(a.times) > 0.7001).tolist()


def test_workers_sources_and_csd(epochs):
    wanted = phase.compute_plf(epochs, [5.0, 20.0])
    np.testing.assert_array_equal(
        phase.compute_plf(epochs, [5.0, 20.0], n_jobs=2).data, wanted.data
    )
    np.testing.assert_allclose(
        phase.compute_plf(iter(as_sources(epochs)), [5.0, 20.0]).data, wanted.data, atol=1e-5
    )
    assert phase.compute_plf(preprocessing.apply_csd(epochs), [5.0]).get_channel_types()[0] == "csd"
    check_figure(phase.plot_phase_locking(wanted, show=False))
    check_figure(wanted.plot("C3", show=False)[0])


def test_what_cannot_be_measured_is_refused(epochs, recording):
    with pytest.raises(ValueError, match="at least 2 epochs"):
        phase.compute_plf(epochs[:1], [10.0])
    with pytest.raises(TypeError, match="single trials"):
        phase.compute_plf(recording.raw, [10.0])
    with pytest.raises(ValueError, match="needs epochs of 5 s.*lowest usable frequency is 2.5 Hz"):
        phase.compute_plf(epochs, [1.0])
    with pytest.raises(ValueError, match=r"pass baseline=\(-0.7, -0.3\)"):
        phase.compute_phase_reset(epochs)
    with pytest.raises(ValueError, match="permutations"):
        phase.compute_phase_reset(epochs[:4], baseline=(-0.7, -0.3))
