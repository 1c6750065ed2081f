import mne
import numpy as np
import pytest

from mne_tmsdyn import preprocessing as pre
from mne_tmsdyn import tep
from mne_tmsdyn.simulation import Artifacts, Brain, add_artifacts, simulate_rest, simulate_tms
from tests.helpers import check_figure, relative_error


@pytest.fixture(scope="module")
def made():
    return simulate_tms(
        40,
        brain=Brain(tep=2),
        artifacts=Artifacts().only(),
        sfreq=1000.0,
        emg=False,
        eog=True,
        rng=3,
    )


def spoiled(made, *names, **sizes):
    artifacts = Artifacts(**sizes).only("pulse", *names)
    raw, truth = add_artifacts(made.clean, made.events, artifacts=artifacts, rng=1)
    return pre.interpolate_pulse(raw, made.events), truth


def cut(raw, made):
    return mne.Epochs(raw, made.events, tmin=-0.8, tmax=0.8, baseline=None, preload=True)


def error(inst, made, window=(0.015, 0.3)):
    inst = cut(inst, made) if isinstance(inst, mne.io.BaseRaw) else inst
    pair = (x if isinstance(x, mne.Evoked) else x.average() for x in (inst, cut(made.clean, made)))
    return relative_error(
        *(
            x.copy().set_eeg_reference().get_data("eeg", tmin=window[0], tmax=window[1])
            for x in pair
        )
    )


@pytest.mark.parametrize(
    "step", [pre.remove_decay, pre.apply_ssp_sir, pre.remove_ocular, pre.remove_mains]
)
def test_a_step_without_its_artifact_changes_nothing(made, step):
    epochs = cut(spoiled(made)[0], made)
    np.testing.assert_array_equal(step(epochs).get_data(), epochs.get_data())


@pytest.mark.parametrize("shape", ["exponential", "power"])
def test_decay_is_removed_at_its_electrodes_alone(made, shape):
    raw, truth = spoiled(made, "decay", decay_shape=shape)
    epochs = cut(raw, made)
    assert error(epochs, made) > 1
    for inst in (raw, epochs, epochs.average()):
        assert error(pre.remove_decay(inst), made) < 0.15
    change = np.abs(pre.remove_decay(epochs).get_data() - epochs.get_data())[
        ..., epochs.times > 0.011
    ]
    assert set(np.array(epochs.ch_names)[change.max(axis=(0, 2)) > 1e-5]) == set(
        truth["decay_channels"]
    )


def test_a_decay_of_the_reference_or_a_wide_area_is_removed(made):
    epochs = cut(spoiled(made)[0], made)
    field = np.array([np.nan_to_num(ch["loc"][0]) for ch in epochs.info["chs"]]) / 0.08
    epochs.get_data(copy=False)[:] += 150e-6 * np.outer(
        field, np.exp(-epochs.times.clip(0) / 0.04) * (epochs.times > 0)
    )
    assert error(epochs, made) > 2
    assert error(pre.remove_decay(epochs), made) < 0.3


def test_muscle_projectors_span_the_artifact(made):
    epochs = cut(spoiled(made, "muscle")[0], made)
    projs = pre.compute_proj_muscle(epochs)
    assert len(projs) == 3 and all(isinstance(p, mne.Projection) and not p["active"] for p in projs)
    maps = np.vstack([p["data"]["data"] for p in projs])
    np.testing.assert_allclose(maps @ maps.T, np.eye(3), atol=1e-10)
    artifact = (epochs.get_data("eeg") - cut(made.clean, made).get_data("eeg"))[
        ..., epochs.times > 0.011
    ]
    assert relative_error(maps.T @ maps @ artifact, artifact) < 0.03
    assert len(pre.compute_proj_muscle(epochs.average(), n_components=5)) == 5
    check_figure(pre.plot_muscle_components(epochs, show=False))


def test_neither_the_pulse_nor_its_repair_makes_a_projector(made):
    raw = add_artifacts(made.clean, made.events, artifacts=Artifacts().only("pulse"), rng=1)[0]
    assert (
        pre.compute_proj_muscle(cut(raw, made)) == pre.compute_proj_muscle(spoiled(made)[0]) == []
    )
    with pytest.raises(ValueError, match="before filtering"):
        pre.compute_proj_muscle(cut(spoiled(made)[0].filter(None, 80.0), made))


def test_ssp_sir_beats_plain_projection_and_is_limited_in_time(made):
    epochs = cut(spoiled(made, "muscle")[0], made)
    projs = pre.compute_proj_muscle(epochs)
    out = pre.apply_ssp_sir(epochs, projs)
    assert error(out, made) < min(
        0.15, 0.5 * error(epochs.copy().add_proj(projs).apply_proj(), made)
    )
    change = np.abs(out.get_data() - epochs.get_data()).max(axis=(0, 1))
    assert not change[(epochs.times < -0.003) | (epochs.times > 0.3)].any()
    assert change[epochs.times > 0.1].max() < 1e-7


