import dataclasses
import json
from pathlib import Path

import h5io
import mne
import numpy as np
import pandas as pd
import pytest

import mne_tmsdyn as tms
from mne_tmsdyn._core.result import KINDS
from mne_tmsdyn._core.storage import FORMAT_VERSION
from mne_tmsdyn.workflow import read_result
from tests.helpers import check_figure
from tests.results import quiet_results

FIXTURES = Path(__file__).parents[1] / "fixtures"
CONCRETE = sorted(set(KINDS) - {"ChannelResult"})


@pytest.fixture(scope="module")
def results():
    return quiet_results()


def assert_same(a, b):
    if dataclasses.is_dataclass(a):
        assert type(a) is type(b)
        assert_same(vars(a), vars(b))
    elif isinstance(a, mne.Info):
        assert a.ch_names == b.ch_names and a["sfreq"] == b["sfreq"]
        np.testing.assert_array_equal(*([ch["loc"] for ch in x["chs"]] for x in (a, b)))
    elif isinstance(a, dict):
        assert a.keys() == b.keys()
        for key in a:
            assert_same(a[key], b[key])
    elif isinstance(a, pd.DataFrame):
        pd.testing.assert_frame_equal(a, b)
    else:
        np.testing.assert_equal(a, b)


@pytest.mark.parametrize("kind", CONCRETE)
def test_result_survives_its_file_and_can_be_shown(results, kind, tmp_path):
    result = results[kind]
    result.save(tmp_path / "résultat 1.h5")
    back = read_result(tmp_path / "résultat 1.h5")
    assert_same(result, back)
    assert back.params["version"] == tms.__version__
    assert repr(back) == repr(result) and kind in repr(back)
    pd.testing.assert_frame_equal(back.to_data_frame(), result.to_data_frame())
    check_figure(back.plot(show=False))


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_files_of_every_format_version_open(version):
    folder = FIXTURES / f"format-{version}"
    tables = json.loads((folder / "first_rows.json").read_text())
    assert len(tables) >= 25
    for kind, row in tables.items():
        first = read_result(folder / f"{kind}.h5").to_data_frame().iloc[0]
        assert {key: None if pd.isna(first[key]) else first[key] for key in row} == pytest.approx(
            row
        )


def test_saving_never_overwrites_unasked_or_leaves_debris(results, tmp_path, monkeypatch):
    path = tmp_path / "x.h5"
    path.write_text("mine")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        results["ROC"].save(path)

    def fail(name, *args, **kwargs):
        Path(name).write_text("half")
        raise OSError("disk full")

    monkeypatch.setattr(h5io, "write_hdf5", fail)
    with pytest.raises(OSError, match="disk full"):
        results["ROC"].save(path, overwrite=True)
    assert [p.read_text() for p in tmp_path.iterdir()] == ["mine"]


def test_damaged_and_newer_files_are_named(tmp_path):
    (tmp_path / "a.h5").write_text("text")
    with pytest.raises(ValueError, match="damaged"):
        read_result(tmp_path / "a.h5")
    h5io.write_hdf5(tmp_path / "b.h5", {"format_version": 99}, title="mne_tmsdyn")
    with pytest.raises(ValueError, match="Upgrade"):
        read_result(tmp_path / "b.h5")


def test_channel_results_become_evoked(results):
    evoked = results["LRTC"].to_evoked()
    assert evoked.ch_names == results["LRTC"].ch_names
    np.testing.assert_array_equal(evoked.data[:, 0], results["LRTC"].exponents)
    with pytest.raises(ValueError, match="to_evoked"):
        results["LRTC"].to_stc()
