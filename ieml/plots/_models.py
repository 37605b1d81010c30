"""Finding the part of a fitted model that a figure shows."""

from typing import Any

from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_array, check_is_fitted

from ieml.classifiers.flat._classifier import IEMLClassifier
from ieml.classifiers.flat._quantize import quantize
from ieml.classifiers.flat._sparse import SparseIEMLClassifier


def innermost(model: Any, X: Any = None) -> tuple[Any, Any]:
    """The classifier inside pipelines, searches and quantization, and ``X`` as it sees them."""
    check_is_fitted(model)
    if isinstance(model, Pipeline):
        passes = X is None or len(model) == 1
        return innermost(model[-1], X if passes else model[:-1].transform(X))
    if hasattr(model, "best_estimator_"):
        return innermost(model.best_estimator_, X)
    if isinstance(model, SparseIEMLClassifier):
        rows = None if X is None else quantize(check_array(X), model.step_, model.mode)
        return model.model_, rows
    return model, X


def flat_model(model: Any, X: Any = None) -> tuple[IEMLClassifier, Any]:
    """`innermost`, for figures that need one tolerance field."""
    model, X = innermost(model, X)
    if not isinstance(model, IEMLClassifier):
        raise TypeError(
            f"This figure shows one tolerance field, which {type(model).__name__} does not have. "
            "Give a flat or sparse model, or one stratum of a tree, as in tree.strata_[0].model."
        )
    return model, X


def class_index(model: Any, label: Any) -> int:
    """The place of a label in a model's ``classes_``."""
    classes = model.classes_.tolist()
    if label not in classes:
        raise ValueError(f"The model has no class {label!r}; its classes are {classes}.")
    return classes.index(label)
