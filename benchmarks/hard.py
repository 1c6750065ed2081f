"""The cleaning on hard artifacts: its error, the error that it states, and single trials.

``python -m benchmarks.hard`` scores the families that were kept out of tuning; ``--tuning`` the
others. Two in three recordings are hybrids of a real TEP, with real EEG or a real lead field
behind it, so their head is not the cleaner's sphere.
"""

import argparse
import warnings

import mne
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from mne_tmsdyn.preprocessing import clean_tms
from mne_tmsdyn.simulation import Artifacts, Brain, add_artifacts, simulate_tms

from . import hybrid
from .cleaning import WINDOWS, errors, to_epochs

EVOKED = ("pulse", "muscle", "decay_everywhere")
CASES = {
    "twitch and decays, 62": (62, EVOKED),
    "twitch and decays, 32": (32, EVOKED),
    "everything, 62": (62, None),
    "pulse only": (62, ("pulse",)),
}
#: The twitches and decays of the tuning set, and those that were kept out of it.
FAMILIES = {
    True: (("travelling", "damped", "moving", "biphasic"), ("power", "power", "exponential")),
    False: (("scattered", "burst"), ("stretched", "double", "stretched")),
}


def make_case(case, number, tuning=True, n_pulses=60, n_channels=None):
    """Return the recording without artifacts, its events, and the recording with them."""
    rng, folder = np.random.default_rng([number, tuning]), hybrid.data_folder()
    n_channels, sfreq = n_channels or CASES[case][0], float(rng.choice([2000, 2048, 5000]))
    names = hybrid.SMALL_CAP[:n_channels] if n_channels < 62 else None
    if number % 3 == 0:
        clean, events = hybrid.tep_on_rest64(folder, n_channels, n_pulses, sfreq, rng)
    elif number % 3 == 1:
        clean, events = hybrid.tep_on_lead_field(folder, names, n_pulses, sfreq, rng)
    else:
        brain, none = Brain(angle=rng.uniform(0, 360)), Artifacts().only()
        made = simulate_tms(
            n_pulses, brain=brain, artifacts=none, cap=names or 62, sfreq=sfreq, emg=False, rng=rng
        )
        clean, events = made.clean, made.events
    twitches, decays = FAMILIES[tuning]
    spec = Artifacts.draw(
        rng,
        muscle_shape=twitches[number % len(twitches)],
        decay_shape=decays[number // 2 % len(decays)],
        pulse_wave=hybrid.real_pulse(folder, rng),
        **({"lowpass": 0.0, "muscle_tail": 0.0} if CASES[case][1] else {}),
    )
    spec = spec.only(*CASES[case][1]) if CASES[case][1] else spec
    return clean, events, add_artifacts(clean, events, artifacts=spec, rng=rng)[0]


def score_cleaning(epochs, log, truth):
    """Return the true and the stated error of the average, and those of single trials."""
    row, known = errors(epochs, truth), truth[epochs.selection].get_data()
    at = np.clip(np.searchsorted(truth.times, epochs.times - 1e-4), 0, len(truth.times) - 1)
    got, known = (x - x.mean(axis=1, keepdims=True) for x in (epochs.get_data(), known[..., at]))
    stated = log.get_error()
    for name, (start, stop) in WINDOWS.items():
        own = (epochs.times >= start) & (epochs.times < stop)
        size = np.linalg.norm(stated.get_data(tmin=start, tmax=stop))
        row[f"stated / true, {name}"] = (
            100 * size / np.linalg.norm(known.mean(0)[:, own]) / row[name]
        )
    own = (epochs.times >= 0.015) & (epochs.times < 0.115)
    row["trials"] = 100 * np.linalg.norm((got - known)[..., own]) / np.linalg.norm(known[..., own])
    row["variance"] = got[..., own].var(axis=0).sum() / known[..., own].var(axis=0).sum()
    return row


def score(case, number, tuning):
    mne.set_log_level("error")
    clean, events, raw = make_case(case, number, tuning)
    with warnings.catch_warnings(action="ignore"):
        epochs, log = clean_tms(raw)
    row = score_cleaning(epochs, log, to_epochs(clean.filter(1.0, 80.0), events))
    return {"case": case, "number": number, "kept": len(epochs), **row}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tuning", action="store_true")
    parser.add_argument("--number", type=int, default=12, help="recordings for each case")
    options = parser.parse_args()
    jobs = (delayed(score)(c, k, options.tuning) for c in CASES for k in range(options.number))
    table = pd.DataFrame(Parallel(2)(jobs))
    print(table.round(2).to_string(index=False), end="\n\n")
    print(table.drop(columns="number").groupby("case", sort=False).median().round(2).to_string())
    ratios = table.filter(like="stated")
    print("\nStated within a factor of 2:\n", ((ratios > 0.5) & (ratios < 2)).mean().round(2))


if __name__ == "__main__":
    main()
