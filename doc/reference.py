"""The tables of the reference page, from the sections of the workflow."""

import json
from pathlib import Path

from mne_tmsdyn.workflow.sections import SECTIONS
from mne_tmsdyn.workflow.settings import SCHEMA


def _table(title: str, header: list[str], rows: list[list[str]]) -> str:
    lines = [title, "~" * len(title), "", ".. list-table::", "   :header-rows: 1", ""]
    for first, *others in [header, *rows]:
        lines += [f"   * - {first}", *(f"     - {cell}" for cell in others)]
    return "\n".join(lines) + "\n\n"


def write_tables(folder: Path) -> None:
    """Write the tables of the settings and of the measures."""
    settings = measures = ""
    for name, section in SCHEMA.items():
        rows = [
            [
                f"``{key}``",
                f"``{json.dumps('none' if own.default is None else own.default)}``",
                own.meaning + (f": {', '.join(own.options)}" if own.options else ""),
            ]
            for key, own in section.items()
        ]
        settings += _table(f"[{name}]", ["Setting", "Default", "Meaning"], rows)
    for section in SECTIONS:
        rows = [[f"``{k}``", text] for own in section.measures for k, text in own.columns.items()]
        measures += _table(section.title, ["Measure", "Meaning"], rows)
    folder.mkdir(exist_ok=True)
    (folder / "settings.inc").write_text(settings, "utf-8")
    (folder / "measures.inc").write_text(measures, "utf-8")
