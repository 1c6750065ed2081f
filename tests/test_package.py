import ast
import importlib
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import mne_tmsdyn as tms

SUBPACKAGES = [name for name in tms.__all__ if inspect.ismodule(getattr(tms, name))]
SOURCES = sorted(Path(tms.__file__).parent.rglob("*.py"))


def test_import_loads_no_subpackage():
    code = (
        "import sys, mne_tmsdyn; print([m for m in sys.modules if m.startswith(('mne.', "
        "'pandas', 'scipy'))])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_only_public_names_of_other_packages_are_imported():
    private = []
    for path in SOURCES:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and not node.level:
                names = [*node.module.split("."), *(alias.name for alias in node.names)]
            elif isinstance(node, ast.Attribute) and ast.unparse(node).startswith(
                ("mne.", "raw.", "inst.", "epochs.")
            ):
                names = [node.attr]
            else:
                continue
            private += [(path.name, name) for name in names if name[0] == "_" and name[1] != "_"]
    assert not private


@pytest.mark.parametrize("name", SUBPACKAGES)
def test_public_functions_are_documented_and_listed(name):
    module = importlib.import_module(f"mne_tmsdyn.{name}")
    assert getattr(tms, name) is module
    listed = (Path(__file__).parents[1] / "doc" / "api.rst").read_text("utf-8").split()
    for item in (getattr(module, public) for public in module.__all__):
        if inspect.isfunction(item) or inspect.isclass(item):
            assert item.__name__ in listed
        if inspect.isfunction(item):
            assert [p for p in inspect.signature(item).parameters if p not in item.__doc__] == [], (
                item.__name__
            )
