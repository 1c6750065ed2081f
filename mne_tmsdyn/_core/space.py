"""What the rows of an array are: channels or sources."""

from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np

from .picks import has_position
from .types import Array

SOURCE_TYPES = (mne.SourceEstimate, mne.VolSourceEstimate, mne.MixedSourceEstimate)
_UNITS = {"csd": "V/m²", "mag": "T", "grad": "T/m", "misc": "AU", "source": "AU"}
_DISPLAY = {"V": (1e6, "µV"), "V/m²": (1e3, "mV/m²"), "T": (1e15, "fT"), "T/m": (1e13, "fT/cm")}


def display_unit(unit: str) -> tuple[float, str]:
    """Return the factor and the unit in which figures show an SI unit."""
    return _DISPLAY.get(unit, (1.0, unit))


@dataclass(eq=False)
class Space:
    """Names of the rows, and what is needed to put values back on a head."""

    names: list[str]
    info: mne.Info | None = None
    vertices: list[Array] | None = None
    subject: str | None = None
    source_type: str | None = None

    @classmethod
    def from_info(cls, info: mne.Info, rows: Array) -> "Space":
        """Describe some channels."""
        everything = np.array_equal(rows, np.arange(info["nchan"]))
        picked = info.copy() if everything else mne.pick_info(info, rows, verbose="error")
        picked["bads"] = []
        return cls(list(picked.ch_names), picked)

    @classmethod
    def from_stc(cls, stc: Any) -> "Space":
        """Describe all sources of an estimate."""
        kind = next(kind for kind in SOURCE_TYPES if isinstance(stc, kind))
        parts = ("lh", "rh") if kind is mne.SourceEstimate else range(len(stc.vertices))
        names = [f"{p}-{v}" for p, found in zip(parts, stc.vertices) for v in found.tolist()]
        return cls(names, None, [v.copy() for v in stc.vertices], stc.subject, kind.__name__)

    def subset(self, rows: Array) -> "Space":
        """Keep some rows, in the order given."""
        if self.info is not None:
            return Space.from_info(self.info, rows)
        names = [self.names[i] for i in rows]
        if self.vertices is None:
            return Space(names)
        if np.any(np.diff(rows) < 0):
            raise ValueError("Sources must be picked in increasing order; sort the picks.")
        keep = np.isin(np.arange(len(self.names)), rows)
        masks = np.split(keep, np.cumsum([len(v) for v in self.vertices])[:-1])
        return replace(self, names=names, vertices=[v[m] for v, m in zip(self.vertices, masks)])

    @property
    def kind(self) -> str:
        """The channel type, or ``"source"``."""
        return "source" if self.info is None else self.info.get_channel_types()[0]

    @property
    def unit(self) -> str:
        """The SI unit of the data."""
        return _UNITS.get(self.kind, "V")

    @property
    def display(self) -> tuple[float, str]:
        """The factor and the unit for figures."""
        return display_unit(self.unit)

    @property
    def has_map(self) -> bool:
        """Whether a topomap can be drawn."""
        return self.info is not None and len(self.names) > 3 and bool(has_position(self.info).all())

    def to_evoked(self, data: Array, tmin: float, sfreq: float, comment: str) -> mne.Evoked:
        """Wrap an array of shape (channels, times)."""
        if self.vertices is not None:
            raise ValueError("This result comes from source estimates; use to_stc().")
        return mne.EvokedArray(
            np.array(data, dtype=float), self.make_info(sfreq), tmin, comment, verbose="error"
        )

    def to_stc(self, data: Array, tmin: float, sfreq: float) -> Any:
        """Wrap an array of shape (sources, times)."""
        if self.source_type is None:
            raise ValueError("This result comes from channels; use to_evoked().")
        kind = {kind.__name__: kind for kind in SOURCE_TYPES}[self.source_type]
        return kind(np.array(data, dtype=float), self.vertices, tmin, 1 / sfreq, self.subject)

    def make_info(self, sfreq: float) -> mne.Info:
        """Return an Info for derived values, without projectors: they would distort them."""
        if self.info is None:
            return mne.create_info(self.names, sfreq, "misc")
        fields = self.info.to_json_dict()
        fields.update(sfreq=float(sfreq), lowpass=min(fields["lowpass"], sfreq / 2), projs=[])
        return mne.Info.from_json_dict(fields)
