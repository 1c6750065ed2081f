import hashlib
import http.server
import shutil
import socket
import threading

import numpy as np
import pytest

from mne_tmsdyn import datasets, emg, tep
from mne_tmsdyn.datasets import fetch

CONTENT = b"0123456789" * 1000


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        body = {"/wrong": CONTENT[::-1], "/cut": CONTENT[:100]}.get(self.path, CONTENT)
        self.send_response(404 if self.path == "/absent" else 200)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *args):
        pass


@pytest.fixture
def server(monkeypatch):
    """A server on loopback, and a registry that points nowhere else."""
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as own, socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))  # reserved but not listening, as if offline
        own.requests, known = [], "sha256:" + hashlib.sha256(CONTENT).hexdigest()
        ports = dict.fromkeys(["good", "other", "wrong", "cut", "absent"], own.server_port) | {
            "offline": deaf.getsockname()[1]
        }
        recordings = {
            k: dict(size="10 kB", files=[[f"{k}.bin", known, f"http://127.0.0.1:{port}/{k}"]])
            for k, port in ports.items()
        }
        monkeypatch.setattr(
            fetch,
            "registry",
            lambda: {"toy": dict(licence="CC0", citation="A citation", recordings=recordings)},
        )
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        thread = threading.Thread(target=own.serve_forever, args=(0.01,))
        thread.start()
        yield own
        own.shutdown()
        thread.join()


@pytest.fixture(scope="module")
def cache(real, tmp_path_factory):
    root = tmp_path_factory.mktemp("cache")
    for name, source in (
        ("rest", "rest"),
        ("recruitment", "emg/recruitment"),
        ("sample_tep", "tep"),
    ):
        shutil.copytree(
            real / source, root / "MNE-tmsdyn-data" / name, copy_function=shutil.copyfile
        )
    return dict(path=root, download=False)


def test_only_the_recording_asked_for_is_fetched_and_only_once(
    server, tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("MNE_DATASETS_TMSDYN_PATH", str(tmp_path))
    path = datasets.data_path("toy", "good", verbose="info")
    assert "10 kB, licence CC0. Cite: A citation" in capsys.readouterr().out
    assert (
        path == tmp_path / "MNE-tmsdyn-data" / "toy" / "good.bin" and path.read_bytes() == CONTENT
    )
    assert datasets.data_path("toy", "good") == path and server.requests == ["/good"]
    assert datasets.list_recordings().query("present")["recording"].tolist() == ["good"]
    path.write_bytes(b"damaged")
    assert datasets.data_path("toy", "good").read_bytes() == CONTENT


@pytest.mark.parametrize(
    "name, message",
    [
        ("wrong", "pinned hash"),
        ("cut", "pinned hash|could not be"),
        ("absent", "could not be downloaded"),
        ("offline", r"(?s)/offline.* as .*offline\.bin"),
    ],
)
def test_a_failed_download_leaves_nothing(server, tmp_path, name, message):
    with pytest.raises(OSError, match=message):
        datasets.data_path("toy", name, path=tmp_path)
    left = [path.name for path in tmp_path.rglob("*") if path.is_file()]
    assert left == ["cut.bin.part"] * (name == "cut")  # what the next try resumes


@pytest.mark.parametrize("ranges", [True, False])
def test_a_download_outlasts_dropped_connections(server, tmp_path, monkeypatch, ranges):
    body, asked = bytes(range(256)) * 2000, []

    def answer(self):
        start = int(self.headers.get("Range", "bytes=0-")[6:-1]) if ranges else 0
        asked.append(start)
        self.send_response(503 if len(asked) == 2 else 206 if start else 200)
        self.send_header("Content-Length", str(len(body) - start))
        self.end_headers()
        if len(asked) != 2:
            self.wfile.write(body[start : 200_000 if len(asked) == 1 else None])

    monkeypatch.setattr(Handler, "do_GET", answer)
    fetch.registry()["toy"]["recordings"]["good"]["files"][0][1] = (
        "md5:" + hashlib.md5(body).hexdigest()
    )
    assert datasets.data_path("toy", "good", path=tmp_path).read_bytes() == body
    assert len(asked) == 3 and (asked[-1] > 100_000) == ranges


def test_nothing_is_fetched_unasked(server, tmp_path):
    with pytest.raises(FileNotFoundError, match="good.bin"):
        datasets.data_path("toy", "good", path=tmp_path, download=False)
    assert not server.requests


@pytest.mark.parametrize("name", ["ds005779", "ds001849", "ds002094"])
def test_pinned_hashes_are_those_of_openneuro(real, name):
    listed = [
        line.split()
        for line in (real / "openneuro" / name / "registry.txt").read_text().splitlines()
    ]
    files = [
        file for item in fetch.registry()[name]["recordings"].values() for file in item["files"]
    ]
    assert len(files) >= 9 and all(file in listed for file in files)


def test_real_rest_and_sample_tep(cache):
    assert len(datasets.load_rest(5, **cache).pick("eeg").get_montage().ch_names) == 19
    assert tep.compute_pcist(datasets.load_sample_tep(**cache)).value == pytest.approx(
        44.926286, abs=1e-6
    )


@pytest.mark.parametrize("subject", [1, 2, 3, 6])
def test_real_recruitment_curves(cache, subject):
    epochs = datasets.load_recruitment(subject, **cache)
    meps, levels = emg.compute_meps(epochs), epochs.metadata["intensity"].to_numpy()
    onsets = meps.onsets[meps.amplitudes > 2e-4]
    assert len(onsets) > 10 and np.mean((onsets >= 0.018) & (onsets <= 0.028)) >= 0.95
    assert not meps.detected[np.ptp(epochs.get_data(tmin=0.02, tmax=0.05), axis=-1) < 4e-5].any()
    curve = emg.compute_recruitment_curve(meps, levels)
    assert curve.r_squared[0] > 0.9 and levels.min() < curve.midpoint[0]
