"""Reading what a run of a notebook left in its folder of results."""

import base64
import csv
import json
import re
from collections import Counter
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import nbformat

from ieml.compendium._claims import VERDICTS, Claim
from ieml.compendium.site._markdown import headings

# The site's own pages and folders, the names that Sphinx keeps for itself, and the folders that
# `make figures` keeps in build/.
_RESERVED_STEMS = frozenset(
    {"index", "gallery", "site", "published", "manual", "api"}
    | {"search", "genindex", "modindex", "py-modindex", "self"}
    | {"public", "cache"}
)


def check_stem(stem: str) -> None:
    """Raise a ValueError if a notebook of this name cannot have a page of the site."""
    if stem.casefold() in _RESERVED_STEMS:
        raise ValueError(f"The site uses the name {stem!r} itself; rename the notebook.")
    if stem.startswith(("_", ".")) or stem != stem.strip() or re.search(r"[<>\\\n]", stem):
        raise ValueError(
            f"{stem!r} cannot name a page of the site; rename the notebook. Its name must not "
            "start with '_' or '.', start or end with a space, or contain '<', '>' or '\\'."
        )


@dataclass(frozen=True)
class Figure:
    """A figure that a notebook shows and keeps as a file, with the heading above it."""

    file: Path
    caption: str
    section: str

    @property
    def number(self) -> int | None:
        """The number of the paper's figure of which this is our counterpart, if it is one."""
        match = re.match(r"fig(\d+)_", self.file.name)
        return int(match[1]) if match else None

    @property
    def topic(self) -> str:
        """What the figure shows: from a heading such as "Fig. 2: the tree", or its file's name."""
        if heading := re.search(r"Fig\. \d[^:.]*[:.] (.+)", self.section):
            return heading[1][0].upper() + heading[1][1:]
        words = re.sub(r"^fig\d+_", "", self.file.stem).replace("_", " ")
        if heading := re.search(r"Figs\. \d[^:.]*[:.] (.+)", self.section):  # shared by several
            own_words = [word for word in words.split() if word not in heading[1].split()]
            return f"{heading[1][0].upper()}{heading[1][1:]}: {' '.join(own_words)}".rstrip(": ")
        return words


@dataclass(frozen=True)
class Finding:
    """The sentences of one call of `Results.finding`, with the heading above them."""

    text: str
    section: str


@dataclass(frozen=True)
class Run:
    """One notebook's folder of results. Only the executed notebook is sure to be there."""

    folder: Path

    @property
    def stem(self) -> str:
        return self.folder.name

    @property
    def notebook(self) -> Path:
        return self.folder / f"{self.stem}.ipynb"

    @cached_property
    def cells(self) -> list[Any]:
        return nbformat.read(self.notebook, as_version=4).cells

    @cached_property
    def title(self) -> str:
        """The notebook's first heading if that is of the top level, or else its name."""
        for cell in self.cells:
            if cell.cell_type == "markdown" and (found := headings(cell.source)):
                is_title = found[0].level == 1 and found[0].text
                return found[0].text if is_title else self.stem
        return self.stem

    @property
    def label(self) -> str:
        """The title, after the notebook's number if it has one."""
        number = re.match(r"(\d+)_", self.stem)
        return f"{number[1]} · {self.title}" if number and self.title != self.stem else self.title

    @cached_property
    def about(self) -> dict[str, Any]:
        return _read_json(self.folder / "about.json")

    @property
    def data(self) -> str:
        """The name of the data, or an empty string if the notebook gave none."""
        return str(self.about.get("data", ""))

    @property
    def on_sample(self) -> bool:
        return self.data.startswith(_data_titles(public=False))

    @property
    def on_public_data(self) -> bool:
        # Only the start counts: a later title may name the data that these stand in for.
        return self.data.startswith(_data_titles(public=True))

    @cached_property
    def summary(self) -> dict[str, float]:
        """The numbers that the notebook's opening cell quotes."""
        return _read_json(self.folder / "metrics.json").get("summary", {})

    @property
    def published_summary(self) -> str:
        """The Markdown under "What we found", which describes the published run in any run."""
        opening = self.cells[0].source if self.cells else ""
        match = re.search(r"(?s)\*\*What we found.*?(?=\n\n\*\*|\Z)", opening)
        return match[0] if match else ""

    @cached_property
    def claims(self) -> list[Claim]:
        file = self.folder / "claims.csv"
        if not file.is_file():
            return []
        with file.open(encoding="utf-8", errors="replace", newline="") as stream:
            rows = list(csv.DictReader(stream))
        # A user's notebook may keep a table of another kind under this name.
        columns = {field.name for field in fields(Claim)}
        return [Claim(**row) for row in rows if set(row) == columns and row["verdict"] in VERDICTS]

    @property
    def tally(self) -> dict[str, int]:
        """How many claims got each verdict, for the verdicts that occur."""
        counts = Counter(claim.verdict for claim in self.claims)
        return {verdict: counts[verdict] for verdict in VERDICTS if verdict in counts}

    @cached_property
    def story(self) -> list[Figure | Finding]:
        """The figures and findings, in the notebook's order."""
        files = {file.read_bytes(): file for file in sorted(self.folder.glob("figures/*.png"))}
        story: list[Figure | Finding] = []
        section = ""
        for cell in self.cells:
            if cell.cell_type == "markdown" and (found := headings(cell.source)):
                section = found[-1].text
            for output in cell.get("outputs", ()):
                data = output.get("data", {})
                if file := files.get(base64.b64decode(data.get("image/png", ""))):
                    story.append(Figure(file, png_caption(output), section))
                elif data.get("text/html", "").startswith('<p class="finding"'):
                    story.append(Finding(data.get("text/plain", ""), section))
        return story

    @property
    def figures(self) -> list[Figure]:
        return [part for part in self.story if isinstance(part, Figure)]

    @property
    def paper_figures(self) -> list[Figure]:
        """Our counterparts of the paper's figures, by number."""
        numbered = [figure for figure in self.figures if figure.number is not None]
        return sorted(numbered, key=lambda figure: figure.number or 0)

    @property
    def lead_figure(self) -> Figure | None:
        file = self.folder / str(self.about.get("figure", ""))
        return next((figure for figure in self.figures if figure.file == file), None)


def read_runs(results: Path) -> list[Run]:
    """The runs under a folder, by name: each subfolder that holds a notebook of its own name."""
    runs = []
    for folder in sorted(results.glob("*/")):
        run = Run(folder)
        try:
            check_stem(run.stem)
            is_run = (folder / "about.json").is_file() and run.notebook.is_file()
        except (ValueError, PermissionError):
            continue  # a folder of the user's, which no run can have written
        if is_run:
            runs.append(run)
    return runs


def png_caption(output: Any) -> str:
    """The caption that `Results.figure` stored with a picture, or an empty string."""
    return str(output.get("metadata", {}).get("image/png", {}).get("alt", ""))


def _read_json(file: Path) -> dict[str, Any]:
    """A file's mapping. It is empty if a user's notebook wrote no such file, or something else."""
    try:
        content = json.loads(file.read_bytes())
    except (FileNotFoundError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def _data_titles(public: bool) -> tuple[str, ...]:
    # Imported here so that checking a notebook's name does not wait for SciPy.
    from ieml.datasets._catalog import SOURCES

    return tuple(source.title for source in SOURCES if bool(source.files) == public)
