import numpy as np
import pytest

from mne_tmsdyn import stats
from mne_tmsdyn.preprocessing import remove_sensory
from mne_tmsdyn.simulation import Brain, simulate_epochs
from tests.helpers import relative_error


def people(tep, first):
    return [
        simulate_epochs(20, brain=Brain(tep=tep), cap=19, sfreq=100.0, rng=first + k).average()
        for k in range(8)
    ]


@pytest.mark.parametrize("paired", [True, False])
def test_responses_differ_only_where_they_do(paired):
    a, b, c = people(3, 0), people(1, 10), people(1, 20)
    differ, same = (
        stats.compare_evoked(x, b, window=(0.015, 0.3), paired=paired, n_permutations=200, rng=0)
        for x in (a, c)
    )
    assert differ.p_values.min() < 0.05 < same.p_values.min(initial=1)


def test_grand_average_and_its_error():
    evokeds = people(1, 0)
    data, found = np.array([x.data for x in evokeds]), stats.compute_grand_average(evokeds)
    np.testing.assert_allclose(found.mean, data.mean(0), atol=1e-15)
    np.testing.assert_allclose(found.sem, data.std(0, ddof=1) / np.sqrt(8), atol=1e-15)


def test_concordance_and_detectable_change():
    assert stats.compute_ccc([1, 2, 3, 4, 5], [2, 2, 4, 5, 7]) == pytest.approx(0.787879, abs=1e-6)
    rng = np.random.default_rng(0)
    found = stats.compute_agreement(
        *(2 * rng.standard_normal(4000) + rng.standard_normal((2, 4000)))
    )
    assert (found.icc, found.sdc) == pytest.approx((0.8, 1.96 * np.sqrt(2)), rel=0.04)


@pytest.mark.parametrize("method", ["regression", "ssp-sir"])
def test_removing_the_sensory_part_keeps_much_of_a_local_response(method):
    local, sham = (
        simulate_epochs(
            2, brain=Brain(site=site, background=0, alpha=0, sensor_noise=1e-9), sfreq=200.0, rng=0
        )
        .average()
        .crop(0, 0.3)
        .set_eeg_reference()
        for site in ("C3", "Cz")
    )
    local.data[:, local.times > 0.08] = 0
    sham.data[:] = np.outer(
        sham.data[:, np.searchsorted(sham.times, 0.18)], np.sin(2 * np.pi * 6 * sham.times + 0.1)
    )
    active = local.copy()
    active.data += 2 * sham.data
    left = remove_sensory(active, sham, method=method).data
    early = (local.times > 0.015) & (local.times < 0.08)
    assert np.abs(left[:, local.times > 0.09]).max() < 0.02 * np.abs(sham.data).max()

    assert relative_error(left[:, early], local.data[:, early]) < 0.4
