import numpy as np
import pytest

from mne_tmsdyn import tep
from mne_tmsdyn.simulation import (
    Artifacts,
    Brain,
    add_artifacts,
    simulate_epochs,
    simulate_fgn,
    simulate_tms,
)


def small(**options):
    return simulate_tms(4, cap=19, sfreq=1000.0, **{"rng": 0, **options})


def test_a_seed_fixes_everything_and_the_twin_has_no_artifact():
    a, b, none = small(), small(), small(artifacts=Artifacts().only())
    np.testing.assert_array_equal(a.raw.get_data(), b.raw.get_data())
    np.testing.assert_array_equal(a.clean.get_data(), none.raw.get_data())
    assert not np.array_equal(a.raw.get_data(), small(rng=1).raw.get_data())


@pytest.mark.parametrize("name", ["muscle", "decay", "recharge", "blinks", "saccades", "mains"])
def test_each_artifact_has_its_size(name):
    made = small(artifacts=Artifacts(**{name: 1e-4}).only(name))
    assert 0.6e-4 < np.abs(made.raw.get_data("eeg") - made.clean.get_data("eeg")).max() < 2.5e-4


def test_the_pulse_clips():
    made = small(artifacts=Artifacts().only())
    raw = add_artifacts(made.clean, made.events, artifacts=Artifacts(clip=2e-3).only("pulse"))[0]
    assert np.abs(raw.get_data()).max() == 2e-3


def test_the_response_has_its_components_and_follows_site_and_intensity():
    response = small().evoked
    peaks = tep.find_peaks(response, picks="C3").set_index("peak")
    assert peaks["found"].all() and peaks["amplitude"]["P60"] > 0 > peaks["amplitude"]["N100"]
    assert small(brain=Brain(site="P4")).evoked.get_peak(tmin=0.02, tmax=0.04)[0] == "P4"
    assert np.ptp(small(brain=Brain(intensity=1.4)).evoked.data) > np.ptp(response.data)
    assert not small(brain=Brain(intensity=0)).evoked.data.any()


def test_the_background_falls_as_one_over_f():
    spectrum = simulate_epochs(30, brain=Brain(tep=0, alpha=0), rng=0).compute_psd(fmin=3, fmax=30)
    assert np.polyfit(np.log(spectrum.freqs), np.log(spectrum.get_data().mean(axis=(0, 1))), 1)[
        0
    ] == pytest.approx(-1, abs=0.3)


def test_fractional_noise_has_its_autocorrelation():
    noise = simulate_fgn(200_000, 0.7, rng=0)[0]
    assert np.mean(noise[1:] * noise[:-1]) / noise.var() == pytest.approx(2**0.4 - 1, abs=0.01)
