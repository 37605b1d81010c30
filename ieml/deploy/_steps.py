"""A model's steps by their roles: filter, windows, features, scalers and classifier."""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import MaxAbsScaler, MinMaxScaler, RobustScaler, StandardScaler

from ieml._protocols import Classifier, Step, Transformer
from ieml._unwrap import accepted_rows, last_step, steps_of
from ieml.classifiers._base import ContainerClassifier
from ieml.classifiers.decursive._classifier import DecursiveIEMLClassifier
from ieml.classifiers.flat._classifier import IEMLClassifier
from ieml.classifiers.flat._sparse import SparseIEMLClassifier
from ieml.classifiers.projected._classifier import ProjectedIEMLClassifier
from ieml.signals._filter import CausalFilter
from ieml.signals._sliding import SlidingWindows

ESTIMATORS = IEMLClassifier, DecursiveIEMLClassifier, SparseIEMLClassifier, ProjectedIEMLClassifier
_SCALERS = (StandardScaler, RobustScaler, MinMaxScaler, MaxAbsScaler)


class Parts(NamedTuple):
    """A model's steps by their roles, in the order in which they act."""

    filter: CausalFilter | None
    windows: SlidingWindows | None
    features: list[Transformer]
    scalers: list[Transformer]
    classifier: Classifier

    @property
    def preprocessing(self) -> list[Transformer]:
        """The steps from a recording to its windows: the filter and the windowing, if present."""
        return [step for step in (self.filter, self.windows) if step is not None]


def chain(steps: Sequence[Step]) -> Pipeline:
    """The model that applies fitted steps in order. A single step is returned as it is."""
    if len(steps) == 1:
        return steps[0]
    return Pipeline([(f"step{n}", step) for n, step in enumerate(steps)])


def split_model(model: Step) -> tuple[CausalFilter | None, SlidingWindows | None, list[Step]]:
    """Split a model into its filter, its windowing and the steps after them.

    A model that takes features or ready-made windows has neither a filter nor windowing.
    """
    steps = steps_of(model)
    for position, windows in enumerate(steps):
        if not isinstance(windows, SlidingWindows):
            continue
        earlier = steps[:position]
        later = steps[position + 1 :]
        if not earlier:
            return None, windows, later
        if len(earlier) == 1 and isinstance(earlier[0], CausalFilter):
            return earlier[0], windows, later
        names = ", ".join(type(step).__name__ for step in earlier)
        raise ValueError(f"Only one CausalFilter may stand before SlidingWindows, not {names}.")
    return None, None, steps


def take_apart(model: Step, *, subclasses: bool = False) -> Parts:
    """Sort a model's steps by role. Its scalers are those that stand right before the last step.

    A subclass of a scaler may compute something else, so it counts as a scaler only if
    ``subclasses`` is set.
    """
    causal_filter, windows, later = split_model(model)
    if not later:
        raise ValueError("The model does not end in a classifier.")
    features = cast(list[Transformer], later[:-1])
    classifier = cast(Classifier, later[-1])
    scalers: list[Transformer] = []
    while features and isinstance(features[-1], _SCALERS):
        if not subclasses and type(features[-1]) not in _SCALERS:
            break
        scalers.insert(0, features.pop())
    return Parts(causal_filter, windows, features, scalers, classifier)


def input_units(model: Step) -> list[str]:
    """The unit of each of a model's inputs, or "" for one without. Empty if none is known."""
    first = steps_of(model)[0]
    units = list(getattr(first, "input_units_", ()))
    return units if len(units) == getattr(first, "n_features_in_", 0) else []


def remember_units(model: Step, units: Sequence[str]) -> None:
    """Store the units of the training data in a fitted model's first step, if any is known."""
    if any(units):
        cast(Any, steps_of(model)[0]).input_units_ = np.array(units, dtype=object)


def decide(model: Classifier, X: NDArray) -> tuple[NDArray, NDArray]:
    """Each sample's class, and whether it is accepted. Columns must be in the model's order."""
    if X.ndim == 2:
        names = getattr(steps_of(model)[0], "feature_names_in_", None)
        if names is not None:
            X = pd.DataFrame(X, columns=names)  # or scikit-learn would warn of missing names
    classifier, features = last_step(model, X)
    # Our own estimators give both answers in one pass. A subclass may have overridden either.
    if type(classifier) in ESTIMATORS:
        return cast(ContainerClassifier, classifier)._decide(features)
    return np.asarray(classifier.predict(features)), accepted_rows(classifier, features)
