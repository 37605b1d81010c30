"""The committed notebooks, results and README agree with each other."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

from ieml.compendium._notebooks import find_notebooks
from ieml.compendium.site import results_page
from scripts.publish_results import readme_text

ROOT = Path(__file__).parents[2]
EACH = pytest.mark.parametrize("notebook", find_notebooks(), ids=lambda path: path.stem)


@EACH
def test_results_have_a_lead_figure_and_tables_that_name_their_data(notebook):
    folder = ROOT / "results" / notebook.stem
    assert (folder / json.loads((folder / "about.json").read_text("utf-8"))["figure"]).exists()
    tables = list(folder.glob("tables/*.csv"))
    assert tables
    assert all(pd.read_csv(table)["data"].notna().all() for table in tables)


def test_the_readmes_figures_are_those_of_the_results():
    assert (ROOT / "README.md").read_text("utf-8") == readme_text(), "run make figures"


def test_the_results_page_is_that_of_the_results():
    page = (ROOT / "results" / "README.md").read_text("utf-8")
    assert page == results_page(ROOT / "results"), "run make figures"


def test_the_readme_links_to_the_results_page_and_to_no_csv_file():
    links = re.findall(r"\]\(([^)#]+)", (ROOT / "README.md").read_text("utf-8"))
    assert "results/README.md" in links
    assert [link for link in links if link.endswith(".csv")] == []


def test_results_stay_under_20_mb():
    assert sum(file.stat().st_size for file in (ROOT / "results").rglob("*")) < 20e6
