import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mne_tmsdyn as tms
from benchmarks import hard
from mne_tmsdyn.simulation import Artifacts, Brain, Condition, simulate_session, simulate_tms
from tests.helpers import make_raw, pulsed

TIMES = 2.0 + 2 * np.arange(12)
LEAN = {"general": {"skip": ["state", "phase", "divergence", "prestimulus"]}}


def marked(labels, times=TIMES, **options):
    raw = pulsed(times, duration=27, sfreq=2000.0, **options)[0]
    return raw.set_annotations(mne.Annotations(TIMES[: len(labels)], 0, labels))


def test_markers_make_conditions_but_responses_and_second_codes_do_not():
    raw = marked(["active", "sham"] * 6)
    raw.annotations.append(np.r_[TIMES, TIMES[:5] + 0.4], 0, ["S 99"] * 12 + ["Response/R 1"] * 5)
    assert tms.find_stimuli(raw).table["condition"].tolist() == ["active", "sham"] * 6


def test_a_table_of_trials_makes_conditions_and_must_fit():
    raw, trials = marked(["TMS"] * 12), pd.DataFrame({"intensity": [100, 120] * 6})
    assert list(tms.find_stimuli(raw, trials=trials).counts.values()) == [6, 6]
    with pytest.raises(ValueError, match=r"(?s)11.*12|12.*11"):
        tms.find_stimuli(raw, trials=trials[:11])


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_threshold_hunt_is_one_condition():
    assert len(tms.find_stimuli(marked([f"{40 + k}%" for k in range(12)])).counts) == 1


def test_named_markers_are_believed_without_an_artifact():
    raw = marked(["active", "sham"] * 6, TIMES[::2])
    assert tms.find_stimuli(raw, ["active", "sham"]).counts == {"active": 6, "sham": 6}


def test_two_coils_with_opposite_maps_are_a_pair():
    raw = marked([], np.sort([*TIMES, *(TIMES - 0.01)]), sizes=[-2e-3, 5e-3] * 12)
    table = tms.find_stimuli(raw).table
    np.testing.assert_allclose(
        table[["onset", "n_pulses", "interval"]], np.c_[TIMES, [2] * 12, [0.01] * 12]
    )


def test_a_step_is_a_break_and_no_pulse():
    data = marked([]).get_data()
    data[:, 14_000:] += 4e-3
    found = tms.find_stimuli(make_raw(data, 2000.0))
    assert len(found.table) == 12 and found.breaks["onset"].tolist() == pytest.approx(
        [7], abs=0.003
    )


def test_a_trigger_that_ramps_has_its_final_code():
    raw, line = marked([]), np.zeros((1, 54_000))
    for at, code in zip((TIMES * 2000).astype(int), [3, 5] * 6):
        line[0, at], line[0, at + 1 : at + 20] = 1, code
    raw.add_channels([make_raw(line, 2000.0, ["STI"], "stim")])
    assert [x[-1] for x in tms.find_stimuli(raw).table["condition"]] == ["3", "5"] * 6


def test_time_zero_survives_the_loss_of_the_description():
    raw, events = pulsed(TIMES, duration=27, sfreq=2000.0)
    repaired = tms.preprocessing.interpolate_pulse(raw, events, tmin=-0.012, tmax=0.02)
    repaired.info["description"] = None
    np.testing.assert_array_equal(tms.find_stimuli(repaired).events[:, 0], events[:, 0])


def test_filled_spans_follow_a_shift_and_lapse_in_a_grand_average(epochs):
    filled = tms.preprocessing.interpolate_pulse(epochs, tmin=-0.002, tmax=0.01)
    shifted = tms.get_repaired_spans(filled.copy().shift_time(0.1))
    np.testing.assert_allclose(shifted, np.add(tms.get_repaired_spans(filled), 0.1))
    with pytest.warns(RuntimeWarning, match="may be incomplete"):
        tms.tep.compute_gmfa_area(mne.grand_average([filled.average()] * 2), (0.015, 0.04))


@pytest.mark.filterwarnings("ignore:The recording has")
def test_each_condition_has_its_own_response_and_mep():
    conditions = {
        "active": Condition(n_trials=16, intensity=1.3),
        "sham": Condition(n_trials=16, intensity=0),
    }
    made = simulate_session(
        conditions,
        brain=Brain(tep=4),
        artifacts=Artifacts().only("pulse"),
        cap=19,
        sfreq=1000.0,
        rng=1,
    )
    analysis = tms.analyze(made.raw, settings={"general": {"skip": ["state", "phase"]}})
    found = analysis.findings.set_index(["condition", "claim"])["found"]
    assert [found[name, claim] for name in conditions for claim in ("gmfa_area", "mep")] == [
        True,
        True,
        False,
        False,
    ]
    assert found["active", "divergence"]
    assert set(analysis.conditions["sham"].epochs.metadata["condition"]) == {"sham"}


@pytest.fixture(scope="module")
def usual():
    made = simulate_tms(
        8,
        brain=Brain(tep=4),
        artifacts=Artifacts().only("pulse"),
        cap=19,
        sfreq=1000.0,
        emg=False,
        rng=0,
    )
    return made, tms.analyze(made.raw, settings=LEAN).results["gmfa_area"]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@settings(max_examples=5)
@given(
    st.integers(0, 10**6),
    st.permutations(range(19)),
    st.sampled_from([str.upper, str.lower]),
    st.sampled_from([0, 1, 700]),
    st.booleans(),
)
def test_the_measures_do_not_depend_on_how_a_recording_is_laid_out(
    usual, first, order, case, edge, joined
):
    made, wanted = usual
    data, pulses = made.raw.get_data()[list(order)], made.events[:, 0]
    if edge:  # one more pulse, too near the end for a trial
        data[:, -edge:] += (data[:, pulses[0] :][:, :edge] - data[:, [pulses[0] - 1]]) * (
            np.arange(edge) < 3
        )
    raw = make_raw(data, 1000.0, [case(made.raw.ch_names[k]) for k in order], first_samp=first)
    if joined:
        raw.annotations.append(raw.first_time + 0.1, 0, "EDGE boundary")
    assert tms.analyze(raw, settings=LEAN).results["gmfa_area"] == pytest.approx(wanted, rel=0.02)


def test_a_small_recharge_spike_is_no_step_but_a_small_step_is(real):
    _, events, raw = hard.make_case("everything, 62", 7)
    data = raw.get_data()
    data[:, events[9, 0] + 600 :] += np.random.default_rng(0).normal(0, 2e-4, (len(data), 1))
    raw[:, :] = data
    wanted = (events[9, 0] + 600) / raw.info["sfreq"]
    assert tms.find_stimuli(raw).breaks["onset"].tolist() == pytest.approx([wanted], abs=0.003)
