"""Current source density."""

import mne
import numpy as np

from .._core.checks import check_finite, check_inst, check_option
from .._core.head import fit_sphere
from .._core.log import listing, logger, with_verbose
from .._core.picks import get_positions, good_channels
from .._core.types import Inst, Verbose
from ._engine.rebuild import rebuild_bads
from ._engine.timeline import loaded_copy


@with_verbose
def apply_csd(
    inst: Inst,
    *,
    bads: str = "interpolate",
    stiffness: float = 4,
    lambda2: float = 1e-5,
    n_legendre_terms: int = 50,
    verbose: Verbose = None,
) -> Inst:
    """Transform EEG to spherical-spline current source density (Perrin et al. 1989).

    This is :func:`mne.preprocessing.compute_current_source_density`, after the steps without
    which it fails or is wrong: pending projectors are applied, and bad channels dealt with.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked
        EEG with electrode positions. It is not changed.
    bads : "interpolate" | "drop" | "raise"
        What to do with bad EEG channels.
    stiffness, lambda2, n_legendre_terms : float
        The order of the spline, its smoothing and the length of its series, as in MNE.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    inst : Raw | Epochs | Evoked
        A copy whose EEG channels are of type ``csd``, in V/m².

    References
    ----------
    Perrin F, Pernier J, Bertrand O, Echallier JF (1989). Spherical splines for scalp potential and
    current density mapping. Electroencephalogr Clin Neurophysiol 72:184-187.

    Examples
    --------
    >>> import mne_tmsdyn as tms
    >>> epochs = tms.simulation.simulate_epochs(40, brain=tms.simulation.Brain(tep=3), rng=0)
    >>> tms.preprocessing.apply_csd(epochs).get_channel_types(unique=True)
    ['csd']
    """
    check_inst(inst, "Raw", "Epochs", "Evoked")
    check_option("bads", bads, ("interpolate", "drop", "raise"))
    info, types = inst.info, np.array(inst.get_channel_types())
    if "csd" in types:
        raise ValueError("These data are CSD already, and a second transform has no meaning.")
    eeg, good = np.flatnonzero(types == "eeg"), good_channels(info)
    if len(good) < 8:
        raise ValueError(f"CSD needs at least 8 good EEG channels, got {len(good)}.")
    broken = [info.ch_names[row] for row in np.setdiff1d(eeg, good)]
    if broken and bads == "raise":
        raise ValueError(f"{listing(broken)} are bad. Pass bads='interpolate' or 'drop'.")
    positions = get_positions(info, good if bads == "drop" else eeg, "CSD")
    out = loaded_copy(inst)
    check_finite(out.get_data(good), [info.ch_names[row] for row in good])
    if broken:
        out.apply_function(lambda x: np.zeros(x.shape), picks=broken, verbose="error")
    if pending := sum(not proj["active"] for proj in info["projs"]):
        out.apply_proj(verbose="error")
        logger.info(f"Applied {pending} pending projectors before the CSD")
    if bads == "drop":
        out.drop_channels(broken)
    rebuild_bads(out)
    # MNE's own "auto" would centre the sphere on the origin, some 4 cm below the head's centre.
    centre, radius = fit_sphere(positions)
    others, out.info["bads"] = list(out.info["bads"]), []
    out = mne.preprocessing.compute_current_source_density(
        out, (*centre, radius), lambda2, stiffness,
        n_legendre_terms, copy=False, verbose="error",
    )  # fmt: skip
    out.info["bads"] = others
    return out