def test_a_forward_model_can_be_given(made):
    epochs = cut(spoiled(made, "muscle")[0], made).pick("eeg")
    sphere = mne.make_sphere_model("auto", "auto", epochs.info, verbose="error")
    sources = mne.setup_volume_source_space(sphere=sphere, pos=25.0, verbose="error")
    forward = mne.make_forward_solution(epochs.info, None, sources, sphere, verbose="error")
    assert error(pre.apply_ssp_sir(epochs, forward=forward), made) < 0.2
    with pytest.raises(ValueError, match="lacks Cz"):
        pre.apply_ssp_sir(epochs, forward=mne.pick_channels_forward(forward, exclude=["Cz"]))


def test_sound_quiets_a_noisy_channel_and_is_repeatable(made):
    epochs = cut(spoiled(made)[0], made)
    epochs.apply_function(
        lambda x: x + 1e-4 * np.random.default_rng(0).standard_normal(x.shape),
        "P4",
        channel_wise=False,
    )
    epochs.info["bads"] = ["O1"]
    out = pre.apply_sound(epochs)
    assert error(out, made) < 0.6 * error(epochs.copy().interpolate_bads(), made)
    assert out.info["bads"] == [] and out.info["custom_ref_applied"]
    np.testing.assert_array_equal(out.get_data(), pre.apply_sound(epochs).get_data())


@pytest.mark.parametrize("freq", [50.0, 60.0])
def test_mains_is_found_and_does_not_ring(made, freq):
    with_hum, without = (
        spoiled(made, "muscle", *names, line_freq=freq)[0] for names in (["mains"], [])
    )
    left = cut(pre.remove_mains(with_hum), made).get_data() - cut(without, made).get_data()
    assert left[..., np.abs(cut(without, made).times) > 0.02].std() < 0.5e-6


def test_the_high_pass_does_not_spread_the_artifact(made):
    raw = spoiled(made, "drift", "muscle", muscle_shape="tailed", muscle=2e-3)[0]
    calm = spoiled(made)[0]

    def baseline_error(step):
        return (cut(step(raw), made).average().data - cut(step(calm), made).average().data)[
            :, :780
        ].std()

    assert baseline_error(pre.remove_drift) < min(
        0.2e-6, 0.2 * baseline_error(lambda x: x.copy().filter(1.0, None))
    )


@pytest.mark.parametrize("eog", [True, False])
def test_blinks_locked_to_the_pulse_are_removed(made, eog):
    raw = spoiled(made, "blinks", locked_blinks=0.5)[0]
    raw = raw.set_montage(None) if eog else raw.drop_channels("VEOG")
    assert error(raw, made) > 1
    assert error(pre.remove_ocular(raw), made) < 0.2 * error(raw, made)


def test_sideways_eye_movements_are_removed(made):
    raw = spoiled(made, "saccades", saccades=60e-6)[0]
    before, after = (
        mne.filter.filter_data(x.get_data("F7") - made.clean.get_data("F7"), 1000.0, 1, 20)
        for x in (raw, pre.remove_ocular(raw))
    )
    assert after.std() < 0.4 * before.std()


def test_bad_channels_are_found_despite_the_artifacts(recording):
    raw = recording.raw.copy()
    raw.apply_function(lambda x: x.clip(*np.quantile(x, [0.35, 0.65])), "O2")
    faults = pre.find_bad_channels(raw)
    assert set(faults) == {*recording.truth["bads"], "O2"}
    assert [faults[name] for name in recording.truth["bads"]] == ["noisy", "flat"]


def test_bad_trials_are_found_despite_the_artifacts(made):
    epochs = cut(spoiled(made, "muscle", "decay", "blinks", "drift")[0], made)
    data = epochs.get_data(copy=False)
    data[5, 8, 200:400] += 4e-4
    data[17, 7] += 4e-5 * np.random.default_rng(0).standard_normal(data.shape[-1])
    assert pre.find_bad_trials(epochs).tolist() == [5, 17]


def test_ica_labels_can_be_reviewed_and_overridden(made):
    raw = spoiled(made, "blinks", "muscle")[0]
    epochs = cut(raw, made).set_eeg_reference()
    ica = pre.fit_ica(epochs, n_components=15, rng=0)
    labels = pre.label_components(ica, epochs)
    assert {"blink", "tms_muscle"} <= set(labels.table["label"])
    assert error(pre.remove_components(epochs, ica, labels), made) < 0.5 * error(epochs, made)
    spared = labels.exclude[0]
    reviewed = pre.label_components(ica, epochs, overrides={spared: "brain"})
    assert reviewed.exclude == labels.exclude[1:] and reviewed.table["automatic"][spared] != "brain"


