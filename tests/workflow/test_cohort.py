import json
import os
import shutil
import subprocess
import sys
import threading
import time

import mne
import pandas as pd
import psutil
import pytest

from mne_tmsdyn import analyze_cohort
from mne_tmsdyn.simulation import Artifacts, Brain, simulate_rest, simulate_tms
from mne_tmsdyn.workflow.cli import main
from mne_tmsdyn.workflow.cohort import work
from tests.helpers import NAMES
from tests.standins import write_standin

SETTINGS = {"general": {"skip": ["phase", "tep"]}, "lrtc": {"scales": [1, 4]}}


def place(root, subject, task, ending):
    (folder := root / f"sub-{subject}" / "eeg").mkdir(parents=True, exist_ok=True)
    return folder / f"sub-{subject}_task-{task}_eeg.{ending}"


@pytest.fixture(scope="module")
def dataset(tmp_path_factory):
    root = tmp_path_factory.mktemp("bids")
    for k in range(3):
        raw = simulate_tms(
            8,
            brain=Brain(tep=3),
            artifacts=Artifacts().only("pulse"),
            cap=NAMES,
            sfreq=1000.0,
            rng=k,
        ).raw
        mne.export.export_raw(place(root, f"0{k}", "tms", "vhdr"), raw, verbose="error")
        mne.export.export_raw(
            place(root, f"0{k}", "rest", "vhdr"),
            simulate_rest(45, cap=NAMES, rng=k),
            verbose="error",
        )
    return root


@pytest.fixture(scope="module")
def serial(dataset, tmp_path_factory):
    out = tmp_path_factory.mktemp("serial")
    return out, analyze_cohort(dataset, out, tasks=["tms"], settings=SETTINGS, n_jobs=1)


def test_derivatives_tables_and_statistics(serial):
    out, cohort = serial
    assert cohort.computed == [f"sub-0{k}_task-tms" for k in range(3)]
    assert cohort.quality["rest"].tolist() == [f"sub-0{k}_task-rest" for k in range(3)]
    assert (
        cohort.measures.query("measure == 'dfa_exponent'").groupby("subject").size() == 16
    ).all()
    # All three people have most variance in the first window after the pulse.
    sv = cohort.measures.query("measure == 'sv'")
    assert (sv.loc[sv.groupby("subject")["value"].idxmax(), "start"].between(0, 0.2)).all()
    assert "task-tms: SV over windows" in cohort.results

    assert json.loads((out / "dataset_description.json").read_text())["DatasetType"] == "derivative"
    assert (
        len(mne.read_epochs(out / "sub-01" / "eeg" / "sub-01_task-tms_desc-cleaned_epo.fif")) == 8
    )
    assert len(pd.read_csv(out / "measures.csv")) == len(cohort.measures)


def test_only_what_changed_is_recomputed_and_a_failure_stops_nothing(
    dataset, serial, tmp_path, capsys
):
    root = shutil.copytree(dataset, tmp_path / "bids")
    out = shutil.copytree(serial[0], tmp_path / "out")
    options = dict(tasks=["tms"], settings=SETTINGS, n_jobs=1)
    again = analyze_cohort(root, out, **options)
    assert len(again.reused) == 3
    pd.testing.assert_frame_equal(again.measures, serial[1].measures, check_exact=True)
    shutil.copyfile(place(root, "00", "rest", "eeg"), place(root, "01", "rest", "eeg"))
    place(root, "00", "tms", "eeg").unlink()
    arguments = [
        "--out",
        str(out),
        "--tasks",
        "tms",
        "--n-jobs",
        "1",
        "--config",
        str(out / "settings.toml"),
    ]
    assert main(["cohort", str(root), *arguments]) == 1
    printed = capsys.readouterr()
    assert (
        "1 computed, 1 up to date, 1 failed" in printed.out
        and "sub-00_task-tms failed: The data file" in printed.err
    )
    assert set(pd.read_csv(out / "measures.csv", dtype=str)["subject"]) == {"01", "02"}
    options["settings"] = {**SETTINGS, "cleaning": {"h_freq": 45}}
    assert analyze_cohort(root, out, subjects=["sub-02"], **options).computed == ["sub-02_task-tms"]


