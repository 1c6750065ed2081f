"""A seeded part of ``benchmarks/claims.py``: default settings, from a recording to its claims."""

import pandas as pd
import pytest

from benchmarks import claims


def count(scenario, n):
    return pd.DataFrame([claims.claims(scenario, seed) for seed in range(n)]).sum()


@pytest.mark.slow
def test_real_rest_with_markers_has_no_effects(real):
    found = count(claims.rest_with_markers, 3)
    assert len(found) >= 9 and found.sum() <= 2


def test_artifacts_alone_have_no_effects():
    assert not count(claims.artifacts_alone, 1)[
        ["gmfa_area", "pcist", "mep", "phase_locking", "mss"]
    ].any()


def test_an_added_response_is_locking_but_no_reset_and_no_flow(real):
    found = count(claims.added_response, 2)
    assert found[["phase_locking", "gmfa_area"]].tolist() == [2, 2]
    assert not found[["phase_reset", "information_flow"]].any()


def test_other_artifacts_are_no_divergence():
    assert count(claims.same_response, 1)[["peaks", "divergence"]].tolist() == [1, 0]


def test_a_real_visual_response_is_found(real):
    assert count(claims.visual_response, 1)[["gmfa_area", "phase_locking"]].all()


@pytest.mark.slow
def test_true_effects_are_found():
    found = count(claims.true_effects, 1)
    assert found[["peaks", "pcist", "sv", "phase_locking", "information_flow", "divergence"]].all()
