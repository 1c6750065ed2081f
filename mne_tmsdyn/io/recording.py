"""Reading any recording, with the true cause named when that fails."""

import re
import warnings
from pathlib import Path
from typing import Any

import mne

from .._core.log import listing, warn
from .._core.types import Inst, PathLike
from .brainvision import read_brainvision
from .cnt import read_cnt
from .edf import read_edf
from .eeglab import read_eeglab
from .exports import read_export
from .matlab import read_matlab
from .names import restore_names
from .neurone import find_session, read_raw_neurone
from .refusal import COPY_AGAIN, Refusal
from .spike2 import read_spike2

_OPTIONAL = "antio|curryreader|defusedxml|mffpy|neo|pymef|eeglabio"
_TEXT = (".txt", ".csv", ".tsv")
_CLOSED = {
    ".adicht": "LabChart", ".cfs": "Signal", ".smrx": "Spike2", ".xlsx": "a spreadsheet",
}  # fmt: skip
_HARMLESS = (
    "naming conventions|head radius|boundary|multiple events|Online software filter|"
    "Channels contain different|Could not parse meas date|Could not define the number of bytes"
)


def read_recording(
    fname: PathLike, *, condition: str | None = None, unit: str | None = None
) -> Inst:
    """Read a recording, epochs or an average.

    Besides what MNE reads, this opens NeurOne sessions, FieldTrip files, and EMG from CED Signal,
    Spike2, LabChart, Brainsight and plain tables. It refuses a file that was cut short.

    Parameters
    ----------
    fname : path-like
        The file; for BrainVision any of its three, and for NeurOne the session's folder.
    condition : str | None
        The average, or FieldTrip variable, to take from a file that has several.
    unit : "V" | "mV" | "uV" | None
        The unit of a file that does not give its own.

    Returns
    -------
    inst : Raw | Epochs | Evoked
        Continuous data stay on disk where the format allows. Sweeps and segments are Epochs.
    """
    path = Path(fname).expanduser()
    if (
        path.suffix.lower() in (".eeg", ".vmrk", ".dat", ".seg", ".avg")
        and path.with_suffix(".vhdr").exists()
    ):
        path = path.with_suffix(".vhdr")
    if path.suffix.lower() == ".fdt":
        path = path.with_suffix(".set")
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}.")
    if path.is_file() and not path.stat().st_size:
        raise ValueError(f"{path.name} is empty. {COPY_AGAIN}")
    try:
        with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
            warnings.simplefilter("always")
            inst = _read(path, condition, unit)
            if isinstance(inst, mne.io.BaseRaw):
                inst.get_data(start=inst.n_times - 1)
    except (Refusal, MemoryError, PermissionError):
        raise
    except (
        Exception
    ) as error:  # readers fail on files that they do not expect in every possible way
        raise _explain(path, error) from error
    own = [x for x in caught if issubclass(x.category, RuntimeWarning | UserWarning)]
    for message in dict.fromkeys(str(item.message) for item in own):
        if "Invalid tag" in message:
            raise ValueError(f"{path.name} is truncated. {COPY_AGAIN}")
        if not re.search(_HARMLESS, message):
            warn(message if path.name in message else f"{path.name}: {message}")
    return restore_names(_one_average(inst, condition, path) if isinstance(inst, list) else inst)


def _read(path: Path, condition: str | None, unit: str | None) -> Any:
    """Choose the reader by the first bytes where they tell, and else by the name."""
    suffix = path.suffix.lower()
    if find_session(path):
        return read_raw_neurone(path)
    if path.is_dir():
        if suffix not in (".mff", ".ds", ".mefd"):
            raise Refusal(
                f"{path.name} is a folder. Give one recording in it, or use the command 'cohort' "
                "for a BIDS dataset."
            )
        return mne.io.read_raw(path)
    with path.open("rb") as file:
        start = file.read(256)
    if start.startswith((b"version https://git-lfs", b"/annex/objects")):
        raise Refusal(
            f"{path.name} only points to the recording. Fetch it with git-lfs or DataLad."
        )
    if suffix in _CLOSED:
        raise Refusal(
            f"{path.name} is in a format of {_CLOSED[suffix]} that cannot be read here. Export "
            f"it as a MATLAB file or as text{' or .smr' * (suffix == '.smrx')}."
        )
    if suffix == ".vhdr":
        return read_brainvision(path)
    if start.startswith((b"\xffBIOSEMI", b"0       ")) or suffix in (".edf", ".bdf"):
        return read_edf(path)
    if suffix == ".cnt":
        return read_cnt(path)
    if suffix == ".smr":
        return read_spike2(path, unit)
    if suffix == ".mat":
        return read_matlab(path, condition, unit)
    if suffix in _TEXT:
        return read_export(path, unit)
    if path.name.lower().endswith((".fif", ".fif.gz")):
        return _read_fif(path)
    if suffix == ".raw":
        return mne.io.read_raw_egi(path)
    if (
        suffix == ".eeg"
        and not path.with_suffix(".21E").exists()
        and b"EEG-" not in start[:16]
        and b"QI-" not in start[:16]
    ):
        raise FileNotFoundError(
            f"BrainVision's {path.with_suffix('.vhdr').name} must lie beside it."
        )
    return read_eeglab(path) if suffix == ".set" else mne.io.read_raw(path)


def _read_fif(path: Path) -> Any:
    """Read the data as they were stored: projectors that were not applied stay so."""
    kind = mne.what(path)
    if kind in ("epochs", "evoked"):
        return (mne.read_epochs if kind == "epochs" else mne.read_evokeds)(path, proj=False)
    if kind not in ("raw", "unknown"):
        raise Refusal(f"{path.name} holds {kind} data, not a recording. Give the recording itself.")
    return mne.io.read_raw_fif(path)


def _explain(path: Path, error: Exception) -> Exception:
    """Return the error to show for one that a reader raised."""
    text = str(error)
    package = re.search(rf"\b({_OPTIONAL})\b", text)
    if isinstance(error, ImportError) or (package and re.search("install|import|required", text)):
        name = package[1] if package else getattr(error, "name", None) or "that it names"
        return ImportError(
            f"Reading {path.name} needs the package {name}. Install it with: pip install {name} "
            "(or all readers with: pip install 'mne-tmsdyn[formats]')."
        )
    if isinstance(error, FileNotFoundError):
        if error.errno is None and re.search(r"is missing|no whole NeurOne", text):
            return FileNotFoundError(text)
        return FileNotFoundError(f"{path.name} needs a file that is missing. {error}")
    if "Unsupported file type" in text:
        return ValueError(
            f"{path.name} is of no format that can be read. Export it as BrainVision, EDF, "
            "EEGLAB or FIF."
        )
    return ValueError(
        f"{path.name} cannot be read ({type(error).__name__}: {' '.join(text.split())[:300]}). "
        "If the program "
        "that wrote it opens it, export it as BrainVision or EDF; if not, it is truncated, and "
        "must be copied again."
    )


def _one_average(evokeds: list[mne.Evoked], condition: str | None, path: Path) -> mne.Evoked:
    names = [evoked.comment for evoked in evokeds]
    if condition in names or (condition is None and len(names) == 1):
        return evokeds[names.index(condition) if condition else 0]
    raise ValueError(
        f"{path.name} holds the averages {listing([repr(name) for name in names], 20)}. Name "
        "one with condition= (--event on the command line)."
    )
