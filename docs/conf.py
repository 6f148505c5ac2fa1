"""Sphinx settings. The build uses no network."""

import os

# Kernels are then plain functions, whose signatures autodoc can read.
os.environ["NUMBA_DISABLE_JIT"] = "1"

project = "PINE"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
default_role = "py:obj"
myst_heading_anchors = 4

autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "PINE"
html_show_copyright = False
