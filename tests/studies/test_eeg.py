import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ieml._studies.eeg_analysis import (
    best_by_chance,
    best_mean,
    gains,
    method_table,
    paired_tests,
    persistence,
    subject_table,
)
from ieml._studies.eeg_claims import eeg_claims
from ieml._studies.eeg_detectors import known_answer
from ieml._studies.eeg_paper import paper_table, reanalysis
from ieml._studies.eeg_rotations import (
    BASELINES,
    CONTROLS,
    DETECTORS,
    ENVELOPE,
    FOREST,
    PLAIN,
    POTATO,
    RANDOM,
    UNSURE,
    Rotation,
    kept_scores,
    make_classifier,
    run_rotation,
)
from ieml._studies.eeg_settings import eeg_settings
from ieml._studies.eeg_subjects import prepare_subject
from ieml.compendium._notebooks import find_notebooks
from ieml.compendium._runner import run_notebook
from ieml.datasets._shin import MOTOR_CHANNELS
from tests.datasets.eeg_files import shin_cells, write_edf, write_shin

SETTINGS = eeg_settings("simulated_eeg", n_trees=10, contamination_step=60, random_draws=4)


@pytest.fixture(scope="module")
def subject():
    return prepare_subject(SETTINGS, "1")


@pytest.fixture(scope="module")
def outcome(subject):
    return run_rotation(SETTINGS, subject, 3)


def made_up_scores(gain, envelope_kept=0.1):
    """Every method scores 0.6, but for the forest, which adds `gain` (subject, rotation)."""
    rows = []
    for (subject, rotation), change in np.ndenumerate(gain):
        for method in (PLAIN, *DETECTORS, *CONTROLS, *BASELINES):
            after = 0.6 + change if method == FOREST else 0.6
            kept = {FOREST: 0.5 * np.isfinite(change), ENVELOPE: envelope_kept}.get(method, 1.0)
            rows.append((str(subject), rotation, method, 0.6, kept, after, 0.7, 0.3))
    values = ["accuracy", "accepted", "accuracy_accepted", "training_kept", "contamination"]
    return pd.DataFrame(rows, columns=["subject", "rotation", "method", *values])


def test_settings_follow_from_the_data_set():
    shin, physionet = eeg_settings("shin2017a"), eeg_settings("eegmmidb", subjects=None)
    assert set(map(str, range(1, 30))) - set(shin.subjects) == {"5", "22", "23"}
    assert (shin.n_trees, len(shin.contaminations), shin.contaminations[-1]) == (100, 16, 0.6)
    assert shin.title() == "Shin 2017 A, 26 subjects"
    assert physionet.title().endswith("(stand-in for Shin 2017 A), 17 subjects")
    assert "simulated" in shin.simulated().title()
    changed = eeg_settings("eegmmidb", subjects=["088"], task=[1, 3], classifier="linear_svm")
    assert (changed.subjects, changed.window) == (("88",), (-3, 3.5))
    assert make_classifier(changed).kernel == "linear"


@pytest.mark.parametrize(
    "bad",
    [
        {"classifier": "tree"},
        {"channels": ["C3"]},
        {"subjects": []},
        {"task": 3},
        {"contamination_step": 0.04},
        {"inner_folds": 1},
    ],
)
def test_bad_settings_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        eeg_settings("eegmmidb", **bad)


def test_too_few_trials_are_named(tmp_path):
    write_edf(tmp_path, seconds=32)
    with pytest.raises(ValueError, match=r"fewer than four trials.*runs past the end"):
        prepare_subject(eeg_settings("eegmmidb", folder=tmp_path), "1")


def test_time_courses_fall_opposite_the_hand(subject):
    task = subject.time_courses.query("time > 0.5")
    erd = task.groupby(["hand", "side"])["erd"].mean()
    assert erd["left hand", "Right hemisphere"] < -25 < erd["left hand", "Left hemisphere"]
    assert erd["right hand", "Left hemisphere"] < -25 < erd["right hand", "Right hemisphere"]


def test_the_known_answer():
    found = known_answer(replace(SETTINGS, subjects=("1", "2"), n_trees=30))
    found = found.set_index(["method", "kind"])
    assert found.loc[FOREST, "trials"].tolist() == [8, 8, 64]
    assert found.loc[FOREST, "flagged"].sum() == 16
    for method in (FOREST, POTATO):
        assert found.loc[(method, "muscle burst"), "share"] >= 0.5
        assert found.loc[(method, "good"), "share"] < 0.15


def test_test_labels_choose_nothing(subject, outcome):
    swapped = np.where(subject.labels == "left hand", "right hand", "left hand")
    labels = np.where(subject.groups == 3, swapped, subject.labels)
    other = run_rotation(SETTINGS, replace(subject, labels=labels), 3).scores
    choices = ["accepted", "training_kept", "contamination", "cv_accuracy"]
    pd.testing.assert_frame_equal(other[choices], outcome.scores[choices])
    assert other["accuracy"].tolist() == pytest.approx((1 - outcome.scores["accuracy"]).tolist())


def test_controls_keep_as_many_trials_as_the_forest(outcome):
    scores = outcome.scores.set_index("method")
    assert 0 < scores.loc[FOREST, "accepted"] < 1
    for control, value in ((RANDOM, "accepted"), (RANDOM, "training_kept"), (UNSURE, "accepted")):
        assert scores.loc[control, value] == pytest.approx(scores.loc[FOREST, value])
    assert outcome.draws["accuracy_accepted"].nunique() > 1


