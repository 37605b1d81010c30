"""Fitting an estimator on grouped rows, and scoring one that may refuse rows."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter


def fit_grouped(estimator: Any, X: NDArray, y: NDArray, groups: NDArray) -> Any:
    """Fit a clone, and hand it the groups if it, or its pipeline's last step, takes them."""
    prefix, last = "", estimator
    while isinstance(last, Pipeline):
        prefix, last = f"{prefix}{last.steps[-1][0]}__", last.steps[-1][1]
    takes_groups = (
        has_fit_parameter(last, "groups") or "Group" in type(getattr(last, "cv", None)).__name__
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return clone(estimator).fit(X, y, **({f"{prefix}groups": groups} if takes_groups else {}))


def accepted_rows(model: Any, X: Any) -> NDArray:
    """Which rows a model or pipeline accepts: all, if it has no way to refuse one."""
    while isinstance(model, Pipeline):
        X, model = model[:-1].transform(X) if len(model) > 1 else X, model[-1]
    return model.accepts(X) if hasattr(model, "accepts") else np.ones(len(X), dtype=bool)


def score_rows(model: Any, X: NDArray, y: NDArray) -> dict[str, float]:
    """Accuracy on all rows, the share accepted, and accuracy on those (NaN if there are none)."""
    right, accepted = model.predict(X) == y, accepted_rows(model, X)
    return {
        "accuracy": float(right.mean()),
        "accepted": float(accepted.mean()),
        "accuracy_accepted": float(right[accepted].mean()) if accepted.any() else np.nan,
    }
