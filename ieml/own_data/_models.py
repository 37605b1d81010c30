"""Training the model that a user saves."""

from __future__ import annotations

import warnings
from collections.abc import Container
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

from ieml._protocols import Classifier
from ieml._unwrap import steps_of
from ieml.classifiers._base import ContainerClassifier, InseparableClassWarning
from ieml.classifiers.decursive._classifier import DecursiveIEMLClassifier
from ieml.classifiers.flat._classifier import IEMLClassifier
from ieml.classifiers.flat._sparse import SparseIEMLClassifier
from ieml.classifiers.projected._classifier import ProjectedIEMLClassifier
from ieml.deploy._steps import remember_units
from ieml.evaluation._baselines import scaled
from ieml.evaluation._scores import fit_grouped
from ieml.own_data._examples import Examples
from ieml.own_data._notes import Log, Note, quote_all
from ieml.own_data._splits import require_examples, training_groups, tuning_groups


def make_model(kind: str, seed: int, **projected_settings: Any) -> BaseEstimator:
    """Make an unfitted IEML model, set up for features that have different units."""
    models = {
        "projected": ProjectedIEMLClassifier(random_state=seed, **projected_settings),
        "flat": IEMLClassifier(scale="std", depth=3),
        "decursive": DecursiveIEMLClassifier(scale="std"),
        "sparse": scaled(SparseIEMLClassifier()),
    }
    return models[kind]


def fit_model(
    examples: Examples, estimator: BaseEstimator | None = None, *, tell: Log = print
) -> Classifier:
    """Train on all examples, and return a model that can be applied to files like theirs.

    Parameters
    ----------
    examples : Examples
    estimator : classifier, default=None
        It is cloned, and given the groups if it takes them. None is `ProjectedIEMLClassifier`.
    tell : callable, default=print
        Is called with a note if some classes could not be separated from their neighbours.

    Returns
    -------
    fitted estimator
        For `ieml.save_model` and `predict_files`. It knows the names of its input columns. For a
        recording it is a pipeline of the filter, the windows, the features and the classifier.
    """
    if estimator is None:
        estimator = ProjectedIEMLClassifier()
    everything = np.arange(len(examples.y))
    require_examples(examples, everything, 2, "to learn")
    # With too few groups, each class is cut into blocks, and overlapping windows are left out.
    indices, groups = tuning_groups(examples, everything, training_groups(examples))
    X = examples.X[indices]
    y = examples.y[indices]
    preprocessing = examples.front
    if preprocessing is None:
        X = pd.DataFrame(X, columns=examples.feature_names)  # so that the model keeps the names

    with warnings.catch_warnings():
        if isinstance(steps_of(estimator)[-1], ContainerClassifier):
            warnings.simplefilter("ignore", InseparableClassWarning)  # it becomes a note below
        model = fit_grouped(estimator, X, y, groups)
    inseparable = list(getattr(steps_of(model)[-1], "inseparable_", ()))
    if inseparable:
        text = f"The classes {quote_all(inseparable)} could not be set apart from their neighbours"
        tell(Note(f"{text}; expect errors on them."))

    if preprocessing is None:
        remember_units(model, examples.units)
        return model
    model_steps = model.steps if isinstance(model, Pipeline) else [("model", model)]
    return Pipeline([*_renamed(preprocessing.steps, taken=dict(model_steps)), *model_steps])


def _renamed(steps: list[tuple[str, Any]], taken: Container[str]) -> list[tuple[str, Any]]:
    """Rename those of our steps whose name the user's own pipeline has taken."""
    renamed = []
    for name, step in steps:
        free_name = name
        while free_name in taken:
            free_name = f"signal_{free_name}"
        renamed.append((free_name, step))
    return renamed
