"""The site is built from the repository's root, so that links work there and in the site alike."""

project = html_title = "netsociality"
copyright = "The netsociality developers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "docs/index"
include_patterns = ["docs/*.md", "tutorials/*.ipynb", "CONTRIBUTING.md"]
html_theme = "furo"
html_extra_path = ["front"]
html_static_path = ["static"]
html_css_files = ["tables.css"]
myst_heading_anchors = 3

autodoc_member_order = "bysource"
autodoc_typehints = "none"
default_role = "literal"
napoleon_use_ivar = True
napoleon_use_rtype = False

nb_execution_mode = "off"  # the notebooks hold their outputs
