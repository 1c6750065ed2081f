"""Speed of each measure, as a ratio to a peer in the same run and on one thread.

``python -m benchmarks.speed [JOB ...]`` also checks that both give the same result.
"""

import subprocess
import sys
import time
import warnings

import mne
import numpy as np
from threadpoolctl import threadpool_limits

import mne_tmsdyn as tms

from . import literal
from .hybrid import data_folder

RNG = np.random.default_rng(0)


def timed(function, repeats=3):
    """Return the least of a few times, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return min(times), result


def noise_epochs(shape, sfreq, tmin):
    info = mne.create_info(shape[1], sfreq, "eeg")
    return mne.EpochsArray(1e-5 * RNG.standard_normal(shape), info, tmin=tmin)


def plf(decim=1):
    epochs, freqs = noise_epochs((50, 64, 5000), 1000.0, -3.0), np.arange(2.0, 41.0)
    ours, got = timed(lambda: tms.phase.compute_plf(epochs, freqs, decim=decim).data, 2)
    options = dict(n_cycles=np.pi, decim=decim, output="itc", zero_mean=True)
    peer, wanted = timed(
        lambda: mne.time_frequency.tfr_array_morlet(
            epochs.get_data(copy=False), 1000.0, freqs, **options
        ),
        1,
    )
    np.testing.assert_allclose(got, wanted, atol=1e-3)
    return ours, peer


def plf_decimated():
    return plf(5)


def te():
    """Time 4 of the peer's 201 windows, which all cost the same, and scale up."""
    epochs = noise_epochs((50, 2, 5000), 1000.0, -3.0)
    ours, got = timed(
        lambda: tms.phase.compute_phase_te(epochs, "0", "1", n_permutations=0, rng=0), 2
    )
    waves = mne.time_frequency.tfr_array_morlet(
        epochs.get_data(), 1000.0, [5.0], np.pi, output="phase"
    )
    source, target = waves[:, 0, 0], waves[:, 1, 0]

    def curve(start):
        at = np.arange(start, start + 200)
        return [
            literal.transfer_entropy(target[:, at + lag], target[:, at], source[:, at])
            for lag in range(0, 601, 5)
        ]

    peer, curves = timed(lambda: [curve(start) for start in (2900, 1300, 1400, 1500)], 1)
    np.testing.assert_allclose(got.te, curves[0], atol=1e-3)
    return ours, peer * 201 / 4


def dfa():
    import neurokit2

    raw = mne.io.RawArray(RNG.standard_normal((91, 60_000)), mne.create_info(91, 100.0, "eeg"))
    ours, got = timed(lambda: tms.lrtc.compute_dfa(raw))
    lengths = np.round(got.scales * 100).astype(int)
    peer, wanted = timed(
        lambda: [neurokit2.fractal_dfa(x, lengths, overlap=False)[0] for x in raw.get_data()], 1
    )
    np.testing.assert_allclose(got.exponents, wanted, atol=1e-6)
    return ours, peer


def di():
    a, b = (noise_epochs((200, 60, 182), 725.0, 0.0) for _ in range(2))
    ours, got = timed(lambda: tms.divergence.compute_di(a, b, baseline=None, rng=0))
    peer, wanted = timed(
        lambda: literal.divergence_bounds(a.get_data(), b.get_data(), 1000, RNG), 1
    )
    np.testing.assert_allclose(got.thresholds, wanted, rtol=0.06)  # other random permutations
    return ours, peer


def mss():
    epochs = noise_epochs((300, 60, 1450), 1450.0, -0.4)
    ours, got = timed(lambda: tms.state.compute_mss(epochs, (-0.2, -0.1), (0.1, 0.2)), 9)
    data = epochs.get_data(copy=False)
    peer, wanted = timed(lambda: [literal.mss(x[:, 290:435], x[:, 725:870]) for x in data], 9)
    np.testing.assert_allclose(got, wanted, rtol=1e-6)
    return ours, peer


def pcist():
    evoked = mne.read_evokeds(data_folder() / "tep" / "m1-ave.fif")[0]
    ours, got = timed(lambda: tms.tep.compute_pcist(evoked).value, 9)
    peer, wanted = timed(lambda: literal.pcist(evoked.data, evoked.times), 9)
    np.testing.assert_allclose(got, wanted, rtol=1e-9)
    return ours, peer


def import_time():
    code = (
        "import mne, time; t = time.perf_counter(); import mne_tmsdyn; "
        "print(time.perf_counter() - t)"
    )
    return min(float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(3))


def main():
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    for job in (plf, plf_decimated, te, dfa, di, mss, pcist):
        if job.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with threadpool_limits(1):
                ours, peer = job()
            print(
                f"{job.__name__:14} {ours:8.3f} s, peer {peer:8.3f} s: {peer / ours:6.1f}x",
                flush=True,
            )
    print(f"import adds {import_time():.3f} s")


if __name__ == "__main__":
    main()
