"""What all four IEML estimators promise."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import cross_val_score
from sklearn.utils.estimator_checks import parametrize_with_checks

from ieml import (
    DecursiveIEMLClassifier,
    IEMLClassifier,
    ProjectedIEMLClassifier,
    SparseIEMLClassifier,
)

ESTIMATORS = [
    IEMLClassifier(),
    IEMLClassifier(depth=3, scale="std", criterion="shannon"),
    DecursiveIEMLClassifier(),
    DecursiveIEMLClassifier(rule="all-pairs"),
    SparseIEMLClassifier(),
    ProjectedIEMLClassifier(),
]
OTHER_TREES = [
    DecursiveIEMLClassifier(rule="min-membership", stratum_base="first"),
    DecursiveIEMLClassifier(rule="descent"),
]


@pytest.fixture(params=ESTIMATORS, ids=repr)
def model(request):
    return clone(request.param)


@parametrize_with_checks([e for e in ESTIMATORS if not isinstance(e, SparseIEMLClassifier)])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_learns_unequal_named_classes_from_a_data_frame(model, make_classes):
    X, y = make_classes(3, 60, 40, spread=3)
    frame, names = pd.DataFrame(X).add_prefix("f"), np.array(["кулак", "rest", "01"])[y]
    train = np.arange(len(y)) % (y + 2) == 0
    model.fit(frame[train], pd.Series(names[train]))
    assert model.score(frame[~train], names[~train]) > 0.9
    membership = model.membership(frame)
    assert membership.shape == (len(X), 3)
    assert membership.max() <= 1
    assert_array_equal(model.accepts(frame), membership.max(axis=1) >= 0)
    assert model.accepts(frame[train]).mean() > 0.9
    with pytest.raises(ValueError, match="feature names"):
        model.predict(frame[frame.columns[::-1]])


@pytest.mark.parametrize("dtype", [np.int8, np.int16, np.float32])
def test_narrow_types_give_what_float64_gives(model, make_classes, dtype):
    X, y = make_classes()
    X = np.round(X / np.abs(X).max() * (32767 if dtype == np.int16 else 127))
    expected = clone(model).fit(X, y).membership(X)
    assert_array_equal(model.fit(X.astype(dtype), y).membership(X.astype(dtype)), expected)


def test_memory_layout_does_not_matter(model, make_classes):
    X, y = make_classes(n_features=70)
    expected = model.fit(X, y).membership(X)
    assert_array_equal(model.membership(np.asfortranarray(X)), expected)
    assert_array_equal(model.membership(np.repeat(X, 2, axis=1)[:, ::2]), expected)
    assert_array_equal(model.membership(X[3:4]), expected[3:4])


@pytest.mark.parametrize(("value", "message"), [(np.nan, "NaN"), (-np.inf, "infinity")])
def test_values_that_are_not_finite_are_refused(model, make_classes, value, message):
    X, y = make_classes()
    bad = X.copy()
    bad[-1, -1] = value
    for method in ("predict", "membership", "accepts", "score_samples", "decision_function"):
        with pytest.raises(ValueError, match=message):
            getattr(model.fit(X, y), method)(bad)
    with pytest.raises(ValueError, match=message):
        model.fit(bad, y)
    with pytest.raises(NotFittedError):
        model.predict(X)


def test_one_class_and_wrong_widths_are_refused(model, make_classes):
    X, y = make_classes()
    with pytest.raises(ValueError, match="one class"):
        model.fit(X, np.zeros(len(X)))
    with pytest.raises(ValueError, match=r"15 features.*expecting 16"):
        model.fit(X, y).predict(X[:, 1:].copy())


def test_identical_classes_are_named_inseparable(model, make_classes):
    X, y = make_classes(3, 20, 40, spread=4)
    X[y == 2] = X[y == 1]
    X[:, 0] = 0.1
    model.fit(X, y)
    assert np.isfinite(model.membership(X)).all()
    assert model.inseparable_.tolist() == [1, 2]


def test_constant_data_give_a_finite_model(model):
    model.fit(np.full((8, 3), 0.1), [0, 1] * 4)
    assert np.isfinite(model.membership([[0.1, 0.1, 5]])).all()
    assert model.inseparable_.tolist() == [0, 1]


def rich_in_ties(seed, n_classes):
    """Few small whole numbers; half of the seeds also give two classes the same rows."""
    rng = np.random.default_rng(seed)
    y = rng.permutation(np.repeat(np.arange(n_classes), 8))
    X = rng.integers(-2, 3, (n_classes, 9))[y] + rng.integers(-1, 2, (len(y), 9))
    if seed % 2:
        X[y == 0] = X[y == 1]
    return X.astype(float), y, np.vstack([X, rng.integers(-3, 4, (200, 9))])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("model", ESTIMATORS + OTHER_TREES, ids=repr)
def test_class_names_change_no_answer(model, seed):
    X, y, rows = rich_in_ties(seed, 5)
    names = np.random.default_rng(seed).permutation(list("abcde"))
    columns = np.searchsorted(sorted(names), names)

    def assert_alike(numbered, named):
        assert_array_equal(named.predict(rows), names[numbered.predict(rows)])
        assert_array_equal(named.score_samples(rows), numbered.score_samples(rows))
        for method in ("membership", "decision_function"):
            found, expected = (getattr(m, method)(rows) for m in (named, numbered))
            assert_array_equal(found[:, columns], expected)

    assert_alike(clone(model).fit(X, y), clone(model).fit(X, names[y]))
    if hasattr(model, "add_class"):
        old = y != 1
        assert_alike(
            clone(model).fit(X[old], y[old]).add_class(X[~old], 1),
            clone(model).fit(X[old], names[y[old]]).add_class(X[~old], str(names[1])),
        )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("model", ESTIMATORS + OTHER_TREES, ids=repr)
def test_the_decision_function_names_the_predicted_class_even_on_ties(model, seed):
    X, y, rows = rich_in_ties(seed, 4)
    model = clone(model).fit(X, y)
    scores = model.decision_function(rows)
    highest = scores == scores.max(axis=1, keepdims=True)
    assert_array_equal(highest, model.predict(rows)[:, None] == model.classes_)
    X, y, rows = rich_in_ties(seed, 2)
    assert_array_equal(
        np.sign(model.fit(X, y).decision_function(rows)), 2 * model.predict(rows) - 1
    )


def test_the_decision_function_measures_its_rows_once(model, monkeypatch):
    X, y, rows = rich_in_ties(0, 4)
    calls, measure = [], model.fit(X, y)._measure
    monkeypatch.setattr(model, "_measure", lambda X: calls.append(len(X)) or measure(X))
    model.decision_function(rows)
    assert calls == [len(rows)]


def test_roc_auc_and_calibration(model, make_classes):
    X, y = make_classes(3, 30, 40, spread=3)
    assert cross_val_score(model, X[y < 2], y[y < 2], scoring="roc_auc", cv=2).min() > 0.95
    calibrated = CalibratedClassifierCV(model, cv=2).fit(X[::2], y[::2])
    assert calibrated.score(X[1::2], y[1::2]) > 0.9
