"""Checks across the attributes of a loaded model, which also rebuild what a file leaves out."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, is_classifier
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import LabelBinarizer, StandardScaler

from ieml.classifiers._base import check_option
from ieml.classifiers._flat import IEMLClassifier
from ieml.classifiers._quantize import MODES
from ieml.classifiers._series import tree
from ieml.deploy._model_file_values import require

_MOST_CHANNELS_NAMED = 1024  # beyond it, widths are left to the checks that prediction makes


def finish_transformer(model: Any) -> None:
    model._check_parameters()


def finish_scaler(scaler: Any) -> None:
    scaler._validate_params()
    require(scaler.mean_ is not None or not scaler.with_mean, "the mean is missing")
    if scaler.with_std:
        require(scaler.scale_ is not None and (scaler.scale_ > 0).all(), "scale must be above 0")


def finish_network(network: Any) -> None:
    network._validate_params()
    weights, biases = network.coefs_, network.intercepts_
    require(len(weights) == len(biases) >= 1, "every layer needs weights and intercepts")
    units = [network.n_features_in_, *map(len, biases)]
    require(
        [layer.shape for layer in weights] == list(pairwise(units))
        and np.ravel(network.hidden_layer_sizes).tolist() == units[1:-1],
        "the layers' sizes do not fit together",
    )
    network.n_layers_, network.n_outputs_ = len(units), units[-1]
    expected = ("identity", units[-1])
    if is_classifier(network):
        n_classes = len(network.classes_)
        expected = ("logistic", 1) if n_classes == 2 else ("softmax", n_classes)
        network._label_binarizer = LabelBinarizer().fit(network.classes_)
    require(
        (network.out_activation_, units[-1]) == expected,
        f"the output layer must be {expected[0]}, of size {expected[1]}",
    )
    # Further training starts from these weights, with a fresh optimiser.
    network.t_, network._no_improvement_count, network.best_loss_ = 0, 0, np.inf
    network.validation_scores_, network.best_validation_score_ = [], -np.inf
    if network.solver != "lbfgs":
        network.loss_curve_ = getattr(network, "loss_curve_", [])


def finish_squared_error(model: Any) -> None:
    require(
        (model.network_.n_features_in_, model.network_.n_outputs_)
        == (model.n_features_in_, len(model.classes_)),
        "the network does not fit the features and classes",
    )


def finish_flat(model: Any) -> None:
    model._check_parameters()
    n_classes, gaps = len(model.classes_), model.neighbor_distances_
    model.base_class_ = model.classes_[model._class_index(model.base_class_, "base_class")]
    require(
        (model.neighbors_ < n_classes).all() and (model.neighbors_ != np.arange(n_classes)).all(),
        "neighbors must point to other classes",
    )
    require(
        np.array_equal((model.centers_ != model.centers_[model.neighbors_]).sum(axis=1), gaps),
        "the centres do not lie at their neighbor_distances",
    )
    require(
        (model.radii_ <= np.maximum(gaps - 1, 1)).all(), "a radius reaches the neighbour's centre"
    )
    require(model.radius_counts_.shape[2] == gaps.max(), "radius_counts do not cover the radii")
    model._compile()


def finish_stratum(stratum: Any) -> None:
    require(type(stratum.model) is IEMLClassifier, "a stratum's model must be an IEMLClassifier")
    require(type(stratum.tier) is int, "a stratum's tier must be a whole number")
    require(
        isinstance(stratum.classes, tuple)
        and len(stratum.classes) == 2
        and sorted(stratum.classes) == stratum.model.classes_.tolist(),
        "a stratum's two classes must be those of its model",
    )


def finish_decursive(model: Any) -> None:
    model._flat(model.deltas_.tolist()).set_params(depth=model.depth)._check_parameters()
    require(type(model.threshold) in (int, float), "threshold must be a number")
    require(model.n_jobs is None or type(model.n_jobs) is int, "n_jobs must be a whole number")
    series = model.series_.tolist()
    require(sorted(series) == model.classes_.tolist(), "series must name each class once")
    found = [(stratum.tier, stratum.classes) for stratum in model.strata_]
    all_pairs = model.rule == "all-pairs" or len(found) >= len(series)
    n_strata = math.comb(len(series), 2) if all_pairs else len(series) - 1
    require(len(found) == n_strata, f"there must be {n_strata} strata, not {len(found)}")
    require(found == tree(series, all_pairs), "the strata are not those of the series")
    require(
        all(stratum.model.n_features_in_ == model.n_features_in_ for stratum in model.strata_),
        "a stratum has another number of features",
    )
    require_every_class(model._training_codes, model, "training_codes")
    model._compile()


def finish_sparse(model: Any) -> None:
    model._flat()._check_parameters()
    check_option("mode", model.mode, MODES)
    require(model.step_ in model.steps_, "step must be one of steps")
    require(
        model.model_.n_features_in_ == model.n_features_in_
        and model.model_.classes_.tolist() == model.classes_.tolist(),
        "the inner model has other features or classes",
    )
    model.criteria_ = model.model_.criteria_
    model._compile()


def finish_projected(model: Any) -> None:
    check_option("containers", model.containers, (None, 1, 2, 4, 8))
    check_option("the fitted containers", model.containers_, (1, 2, 4, 8))
    require_every_class(model.center_classes_, model, "center_classes")
    model._compile()


def require_every_class(indices: Any, model: Any, name: str) -> None:
    require(
        np.array_equal(np.unique(indices), np.arange(len(model.classes_))),
        f"{name} must point to every class, and to nothing else",
    )


def finish_pipeline(pipeline: Any) -> None:
    steps = _members(pipeline, pipeline.steps, (None, "passthrough"))
    require(all(hasattr(step, "transform") for step in steps[:-1]), "a step cannot transform")
    for first, second in pairwise(steps):
        gives, takes = _width(first), getattr(second, "n_features_in_", None)
        require(
            None in (gives, takes) or gives == takes,
            f"{type(first).__name__} gives {gives} features, "
            f"but {type(second).__name__} takes {takes}",
        )


def finish_union(union: Any) -> None:
    parts = _members(union, union.transformer_list, ("drop", "passthrough"))
    require(all(hasattr(part, "transform") for part in parts), "a part cannot transform")
    require(
        len({getattr(part, "n_features_in_", None) for part in parts} - {None}) <= 1,
        "the parts take different numbers of features",
    )
    weights = {} if union.transformer_weights is None else union.transformer_weights
    require(
        isinstance(weights, dict)
        and set(weights) <= set(dict(union.transformer_list))
        and all(
            type(weight) in (int, float) and np.isfinite(weight) for weight in weights.values()
        ),
        "transformer_weights must give numbers for the parts' names",
    )


def finish_function(transformer: Any) -> None:
    transformer._validate_params()


def _members(parent: Any, named: Any, placeholders: tuple) -> list[Any]:
    """Check a list of (name, model) pairs, and return the models that are no placeholders."""
    require(
        isinstance(named, list | tuple)
        and named
        and all(isinstance(p, list | tuple) and len(p) == 2 and type(p[0]) is str for p in named),
        "the steps must be pairs of a name and a model",
    )
    parent._validate_names([name for name, _ in named])
    models = [model for _, model in named if not _is_one_of(model, placeholders)]
    require(all(isinstance(model, BaseEstimator) for model in models), "a step is no model")
    return models


def _width(step: Any) -> int | None:
    """How many features or channels a step gives, or None if that is not plain to see."""
    if isinstance(step, Pipeline):
        return _width(step.steps[-1][1])
    if isinstance(step, FeatureUnion):
        widths = [_width(part) for _, part in step.transformer_list if part != "drop"]
        return None if None in widths else sum(filter(None, widths))
    if isinstance(step, StandardScaler):
        return step.n_features_in_
    if hasattr(step, "get_feature_names_out") and step.n_features_in_ <= _MOST_CHANNELS_NAMED:
        return len(step.get_feature_names_out())
    return None


def _is_one_of(value: Any, placeholders: tuple) -> bool:
    return isinstance(value, str | None) and value in placeholders
