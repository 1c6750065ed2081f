"""The manual's build. It needs no connection."""

import os
import warnings
from pathlib import Path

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
    "subsection_order": [
        f"../tutorials/{x.name}" for x in sorted(Path("../tutorials").glob("[0-9]_*"))
    ],
    "nested_sections": False,
    "within_subsection_order": "FileNameSortKey",
    "capture_repr": ("_repr_html_", "__repr__"),
    "ignore_repr_types": r"matplotlib\.",
    "download_all_examples": False,
    "write_computation_times": False,
}
warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
