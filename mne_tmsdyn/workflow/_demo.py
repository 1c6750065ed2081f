"""The simulated session that the demo command analyses."""

import warnings

from .._core.log import logger
from ..simulation import Artifacts, Brain, Condition, simulate_rest, simulate_session
from .analysis import Analysis
from .run import analyze


def run_demo() -> Analysis:
    """Simulate interleaved active, sham and paired trials, and a rest, and analyse them."""
    logger.info("The demo's data are simulated: active, sham and paired TMS over C3, and rest")
    conditions = {
        "active": Condition(n_trials=50, intensity=1.2),
        "sham": Condition(n_trials=40, intensity=0.0, artifact=0.0),
        "paired": Condition(n_trials=40, intensity=1.2, interval=0.003, ratio=0.4),
    }
    session = simulate_session(conditions, brain=Brain(tep=1.5), sfreq=2500.0, rng=1)
    rest = simulate_rest(artifacts=Artifacts().only("blinks", "mains", "drift"), rng=3)
    with warnings.catch_warnings():  # the report says so
        warnings.filterwarnings("ignore", "The recording has 3 conditions")
        return analyze(session.raw, rest=rest, settings={"tep": {"picks": ["C3"]}})
