import re

import mne
import numpy as np
import pandas as pd
import pytest

import mne_tmsdyn as tms
from mne_tmsdyn.simulation import Artifacts, Brain, simulate_rest, simulate_tms
from mne_tmsdyn.workflow.analysis import MEASURES
from mne_tmsdyn.workflow.sections import SECTIONS
from tests.helpers import make_raw, pulsed

QUICK = {"general": {"skip": ["phase", "state"]}}
pytestmark = pytest.mark.filterwarnings("ignore:The largest rise of power")


@pytest.fixture(scope="module")
def made():
    return simulate_tms(
        20,
        brain=Brain(tep=3),
        artifacts=Artifacts().only("pulse", "n_bads"),
        cap=19,
        sfreq=1000.0,
        rng=0,
    )


def test_a_tms_recording_with_rest_and_a_comparison(made, tmp_path):
    other = simulate_tms(
        20,
        brain=Brain(tep=3, site="F4"),
        artifacts=Artifacts().only("pulse"),
        cap=19,
        sfreq=1000.0,
        rng=1,
    )
    raw, compare = (
        x.raw.copy().rename_channels({"FDI": "<b>x</b>", "Cz": "=1+1"}) for x in (made, other)
    )
    rest = simulate_rest(520, cap=19, sfreq=100.0, rng=0)
    analysis = tms.analyze(raw, rest=rest, compare=compare, settings={"tep": {"picks": ["C3"]}})
    wanted = tms.tep.compute_emm(analysis.epochs, analysis.compared, picks="C3")
    assert analysis.results["emm"] == wanted > 0
    assert {"tep", "state", "phase_reset", "meps", "lrtc"} <= set(analysis.results)
    assert set(analysis.skipped) <= set(MEASURES) - set(analysis.results)
    assert "phase.source" in analysis.skipped["phase_te"] and len(analysis.conditions) == 2
    assert analysis.results["divergence"].p_value < 0.01
    listed = [
        re.sub("<.*?>", ".+", name) for own in SECTIONS for x in own.measures for name in x.columns
    ]
    rows = set(analysis.to_data_frame()["measure"])
    assert not [name for name in rows if not re.fullmatch("|".join(listed), name)]
    assert analysis.results["compared_cleaning"].bads == analysis.results["cleaning"].bads != []
    np.testing.assert_array_equal(
        analysis.results["state"].mss, tms.state.compute_state_dynamics(analysis.epochs).mss
    )
    paths = analysis.save(tmp_path)
    assert sorted(paths) == sorted(tmp_path.iterdir())
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<b>x</b>" not in page and "&lt;b&gt;x&lt;/b&gt;" in page
    assert all(title in page for title in (": recurrence", ": trajectory", "EMM against"))
    assert "baseline of -700 to -300 ms" in page and "simulated" in page
    assert not [line for line in page.splitlines() if ' src="http' in line]
    table = pd.read_csv(tmp_path / "measures.csv")
    assert "'=1+1" in set(table["channel"]) and table["unit"].notna().all()
    np.testing.assert_allclose(table["value"], analysis.to_data_frame()["value"])
    assert all(tms.read_result(path).params for path in tmp_path.glob("*.h5"))
    assert len(mne.read_epochs(tmp_path / "cleaned-epo.fif")) == 20
    assert tms.workflow.read_settings(tmp_path / "settings.toml") == analysis.settings
    with pytest.raises(FileExistsError, match="overwrite"):
        analysis.save(tmp_path)


def test_overwriting_removes_stale_results_and_nothing_else(epochs, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    tms.analyze(epochs.average()).save(tmp_path)
    tms.analyze(epochs.average(), settings={"general": {"skip": ["tep"]}}).save(
        tmp_path, overwrite=True
    )
    assert not (tmp_path / "pcist.h5").exists() and (tmp_path / "notes.txt").exists()


def test_short_epochs_get_what_fits(made):
    epochs = mne.Epochs(made.raw, made.events, tmin=-0.25, tmax=0.35, baseline=None)
    with pytest.warns(RuntimeWarning, match="matched baseline"):
        analysis = tms.analyze(epochs)
    assert {"tep", "peaks", "plf", "meps"} <= set(analysis.results)
    assert (
        "outside the data" in analysis.skipped["state"]
        and "need epochs from" in analysis.skipped["phase_reset"]
    )


def test_cleaned_epochs_are_not_cleaned_twice(made):
    first = tms.analyze(made.raw, settings=QUICK)
    again = tms.analyze(first.epochs, settings=QUICK)
    assert (
        "cleaning" in again.skipped and again.results["pcist"].value == first.results["pcist"].value
    )


def held(made):
    data = made.clean.get_data("eeg")
    for sample in made.events[:, 0]:
        data[:, sample : sample + 4] = data[:, [sample - 1]]
    return make_raw(data, 1000.0, made.clean.ch_names[:19])


def test_hidden_pulses_are_never_passed_off_as_rest(made):
    with pytest.raises(ValueError, match="held or filled.*--event.*--rest"):
        tms.analyze(held(made))
    for blur in (lambda x: x.filter(1.0, 40.0), lambda x: x.filter(None, 20.0).resample(100.0)):
        with pytest.raises(ValueError, match="repeated large transients"):
            tms.analyze(blur(made.raw.copy().set_annotations(None)))
    marked = made.clean.copy().set_annotations(mne.Annotations(made.events[:, 0] / 1000, 0, "S 7"))
    with pytest.raises(ValueError, match=r"repeated markers, 'S 7' \(20\)"):
        tms.analyze(marked)
    assert tms.analyze(marked, events="S 7", settings=QUICK).results["cleaning"].n_trials == 20
    with pytest.warns(RuntimeWarning, match="too short for scales|imprecise"):
        assert tms.analyze(marked, rest=True).kind == "rest"


def test_paired_pulses_on_emg_give_a_ratio():
    onsets = 2.0 + 2 * np.arange(12)
    raw, _ = pulsed(
        np.sort([*onsets, *(onsets[::2] - 0.003)]), duration=27, n_channels=2, names=["FDI", "APB"]
    )
    for onset, size in zip(onsets, [3e-4, 1e-3] * 6):
        at = round((onset + 0.023) * 5000)
        raw[0, at : at + 80] = size * np.sin(np.linspace(0, 2 * np.pi, 80))
    with pytest.warns(RuntimeWarning, match="none pooled"):
        analysis = tms.analyze(raw)
    assert analysis.kind == "emg" and analysis.results["ratio_3ms"].ratios[0] == pytest.approx(
        0.3, abs=0.01
    )


def test_settings_are_checked_before_the_work(made):
    with pytest.raises(ValueError, match="no channel 'C33'"):
        tms.analyze(made.raw, settings={"state": {"picks": ["C33"]}})
    with pytest.raises(ValueError, match="both phase.source and phase.target"):
        tms.analyze(made.raw, settings={"phase": {"source": "C3"}})


def test_no_peak_is_reported_before_the_trusted_latency(made):
    raw = made.raw.copy()
    for sample in made.events[:, 0]:
        raw["C3", sample + 10 : sample + 20] = 8e-4 * np.hanning(10)
    with pytest.warns(RuntimeWarning, match="error of the cleaning rivals"):
        analysis = tms.analyze(raw, settings={**QUICK, "cleaning": {"steps": ["bad_channels"]}})
    assert tms.tep.find_peaks(analysis.results["tep"])["found"][0]
    assert analysis.results["cleaning"].trusted_from > 0.016
    assert not analysis.results["peaks"]["found"][0]
