"""The page results/README.md, which shows the results on GitHub without running anything."""

import re
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from urllib.parse import quote

from ieml.compendium.site._markdown import github_anchor, render
from ieml.compendium.site._papers import PAPERS
from ieml.compendium.site._runs import Figure, Finding, Run, read_runs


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
    )


def _summary(run: Run) -> str:
    """The notebook's "What we found", without its links to headings that this page lacks."""
    return re.sub(r"\[([^\]]*)\]\(#[^)]*\)", r"\1", run.published_summary)


def _sections(run: Run) -> list[tuple[str, list[Figure | Finding]]]:
    return [(heading, list(parts)) for heading, parts in groupby(run.story, attrgetter("section"))]
