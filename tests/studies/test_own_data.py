import pytest

from ieml._studies.own_data import model_folder, read_own_file
from ieml.compendium._notebooks import find_notebooks
from ieml.compendium._runner import run_notebook
from ieml.deploy.model_file._document import load_model
from tests.own_data.files import feature_table, saved


def test_a_path_alone_gives_the_comparison_a_model_and_a_header(tmp_path):
    classes = ["01", "=1+1", "кулак"]
    path = saved(
        feature_table(2, classes=classes).drop(columns="trial"), tmp_path, sep=";", decimal=","
    )
    folder = run_notebook(find_notebooks(["07"])[0], tmp_path / "out", {"path": str(path)})
    assert load_model(folder / "model/model.json").classes_.tolist() == classes
    assert "\n'=1+1," in (folder / "tables/classes.csv").read_text("utf-8")
    assert "model_predict" in (folder / "model/model.h").read_text()
    assert "SVM" in (folder / "tables/summary.csv").read_text()


def test_no_path_reads_the_sample_as_a_recording():
    examples, title = read_own_file(None, None, None, None, 0.25, {}, ignore="c7")
    assert (examples.X.shape[1], len(set(examples.y)), examples.group_column) == (28, 5, "round")
    assert "Built-in EMG sample" in title


def test_the_model_never_replaces_the_users_file(tmp_path):
    with pytest.raises(ValueError, match="overwrite"):
        model_folder(str(tmp_path), tmp_path / "model/model.json")
