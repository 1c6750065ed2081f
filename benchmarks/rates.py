"""False-positive rate and power of every test, at alpha 0.05.

``python -m benchmarks.rates`` runs 400 null studies on simulated data, 400 on pseudo-trials cut
from real resting EEG, and 100 with a simulated effect.
"""

import argparse
import functools
from dataclasses import replace

import mne
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from mne_tmsdyn import divergence, phase, stats
from mne_tmsdyn.simulation import Brain, simulate_epochs

from .hybrid import data_folder, real_rest

SUBJECTS = ("00", "01", "02", "03", "05", "19")
CHANNELS = ["O1", "C3", "Fz", "P4"]
SHAM = Brain(site="O1", tep=0, theta=15e-6, theta_width=0.3, target="C3")
LAGS = np.arange(0, 0.301, 0.02)
N_PERMUTATIONS = 199


@functools.cache
def _rest(subject):
    return real_rest(data_folder(), subject).resample(100.0, verbose="error")


def pseudo_trials(subject, n_trials, tmin, tmax, rng):
    """Cut trials that do not overlap, at random times of a real resting recording."""
    raw, length = _rest(subject), round(100 * (tmax - tmin)) + 1
    slack = np.sort(rng.integers(0, raw.n_times - n_trials * length, n_trials))
    data = raw.get_data()[:, (slack + length * np.arange(n_trials))[:, None] + np.arange(length)]
    return mne.EpochsArray(data.transpose(1, 0, 2), raw.info, tmin=tmin, verbose="error")


def _phase_trials(kind, subject, rng, **effect):
    if kind == "real":
        return pseudo_trials(subject, 50, -2.0, 0.8, rng).pick(CHANNELS)
    brain = replace(SHAM, **effect) if kind == "effect" else SHAM
    return simulate_epochs(50, brain=brain, cap=CHANNELS, sfreq=100.0, tmin=-2.0, tmax=0.8, rng=rng)


def _subject(kind, subject, rng, n_permutations):
    epochs = _phase_trials(
        kind, subject, rng, reset=0.8, coupling=0.9, theta_width=Brain().theta_width
    )
    steady = _phase_trials(kind, subject, rng, reset=1.0) if kind == "effect" else epochs
    options = dict(n_permutations=n_permutations, rng=rng)
    return epochs, (
        phase.compute_phase_reset(epochs, **options),
        phase.compute_phase_decay(steady, n_shuffles=100, n_baseline=20, **options),
        phase.compute_phase_te(
            epochs, "O1", "C3", lags=LAGS, n_baseline=20, null="baseline", **options
        ),
    )


def one_subject(kind, seed):
    rng = np.random.default_rng([1, seed])
    epochs, (reset, decay, flow) = _subject(kind, SUBJECTS[seed % 6], rng, N_PERMUTATIONS)
    options = dict(lags=LAGS, n_permutations=N_PERMUTATIONS, rng=rng)
    # Real channels do depend on each other, so there the source comes from other trials.
    mixed = epochs.copy()
    if kind == "real":
        mixed.apply_function(lambda x: np.roll(x, 25, axis=0), "O1", channel_wise=False)
    shuffled = phase.compute_phase_te(mixed, "O1", "C3", baseline=None, **options)
    flows = phase.compute_phase_te_map(epochs, "O1", **options)
    return {
        "Phase reset": reset.p_values.min() <= 0.05,
        "Phase decay": decay.p_values.min() <= 0.05,
        "TE, baseline null": flow.p_values.min() <= 0.05,
        "TE, shuffle null": shuffled.p_values.min() <= 0.05,
        "TE map": np.nanmin([flows.p_values_out, flows.p_values_in]) <= 0.05,
        "The paper's PLFz band, one channel": _leaves(reset.plfz[0], reset.band[:, 0]),
        "The paper's TE band": _leaves(flow.te, flow.band),
    }


