import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.spatial.transform import Rotation

from benchmarks import sources
from mne_tmsdyn import source
from mne_tmsdyn.simulation import Brain, simulate_epochs
from mne_tmsdyn.source.pci import complexity_index
from tests.helpers import check_figure


def literal_complexity(matrix):
    columns, count = ["".join("01"[int(x)] for x in column) for column in matrix.T], 2
    for k, column in enumerate(columns):
        i = int(k == 0)
        while i < len(column):
            n = 0
            while i + n < len(column) and any(
                column[i : i + n + 1] in x for x in [*columns[:k], column[: i + n]]
            ):
                n += 1
            count, i = count + (i + n < len(column)), i + n + 1
    return count


def test_known_complexities():
    column = np.array(list("0001101001000101"), int)[:, None]
    i, j = np.ogrid[:40, :30]
    matrix = (i + 1) * (j + 1) * (i + j + 1) % 101 < i + 5
    assert (source.compute_lz_complexity(column), source.compute_lz_complexity(matrix)) == (6, 80)
    assert complexity_index(matrix) == pytest.approx(0.964114, abs=1e-6)


@given(arrays(bool, st.tuples(st.integers(2, 12), st.integers(1, 6))))
def test_complexity_is_the_literal_search(matrix):
    assert source.compute_lz_complexity(matrix) == literal_complexity(matrix)


def test_pci_is_zero_without_a_response_and_estimates_are_mnes(tmp_path):
    none, some = (simulate_epochs(40, brain=Brain(tep=x), sfreq=200.0, rng=0) for x in (0, 5))
    forward = source.make_template_forward(some.info)
    values = [
        source.compute_pci(x, forward=forward, n_bootstrap=1000, rng=0).value for x in (none, some)
    ]
    assert values[0] == 0 < values[1] < 1
    stc = source.compute_sources(some, forward=forward)
    stc.save(tmp_path / "a")
    np.testing.assert_allclose(mne.read_source_estimate(tmp_path / "a").data, stc.data, rtol=1e-5)
    check_figure(source.plot_cortex(stc, times=[0.1], show=False))


def test_sources_in_another_head_are_found():
    with mne.use_log_level("error"):
        assert np.median(sources.localisation_errors(62)) < 15


def make_info(montage, change=lambda x: x):
    montage = mne.channels.make_standard_montage(montage)
    info = mne.create_info(montage.ch_names, 100.0, "eeg").set_montage(montage)
    for channel in info["chs"]:
        channel["loc"][:3] = change(channel["loc"][:3])
    return info


@pytest.mark.parametrize("montage", ["colin27_1020", "biosemi64", "biosemi128", "GSN-HydroCel-256"])
def test_every_source_is_kept_and_seen_under_any_cap(montage):
    forward = source.make_template_forward(make_info(montage))
    gains = np.linalg.norm(forward["sol"]["data"][:, 2::3], axis=0)
    assert len(gains) == 1284 and gains.min() > 0.1 * np.median(gains)


def test_the_cortex_follows_the_electrodes():
    """A smaller head, tilted and with another origin as in EEGLAB's files, has the same maps."""
    turn = Rotation.from_euler("x", -15, degrees=True)
    change = lambda x: 0.9 * turn.apply(x - [0, 0.01, 0.04])  # noqa: E731
    usual = source.make_template_forward(make_info("colin27_1020"))
    other = source.make_template_forward(make_info("colin27_1020", change))
    assert np.linalg.norm(change(usual["source_rr"]) - other["source_rr"], axis=1).max() < 0.005
    a, b = (x["sol"]["data"][:, 2::3] for x in (usual, other))
    assert np.quantile([np.corrcoef(x, y)[0, 1] for x, y in zip(a.T, b.T)], 0.05) > 0.98


def test_a_given_model_may_be_fixed_but_must_reach_every_source():
    epochs = simulate_epochs(40, brain=Brain(tep=5), sfreq=200.0, rng=0)
    forward = mne.convert_forward_solution(
        source.make_template_forward(epochs.info), force_fixed=True, use_cps=False
    )
    assert source.compute_pci(epochs, forward=forward, n_bootstrap=1000, rng=0).value > 0
    forward["sol"]["data"][:, 0] = 0
    with pytest.raises(ValueError, match="no field for 1 of its sources"):
        source.compute_pci(epochs, forward=forward)


def test_the_template_survives_its_file(tmp_path):
    epochs = simulate_epochs(10, sfreq=100.0, rng=0)
    forward = source.make_template_forward(epochs.info)
    mne.write_forward_solution(tmp_path / "a-fwd.fif", forward, verbose="error")
    read = mne.read_forward_solution(tmp_path / "a-fwd.fif")
    np.testing.assert_allclose(read["source_rr"], forward["source_rr"], atol=1e-6)
    a, b = (source.compute_sources(epochs, forward=x).data for x in (read, forward))
    np.testing.assert_allclose(a, b, atol=1e-3 * np.abs(b).max())
