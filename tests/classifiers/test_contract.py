"""What all four IEML estimators promise."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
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
    for method in ("predict", "membership", "accepts", "score_samples"):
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
