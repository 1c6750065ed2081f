"""Every public name with its signature, every flag and every setting.

``python -m tests.surface FILE.json`` records them, which is done once for each release.
"""

import dataclasses
import importlib
import inspect
import json
import sys
from pathlib import Path

import mne_tmsdyn as tms
from mne_tmsdyn.workflow import cli, read_settings


def parameters(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def describe(item):
    if inspect.isfunction(item):
        return {"module": item.__module__, "parameters": parameters(item)}
    if not inspect.isclass(item):
        return {}
    names = {name for name in dir(item) if name[0] != "_"}
    names |= {field.name for field in dataclasses.fields(item)}
    methods = {name: getattr(item, name, None) for name in sorted(names)}
    members = {k: parameters(v) if inspect.isfunction(v) else None for k, v in methods.items()}
    return {"module": item.__module__, "parameters": parameters(item), "members": members}


def record():
    packages = [name for name in tms.__all__ if inspect.ismodule(getattr(tms, name))]
    modules = [tms, *(importlib.import_module(f"mne_tmsdyn.{name}") for name in packages)]
    commands = cli._parser()._subparsers._group_actions[0].choices
    return {
        "names": {
            f"{module.__name__}.{name}": describe(getattr(module, name))
            for module in modules
            for name in module.__all__
        },
        "flags": {name: sorted(x._option_string_actions) for name, x in commands.items()},
        "settings": {section: list(values) for section, values in read_settings().items()},
    }


if __name__ == "__main__":
    parts = [
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in items.items())
        + "\n }"
        for part, items in record().items()
    ]
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(parts) + "\n}\n")
