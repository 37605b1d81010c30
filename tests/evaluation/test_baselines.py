import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from ieml import IEMLClassifier
from ieml.evaluation import TunedClassifier, make_baselines

IEML_METHODS = ["accepts", "membership", "score_samples"]
WRAPPED = {
    "bare": IEMLClassifier(),
    "alone in a pipeline": make_pipeline(IEMLClassifier()),
    "scaled": make_pipeline(StandardScaler(), IEMLClassifier()),
    "nested": make_pipeline("passthrough", make_pipeline(StandardScaler(), IEMLClassifier())),
}


@pytest.mark.parametrize("method", IEML_METHODS)
@pytest.mark.parametrize("wrapping", WRAPPED)
def test_ieml_methods_are_passed_on(wrapping, method, make_classes):
    X, y = make_classes()
    X = X * np.arange(1, 17) + 50
    rows = StandardScaler().fit_transform(X) if wrapping in ("scaled", "nested") else X
    expected = getattr(IEMLClassifier().fit(rows, y), method)(rows)
    tuned = TunedClassifier(WRAPPED[wrapping], {}, n_splits=2)
    with pytest.raises(NotFittedError):
        getattr(tuned, method)(X)
    np.testing.assert_array_equal(getattr(tuned.fit(X, y), method)(X), expected)


def test_the_decision_function_is_passed_on(make_classes):
    X, y = make_classes()
    tuned = make_baselines()["LDA"].fit(X, y)
    scores = tuned.decision_function(X)
    np.testing.assert_array_equal(scores, tuned.best_estimator_.decision_function(X))
    np.testing.assert_array_equal(scores.argmax(axis=1), y)


def test_it_has_only_the_methods_of_the_estimator_that_won(make_classes):
    svm = make_baselines()["SVM"]
    assert not any(hasattr(svm, method) for method in [*IEML_METHODS, "predict_proba"])
    svm.set_params(grid={"model": [IEMLClassifier()]}).fit(*make_classes())
    assert all(hasattr(svm, method) for method in IEML_METHODS)


def test_a_pipeline_can_pick_a_data_frames_columns_by_name(make_classes):
    X, y = make_classes()
    names = [f"channel {n}" for n in range(16)]
    table = pd.DataFrame(X, columns=names).assign(note="text")
    picking = make_pipeline(make_column_transformer((StandardScaler(), names)), IEMLClassifier())
    tuned = TunedClassifier(picking, lambda n_features: {"iemlclassifier__depth": [2, 3]})
    tuned.fit(table, y)
    reordered = table[table.columns[::-1]]
    assert tuned.score(reordered, y) > 0.9
    np.testing.assert_array_equal(tuned.membership(reordered), tuned.membership(table))


def test_the_mlp_converges_on_few_rows(make_classes):
    network = make_baselines()["MLP"].fit(*make_classes(n_rows=9)).best_estimator_[-1]
    assert network.solver == "lbfgs"
    assert network.n_iter_ < network.max_iter
