"""Notebook 07 takes a user's files to a model, and needs no other page."""

import json

import nbformat
import numpy as np
import pandas as pd

from ieml import load_model
from ieml.compendium._notebooks import declared_parameters, find_notebooks
from ieml.compendium._runner import run_notebooks
from tests.own_data.files import recording, saved

[NOTEBOOK] = find_notebooks(["07"])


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
    run_notebooks({NOTEBOOK: settings}, tmp_path / "out")
    folder = tmp_path / "out" / "07_your_own_data"
    model = load_model(folder / "model/model.json")
    assert (model.classes_.tolist(), model[0].band) == (classes, (5, 45))
    assert "\n'=1+1," in (folder / "tables/classes.csv").read_text("utf-8")
    assert "model_push" in (folder / "model/model.h").read_text()
    assert "SVM,test," in (folder / "tables/scores.csv").read_text()


def test_an_envelope_and_a_papers_variant_run_without_a_warning(tmp_path, capfd):
    # The last class is a second name for the first, so that no container can separate the two.
    table = recording(4)
    table[list("xyz")] = table[list("xyz")].abs().rolling(10, min_periods=1).mean()
    twin = table[table["gesture"] == table["gesture"].iloc[0]].assign(gesture="twin")
    table = pd.concat([table, twin]).drop(columns="time")
    settings = {
        "path": str(saved(table, tmp_path)),
        "label": "gesture",
        "sampling_rate": 100,
        "features": "envelope",
        "kind": "sparse",
        "n_splits": 2,
    }
    run_notebooks({NOTEBOOK: settings}, tmp_path / "out")
    assert "Warning" not in capfd.readouterr().err

    folder = tmp_path / "out" / NOTEBOOK.stem
    assert "EnvelopeFeatures" in (folder / "model/model.json").read_text("utf-8")
    assert "Sparse IEML" in json.loads((folder / "metrics.json").read_text("utf-8"))["accuracy"]
    cells = nbformat.read(folder / NOTEBOOK.name, as_version=4).cells
    shown = str([cell.get("outputs") for cell in cells])
    assert "overlapped strongly with another class" in shown


def test_arrays_with_their_labels_in_second_files(tmp_path):
    for seed, day in enumerate(["monday", "tuesday"]):
        table = recording(4, samples=100, classes=["fist", "rest", "skip"], seed=seed)
        np.save(tmp_path / f"{day}.npy", table[list("xyz")].to_numpy().reshape(12, 100, 3))
        np.save(tmp_path / f"{day}_labels.npy", table["gesture"][::100].to_numpy(str))
    settings = {
        "path": str(tmp_path / "monday.npy"),
        "events": str(tmp_path / "monday_labels.npy"),
        "test_path": str(tmp_path / "tuesday.npy"),
        "test_events": str(tmp_path / "tuesday_labels.npy"),
        "axes": "trial,time,channel",
        "classes": ["fist", "rest"],
        "sampling_rate": 100,
    }
    run_notebooks({NOTEBOOK: settings}, tmp_path / "out")
    folder = tmp_path / "out" / NOTEBOOK.stem
    assert load_model(folder / "model/model.json").classes_.tolist() == ["fist", "rest"]
    assert json.loads((folder / "metrics.json").read_text("utf-8"))["accuracy"]["LDA"] > 0.95


def test_the_notebook_explains_every_setting_itself():
    cells = nbformat.read(NOTEBOOK, as_version=4).cells
    text = "\n".join(cell.source for cell in cells)
    assert "docs/" not in text
    unexplained = [name for name in declared_parameters(NOTEBOOK) if f"\n| `{name}` |" not in text]
    assert unexplained == []
