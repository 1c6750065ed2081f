import numpy as np
import pandas as pd
import pytest
from scipy import signal

from mne_tmsdyn import emg
from tests.helpers import make_epochs

SFREQ = 3000.0
TIMES = np.arange(-900, 1500) / SFREQ


def sweeps(data, **options):
    return make_epochs(np.asarray(data)[:, None], SFREQ, TIMES[0], "emg", **options)


def noise(rng, n, size):
    sos = signal.butter(2, (20, 450), "band", fs=SFREQ, output="sos")
    values = signal.sosfilt(sos, rng.standard_normal((n, len(TIMES))))
    return size * values / values.std()


def mep(peak=0.03, width=0.0025):
    wave = -(TIMES - peak) * np.exp(-0.5 * ((TIMES - peak) / width) ** 2)
    return wave / np.ptp(wave)


def recovery(kind):
    t = TIMES.clip(0)
    if kind == "filtered":
        sos = signal.butter(2, 13, "high", fs=SFREQ, output="sos")
        return signal.sosfilt(sos, np.exp(-t / 0.012) * (TIMES >= 0))
    waves = np.exp(-t / 0.002) - 0.25 * (t / 0.015) * np.exp(1 - t / 0.015)
    return (waves + 0.07 * np.exp(-0.5 * ((t - 0.06) / 0.02) ** 2)) * (TIMES >= 0)


@pytest.mark.parametrize("kind", ["filtered", "trough and overshoot"])
@pytest.mark.parametrize("size", [0, 2e-4, 2e-3])
@pytest.mark.parametrize("share", [0.5, 1])
def test_a_response_on_the_amplifiers_recovery_is_measured_and_none_is_invented(kind, size, share):
    rng = np.random.default_rng(1)
    sizes = size * rng.lognormal(0, 0.3, 40) * (np.arange(40) < 40 * share)
    data = np.outer(rng.uniform(1e-3, 5e-3, 40), recovery(kind)) + np.outer(sizes, mep())
    meps = emg.compute_meps(sweeps(data + noise(rng, 40, 3e-6)))
    assert meps.accepted.all()
    np.testing.assert_array_equal(meps.detected[:, 0], sizes > 0)
    if size:
        assert np.abs(meps.amplitudes[sizes > 0, 0] / sizes[sizes > 0] - 1).mean() < 0.1


def test_a_late_response_gets_its_window_or_a_warning():
    epochs = sweeps(1e-3 * mep(0.05, 0.004) + noise(np.random.default_rng(0), 10, 3e-6))
    with pytest.warns(RuntimeWarning, match="runs over the edge"):
        assert emg.compute_meps(epochs).mean_amplitudes[0] < 6e-4
    assert emg.compute_meps(epochs, window="auto").mean_amplitudes[0] == pytest.approx(
        1e-3, rel=0.03
    )


def test_a_contracting_muscle_is_named_or_measured():
    epochs = sweeps(3e-3 * mep() + noise(np.random.default_rng(0), 20, 5e-5))
    with pytest.warns(RuntimeWarning, match="Every trial of Fp1 was rejected .20 for muscle"):
        emg.compute_meps(epochs)
    meps = emg.compute_meps(epochs, max_background="auto")
    assert meps.active[0] and meps.accepted.all()
    assert meps.mean_background[0] == pytest.approx(5e-5, rel=0.1)
    assert meps.mean_areas[0] == pytest.approx(np.abs(3e-3 * mep()).sum() / SFREQ, rel=0.06)


@pytest.mark.parametrize("hum", [0, 50, 60])
def test_the_silence_ends_within_10_ms_despite_hum_and_bursts(hum):
    rng = np.random.default_rng(hum)
    ends = rng.uniform(0.13, 0.28, (30, 1))
    burst = np.abs(TIMES - rng.uniform(0.07, ends - 0.04)) < 0.005
    data = noise(rng, 30, 1e-4) * ((TIMES < 0.025) | (TIMES > ends) | burst) + 3e-3 * mep()
    data += noise(rng, 30, 4e-6) + 6e-5 * np.sin(
        2 * np.pi * hum * TIMES + rng.uniform(0, 7, (30, 1))
    )
    data[0] = noise(rng, 1, 4e-6)[0] + 1e-3 * mep()
    silence = emg.compute_silent_period(sweeps(data))
    assert np.isnan(silence.offsets[0, 0]) and "no contraction" in silence.reasons[0, 0]
    assert np.abs(silence.offsets - ends)[1:].max() < 0.01
    assert np.abs(np.median(silence.onsets[1:]) - 0.04) < 0.012


def test_a_steady_contraction_has_no_silence():
    with pytest.warns(RuntimeWarning, match="No trial of Fp1"):
        emg.compute_silent_period(sweeps(noise(np.random.default_rng(0), 30, 1e-4)))


def test_the_threshold_is_the_known_one_and_its_interval_covers():
    found = emg.estimate_threshold([40, 50, 45, 48, 46, 47, 45, 46], [0, 1, 0, 1, 0, 1, 1, 0])
    assert found.value == pytest.approx(45.96, abs=0.01)
    rng, covered = np.random.default_rng(0), 0
    for _ in range(60):
        levels = rng.uniform(42, 58, 40)
        one = emg.estimate_threshold(levels, levels > rng.normal(50, 3.5, 40))
        covered += one.ci_low < 50 < one.ci_high
    assert 53 <= covered < 60
    with pytest.warns(RuntimeWarning, match="only bounded"):
        emg.estimate_threshold([60, 55], [1, 1])


def test_curves_over_the_interval_judge_rest_before_the_first_pulse():
    rng, ratios = np.random.default_rng(0), {np.nan: 1, 0.003: 0.4, 0.012: 1.5, 0.1: 0.2}
    gaps, sizes = (np.tile(list(x), 8) for x in (ratios, ratios.values()))
    data = 1e-3 * np.outer(sizes, mep()) + noise(rng, 32, 3e-6)
    data[gaps == 0.1] += 1.5e-3 * mep(-0.07)
    table = pd.DataFrame({"interval": gaps, "n_pulses": 1 + (gaps > 0)})
    meps = emg.compute_meps(sweeps(data, metadata=table))
    curve = emg.compute_conditioning_curve(meps, rng=0)
    assert meps.accepted.all() and curve.protocols.tolist() == ["SICI", "ICF", "LICI"]
    np.testing.assert_allclose(curve.ratios[0], [0.4, 1.5, 0.2], atol=0.02)
    with pytest.raises(ValueError, match="seconds"):
        emg.compute_conditioning_curve(meps, gaps * 1e3)


def test_drift_is_told_from_a_change_of_condition():
    rng, levels = np.random.default_rng(0), np.repeat([1, 2, 4], 40)
    steady = 1e-3 * levels * rng.lognormal(0, 0.1, 120)
    assert emg.compute_mep_drift(steady, levels).p_values[0] > 0.05
    drift = emg.compute_mep_drift(steady / levels * np.geomspace(1, 2, 120))
    assert drift.ci_low[0] < 2 < drift.ci_high[0] and drift.p_values[0] < 1e-6
