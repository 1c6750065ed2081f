import datetime

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mne_tmsdyn import get_repaired_spans
from mne_tmsdyn.preprocessing import estimate_cut, find_recharge, interpolate_pulse
from tests.helpers import as_events, make_evoked, make_raw, pulsed

METHODS = ["linear", "cubic", "ar"]


@pytest.mark.parametrize("sfreq", [1000.0, 1450.0, 5000.0, 20000.0])
@pytest.mark.parametrize("method", METHODS)
def test_raw_epochs_and_evoked_get_the_same_samples(sfreq, method):
    raw, events = pulsed(sfreq=sfreq, n_channels=4)
    original = raw.get_data()

    def cut(data):
        return mne.Epochs(data, events, tmin=-0.57, tmax=0.3, baseline=None, preload=True)

    epochs = cut(raw)
    from_raw = cut(interpolate_pulse(raw, method=method))
    direct = interpolate_pulse(epochs, method=method)
    np.testing.assert_allclose(from_raw.get_data(), direct.get_data(), atol=1e-15)
    changed = (direct.get_data() != epochs.get_data()).any(axis=(0, 1))
    average = epochs.average()
    np.testing.assert_array_equal(
        (interpolate_pulse(average, method=method).data != average.data).any(axis=0), changed
    )
    np.testing.assert_allclose(epochs.times[changed][[0, -1]], [-0.002, 0.01], atol=0.51 / sfreq)
    assert get_repaired_spans(from_raw.average()) == get_repaired_spans(direct)
    assert np.abs(direct.get_data()).max() < 1e-5
    np.testing.assert_array_equal(raw.get_data(), original)


def test_every_electrode_is_repaired_and_stim_is_not():
    raw, events = pulsed(n_channels=4, types=["eeg", "eog", "emg", "stim"])
    out = interpolate_pulse(raw, events).get_data()
    assert np.abs(out[:3]).max() < 1e-5
    np.testing.assert_array_equal(out[3], raw.get_data()[3])


@given(st.lists(st.floats(-1, 1), min_size=4, max_size=4))
def test_a_cubic_on_a_large_offset_is_recovered(coefficients):
    trend = 0.02 + 1e-3 * np.polyval(coefficients, np.linspace(-1, 1, 1001))
    spoiled = trend + 5e-3 * (np.arange(1001) == 500)
    np.testing.assert_allclose(interpolate_pulse(make_evoked([spoiled])).data[0], trend, atol=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_an_offset_leaves_no_step_and_no_fit_leans_on_the_next_pulse(method):
    raw, events = pulsed([2, 2.003, 4, 4.015, 6, 6.02])
    out = interpolate_pulse(make_raw(raw.get_data() + 0.02), events, method=method)
    assert np.abs(out.get_data() - 0.02).max() < 1e-5
    assert len(get_repaired_spans(out)) == 5


def test_the_blend_continues_an_oscillation():
    wave = 1e-5 * np.sin(2 * np.pi * 70 * np.arange(-2500, 2500) / 5000)
    noisy = make_evoked([wave + 1e-9 * np.random.default_rng(0).standard_normal(5000)], 5000.0)
    errors = {m: np.abs(interpolate_pulse(noisy, method=m).data[0] - wave).max() for m in METHODS}
    assert errors["ar"] < 1e-6 < errors["linear"]


@pytest.mark.parametrize("method", METHODS)
def test_pulses_at_the_very_ends(method):
    raw, events = pulsed([3 / 5000, 4, 8 - 3 / 5000])
    assert np.abs(interpolate_pulse(raw, events, method=method).get_data()).max() < 1e-5


@pytest.mark.parametrize("date", [None, datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC)])
def test_cropping_and_repairing_commute(date):
    raw, _ = pulsed()
    raw.set_meas_date(date)
    first, second = interpolate_pulse(raw).crop(3), interpolate_pulse(raw.copy().crop(3))
    np.testing.assert_array_equal(first.get_data(), second.get_data())
    np.testing.assert_allclose(get_repaired_spans(first), get_repaired_spans(second), atol=1e-5)
    np.testing.assert_allclose(
        get_repaired_spans(second), [(0.998, 1.01), (2.998, 3.01)], atol=1e-5
    )


def test_recharge_is_found_and_filled_as_a_second_window():
    raw, events = pulsed([2, 2.5, 4, 4.5, 6, 6.5], sizes=[5e-3, 1e-4] * 3)
    ((tmin, tmax),) = find_recharge(raw)
    assert tmin < 0.5 < 0.501 < tmax < 0.51
    out = interpolate_pulse(interpolate_pulse(raw), events[::2], tmin=tmin, tmax=tmax)
    assert np.abs(out.get_data()).max() < 1e-5
    assert find_recharge(pulsed()[0]) == []


def test_the_cut_follows_the_artifact():
    raw, events = pulsed()
    assert estimate_cut(raw)[1] < 0.005
    ringing = 4e-3 * np.sin(2 * np.pi * 900 * np.arange(70) / 5000)
    for sample in events[:, 0]:
        raw[:, sample : sample + 70] = raw.get_data()[:, sample : sample + 70] + ringing
    assert 0.014 <= estimate_cut(raw, events)[1] < 0.02


@pytest.mark.parametrize(
    "spoil", [lambda raw: raw.filter(1.0, 100.0), lambda raw: raw.resample(1000.0)]
)
def test_filtering_first_is_named(spoil):
    raw = spoil(pulsed()[0])
    with pytest.warns(RuntimeWarning, match="filtered or resampled before repair"):
        interpolate_pulse(raw, as_events(np.array([2, 4, 6]) * raw.info["sfreq"]))


@pytest.mark.parametrize(
    "options, message",
    [
        (dict(tmin=0.01, tmax=-0.002), "must not be later"),
        (dict(tmin=-2, tmax=10), "seconds"),
        (dict(events=as_events([10**7])), "outside the data"),
        (dict(events=np.zeros((0, 3), int)), "empty"),
        (dict(events="TMS"), "no annotation"),
        (dict(method="cubik"), "nearest match is 'cubic'"),
    ],
)
def test_nothing_is_a_silent_no_op(options, message):
    with pytest.raises(ValueError, match=message):
        interpolate_pulse(pulsed()[0], **options)
