"""The manual as a site: `sphinx-build -W docs build/site`. Broken links are then errors."""

import hybridsim

project, release = "hybridsim", hybridsim.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
html_theme, html_title, html_show_copyright = "furo", f"hybridsim {release}", False

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
nb_execution_mode = "off"  # The notebooks keep their output, and the tests run them.

autodoc_member_order = "bysource"
autodoc_typehints = "none"
default_role = "literal"
