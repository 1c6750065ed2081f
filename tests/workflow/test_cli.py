import subprocess
import sys

import mne
import numpy as np
import pandas as pd
import pytest

from benchmarks import hybrid
from mne_tmsdyn import analyze, read_result
from mne_tmsdyn.simulation import Artifacts, Brain, add_artifacts, simulate_tms
from mne_tmsdyn.workflow import read_recording
from mne_tmsdyn.workflow.cli import main

QUICK = {"general": {"skip": ["phase"]}}
pytestmark = pytest.mark.filterwarnings("ignore:The largest rise of power")


def run(path, out, *options):
    assert main(["run", str(path), "--out", str(out), "--quiet", *map(str, options)]) == 0
    assert (out / "report.html").stat().st_size > 10_000
    return pd.read_csv(out / "measures.csv").set_index("measure")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """One recording in each format, under a name with a space and an accent."""
    folder = tmp_path_factory.mktemp("é tude")
    artifacts = Artifacts(pulse=2e-3).only("pulse", "muscle", "mains")
    made = simulate_tms(16, brain=Brain(tep=3), artifacts=artifacts, cap=19, sfreq=1000.0, rng=0)
    raw = made.raw.crop(0, made.raw.n_times // 1000, include_tmax=False)
    raw.save(folder / "sujet é_raw.fif")
    for ending in ("vhdr", "set", "edf"):
        mne.export.export_raw(folder / f"sujet é.{ending}", raw, verbose="error")
    epochs = mne.Epochs(raw, made.events, tmin=-1.4, tmax=1.4, baseline=None, preload=True)
    mne.export.export_epochs(folder / "coupé.set", epochs, verbose="error")
    return folder


def test_formats_give_the_same_measures(files):
    def measures(name):
        table = analyze(read_recording(files / name), settings=QUICK).to_data_frame()
        return table[table["measure"].str.match("trials_kept|gmfa|mss|sv|esv|N100|mep_amplitude")][
            "value"
        ].to_numpy()

    wanted = measures("sujet é_raw.fif")
    for name, tolerance in {
        "sujet é.vhdr": 1e-3,
        "sujet é.set": 1e-3,
        "sujet é.edf": 0.01,
        "coupé.set": 0.03,
    }.items():
        np.testing.assert_allclose(measures(name), wanted, rtol=tolerance, err_msg=name)


def test_the_settings_written_reproduce_the_run(files, tmp_path, capsys):
    (tmp_path / "s.toml").write_text('[general]\nskip = ["phase", "tep"]\n[cleaning]\nh_freq = 45')
    first = run(files / "sujet é.eeg", tmp_path / "a", "--config", tmp_path / "s.toml")
    second = run(
        files / "sujet é.eeg", tmp_path / "b", "--config", tmp_path / "a" / "settings.toml"
    )
    pd.testing.assert_frame_equal(first, second)
    assert read_result(tmp_path / "b" / "cleaning.h5").params["h_freq"] == 45
    assert main(["run", str(files / "sujet é.vhdr"), "--out", str(tmp_path / "a")]) == 1
    assert (
        main(
            [
                "run",
                str(tmp_path / "a" / "cleaned-epo.fif"),
                "--out",
                str(tmp_path / "a"),
                "--overwrite",
            ]
        )
        == 1
    )
    errors = capsys.readouterr().err
    assert "--overwrite" in errors and "is an input" in errors


def test_an_eximia_file_runs_from_its_trigger_channels(tmp_path, capsys):
    names = (
        "Fp1 Fpz Fp2 AF1 AFz AF2 F7 F3 F1 Fz F2 F4 F8 FT9 FT7 FC5 FC3 FC1 FCz FC2 FC4 FC6 "
        "FT8 FT10 T7 C5 C3 C1 Cz C2 "
    )
    names += (
        "C4 C6 T8 TP9 TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8 TP10 P9 P7 P3 P1 Pz P2 P4 P8 P10 "
        "PO3 POz PO4 O1 Oz O2 Iz"
    )
    made = simulate_tms(
        10,
        artifacts=Artifacts().only(),
        cap=names.split(),
        sfreq=1450.0,
        emg=False,
        eog=True,
        rng=0,
    )
    lines = np.random.default_rng(0).integers(-3, 4, (3, made.raw.n_times))
    lines[:2, made.events[:, [0]] + np.arange(4)] = 20_000
    data = made.raw.get_data() / 0.0763e-6
    np.vstack([lines, data[-1:], data[:-1]]).T.round().astype("<i2").tofile(tmp_path / "x.nxe")
    (tmp_path / "s.toml").write_text('[general]\nskip = ["phase", "state"]')
    assert (
        run(tmp_path / "x.nxe", tmp_path / "out", "--config", tmp_path / "s.toml")["value"][
            "trials_kept"
        ]
        == 10
    )
    assert "microvolts taken for volts" in capsys.readouterr().err


@pytest.mark.parametrize(
    "name, damaged",
    [
        ("sujet é_raw.fif",) * 2,
        ("sujet é.vhdr", "sujet é.eeg"),
        ("sujet é.edf",) * 2,
        ("sujet é.set",) * 2,
    ],
)
def test_damaged_files_get_one_clear_message(files, tmp_path, capsys, name, damaged):
    for path in files.iterdir():
        content = path.read_bytes()
        (tmp_path / path.name).write_bytes(
            content[: len(content) // 160 * 80] if path.name == damaged else content
        )
    arguments = ["run", str(tmp_path / name), "--out", str(tmp_path / "out")]
    assert main(arguments) == 1
    assert "truncated" in (message := capsys.readouterr().err) and message.count("\n") == 1
    (tmp_path / damaged).unlink()
    assert main(arguments) == 1
    assert damaged in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_the_module_runs_and_shows_no_traceback(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "mne_tmsdyn", "run", "none.fif", "--out", tmp_path],
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (1, "Error: There is no file none.fif.\n")


def test_real_rest(real, tmp_path):
    table = run(real / "rest" / "Subject05_1.edf", tmp_path)
    assert (
        table["value"]["alpha_peak"] == pytest.approx(10.5, abs=0.3)
        and len(table.loc["dfa_exponent"]) == 19
    )


def test_real_emg(real, tmp_path):
    table = run(real / "emg" / "continuous" / "Example Data 1.vhdr", tmp_path)
    assert table["value"]["mep_trials"] == 20
    assert table.loc["mep_probability"].set_index("channel")["value"].to_dict() == dict(
        LECR=0, LFDI=0, RECR=1, RFDI=1
    )


def test_real_average(real, tmp_path):
    table = run(real / "tep" / "m1-ave.fif", tmp_path)["value"]
    assert table["pcist"] == pytest.approx(35.06781, abs=1e-4) and table[
        "N100_latency"
    ] == pytest.approx(0.11, abs=0.004)


def test_hybrid_recording(real, tmp_path):
    clean, events = hybrid.tep_on_rest(real, "01", 55, 2000.0, np.random.default_rng(0))
    raw, truth = add_artifacts(clean, events, artifacts=Artifacts(n_decay=2, n_bads=1), rng=0)
    mne.export.export_raw(tmp_path / "hybrid.vhdr", raw, verbose="error")
    table = run(tmp_path / "hybrid.vhdr", tmp_path / "out")["value"]
    assert table["trials_kept"] >= 44 and set(
        read_result(tmp_path / "out" / "cleaning.h5").bads
    ) == set(truth["bads"])
    got = mne.read_evokeds(tmp_path / "out" / "tep-ave.fif")[0].get_data(tmin=0.02, tmax=0.3)
    wanted = (
        mne.Epochs(clean.filter(1.0, 80.0), events, tmin=-0.5, tmax=0.5, baseline=(-0.5, -0.01))
        .average()
        .set_eeg_reference()
    )
    assert (
        np.corrcoef(got.ravel(), wanted.get_data(tmin=0.02, tmax=0.3)[:, ::2].ravel())[0, 1] > 0.9
    )
