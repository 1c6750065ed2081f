"""Reading stored results."""

from typing import Any

from .. import divergence, emg, lrtc, phase, preprocessing, source, state, stats, tep  # noqa: F401
from .._core.result import KINDS
from .._core.storage import read_fields
from .._core.types import PathLike
from ..io import read_recording

__all__ = ["read_recording", "read_result"]


def read_result(fname: PathLike) -> Any:
    """Read a result that its ``save`` method wrote, with this or any earlier release.

    Parameters
    ----------
    fname : path-like
        The HDF5 file.

    Returns
    -------
    result : Result
        Of the class that was saved.
    """
    kind, fields = read_fields(fname)
    if kind not in KINDS:
        raise ValueError(f"{fname} holds a {kind}, which this release lacks. Upgrade mne-tmsdyn.")
    return KINDS[kind](**fields)
