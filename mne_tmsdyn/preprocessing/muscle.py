"""Projectors for the evoked muscle artifact, and its removal with the brain response kept."""

from typing import Any

import mne
import numpy as np

from .._core.checks import check_count, check_inst, check_positive
from .._core.log import listing, logger, with_verbose
from .._core.notes import read_repaired
from .._core.space import Space
from .._core.types import Array, Inst, Verbose
from .._core.windows import closed_slice
from ._artifacts.spatial import lead_field
from ._engine.evoked import fit_evoked, subtract_evoked
from ._engine.survey import Survey
from ._engine.timeline import Timeline, close_timeline, open_timeline, require_eeg
from ._engine.twitch import Components, find_components
from .viz import plot_muscle


@with_verbose
def compute_proj_muscle(
    inst: Inst,
    *,
    n_components: int | str = "auto",
    tmin: float = 0.0,
    tmax: float = 0.05,
    highpass: float | None = 100.0,
    verbose: Verbose = None,
) -> list[mne.Projection]:
    """Find the scalp maps of the TMS-evoked muscle artifact.

    They are the leading singular vectors of the fast activity after the pulse. Only measured
    samples after the cut enter, so neither the pulse nor its repair can ring into them.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked
        Data that were not low-pass filtered. Raw must be repaired.
    n_components : int | "auto"
        How many to return. ``"auto"`` takes those that stand out from the baseline, which
        may be none. :func:`plot_muscle_components` helps to choose.
    tmin, tmax : float
        First and last time searched, in seconds from the pulse.
    highpass : float | None
        Activity below this frequency, in Hz, is given little weight.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    projs : list of Projection
        For ``add_proj`` or, with less harm to the brain response, :func:`apply_ssp_sir`.
    """
    wanted = None if n_components == "auto" else check_count("n_components", n_components, 0)
    line, found = _decompose(inst, tmin, tmax, highpass, wanted)
    count = found.n_clear if wanted is None else wanted
    names = line.names(np.arange(len(line.rows)))
    logger.info(f"{found.n_clear} muscle components stand out from the baseline; took {count}")
    shares = found.sizes**2 / np.sum(found.sizes**2)
    return [
        mne.Projection(
            data=dict(
                nrow=1,
                ncol=len(names),
                row_names=None,
                col_names=list(names),
                data=found.maps[:, [k]].T,
            ),
            desc=f"TMS-muscle-{k + 1:02d}",
            explained_var=float(shares[k]),
        )
        for k in range(count)
    ]


def plot_muscle_components(
    inst: Inst,
    *,
    n_shown: int = 6,
    tmin: float = 0.0,
    tmax: float = 0.05,
    highpass: float | None = 100.0,
    axes: Any = None,
    show: bool = True,
) -> Any:
    """Draw what is needed to choose the number of muscle projectors.

    Parameters
    ----------
    inst, tmin, tmax, highpass
        As in :func:`compute_proj_muscle`.
    n_shown : int
        The components to draw.
    axes : list of Axes | None
        One for each component, and two more.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : Figure
        The maps, their sizes against the automatic limit, and the mean field that is left
        after projecting out each number of them.
    """
    line, found = _decompose(inst, tmin, tmax, highpass, None)
    maps = np.linalg.qr(found.maps[:, : check_count("n_shown", n_shown)])[0]
    stop = min(line.room[1], line.samples(2 * tmax))
    mean = line.averages(line.responses(0, stop))[0] * line.microvolt
    left = [
        (mean - maps[:, :k] @ maps[:, :k].T @ mean).std(axis=0) for k in range(maps.shape[1] + 1)
    ]
    return plot_muscle(
        maps, found.sizes, found.limit, found.n_clear, left, np.arange(stop) / line.sfreq,
        Space.from_info(line.info, line.rows), [(0, (line.start - 1) / line.sfreq)], axes, show,
    )  # fmt: skip


@with_verbose
def apply_ssp_sir(
    inst: Inst,
    projs: list[mne.Projection] | None = None,
    *,
    forward: mne.Forward | None = None,
    verbose: Verbose = None,
) -> Inst:
    """Project out the muscle artifact, and rebuild the brain activity lost with it.

    This is SSP with source-informed reconstruction (Mutanen et al. 2016), in the Bayesian form
    that :func:`clean_tms` uses: it acts in full while the artifact outweighs the brain activity
    in its maps, and is over by 80 ms but for a slow tail, if the twitch has one. The baseline, the
    response after 300 ms and the reference are untouched.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked
        Repaired data that were not low-pass filtered. They are not changed.
    projs : list of Projection | None
        From :func:`compute_proj_muscle`; None finds them. With none, nothing is changed.
    forward : Forward | None
        The head model; None is a sphere. The ongoing EEG refines either.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    inst : Raw | Epochs | Evoked
        The cleaned copy.
    """
    out, line = _open(inst)
    lead_field(line.info, line.rows, forward)
    fit = fit_evoked(line, forward, None if projs is None else _maps(line, projs))
    outcome = subtract_evoked(line, fit, "muscle")
    logger.info(outcome.reason)
    if not outcome.ran:
        return out
    line.refill(line.rows)
    return close_timeline(out, line)


def _open(inst: Inst) -> tuple[Inst, Timeline]:
    check_inst(inst, "Raw", "Epochs", "Evoked")
    out, line = open_timeline(inst)
    require_eeg(line, "Finding muscle components")
    if not read_repaired(inst)[0]:
        cut = Survey.read(out, line.rows).extent()
        line.start = line.samples(cut[1]) + 1 if cut else 0
    return out, line


def _decompose(
    inst: Inst, tmin: float, tmax: float, highpass: float | None, wanted: int | None
) -> tuple[Timeline, Components]:
    out, line = _open(inst)
    if highpass is not None and check_positive("highpass", highpass) >= min(
        line.info["lowpass"], line.sfreq / 2
    ):
        raise ValueError(
            f"highpass ({highpass:g} Hz) is not below the data's low-pass "
            f"({line.info['lowpass']:g} Hz). Find the projectors before filtering, or lower it."
        )
    if wanted is not None and wanted > len(line.rows) - 2:
        raise ValueError(f"n_components must be at most {len(line.rows) - 2} here, got {wanted}.")
    times = np.arange(line.room[1]) / line.sfreq if isinstance(out, mne.io.BaseRaw) else out.times
    span = closed_slice(times, line.sfreq, tmin, tmax)
    first, last = (line.samples(float(time)) for time in times[span][[0, -1]])
    if last + 1 - (first := max(first, line.start)) < 4:
        raise ValueError(f"There are under 4 measured samples up to tmax ({tmax:g} s); raise it.")
    return line, find_components(line, first, last + 1, highpass, wanted)


def _maps(line: Timeline, projs: Any) -> Array:
    projs = [projs] if isinstance(projs, mne.Projection) else list(projs)
    names, columns = line.names(np.arange(len(line.rows))), []
    applied = {proj["desc"] for proj in line.info["projs"] if proj["active"]}
    for proj in projs:
        known = proj["data"]["col_names"]
        if missing := [name for name in names if name not in known]:
            raise ValueError(
                f"The projectors lack {listing(missing)}. Compute them on these channels."
            )
        if proj["desc"] in applied:
            raise ValueError(f"{proj['desc']} was applied already. Pass the unprojected data.")
        columns += list(proj["data"]["data"][:, [known.index(name) for name in names]])
    return np.reshape(columns, (-1, len(names))).T
