"""Making the links and pictures of pages that were written for GitHub or Jupyter work in the site.

MyST leaves every address as it was written. When Sphinx has read a page, `Links.read` gives its
headings the anchors that they have on GitHub or in Jupyter, and finds the page or file behind each
address. When it has read all pages, `Links.resolve` checks the anchors. A link that leads nowhere
becomes plain text, with a warning.
"""

import base64
import hashlib
import os
import re
from collections import Counter
from pathlib import Path
from urllib.parse import quote, unquote

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util import logging

from ieml.compendium.site._markdown import github_anchor, jupyter_anchor
from ieml.compendium.site._runs import Run, png_caption
from ieml.compendium.site._sources import Page, Sources

_LOGGER = logging.getLogger(__name__)
_ELSEWHERE = re.compile(r"(?i)[a-z][a-z0-9+.-]+:|//")


class Links:
    """The handlers of Sphinx's events "doctree-read" and "doctree-resolved"."""

    def __init__(self, sources: Sources) -> None:
        self._sources = sources
        # For each page, the id in its HTML for each anchor that a link may name.
        self._ids: dict[str, dict[str, str]] = {}

    def read(self, app: Sphinx, document: nodes.document) -> None:
        page = self._sources.pages[app.env.docname]
        self._ids[page.name] = _name_anchors(document, page)
        for link in list(document.findall(nodes.reference)):
            if "refuri" in link:
                self._read_link(link, page)
        captions = _captions(page.run) if page.run else {}
        for image in list(document.findall(nodes.image)):
            if _is_output(image):
                self._read_output(image, page, captions)
            else:
                self._read_picture(image, page)
            if "width" not in image:
                # Sphinx links a picture that has a width to its file, which a phone can enlarge.
                image["width"] = "100%"
                image["classes"].append("natural-size")

    def resolve(self, app: Sphinx, document: nodes.document, name: str) -> None:
        # A fault, such as a missing footnote, would link to a message that is not shown.
        for fault in list(document.findall(nodes.problematic)):
            fault.parent.replace(fault, nodes.Text(fault.astext()))
        for link in list(document.findall(nodes.reference)):
            if "page" not in link:
                continue
            address = app.builder.get_relative_uri(name, link["page"])
            target = self._ids[link["page"]].get(link["anchor"])
            if target is not None:
                address += f"#{quote(target, safe=':,()?')}"
            elif link["anchor"]:
                _warn(link, f"{link['page']} has no heading for the link #{link['anchor']}")
                if link["page"] == name:
                    link.replace_self(nodes.inline("", "", *link.children))
            link["refuri"] = address or "#"
            link["internal"] = True

    def _read_link(self, link: nodes.reference, page: Page) -> None:
        address = link["refuri"]
        path, _, anchor = (unquote(part) for part in address.partition("#"))
        if path.startswith("page:"):
            link["page"] = path.removeprefix("page:")
            if link["page"] in self._sources.pages:
                link["anchor"] = anchor
                return
            del link["page"]
        elif not path.startswith("copy:") and _ELSEWHERE.match(address):
            return
        target = self._find_page(path, page) if path else page
        if target is not None:
            link["page"] = target.name
            # The front page stands in for results/README.md, but has other headings.
            link["anchor"] = "" if target.name == "index" and path else anchor
        elif copy := self._copy_file(path, page):
            link.replace_self(addnodes.download_reference("", "", *link.children, reftarget=copy))
        else:
            # A folder can be browsed on GitHub but not here, which is no fault of the page.
            if not any(file.is_dir() for file in _candidates(path, page)):
                _warn(link, f"the link to {path} leads nowhere")
            link.replace_self(nodes.inline("", "", *link.children))

    def _read_picture(self, image: nodes.image, page: Page) -> None:
        address = image["uri"]
        if address.startswith("data:"):
            return
        text = image.get("alt") or unquote(address)
        if copy := self._copy_file(unquote(address), page):
            image["uri"] = copy
        elif _ELSEWHERE.match(address) and not isinstance(image.parent, nodes.reference):
            # Showing it would ask another host for it.
            _replace(image, nodes.inline("", "", nodes.reference("", text, refuri=address)))
        else:
            if not _ELSEWHERE.match(address):
                _warn(image, f"the picture {unquote(address)} is not among the results")
            _replace(image, nodes.inline("", text))

    def _read_output(self, image: nodes.image, page: Page, captions: dict[str, str]) -> None:
        """Describe a figure that a cell drew, and let links find the section that draws it."""
        digest = Path(image["uri"]).stem  # MyST-NB names a picture by its SHA-256
        image["alt"] = captions.get(digest) or "A figure that the code above draws"
        section = image.parent
        while not isinstance(section, nodes.section):
            section = section.parent
        for figure in page.run.figures if page.run else ():
            if hashlib.sha256(figure.file.read_bytes()).hexdigest() == digest:
                self._ids[page.name].setdefault(figure.file.name, section["ids"][0])

    def _find_page(self, path: str, page: Page) -> Page | None:
        known = self._sources.page_of_file
        return next((known[file] for file in _candidates(path, page) if file in known), None)

    def _copy_file(self, path: str, page: Page) -> str | None:
        """The path of a file among the sources, if it exists and the page may link to it."""
        if path.startswith("copy:"):
            return path.removeprefix("copy:")
        for file in _candidates(path, page):
            if page.root and file.is_file() and file.resolve().is_relative_to(page.root):
                return self._sources.add_file(file)
        return None


def _name_anchors(document: nodes.document, page: Page) -> dict[str, str]:
    """Give each section its anchor from Jupyter or GitHub; map all the page's anchors to ids."""
    anchor_of = jupyter_anchor if page.run else github_anchor
    ids: dict[str, str] = {}
    for element in document.findall(nodes.Element):
        ids |= {name: name for name in element["ids"]}
        if isinstance(element, nodes.raw):
            written = re.findall(r"""\b(?:id|name)=["']([^"']+)""", element.astext())
            ids |= {name: name for name in written}
    seen: Counter[str] = Counter()
    for section in document.findall(nodes.section):
        anchor = anchor_of(section[0].astext())
        seen[anchor] += 1
        if seen[anchor] > 1:
            anchor += f"-{seen[anchor] - 1}"
        # The theme's script needs the plain id that Sphinx made, so that one stays the first.
        if anchor and anchor not in ids:
            section["ids"].append(anchor)
        ids[anchor] = anchor if anchor in ids else section["ids"][0]
    ids.pop("", None)
    return ids


def _captions(run: Run) -> dict[str, str]:
    """The caption of each picture among a notebook's outputs, by the picture's SHA-256."""
    captions = {}
    for cell in run.cells:
        for output in cell.get("outputs", ()):
            if png := output.get("data", {}).get("image/png"):
                captions[hashlib.sha256(base64.b64decode(png)).hexdigest()] = png_caption(output)
    return captions


def _is_output(image: nodes.image) -> bool:
    return "mime_type" in image.parent and image.parent["mime_type"].startswith("image/")


def _candidates(path: str, page: Page) -> list[Path]:
    # os.path.normpath removes ".." without following symbolic links, as a browser does.
    return [Path(os.path.normpath(folder / path)) for folder in page.folders]


def _replace(image: nodes.image, text: nodes.inline) -> None:
    image.parent.replace(image, text)


def _warn(node: nodes.Element, message: str) -> None:
    _LOGGER.warning(message, location=node)
