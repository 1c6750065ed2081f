import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mne_tmsdyn as tms
from mne_tmsdyn._core.continuous import decimate, margin_for
from mne_tmsdyn._core.head import data_rank
from mne_tmsdyn._core.windows import window_slice
from mne_tmsdyn.preprocessing import prepare_channels
from tests.helpers import as_sources, make_raw


@given(
    st.sampled_from([250.0, 725.0, 1000.0, 1450.0, 5000.0]),
    st.integers(-900, -400),
    st.integers(-300, 200),
)
def test_adjacent_windows_share_no_sample_and_miss_none(sfreq, first, edge):
    times = np.arange(round(first * sfreq / 1e3), round(sfreq)) / sfreq
    a, b = (window_slice(times, sfreq, (x / 1e3, (x + 100) / 1e3)) for x in (edge - 100, edge))
    assert a.stop == b.start
    assert round(times[b.start] * sfreq) == -(-edge * int(sfreq) // 1000)


def test_windows_outside_the_data_are_refused(epochs):
    with pytest.raises(ValueError, match=r"seconds: did you mean \(0.015, 0.115\)"):
        tms.state.compute_sv(epochs, (15, 115))
    with pytest.raises(ValueError, match=r"\(0.9, 1.1\) s is outside .* -1 to 1 s"):
        tms.state.compute_sv(epochs, (0.9, 1.1))


def test_names_match_in_any_case_and_typos_get_a_hint(epochs):
    upper, lower = (tms.state.compute_sv(epochs, (0, 0.1), picks=[name]) for name in ("CZ", "cz"))
    np.testing.assert_array_equal(upper, lower)
    with pytest.raises(ValueError, match="nearest match is 'TP10'"):
        tms.state.compute_sv(epochs, (0, 0.1), picks=["TP100"])


def test_nan_and_flat_channels_are_named_unless_they_are_bad(epochs):
    broken = epochs.copy()
    broken.get_data(copy=False)[3, broken.ch_names.index("Cz"), 510] = np.nan
    with pytest.raises(ValueError, match="NaN .* in Cz"):
        tms.tep.compute_gmfa(broken)
    broken.info["bads"] = ["Cz"]
    assert np.isfinite(tms.tep.compute_gmfa(broken).data).all()
    broken.apply_function(lambda x: 0 * x, "Pz")
    with pytest.warns(RuntimeWarning, match="Flat data in Pz"):
        tms.tep.compute_gmfa(broken)


def test_sources_and_labels_read_like_channels(epochs):
    wanted = tms.state.compute_sv(epochs, (0, 0.1))
    labels = tms.labels_to_epochs(
        list(epochs.get_data()), epochs.ch_names, tmin=epochs.tmin, sfreq=500.0
    )
    for trials in (as_sources(epochs), iter(as_sources(epochs)), labels):
        np.testing.assert_allclose(tms.state.compute_sv(trials, (0, 0.1)), wanted)


def test_a_job_too_large_is_refused_with_the_estimate(epochs, monkeypatch):
    monkeypatch.setenv("MNE_TMSDYN_MEMORY_GB", "0.001")
    with pytest.raises(MemoryError, match=r"needs about [\d.]+ GB.*decim"):
        tms.phase.compute_plf(epochs, np.arange(5, 40))


def test_decimation_keeps_slow_waves_and_their_timing():
    times = np.arange(-margin_for(5), 5000 + margin_for(5)) / 5000
    data = np.sin(2 * np.pi * 40 * times) + np.sin(2 * np.pi * 960 * times)
    np.testing.assert_allclose(
        decimate(data[None], 5)[0], np.sin(2 * np.pi * 40 * np.arange(1000) / 1000), atol=1e-3
    )


def test_labels_as_labs_write_them():
    wanted = {
        "FP1": ("Fp1", "eeg"), "FZ": ("Fz", "eeg"), "EEG T3": ("T3", "eeg"), "Fc5.": ("FC5", "eeg"),
        "C3-REF": ("C3", "eeg"), "EEG A2-A1": ("EEG A2-A1", "misc"), "ECG ECG": ("ECG ECG", "ecg"),
        "EMG1": ("EMG1", "emg"), "APB": ("APB", "emg"), "RFDI": ("RFDI", "emg"),
        "VEOG": ("VEOG", "eog"),
    }  # fmt: skip
    raw = make_raw(np.zeros((len(wanted), 10)), names=list(wanted))
    out = prepare_channels(raw)
    assert list(zip(out.ch_names, out.get_channel_types())) == list(wanted.values())
    assert np.isfinite([ch["loc"][:3] for ch in out.info["chs"][:5]]).all()
    assert raw.ch_names == list(wanted)


def test_retyping_is_logged(capsys):
    prepare_channels(make_raw(np.zeros((2, 10)), names=["Cz", "EMG1"]), verbose="info")
    assert "EMG1 as emg" in capsys.readouterr().out


def test_rank_counts_rebuilt_channels_reference_and_projectors():
    names = mne.channels.make_standard_montage("biosemi32").ch_names
    artifacts = tms.simulation.Artifacts().only("pulse", "n_bads")
    made = tms.simulation.simulate_tms(
        12, cap=names, artifacts=artifacts, sfreq=1000.0, emg=False, rng=0
    )
    cleaned, log = tms.preprocessing.clean_tms(made.raw, h_freq=None)
    assert log.rank == 29
    cleaned.add_proj(tms.preprocessing.compute_proj_muscle(cleaned, n_components=2)).apply_proj()
    assert (
        data_rank(cleaned.info)
        == 27
        == np.linalg.matrix_rank(np.hstack(cleaned.get_data()), rtol=1e-6)
    )
    assert tms.preprocessing.fit_ica(cleaned[:2], rng=0).n_components_ == 27
    white = tms.state.compute_sv(cleaned, (-1, 1), orthonormalize=True)
    assert white.mean() == pytest.approx(27, rel=0.01)
