import tracemalloc

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import literal
from mne_tmsdyn import preprocessing, state
from mne_tmsdyn.simulation import Brain, simulate_epochs
from tests.helpers import as_sources, check_figure, make_epochs


@given(
    st.integers(0, 999),
    st.integers(1, 9),
    st.sampled_from([0.0, 1e-2]),
    st.sampled_from([0.0, 0.05, 0.2]),
)
def test_measures_match_their_formulas(seed, n_channels, offset, start):
    data = offset + 1e-6 * np.random.default_rng(seed).standard_normal((3, n_channels, 100))
    epochs, first = make_epochs(data, 200.0, 0.0), round(start * 200)
    wanted = [literal.mss(x[:, :20], x[:, first : first + 30]) for x in data]
    np.testing.assert_allclose(
        state.compute_mss(epochs, (0, 0.1), (start, start + 0.15)), wanted, rtol=1e-6
    )
    centred = data[..., :20] - data[..., :20].mean(axis=-1, keepdims=True)
    np.testing.assert_allclose(
        state.compute_sv(epochs, (0, 0.1)), (centred**2).sum(axis=(1, 2)) / 20, rtol=1e-6
    )


def test_an_average_gives_a_float(epochs):
    value = state.compute_sv(epochs.average(), (0.03, 0.13))
    assert isinstance(value, float) and value == pytest.approx(state.compute_esv(epochs))


def test_protocols_average_before_they_scale(epochs):
    def mss(a, b):
        return state.compute_mss(epochs, a, b).mean()

    with pytest.warns(RuntimeWarning, match="adjacent"):
        single, paired = (
            state.compute_state_dynamics(epochs, protocol=p, baseline="adjacent")
            for p in ("single", "paired")
        )
    assert single.mss[1] == pytest.approx(
        mss((-0.2, -0.1), (0.015, 0.115)) / mss((-0.4, -0.3), (-0.3, -0.2))
    )
    assert paired.mss[1] == pytest.approx(
        mss((-0.11, -0.01), (0.03, 0.13)) / mss((-0.35, -0.25), (-0.21, -0.11))
    )
    assert single.sv[2] == pytest.approx(
        state.compute_sv(epochs, (0.015, 0.115)).mean()
        / state.compute_sv(epochs, (-0.3, -0.2)).mean()
    )
    matched = state.compute_state_dynamics(epochs, baseline="matched")
    assert matched.mss[1] == pytest.approx(
        mss((-0.2, -0.1), (0.015, 0.115)) / mss((-0.2, -0.1), (-0.415, -0.315))
    )


def test_the_sliding_course_passes_through_the_window_values(epochs):
    course = state.compute_sliding_state(epochs)
    at = course.time_as_index(0.15, use_rounding=True)[0]
    wanted = (
        state.compute_mss(epochs, (-0.2, -0.1), (0.1, 0.2)).mean(),
        state.compute_sv(epochs, (0.1, 0.2)).mean(),
    )
    assert course.ch_names == ["MSS", "SV"]
    np.testing.assert_allclose(course.data[:, at], wanted, rtol=1e-6)
    check_figure(state.plot_sliding_state(course, show=False))


def group(subtract, **brain):
    options = dict(
        picks=state.LEFT_M1, subtract_evoked=subtract, protocol="single_long", baseline="matched"
    )
    cohort = (
        simulate_epochs(
            40, brain=Brain(**brain), cap=state.LEFT_M1, sfreq=200.0, tmin=-0.8, tmax=0.5, rng=k
        )
        for k in range(16)
    )
    return [state.compute_state_dynamics(x, **options) for x in cohort]


@pytest.mark.parametrize(
    "subtract, brain, rises",
    [
        (False, dict(tep=2, dynamics=0.5), True),
        (False, dict(intensity=0), False),
        (False, dict(tep=2), True),
        (True, dict(tep=2), False),
        (True, dict(tep=2, dynamics=0.5), True),
    ],
)
def test_a_group_of_sixteen(subtract, brain, rises):
    results = group(subtract, **brain)
    for measure, after in (("mss", 1), ("sv", 2)):
        values = np.array([getattr(result, measure) for result in results])
        scores = (values.mean(axis=0) - 1) / (values.std(axis=0, ddof=1) / 4)
        assert (scores[after] > 3.5) == rises and abs(scores[-1]) < 3.5
        assert (state.compare_state(results, measure=measure).p_value < 0.01) == rises


def test_conditions_are_compared_in_one_window():
    results = {"sham": group(False, intensity=0), "real": group(False, tep=2)}
    assert state.compare_state(results, test="anova").p_value < 0.01


def test_trial_tables_line_up_with_the_metadata(epochs):
    own = epochs.copy()
    own.metadata = pd.DataFrame({"tag": np.arange(len(own)) * 10})
    own.drop([1, 5])
    table = (
        state.compute_state_dynamics(own)
        .to_data_frame(per_trial=True)
        .query("measure == 'SV' and start == 0.015")
    )
    assert table["tag"].tolist() == (10 * table["trial"]).tolist() == (10 * own.selection).tolist()
    np.testing.assert_allclose(table["value"], state.compute_sv(own, (0.015, 0.115)))


def test_a_generator_of_sources_is_never_held(epochs):
    wanted = state.compute_state_dynamics(epochs, subtract_evoked=True)
    got = state.compute_state_dynamics(iter(as_sources(epochs)), subtract_evoked=True)
    np.testing.assert_allclose(got.mss, wanted.mss)
    rng, vertices = np.random.default_rng(0), [np.arange(500)] * 2
    trials = (
        mne.SourceEstimate(rng.standard_normal((1000, 100)), vertices, -0.6, 0.01)
        for _ in range(200)
    )
    tracemalloc.start()
    state.compute_state_dynamics(trials)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.1 * 200 * 1000 * 100 * 8


def test_a_window_in_a_repaired_span_is_named(epochs):
    with pytest.warns(RuntimeWarning, match="repaired span"):
        state.compute_sv(preprocessing.interpolate_pulse(epochs), (0, 0.03))


def test_channel_sets(epochs):
    assert len(state.LEFT_M1) == len(state.RIGHT_M1) == 12 and "C4" in state.RIGHT_M1
    assert set(state.nearest_channels(epochs.info, "C3", 5)) == {"C3", "FC5", "FC1", "CP5", "CP1"}


@pytest.mark.parametrize("plot", [state.plot_recurrence, state.plot_trajectory])
def test_figures(epochs, plot):
    check_figure(plot(epochs, show=False))
