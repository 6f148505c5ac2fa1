"""Sphinx settings. The build uses no network."""

import os

# Kernels are then plain functions, whose signatures autodoc can read.
os.environ["NUMBA_DISABLE_JIT"] = "1"

project = "PINE"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build", "figures"]
default_role = "py:obj"
myst_heading_anchors = 4

autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_google_docstring = False
# The default style can't show an entry that names several attributes.
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "PINE"
html_show_copyright = False


def keep_text_before_colon(app, kind, name, member, options, lines):
    """Napoleon takes what stands before a colon in an attribute's first line for its type."""
    if kind in ("attribute", "property") and lines and lines[0]:
        lines[0] = f": {lines[0]}"


def setup(app):
    app.connect("autodoc-process-docstring", keep_text_before_colon, priority=400)
