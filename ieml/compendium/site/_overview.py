"""The pages that sum up the runs: the front page, the gallery, the claims, and the user's run."""

from dataclasses import dataclass
from pathlib import Path

from ieml.compendium.site import _papers
from ieml.compendium.site._markdown import render
from ieml.compendium.site._sources import Page, Sources

_PICTURE = Path(__file__).parent / "static" / "how_ieml_works.png"


@dataclass(frozen=True)
class Notebooks:
    """The notebooks' pages, by stem.

    Parameters
    ----------
    leading : dict
        Those that the front page describes.
    published : bool
        Whether they show the published results. Otherwise they show the user's own run.
    apart : dict
        The user's own run, if the published results lead.
    """

    leading: dict[str, Page]
    published: bool
    apart: dict[str, Page]


def add_overviews(sources: Sources, notebooks: Notebooks, manual: dict[str, list[Page]]) -> None:
    """Write the overviews. The front page comes last, since it holds the site's navigation."""
    leading = {stem: page.run for stem, page in notebooks.leading.items() if page.run}
    values = {
        "notebooks": notebooks,
        "runs": leading,
        "papers": {paper.stem: paper for paper in _papers.PAPERS},
        "file_link": sources.file_link,
        "pages": sources.pages,
    }

    def add(page: Page, template: str) -> Page:
        return sources.add_page(page, ".md", render(template, **values))

    overviews = []
    if any(run.paper_figures for run in leading.values()):
        overviews.append(add(Page("gallery", "The papers' figures"), "gallery.md"))
    if any(run.claims for run in leading.values()):
        overviews.append(add(Page("site/claims", "Claims and verdicts"), "claims.md"))
    own_run = []
    if notebooks.apart:
        subpages = tuple(notebooks.apart.values())
        page = Page("site/your-run", "Your run", searchable=False, subpages=subpages)
        own_run = [add(page, "your_run.md")]

    caption = "Published notebooks" if notebooks.published else "Notebooks"
    navigation = {
        "Results": overviews,
        caption: list(notebooks.leading.values()),
        "On this computer": own_run,
        **manual,
    }
    sources.navigation = {group: pages for group, pages in navigation.items() if pages}
    values |= {
        "navigation": sources.navigation,
        "picture": sources.file_link(_PICTURE),
        "comparison": (_papers.COMPARISON_STEM, _papers.COMPARISON),
        "rejection": (_papers.COMPARISON_STEM, _papers.REJECTION),
        "prosthesis": (_papers.PROSTHESIS_STEM, _papers.PROSTHESIS),
    }
    add(Page("index"), "index.md")
