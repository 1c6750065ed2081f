"""Independent components, labelled by TESA's rules and open to review."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd
from scipy import signal

from .._core.checks import check_count, check_inst, check_option
from .._core.head import data_rank
from .._core.log import logger, with_verbose
from .._core.notes import get_note, read_repaired, set_note
from .._core.picks import pick_names
from .._core.result import Result
from .._core.space import Space
from .._core.types import Array, Inst, Rng, Verbose, Window
from .._core.viz import near_pulse
from ._engine.timeline import loaded_copy, open_timeline, require_eeg
from .viz import plot_labels

#: The labels of components, in the order in which their rules are tried.
LABELS = ("tms_muscle", "blink", "eye_movement", "muscle", "electrode", "brain")
_MAX_SAMPLES = 40_000


@with_verbose
def fit_ica(
    inst: Inst, *, n_components: int | None = None, rng: Rng = None, verbose: Verbose = None
) -> mne.preprocessing.ICA:
    """Fit FastICA to the measured samples of the good EEG.

    Parameters
    ----------
    inst : Raw | Epochs
        Repaired data without drift. Repaired spans and BAD annotations are left out.
    n_components : int | None
        None is the rank of the data, which rebuilt channels, the average reference and
        projectors lower.
    rng : int | Generator | None
        The seed.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    ica : mne.preprocessing.ICA
        For :func:`label_components`, or MNE's own tools.
    """
    from sklearn.exceptions import ConvergenceWarning

    check_inst(inst, "Raw", "Epochs")
    out, line = open_timeline(inst, needs_pulses=False)
    require_eeg(line, "ICA")
    keep = ~line.filled
    if isinstance(out, mne.io.BaseRaw):
        keep &= np.isfinite(
            out.get_data(line.rows[:1], reject_by_annotation="NaN", verbose="error")[0]
        )
    generator, samples = np.random.default_rng(rng), np.flatnonzero(keep)
    samples = generator.permutation(samples)[:_MAX_SAMPLES]
    data = line.data[np.ix_(line.rows, samples)]
    sizes = np.linalg.svd(data - data.mean(axis=1, keepdims=True), compute_uv=False)
    rank = min(data_rank(out.info), int((sizes > 1e-5 * sizes[0]).sum()))
    if n_components is not None and check_count("n_components", n_components, 2) > rank:
        raise ValueError(f"n_components ({n_components}) is above the rank of the data ({rank}).")
    ica = mne.preprocessing.ICA(n_components or rank, max_iter=200, rng=generator, verbose="error")
    info = mne.pick_info(out.info, line.rows, verbose="error")
    with warnings.catch_warnings():
        # Near-Gaussian components never settle, while those of artifacts do so early.
        warnings.simplefilter("ignore", ConvergenceWarning)
        return ica.fit(mne.io.RawArray(data, info, verbose="error"), verbose="error")


@dataclass(kw_only=True, eq=False, repr=False)
class ComponentLabels(Result):
    """The label of each independent component, with the scores behind it.

    Attributes
    ----------
    table : DataFrame
        One row a component: its ``label``, the ``automatic`` one, and each rule's score.
    maps, courses, times : ndarray
        The maps (channels, components) and average activations (components, times).
    """

    table: pd.DataFrame
    maps: Array
    courses: Array
    times: Array
    space: Space
    repaired: list[Window]

    @property
    def exclude(self) -> list[int]:
        """The components that are not labelled ``"brain"``."""
        return np.flatnonzero(self.table["label"] != "brain").tolist()

    def _summary(self) -> str:
        return ", ".join(f"{n} {label}" for label, n in self.table["label"].value_counts().items())

    def to_data_frame(self) -> pd.DataFrame:
        """Return the labels and scores."""
        return self.table.copy()

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Draw up to 12 components, artifacts first, with their average activations."""
        return plot_labels(self, axes, show)


