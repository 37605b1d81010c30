from ieml import load_model
from ieml.compendium._notebooks import find_notebooks
from ieml.compendium._runner import run_notebooks
from tests.own_data.files import recording, saved


def test_a_folder_and_a_test_recording_give_scores_a_model_and_a_header(tmp_path):
    classes = ["01", "=1+1", "кулак"]
    for seed, day in enumerate(["monday", "tuesday"]):
        (tmp_path / day).mkdir()
        for name, part in recording(2, classes=classes, seed=seed).groupby("gesture"):
            saved(part[list("xyz")], tmp_path / day, f"{name}.csv", sep=";", decimal=",")
    settings = {
        "path": str(tmp_path / "monday"),
        "test_path": str(tmp_path / "tuesday"),
        "pattern": "{gesture}.csv",
        "sampling_rate": 100,
        "band": [5, 45],
    }
    run_notebooks({find_notebooks(["07"])[0]: settings}, tmp_path / "out")
    folder = tmp_path / "out" / "07_your_own_data"
    model = load_model(folder / "model/model.json")
    assert (model.classes_.tolist(), model[0].band) == (classes, (5, 45))
    assert "\n'=1+1," in (folder / "tables/classes.csv").read_text("utf-8")
    assert "model_push" in (folder / "model/model.h").read_text()
    assert "SVM,test," in (folder / "tables/scores.csv").read_text()
