"""Simulated signals laid out by the real sidecars of the OpenNeuro datasets."""

import hashlib
import json
import shutil

import mne
import numpy as np
import pandas as pd

from mne_tmsdyn.simulation import Artifacts, Brain, simulate_rest, simulate_tms

SFREQ = 1000.0  # a fifth of the real rate, to keep the files small


def write_standin(source, target, stem, site="C3", intensity=1.0, n_pulses=24, seed=0):
    """Write the recording that the sidecars in ``source`` describe, shortened, to ``target``."""
    target.mkdir(parents=True, exist_ok=True)
    names = pd.read_csv(source / f"{stem}_channels.tsv", sep="\t")["name"].tolist()
    eeg = [name for name in names if not name.startswith(("EMG", "EOG"))]
    marks = source / f"{stem}_events.tsv"
    marks = pd.read_csv(marks, sep="\t", keep_default_na=False) if marks.exists() else None
    if "task-rest" in stem:
        raw = simulate_rest(110, cap=eeg, sfreq=SFREQ, rng=seed)
        extra = np.zeros(raw.n_times)
    else:
        brain = Brain(site=site, intensity=intensity, tep=3)
        spoil = Artifacts(line_freq=60.0, n_bads=1)
        made = simulate_tms(n_pulses, brain=brain, artifacts=spoil, cap=eeg, sfreq=SFREQ, rng=seed)
        raw, extra = made.raw, made.raw.get_data("FDI")[0]
    noise = 2e-6 * np.random.default_rng(seed).standard_normal((len(names), raw.n_times))
    rows = iter(raw.get_data("eeg"))
    data = [next(rows) if name in eeg else extra + own for name, own in zip(names, noise)]
    out = mne.io.RawArray(np.array(data), mne.create_info(names, SFREQ, "eeg"))
    onsets = raw.annotations.onset
    if marks is not None and len(onsets):
        common = marks.drop(columns=["onset", "duration", "sample"], errors="ignore").mode().iloc[0]
        marks = pd.DataFrame(
            {
                "onset": onsets,
                "duration": 0.0,
                "sample": np.round(onsets * SFREQ).astype(int),
                **common,
            }
        )
        marks.to_csv(target / f"{stem}_events.tsv", sep="\t", index=False)
        if "Stimulus" in common.values:
            out.set_annotations(mne.Annotations(onsets, 0.0, "Stimulus/S  1"))
    shutil.copyfile(source / f"{stem}_channels.tsv", target / f"{stem}_channels.tsv")
    if (sidecar := source / f"{stem}_eeg.json").exists():
        facts = {**json.loads(sidecar.read_text()), "SamplingFrequency": SFREQ}
        (target / sidecar.name).write_text(json.dumps(facts))
    path = target / f"{stem}_eeg.{'set' if 'acq-' in stem else 'vhdr'}"
    mne.export.export_raw(path, out, verbose="error")
    if path.suffix == ".vhdr":
        markers = path.with_suffix(".vmrk")
        markers.write_text(
            markers.read_text("utf-8").replace("Stimulus,S  1,", "Stimulus,A,"), "utf-8"
        )
    return path


def pin_standins(registry, dataset, folder):
    """Return the dataset's registry entry, with the hashes of the stand-ins in a folder."""
    entry = json.loads(json.dumps(registry[dataset]))
    for item in entry["recordings"].values():
        item["files"] = [
            [name, "md5:" + hashlib.md5((folder / name).read_bytes()).hexdigest(), ""]
            for name, _, _ in item["files"]
            if (folder / name).exists()
        ]
    return entry
