"""Sphinx's settings, for docs/build.py."""

import re
from importlib import metadata

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

project, release = "risflow", metadata.version("risflow")
root_doc, include_patterns = "README", ["README.md", "docs/**"]
extensions = ["myst_parser"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4  # The anchors that GitHub makes.
smartquotes = False  # They would turn the "--" of an option into a dash.

html_theme, html_title = "furo", f"risflow {release}"
html_static_path, html_css_files = ["static"], ["outputs.css"]
html_copy_source = html_show_copyright = html_use_index = False
html_show_search_summary = False  # A browser does not let a local page fetch the others.
html_math_renderer = "mathml"


def _formula(writer: HTML5Translator, node: nodes.Element) -> None:
    """Browsers typeset MathML by themselves, where MathJax would come from the network."""
    is_block = isinstance(node, nodes.math_block)
    # A bare bar would stretch to the height of the whole line.
    latex = re.sub(r"\\r(vert|Vert)", r"\\right\\\1", node.astext())
    latex = re.sub(r"\\l(vert|Vert)", r"\\left\\\1", latex)
    formula = convert(latex, display="block" if is_block else "inline")
    if "\\" in formula:
        problem = f"this formula has an unknown command: {node.astext()}"
        logging.getLogger(__name__).warning(problem, location=node)
    writer.body.append(f'<div class="formula">{formula}</div>' if is_block else formula)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_formula, None), (_formula, None))
