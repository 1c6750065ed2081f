import mne
import numpy as np
import pandas as pd
import pytest
from pymatreader import read_mat
from scipy import stats

from mne_tmsdyn import emg
from tests.helpers import make_epochs

TIMES = np.arange(-2500, 1501) / 5000
WAVE = 0.5 * np.sin(2 * np.pi * (TIMES - 0.023) / 0.016) * ((TIMES >= 0.023) & (TIMES < 0.039))


def trials(sizes, extra=0.0):
    noise = 2e-6 * np.random.default_rng(0).standard_normal((len(sizes), len(TIMES)))
    return make_epochs((np.outer(sizes, WAVE) + noise + extra)[:, None], 5000.0, types="emg")


def test_a_mep_none_and_a_contraction():
    tense = np.outer([0, 0, 0, 1], 6e-5 * np.random.default_rng(1).standard_normal(len(TIMES)))
    epochs = trials([1e-3, 1e-3, 0, 1e-3], tense)
    epochs.metadata = pd.DataFrame({"tag": list("abcd")})
    meps = emg.compute_meps(epochs.drop([0]))
    assert meps.amplitudes[0, 0] == pytest.approx(1e-3, rel=0.02) and meps.onsets[
        0, 0
    ] == pytest.approx(0.023, abs=6e-4)
    assert np.isnan(meps.onsets[1, 0]) and meps.accepted[:, 0].tolist() == [True, True, False]
    table = meps.to_data_frame()
    assert table["tag"].tolist() == list("bcd") and "before the pulse" in table["reason"].iloc[2]
    assert meps.probability[0] == 0.5


def test_pulse_mains_and_drift_do_not_reach_the_response():
    spoil = (
        0.05 * ((TIMES >= 0) & (TIMES < 0.001))
        + 3e-4 * np.sin(2 * np.pi * 60 * TIMES + 1)
        + 1e-3 * TIMES
    )
    meps = emg.compute_meps(trials([0, 2e-4] * 5, spoil))
    assert meps.detected[:, 0].tolist() == [False, True] * 5 and meps.accepted.all()
    np.testing.assert_allclose(meps.amplitudes[1::2], 2e-4, rtol=0.08)
    raw = trials([2e-4] * 2, spoil)
    np.testing.assert_array_equal(
        emg.compute_meps(raw, highpass=None).amplitudes,
        np.ptp(raw.get_data()[..., 2600:2750], axis=-1),
    )


def test_ratios_and_their_group_test():
    sizes = 1e-3 * np.random.default_rng(0).lognormal(0, 0.2, (2, 30)) * [[0.4], [1]]
    ratio = emg.compute_paired_pulse_ratio(*(emg.compute_meps(trials(x)) for x in sizes), rng=0)
    assert ratio.ratios[0] == pytest.approx(sizes[0].mean() / sizes[1].mean(), rel=0.02)
    assert 0.33 < ratio.ci_low[0] < ratio.ratios[0] < ratio.ci_high[0] < 0.47
    values = [0.4, 0.7, 0.5, 0.9]
    assert emg.compute_group_ratio(values).p_values[0] == pytest.approx(
        stats.ttest_1samp(values, 1).pvalue
    )


def test_the_sigmoid_is_recovered():
    levels = np.repeat(np.arange(30, 81, 5), 3)
    curve = emg.compute_recruitment_curve(
        emg.compute_meps(trials(3e-3 / (1 + np.exp((55 - levels) / 4)))), levels
    )
    assert (curve.midpoint[0], curve.width[0], curve.plateau[0]) == pytest.approx(
        (55, 4, 3e-3), rel=0.02
    )


def test_real_paired_pulse_amplitudes(real):
    content = read_mat(real / "emg" / "paired" / "Example Data 1.mat")["wave_data"]
    epochs = mne.EpochsArray(
        content["values"].T * 1e-3, mne.create_info(["FDI", "APB"], 5000.0, "emg"), tmin=-0.5
    )
    sizes = emg.compute_meps(epochs, picks="FDI", window=(0.015, 0.05), highpass=None).amplitudes[
        :, 0
    ]
    means = pd.Series(sizes).groupby(np.array(content["frameinfo"]["state"])).mean()
    np.testing.assert_allclose(means * 1e3, [4.79, 3.32, 3.10, 4.69, 4.93, 4.73], atol=0.006)
