"""A split is checked for subjects, files, rows and samples that are on both of its sides.

The labels cannot be told from these signals, so an honest score is at chance, which is 50%.
"""

import ast
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from ieml.cli import main
from ieml.own_data import _fingerprints, fit_model, predict_files, read_examples, split_examples
from ieml.own_data._notes import NoteKind
from tests.own_data.files import feature_table, recording, saved

CHANCE = pytest.approx(0.5, abs=0.15)
SIGNAL = {"sampling_rate": 100, "window_seconds": 0.4}


def split(data, label="y", test=None, **options):
    """The tasks, and the warnings of leaks."""
    notes = []
    examples = read_examples(data, label, tell=notes.append, **options)
    tasks = split_examples(examples, 3, test=test, tell=notes.append)
    return tasks, [note for note in notes if note.kind is NoteKind.LEAK_WARNING]


def accuracy(tasks):
    """Score the nearest neighbour, which gains most from a leak."""
    model = make_pipeline(StandardScaler(), KNeighborsClassifier(1))
    return np.mean([model.fit(*task.training[:2]).score(*task.testing) for task in tasks])


def advised_options(message):
    options = re.findall(r"`(\w+)=('.*?')`", message)
    return {name: ast.literal_eval(value) for name, value in options}


def patients(column="subject", n_subjects=80, n_rows=6):
    """A shuffled table in which each subject has one class, and features of their own."""
    rng = np.random.default_rng(0)
    subjects = rng.permutation(np.repeat(np.arange(n_subjects), n_rows))
    X = rng.normal(size=(n_subjects, 4))[subjects] + 0.05 * rng.normal(size=(len(subjects), 4))
    return pd.DataFrame(X, columns=list("abcd")).assign(**{column: subjects, "y": subjects % 2})


def noise(n_rows, n_columns=4, seed=0):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(size=(n_rows, n_columns))).add_prefix("x")
    return table.assign(y=rng.integers(2, size=n_rows))


def overlapping_trials(n_recordings=60):
    """Windows of 40 samples, one every 4, of recordings that each have one class."""
    signals = np.random.default_rng(0).normal(size=(n_recordings, 2, 68))
    windows = sliding_window_view(signals, 40, axis=2)[:, :, ::4].swapaxes(1, 2)
    return windows.reshape(-1, 2, 40), np.repeat(np.arange(n_recordings) % 2, windows.shape[1])


@pytest.mark.parametrize("column", ["subject", "Patient ID", "recording"])
def test_subjects_of_a_column_on_both_sides_and_the_advice(tmp_path, column):
    path = saved(patients(column), tmp_path)
    tasks, (leak,) = split(path, ignore=column)
    assert accuracy(tasks) > 0.9
    assert advised_options(leak) == {"group": column}
    tasks, leaks = split(path, **advised_options(leak))
    assert not leaks
    assert accuracy(tasks) == CHANCE


@pytest.mark.parametrize("pattern", ["S{subject}_{y}_{rep}.csv", "*_{y}_*.csv", "{who}_{y}_*.csv"])
def test_subjects_in_file_names_on_both_sides_and_the_advice(tmp_path, pattern):
    for subject, rows in patients(n_subjects=40, n_rows=2).groupby("subject"):
        for rep in range(2):
            name = f"S{subject}_{['ill', 'well'][subject % 2]}_{rep}.csv"
            saved(rows[list("abcd")][rep : rep + 1], tmp_path, name)
    tasks, (leak,) = split(tmp_path, pattern=pattern)
    assert accuracy(tasks) > 0.8
    tasks, leaks = split(tmp_path, **{"pattern": pattern} | advised_options(leak))
    assert not leaks
    assert accuracy(tasks) == CHANCE


def test_subjects_of_a_separate_test_are_checked_too():
    table = patients()
    _, (leak,) = split(table[:240], test=table[240:])
    assert "other subjects as `test`" in leak
    is_training = table["subject"] < 40
    tasks, leaks = split(table[is_training], test=table[~is_training])
    assert not leaks
    assert accuracy(tasks) == CHANCE


