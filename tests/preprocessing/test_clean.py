import mne
import numpy as np
import pandas as pd
import pytest

import mne_tmsdyn as tms
from benchmarks import cleaning, hybrid
from mne_tmsdyn.preprocessing import clean_conditions, clean_tms, interpolate_pulse
from mne_tmsdyn.simulation import Artifacts, Brain, add_artifacts, simulate_tms
from tests.helpers import as_events, make_raw, pulsed, relative_error


@pytest.fixture(scope="module")
def cleaned(recording):
    return clean_tms(recording.raw)


@pytest.fixture(scope="module")
def plain():
    return simulate_tms(
        16, artifacts=Artifacts().only("pulse"), cap=19, sfreq=5000.0, interval=3.5, rng=2
    )


def errors(epochs, clean, events):
    truth = cleaning.to_epochs(clean.copy().pick("eeg").filter(1.0, 80.0), events)
    return list(cleaning.errors(epochs, truth).values())


def test_every_artifact_is_found_and_removed(recording, cleaned):
    epochs, log = cleaned
    early, late = errors(epochs, recording.clean, recording.events)
    assert early < 45 and late < 25 and len(epochs) >= 32
    assert set(log.bads) == set(recording.truth["bads"]) and not epochs.info["bads"]
    ran = log.steps.set_index("step")["ran"]
    assert ran[["mains", "decay", "muscle", "ocular"]].all() and not ran["recharge"]
    assert np.abs(epochs.get_data("eeg").sum(axis=1)).max() < 1e-15
    assert log.rank == 27 == np.linalg.matrix_rank(np.hstack(epochs.get_data("eeg")), rtol=1e-6)
    assert log.cuts[0][1] < log.trusted_from < 0.04
    assert tms.get_repaired_spans(epochs) == log.cuts
    np.testing.assert_array_equal(epochs.events, recording.events[epochs.selection])


def test_emg_is_neither_filtered_nor_referenced(recording, cleaned):
    sizes = tms.emg.compute_meps(cleaned[0]).amplitudes[:, 0]
    np.testing.assert_allclose(
        sizes, recording.truth["mep_amplitudes"][cleaned[0].selection], rtol=0.15
    )


def test_clean_data_are_left_alone(plain):
    epochs, log = clean_tms(plain.raw)
    early, late = errors(epochs, plain.clean, plain.events)
    assert early < 3 and late < 1.5 and len(epochs) == 16
    assert set(log.steps.query("ran")["step"]) == {"pulse", "filter", "reference"}


@pytest.mark.parametrize(
    "names, limits",
    [(["muscle", "decay", "blinks", "mains", "drift", "n_bads"], (35, 15)), ([], (10, 5))],
)
def test_the_real_response_is_recovered_from_a_hybrid(real, names, limits):
    clean, events = hybrid.tep_on_lead_field(real, None, 60, 1450.0, np.random.default_rng(7))
    raw = add_artifacts(clean, events, artifacts=Artifacts().only("pulse", *names), rng=7)[0]
    assert np.less(errors(clean_tms(raw)[0], clean, events), limits).all()


def test_a_file_on_disk_gives_the_same_and_stays_unloaded(recording, cleaned, tmp_path):
    recording.raw.save(tmp_path / "x_raw.fif", fmt="double")
    raw = mne.io.read_raw(tmp_path / "x_raw.fif")
    assert relative_error(clean_tms(raw)[0].get_data(), cleaned[0].get_data()) < 1e-3
    assert not raw.preload


def test_epochs_keep_their_numbers_and_metadata(plain):
    table = pd.DataFrame({"level": np.arange(16)})
    epochs = mne.Epochs(
        plain.raw, plain.events, tmin=-0.6, tmax=0.7, baseline=None, metadata=table, preload=True
    ).drop([2])
    epochs.get_data(copy=False)[6, 4, 500:1500] += 1e-3
    out, log = clean_tms(epochs)
    assert (out.tmin, out.tmax) == (-0.6, 0.7) and out.drop_log[2] == ("USER",)
    assert (
        out.selection.tolist()
        == out.metadata["level"].tolist()
        == [k for k in range(16) if k not in (2, 7)]
    )
    assert log.dropped.values.tolist() == [[7, "outlier"]]
    with pytest.raises(ValueError, match="outside the data"):
        clean_tms(epochs, tmin=-1.0)


