"""Building the site, from reading the results to installing the pages."""

import sys
import tempfile
from pathlib import Path

from tqdm import tqdm

from ieml.compendium.site._install import install
from ieml.compendium.site._manual import REFERENCE, add_manual
from ieml.compendium.site._notebook_page import add_notebook
from ieml.compendium.site._overview import Notebooks, add_overviews
from ieml.compendium.site._runs import Run, read_runs
from ieml.compendium.site._sources import Page, Sources


def build_site(results: Path, out: Path, checkout: Path | None) -> Path:
    """Build the website of some notebooks' results. No notebook is run.

    Parameters
    ----------
    results : Path
        Holds a folder for each notebook that was run. Each gets the page ``out/<stem>.html``.
    out : Path
        Gets the site. It may be ``results``. An earlier site in it is replaced only if the build
        succeeds, and other files are left alone.
    checkout : Path or None
        A clone of the repository. With it, the site leads with the published results, and has the
        manual and the API reference.

    Returns
    -------
    Path
        The front page.
    """
    # Imported here so that checking a notebook's name does not wait for Sphinx.
    from ieml.compendium.site._sphinx import run_sphinx

    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"
    with (
        tempfile.TemporaryDirectory(prefix="ieml-site-") as scratch,
        tqdm(desc="Building the site", total=1, bar_format=layout, leave=False) as bar,
    ):
        sources = Sources(Path(scratch, "sources").resolve())
        _write_sources(sources, results.resolve(), checkout.resolve() if checkout else None)
        bar.total = 2 * len(sources.pages)
        site = sources.folder.with_name("site")
        warnings = run_sphinx(sources, site, advance=bar.update)
        install(site, out)
    for warning in warnings:
        print(warning, file=sys.stderr)
    return out / "index.html"


def _write_sources(sources: Sources, results: Path, checkout: Path | None) -> None:
    notebooks = _add_notebooks(sources, results, checkout)
    manual = {}
    if checkout and (checkout / "docs").is_dir():
        from ieml.compendium.site._api import add_api  # it imports Sphinx too

        manual = add_manual(sources, checkout)
        manual[REFERENCE] += add_api(sources)
    add_overviews(sources, notebooks, manual)
    if checkout:
        for path in ("results", "results/README.md"):
            sources.page_of_file[checkout / path] = sources.pages["index"]


def _add_notebooks(sources: Sources, results: Path, checkout: Path | None) -> Notebooks:
    """Write the pages of the runs, and decide which of them lead."""
    published_runs = read_runs(checkout / "results") if checkout else []
    # A user may have replaced the published results by a run on the sample.
    if not any(run.on_public_data for run in published_runs):
        published_runs = []
    own_runs = read_runs(results)
    folder = "published/"
    if checkout and published_runs and results == (checkout / "results").resolve():
        own_runs = []
        folder = ""

    published = {run.stem: _page(folder + run.stem, run, checkout) for run in published_runs}
    own = {run.stem: _page(run.stem, run, checkout) for run in own_runs}
    for run in own_runs:
        twin = published.get(run.stem)
        own[run.stem].searchable = twin is None
        add_notebook(sources, own[run.stem], run, published=False, twin=twin)
    for run in published_runs:
        add_notebook(sources, published[run.stem], run, published=True, twin=None)

    for stem, page in (own | published).items():
        # Notebooks link to each other as neighbours, and the manual links to those of the checkout.
        sources.page_of_file[results / f"{stem}.ipynb"] = own.get(stem, page)
        if checkout:
            for path in (f"notebooks/{stem}.ipynb", f"results/{stem}/{stem}.ipynb"):
                sources.page_of_file[checkout / path] = page
    if published:
        return Notebooks(leading=published, published=True, apart=own)
    return Notebooks(leading=own, published=False, apart={})


def _page(name: str, run: Run, checkout: Path | None) -> Page:
    folders = (run.folder, run.folder.parent)
    if checkout:
        return Page(name, run.label, (*folders, checkout / "notebooks"), run.folder, run)
    return Page(name, run.label, folders, run.folder, run)
