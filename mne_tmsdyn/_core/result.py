"""The base of every result that is not an MNE type."""

import dataclasses
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import mne
import numpy as np
import pandas as pd

from .checks import check_option
from .space import Space
from .storage import write_fields
from .types import Array, PathLike
from .version import __version__

#: Result classes by the name that their files hold.
KINDS: dict[str, type["Result"]] = {}


@dataclass(kw_only=True, eq=False, repr=False)
class Result(ABC):
    """A measure with its parameters, a table, a plot and a file format.

    Attributes
    ----------
    params : dict
        Every parameter that was used, and the package ``version``.
    """

    params: dict[str, Any]

    def __init_subclass__(cls) -> None:
        KINDS[cls.__name__] = cls

    def __post_init__(self) -> None:
        self.params = {"version": __version__, **self.params}

    def __repr__(self) -> str:
        return f"<{type(self).__name__} | {self._summary()}>"

    @abstractmethod
    def _summary(self) -> str:
        """Say in one line what was found."""

    @abstractmethod
    def to_data_frame(self) -> pd.DataFrame:
        """Return the values as a tidy table, in SI units."""

    @abstractmethod
    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw the result, on ``axes`` if given, and return the figure."""

    def save(self, fname: PathLike, overwrite: bool = False) -> None:
        """Write an HDF5 file for :func:`mne_tmsdyn.read_result`.

        Parameters
        ----------
        fname : path-like
            The file, by convention ending in ``.h5``.
        overwrite : bool
            Whether an existing file may be replaced.
        """
        fields = {item.name: getattr(self, item.name) for item in dataclasses.fields(self)}
        write_fields(fname, type(self).__name__, fields, overwrite)


@dataclass(kw_only=True, eq=False, repr=False)
class ChannelResult(Result):
    """A result with values for each channel or source."""

    space: Space
    #: The attributes that ``to_evoked`` and ``to_stc`` can export; the default is first.
    _maps: ClassVar[tuple[str, ...]]

    @property
    def ch_names(self) -> list[str]:
        """The names of the channels or sources."""
        return self.space.names

    def to_evoked(self, values: str | None = None) -> mne.Evoked:
        """Return per-channel values as an Evoked.

        Parameters
        ----------
        values : str | None
            The attribute to export; None is the main one. MNE plots EEG in µV, so pass
            ``scalings=1`` to its plots for values that are not voltages.
        """
        return self.space.to_evoked(*self._map(values), values or self._maps[0])

    def to_stc(self, values: str | None = None) -> Any:
        """Return per-source values as a source estimate; see :meth:`to_evoked`."""
        return self.space.to_stc(*self._map(values))

    def _axis(self) -> Array:
        """Return the seconds along the last axis of two-dimensional maps."""
        return np.zeros(1)

    def _map(self, values: str | None) -> tuple[Array, float, float]:
        check_option("values", name := values or self._maps[0], self._maps)
        data = np.asarray(getattr(self, name)).reshape(len(self.ch_names), -1)
        axis = self._axis()
        if data.shape[1] == 1:
            return data, 0.0, 1.0
        steps = np.diff(axis)
        if not np.allclose(steps, steps[0]):
            raise ValueError("The lags are unevenly spaced; use to_data_frame() instead.")
        return data, float(axis[0]), round(1 / float(steps.mean()), 6)


def long_table(axes: dict[str, Any], **values: Any) -> pd.DataFrame:
    """Return one row for each cell of arrays whose axes are named by ``axes``."""
    shape = tuple(len(labels) for labels in axes.values())
    cells = np.indices(shape).reshape(len(shape), -1)
    columns = {name: np.asarray(labels)[i] for (name, labels), i in zip(axes.items(), cells)}
    columns.update({k: np.broadcast_to(v, shape).ravel() for k, v in values.items()})
    return pd.DataFrame(columns)


def describe_rng(rng: Any) -> Any:
    """Return what to record of a random source: the seed, or that it was a generator."""
    return rng if rng is None or isinstance(rng, int | np.integer) else type(rng).__name__