def test_data_repaired_earlier_give_the_same(plain):
    wanted, got = (
        clean_tms(x, cut=(-0.002, 0.01))[0] for x in (plain.raw, interpolate_pulse(plain.raw))
    )
    np.testing.assert_array_equal(got.events[:, 0], wanted.events[:, 0])
    assert relative_error(got.get_data(), wanted.get_data()) < 0.02


def test_early_markers_bad_spans_and_edges(plain):
    raw = plain.raw.copy().crop(3.5)
    raw.annotations.append(plain.events[5, 0] / 5000 + 0.5, 0.2, "BAD_talk")
    markers = as_events([*(plain.events[:, 0] - 35), plain.events[-1, 0] + 9000])
    with pytest.warns(RuntimeWarning, match="no pulse at"):
        epochs, log = clean_tms(raw, markers)
    assert log.dropped.values.tolist() == [[0, "NO_DATA"], [5, "BAD_talk"], [16, "no pulse"]]
    np.testing.assert_array_equal(epochs.events[:, 0], plain.events[epochs.selection, 0])


def test_no_filter_crosses_a_join(plain):
    first, second = (plain.raw.copy().crop(0, plain.events[7, 0] / 5000 + 1.1), plain.raw.copy())
    stepped = second.copy().apply_function(lambda x: x + 1e-2, "C3")
    a, b = (clean_tms(mne.concatenate_raws([first.copy(), x]))[0] for x in (second, stepped))
    assert len(a) == 24 and np.abs(a.get_data() - b.get_data()).max() < 1e-8


def test_pairs_are_epoched_at_the_test_pulse():
    raw, events = pulsed(np.add.outer([2, 5, 8, 11], [0, 0.1]).ravel(), duration=14)
    epochs, _ = clean_tms(raw)
    assert epochs.selection.tolist() == [1, 3, 5, 7] and np.abs(epochs.get_data()).max() < 5e-6
    assert [round(start, 2) for start, _ in tms.get_repaired_spans(epochs)] == [-0.1, 0]


def test_crowded_pulses_are_named():
    with pytest.warns(RuntimeWarning, match="300 ms .* hold another pulse"):
        epochs, _ = clean_tms(pulsed(2 + 0.3 * np.arange(12))[0])
    assert len(epochs) == 12 and np.abs(epochs.get_data()).max() < 5e-6


def test_recharge_is_filled(plain):
    artifacts = Artifacts(recharge=3e-4).only("pulse", "recharge")
    epochs, log = clean_tms(add_artifacts(plain.clean, plain.events, artifacts=artifacts, rng=0)[0])
    assert log.cuts[1][0] < 0.5 < log.cuts[1][1]
    change = epochs.average().data - clean_tms(plain.raw)[0].average().data
    assert np.abs(change[:, 1480:1520]).max() < 1.5e-6


def test_microvolts_taken_for_volts(recording, cleaned):
    with pytest.warns(RuntimeWarning, match="microvolts taken for volts"):
        epochs, log = clean_tms(recording.raw.copy().apply_function(lambda x: x * 1e6, "all"))
    assert log.bads == cleaned[1].bads
    assert relative_error(epochs.get_data() / 1e6, cleaned[0].get_data()) < 0.01


def test_nan_is_named_and_spreads_nowhere(plain):
    raw = plain.raw.copy()
    raw[3, 30000:30010] = np.nan
    with pytest.warns(RuntimeWarning, match="NaN .* in F3"):
        epochs, log = clean_tms(raw, cut=(-0.002, 0.01))
    assert log.bads == ["F3"] and np.isfinite(epochs.get_data()).all()
    raw.info["bads"] = ["F3"]
    np.testing.assert_allclose(
        clean_tms(raw, cut=(-0.002, 0.01))[0].get_data(), epochs.get_data(), atol=1e-9
    )


