"""Making folders of results, and reading the pages of a built site."""

import base64
import html
import io
import json
import os
import re
from contextlib import redirect_stderr
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nbformat
from bs4 import BeautifulSoup
from nbformat.v4 import new_notebook
from PIL import Image

from ieml.compendium.site import build_site

ROOT = Path(__file__).parents[3]
SAMPLE = "Built-in EMG sample (stand-in for putEMG), subject mg_s2"
FLAWED = "Мій дослід #2 (50%)"  # the name of a notebook with many flaws


def write_run(results, stem, cells, about=None, metadata=None):
    folder = results / stem
    folder.mkdir(parents=True)
    nbformat.write(new_notebook(cells=cells, metadata=metadata or {}), folder / f"{stem}.ipynb")
    (folder / "about.json").write_text(json.dumps(about or {}))
    return folder


def png(colour):
    """A small picture, encoded as a notebook stores it."""
    stream = io.BytesIO()
    Image.new("RGB", (40, 30), colour).save(stream, "png")
    return base64.b64encode(stream.getvalue()).decode()


@cache
def _parse(file):
    return BeautifulSoup(file.read_text("utf-8"), "html.parser")


@cache
def _attributes(file, names):
    """Each tag with one of these attributes, and its value. Parsing every page would be slow."""
    found = re.findall(rf'<(\w+)[^<>]*?\s(?:{names})="([^"]*)"', file.read_text("utf-8"))
    return {(tag, html.unescape(value)) for tag, value in found}


@cache
def _ids(file):
    return {value for _, value in _attributes(file, "id")}


@dataclass(frozen=True)
class Site:
    """A built site, with the warnings that its build printed."""

    folder: Path
    warnings: list[str]

    @classmethod
    def build(cls, results, out, checkout):
        with redirect_stderr(io.StringIO()) as printed:
            assert build_site(results, out, checkout) == out / "index.html"
        lines = [line.strip() for line in printed.getvalue().splitlines()]
        return cls(out, [line for line in lines if line and "Building the site" not in line])

    @property
    def names(self):
        files = [file.relative_to(self.folder) for file in sorted(self.folder.rglob("*.html"))]
        return [file.with_suffix("").as_posix() for file in files if file.parts[0][0] != "_"]

    def page(self, name):
        return _parse(self.folder / f"{name}.html")

    def article(self, name):
        return self.page(name).select_one("article")

    def text(self, name):
        return " ".join(self.article(name).get_text().split())

    def follow(self, name, address):
        """The file and the anchor that an address on a page leads to."""
        page = self.folder / f"{name}.html"
        parts = urlsplit(address)
        file = Path(os.path.normpath(page.parent / unquote(parts.path))) if parts.path else page
        return file, unquote(parts.fragment)

    def dead_links(self):
        """Each address of a link, picture, script or style that leads to nothing in the site."""
        dead = []
        for name in self.names:
            addresses = _attributes(self.folder / f"{name}.html", "href|src")
            assert addresses, name
            for tag, address in sorted(addresses):
                scheme = urlsplit(address).scheme
                if scheme == "data" or (scheme and tag == "a"):
                    continue
                file, anchor = self.follow(name, address)
                exists = not scheme and file.is_file() and file.is_relative_to(self.folder)
                if not exists or (anchor and anchor not in _ids(file)):
                    dead.append((name, address))
        return dead