def test_csd_applies_projectors_first_and_only_once(epochs):
    pending = epochs.copy().add_proj(mne.compute_proj_epochs(epochs, n_eeg=2))
    wanted = pre.apply_csd(pending.copy().apply_proj().del_proj([]))
    csd = pre.apply_csd(pending)
    np.testing.assert_allclose(csd.get_data(), wanted.get_data(), atol=1e-12)
    assert tep.compute_gmfa(csd).get_channel_types() == ["csd"]
    with pytest.raises(ValueError, match="CSD already"):
        pre.apply_csd(csd)


def test_csd_rebuilds_bad_channels_and_needs_positions(epochs):
    broken = epochs.copy().apply_function(lambda x: x * np.nan, "CP2")
    broken.info["bads"] = ["CP2"]
    assert relative_error(pre.apply_csd(broken).get_data(), pre.apply_csd(epochs).get_data()) < 0.4
    assert "CP2" not in pre.apply_csd(broken, bads="drop").ch_names
    broken.info["chs"][0]["loc"][:3] = np.nan
    with pytest.raises(ValueError, match="none for Fp1. Use set_montage"):
        pre.apply_csd(broken)
    assert tep.compute_gmfa(epochs.copy().set_montage(None)).data.all()


def test_resting_eeg_loses_its_blinks_and_bad_channels():
    calm = simulate_rest(120, cap=19, rng=0)
    raw, truth = add_artifacts(calm, artifacts=Artifacts().only("blinks", "mains", "n_bads"), rng=0)
    out, wanted = (pre.clean_rest(raw, rng=0), pre.clean_rest(calm.drop_channels(truth["bads"])))
    assert out.ch_names == wanted.ch_names and out.info["sfreq"] == 100
    assert relative_error(out.get_data(), wanted.get_data()) < 0.3


@pytest.mark.parametrize("noise", [0.0, 1e-8, 1e-6])
def test_the_response_under_a_decay_stays_however_quiet_the_data(made, noise):
    truth = made.evoked.copy()
    truth.data += noise * np.random.default_rng(0).standard_normal(truth.data.shape)
    evoked, after = truth.copy(), truth.times > 0.011
    evoked.data[evoked.ch_names.index("FC5")] += (
        3e-4 * np.exp(-evoked.times / 0.03) * (evoked.times > 0)
    )
    assert relative_error(pre.remove_decay(evoked).data[:, after], truth.data[:, after]) < 0.1
    np.testing.assert_array_equal(pre.remove_decay(truth).data, truth.data)
    assert pre.compute_proj_muscle(truth) == []


def test_a_slow_twitch_is_told_by_its_size(made):
    epochs = cut(spoiled(made)[0], made)
    t, field = epochs.times.clip(0), np.isin(epochs.ch_names, ["T7", "F7", "FC5"])
    epochs.get_data(copy=False)[:] += np.outer(field, 6e-4 * np.sin(280 * t) * np.exp(-t / 0.01))
    assert len(pre.compute_proj_muscle(epochs)) == 1


def test_the_response_under_a_slow_muscle_tail_is_kept(made):
    epochs = cut(spoiled(made, "muscle", muscle_shape="tailed", muscle=1e-3)[0], made)
    assert error(epochs, made) > 2
    assert error(pre.apply_ssp_sir(epochs), made) < 0.2


@pytest.mark.parametrize("centre", [(0, 0, 0), (0.004, 0.012, 0.04), (-0.01, 0.02, 0.06)])
@pytest.mark.parametrize("degree", [1, 2, 3])
def test_csd_is_the_exact_laplacian_wherever_the_head_is(centre, degree):
    places = mne.channels.make_standard_montage("biosemi64").get_positions()["ch_pos"]
    unit = np.array([p / np.linalg.norm(p) for p in places.values()])
    info = mne.create_info(list(places), 1000.0, "eeg")
    moved = dict(zip(places, centre + 0.09 * unit))
    info.set_montage(mne.channels.make_dig_montage(moved, coord_frame="head"))
    volts = 1e-5 * ((unit[:, 0] + 1j * unit[:, 1]) ** degree).real  # a spherical harmonic
    got = pre.apply_csd(mne.EvokedArray(volts[:, None], info)).data[:, 0]
    assert relative_error(got, degree * (degree + 1) * volts / 0.09**2) < 0.08