def test_without_positions_bad_channels_stay_marked(recording):
    raw = make_raw(recording.raw.get_data("eeg"), 2000.0, [f"E{k}" for k in range(30)])
    with pytest.warns(RuntimeWarning, match="set_montage"):
        epochs, log = clean_tms(raw)
    assert len(epochs.info["bads"]) == 2 and log.bads == []


@pytest.mark.parametrize(
    "preset, sfreq, band, tmin, kind",
    [
        ("mutanen2013", 1450, (2, 80), -1, "eeg"),
        ("casarotto2010", 725, (2, 80), -1, "eeg"),
        ("kawasaki2014", 1000, (0.1, 47), -3, "csd"),
    ],
)
def test_presets_follow_their_papers(plain, preset, sfreq, band, tmin, kind):
    epochs, log = clean_tms(plain.raw, preset=preset)
    assert (epochs.info["sfreq"], epochs.info["highpass"], epochs.info["lowpass"]) == (sfreq, *band)
    assert epochs.tmin == tmin and epochs.get_channel_types()[0] == kind
    iir = dict(order=log.params["order"], ftype="butter", output="sos")
    truth = plain.clean.copy().pick("eeg").filter(*band, method="iir", iir_params=iir)
    truth = tms.preprocessing.apply_csd(truth) if kind == "csd" else truth
    assert cleaning.errors(epochs, cleaning.to_epochs(truth, plain.events))["15-300 ms"] < 5


def test_a_given_option_beats_the_preset_even_at_the_default_value(plain):
    assert clean_tms(plain.raw, preset="casarotto2010", sfreq=1000.0)[0].info["sfreq"] == 1000


def test_the_papers_rules_reject_trials(plain):
    raw, at = plain.raw.copy(), plain.events[:, 0]
    raw[[0, 1], at[2] + 2000 : at[2] + 3000] = 2e-4 * np.hanning(1000)
    raw["F8", at[9] + 500 : at[9] + 4500] = 2e-4 * np.random.default_rng(0).standard_normal(4000)
    assert clean_tms(raw, preset="casarotto2010")[1].dropped.values.tolist() == [
        [2, "reject_eog"],
        [9, "reject_emg"],
    ]


def test_ica_and_sound_are_repeatable(plain):
    runs = [clean_tms(plain.raw, steps=["ica", "sound"], sfreq=250.0, rng=1) for _ in range(2)]
    np.testing.assert_array_equal(runs[0][0].get_data(), runs[1][0].get_data())
    assert runs[0][1].steps.set_index("step")["removed"]["sound"] > 0


def test_conditions_share_one_operator(plain):
    artifacts = Artifacts().only("pulse", "muscle", "n_bads")
    noisy, truth = add_artifacts(plain.clean, plain.events, artifacts=artifacts, rng=0)
    other = plain.raw.copy().reorder_channels(plain.raw.ch_names[::-1])
    epochs, logs = clean_conditions({"a": noisy, "b": other})
    assert epochs["a"].ch_names == epochs["b"].ch_names
    assert set(logs["b"].bads) == set(truth["bads"])
    together, apart = epochs["b"].average().data, clean_tms(plain.raw)[0].average().data
    own = epochs["a"].average().data
    assert relative_error(own[:, 1015:1300], together[:, 1015:1300]) < 0.3 * relative_error(
        own[:, 1015:1300], apart[:, 1015:1300]
    )
    with pytest.raises(ValueError, match="rates differ.*resample"):
        clean_conditions([noisy, simulate_tms(3, brain=Brain(), sfreq=1000.0).raw])


@pytest.mark.parametrize(
    "options, message",
    [
        (dict(preset="mutanen"), "nearest match is 'mutanen2013'"),
        (dict(steps=["decai"]), "nearest match is 'decay'"),
        (dict(tmin=-1000, tmax=1000), "seconds"),
        (dict(tmin=1, tmax=-1), "start before"),
        (dict(l_freq=90), "below h_freq"),
        (dict(h_freq=600), "half the sampling rate"),
        (dict(events="TNS"), "nearest match is 'TMS'"),
        (dict(tmin=-55, tmax=55), "at least 2 trials"),
    ],
)
def test_bad_options_are_refused(plain, options, message):
    with pytest.raises(ValueError, match=message):
        clean_tms(plain.raw, **options)
