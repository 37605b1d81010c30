import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.exceptions import NotFittedError
from sklearn.utils.estimator_checks import parametrize_with_checks

from ieml.classifiers.flat._classifier import IEMLClassifier
from ieml.classifiers.flat._quantize import MODES, quantize
from ieml.classifiers.flat._sparse import SparseIEMLClassifier


@parametrize_with_checks([SparseIEMLClassifier(), SparseIEMLClassifier(mode="dead-zone")])
def test_scikit_learn_contract(estimator, check):
    check(estimator)


@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e3))
def test_quantize_follows_its_formulas(x, step):
    assert quantize(x, step) == math.copysign(step * math.floor(abs(x) / step), x)
    assert quantize(x, step, "dead-zone") == (x if abs(x) >= step else 0)


@pytest.mark.parametrize("mode", MODES)
def test_step_zero_changes_nothing(mode):
    assert quantize([-0.3, 0, 7.5], 0, mode).tolist() == [-0.3, 0, 7.5]


@pytest.mark.parametrize("mode", MODES)
def test_search_equals_flat_fits_on_quantized_matrices(make_classes, mode):
    X, y = make_classes(4, spread=0.9)
    steps = [0.3, 0.9, 1.5, 2.5]
    model = SparseIEMLClassifier(steps[::-1], mode).fit(X, y)
    flats = [IEMLClassifier().fit(quantize(X, h, mode), y) for h in steps]
    criteria = [flat.criteria_.mean() for flat in flats]
    assert len(set(criteria)) > 2
    assert model.steps_.tolist() == steps
    assert model.step_criteria_.tolist() == criteria
    assert model.step_sparsity_.tolist() == [np.mean(np.abs(X) < h) for h in steps]
    assert model.step_working_.tolist() == [len(flat.inseparable_) == 0 for flat in flats]

    best, new = flats[np.argmax(criteria)], X + np.random.default_rng(1).normal(size=X.shape)
    assert model.step_ == steps[np.argmax(criteria)]
    assert model.model_.base_class_ == best.base_class_
    np.testing.assert_array_equal(model.criteria_, best.criteria_)
    quantized = quantize(new, model.step_, mode)
    np.testing.assert_array_equal(model.membership(new), best.membership(quantized))
    np.testing.assert_array_equal(model.predict(new), best.predict(quantized))


@pytest.mark.parametrize("mode", MODES)
def test_search_finds_the_step_that_removes_planted_noise(mode):
    rng = np.random.default_rng(0)
    y = np.repeat([0, 1, 2], 20)
    X = rng.uniform(-4, 4, (60, 30)) + 20 * (np.arange(30) // 10 == y[:, None])
    model = SparseIEMLClassifier([0.1, 5, 50], mode, deltas=[0.2]).fit(X, y)
    assert model.step_ == 5
    assert model.step_criteria_[1] > model.step_criteria_[0] + 0.2


def test_tie_takes_the_smallest_step():
    X = [[0, 0, 0]] * 3 + [[9, 9, 9]] * 3
    model = SparseIEMLClassifier([3, 1, 2]).fit(X, [0, 0, 0, 1, 1, 1])
    assert model.step_criteria_.tolist() == [1, 1, 1]
    assert model.step_ == 1


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("steps", "scale"), [([1e9], 1), (8, 0)])
def test_matrix_of_zeros_scores_zero(make_classes, mode, steps, scale):
    X, y = make_classes()
    model = SparseIEMLClassifier(steps, mode).fit(X * scale, y)
    assert model.step_criteria_.tolist() == [0]
    assert model.step_sparsity_.tolist() == [1]
    assert model.model_.inseparable_.tolist() == [0, 1, 2]
    assert np.isfinite(model.membership(X)).all()


def test_derived_steps_space_sparsity_evenly_in_any_unit(make_classes):
    X, y = make_classes()
    model, scaled = (SparseIEMLClassifier(5).fit(X * factor, y) for factor in (1, 1024))
    np.testing.assert_allclose(model.step_sparsity_, np.arange(5) / 5, atol=0.01)
    np.testing.assert_allclose(scaled.steps_, model.steps_ * 1024)
    np.testing.assert_array_equal(scaled.predict(X * 1024), model.predict(X))


def test_flat_settings_reach_the_inner_model(make_classes):
    settings = {"deltas": 7, "base_class": 2, "criterion": "shannon", "rho": 0.4, "smoothing": 1}
    inner = SparseIEMLClassifier(**settings).fit(*make_classes()).model_
    assert settings.items() <= inner.get_params().items()
    assert inner.base_class_ == 2


def test_public_attributes_rebuild_the_model(make_classes):
    X, y = make_classes()
    table = pd.DataFrame(X).add_prefix("x")
    model = SparseIEMLClassifier([1.0]).fit(table, y)
    expected = model.membership(table)
    for part in (model, model.model_):
        for name in [name for name in vars(part) if name.startswith("_")]:
            delattr(part, name)
    model._compile()
    np.testing.assert_array_equal(model.membership(table), expected)


@pytest.mark.parametrize(
    "bad",
    [{"steps": s} for s in (0, 2.5, True, [], [-1], [np.nan], ["a"], [[1]])]
    + [{"mode": "round"}, {"rho": 2}, {"base_class": 9}],
)
def test_bad_setting_is_named_and_leaves_no_model(make_classes, bad):
    X, y = make_classes()
    model = SparseIEMLClassifier(2).fit(X, y).set_params(**bad)
    with pytest.raises(ValueError, match=next(iter(bad))):
        model.fit(X, y)
    with pytest.raises(NotFittedError):
        model.predict(X)
