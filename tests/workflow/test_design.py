import json
import shutil
from pathlib import Path

import mne
import pandas as pd
import pytest

import mne_tmsdyn as tms
from mne_tmsdyn.simulation import simulate_rest
from mne_tmsdyn.workflow import plan_cohort, read_recording, read_settings
from mne_tmsdyn.workflow.cli import main
from mne_tmsdyn.workflow.cohort.group import Study
from mne_tmsdyn.workflow.cohort.tables import tabulate
from mne_tmsdyn.workflow.folders import claimed

RELEASED = Path(__file__).parents[1] / "fixtures" / "format-1"


def dataset(root, *stems):
    raw = simulate_rest(12, cap=19, sfreq=100.0, rng=0)
    raw.set_annotations(mne.Annotations([5, 10], 0, "Response/R128"))
    for stem in stems:
        (folder := root / stem.split("_")[0] / "eeg").mkdir(parents=True, exist_ok=True)
        mne.export.export_raw(folder / f"{stem}_eeg.vhdr", raw, verbose="error")
    return root


def test_runs_are_in_their_true_order_and_keep_their_labels(tmp_path):
    root = dataset(tmp_path, *(f"sub-1_task-tms_run-{k}" for k in (1, 10, 2)))
    (root / "sub-1/eeg/sub-1_task-tms_run-1_events.tsv").write_text(
        "onset\tduration\ttype\tvalue\n5\t0\tResponse\tR128\n10\t0\tResponse\tR128\n"
    )
    recordings = plan_cohort(root).recordings
    assert [x.entities["run"] for x in recordings] == ["1", "2", "10"]
    assert len(tms.preprocessing.find_markers(recordings[0].read(), "Response/R128")) == 2


def test_the_rest_before_tms_is_taken_and_a_dry_run_writes_nothing(tmp_path, capsys):
    root = dataset(
        tmp_path / "a", *(f"sub-1_task-{x}" for x in ("tms", "restpost", "restpre", "interest"))
    )
    assert plan_cohort(root).rests["sub-1_task-tms"].name == "sub-1_task-restpre"
    assert main(["cohort", str(root), "--out", str(tmp_path / "out"), "--dry-run"]) == 0
    assert "task-interest, after" in capsys.readouterr().out and not (tmp_path / "out").exists()


def test_a_rare_condition_costs_no_test_and_named_contrasts_are_corrected():
    from collections import defaultdict

    values = defaultdict(dict)
    values["pcist"] = {
        name: {s: s * 0.1 + k * (1 + 0.01 * s) for s in range(n)}
        for k, (name, n) in enumerate({"a": 9, "b": 9, "c": 8, "d": 2}.items())
    }
    settings = read_settings({"study": {"contrasts": [["a", "b"], ["a", "c"]]}})
    table = tabulate(Study(values, list("abcd"), {}, settings).run()).set_index("test")
    assert table.loc["pcist over conditions", "n_subjects"] == 8
    assert "Only 2 subjects" in table.loc["pcist over conditions, with d", "result"]
    named = table.loc["pcist at equal trial counts: a against b"]
    assert named["p_corrected"] == pytest.approx(2 * named["p_value"]) and not named["exploratory"]
    assert table.loc["pcist at equal trial counts: b against c", "exploratory"]


def test_folders_of_the_first_release_open_whole(tmp_path):
    for path in [*(RELEASED / "analysis").rglob("*"), *(RELEASED / "cohort").rglob("*")]:
        if path.suffix == ".h5":
            assert len(tms.read_result(path).to_data_frame())
        elif path.suffix == ".toml":
            assert read_settings(path)["general"]["rng"] == 0
        elif path.suffix == ".fif":
            assert tms.get_repaired_spans(read_recording(path))
    assert len(tms.get_repaired_spans(read_recording(RELEASED / "repaired_raw.fif")))


def test_only_our_own_files_are_overwritten(tmp_path, epochs):
    analysis = tms.analyze(epochs.average(), settings={"general": {"skip": ["tep"]}})
    ours = shutil.copytree(RELEASED / "analysis", tmp_path / "ours")
    analysis.save(ours, overwrite=True)
    assert not list(ours.glob("*.h5")) and isinstance(
        pd.read_csv(ours / "measures.csv"), pd.DataFrame
    )
    (theirs := tmp_path / "theirs").mkdir()
    (theirs / "data.bin").write_text("mine")
    (theirs / "manifest.json").write_text(json.dumps({"files": ["data.bin"]}))
    with pytest.raises(FileExistsError):
        analysis.save(theirs, overwrite=True)
    assert (theirs / "data.bin").exists()


def test_a_folder_in_use_is_refused(tmp_path):
    import subprocess
    import sys

    with claimed(tmp_path):
        done = subprocess.run(
            [sys.executable, "-m", "mne_tmsdyn", "demo", "--out", tmp_path],
            capture_output=True,
            text=True,
        )
    assert done.returncode == 1 and "Another run" in done.stderr


@pytest.mark.parametrize(
    "section, key, value",
    [
        ("emg", "window", [20, 50]),
        ("emg", "threshold", 50),
        ("cleaning", "cut", [-2, 10]),
        ("divergence", "window", [0, 250]),
    ],
)
def test_milliseconds_and_microvolts_are_refused(section, key, value):
    with pytest.raises(ValueError, match="seconds|volts"):
        read_settings({section: {key: value}})
