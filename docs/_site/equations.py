"""Equations as MathML, which browsers draw with no script and no network."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

logger = logging.getLogger(__name__)


def mathml(node: nodes.Element, display: str) -> str:
    markup = convert(node.astext(), display=display)
    if unknown := re.search(r">(\\[A-Za-z]+)<", markup):  # the converter passes these through as text
        logger.warning(f"Unknown command in an equation: {unknown[1]}", location=node)
    # The converter spaces bars as if they were operators, and function names not at all.
    markup = re.sub(
        r"<mo[^>]*>(\||&#x0007C;)</mo>", '<mo lspace="0" rspace="0" stretchy="false">|</mo>', markup
    )
    return re.sub(r"<mi>(ln|log|exp)</mi>", r'<mo lspace="0.17em" rspace="0.17em">\1</mo>', markup)


def inline(writer: HTML5Translator, node: nodes.math) -> None:
    writer.body.append(mathml(node, "inline"))
    raise nodes.SkipNode


def block(writer: HTML5Translator, node: nodes.math_block) -> None:
    writer.body.append(f'<div class="equation">{mathml(node, "block")}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (inline, None), (block, None))
