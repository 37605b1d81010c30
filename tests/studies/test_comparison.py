from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.preprocessing import StandardScaler

from ieml._studies import comparison as study
from ieml._studies import comparison_summary as summary
from ieml._studies.comparison_measures import every_experiment, experiment, unknown_gestures
from ieml.evaluation import Task, compare
from ieml.evaluation._baselines import scaled


@pytest.fixture
def task(make_classes):
    X, y = make_classes(3, 48, 12)
    groups = np.arange(len(y)) % 6
    return Task(X, y, groups, groups > 3, dataset="kanoga_longterm")


def test_experiments_score_held_out_rows_only(task):
    """With the test labels shifted by one class, a method that peeked would still be right."""
    methods = {name: study.all_methods(0, False)[name] for name in (study.PROJECTED, "SVM", "LDA")}
    shifted = replace(task, y=np.where(task.test, (task.y + 1) % 3, task.y))
    honest, fooled = (compare(methods, [t], measure=every_experiment) for t in (task, shifted))
    assert honest["accuracy"].min() > 0.9
    assert fooled["accuracy"].max() < 0.1
    assert set(experiment(honest, "repetitions")["repetitions"]) == {4, 8, 16}
    assert len(experiment(honest, "unknown")) == 3 * len(methods)


@pytest.mark.parametrize("scaler", [StandardScaler(), "passthrough"], ids=str)
def test_the_papers_variants_are_measured_with_or_without_a_scaler(scaler, task):
    tuned = study.all_methods(0, True)["Decursive IEML"].set_params(grid={"scaler": [scaler]})
    measured = compare({"tree": tuned}, [task], measure=every_experiment)
    assert experiment(measured, "held-out")["kilobytes"].item() > 0
    assert experiment(measured, "unknown")["accuracy"].min() > 0.6


def test_an_unknown_class_is_found_only_if_it_differs(task):
    X = task.X.copy()
    X[task.y == 2] = X[task.y == 1][::-1] + np.random.default_rng(0).normal(0, 0.01, (48, 12))
    rows = unknown_gestures(scaled(study.Mahalanobis()), replace(task, X=X))
    assert rows[0]["auroc"] > 0.99
    assert rows[2]["auroc"] < 0.7


def test_bits_cost_little_against_the_same_centres(make_classes):
    X, y = make_classes(4, 200, 16, spread=0.7)
    plain = study.WithoutBits().fit(X[::2], y[::2])
    assert (plain.predict(X[1::2]) == plain.model_.predict(X[1::2])).mean() > 0.97


def test_goals_are_met_or_missed_by_the_numbers():
    names = [study.PROJECTED, "MLP", "SVM", "LDA", study.MAHALANOBIS]
    scores = pd.DataFrame(
        {
            "dataset": "Myo armband EMG",
            "method": names,
            "accuracy": [0.95, 0.93, 0.948, 0.96, np.nan],
            "accepted": 0.89,
            "auroc": [0.95, 0.9, 0.8, 0.7, 0.94],
            "refit_accuracy": 0.96,
        }
    )
    goals = summary.goals(scores, scores, scores.assign(accuracy=0.99))
    assert goals["measured"].tolist() == pytest.approx([-1, 2, 0.2, 99, 0.15, 0.05, 0.01, 89, -1])
    assert goals["met"].tolist() == [False, True, False, True, True, False, True, False, True]
