"""What the comparison measures for one method on one subject."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.metrics import roc_auc_score
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import Pipeline
from sklearn.svm import SVC

from ieml._studies.comparison import protocol_of
from ieml.deploy._c_export import constant_bytes
from ieml.evaluation._scores import accepted_rows, fit_grouped, score_rows
from ieml.evaluation._splits import Task

_SHARES_KEPT = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 1.0)
_MOST_TEST_ROWS = 1500  # for the refits, whose many predictions would take most of the time


def every_experiment(estimator: Any, task: Task) -> list[dict]:
    """Tune once on the training part; the refits on fewer rows or classes keep those settings."""
    fitted = fit_grouped(estimator, *task.training)
    model = getattr(fitted, "best_estimator_", fitted)
    size = {"kilobytes": _size(model) / 1000, "containers": getattr(model, "containers_", np.nan)}
    experiments = {
        "held-out": [score_rows(model, *task.testing) | size],
        "refusing": _refusing(model, task),
        "repetitions": _repetitions(model, task),
        "unknown": unknown_gestures(model, task),
    }
    return [{"experiment": name} | row for name, rows in experiments.items() for row in rows]


def experiment(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """One experiment's rows of the table that `every_experiment` fills."""
    return table[table["experiment"] == name].drop(columns="experiment").dropna(axis=1, how="all")


def _last(model: Any) -> Any:
    return model[-1] if isinstance(model, Pipeline) else model


def _size(model: Any) -> int:
    """Bytes of constants: IEML's as exported to C, and the baselines' in single precision."""
    last = _last(model)
    if hasattr(last, "accepts"):
        return constant_bytes(model)
    if isinstance(last, SVC):
        arrays = [last.support_vectors_, last.dual_coef_, last.intercept_]
    elif isinstance(last, MLPClassifier):
        arrays = [*last.coefs_, *last.intercepts_]
    else:
        arrays = [last.coef_, last.intercept_]
    return 4 * (sum(array.size for array in arrays) + 2 * last.n_features_in_)


def _refit(model: Any, X: NDArray, y: NDArray, groups: NDArray) -> Any:
    """Fit again, with Platt's probabilities for an SVM."""
    if isinstance(_last(model), SVC):
        model = clone(model).set_params(model__probability=True)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(probability|prob[AB]_)", FutureWarning)
        return fit_grouped(model, X, y, groups)


def _familiarity(model: Any, X: NDArray) -> NDArray:
    if hasattr(model, "score_samples"):
        return model.score_samples(X)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(probability|prob[AB]_)", FutureWarning)
        # The runner-up's odds keep the order that a top probability rounded to 1 would lose.
        return -np.sort(model.predict_proba(X), axis=1)[:, :-1].sum(axis=1)


def _thinned(task: Task) -> tuple[NDArray, NDArray]:
    X, y = task.testing
    step = -(-len(y) // _MOST_TEST_ROWS)
    return X[::step], y[::step]


def _refusing(model: Any, task: Task) -> Iterator[dict]:
    """Accuracy on the rows that a method is surest of."""
    if isinstance(_last(model), SVC):
        model = _refit(model, *task.training)
    X, y = task.testing
    right = (model.predict(X) == y)[np.argsort(-_familiarity(model, X), kind="stable")]
    for share in _SHARES_KEPT:
        yield {"accepted": share, "accuracy": right[: round(share * len(right))].mean()}


def _repetitions(model: Any, task: Task) -> Iterator[dict]:
    """Scores after training on the first 1, 2, 4 ... groups."""
    X, y, groups = task.training
    order = np.unique(groups)
    for count in sorted({min(2**power, len(order)) for power in range(6)}):
        rows = np.isin(groups, order[:count])
        if rows.sum() >= 2 * len(np.unique(y)):
            fitted = model if rows.all() else fit_grouped(model, X[rows], y[rows], groups[rows])
            repetitions = count * protocol_of(task.dataset).repetitions
            yield {"repetitions": repetitions} | score_rows(fitted, *_thinned(task))


def unknown_gestures(model: Any, task: Task) -> list[dict]:
    """Leave each class out in turn: is it told from the others, and can it be added afterwards?"""
    (X, y, groups), (X_test, y_test) = task.training, _thinned(task)
    rows = []
    for label in np.unique(y):
        kept, known = y != label, y_test != label
        fitted = _refit(model, X[kept], y[kept], groups[kept])
        row = {"left_out": label, "auroc": roc_auc_score(known, _familiarity(fitted, X_test))}
        if hasattr(_last(fitted), "accepts"):
            row["unknown_accepted"] = accepted_rows(fitted, X_test[~known]).mean()
        if hasattr(_last(fitted), "add_class"):
            added = fitted[:-1].transform(X[~kept]) if isinstance(fitted, Pipeline) else X[~kept]
            _last(fitted).add_class(added, label)
            row |= score_rows(fitted, X_test, y_test) | {
                "refit_accuracy": model.score(X_test, y_test)
            }
        rows.append(row)
    return rows
