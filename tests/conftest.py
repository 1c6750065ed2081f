import os
from pathlib import Path

import matplotlib
import mne
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from mne_tmsdyn.simulation import simulate_epochs, simulate_tms

matplotlib.use("agg")
mne.set_log_level("warning")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests marked slow")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--slow"):
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


@pytest.fixture(scope="session", autouse=True)
def _one_thread():
    with threadpool_limits(1):  # the workers of pytest-xdist would fight over the cores
        yield


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


@pytest.fixture(scope="session")
def real():
    """The folder of real data. If it is named, it has to be there."""
    if not (folder := os.environ.get("MNE_TMSDYN_TEST_DATA")):
        pytest.skip("MNE_TMSDYN_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def epochs():
    return simulate_epochs(40, rng=0)


@pytest.fixture(scope="session")
def recording():
    """Every default artifact, on 30 channels with EMG."""
    return simulate_tms(40, sfreq=2000.0, rng=0)
