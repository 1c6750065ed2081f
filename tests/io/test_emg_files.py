import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mne_tmsdyn as tms
from mne_tmsdyn.io import read_recording
from tests.io import writers


def check(epochs):
    np.testing.assert_allclose(epochs.times, writers.TIMES, atol=1e-9)
    np.testing.assert_allclose(epochs.get_data("emg")[:, 0], writers.SWEEPS * 1e-3, atol=1e-9)


@pytest.mark.parametrize("write", writers.TEXTS)
@pytest.mark.parametrize(
    "encoding, end, mark", [("utf-8", "\n", "."), ("cp1252", "\r\n", ","), ("utf-16", "\r", ",")]
)
def test_text_as_any_computer_saves_it(tmp_path, write, encoding, end, mark):
    text = "".join(
        mark if x == "." and y.isdigit() else x for x, y in zip(write(), write()[1:] + " ")
    )
    (tmp_path / "a.txt").write_bytes(text.replace("\n", end).encode(encoding))
    check(read_recording(tmp_path / "a.txt", unit="mV" if write is writers.row_a_sweep else None))


@pytest.mark.parametrize("write", [writers.labchart_mat, writers.signal_mat])
def test_matlab_exports(tmp_path, write):
    write(tmp_path / "a.mat")
    check(read_recording(tmp_path / "a.mat"))


def test_a_missing_unit_is_asked_for(tmp_path):
    (tmp_path / "a.tsv").write_text(writers.side_by_side(unit=""))
    with pytest.raises(ValueError, match="--unit"):
        read_recording(tmp_path / "a.tsv")
    check(read_recording(tmp_path / "a.tsv", unit="mV"))


@pytest.mark.parametrize("unit", ["MV", "mv", "m V"])
def test_a_unit_may_be_spelled_loosely(tmp_path, unit):
    (tmp_path / "a.tsv").write_text(writers.side_by_side().replace("mV", unit))
    check(read_recording(tmp_path / "a.tsv"))


def test_brainsight_keeps_its_columns_and_counts_empty_samples(tmp_path):
    (tmp_path / "a.txt").write_text(writers.brainsight_text())
    epochs = read_recording(tmp_path / "a.txt")
    assert epochs.metadata["intensity"].tolist() == [40, 41, 42] and len(epochs.drop_log) == 4


@settings(max_examples=150)
@given(
    st.sampled_from(writers.TEXTS),
    st.floats(0, 1),
    st.booleans(),
    st.sampled_from([b"", b"\n", b"\t", b";", b"#", b"9e99", b"-", b"\xff", b"=", b"inf"]),
)
def test_damaged_text_is_read_or_refused_in_our_words(tmp_path_factory, write, share, cut, insert):
    content, path = write().encode(), tmp_path_factory.getbasetemp() / "fuzz.txt"
    at = int(share**4 * len(content))  # most often in the header
    path.write_bytes(content[:at] + insert + content[at + 1 :] * (not cut))
    tracemalloc.start()
    try:
        with warnings.catch_warnings(action="ignore"):
            assert read_recording(path, unit="mV").get_data().size
    except ValueError as error:
        assert "fuzz.txt" in str(error) and "Error:" not in str(error)
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 5e7


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_the_real_signal_file_gives_its_six_means(real):
    epochs = read_recording(real / "emg" / "paired" / "Example Data 1.mat")
    table = tms.analyze(
        epochs, settings={"emg": {"window": [0.015, 0.05], "highpass": "none"}}
    ).to_data_frame()
    means = table.query("measure == 'mep_amplitude' and channel == 'FDI'").sort_values("condition")
    np.testing.assert_allclose(
        means["value"] * 1e3, [4.79, 3.32, 3.10, 4.69, 4.93, 4.73], atol=0.006
    )
    ratios = table[table["measure"].str.contains("^mep_ratio") & (table["channel"] == "FDI")]
    assert len(ratios) == 5 and pd.notna(ratios["value"]).all()


def test_the_real_spike2_file_has_silent_periods(real):
    epochs = read_recording(real / "emg" / "spike2" / "Example Data 1.smr")
    assert epochs.get_data("emg").shape[:2] == (10, 8)
    with pytest.warns(RuntimeWarning, match="contracting"):
        assert 0.08 < tms.analyze(epochs).results["silent_period"].mean_offsets[0] < 0.3
