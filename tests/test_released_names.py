"""A program written against a release keeps working."""

import importlib
import json
from pathlib import Path

import pytest

from tests.surface import record

RELEASES = sorted((Path(__file__).parent / "fixtures" / "releases").glob("*.json"))
# Defaults that gave wrong results. The manual lists each under "Upgrading".
CORRECTED = {("mne_tmsdyn.state.compute_state_dynamics", "baseline")}


def incompatible(name, old, new):
    """Return the parameters for which a call that suited ``old`` would fail or differ."""
    now, known = {p[0]: p for p in new}, {p[0] for p in old}
    faults = [p[0] for p in new if p[0] not in known and p[2] is None]
    for position, (key, kind, default) in enumerate(old):
        moved = kind != "KEYWORD_ONLY" and [p[:2] for p in new[position:][:1]] != [[key, kind]]
        changed = default is not None and (name, key) not in CORRECTED
        if key not in now or moved or (changed and now[key][2] != default):
            faults.append(key)
    return faults


def test_the_check_sees_each_kind_of_break():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "KEYWORD_ONLY", "1"]
    assert incompatible("f", [a, b], [a, b, ["c", "KEYWORD_ONLY", "0"]]) == []
    assert incompatible("f", [a, b], [a]) == incompatible("f", [b], [[*b[:2], "2"]]) == ["b"]
    assert incompatible("f", [a], [["z", a[1], None], a]) == ["z", "a"]


@pytest.mark.parametrize("path", RELEASES, ids=lambda path: path.stem)
def test_every_released_name_flag_and_setting_is_kept(path):
    then, now = json.loads(path.read_text()), record()
    for part in ("flags", "settings"):
        for group, names in then[part].items():
            assert set(names) <= set(now[part][group])
    for name, old in then["names"].items():
        new = now["names"][name]
        if old:
            assert hasattr(importlib.import_module(old["module"]), name.rpartition(".")[2])
            assert incompatible(name, old["parameters"], new["parameters"]) == [], name
        for member, signature in old.get("members", {}).items():
            assert incompatible(member, signature or [], new["members"][member] or []) == [], name