def group(kind, seed):
    rng = np.random.default_rng([2, seed])
    resets, decays, flows = zip(*(_subject(kind, subject, rng, 19)[1] for subject in SUBJECTS))
    reset = phase.compute_group_phase_reset(resets, rng=rng)
    return {
        "Group phase reset": reset.p_values.min() <= 0.05,
        "Group phase decay": phase.compute_group_phase_decay(decays, rng=rng).p_values.min()
        <= 0.05,
        "Group TE": phase.compute_group_phase_te(flows, rng=rng).p_values.min() <= 0.05,
        "The paper's PLFz band, group": _leaves(reset.plfz[0], reset.band[:, 0]),
    }


def divergence_index(kind, seed):
    rng = np.random.default_rng([3, seed])
    if kind == "real":
        trials = pseudo_trials(SUBJECTS[seed % 6], 200, -0.25, 0.25, rng)[rng.permutation(200)]
        a, b = trials[:100], trials[100:]
    else:
        brains = Brain(tep=2), Brain(tep=2, site="F3" if kind == "effect" else "C3")
        a, b = (
            simulate_epochs(n, brain=brain, cap=19, sfreq=200.0, tmin=-0.25, tmax=0.25, rng=rng)
            for n, brain in zip((30, 70), brains)
        )
    result = divergence.compute_di(a, b, baseline=None, n_permutations=N_PERMUTATIONS, rng=rng)
    return {"DI": result.p_value <= 0.05, "DI, share of channels": result.mask.any(axis=1).mean()}


def maps(kind, seed):
    """Test 17 smooth maps; the real ones are the log power of separate stretches of rest."""
    rng = np.random.default_rng([4, seed])
    if kind == "real":
        trials = pseudo_trials(SUBJECTS[seed % 6], 34, 0.0, 4.0, rng)
    else:
        trials = simulate_epochs(
            34, brain=Brain(tep=0), cap=19, sfreq=100.0, tmin=0, tmax=1, rng=rng
        )
    power = rng.permutation(np.log(trials.get_data().var(axis=-1)))
    a, b = ((power - power.mean(axis=0)) / power.std(axis=0)).reshape(2, 17, -1)
    scores = rng.standard_normal(17)
    patch = (kind == "effect") * np.isin(trials.ch_names, ["C3", "Cz", "P3", "Pz"])
    options = dict(
        adjacency=_adjacency(tuple(trials.ch_names)), n_permutations=N_PERMUTATIONS, rng=rng
    )
    paired = stats.cluster_paired(a + 1.5 * patch, b, **options)
    related = stats.cluster_correlation(a + np.outer(scores, patch), scores, **options)
    return {
        "Cluster test, paired": (paired.p_values <= 0.05).any(),
        "Cluster test, correlation": (related.p_values <= 0.05).any(),
        "Signed-rank with FDR": stats.compare_paired(a + 1.5 * patch, b).mask.any(),
    }


@functools.cache
def _adjacency(names):
    info = mne.create_info(list(names), 100.0, "eeg").set_montage("colin27_1005")
    return mne.channels.find_ch_adjacency(info, "eeg")[0]


def _leaves(values, band):
    return bool(((values < band[0]) | (values > band[1])).any())


def rates(study, kind, n_studies, first=0):
    """Return each test's share of rejections."""
    with mne.use_log_level("error"):
        return pd.DataFrame([study(kind, seed) for seed in range(first, first + n_studies)]).mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n-studies", type=int, default=400)
    parser.add_argument("--n-jobs", type=int, default=2)
    options = parser.parse_args()
    n = options.n_studies
    for study in (maps, divergence_index, one_subject, group):
        counts = {"simulated": n, "real": n, "effect": n // 4}
        found = Parallel(options.n_jobs)(delayed(rates)(study, *item) for item in counts.items())
        print((100 * pd.DataFrame(dict(zip(counts, found)))).round(1), end="\n\n", flush=True)


if __name__ == "__main__":
    from benchmarks import rates as module  # workers cannot load cached functions from __main__

    module.main()
