"""A Sphinx extension that draws formulas while the site is built, so that pages need no script."""

import html
from functools import cache
from typing import Any

import ziamath
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging

from ieml.compendium._html import data_uri

_LOGGER = logging.getLogger(__name__)
_FONT_SIZE = 17  # pixels; this matches the theme's text


@cache
def _draw(latex: str, inline: bool) -> str:
    formula = ziamath.Latex(latex, size=_FONT_SIZE, inline=inline)
    source = data_uri(formula.svg().encode(), "image/svg+xml")
    alignment = f' style="vertical-align: {formula.getyofst() - 1:.1f}px"' if inline else ""
    return f'<img class="formula" src="{source}" alt="{html.escape(latex)}"{alignment}>'


def _formula(node: nodes.Element, inline: bool) -> str:
    latex = node.astext().strip().strip("`")  # GitHub also accepts $`x`$
    try:
        return _draw(latex, inline)
    except Exception as error:  # ziamath has no error class of its own
        _LOGGER.warning("cannot draw the formula %s: %r", latex, error, location=node)
        return f"<code>{html.escape(latex)}</code>"


def _visit_inline(translator: Any, node: nodes.math) -> None:
    translator.body.append(_formula(node, inline=True))
    raise nodes.SkipNode


def _visit_block(translator: Any, node: nodes.math_block) -> None:
    translator.body.append(f'<span class="equation">{_formula(node, inline=False)}</span>\n')
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("ziamath", (_visit_inline, None), (_visit_block, None))
