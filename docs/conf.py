"""Sphinx's settings. Its source is the whole repository, so links also work in a plain viewer."""

import bayesfish

project = html_title = "bayesfish"
release = bayesfish.__version__
root_doc = "docs/index"
include_patterns = ["docs/**", "case_studies/*.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
myst_fence_as_directive = ["math"]  # as GitHub writes equations
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give them in a user's words
autodoc_default_options = {"members": True}
default_role = "code"
html_theme = "furo"
html_show_copyright = False
napoleon_use_ivar = True
