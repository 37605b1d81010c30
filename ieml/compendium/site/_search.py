"""The text of every section, from which static/search.js ranks results and quotes an excerpt.

Sphinx's own excerpts fetch each page, which a browser forbids for a site opened from a folder.
"""

import html
import json
import re
from functools import cache
from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.search.en import SearchEnglish

from ieml._files import write_text
from ieml.compendium.site._sources import Sources

_CELL_END = " · "  # keeps the cells of a table from reading as one sentence


class CachedEnglish(SearchEnglish):
    """Finds the stem of each word once. Sphinx would do so again for every page."""

    def __init__(self, options: dict[str, str]) -> None:
        super().__init__(options)
        self._cached_stem = cache(super().stem)

    def stem(self, word: str) -> str:
        return self._cached_stem(word)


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
        texts = {}
        for section in document.findall(nodes.section):
            # A result already shows the page's title.
            heading = "" if section.parent is document else f"{section[0].astext()} — "
            texts[section["ids"][0]] = heading + _prose(section)
        for entry in document.findall(addnodes.desc):  # a class or function of the API
            for anchor in entry[0]["ids"][:1]:
                texts[anchor] = _prose(entry)
        self._sections[name] = {anchor: " ".join(text.split()) for anchor, text in texts.items()}

    def write(self, site: Path) -> None:
        navigation = self._sources.navigation
        groups = {page.name: caption for caption, pages in navigation.items() for page in pages}
        script = (
            f"const SECTION_TEXT = {json.dumps(self._sections, sort_keys=True)};\n"
            f"const PAGE_GROUP = {json.dumps(groups, sort_keys=True)};\n"
        )
        write_text(site / "_static" / "search-text.js", script)


def _prose(node: nodes.Element) -> str:
    """A node's text without its heading, its code, and the sections and API entries inside it."""
    skipped = (nodes.section, nodes.title, nodes.literal_block, addnodes.desc)
    parts = []
    for child in node.children:
        if isinstance(child, nodes.raw):
            markup = re.sub(r"</t[dh]>", _CELL_END, child.astext())
            parts.append(html.unescape(re.sub(r"(?s)<style.*?</style>|<[^>]*>", " ", markup)))
        elif isinstance(child, nodes.entry):
            parts.append(_prose(child) + _CELL_END)
        elif isinstance(child, nodes.math | nodes.math_block) and "\\" in child.astext():
            parts.append(" (formula) ")
        elif isinstance(child, nodes.Text):
            parts.append(child.astext())
        elif isinstance(child, nodes.Element) and not isinstance(child, skipped):
            parts.append(_prose(child) + ("" if isinstance(child, nodes.Inline) else " "))
    return "".join(parts)