@pytest.mark.slow
def test_a_killed_run_resumes_in_parallel_with_the_same_numbers(dataset, serial, tmp_path):
    arguments = [
        "cohort",
        dataset,
        "--out",
        tmp_path,
        "--tasks",
        "tms",
        "--config",
        serial[0] / "settings.toml",
        "--quiet",
    ]
    command = [sys.executable, "-m", "mne_tmsdyn", *map(str, arguments)]
    with subprocess.Popen([*command, "--n-jobs", "1"]) as process:
        while (
            not list(tmp_path.glob("sub-01/eeg/.part-sub-01_task-tms*")) and process.poll() is None
        ):
            time.sleep(0.01)
        process.kill()
    assert not list(tmp_path.glob("sub-01/eeg/sub-01_task-tms*"))
    assert "2 computed, 1 up to date" in subprocess.check_output(
        [*command, "--n-jobs", "2"], text=True
    )
    assert (tmp_path / "measures.csv").read_text() == (serial[0] / "measures.csv").read_text()
    assert not list(tmp_path.rglob(".part*"))


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.slow
def test_workers_that_join_late_and_die_give_the_same_numbers(
    dataset, serial, tmp_path, monkeypatch
):
    from distributed import Client, LocalCluster

    where = dict(host="127.0.0.1", dashboard_address=None, local_directory=str(tmp_path / "dask"))
    where["scheduler_kwargs"] = dict(dashboard=False, dashboard_address="127.0.0.1:0")
    monkeypatch.setattr(work, "_analyze", None)  # nothing can be analysed in this process

    def join_late_and_die():
        with Client(cluster, set_as_default=False) as client:
            cluster.scale(1)
            client.wait_for_workers(1)
            while not list(tmp_path.rglob("*manifest*")):
                time.sleep(0.05)
            psutil.Process(*client.run(os.getpid).values()).kill()  # its nanny starts another

    with LocalCluster(n_workers=0, threads_per_worker=1, memory_limit=0, **where) as cluster:
        (thread := threading.Thread(target=join_late_and_die, daemon=True)).start()

        cohort = analyze_cohort(
            dataset,
            tmp_path / "out",
            tasks=["tms"],
            settings=SETTINGS,
            scheduler=cluster.scheduler_address,
        )
        thread.join()

    pd.testing.assert_frame_equal(cohort.measures, serial[1].measures, check_exact=True)


def test_wrong_selections_and_foreign_folders_are_refused(dataset, tmp_path):
    with pytest.raises(ValueError, match="nearest match is 'tms'"):
        analyze_cohort(dataset, tmp_path, tasks=["tns"])
    (tmp_path / "measures.csv").write_text("mine")
    with pytest.raises(FileExistsError, match="another"):
        analyze_cohort(dataset, tmp_path)
    with pytest.raises(ValueError, match="no EEG in BIDS layout"):
        analyze_cohort(tmp_path, tmp_path / "out")


@pytest.mark.slow
def test_real_sidecars_with_simulated_signals(real, tmp_path):
    stems = {
        "ds005779": ["sub-07_task-testingrandom120RMT"],
        "ds002094": ["sub-728_task-tmseeg1"],
        "ds001849": ["sub-07_task-tmseegrest_acq-m1active"],
    }
    for name, own in stems.items():
        for stem in own:
            folder = f"{stem.split('_')[0]}/eeg"
            write_standin(
                real / "openneuro" / name / folder, tmp_path / "bids" / folder, stem, n_pulses=6
            )
    cohort = analyze_cohort(tmp_path / "bids", tmp_path / "out", settings=SETTINGS, n_jobs=1)
    quality = cohort.quality.set_index("recording")
    assert quality["kind"].tolist() == ["tms"] * 3 and quality["trials_kept"].min() >= 5
    assert "EMG1" in set(cohort.measures.query("measure == 'mep_amplitude'")["channel"])


def test_real_resting_files(real, tmp_path):
    for path in sorted((real / "rest").glob("*.edf"))[3:]:
        shutil.copyfile(path, place(tmp_path / "bids", path.name[7:9], "rest", "edf"))
    cohort = analyze_cohort(tmp_path / "bids", tmp_path / "out", n_jobs=1)
    assert len(cohort.computed) == 3 and cohort.quality["alpha_peak"].between(8, 13).all()
