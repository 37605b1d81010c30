"""Both IEML papers' inputs and notebooks, on generated putEMG records."""

import json
import shutil
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import yaml

from ieml._studies.decursive_input import decursive_trials
from ieml._studies.sparse_input import sparse_inputs
from ieml.compendium._notebooks import find_notebooks, read_settings
from ieml.compendium._runner import run_notebook
from tests.datasets.putemg_records import MOVES, NAMES, counts, heard_code, write_subject

pytestmark = pytest.mark.filterwarnings("ignore:putemg.*differs from its listed SHA-256")
CODES = {name: code for code, name in NAMES.items()}


def runs(record):
    """Gestures of 1 s and 3 s in turn. The last fist is cut off by an unlabelled stretch."""
    moves = [[(code, 1), (0, 2.1)] if (code + record) % 2 else [(code, 3.01)] for code in MOVES]
    rests = [(0, 3.1), (-1, 0.1), (0, 3.1), (-1, 0.1)]
    return [*rests, *(run for move in moves for run in move), (1, 1), (-1, 0.1)]


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    folder = tmp_path_factory.mktemp("putemg")
    write_subject(folder / "mirror", runs)
    yield folder
    shutil.rmtree(folder)


@pytest.fixture(autouse=True)
def mirror(records, monkeypatch, isolated_data):
    monkeypatch.setenv("IEML_DATA_MIRROR", str(records / "mirror"))
    monkeypatch.setenv("IEML_DATA_DIR", str(records / "cache"))


def test_decursive_input_is_2400_values_over_three_seconds():
    (subject,) = decursive_trials("putemg", [3])
    assert subject.signals.shape == (48, 8, 300)
    assert subject.sampling_rate == 100
    assert Counter(subject.labels.tolist()) == dict.fromkeys(NAMES.values(), 6)
    for trial, label in zip(subject.signals, subject.labels, strict=True):
        assert heard_code(trial[0, :95], 100) == CODES[label]
    assert subject.notes[1:] == (
        "Left out the trials that end before 3 s: 6 of fist, 21 of rest.",
        "Left out 6 trials of rest, to balance the classes.",
    )


def test_sparse_input_is_in_millivolts_at_the_amplifier():
    (item,) = sparse_inputs("putemg", [3], channel="EMG_4")
    assert item.in_signal_units([30, 70]).tolist() == [30, 70]
    assert item.task.X.shape == (42, 200)
    for row, label in zip(item.task.X, item.task.y, strict=True):
        assert abs(row[0]) >= 30
        amplitude = row[1:95].std() * 2**0.5
        assert amplitude == pytest.approx(counts(CODES[label])[3] * 5000 / 4096, rel=0.15)


def run(number, tmp_path, **shorter):
    """Run a notebook as `make figures` does, but on the one subject that was generated."""
    (notebook,) = find_notebooks([number])
    params = yaml.safe_load((notebook.parents[1] / "params.yaml").read_text("utf-8"))
    (tmp_path / "params.yaml").write_text(yaml.safe_dump(params | {"paper_emg_dataset": "putemg"}))
    settings = read_settings(tmp_path / "params.yaml")[notebook.stem]
    assert settings.get("subjects") is None, "named subjects would not suit another data set"
    folder = run_notebook(notebook, tmp_path, settings | {"subjects": [3], "n_jobs": 1} | shorter)
    assert json.loads((folder / "about.json").read_text("utf-8"))["data"] == "putEMG, subject 03"
    assert pd.read_csv(folder / "claims.csv")["data"].str.startswith("putEMG").all()
    return folder


def test_decursive_notebook_runs_on_putemg(tmp_path):
    folder = run("02", tmp_path, baselines_inputs=["envelope"], full_search=False, n_orders=1)
    tables = "".join(file.read_text("utf-8") for file in folder.glob("tables/*.csv"))
    assert all(name in tables for name in NAMES.values())


def test_sparse_notebook_runs_on_putemg(tmp_path):
    folder = run("03", tmp_path, n_shuffles=2, retune_svm=False, second_dataset=None)
    given = pd.read_csv(folder / "tables/input.csv").iloc[0]
    assert given[["threshold", "period (ms)", "ends too soon"]].tolist() == [30, 10, 6]
    radii = pd.read_csv(folder / "tables/radii.csv").set_index("class")["radius, paper"]
    assert sorted(radii.index) == sorted(NAMES[code] for code in MOVES)
    assert radii.notna().all()
    curves = pd.read_csv(folder / "tables/curves.csv")
    assert np.unique(curves["step"]).tolist() == [0, 30, 50, 70, 90]
    assert curves.loc[curves["method"] == "Sparse IEML", "criterion"].max() > 0
