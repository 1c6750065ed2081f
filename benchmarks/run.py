"""The whole command against reading and decimating the file, and how both stages grow.

``python -m benchmarks.run`` writes ten simulated minutes of 62 channels at 5 kHz to a temporary
folder. ``--group`` times the group stage of a cohort at 20 and 200 simulated subjects.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from dataclasses import replace
from pathlib import Path

import mne
import psutil

import mne_tmsdyn as tms
from mne_tmsdyn.simulation import Artifacts, Brain, Condition, simulate_session, simulate_tms

PEER = (
    "import sys, mne; from scipy import signal; "
    "signal.resample_poly(mne.io.read_raw(sys.argv[1], verbose='error').get_data(), 1, 5, axis=1)"
)


def timed(*command):
    """Return the seconds of a command, and the peak gigabytes of it and its children together."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, *map(str, command)], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        try:
            family = [process, *process.children(recursive=True)]
            # Forked children share their parent's pages, which RSS would count twice.
            sizes = [
                x.memory_full_info().pss if len(family) > 1 else x.memory_info().rss for x in family
            ]
            peak = max(peak, sum(sizes))
        except psutil.Error:
            continue
        time.sleep(0.1 if time.perf_counter() - start > 1 else 0.01)
    assert not process.returncode
    return time.perf_counter() - start, peak / 1e9


def whole_run(folder):
    print("--help: {:.2f} s".format(timed("-m", "mne_tmsdyn", "--help")[0]))
    for n_pulses in (24, 240):
        path = folder / f"{n_pulses}.vhdr"
        raw = simulate_tms(n_pulses, cap=62, interval=2.5, rng=0).raw
        mne.export.export_raw(path, raw, verbose="error")
        del raw
        peer = min(timed("-c", PEER, path) for _ in range(2))
        ours = timed("-m", "mne_tmsdyn", "run", path, "--out", folder / str(n_pulses), "--quiet")
        print(
            f"{n_pulses} pulses: {ours[0]:.1f} s, {ours[1]:.2f} GB; peer {peer[0]:.1f} s; ratio "
            f"{ours[0] / peer[0]:.1f}"
        )


def group_stage(folder):
    """Time the tests alone, on one subject's results under many names."""
    from mne_tmsdyn.workflow.cohort import study, tables

    path = folder / "study" / "sub-0" / "eeg" / "sub-0_task-tms_eeg.fif"
    path.parent.mkdir(parents=True)
    conditions = {"active": Condition(n_trials=20), "sham": Condition(n_trials=20, intensity=0)}
    made = simulate_session(
        conditions,
        brain=Brain(tep=2),
        artifacts=Artifacts().only("pulse"),
        cap=19,
        sfreq=500.0,
        rng=0,
    )
    made.raw.save(path)
    settings, plan = tms.workflow.read_settings(), tms.workflow.plan_cohort(folder / "study")
    (folder / "out").mkdir()
    (first,) = study._analyse_all(plan, folder / "out", settings, 1, None)
    for n in (20, 200):
        entries = []
        for k in range(n):
            own = path.parents[2] / f"sub-{k}" / "eeg" / f"sub-{k}_task-tms_eeg.fif"
            entries.append(
                replace(
                    first, recording=replace(first.recording, path=own), folder=folder / f"{n}-{k}"
                )
            )
            entries[-1].folder.mkdir()
            for file in first.folder.iterdir():
                (shutil.copytree if file.is_dir() else shutil.copy)(
                    file, entries[-1].folder / file.name.replace("sub-0_", f"sub-{k}_")
                )
        tracemalloc.start()
        start = time.perf_counter()
        tests, _ = study.group_statistics(entries, tables.gather(entries)[0], plan, settings)
        seconds, peak = time.perf_counter() - start, tracemalloc.get_traced_memory()[1] / 1e9
        tracemalloc.stop()
        print(
            f"{n} subjects: {sum(x.result is not None for x in tests)} tests, {seconds:.1f} s, "
            f"{peak:.2f} GB",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--group", action="store_true")
    job = group_stage if parser.parse_args().group else whole_run
    with (
        tempfile.TemporaryDirectory() as name,
        warnings.catch_warnings(action="ignore"),
        mne.use_log_level("error"),
    ):
        job(Path(name))
