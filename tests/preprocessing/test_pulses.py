import mne
import numpy as np
import pytest

from mne_tmsdyn.preprocessing import (
    PULSE_IDS,
    align_events,
    find_markers,
    find_pulses,
    match_events,
)
from tests.helpers import as_events, make_raw, pulsed


@pytest.mark.parametrize("sfreq", [1000.0, 1450.0, 5000.0, 20000.0])
def test_either_polarity_and_a_tenfold_range(sfreq):
    raw, events = pulsed(sfreq=sfreq, sizes=[5e-3, -1e-3, 1e-2], first_samp=777)
    raw[0, :] = 0
    np.testing.assert_array_equal(find_pulses(raw), events)


@pytest.mark.parametrize("gap", [0.002, 0.003, 0.01, 0.1])
def test_pairs(gap):
    raw, events = pulsed([2, 2 + gap, 4, 6, 6 + gap])
    found = find_pulses(raw)
    np.testing.assert_array_equal(found[:, 0], events[:, 0])
    roles = ["conditioning", "test", "single", "conditioning", "test"]
    assert found[:, 2].tolist() == [PULSE_IDS[role] for role in roles]


def test_trains():
    raw, events = pulsed(np.add.outer([2, 5], 0.05 * np.arange(5)).ravel())
    found = find_pulses(raw)
    np.testing.assert_array_equal(found[:, 0], events[:, 0])
    assert set(found[:, 2]) == {PULSE_IDS["train"]}


def test_a_clipped_plateau_with_ringing_is_one_pulse():
    raw, events = pulsed(sizes=0)
    t = np.arange(100) / 5000
    wave = np.where(
        t < 0.005, 5e-3, 3e-3 * np.cos(2 * np.pi * 600 * (t - 0.005)) * np.exp(-(t - 0.005) / 0.002)
    )
    for sample in events[:, 0]:
        raw[:, sample : sample + 100] = (
            raw.get_data()[:, sample : sample + 100] * (t >= 0.005) + wave
        )
    np.testing.assert_array_equal(find_pulses(raw), events)


def test_recharge_spikes_and_joins_are_no_pulses():
    raw, events = pulsed([2, 2.5, 4, 4.5, 6, 6.5], sizes=[5e-3, 1e-4] * 3)
    joined = mne.concatenate_raws([raw.copy(), make_raw(raw.get_data() + 1e-2)])
    wanted = np.r_[events[::2, 0], events[::2, 0] + raw.n_times]
    np.testing.assert_array_equal(find_pulses(joined)[:, 0], wanted)
    np.testing.assert_array_equal(find_pulses(joined.set_annotations(None))[:, 0], wanted)


def test_simulated_muscle_and_meps_are_no_pulses(recording):
    np.testing.assert_array_equal(find_pulses(recording.raw), recording.events)


def test_sample_and_hold_points_to_the_triggers():
    with pytest.warns(RuntimeWarning, match="no pulse.*trigger channels"):
        assert find_pulses(pulsed(sizes=0)[0]).shape == (0, 3)


def test_markers_are_realigned_and_mismatches_listed():
    raw, events = pulsed([1, 2, 3, 4, 5])
    markers = as_events([5000 - 35, 10000 - 33, 10000 - 40, 20000 - 37, 25000 - 34, 35000])
    with pytest.warns(
        RuntimeWarning, match="doubled at 1.992 s; no marker at 3.000 s; no pulse at 7.000"
    ):
        np.testing.assert_array_equal(align_events(raw, markers), events[[0, 1, 3, 4]])
    assert match_events(raw, markers)["status"].value_counts().to_dict() == {
        "matched": 4, "doubled": 1, "no marker": 1, "no pulse": 1,
    }  # fmt: skip


def test_labels_are_chosen_or_listed():
    raw, events = pulsed()
    raw.set_annotations(
        mne.Annotations([2, 4, 6, 3, 5], 0, ["Stimulus/S  1"] * 3 + ["Response/R1"] * 2)
    )
    np.testing.assert_array_equal(find_markers(raw, "s1"), events)
    with pytest.raises(ValueError, match=r"'Stimulus/S  1' \(3\), 'Response/R1' \(2\)"):
        find_markers(raw)
    with pytest.raises(ValueError, match="No marker is labelled 'TMS'"):
        find_markers(raw, "TMS")


def test_real_pulses_among_doubled_markers(real):
    raw = mne.io.read_raw(real / "emg" / "continuous" / "Example Data 1.vhdr", verbose="error")
    found, marked = find_pulses(raw), find_markers(raw)
    assert len(found) == len(marked) == 20
    assert np.abs(found[:, 0] - marked[:, 0]).max() <= 10


@pytest.mark.parametrize("subject", ["00", "01", "02", "03", "05", "19"])
def test_real_rest_with_its_muscle_bursts_has_no_pulse(real, subject):
    with pytest.warns(RuntimeWarning, match="no pulse"):
        find_pulses(mne.io.read_raw(real / "rest" / f"Subject{subject}_1.edf"))
