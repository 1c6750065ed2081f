"""The manual's build. It needs no connection."""

import os
import runpy
import warnings
from pathlib import Path

from docutils import nodes

import mne_tmsdyn

project, copyright, release = "mne-tmsdyn", "The mne-tmsdyn developers", mne_tmsdyn.__version__
extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
templates_path, exclude_patterns = ["_templates"], ["_build", "_templates"]
default_role = "literal"
autodoc_typehints = "none"
numpydoc_show_class_members = False
numpydoc_xref_param_type, numpydoc_xref_ignore = True, "all"
numpydoc_xref_aliases = {
    name.rpartition(".")[2]: name
    for name in (
        *(f"mne.{x}" for x in ("Epochs", "Evoked", "Forward", "Info", "Projection", "Report")),
        "mne.SourceEstimate",
        "mne.io.Raw",
        "mne.preprocessing.ICA",
        "mne.time_frequency.AverageTFR",
    )
}
html_theme = "pydata_sphinx_theme"
html_title = "mne-tmsdyn"
html_theme_options = {"show_toc_level": 2}
html_show_sourcelink = False

# A tutorial on real data runs if they are in the cache, or if downloading is switched on.
_NEEDS = {
    "07": ["sample_tep sample"],
    "09": ["recruitment S1"],
    "11": ["rest 05"],
    "14": ["rest 05"],
    "20": ["ds005779 trainingblock3", "ds005779 resting"],
    "21": ["ds001849 m1active", "ds001849 dlpfcactive", "ds001849 m1sham"],
}
_table = mne_tmsdyn.datasets.list_recordings().query("present")
_present = set(_table["dataset"] + " " + _table["recording"])
_download = os.environ.get("MNE_TMSDYN_DOWNLOAD") == "1"
_left_out = [k for k, needs in _NEEDS.items() if not _download and not _present.issuperset(needs)]
sphinx_gallery_conf = {
    "examples_dirs": "../tutorials",
    "gallery_dirs": "auto_tutorials",
    "filename_pattern": rf"[/\\](?!{'|'.join(_left_out) or '$'})\d\d_\w+\.py",
    "within_subsection_order": "FileNameSortKey",
    "capture_repr": ("_repr_html_", "__repr__"),
    "ignore_repr_types": r"matplotlib\.",
    "download_all_examples": False,
    "write_computation_times": False,
}
warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")

_HERE = Path(__file__).parent
runpy.run_path(str(_HERE / "reference.py"))["write_tables"](_HERE / "generated")


def _link_mne(app, env, node, text):
    """Link MNE's names to its manual, whose index cannot be fetched without a connection."""
    if (name := node["reftarget"]).startswith("mne."):
        return nodes.reference(
            "", "", text, refuri=f"https://mne.tools/stable/generated/{name}.html"
        )
    if name.startswith("python:"):  # numpydoc's links for bool and iterable stay plain text
        return text


def setup(app):
    """Register the links."""
    app.connect("missing-reference", _link_mne)
