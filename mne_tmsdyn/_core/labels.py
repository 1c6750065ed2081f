"""Label time courses as MNE objects."""

from collections.abc import Iterable, Sequence
from typing import Any

import mne
import numpy as np

from .types import Array


def labels_to_epochs(
    time_courses: Iterable[Array], labels: Sequence[Any], *, sfreq: float, tmin: float
) -> mne.EpochsArray:
    """Wrap label time courses, which carry no times or names, so that measures take them.

    Parameters
    ----------
    time_courses : iterable of ndarray, shape (n_labels, n_times)
        One array a trial, as :func:`mne.extract_label_time_course` gives.
    labels : list of Label | list of str
        The labels, or their names.
    sfreq : float
        Sampling rate in Hz.
    tmin : float
        Time of the first sample, in seconds from the pulse.

    Returns
    -------
    epochs : Epochs
        One ``misc`` channel a label.
    """
    data = np.array(list(time_courses), dtype=float)
    names = [str(getattr(label, "name", label)) for label in labels]
    if data.ndim != 3 or data.shape[1] != len(names):
        raise ValueError(
            f"Expected trials of shape ({len(names)}, n_times), one row a label; got "
            f"{data.shape[1:]}. Put a single time course in a list."
        )
    return mne.EpochsArray(data, mne.create_info(names, sfreq, "misc"), tmin=tmin, verbose="error")
