import json

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

import ieml
from ieml.classifiers._squared_error import SquaredErrorMLP
from ieml.classifiers.decursive._classifier import DecursiveIEMLClassifier, Stratum
from ieml.classifiers.decursive._tree_rules import RULES
from ieml.classifiers.flat._classifier import IEMLClassifier
from ieml.classifiers.flat._sparse import SparseIEMLClassifier
from ieml.classifiers.projected._classifier import ProjectedIEMLClassifier
from ieml.deploy.model_file._classes import CLASSES
from ieml.deploy.model_file._document import load_model, save_model
from ieml.evaluation._baselines import TunedClassifier
from tests.deploy.model_kinds import KINDS, TEXT, answers, fit, network, on_rows, rows

IEML = [
    IEMLClassifier(3),
    DecursiveIEMLClassifier(deltas=3),
    SparseIEMLClassifier(2, deltas=3),
    ProjectedIEMLClassifier(),
]
CLASSIFIERS = [*IEML, network(), SquaredErrorMLP((3,), max_iter=5)]
GROWING = [ProjectedIEMLClassifier(), *(DecursiveIEMLClassifier(rule=rule) for rule in RULES)]


@pytest.fixture
def file(tmp_path):
    return tmp_path / "model.json"


@pytest.fixture
def reload(file):
    def run(model):
        save_model(model, file)
        return load_model(file)

    return run


def assert_same_answers(first, second, X):
    expected, found = answers(first, X), answers(second, X)
    assert expected and list(found) == list(expected)
    for name in expected:
        np.testing.assert_array_equal(found[name], expected[name], strict=True)


def assert_same_state(first, second):
    if isinstance(first, BaseEstimator | Stratum):
        assert type(second) is type(first)
        for name, value in vars(first).items():
            if not name.startswith("_"):
                assert_same_state(value, getattr(second, name))
    elif isinstance(first, list | tuple):
        assert type(second) is type(first)
        for pair in zip(first, second, strict=True):
            assert_same_state(*pair)
    else:
        np.testing.assert_array_equal(second, first, strict=True)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", KINDS)
def test_a_loaded_model_answers_identically_and_saves_to_the_same_bytes(kind, reload, file):
    model, X = KINDS[kind]()
    loaded = reload(model)
    assert_same_answers(model, loaded, X)
    assert repr(loaded) == repr(model)
    content = file.read_bytes()
    save_model(loaded, file)
    assert file.read_bytes() == content


@pytest.mark.parametrize("model", IEML, ids=repr)
def test_no_fitted_attribute_of_an_ieml_estimator_is_lost(model, reload):
    model = on_rows(clone(model), named=True)[0]
    loaded = reload(model)
    assert set(vars(loaded)) == set(vars(model))
    assert_same_state(model, loaded)


def test_every_public_estimator_and_transformer_is_listed():
    public = [getattr(module, name) for module in (ieml, ieml.signals) for name in module.__all__]
    models = {c for c in public if isinstance(c, type) and issubclass(c, BaseEstimator)}
    unlisted = models - {entry.cls for entry in CLASSES.values()}
    # The outlier filter wraps scikit-learn's forests and SVMs, which the format does not hold.
    assert {c.__name__ for c in unlisted} <= {"OutlierFilterClassifier"}


@pytest.mark.parametrize("model", CLASSIFIERS, ids=lambda model: type(model).__name__)
@pytest.mark.parametrize(
    "labels",
    [
        np.array([2, 5, 2**62]),
        np.array([2, 5, 9], dtype=np.uint8),
        np.array([-1, 0, 3], dtype=np.float32),
        np.array([True, False, True]),
        np.array(["nan", "01", '"</script>\\\n']),
        TEXT.astype("U20"),
        TEXT.astype(object),
    ],
    ids=lambda labels: str(labels.dtype),
)
def test_labels_keep_their_dtype(model, labels, reload):
    model, X = on_rows(clone(model), labels)
    loaded = reload(model)
    np.testing.assert_array_equal(loaded.classes_, model.classes_, strict=True)
    assert_same_answers(model, loaded, X)


@pytest.mark.parametrize("model", GROWING, ids=repr)
def test_a_class_can_be_added_after_a_load_and_saved_again(model, reload):
    model, X = on_rows(clone(model))
    added = rows(seed=2)[0][:6] - 5
    loaded = reload(reload(model).add_class(added, "open"))
    model.add_class(added, "open")
    assert "open" in loaded.classes_
    assert_same_state(model, loaded)
    assert_same_answers(model, loaded, np.vstack([X, added]))