def test_the_least_confident_trials_go(subject):
    rotation = Rotation(SETTINGS, subject, 3)
    model = make_classifier(SETTINGS).fit(rotation.X, rotation.y)
    confidence = model.predict_proba(rotation.X_test).max(axis=1)
    # The five surest predictions are made right, and all others wrong.
    predicted = model.predict(rotation.X_test)
    rotation.y_test = np.where(confidence >= np.sort(confidence)[-5], predicted, 1 - predicted)
    assert rotation.drop_least_confident(5)["accuracy_accepted"] == 1
    assert rotation.drop_least_confident(10)["accuracy_accepted"] == 0.5


def test_a_rotation_that_keeps_nothing_is_missing():
    nothing = np.zeros(4, dtype=bool)
    assert np.isnan(kept_scores(~nothing, nothing, ~nothing)["accuracy_accepted"])
    scores = made_up_scores(np.array([[0.1, np.nan, 0.3], [np.nan] * 3, [0, 0, 0]]))
    table = subject_table(scores)
    assert table["gain"].tolist() == pytest.approx([0.2, np.nan, 0], nan_ok=True)
    assert table["missing rotations"].tolist() == [1, 3, 0]
    assert method_table(scores, [FOREST]).loc[FOREST, "accuracy on kept"] == pytest.approx(0.7)
    test = paired_tests(scores).loc[(FOREST, PLAIN)]
    assert (test["subjects"], test["difference"]) == (2, pytest.approx(0.1))


def test_the_best_subjects_are_chosen_in_the_papers_proportion():
    assert best_mean(np.arange(26.0)) == np.arange(18, 26).mean()
    scores = made_up_scores(np.zeros((3, 1)))
    draws = pd.DataFrame(
        {"subject": list("012012"), "rotation": 0, "draw": [0, 0, 0, 1, 1, 1]}
    ).assign(accuracy_accepted=[0.5, 0.9, 0.6, 0.7, np.nan, 0.1])
    assert best_by_chance(scores, draws) == pytest.approx([0.3, 0.1])


@pytest.mark.parametrize(
    ("lasting", "shift", "envelope_kept", "expected"),
    [
        (0.0, 0.0, 0.1, ["reproduced", "not reproduced", "reproduced"]),
        (0.1, 0.0, 0.4, ["reproduced", "reproduced", "partly"]),
        (0.0, 0.2, 0.9, ["not reproduced", "partly", "not reproduced"]),
    ],
)
def test_verdicts_follow_the_scores(lasting, shift, envelope_kept, expected):
    noise = np.random.default_rng(0).normal(scale=0.05, size=(26, 3))
    gain = noise - noise.mean() + shift + lasting * np.resize([1, -1], (26, 1))
    scores = made_up_scores(gain, envelope_kept)
    repeats = persistence(gains(scores))
    verdicts = [claim.verdict for claim in eeg_claims(eeg_settings("eegmmidb"), scores, repeats)]
    assert [verdicts[0], verdicts[1], verdicts[4]] == expected
    assert set(verdicts[5:]) == {"not testable on these data"}
    simulated = eeg_claims(eeg_settings("simulated_eeg", subjects=range(1, 21)), scores, repeats)
    assert sum(claim.verdict != "not testable on these data" for claim in simulated) == 1


def test_persistence_without_any_gain():
    assert str(persistence(pd.DataFrame(np.zeros((4, 3))))) == "no subject gains on any rotation"


def test_the_papers_table_agrees_with_its_own_last_row():
    table = paper_table()
    assert table.index.tolist() == list(eeg_settings("shin2017a").subjects)
    means = table.mean()
    assert means["before sd"] == pytest.approx(0.06, abs=0.005)
    assert means["contamination"] == pytest.approx(0.3482, abs=1e-4)
    assert means["contamination sd"] == pytest.approx(0.1431, abs=1e-4)
    again = reanalysis(table)["value"]
    assert again[["accuracy before", "accuracy after"]].round(3).tolist() == [0.6, 0.589]
    assert again[["subjects up", "subjects down"]].tolist() == [9, 16]
    assert again["Wilcoxon p"] == pytest.approx(0.61, abs=0.02)


def test_the_notebook_runs_on_generated_shin_files(tmp_path):
    """The paper's channels and 26 subjects follow from the name; the rest only saves time."""
    written = write_shin(tmp_path, *shin_cells(MOTOR_CHANNELS[::-1], n_pairs=2))
    for number in set(range(2, 30)) - {5, 22, 23}:
        (tmp_path / f"subject {number:02}").symlink_to(written.parent)
    small = {"n_trees": 2, "contamination_step": 60, "inner_folds": 2, "random_draws": 1}
    parameters = {"eeg_dataset": "shin2017a", "eeg_folder": str(tmp_path), "simulated_subjects": 1}
    folder = run_notebook(find_notebooks(["05"])[0], tmp_path / "out", parameters | small)

    assert json.loads((folder / "about.json").read_text("utf-8"))["data"] == (
        "Shin 2017 A (own files, not checked against the published checksums), 26 subjects"
    )
    used = pd.read_csv(folder / "tables" / "settings.csv", index_col="setting")["value"]
    assert used["channels"] == "FCC3h, FCC4h, FCC5h, FCC6h, CCP3h, CCP4h, CCP5h, CCP6h"
    subjects = pd.read_csv(folder / "tables" / "subjects.csv")
    assert len(subjects) == 26
    assert (subjects["before"] > 0.9).all()
    assert len(pd.read_csv(folder / "claims.csv")) == 7
