"""Sphinx's settings. The source is the whole repository, so a link that works there works on the site."""

import sys
from pathlib import Path

import garchflex

HERE = Path(__file__).parent
sys.path[:0] = [str(HERE), str(HERE.parent.parent)]

project = "garchflex"
release = garchflex.__version__
root_doc = "docs/index"
include_patterns = ["docs/**", "notebooks/*.ipynb", "CHANGELOG.md", "CONTRIBUTING.md"]
exclude_patterns = [".*", "build", "docs/_site"]

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "contents",
    "docstrings",
    "equations",
    "reference",
]

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_dmath_allow_digits = False  # so that $5 and $6 are prices
myst_heading_anchors = 3
nb_execution_mode = "off"  # `make notebooks` runs them; the site shows their stored output

default_role = "code"
smartquotes = False  # names in quotes are typed as they stand
add_module_names = False  # a class's own module is internal
autodoc_typehints = "none"
autodoc_preserve_defaults = False
autodoc_member_order = "alphabetical"
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False  # its links from words such as "model" would go astray
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"
copybutton_prompt_text = r">>> |\.\.\. "
copybutton_prompt_is_regexp = True

html_theme = "furo"
html_title = f"garchflex {release}"
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
