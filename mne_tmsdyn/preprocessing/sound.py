"""SOUND, through mne-denoise."""

from typing import Any

import mne
import numpy as np

from .._core.checks import check_count, check_inst, check_positive
from .._core.log import logger, with_verbose
from .._core.types import Inst, Rng, Verbose
from ._artifacts.spatial import lead_field
from ._engine.rebuild import mix_channels, rebuild_bads
from ._engine.timeline import open_timeline, require_eeg


def require_sound() -> Any:
    """Return mne-denoise's solver, or say how to get it."""
    try:
        from mne_denoise.sound import compute_sound_ref_best
    except ImportError:
        raise ImportError("SOUND needs mne-denoise: pip install 'mne-tmsdyn[sound]'.") from None
    return compute_sound_ref_best


@with_verbose
def apply_sound(
    inst: Inst,
    *,
    forward: mne.Forward | None = None,
    lambda2: float = 0.1,
    n_iter: int = 5,
    rng: Rng = 0,
    verbose: Verbose = None,
) -> Inst:
    """Suppress each channel's own noise with SOUND (Mutanen et al. 2018).

    The noise is estimated on the average, outside the repaired spans. SOUND also shrinks focal
    brain activity, by about a quarter of a clean response, so the share that it removed is
    logged, and ``clean_tms`` runs it only on request.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked
        Repaired data. They are not changed.
    forward : Forward | None
        The head model; None is a sphere.
    lambda2 : float
        The regularisation; larger values remove more.
    n_iter : int
        Sweeps over the channels.
    rng : int | Generator | None
        The seed of their order.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    inst : Raw | Epochs | Evoked
        An average-referenced copy, with bad channels rebuilt and no longer marked.
    """
    check_inst(inst, "Raw", "Epochs", "Evoked")
    solve = require_sound()
    options = {
        "lambda_": check_positive("lambda2", lambda2),
        "n_iter": check_count("n_iter", n_iter),
    }
    out, line = open_timeline(inst, needs_pulses=False)
    require_eeg(line, "SOUND")
    rows, fields = line.rows, lead_field(line.info, line.rows, forward)
    if isinstance(out, mne.io.BaseRaw):
        data = line.data[rows][:, ~line.filled]
    else:
        n_times = len(out.times)
        data = (
            line.data[rows].reshape(len(rows), -1, n_times).mean(axis=1)[:, ~line.filled[:n_times]]
        )
    data = data - np.median(data, axis=1, keepdims=True)  # offsets are no noise to estimate
    data -= data.mean(axis=0)
    seed = int(np.random.default_rng(rng).integers(2**31))
    with mne.use_log_level("error"):
        operator = solve(data, fields, random_state=seed, **options)[0]
    share = np.linalg.norm(data - operator @ data) / np.linalg.norm(data)
    logger.info(f"SOUND removed {share:.0%} of the RMS of the data that it was fitted on")
    out.apply_proj(verbose="error")
    mix_channels(out, rows, operator, rows)
    rebuild_bads(out, forward)
    return out.set_eeg_reference("average", ch_type="eeg", verbose="error")