def test_learning_curves_survive(reload):
    flat = KINDS["flat"]()[0]
    assert len(flat.radius_curve("fist")) > 1
    pd.testing.assert_frame_equal(reload(flat).radius_curve("fist"), flat.radius_curve("fist"))
    mlp = KINDS["network_two_classes"]()[0]
    assert reload(mlp).loss_curve_ == mlp.loss_curve_


def test_a_loaded_network_can_train_on(reload):
    model = on_rows(network())[0]
    X, codes = rows()
    assert reload(model).partial_fit(X, TEXT[codes]).loss_ < model.loss_


@pytest.mark.parametrize("model", IEML, ids=repr)
def test_a_model_whose_classes_are_all_alike_survives(model, reload):
    X = np.zeros((4, 3))
    model = clone(model).fit(X, [0, 0, 1, 1])
    assert_same_answers(model, reload(model), X)


def test_single_precision_stays_single(reload):
    X, y = rows()
    X = X.astype(np.float32)
    model = fit(make_pipeline(StandardScaler(), network()), X, y)
    assert_same_answers(model, reload(model), X)


def test_a_scaler_fitted_with_gaps_survives(reload):
    X = rows()[0]
    X[0, 0] = np.nan
    model = StandardScaler().fit(X)
    assert_same_state(model, reload(model))


@pytest.mark.filterwarnings("error")
def test_pandas_output_is_kept(reload):
    pipeline = make_pipeline(StandardScaler(), IEMLClassifier(3)).set_output(transform="pandas")
    model, X = on_rows(pipeline, named=True)
    assert_same_answers(model, reload(model), X)


@pytest.mark.parametrize("deltas", [range(1, 4), (1, 2, 3), np.arange(1, 4), pd.Series([1, 2, 3])])
def test_parameters_may_be_any_sequence(deltas, reload):
    model = on_rows(IEMLClassifier(deltas, base_class=TEXT[0], max_passes=np.int64(2)))[0]
    loaded = reload(model)
    assert (list(loaded.deltas), loaded.base_class, loaded.max_passes) == ([1, 2, 3], "fist", 2)


def test_settings_of_the_machine_are_left_out(reload, tmp_path):
    mlp = network().set_params(random_state=np.random.RandomState(0))
    model = on_rows(make_pipeline(StandardScaler(), mlp, memory=str(tmp_path / "cache")))[0]
    loaded = reload(model)
    assert loaded.memory is None and loaded[-1].random_state is None


def test_the_file_is_strict_ascii_json_with_a_version_and_feature_names(reload, file):
    model = on_rows(network(n_iter_no_change=np.inf), named=True)[0]
    assert reload(model).n_iter_no_change == np.inf
    document = json.loads(file.read_text("ascii"), parse_constant=pytest.fail)
    assert (document["format"], document["version"]) == ("ieml-model", 1)
    assert document["feature_names"] == list("abcdefgя")


def test_a_loaded_model_refuses_other_columns(reload):
    model, X = KINDS["flat"]()
    with pytest.raises(ValueError, match="same order"):
        reload(model).predict(X[X.columns[::-1]])


class OwnScaler(StandardScaler):
    pass


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (make_pipeline(StandardScaler(), SVC()), "SVC is not supported"),
        (OwnScaler(), "OwnScaler is not supported"),
        (make_pipeline(FunctionTransformer(np.abs), network()), "not supported .* func"),
        (TunedClassifier(IEMLClassifier(3), {"depth": [2]}), "best_estimator_"),
        (GridSearchCV(IEMLClassifier(3), {"depth": [2]}, cv=2), "best_estimator_"),
    ],
)
def test_an_unsupported_step_is_named_and_the_old_file_stays(model, message, file):
    file.write_text("old")
    with pytest.raises(ValueError, match=message):
        save_model(on_rows(model)[0], file)
    assert file.read_text() == "old" and list(file.parent.iterdir()) == [file]


@pytest.mark.parametrize("model", [*CLASSIFIERS, make_pipeline(StandardScaler(), network())])
def test_an_unfitted_model_is_refused(model, file):
    with pytest.raises(NotFittedError, match="fit it before saving"):
        save_model(clone(model), file)


def test_what_would_not_load_as_it_is_does_not_get_written(file):
    X, codes = rows()
    with pytest.raises(ValueError, match="output layer must be softmax"):
        save_model(fit(network(), X, np.eye(3, dtype=int)[codes]), file)
    with pytest.raises(ValueError, match="rule was changed"):
        save_model(KINDS["decursive"]()[0].set_params(rule="descent"), file)
    with pytest.raises(ValueError, match="expected a fitted model, got str"):
        save_model("model.json", file)
    assert not file.exists()
