"""The website of the notebooks' results, built by Sphinx to be read offline.

`build_site` works in four steps, each in its own files:

1. Read what the notebooks left: `_runs`.
2. Write Sphinx's sources into a temporary folder (`_sources`): the front page and the other
   overviews (`_overview`, `_papers`), the notebooks (`_notebook_page`), the manual (`_manual`) and
   the API reference (`_api`).
3. Run Sphinx (`_sphinx`), with our handling of links (`_links`), formulas (`_formulas`), search
   (`_search`) and downloads (`_downloads`).
4. Move the finished pages into the output folder: `_install`.

Notebooks never import this package, so a change here does not make their results stale.
"""

from ieml.compendium.site._build import build_site
from ieml.compendium.site._results_page import results_page
from ieml.compendium.site._runs import check_stem

__all__ = ["build_site", "check_stem", "results_page"]