@with_verbose
def label_components(
    ica: mne.preprocessing.ICA,
    epochs: mne.BaseEpochs,
    *,
    overrides: Mapping[int, str] | None = None,
    verbose: Verbose = None,
) -> ComponentLabels:
    """Label independent components by the rules of TESA (Rogasch et al. 2017).

    The first rule met gives the label, with z the map standardised over channels:
    ``tms_muscle``, the rectified average at 11-30 ms is 8 times its mean; ``blink``, z at
    Fp1 and Fp2 averages 2.5; ``eye_movement``, z is 2 at F7 and F8 with opposite signs;
    ``muscle``, the log-log spectrum at 7-70 Hz has a slope of -0.31 or more; ``electrode``,
    z reaches 4. A rule whose channels are missing scores NaN and is never met.

    Parameters
    ----------
    ica : mne.preprocessing.ICA
        The fitted decomposition.
    epochs : Epochs
        The data.
    overrides : dict | None
        Your own labels, such as ``{3: "brain", 7: "blink"}``. The rules are meant to be
        reviewed: see ``labels.plot()`` and ``ica.plot_properties``.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    labels : ComponentLabels
        For :func:`remove_components`.
    """
    check_inst(epochs, "Epochs", name="epochs")
    maps, times, sfreq = ica.get_components(), epochs.times, epochs.info["sfreq"]
    sources = ica.get_sources(loaded_copy(epochs)).get_data(copy=False)
    z = (maps - maps.mean(axis=0)) / maps.std(axis=0, ddof=1)
    rows = {name.lower(): row for name, row in zip(ica.ch_names, z)}
    nothing = np.full(z.shape[1], np.nan)
    front = [rows[name] for name in ("fp1", "fp2") if name in rows] or [nothing]
    left, right = rows.get("f7", nothing), rows.get("f8", nothing)
    size, early = np.abs(sources.mean(axis=0)), (times > 0.01099) & (times < 0.03001)
    table = pd.DataFrame({
        "component": np.arange(z.shape[1]),
        "tms_muscle": size[:, early].mean(axis=1) / size.mean(axis=1) if early.any() else nothing,
        "blink": np.abs(np.mean(front, axis=0)),
        "eye_movement": np.minimum(np.abs(left), np.abs(right)) * -np.sign(left * right),
        "muscle": _slopes(sources, sfreq, epochs.info["lowpass"]),
        "electrode": np.abs(z).max(axis=0),
    })  # fmt: skip
    met = [table[name] >= limit for name, limit in zip(LABELS, (8, 2.5, 2, -0.31, 4))]
    automatic = np.select(met, LABELS[:-1], "brain").tolist()
    labels = list(automatic)
    for component, label in (overrides or {}).items():
        check_option("A component", component, range(len(labels)))
        check_option("A label", label, LABELS)
        labels[component] = label
    table.insert(1, "label", labels)
    table.insert(2, "automatic", automatic)
    shown, courses = near_pulse(times, sources.mean(axis=0))
    result = ComponentLabels(
        params={"overrides": dict(overrides or {})},
        table=table,
        maps=maps,
        courses=courses,
        times=shown,
        space=Space.from_info(epochs.info, pick_names(epochs.ch_names, ica.ch_names)),
        repaired=read_repaired(epochs)[0],
    )
    logger.info(f"Labelled the components: {result!r}")
    return result


def remove_components(
    inst: Inst, ica: mne.preprocessing.ICA, labels: ComponentLabels | list[int]
) -> Inst:
    """Remove independent components, and record the rank that they take.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked
        The data. They are not changed.
    ica : mne.preprocessing.ICA
        The fitted decomposition.
    labels : ComponentLabels | list of int
        All but the ``"brain"`` components are removed; or the components themselves.

    Returns
    -------
    inst : Raw | Epochs | Evoked
        The cleaned copy.
    """
    check_inst(inst, "Raw", "Epochs", "Evoked")
    exclude = labels.exclude if isinstance(labels, ComponentLabels) else list(labels)
    out, own = loaded_copy(inst), ica.copy()
    own.exclude = []
    if exclude:
        own.apply(out, exclude=exclude, verbose="error")
        set_note(out.info, "removed", get_note(out.info, "removed", 0) + len(set(exclude)))
    return out


def _slopes(sources: Array, sfreq: float, lowpass: float) -> Array:
    """Return the slope of log power on log frequency, in 0.5 Hz bins clear of the mains."""
    freqs, power = signal.periodogram(np.hstack(list(sources)), sfreq, "hamming")
    bins = np.round(2 * freqs) / 2
    usable = (
        (bins >= 7) & (bins <= min(70, lowpass)) & (np.abs(bins - 50) > 2) & (np.abs(bins - 60) > 2)
    )
    if len(centres := np.unique(bins[usable])) < 20:
        return np.full(len(power), np.nan)
    means = np.array([power[:, bins == centre].mean(axis=1) for centre in centres])
    return np.polyfit(np.log(centres), np.log(means), 1)[0]
