"""The committed notebooks, stages and results agree with each other."""

import json
from pathlib import Path

import nbformat
import pandas as pd
import pytest
import yaml
from scripts.write_stages import stages_text

from ieml.compendium._notebooks import find_notebooks, read_settings
from scripts.publish_results import readme_text

ROOT = Path(__file__).parents[2]
EACH = pytest.mark.parametrize("notebook", find_notebooks(), ids=lambda path: path.stem)


@EACH
def test_notebooks_are_stored_clean_with_one_parameters_cell(notebook):
    cells = nbformat.read(notebook, as_version=4).cells
    assert not any(cell.get("outputs") for cell in cells)
    assert sum("parameters" in cell.metadata.get("tags", ()) for cell in cells) == 1
    assert read_settings(ROOT / "params.yaml")[notebook.stem]["seed"] == 0


@EACH
def test_results_have_a_lead_figure_and_tables_that_name_their_data(notebook):
    folder = ROOT / "results" / notebook.stem
    assert (folder / json.loads((folder / "about.json").read_text("utf-8"))["figure"]).exists()
    tables = list(folder.glob("tables/*.csv"))
    assert tables
    assert all(pd.read_csv(table)["data"].notna().all() for table in tables)


def test_generated_files_are_up_to_date():
    assert (ROOT / "dvc.yaml").read_text("utf-8") == stages_text(), "run make figures"
    assert (ROOT / "README.md").read_text("utf-8") == readme_text(), "run make figures"


def test_a_module_is_a_dependency_of_just_the_stages_that_use_it():
    stages = yaml.safe_load(stages_text())["stages"]

    def users(file):
        return [stem[:2] for stem, stage in stages.items() if f"ieml/{file}" in stage["deps"]]

    assert users("plots/_tree.py") == ["02"]
    assert users("datasets/registries/eegmmidb.txt") == ["05"]
    assert len(users("classifiers/_kernels.py")) == len(stages)
    assert users("compendium/_report.py") == []


def test_results_stay_under_15_mb():
    assert sum(file.stat().st_size for file in (ROOT / "results").rglob("*")) < 15e6
