"""How often a report claims an effect, with default settings, with and without one.

``python -m benchmarks.claims`` analyses recordings of each scenario, and counts every claim in
``Analysis.findings``. ``--cohorts N`` also runs N studies through the cohort's tests.
"""

import argparse
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import mne_tmsdyn as tms
from benchmarks.hybrid import data_folder, real_rest
from mne_tmsdyn.simulation import Artifacts, Brain, Condition, simulate_session, simulate_tms

SUBJECTS = ("00", "01", "02", "03", "05", "19")
PULSE = Artifacts().only("pulse")
SMALL = dict(cap=19, sfreq=1000.0)
FLOW = {"phase": {"source": "O1", "target": "C3"}}


def marked_rest(seed):
    """Return real resting EEG with markers of two kinds at random times, and no stimulus."""
    rng, raw = np.random.default_rng(seed), real_rest(data_folder(), SUBJECTS[seed % 6])
    onsets = rng.uniform(2.5, 5) + np.r_[0, np.cumsum(rng.uniform(3.3, 3.6, 47))]
    return raw.set_annotations(mne.Annotations(onsets, 0, "TMS"))


def rest_with_markers(seed):
    return tms.analyze(marked_rest(seed), events="TMS", settings=FLOW)


def artifacts_alone(seed):
    artifacts = Artifacts.draw(seed) if seed % 2 else Artifacts()
    made = simulate_tms(50, brain=Brain(intensity=0), artifacts=artifacts, sfreq=2000.0, rng=seed)
    return tms.analyze(made.raw)


def added_response(seed):
    """Add to real rest a fixed response from one source, which both channels of the pair see."""
    raw, rng = marked_rest(seed).load_data(), np.random.default_rng(seed)
    times = np.arange(250) / 500
    wave = np.sin(2 * np.pi * 5 * times) * np.hanning(250)
    pattern = rng.uniform(-10e-6, 10e-6, len(raw.ch_names))
    pattern[[raw.ch_names.index(name) for name in ("O1", "C3")]] = 15e-6, -12e-6
    data = raw.get_data()
    for start in raw.time_as_index(raw.annotations.onset):
        data[:, start : start + 250] += np.outer(pattern, wave)
    raw[:, :] = data
    return tms.analyze(raw, events="TMS", settings=FLOW)


def same_response(seed):
    """Two sessions of one response: one has a twitch and decays, and fewer trials."""
    a, b = (
        simulate_tms(n, artifacts=own, emg=False, sfreq=2000.0, rng=2 * seed + k).raw
        for k, (n, own) in enumerate([(30, replace(Artifacts(), n_bads=0)), (60, PULSE)])
    )
    return tms.analyze(a, compare=b, settings={"general": {"skip": ["state", "phase"]}})


def true_effects(seed):
    brain = Brain(site="O1", tep=2, dynamics=0.5, theta=8e-6, reset=0.8, target="C3", coupling=0.9)
    conditions = {"active": Condition(n_trials=50), "sham": Condition(n_trials=30, intensity=0)}
    made = simulate_session(
        conditions, brain=brain, artifacts=PULSE, interval=3.4, rng=seed, **SMALL
    )
    return tms.analyze(made.raw, settings=FLOW)


def true_reset(seed):
    """Simulate a full reset of a strong, steady rhythm, and nothing added."""
    brain = Brain(site="O1", tep=0, theta=15e-6, theta_width=0.3, reset=1.0)
    made = simulate_tms(
        120, brain=brain, artifacts=PULSE, interval=3.4, emg=False, rng=seed, **SMALL
    )
    return tms.analyze(made.raw, settings={"general": {"skip": ["tep", "state", "prestimulus"]}})


def visual_response(seed):
    """Half of the real trials of a visual task, drawn at random."""
    raw = tms.workflow.read_recording(data_folder() / "evoked" / "eeglab_data.set")
    marks = raw.annotations[raw.annotations.description == "square"]
    some = np.sort(np.random.default_rng(seed).permutation(len(marks))[:40])
    return tms.analyze(raw.set_annotations(marks[some]), events="square")


def sources_at_rest(seed):
    settings = {"general": {"skip": ["state", "phase"]}, "source": {"compute": True}}
    return tms.analyze(marked_rest(seed), events="TMS", settings=settings)


SCENARIOS = (
    rest_with_markers,
    artifacts_alone,
    added_response,
    same_response,
    sources_at_rest,
    true_effects,
    true_reset,
    visual_response,
)


def claims(scenario, seed):
    """Return whether each claim is made, for the recording's first condition."""
    with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
        table = scenario(seed).findings.dropna(subset="found")
    table = table[~table["claim"].str.startswith("other") & (table["condition"] != "sham")]
    return table.groupby("claim")["found"].any().astype(float)


def cohort_claims(seed, effect):
    """Return the group tests' p-values for six people, two conditions and unequal trial counts."""
    conditions = {"a": Condition(n_trials=12, intensity=1 + effect), "b": Condition(n_trials=20)}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for k in range(6):
            path = Path(folder, "study", f"sub-{k}", "eeg", f"sub-{k}_task-tms_eeg.fif")
            path.parent.mkdir(parents=True)
            made = simulate_session(
                conditions,
                brain=Brain(tep=2),
                artifacts=PULSE,
                cap=19,
                sfreq=500.0,
                rng=6 * seed + k,
            )
            made.raw.save(path, verbose="error")
        found = tms.analyze_cohort(
            Path(folder, "study"), Path(folder, "out"), n_jobs=1, verbose="error"
        )
    table = found.statistics.dropna(subset="p_value").set_index("test")
    return (table.loc[table.index.str.contains("against"), "p_value"] <= 0.05).astype(float)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n", type=int, default=60, help="recordings of each scenario")
    parser.add_argument("--cohorts", type=int, default=0)
    parser.add_argument("--n-jobs", type=int, default=2)
    parser.add_argument("--only", nargs="*")
    options = parser.parse_args()
    run = Parallel(options.n_jobs)
    for scenario in SCENARIOS:
        n = options.n // (1 if SCENARIOS.index(scenario) < 4 else 3)
        if n and (not options.only or scenario.__name__ in options.only):
            found = pd.DataFrame(run(delayed(claims)(scenario, seed) for seed in range(n)))
            print(f"{scenario.__name__}, of {n}:", found.sum().astype(int).to_dict(), flush=True)
    for effect, n in ((0, options.cohorts), (1, options.cohorts // 3)):
        if n:
            found = pd.DataFrame(run(delayed(cohort_claims)(seed, effect) for seed in range(n)))
            print(
                f"cohorts, effect {effect}, of {n}:", found.sum().astype(int).to_dict(), flush=True
            )


if __name__ == "__main__":
    main()
