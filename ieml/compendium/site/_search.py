"""The text of every section, from which static/search.js ranks results and quotes an excerpt.

Sphinx's own excerpts fetch each page, which a browser forbids for a site opened from a folder.
"""

import html
import json
import re
from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

from ieml._files import write_text
from ieml.compendium.site._sources import Sources


class SearchText:
    """Collects the text on Sphinx's event "doctree-read", and writes it as a script."""

    def __init__(self, sources: Sources) -> None:
        self._sources = sources
        self._sections: dict[str, dict[str, str]] = {}

    def read(self, app: Sphinx, document: nodes.document) -> None:
        name = app.env.docname
        if not self._sources.pages[name].searchable:
            app.env.metadata[name]["no-search"] = True
            return
        texts = {section["ids"][0]: _prose(section) for section in document.findall(nodes.section)}
        for entry in document.findall(addnodes.desc):  # a class or function of the API
            for anchor in entry[0]["ids"][:1]:
                texts[anchor] = _prose(entry)
        self._sections[name] = {anchor: " ".join(text.split()) for anchor, text in texts.items()}

    def write(self, site: Path) -> None:
        content = json.dumps(self._sections, sort_keys=True)
        write_text(site / "_static" / "search-text.js", f"const SECTION_TEXT = {content};\n")


def _prose(node: nodes.Element) -> str:
    """A node's text without its heading, its code, and the sections and API entries inside it."""
    skipped = (nodes.section, nodes.title, nodes.literal_block, addnodes.desc)
    parts = []
    for child in node.children:
        if isinstance(child, nodes.raw):
            parts.append(html.unescape(re.sub(r"(?s)<[^>]*>", " ", child.astext())))
        elif isinstance(child, nodes.math | nodes.math_block) and "\\" in child.astext():
            parts.append(" (formula) ")
        elif isinstance(child, nodes.Text):
            parts.append(child.astext())
        elif isinstance(child, nodes.Element) and not isinstance(child, skipped):
            parts.append(_prose(child) + ("" if isinstance(child, nodes.Inline) else " "))
    return "".join(parts)
