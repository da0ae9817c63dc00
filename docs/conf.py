"""How `make docs` turns this folder into a site. The site fetches nothing, so it can be read offline."""

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

from geodinv import __version__

project, release = "geodinv", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False
default_role = "literal"
highlight_language = "text"

autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints_format = "short"
# These keep their short names in modules that have `from __future__ import annotations`.
autodoc_type_aliases = {name: name for name in ("ArrayLike", "Floats", "Ints", "Bools", "PathLike")}
python_use_unqualified_type_names = True
python_maximum_signature_line_length = 90

html_theme, html_title = "furo", f"geodinv {release}"
html_math_renderer, html_static_path, html_css_files = "mathml", ["math.css"], ["math.css"]
html_show_copyright = html_show_sphinx = html_copy_source = False


def write_mathml(translator: HTML5Translator, node: nodes.Element) -> None:
    translator.body.append(tex2mathml(node.astext(), as_block=isinstance(node, nodes.math_block)))
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
