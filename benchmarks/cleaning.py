"""How well each cleaning recovers the known response.

``python -m benchmarks.cleaning`` scores 32 recordings, each with all artifacts and with the
pulse alone. The first 16 were used for tuning. The others have new seeds and new shapes.
"""

import argparse
import warnings

import mne
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from mne_tmsdyn.preprocessing import clean_tms
from mne_tmsdyn.simulation import Artifacts, Brain, add_artifacts, simulate_tms

from .hybrid import data_folder, tep_on_lead_field

N_PULSES, N_TUNING = 60, 16
WINDOWS = {"15-50 ms": (0.015, 0.05), "15-300 ms": (0.015, 0.3)}


def make_case(number):
    """Return the description, the artifact-free recording, the events and the artifacts."""
    rng, held_out = np.random.default_rng(1000 + number), number >= N_TUNING
    hybrid, cap = bool(number % 2), (30, 62)[number // 2 % 2]
    sfreq = float(rng.choice([1450, 2048, 5000]))
    site = "C3" if hybrid else str(rng.choice(["C3", "F3", "P3", "FC2", "C4"]))
    artifacts = Artifacts(
        muscle=rng.uniform(200e-6, 1000e-6),
        muscle_shape=(("damped", "biphasic"), ("burst", "tailed"))[held_out][number // 4 % 2],
        decay=rng.uniform(100e-6, 400e-6),
        n_decay=int(rng.integers(3, 7)),
        decay_shape=(("exponential", "power"), ("double", "stretched"))[held_out][number // 8 % 2],
        line_freq=float(rng.choice([50, 60])),
    )
    if hybrid:
        names = None if cap == 62 else simulate_tms(1, sfreq=250.0, emg=False).raw.ch_names
        clean, events = tep_on_lead_field(data_folder(), names, N_PULSES, sfreq, rng)
    else:
        made = simulate_tms(
            N_PULSES,
            brain=Brain(site=site),
            artifacts=artifacts.only(),
            cap=cap,
            sfreq=sfreq,
            emg=False,
            rng=rng,
        )
        clean, events = made.clean, made.events
    about = dict(
        number=number, set="held out" if held_out else "tuning",
        data="hybrid" if hybrid else "simulated", channels=len(clean.ch_names), sfreq=sfreq,
        site=site, muscle=artifacts.muscle_shape, decay=artifacts.decay_shape,
    )  # fmt: skip
    return about, clean, events, artifacts


def to_epochs(raw, events):
    return mne.Epochs(raw, events, None, -1.0, 1.0, baseline=None, preload=True)


def errors(epochs, truth):
    """Return the relative RMS error of the average, in percent, against the same trials."""
    got, known = epochs.average(), truth[epochs.selection].average()
    known = np.array([np.interp(got.times, known.times, row) for row in known.data])
    got, known = (x - x.mean(axis=0) for x in (got.data, known))
    masks = {k: (epochs.times >= a) & (epochs.times < b) for k, (a, b) in WINDOWS.items()}
    return {
        k: 100 * np.linalg.norm((got - known)[:, m]) / np.linalg.norm(known[:, m])
        for k, m in masks.items()
    }


def plain_mne(raw, events, bads):
    """Return filled epochs without blinks, before the low-pass. The bad channels are given."""
    raw = mne.preprocessing.fix_stim_artifact(raw.copy(), events, tmin=-0.002, tmax=0.01)
    raw.info["bads"] = bads
    raw.filter(1.0, None).notch_filter([50, 60])
    epochs = to_epochs(raw, events).resample(1000.0)
    ica = mne.preprocessing.ICA(20, max_iter=100, rng=0).fit(epochs, decim=5)
    eye = next(name for name in ("Fp1", "Fp2") if name not in bads)
    ica.apply(epochs, exclude=ica.find_bads_eog(epochs, eye)[0][:1])
    return epochs.interpolate_bads().set_eeg_reference()


def sound_ssp_sir(epochs):
    from mne_denoise.sound import SOUND
    from mne_denoise.sspsir import SSPSIR

    epochs = SOUND(random_state=0).fit_transform(epochs.copy())
    return SSPSIR(n_components=3).fit_transform(epochs)


def score(number, peers=True):
    mne.set_log_level("error")
    about, clean, events, artifacts = make_case(number)
    truth, rows = to_epochs(clean.copy().filter(1.0, 80.0), events), []
    for condition, spec in (("all", artifacts), ("pulse only", artifacts.only("pulse"))):
        raw, facts = add_artifacts(clean, events, artifacts=spec, site=about["site"], rng=number)
        epochs, log = clean_tms(raw)
        results = {"clean_tms": epochs}
        with warnings.catch_warnings(action="ignore"):
            if peers:
                plain = plain_mne(raw, events, facts["bads"])
                results["SOUND, SSP-SIR"] = sound_ssp_sir(plain).filter(None, 80.0)
                results["plain MNE"] = plain.filter(None, 80.0)
        for method, result in results.items():
            kept = 100 * len(result) / len(events)
            rows.append(
                {
                    **about,
                    "artifacts": condition,
                    "method": method,
                    "kept": kept,
                    **errors(result, truth),
                }
            )
        rows[-len(results)]["trusted from"] = log.trusted_from * 1e3
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tuning", action="store_true", help="only the tuning set, without peers")
    parser.add_argument("--n-jobs", type=int, default=2)
    options = parser.parse_args()
    numbers = range(N_TUNING if options.tuning else 2 * N_TUNING)
    jobs = (delayed(score)(number, not options.tuning) for number in numbers)
    table = pd.DataFrame([row for rows in Parallel(options.n_jobs)(jobs) for row in rows])
    ours, columns = table[table["method"] == "clean_tms"], [*WINDOWS, "kept"]
    print(ours.drop(columns="method").round(1).to_string(index=False), end="\n\n")
    print(table.groupby(["artifacts", "method"])[columns].median().round(1), end="\n\n")
    for split in ("set", "data", "channels"):
        print(ours.groupby(["artifacts", split])[columns].median().round(1), end="\n\n")
    print(
        "Worst cases\n",
        ours.groupby("artifacts").agg({**dict.fromkeys(WINDOWS, "max"), "kept": "min"}).round(1),
    )


if __name__ == "__main__":
    main()
