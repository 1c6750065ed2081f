import mne
import numpy as np
import pytest

from benchmarks import hard
from benchmarks.cleaning import to_epochs
from mne_tmsdyn.preprocessing import clean_tms
from mne_tmsdyn.simulation import Artifacts, Brain, simulate_tms

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.mark.parametrize("n_trials, cap", [(3, 19), (40, 30), (6, "biosemi128")])
def test_the_stated_error_is_near_the_true_one(n_trials, cap):
    cap = (
        mne.channels.make_standard_montage("colin27_1005").ch_names[:256:2]
        if cap == "biosemi128"
        else cap
    )
    artifacts = Artifacts().only("pulse", "muscle", "decay")
    made = simulate_tms(
        n_trials, brain=Brain(tep=2), artifacts=artifacts, cap=cap, sfreq=2000.0, emg=False, rng=1
    )
    epochs, log = clean_tms(made.raw)
    row = hard.score_cleaning(epochs, log, to_epochs(made.clean.filter(1.0, 80.0), made.events))
    assert all(0.5 < value < 2 for key, value in row.items() if key.startswith("stated"))
    assert 0.85 < row["variance"] < 1.15
    if n_trials == 3:
        np.testing.assert_array_equal(clean_tms(made.raw)[0].get_data(), epochs.get_data())


def test_the_slow_tail_of_a_twitch_is_not_left_as_response():
    artifacts = Artifacts(muscle=900e-6, muscle_shape="tailed").only("pulse", "muscle")
    made = simulate_tms(40, brain=Brain(tep=2), artifacts=artifacts, sfreq=2000.0, emg=False, rng=0)
    row = hard.score_cleaning(
        *clean_tms(made.raw), to_epochs(made.clean.filter(1, 80), made.events)
    )
    assert row["15-300 ms"] < 15 and 0.5 < row["stated / true, 15-50 ms"] < 2


def test_ringing_beyond_the_cut_is_stated_as_error(real):
    clean, events, raw = hard.make_case("pulse only", 2)
    row = hard.score_cleaning(*clean_tms(raw), to_epochs(clean.filter(1.0, 80.0), events))
    assert 0.5 < row["stated / true, 15-50 ms"] < 2
