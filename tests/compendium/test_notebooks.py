"""The notebooks can be read, changed and run without opening the package."""

import ast
import importlib
import json
import re

import nbformat
import pytest

from ieml.cli import main
from ieml.compendium._notebooks import declared_parameters, find_notebooks

EACH = pytest.mark.parametrize("notebook", find_notebooks(), ids=lambda path: path.stem)
# Users' settings files name these, so they can never go.
RELEASED_PARAMETERS = {
    "01_ieml_primer": "dataset subjects window_seconds",
    "02_deep_decursive": "paper_emg_dataset subjects baselines_inputs full_search n_orders",
    "03_sparse_quantization": "paper_emg_dataset subjects second_dataset channel threshold steps "
    "n_shuffles retune_svm",
    "04_pulse_features_network": "dataset subjects trial_seconds hidden_sizes n_seeds n_blocks",
    "05_eeg_outliers": "eeg_dataset eeg_folder classifier subjects channels reference task n_trees "
    "contamination_step inner_folds random_draws simulated_subjects",
    "06_ieml_vs_baselines": "datasets full_search cache_dir scheduler",
    "07_your_own_data": "path label group sampling_rate window_seconds ignore keep drop_classes "
    "file_options kind n_splits pattern channels epoch trim_seconds band notch features bands "
    "acceptance test_path",
    "08_a_new_day": "datasets cache_dir",
}


def cells(notebook):
    return nbformat.read(notebook, as_version=4).cells


def hidden_names(code):
    """What code takes from a private module, or beyond a module's ``__all__``, or by underscore."""
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Attribute) and re.match(r"_(?!_|asdict)", node.attr):
            yield node.attr
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if "._" in alias.name)
        elif isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "ieml":
            module = importlib.import_module(node.module)
            public = dir(module) if node.module == "ieml" else getattr(module, "__all__", ())
            yield from (a.name for a in node.names if "._" in node.module or a.name not in public)


def test_the_check_finds_each_kind_of_hidden_name():
    code = """
import ieml._files
from ieml import plots, classifiers
from ieml.plots._style import new_figure
model._rules
"""
    assert set(hidden_names(code)) == {"ieml._files", "classifiers", "new_figure", "_rules"}


@EACH
def test_cells_are_short_and_use_public_names_alone(notebook):
    for cell in cells(notebook):
        if cell.cell_type == "code":
            assert list(hidden_names(cell.source)) == []
            assert len(cell.source.splitlines()) <= 50


@EACH
def test_notebooks_are_stored_clean_with_one_parameters_cell(notebook):
    assert not any(cell.get("outputs") for cell in cells(notebook))
    assert sum("parameters" in cell.metadata.get("tags", ()) for cell in cells(notebook)) == 1


@pytest.mark.parametrize("stem", RELEASED_PARAMETERS)
def test_released_parameters_stay(stem):
    [notebook] = find_notebooks([stem])
    released = {"seed", "n_jobs", *RELEASED_PARAMETERS[stem].split()}
    assert released <= set(declared_parameters(notebook))


def test_every_notebook_runs_on_the_sample_without_a_warning(tmp_path, capfd):
    lone_name = tmp_path / "params.yaml"
    lone_name.write_text(
        "01_ieml_primer: {subjects: rr_s1}\n04_pulse_features_network: {subjects: rr_s1}"
    )
    status = main(["reproduce", "--out", str(tmp_path), "--params", str(lone_name), "--no-report"])
    errors = capfd.readouterr().err
    assert status == 0, errors
    assert "Warning" not in errors
    for notebook in find_notebooks():
        about = json.loads((tmp_path / notebook.stem / "about.json").read_text("utf-8"))
        assert (tmp_path / notebook.stem / about["figure"]).exists()
        assert ("rr_s1" in about["data"]) or notebook.stem[:2] not in ("01", "04")
