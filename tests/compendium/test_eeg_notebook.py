"""Notebook 05 on the paper's data set, whose real files no test can fetch."""

from dataclasses import replace
from pathlib import Path

import nbformat
import numpy as np
import pytest

from ieml.datasets._shin import MOTOR_CHANNELS
from tests.datasets.eeg_files import shin_cells, write_shin

NOTEBOOK = Path(__file__).parents[2] / "notebooks" / "05_eeg_outliers.ipynb"
QUICK = {"n_trees": 2, "contamination_step": 60, "random_draws": 1, "simulated_subjects": 1}


@pytest.fixture(scope="module")
def names(tmp_path_factory):
    """The notebook's variables, after a run on one subject's generated files."""
    folder = tmp_path_factory.mktemp("shin")
    write_shin(folder, *shin_cells(MOTOR_CHANNELS[::-1], n_pairs=2))
    settings = {"eeg_dataset": "shin2017a", "eeg_folder": str(folder), "subjects": 1}
    names = {}
    for cell in nbformat.read(NOTEBOOK, as_version=4).cells:
        if cell.cell_type == "code":
            exec(cell.source, names)
        if "parameters" in cell.metadata.get("tags", ()):
            names |= settings | QUICK | {"inner_folds": 2, "task": [1, 5]}
    return names


def test_it_reads_the_papers_channels_and_finds_the_planted_hand(names):
    assert names["eeg"].channel_names == tuple(MOTOR_CHANNELS)
    assert set(map(str, range(1, 30))) - set(names["usual"]) == {"5", "22", "23"}
    assert names["results"].data.startswith("Shin 2017 A, subject 1, own files, not checked")
    assert (names["scores"].query("method == 'No cleaning'")["accuracy"] > 0.9).all()


def test_one_subject_tests_no_claim(names):
    ours = [claim for claim in names["claims"] if claim.data == names["results"].data]
    assert {claim.verdict for claim in ours} == {"not testable on these data"}


def test_the_tested_recording_chooses_nothing(names):
    rotation = names["tasks"][names["ERD"]][0]
    spoilt = replace(
        rotation,
        X=np.where(rotation.test[:, None], 100 * rotation.X, rotation.X),
        y=np.where(rotation.test, 1 - rotation.y, rotation.y),
    )
    model, validate = names["cleaners"](names["ERD"])[names["SVM"]], names["validate"]
    first, second = (names["fit_cleaner"](model, task) for task in (rotation, spoilt))
    assert first.detector.gamma == second.detector.gamma
    np.testing.assert_array_equal(first.cv_scores_, second.cv_scores_)
    assert validate(names["linear"], rotation) == validate(names["linear"], spoilt)
