import numpy as np
import pytest
from scipy import stats

from benchmarks import sources
from mne_tmsdyn import phase
from mne_tmsdyn.simulation import Brain, simulate_rest
from tests.helpers import as_events, make_raw

AT = np.arange(600, 37_000, 613)


@pytest.fixture(scope="module")
def state():
    return phase.estimate_prestimulus_phase(
        simulate_rest(150, cap=19, rng=0), as_events(AT), picks="O1"
    )


def test_nothing_after_the_pulse_changes_a_bit(state):
    raw = simulate_rest(150, cap=19, rng=0)
    data = raw.get_data()
    data[:, AT[:, None] + np.arange(40)] = 1.0
    again = phase.estimate_prestimulus_phase(
        make_raw(data, 250.0, raw.ch_names), as_events(AT), picks="O1"
    )
    np.testing.assert_array_equal(again.phases, state.phases)
    np.testing.assert_array_equal(again.amplitudes, state.amplitudes)


def test_the_phase_of_real_alpha_is_that_known_afterwards(real):
    assert np.median(np.abs(sources.phase_errors(real, "05")[1])) < 25


def test_no_rhythm_is_said():
    raw = simulate_rest(150, brain=Brain(alpha=0), cap=19, rng=0)
    with pytest.warns(RuntimeWarning, match="rhythm"):
        phase.estimate_prestimulus_phase(raw, as_events(AT), picks="O1")


def test_an_effect_of_phase_is_found_and_drift_is_none(state):
    rng, drift = np.random.default_rng(0), np.linspace(0, 2, len(AT))

    def effect(depth):
        logs = depth * np.cos(state.phases[:, 0] - 1) + drift + 0.3 * rng.standard_normal(len(AT))
        return phase.compute_state_effect(state, np.exp(logs))

    found = effect(0.5)
    depth = 0.5 / np.sqrt(0.5**2 / 2 + 0.3**2)  # in SDs of the response
    assert (found.depth, found.preferred_phase) == pytest.approx((depth, 1), abs=0.25)
    assert (
        phase.compute_group_state_effect([effect(0.2) for _ in range(8)]).table["p_value"][0] < 0.01
    )
    claims = sum((effect(0).table["p_value"] <= 0.05).any() for _ in range(200))
    assert 2 <= claims <= stats.binom.ppf(0.995, 200, 0.05)
