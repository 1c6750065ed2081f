import struct
import sys
import warnings

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import mne_tmsdyn as tms
from mne_tmsdyn.io import read_raw_neurone, read_recording
from tests.helpers import make_raw
from tests.io import writers

RNG = np.random.default_rng(0)
COUNTS = [RNG.integers(-(10**5), 10**5, (n, 3)) for n in (700, 500)]
EVENTS = [(1, 1, 0, 100), (4, 3, 12, 300)]


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
def test_neurone_agrees_with_neurone_loader(tmp_path):
    from neurone_loader import Session

    folder = writers.neurone(tmp_path / "session", COUNTS, EVENTS)
    raw, peer = read_recording(folder), Session(str(folder))
    assert not raw.preload and raw.ch_names == peer.channels == ["C3", "Cz", "FDI"]
    np.testing.assert_allclose(raw.get_data() * 1e6, peer.data.T, atol=1e-6)
    marks = raw.annotations
    own = marks.description != "EDGE boundary"
    assert (
        raw.time_as_index(marks.onset[own], True).tolist()
        == peer.events["StartSampleIndex"].tolist()
    )
    assert list(marks.description[:3]) == ["Stimulation/A", "Code/12", "EDGE boundary"]
    assert "secret" not in str(raw.info.to_json_dict()) and raw.info["meas_date"].hour == 8
    # A phase that goes on in a second file, even within a sample.
    content = (folder / "1" / "1.bin").read_bytes()
    (folder / "1" / "1.bin").write_bytes(content[:1000])
    (folder / "1" / "2.bin").write_bytes(content[1000:])
    np.testing.assert_allclose(
        read_raw_neurone(folder).get_data("Cz", 50, 900)[0] * 1e9,
        np.vstack(COUNTS)[50:900, 1],
        atol=1e-3,
    )


@settings(max_examples=80)
@given(
    st.sampled_from(["Protocol.xml", "Session.xml", "1/1.bin", "2/events.bin"]),
    st.floats(0, 1),
    st.booleans(),
    st.sampled_from([b"", b"9", b"<", b"\xff", b"99999999999"]),
)
def test_a_damaged_neurone_session_is_read_or_refused(tmp_path_factory, name, share, cut, insert):
    folder = writers.neurone(tmp_path_factory.mktemp("fuzz") / "session", COUNTS, EVENTS)
    content = (folder / name).read_bytes()
    at = int(share * len(content))
    (folder / name).write_bytes(content[:at] + insert + content[at + 1 :] * (not cut))
    try:
        with warnings.catch_warnings(action="ignore"):
            assert read_recording(folder).get_data().size < 4000
    except (ValueError, FileNotFoundError) as error:
        assert "Error:" not in str(error)


@pytest.mark.parametrize("dtype", ["<i2", "<i4"])
def test_the_width_of_neuroscan_samples_is_found(tmp_path, dtype):
    counts, header = RNG.normal(0, 300, (4000, 2)).astype(dtype), bytearray(900 + 150)
    header[:11], header[225:233], header[235:243] = b"Version 3.0", b"01/01/20", b"10:00:00"
    for code, at, value in (
        ("H", 370, 2),
        ("H", 376, 500),
        ("i", 886, 1050 + counts.nbytes),
        ("i", 894, 1),
    ):
        struct.pack_into("<" + code, header, at, value)
    for at, name in ((900, b"C3"), (975, b"C4")):
        header[at : at + 2] = name
        for offset, value in ((19, at / 90), (23, at / 40), (59, 204.8), (71, 1.0)):
            struct.pack_into("<f", header, at + offset, value)
    (tmp_path / "a.cnt").write_bytes(header + counts.tobytes() + struct.pack("<Bll", 2, 0, 0))
    with warnings.catch_warnings(action="ignore"):
        np.testing.assert_allclose(
            read_recording(tmp_path / "a.cnt").get_data() * 1e6, counts.T, atol=0.01
        )


