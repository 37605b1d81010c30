"""Training the IEML model that a user saves."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from ieml.classifiers.decursive._classifier import DecursiveIEMLClassifier
from ieml.classifiers.flat._classifier import IEMLClassifier
from ieml.classifiers.flat._sparse import SparseIEMLClassifier
from ieml.classifiers.projected._classifier import ProjectedIEMLClassifier
from ieml.evaluation._baselines import scaled
from ieml.evaluation._scores import fit_grouped
from ieml.own_data._examples import Examples
from ieml.own_data._readers._table import listing
from ieml.own_data._splits import bundled_runs, require_examples, tuning_groups


def make_model(kind: str, seed: int) -> Any:
    """An unfitted IEML model that suits features of mixed units."""
    models = {
        "projected": ProjectedIEMLClassifier(random_state=seed),
        "flat": IEMLClassifier(scale="std", depth=3),
        "decursive": DecursiveIEMLClassifier(scale="std"),
        "sparse": scaled(SparseIEMLClassifier()),
    }
    if kind not in models:
        raise ValueError(f"Choose a model from {list(models)}, not {kind!r}.")
    return models[kind]


def fit_model(examples: Examples, kind: str = "projected", seed: int = 0) -> Any:
    """Train on all examples. The model takes what the file held, by the file's column names."""
    rows = np.arange(len(examples.y))
    require_examples(examples, rows, 2, "to learn")
    groups = examples.groups if examples.group_column else bundled_runs(examples)
    rows, groups = tuning_groups(examples, rows, groups)
    X: Any = examples.X[rows]
    if examples.front is None:
        X = pd.DataFrame(X, columns=examples.feature_names)
    model = fit_grouped(make_model(kind, seed), X, examples.y[rows], groups)
    if examples.front is None:
        return model
    rest = model.steps if isinstance(model, Pipeline) else [("model", model)]
    return Pipeline([*examples.front.steps, *rest])


def model_notes(model: Any) -> list[str]:
    """Name the classes that no container sets apart."""
    classes = list(getattr(steps_of(model)[-1], "inseparable_", ()))
    problem = "could not be set apart from their neighbours; expect errors on them."
    return [f"The classes {listing(classes)} {problem}"] if classes else []


def steps_of(model: Any) -> list[Any]:
    """A model's steps in order, through any nested pipelines."""
    if not isinstance(model, Pipeline):
        return [model]
    return [
        part
        for _, step in model.steps
        if step not in (None, "passthrough")
        for part in steps_of(step)
    ]


def chain(steps: list[Any]) -> Any:
    """The model that applies fitted steps in order."""
    return Pipeline([(f"step{n}", step) for n, step in enumerate(steps)]) if steps[1:] else steps[0]
