"""Small files of each format, written from the formats' descriptions."""

import struct

import numpy as np
from scipy.io import savemat

SFREQ, BEFORE = 2000.0, 200
TIMES = np.arange(-BEFORE, 300) / SFREQ
#: Millivolts, of shape (sweeps, times): an MEP of 1, 2 and 3 mV from peak to peak.
SWEEPS = np.round(
    np.outer(
        [0.5, 1, 1.5], np.sin(2 * np.pi * 50 * (TIMES - 0.025)) * (np.abs(TIMES - 0.035) < 0.01)
    )
    + 0.002 * np.random.default_rng(0).standard_normal((3, len(TIMES))),
    4,
)


def labchart_text():
    head = (
        "Interval=\t0.0005 s\nTimeFormat=\tStartOfBlock\nDateFormat=\t\n"
        "ChannelTitle=\tRaw EMG 1\tForce\nRange=\t5000.0 µV\t10.000 N\n"
    )
    rows = ("".join(f"{t:.4f}\t{1e3 * v:.1f}\t{t:.2f}\n" for t, v in zip(TIMES, x)) for x in SWEEPS)
    return "".join(head + block for block in rows)


def brainsight_text():
    head = (
        "# Version: 12\n# Sample Name\tStim. Power A\tEMG Start\tEMG End\tEMG Res.\tEMG Data "
        "1\tEMG Data 2\n"
    )
    rows = [
        "Sample "
        f"{k}\t{40 + k}\t-100.0\t150.0\t0.5\t{';'.join(f'{1e3 * v:.1f}' for v in x)}\t(null)\n"
        for k, x in enumerate(SWEEPS)
    ]
    return (
        head + "".join(rows) + "Sample 9" + "\t(null)" * 6 + "\n# Planned Landmark Name\tLoc. X\n"
    )


def side_by_side(unit=" (mV)"):
    head = "\t".join(["Time (ms)", *(f"sweep {k}{unit}" for k in range(3))])
    return "\n".join(
        [head, *("\t".join(f"{v:g}" for v in (1e3 * t, *x)) for t, x in zip(TIMES, SWEEPS.T))]
    )


def below_one_another():
    rows = (f"{k};{40 + k};{t:g};{v:g}" for k, x in enumerate(SWEEPS) for t, v in zip(TIMES, x))
    return "\n".join(["sweep;intensity;time;FDI (mV)", *rows])


def row_a_sweep():
    rows = [["intensity", *TIMES], *([40 + k, *x] for k, x in enumerate(SWEEPS))]
    return "\n".join("\t".join(map(str, row)) for row in rows)


TEXTS = (labchart_text, brainsight_text, side_by_side, below_one_another, row_a_sweep)


def labchart_mat(path):
    starts = 1.0 + len(TIMES) * np.arange(3)[None]
    savemat(path, dict(
        data=SWEEPS.ravel(), datastart=starts, dataend=starts + len(TIMES) - 1, titles="FDI",
        samplerate=SFREQ + 0 * starts, unittext="mV", unittextmap=1 + 0 * starts, comtext="TMS",
        tickrate=np.full(3, SFREQ), com=[[-1, k + 1, BEFORE, 1, 1] for k in range(3)],
    ))  # fmt: skip


def signal_mat(path):
    frames = np.array(
        [(1, "State 1"), (2, "State 2"), (1, "State 1")], [("state", "O"), ("label", "O")]
    )
    wave = dict(values=SWEEPS.T[:, None], interval=1 / SFREQ, start=TIMES[0], frameinfo=frames)
    savemat(path, {"a_wave_data": wave | {"chaninfo": dict(title="FDI", units="mV")}})


def neurone(folder, counts, events):
    """Write phases of (times, 3) nanovolts; the inputs are listed out of order."""

    def document(kind, *rows):
        body = "".join(
            f"<{tag}>{''.join(f'<{k}>{v}</{k}>' for k, v in x.items())}</{tag}>" for tag, x in rows
        )
        return f'<DataSetGeneral{kind} xmlns="http://www.megaemg.com/DataSetGeneral{kind}.xsd">{body}</DataSetGeneral{kind}>'

    ranges = dict(
        RangeMinimum=-4e8,
        RangeMaximum=4e8,
        RangeAsCalibratedMinimum=-4e5,
        RangeAsCalibratedMaximum=4e5,
    )
    inputs = [
        ("TableInput", dict(Name=name, InputNumber=k, PhysicalInputNumber=k, **ranges))
        for k, name in ((9, "FDI"), (1, "C3"), (2, "Cz"))
    ]
    when = dict(
        StartDateTime="2020-03-04T10:00:00.1234567+02:00",
        StopDateTime="2020-03-04T10:10:00.1234567+02:00",
    )
    person = dict(
        PersonID="secret",
        FirstName="secret",
        LastName="secret",
        DateOfBirth="1990-01-01T00:00:00+02:00",
    )
    phases = [
        ("TableSessionPhase", dict(Folder=f"C:\\data\\{k + 1}", **when)) for k in range(len(counts))
    ]
    folder.mkdir()
    (folder / "Protocol.xml").write_text(
        document("Protocol", ("TableProtocol", dict(ActualSamplingFrequency=1000)), *inputs)
    )
    (folder / "Session.xml").write_text(
        document("Session", ("TableSession", when), ("TablePerson", person), *phases)
    )
    for k, own in enumerate(counts):
        (phase := folder / str(k + 1)).mkdir()
        own.astype("<i4").tofile(phase / "1.bin")
        records = (
            struct.pack("<6i6Qd2i", 5, 0, kind, port, 0, code, at, at, 0, 0, 0, 0, 0.0, 0, 0)
            for kind, port, code, at in events
        )
        (phase / "events.bin").write_bytes(b"".join(records))
    return folder
