import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ieml import IEMLClassifier
from tests.classifiers import twins

WORKED_ROWS = """
    4 5 5 5 5 5 5 5      6 4 4 4 2 2 5 4     4 4 6 6 6 6 9 5       5 2 2 8 9 6 5 6
    2 4 4 8 8 10 10 11   4 4 2 7 11 8 9 7    5 6 4 5 11 10 8 11    8 7 6 6 10 7 11 8
    1 1 2 8 6 5 10 9     0 0 0 8 5 6 11 7    3 2 2 6 2 5 7 9       1 0 2 2 5 8 11 8
"""


@pytest.fixture
def worked():
    X = np.array(WORKED_ROWS.split(), dtype=float).reshape(12, 8)
    return IEMLClassifier(deltas=[1, 2, 3, 4], base_class=0).fit(X, np.repeat([0, 1, 2], 4))


def test_worked_example(worked):
    assert_allclose(worked.delta_criteria_, [0, 0.4782, 0.1449, 0.0724], atol=5e-5)
    assert worked.delta_ == 2
    centers = ["".join(str(int(bit)) for bit in center) for center in worked.centers_]
    assert centers == ["11110111", "00110000", "00001100"]
    assert worked.radii_.tolist() == [2, 2, 1]
    assert_allclose(worked.criteria_, [1, 0.2173, 0.2173], atol=5e-5)


def test_decision_rule(worked):
    X = np.random.default_rng(0).uniform(0, 11, (500, 8))
    distances = twins.hamming(twins.bits(X, worked.nominal_, 2), worked.centers_)
    membership = 1 - distances / [2, 2, 1]
    accepted = membership.max(axis=1) >= 0
    assert (membership.max(axis=1) == 0).any(), "a row on a surface must be among the cases"
    assert_array_equal(worked.membership(X), membership)
    assert_array_equal(worked.accepts(X), accepted)
    assert_array_equal(worked.score_samples(X), membership.max(axis=1))
    assert_array_equal(worked.predict(X)[accepted], membership.argmax(axis=1)[accepted])
    assert_array_equal(worked.predict(X)[~accepted], distances.argmin(axis=1)[~accepted])


@pytest.mark.parametrize("criterion", ["kullback", "shannon"])
def test_radius_curve_holds_the_chosen_container(criterion, make_classes):
    model = IEMLClassifier(criterion=criterion).fit(*make_classes(3, 30, 50, spread=1))
    for c in range(3):
        curve = model.radius_curve(c).set_index("radius")
        assert curve.index.tolist() == list(range(1, model.neighbor_distances_[c]))
        working = curve[curve["working"]]
        assert (working["own_inside"] - working["neighbor_inside"]).round(
            9
        ).idxmax() == model.radii_[c]
        assert curve.loc[model.radii_[c], "criterion"] == pytest.approx(model.criteria_[c])


def test_the_best_base_class_is_found(make_classes):
    X, y = make_classes(4, 15, 12, spread=1.5)
    each = [IEMLClassifier(base_class=c).fit(X, y).criteria_.mean() for c in range(4)]
    model = IEMLClassifier().fit(X, y)
    assert_allclose(model.base_criteria_, each)
    assert model.base_class_ == np.argmax(each)


def test_std_scale_ignores_the_features_units(make_classes):
    X, y = make_classes()
    units = 2.0 ** np.arange(-8, 8)
    expected = IEMLClassifier(scale="std").fit(X, y).membership(X)
    assert_array_equal(
        IEMLClassifier(scale="std").fit(X * units, y).membership(X * units), expected
    )


def test_many_candidates_are_swept_in_parts(make_classes):
    X, y = make_classes()
    deltas = np.linspace(0.1, 5, 150)
    curve = IEMLClassifier(deltas, 0).fit(X, y).delta_criteria_
    assert_array_equal(curve[100:], IEMLClassifier(deltas[100:], 0).fit(X, y).delta_criteria_)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("deltas", value) for value in (0, 1.5, [], [-1], [np.nan], "many", 10**6)],
        *[("depth", 4), ("criterion", "gini"), ("scale", "max"), ("rho", 1), ("base_class", 7)],
        *[("smoothing", -1), ("max_passes", 0)],
    ],
)
def test_bad_parameters_are_named(name, value, make_classes):
    with pytest.raises(ValueError, match=name):
        IEMLClassifier(**{name: value}).fit(*make_classes())
