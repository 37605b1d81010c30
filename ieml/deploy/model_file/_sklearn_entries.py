"""What a file holds of pipelines, scalers and networks, and the checks after loading them."""

from itertools import pairwise
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, is_classifier
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import FunctionTransformer, LabelBinarizer, StandardScaler

from ieml.classifiers._squared_error import SquaredErrorMLP
from ieml.deploy.model_file._entry import CLASSIFIER, INPUT, NAMES, NUMBER, Entry
from ieml.deploy.model_file._values import Array, CountOrCounts, ListOf, OrNone, Scalar, require

_MOST_CHANNELS_NAMED = 1024  # beyond it, widths are left to the checks that prediction makes
_REAL = "float32 float64"
_NETWORK_PARAMETERS = (
    "hidden_layer_sizes activation solver alpha batch_size learning_rate learning_rate_init "
    "power_t max_iter shuffle random_state tol warm_start momentum nesterovs_momentum "
    "early_stopping validation_fraction beta_1 beta_2 epsilon n_iter_no_change max_fun"
)
_NETWORK = {
    "coefs_": ListOf(Array(_REAL, "input output")),
    "intercepts_": ListOf(Array(_REAL, "output")),
    "out_activation_": Scalar((str,)),
    "n_iter_": Scalar((int,)),
    "loss_": NUMBER,
}
_NETWORK_OPTIONAL = NAMES | {"loss_curve_": ListOf(NUMBER)}
_SCALER = INPUT | {
    "mean_": OrNone(Array(_REAL, "feature")),
    "var_": OrNone(Array(_REAL, "feature")),
    "scale_": OrNone(Array(_REAL, "feature")),
    "n_samples_seen_": CountOrCounts(),
}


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


ENTRIES = {
    "Pipeline": Entry(Pipeline, "steps", finish_pipeline, left_out="memory verbose"),
    "FeatureUnion": Entry(
        FeatureUnion,
        "transformer_list transformer_weights verbose_feature_names_out",
        finish_union,
        left_out="n_jobs verbose",
    ),
    # What a fitted union turns "passthrough" into. No function is ever stored.
    "Passthrough": Entry(FunctionTransformer, "feature_names_out", finish_function, INPUT, NAMES),
    "StandardScaler": Entry(
        StandardScaler, "with_mean with_std copy", finish_scaler, _SCALER, NAMES
    ),
    "MLPClassifier": Entry(
        MLPClassifier,
        _NETWORK_PARAMETERS,
        finish_network,
        CLASSIFIER | _NETWORK,
        _NETWORK_OPTIONAL,
        left_out="verbose",
    ),
    "MLPRegressor": Entry(
        MLPRegressor,
        _NETWORK_PARAMETERS,
        finish_network,
        INPUT | _NETWORK,
        _NETWORK_OPTIONAL,
        left_out="verbose",
    ),
    "SquaredErrorMLP": Entry(
        SquaredErrorMLP,
        "hidden_layer_sizes activation solver alpha max_iter random_state",
        finish_squared_error,
        CLASSIFIER | {"network_": Scalar((MLPRegressor,))},
        NAMES,
    ),
}
