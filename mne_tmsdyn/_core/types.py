"""Type aliases."""

import os
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Window: TypeAlias = tuple[float, float]
Picks: TypeAlias = str | int | slice | Sequence[str] | Sequence[int] | Array | None
Rng: TypeAlias = int | np.random.Generator | None
Verbose: TypeAlias = bool | str | int | None
PathLike: TypeAlias = str | os.PathLike[str]
#: Raw, Epochs, Evoked, a source estimate, or an iterable of source estimates.
Inst: TypeAlias = Any
