"""Time and peak memory on recordings on disk, against a peer, and at ten times the size.

``python -m benchmarks.memory`` writes 4 GB of simulated data to a temporary folder. Each job
runs in a process of its own, on one thread.
"""

import multiprocessing
import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import mne
import numpy as np
from threadpoolctl import threadpool_limits

import mne_tmsdyn as tms
from mne_tmsdyn.simulation import Artifacts, simulate_rest, simulate_tms


def write_files(folder):
    names = mne.channels.make_standard_montage("colin27_1005").ch_names
    names = [*names[:86], "AFp1", "AFp2", "OI1", "OI2", "FFC1h"]
    for n_pulses in (20, 200):
        simulate_tms(
            n_pulses, cap=[*names[:86:3], *names[1:86:3], *names[2:20:3]], emg=False, rng=0
        ).raw.save(folder / f"tms{n_pulses}_raw.fif")
    artifacts = Artifacts().only("blinks", "mains")
    for seconds in (60, 600):
        simulate_rest(seconds, artifacts=artifacts, cap=names, sfreq=5000.0, rng=0).save(
            folder / f"rest{seconds}_raw.fif"
        )


def clean_tms(path):
    return len(tms.preprocessing.clean_tms(mne.io.read_raw(path))[0])


def clean_mne(path):
    raw = mne.io.read_raw(path, preload=True)
    mne.preprocessing.fix_stim_artifact(
        raw, mne.events_from_annotations(raw)[0], tmin=-0.002, tmax=0.01
    )
    raw.filter(1.0, 80.0).resample(1000.0)
    epochs = mne.Epochs(raw, tmin=-1.0, tmax=1.0, baseline=None, preload=True)
    return len(mne.preprocessing.ICA(20, rng=0).fit(epochs, decim=5).apply(epochs, exclude=[0]))


def rest_ours(path):
    scales = (5, 50) if "600" in path.name else (2, 10)
    raw = tms.preprocessing.clean_rest(mne.io.read_raw(path), rng=0)
    return tms.lrtc.compute_lrtc(raw, band=(8, 12), scales=scales).exponents


def rest_mne(path):
    import neurokit2

    iir = dict(method="iir", iir_params=dict(order=4, ftype="butter", output="sos"))
    raw = mne.io.read_raw(path, preload=True).filter(1.0, 45.0, **iir).resample(100.0)
    ica = mne.preprocessing.ICA(20, rng=0).fit(raw)
    ica.apply(raw, exclude=ica.find_bads_eog(raw, "Fpz")[0][:1])
    raw.set_eeg_reference().filter(8.0, 12.0, **iir).apply_hilbert(envelope=True)
    lengths = np.round(np.geomspace(500, 5000, 30)).astype(int)
    return np.array([neurokit2.fractal_dfa(x, lengths, overlap=False)[0] for x in raw.get_data()])


def source_di(_):
    """Return the memory that the DI allocates, in multiples of the data's."""
    rng, vertices = np.random.default_rng(0), [np.arange(3602)] * 2
    trials = [
        mne.SourceEstimate(rng.standard_normal((7204, 182)), vertices, 0, 1 / 725)
        for _ in range(400)
    ]
    tracemalloc.start()
    tms.divergence.compute_di(trials[:200], trials[200:], baseline=None, rng=0)
    return tracemalloc.get_traced_memory()[1] / (400 * trials[0].data.nbytes)


def source_state(_):
    """Return the GB allocated while a generator of 200 trials of 8,000 sources is read."""
    rng, vertices = np.random.default_rng(0), [np.arange(4000)] * 2
    trials = (
        mne.SourceEstimate(rng.standard_normal((8000, 400)), vertices, -0.4, 0.002)
        for _ in range(200)
    )
    tracemalloc.start()
    tms.state.compute_state_dynamics(trials)
    return tracemalloc.get_traced_memory()[1] / 1e9


def _measure(job, path):
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    import scipy.signal  # noqa: F401  (so that its thread pool is limited too)

    with threadpool_limits(1):
        start = time.perf_counter()
        result = job(path)
        seconds = time.perf_counter() - start
    status = Path("/proc/self/status").read_text()
    return seconds, int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e9, result


def run(job, path=None):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        seconds, peak, result = pool.apply(_measure, (job, path))
    print(
        f"{job.__name__:13} {path.name if path else '':18} {seconds:6.1f} s {peak:6.2f} GB",
        flush=True,
    )
    return seconds, peak, result


def main():
    if sys.platform != "linux":
        raise SystemExit("Peak memory is read from /proc, so this needs Linux.")
    with tempfile.TemporaryDirectory() as name:
        run(write_files, folder := Path(name))
        for ours, peer, small, large in (
            (clean_tms, clean_mne, "tms20", "tms200"),
            (rest_ours, rest_mne, "rest60", "rest600"),
        ):
            run(ours, folder / f"{small}_raw.fif")
            a, b = (run(job, folder / f"{large}_raw.fif") for job in (ours, peer))
            print(f"  {b[0] / a[0]:.1f}x as fast, in {a[1] / b[1]:.0%} of the memory")
            print(f"  largest difference of the results: {np.max(np.abs(a[2] - b[2])):.3g}")
    print(f"  allocates {run(source_di)[2]:.2f} times the data")
    print(f"  allocates {run(source_state)[2]:.2f} GB for 5.1 GB of trials")


if __name__ == "__main__":
    main()