def test_edf_at_several_rates_has_no_seams(tmp_path):
    def wave(sfreq):
        return 50 * np.sin(2 * np.pi * 7 * np.arange(4 * sfreq) / sfreq)

    rates = {"C3": 250, "FDI": 1000, "SpO2": 1}
    signals = [
        edfio.EdfSignal(wave(x), x, label=k, physical_dimension="uV", physical_range=(-99, 99))
        for k, x in rates.items()
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    raw = read_recording(tmp_path / "a.edf")
    assert raw.ch_names == ["C3", "FDI"]
    np.testing.assert_allclose(
        raw.get_data("C3", 1234, 1500)[0] * 1e6, wave(1000)[1234:1500], atol=0.05
    )


def test_a_pause_in_edf_is_a_break_and_later_markers_keep_their_samples(tmp_path):
    signal = edfio.EdfSignal(RNG.standard_normal(400), 100, label="C3", physical_dimension="uV")
    content = edfio.Edf([signal], annotations=[edfio.EdfAnnotation(3.5, None, "TMS")]).to_bytes()
    for old, new in (
        (b"EDF+C", b"EDF+D"),
        (b"+2\x14\x14", b"+7\x14\x14"),
        (b"+3\x14\x14", b"+8\x14\x14"),
        (b"+3.5\x14", b"+8.5\x14"),
    ):
        content = content.replace(old, new)
    (tmp_path / "a.edf").write_bytes(content)
    marks = read_recording(tmp_path / "a.edf").annotations
    assert list(zip(marks.onset, marks.description)) == [(2, "EDGE boundary"), (3.5, "TMS")]


@pytest.mark.parametrize("averaged", [False, True])
def test_brainvision_segments_and_averages(tmp_path, averaged):
    data = 1e-5 * RNG.standard_normal((2, 100 if averaged else 300))
    mne.export.export_raw(path := tmp_path / "a.vhdr", make_raw(data, 100.0), verbose="error")
    more = "SegmentDataPoints=100\n" + "Averaged=YES\nAveragedSegments=9\n" * averaged
    path.write_text(path.read_text("utf-8").replace("DataFormat=", more + "DataFormat="), "utf-8")
    with path.with_suffix(".vmrk").open("a") as file:
        file.writelines(
            f"Mk{k + 2}=Time 0,,{at + 41},1,0\n"
            for k, at in enumerate(range(0, data.shape[1], 100))
        )
    inst = read_recording(path)
    assert inst.times[0] == pytest.approx(-0.4) and (inst.nave == 9 if averaged else len(inst) == 3)
    np.testing.assert_allclose(inst.get_data().reshape(-1, 2, 100)[-1], data[:, -100:], atol=1e-10)


def test_fieldtrip_trials(tmp_path):
    data = 10 * RNG.standard_normal((3, 2, 50))
    trial = np.empty(3, object)
    time = np.empty(3, object)
    for k in range(3):
        trial[k], time[k] = data[k], np.arange(-20, 30) / 100
    content = dict(
        trial=trial, time=time, label=np.array(["C3", "Cz"], object), trialinfo=[[5], [7], [5]]
    )
    savemat(tmp_path / "a.mat", {"clean": content})
    with pytest.warns(RuntimeWarning, match="µV"):
        epochs = read_recording(tmp_path / "a.mat")
    np.testing.assert_allclose(epochs["5"].get_data(tmin=0) * 1e6, data[::2, :, 20:])


def test_refusals_name_the_true_cause(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "neo.io", None)
    cases = {
        "a.xyz": "no format",
        "a.cnt": "neither an ANT",
        "a.adicht": "Export it",
        "a.smr": "pip install neo",
        "a.csv": "headed 'time'",
    }
    for name, words in cases.items():
        (tmp_path / name).write_bytes(b"\x03\x00(C) CED 87")
        with pytest.raises((ValueError, ImportError), match=words) as caught:
            read_recording(tmp_path / name)
        assert "damaged" not in str(caught.value)
    with pytest.raises(ValueError, match="is a folder"):
        read_recording(tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        "#,rmt\n1,50\n2,48\n",
        "id,rmt\n#1,50\n#2,48\n",
        "# by us, today\nid,rmt\na,50\nb,48\n",
        "# id,rmt\na,50\nb,48",
    ],
)
def test_tables_with_a_hash(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    assert tms.read_table(tmp_path / "a.csv")["rmt"].tolist() == [50, 48]


@pytest.mark.parametrize("last", ["Total,98", ",98", "Mean,49"])
def test_a_totals_row_is_no_subject(tmp_path, last):
    (tmp_path / "a.csv").write_text(f"id,rmt\na,50\nb,48\n{last}\n")
    with pytest.warns(RuntimeWarning, match="sums up"):
        assert tms.read_table(tmp_path / "a.csv")["rmt"].tolist() == [50, 48]