def test_subjects_who_perform_every_gesture_get_a_note_and_no_warning():
    table = feature_table(rounds=8).drop(columns="trial").assign(subject=np.arange(120) // 60)
    notes = []
    split_examples(read_examples(table, "gesture"), tell=notes.append)
    (note,) = [note for note in notes if advised_options(note) == {"group": "subject"}]
    assert not note.is_warning


def test_trial_numbers_of_a_fixed_protocol_are_no_leak(tmp_path):
    trials = np.arange(40) // 10
    days = [noise(40, seed=day).assign(trial=trials, y=trials % 2) for day in range(3)]
    assert not split(days)[1]
    for day, table in enumerate(days):
        for trial, rows in table.groupby("trial"):
            saved(rows.filter(like="x"), tmp_path, f"{day}_{trial}_{trial % 2}.csv")
    assert not split(tmp_path, pattern="{day}_{trial}_{y}.csv")[1]


def test_identical_files_are_named_and_count_once(tmp_path):
    (tmp_path / "raw").mkdir()
    for n in range(6):
        saved(noise(50, seed=n).drop(columns="y"), tmp_path / "raw", f"{'ab'[n % 2]}_{n}.csv")
    shutil.copytree(tmp_path / "raw", tmp_path / "spare")
    tasks, (leak,) = split(tmp_path, pattern="{y}_{rep}.csv")
    assert "'spare/a_0.csv' is a copy of 'raw/a_0.csv'" in leak
    assert sum(len(task.testing[1]) for task in tasks) == 300
    assert accuracy(tasks) == CHANCE

    shutil.copy(tmp_path / "raw/a_0.csv", tmp_path / "raw/b_9.csv")
    _, (leak,) = split(tmp_path / "raw", pattern="{y}_{rep}.csv")
    assert "different classes: 'a_0.csv' and 'b_9.csv'" in leak


def test_identical_files_are_all_predicted(tmp_path):
    paths = [saved(feature_table(), tmp_path, name) for name in ("a.csv", "b.csv")]
    model = fit_model(read_examples(paths[0], "gesture"))
    assert len(predict_files(model, paths, label="gesture")) == 120


@pytest.mark.parametrize("n_columns", [2, 30])
def test_repeated_rows_count_once(n_columns):
    table = noise(200, n_columns)
    tasks, (leak,) = split(pd.concat([table] * 3).sample(frac=1, random_state=0))
    assert "leaves out 400 of 600 rows" in leak
    assert accuracy(tasks) == CHANCE


@pytest.mark.parametrize("is_standardised", [False, True])
@pytest.mark.parametrize("order", ["interleaved", "shuffled"])
def test_trials_that_share_samples_stay_on_one_side(tmp_path, order, is_standardised):
    X, y = overlapping_trials()
    indices = np.arange(len(y)).reshape(-1, 8).T.ravel()
    if order == "shuffled":
        indices = np.random.default_rng(0).permutation(len(y))
    if is_standardised:
        X = (X - X.mean(axis=2, keepdims=True)) / X.std(axis=2, keepdims=True)
    np.savez(tmp_path / "trials.npz", X=X[indices], y=y[indices])
    tasks, (leak,) = split(tmp_path / "trials.npz", **SIGNAL)
    assert "share samples" in leak
    assert accuracy(tasks) == CHANCE

    recordings = indices // 8
    np.savez(tmp_path / "trials.npz", X=X[indices], y=y[indices], recording=recordings)
    tasks, leaks = split(tmp_path / "trials.npz", group="recording", **SIGNAL)
    assert not leaks
    assert accuracy(tasks) == CHANCE


def test_rows_that_are_overlapping_windows_stay_on_one_side():
    X, y = overlapping_trials()
    table = pd.DataFrame(X[:, 0]).add_prefix("x").assign(y=y).sample(frac=1, random_state=0)
    tasks, (leak,) = split(table)
    assert "share samples" in leak
    recording_of = dict(zip(X[:, 0, 0], np.arange(len(y)) // 8, strict=True))
    for task in tasks:
        trained = {recording_of[first] for first in np.asarray(task.training[0])[:, 0]}
        assert trained.isdisjoint(recording_of[first] for first in task.testing[0][:, 0])


def test_one_shuffled_recording_for_each_class_is_cut_along_its_time(tmp_path):
    signals = np.random.default_rng(0).normal(size=(2, 2, 1640))
    X = sliding_window_view(signals, 40, axis=2)[:, :, ::4].swapaxes(1, 2).reshape(-1, 2, 40)
    order = np.random.default_rng(0).permutation(len(X))
    np.savez(tmp_path / "trials.npz", X=X[order], y=order // 401)
    tasks, (_,) = split(tmp_path / "trials.npz", **SIGNAL)
    assert accuracy(tasks) == CHANCE


def test_trials_that_cannot_be_kept_apart_ask_for_a_separate_test(tmp_path):
    X, y = overlapping_trials(n_recordings=2)
    order = np.arange(16).reshape(2, 8).T.ravel()
    np.savez(tmp_path / "trials.npz", X=X[order], y=y[order])
    _, (leak,) = split(tmp_path / "trials.npz", **SIGNAL)
    assert "as `test`" in leak
    other = np.random.default_rng(1).normal(size=(200, 2, 40))
    np.savez(tmp_path / "other.npz", X=other, y=np.arange(200) % 2)
    tasks, leaks = split(tmp_path / "trials.npz", test=tmp_path / "other.npz", **SIGNAL)
    assert not leaks
    assert accuracy(tasks) == CHANCE


@pytest.mark.parametrize("copy", ["bytes", "other delimiter", "shuffled", "most rows"])
def test_a_test_file_that_copies_the_training_file_is_refused(tmp_path, copy):
    table = noise(100)
    rows = {"shuffled": table.sample(frac=1, random_state=0), "most rows": table[5:]}
    separator = ";" if copy == "other delimiter" else ","
    test = saved(rows.get(copy, table), tmp_path, "test.csv", sep=separator)
    with pytest.raises(ValueError, match="`test` needs a separate recording"):
        split(saved(table, tmp_path), test=test)


def test_training_rows_are_left_out_of_a_separate_test():
    table = noise(400)
    (task,), (leak,) = split(table[:250], test=table[150:])
    assert "100 of the 250 rows" in leak
    np.testing.assert_array_equal(task.testing[0], table[250:].drop(columns="y"))


@pytest.mark.parametrize("max_fingerprints", [400_000, 200])
def test_a_part_of_the_training_recording_is_no_test(monkeypatch, max_fingerprints):
    monkeypatch.setattr(_fingerprints, "_MAX_FINGERPRINTS", max_fingerprints)
    table = recording(rounds=4).drop(columns="time")
    options = {"label": "gesture", "band": (5, 40), **SIGNAL}
    with pytest.raises(ValueError, match="same samples as the training data"):
        split(table, test=table[607:], **options)
    (task,), (leak,) = split(table[:1800], test=table[1200:], **options)
    assert "left out of the test" in leak
    assert len(task.testing[1]) == pytest.approx(27, abs=2)  # of the last 600 samples


@pytest.mark.parametrize(
    "kind", ["ratings", "binary", "one count", "two rounded", "mostly zero", "wide and sparse"]
)
def test_rows_that_are_equal_by_chance_are_no_leak(kind):
    rng = np.random.default_rng(0)
    X = {
        "ratings": rng.integers(5, size=(600, 4)),
        "binary": rng.integers(2, size=(600, 12)),
        "one count": rng.poisson(20, size=(600, 1)),
        "two rounded": rng.normal(size=(600, 2)).round(1),
        "mostly zero": rng.normal(size=(600, 6)) * (rng.random((600, 1)) < 0.2),
        "wide and sparse": rng.poisson(0.05, size=(600, 40)),
    }[kind]
    table = pd.DataFrame(X).add_prefix("x").assign(y=rng.integers(2, size=600))
    assert table.duplicated().any()
    tasks, leaks = split(table, keep="x*")
    assert not leaks
    assert sum(len(task.testing[1]) for task in tasks) == 600
    (task,), leaks = split(table[:400], test=table[400:], keep="x*")
    assert not leaks
    assert len(task.testing[1]) == 200


@pytest.mark.parametrize("n_channels", [1, 8])
@pytest.mark.parametrize("kind", ["resting", "clipped", "smooth", "hum"])
def test_signals_that_repeat_by_chance_are_no_leak(kind, n_channels):
    rng = np.random.default_rng(0)
    white = rng.normal(size=(12_000, n_channels))
    hum = np.sin(2 * np.pi * np.arange(12_000) / 20)[:, None]
    X = {
        "resting": 0.4 * white,
        "clipped": (50 * white).clip(-5, 5),
        "smooth": 0.2 * white.cumsum(axis=0),
        "hum": 40 * hum + 0.5 * white,
    }[kind]
    table = pd.DataFrame(X.round()).add_prefix("x").assign(y=np.arange(12_000) // 500 % 2)
    assert not split(table, keep="x*", **SIGNAL)[1]
    assert not split(table[:8000], test=table[8000:], keep="x*", **SIGNAL)[1]


def test_the_report_shows_the_warning_as_text_beside_the_scores(tmp_path, monkeypatch):
    nearest = {name: KNeighborsClassifier(1) for name in ("MLP", "SVM", "LDA")}
    monkeypatch.setattr("ieml.own_data._comparison.make_baselines", lambda seed: nearest)
    table = patients(n_subjects=6)
    path = saved(table.assign(subject="<b>" + table["subject"].astype(str)), tmp_path)
    report = tmp_path / "report.html"
    main(["compare", str(path), "--label", "y", "--folds", "2", "--out", str(report)])
    page = report.read_text(encoding="utf-8")
    before_the_scores = page[page.index("<h2>Scores") : page.index("<table")]
    assert "--group subject" in before_the_scores
    assert "&lt;b&gt;" in before_the_scores
    assert "<b>" not in page
