"""The public recordings as MNE objects, with their channels prepared."""

from pathlib import Path

import mne
import numpy as np
import pandas as pd

from .._core.channels import prepare_in_place
from .._core.checks import check_option
from .._core.types import PathLike
from .fetch import data_path


def load_ds005779(
    task: str = "trainingblock3", *, path: PathLike | None = None, download: bool = True
) -> mne.io.BaseRaw:
    """Load single-pulse TMS-EEG with EMG: subject 07 of OpenNeuro ds005779 (CC0).

    There are 62 EEG channels against FCz at 5 kHz. EMG1 is the FDI and EMG2 the APB. Pulses
    are marked ``Stimulus/A``. Which hemisphere was stimulated has not been verified.

    Parameters
    ----------
    task : str
        ``"trainingblock3"`` or ``"trainingblock2"`` (100 and 99 pulses, 478 MB);
        ``"testingrandom120RMT"`` or ``"testingrandom110RMT"`` (25 pulses, 129 MB); or
        ``"resting"`` (417 MB).
    path, download
        As in :func:`data_path`.

    Returns
    -------
    raw : Raw
        On disk.
    """
    return _read_raw(data_path("ds005779", task, path=path, download=download), 60.0)


def load_ds001849(
    site: str = "m1", *, sham: bool = False, path: PathLike | None = None, download: bool = True
) -> mne.io.BaseRaw:
    """Load active or sham TMS-EEG at three sites: subject 07 of OpenNeuro ds001849 (CC0).

    There are 30 channels at 5 kHz, in 170 to 560 MB. The markers' names are not known, so let
    the pulses be found.

    Parameters
    ----------
    site : "m1" | "dlpfc" | "ppc"
        The motor, prefrontal or parietal site.
    sham : bool
        Whether to take the sham recording.
    path, download
        As in :func:`data_path`.

    Returns
    -------
    raw : Raw
        On disk.
    """
    check_option("site", site.lower(), ("m1", "dlpfc", "ppc"))
    recording = site.lower() + ("sham" if sham else "active")
    return _read_raw(data_path("ds001849", recording, path=path, download=download), 60.0)


def load_ds002094(
    task: str = "tmseeg1", *, path: PathLike | None = None, download: bool = True
) -> mne.io.BaseRaw:
    """Load TMS-EEG of the right motor cortex: subject 728 of OpenNeuro ds002094 (CC0).

    There are 30 channels at 5 kHz. Pulses are marked ``Response/R128``.

    Parameters
    ----------
    task : "tmseeg1" | "tmseeg2" | "rest"
        The recording; ``"tmseeg1"`` has 200 pulses in 606 MB, and ``"rest"`` is 181 MB.
    path, download
        As in :func:`data_path`.

    Returns
    -------
    raw : Raw
        On disk.
    """
    return _read_raw(data_path("ds002094", task, path=path, download=download), 60.0)


def load_rest(
    subject: int | str = 5, *, path: PathLike | None = None, download: bool = True
) -> mne.io.BaseRaw:
    """Load three minutes of resting EEG on 19 channels (Zyma et al. 2019; ODC-By 1.0; 3.8 MB).

    Parameters
    ----------
    subject : 0 | 1 | 2 | 3 | 5 | 19
        Subjects 5 and 19 have strong alpha. Each file ends in flat padding.
    path, download
        As in :func:`data_path`.

    Returns
    -------
    raw : Raw
        On disk.
    """
    return _read_raw(data_path("rest", str(subject).zfill(2), path=path, download=download), 50.0)


def load_recruitment(
    subject: int | str = 1, *, path: PathLike | None = None, download: bool = True
) -> mne.EpochsArray:
    """Load MEPs of the right FDI at rising intensities (Sorkhabi et al. 2022; MIT; 2 to 3 MB).

    Parameters
    ----------
    subject : 1 | 2 | 3 | 6
        The person.
    path, download
        As in :func:`data_path`.

    Returns
    -------
    epochs : Epochs
        15 trials for each ``metadata["intensity"]``, at 10 kHz.
    """
    import h5py

    fname = data_path("recruitment", f"S{str(subject).lstrip('S')}", path=path, download=download)
    with h5py.File(fname) as file:
        millivolts, levels = (file["mep"][()].transpose(2, 0, 1), np.ravel(file["intensities"]))
    table = pd.DataFrame({"intensity": np.repeat(levels, millivolts.shape[1])})
    data = millivolts.reshape(len(table), 1, -1) * 1e-3
    info = mne.create_info(["FDI"], 1e4, "emg")
    return mne.EpochsArray(data, info, tmin=-0.1, metadata=table, verbose="error")


def load_sample_tep(*, path: PathLike | None = None, download: bool = True) -> mne.Evoked:
    """Load the averaged TEP that comes with PCIst (Comolatti et al. 2019; GPL-3.0; 0.6 MB).

    Parameters
    ----------
    path, download
        As in :func:`data_path`.

    Returns
    -------
    evoked : Evoked
        62 channels, numbered because their names and positions are not known.
    """
    from scipy.io import loadmat

    content = loadmat(data_path("sample_tep", "sample", path=path, download=download))
    times = np.ravel(content["times"]) / 1e3
    names = [f"E{k + 1}" for k in range(len(content["evoked"]))]
    info = mne.create_info(names, round(1 / np.diff(times).mean(), 6), "eeg")
    return mne.EvokedArray(content["evoked"] * 1e-6, info, times[0], "Sample TEP", verbose="error")


def _read_raw(fname: Path, line_freq: float) -> mne.io.BaseRaw:
    raw = mne.io.read_raw(fname, verbose="error")
    prepare_in_place(raw)
    raw.info["line_freq"] = line_freq
    return raw
