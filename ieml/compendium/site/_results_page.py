"""The page results/README.md, which shows the results on GitHub without running anything."""

import re
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from urllib.parse import quote

from ieml.compendium.site._markdown import github_anchor, headings, render
from ieml.compendium.site._papers import PAPERS
from ieml.compendium.site._runs import Figure, Finding, Run, read_runs

# A paragraph with these words refers to a part of its notebook that the page does not have.
_POINTS_ELSEWHERE = re.compile(
    r"\b(cells?|code|below|table|these are the terms|(steps?|part|section) \d)", re.IGNORECASE
)


def results_page(results: Path) -> str:
    """Write each notebook's findings, figures and claims as Markdown.

    Parameters
    ----------
    results : Path
        Holds a folder for each notebook that was run.

    Returns
    -------
    str
        The text of ``results/README.md``. Its links are relative to ``results``.
    """
    return render(
        "results.md",
        runs=read_runs(results),
        papers={paper.stem: paper for paper in PAPERS},
        address=lambda file: quote(file.relative_to(results).as_posix()),
        anchor=github_anchor,
        summary=_summary,
        sections=_sections,
        openings=_openings,
        unnumbered=lambda heading: re.sub(r"^(\d+\.\d*|Step \d+[:.]) ", "", heading),
    )


def _without_links(markdown: str) -> str:
    """Keep only the text of each link, since a notebook's links do not work from this page."""
    return re.sub(r"\[([^\]]*)\]\((?!http)[^)]*\)", r"\1", markdown)


def _summary(run: Run) -> str:
    return _without_links(run.published_summary)


def _openings(run: Run) -> dict[str, str]:
    """The first paragraph under each heading. It asks the question that the findings answer."""
    openings = {}
    for cell in run.cells[1:]:
        if cell.cell_type != "markdown" or not (found := headings(cell.source)):
            continue
        below_heading = re.split(r"(?m)^#+ .*$", cell.source)[-1]
        paragraph = below_heading.strip().partition("\n\n")[0]
        is_prose = re.fullmatch(r"(?s)[\w*].*[.?*]", paragraph) is not None
        if is_prose and not _POINTS_ELSEWHERE.search(paragraph):
            openings[found[-1].text] = _without_links(paragraph)
    return openings


def _sections(run: Run) -> list[tuple[str, list[Figure | Finding]]]:
    return [(heading, list(parts)) for heading, parts in groupby(run.story, attrgetter("section"))]
