"""The tutorials on OpenNeuro data, run on stand-ins. The manual's build runs all the others."""

import runpy
from pathlib import Path

import mne
import pytest

from mne_tmsdyn.datasets import fetch
from tests.standins import pin_standins, write_standin

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::RuntimeWarning")]


@pytest.fixture
def run(real, tmp_path, monkeypatch):
    def run_tutorial(name, dataset, recordings):
        folder = tmp_path / "MNE-tmsdyn-data" / dataset
        source = real / "openneuro" / dataset / "sub-07" / "eeg"
        for seed, (stem, brain) in enumerate(recordings.items()):
            write_standin(source, folder / "sub-07" / "eeg", f"sub-07_{stem}", seed=seed, **brain)
        pinned = {dataset: pin_standins(fetch.registry(), dataset, folder)}
        monkeypatch.setattr(fetch, "registry", lambda: pinned)
        monkeypatch.setenv("MNE_DATASETS_TMSDYN_PATH", str(tmp_path))
        with mne.use_log_level("warning"):
            return runpy.run_path(
                str(Path(__file__).parents[1] / "tutorials" / "5_public_data" / name)
            )

    return run_tutorial


def test_from_raw_file_to_report(run):
    names = run(
        "20_openneuro_report.py", "ds005779", {"task-trainingblock3": {}, "task-resting": {}}
    )
    assert names["analysis"].results["meps"].ch_names == ["EMG1", "EMG2"]
    assert len(names["analysis"].epochs.pick("eeg").ch_names) == 62


def test_sites_and_sham(run):
    brains = {"m1active": {}, "dlpfcactive": {"site": "F3"}, "m1sham": {"intensity": 0}}
    recordings = {f"task-tmseegrest_acq-{name}": brain for name, brain in brains.items()}
    pairs = run("21_openneuro_sites.py", "ds001849", recordings)["pairs"]
    assert (pairs.to_data_frame()["p_value"] < 0.05).all()
