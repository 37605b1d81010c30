"""The folder of sources that Sphinx reads, and what Sphinx must know about each page."""

import hashlib
import shutil
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

from ieml._files import write_text
from ieml.compendium.site._runs import Run

FILES = "_files"


@dataclass
class Page:
    """One page of the site.

    Parameters
    ----------
    name : str
        Its path in the site without ".html", which Sphinx calls its docname.
    label : str
        Its entry in the navigation.
    folders : tuple of Path
        Where its relative links may start, in the order in which they are tried.
    root : Path or None
        The folder whose files it may link to. The site gets a copy of each such file.
    run : Run or None
        The run that it shows, if it is a notebook's page.
    searchable : bool
        False keeps it out of the search, because another page has nearly the same text.
    subpages : tuple of Page
        The navigation lists them below it, while it or one of them is open.
    """

    name: str
    label: str = ""
    folders: tuple[Path, ...] = ()
    root: Path | None = None
    run: Run | None = None
    searchable: bool = True
    subpages: tuple["Page", ...] = ()

    def __post_init__(self) -> None:
        # Sphinx composes accented letters in names, and would not find a file that has them apart.
        self.name = unicodedata.normalize("NFC", self.name)

    @property
    def link(self) -> str:
        """The address by which a generated page links to this one."""
        return f"page:{quote(self.name)}"


@dataclass
class Sources:
    """The sources written so far.

    Parameters
    ----------
    folder : Path
        Where they are written.
    pages : dict
        The pages, by name.
    page_of_file : dict
        The page that shows each file of the checkout or of a run.
    navigation : dict
        The pages under each caption of the sidebar.
    """

    folder: Path
    pages: dict[str, Page] = field(default_factory=dict)
    page_of_file: dict[Path, Page] = field(default_factory=dict)
    navigation: dict[str, list[Page]] = field(default_factory=dict)

    def add_page(self, page: Page, suffix: str, text: str) -> Page:
        file = self.folder / f"{page.name}{suffix}"
        file.parent.mkdir(parents=True, exist_ok=True)
        write_text(file, text)
        self.pages[page.name] = page
        return page

    def add_file(self, file: Path) -> str:
        """Copy a picture or a download among the sources, and return its path from their root."""
        digest = hashlib.sha256(file.read_bytes()).hexdigest()[:16]
        copy = self.folder / FILES / digest / file.name
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)
        return f"/{FILES}/{digest}/{file.name}"

    def file_link(self, file: Path) -> str:
        """The address by which a generated page shows a picture or offers a download."""
        return f"copy:{quote(self.add_file(file))}"
