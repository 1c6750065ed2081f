"""One small result of every kind.

``python -m tests.results FOLDER`` saves them, which is how a format version gets its fixtures.
"""

import json
import sys
import warnings
from pathlib import Path

import mne
import numpy as np
import pandas as pd

import mne_tmsdyn as tms
from mne_tmsdyn.simulation import Brain, simulate_epochs, simulate_rest, simulate_tms

from .helpers import NAMES, make_epochs


def make_results():
    cap, rng = ["F3", "C3", "Cz", "C4", "Pz"], np.random.default_rng(0)
    a, b = (
        simulate_epochs(8, brain=Brain(tep=5), cap=cap, sfreq=125.0, tmin=-2.0, rng=k)
        for k in (0, 1)
    )
    a.metadata = pd.DataFrame({"block": list("aabbccdd"), "level": np.arange(8.0)})
    rest = simulate_rest(60, cap=cap, sfreq=100.0, rng=0)
    cleaned, log = tms.preprocessing.clean_tms(simulate_tms(8, cap=NAMES, sfreq=1000.0, rng=0).raw)
    ica = tms.preprocessing.fit_ica(cleaned, n_components=4, rng=0)
    levels, times = np.repeat([30, 40, 50, 60, 70, 80], 2), np.arange(-200, 150) / 1e3
    waves = np.sin(2 * np.pi * 60 * times) * ((times > 0.025) & (times < 0.042))
    traces = (
        2e-6 * rng.standard_normal((12, 1, 350))
        + 1e-3 * waves / (1 + np.exp((55 - levels) / 4))[:, None, None]
    )
    meps = tms.emg.compute_meps(make_epochs(traces, tmin=-0.2, types="emg"))
    ratio = tms.emg.compute_paired_pulse_ratio(meps, meps, n_bootstrap=100, rng=0)
    maps, few = rng.standard_normal((2, 8, 5)), dict(n_permutations=39, rng=0)
    lags = np.arange(0, 0.1, 0.016)
    results = [
        log,
        tms.preprocessing.label_components(ica, cleaned.resample(100.0)),
        tms.tep.compute_pcist(a),
        tms.tep.compute_natural_frequency(a, freqs=np.arange(8.0, 30.0, 3)),
        tms.state.compute_state_dynamics(a),
        tms.state.compute_noise_robustness(a, levels=(0, 1), n_repeats=1, rng=0),
        tms.phase.compute_phase_reset(a, n_baseline=10, **few),
        tms.phase.compute_phase_decay(a, n_shuffles=20, n_baseline=5, **few),
        tms.phase.compute_phase_te(a, "C3", "C4", lags=lags, n_baseline=10, **few),
        tms.phase.compute_phase_te_map(a, "C3", lags=lags, **few),
        tms.lrtc.compute_dfa(rest, scales=(1, 5)),
        tms.lrtc.compute_lrtc(rest, scales=(1, 5)),
        tms.divergence.compute_di(a, b, **few),
        tms.divergence.compute_di_pairs({"a": a, "b": b}, **few),
        tms.divergence.compute_split_half_di(a, n_splits=20, **few),
        tms.divergence.compute_reliability(a, n_draws=5, rng=0),
        tms.divergence.compute_roc([3, 4, 5, 1.5], [1, 2, 0.5]),
        meps,
        ratio,
        tms.emg.compute_group_ratio([0.4, 0.6, 0.5]),
        tms.emg.compute_recruitment_curve(meps, levels),
        tms.stats.compute_icc(maps.transpose(1, 0, 2)),
        tms.stats.cluster_paired(maps[0] + 2, maps[1], adjacency=np.ones((5, 5)), **few),
        tms.stats.compare_levels({"x": maps[0, :, 0], "y": maps[0, :, 1], "z": maps[0, :, 2]}),
        tms.stats.compare_paired(*maps),
    ]
    return {
        type(result).__name__: result for result in results + study_results(cleaned, meps, levels)
    }


def study_results(cleaned, meps, levels):
    rng = np.random.default_rng(1)
    made = simulate_tms(30, cap=NAMES, sfreq=500.0, interval=2.0, rng=0)
    before = tms.phase.estimate_prestimulus_phase(made.clean, made.events, picks="Oz")
    people = [simulate_epochs(8, cap=NAMES[:5], sfreq=100.0, rng=k) for k in range(6)]
    halves = [(x[::2].average(), x[1::2].average()) for x in people]
    times = np.arange(-200, 400) / 1e3
    active = (
        1e-4 * rng.standard_normal((6, 1, 600)) * np.where((times > 0.04) & (times < 0.18), 0.03, 1)
    )
    active += 2e-3 * np.sin(2 * np.pi * 60 * times) * ((times > 0.025) & (times < 0.042))
    return [
        tms.find_stimuli(made.raw),
        tms.tep.assess_response(people[0], n_draws=39),
        before,
        tms.phase.compute_state_effect(before, rng.lognormal(size=30)),
        tms.emg.compute_silent_period(make_epochs(active, tmin=-0.2, types="emg")),
        tms.emg.estimate_threshold(levels, meps.amplitudes[:, 0]),
        tms.emg.compute_conditioning_curve(meps, np.tile([np.nan, 0.003], 6), rng=0),
        tms.emg.compute_mep_drift(meps),
        tms.source.compute_pci(cleaned, window=(0.015, 0.1), n_bootstrap=200, rng=0),
        tms.stats.compute_grand_average([x.average() for x in people]),
        tms.stats.compute_agreement(*rng.standard_normal((2, 8))),
        tms.stats.compute_similarity(halves[:3], halves[3:]),
    ]


def quiet_results():
    with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
        return make_results()


if __name__ == "__main__":
    folder, rows = Path(sys.argv[1]), {}
    for kind, result in quiet_results().items():
        result.save(folder / f"{kind}.h5")
        first = result.to_data_frame().astype(object).iloc[0]
        rows[kind] = first.where(first.notna(), None).to_dict()
    (folder / "first_rows.json").write_text(json.dumps(rows, indent=1) + "\n")
