"""BrainVision files: continuous, segmented or averaged."""

import re
from pathlib import Path

import mne
import numpy as np

from .._core.types import Inst
from .refusal import COPY_AGAIN, Refusal, check_size

_SAMPLE_BYTES = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_LATE_MARKER = 1000  # samples; recorders may write a last marker a moment after the last sample


def _fields(path: Path) -> dict[str, str]:
    content = path.read_bytes()
    text = content.decode("utf-8" if b"codepage=utf-8" in content.lower() else "latin-1", "replace")
    return {k.lower(): v.strip() for k, v in re.findall(r"^(\w+)=(.*)$", text, re.MULTILINE)}


def named_files(path: Path) -> list[Path]:
    """Return the data file and the marker file that a header names."""
    fields = _fields(path)
    return [path.parent / fields[key] for key in ("datafile", "markerfile") if fields.get(key)]


def read_brainvision(path: Path) -> Inst:
    """Return a recording as Raw, segments as Epochs, and an average as Evoked."""
    fields = _fields(path)
    _check_whole(path, fields)
    if fields.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise Refusal(f"{path.name} holds spectra, not signals. Export an earlier step.")
    raw = mne.io.read_raw_brainvision(path)
    averaged = fields.get("averaged", "").upper() == "YES"
    n_times = raw.n_times if averaged else int(fields.get("segmentdatapoints") or 0)
    samples = raw.time_as_index(raw.annotations.onset, use_rounding=True)
    labels = np.array(list(raw.annotations.description), dtype=object)
    is_zero = np.array([label.startswith("Time 0") for label in labels], dtype=bool)
    if not averaged and not (n_times and is_zero.any() and (samples[is_zero] % n_times).any()):
        return raw  # continuous, or cut into stretches that are locked to nothing
    zeros = set(samples[is_zero] % n_times)
    if len(zeros) != 1 or raw.n_times % n_times:
        raise Refusal(
            f"{path.name} is a segmented or averaged export without one 'Time 0' marker in each "
            "segment. Export it again with its markers, or give the continuous recording."
        )
    zero, info = zeros.pop(), raw.info
    if averaged:
        nave = max(int(fields.get("averagedsegments") or 1), 1)
        return mne.EvokedArray(raw.get_data(), info, -zero / info["sfreq"], path.stem, nave)
    starts = np.arange(0, raw.n_times, n_times)
    own = ~is_zero & np.array([not x.startswith(("New Segment", "Bad")) for x in labels], bool)
    at_zero = dict(zip(samples[own][::-1], labels[own][::-1]))
    names, codes = np.unique([at_zero.get(x + zero, "Time 0") for x in starts], return_inverse=True)
    epochs = mne.EpochsArray(
        raw.get_data().reshape(len(raw.ch_names), -1, n_times).swapaxes(0, 1),
        info,
        np.c_[starts + zero, 0 * starts, codes + 1],
        -zero / info["sfreq"],
        {str(name): k + 1 for k, name in enumerate(names)},
    )
    bad = [sample // n_times for sample, x in zip(samples, labels) if x.startswith("Bad Interval")]
    return epochs.drop(np.unique(bad), "Bad Interval") if bad else epochs


def _check_whole(path: Path, fields: dict[str, str]) -> None:
    if "datafile" not in fields:
        return
    data, markers = (path.parent / fields["datafile"], path.parent / fields.get("markerfile", ""))
    if not data.exists():
        raise FileNotFoundError(
            f"The data file {data.name}, which {path.name} names, is missing. Put it beside "
            "the header; if the files were renamed, mend DataFile= in the header."
        )
    if not fields.get("numberofchannels", "").isdigit():
        return
    n_channels = int(fields["numberofchannels"])
    check_size(path, n_channels, 1e6 / (float(fields.get("samplinginterval") or 0) or np.inf))
    width = _SAMPLE_BYTES.get(fields.get("binaryformat", ""), 0)
    if not width or fields.get("dataformat", "BINARY").upper() != "BINARY":
        return
    n_times, rest = divmod(data.stat().st_size, width * n_channels)
    marks = markers.read_bytes() if markers.is_file() else b""
    last = max(map(int, re.findall(rb"^Mk\d+=[^,]*,[^,]*,(\d+)", marks, re.MULTILINE)), default=0)
    expected = max(int(fields.get("datapoints", 0)), last - _LATE_MARKER, 1)
    if rest or n_times < expected:
        reach = f"its header or markers reach {max(expected, last)}"
        sign = reach if n_times < expected else "part of one more"
        raise Refusal(
            f"{data.name} is truncated: it has {n_times} samples, and {sign}. {COPY_AGAIN}"
        )
