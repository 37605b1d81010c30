"""The last step of loading, with one function for each class in ``_classes``.

Each attribute's type and shape have been checked already. These functions check that the attributes
fit together, and derive the ones that a file does not store.
"""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, is_classifier
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import LabelBinarizer, StandardScaler

from ieml.classifiers._base import ContainerClassifier, check_option
from ieml.classifiers.decursive._classifier import STRATUM_BASES
from ieml.classifiers.decursive._series import tree
from ieml.classifiers.flat._classifier import IEMLClassifier
from ieml.classifiers.flat._quantize import MODES
from ieml.classifiers.projected._probability import DEFAULT_EXPONENT, MAX_EXPONENT, MIN_EXPONENT
from ieml.deploy.model_file._values import require

_MAX_NAMED_CHANNELS = 1024  # listing the feature names of more channels would take too long


def common(model: Any) -> None:
    """Check the attributes that many classes share, before a class's own function runs."""
    state = vars(model)
    require(state.get("n_features_in_", 1) >= 1, "n_features_in must be at least 1")
    names = state.get("feature_names_in_", ())
    require(all(isinstance(name, str) for name in names), "feature_names_in must be text")
    units = state.get("input_units_", ())
    require(all(isinstance(unit, str) for unit in units), "input_units must be text")
    packed_axes = state.get("packed_axes_", "channel,time")
    require(packed_axes == "channel,time", 'packed_axes must be "channel,time"')
    if "classes_" in state:
        labels = model.classes_.tolist()
        require(len({isinstance(x, str) for x in labels}) == 1, "classes mixes text and numbers")
        require(
            len(labels) >= 2 and labels == sorted(set(labels)),
            "classes must list two or more distinct labels in ascending order",
        )
    if isinstance(model, ContainerClassifier):
        # A file without a class order settles ties by the sorted labels.
        state.setdefault("class_order_", np.arange(len(model.classes_)))
        _require_every_class(model.class_order_, model, "class_order")


def transformer(model: Any) -> None:
    model._check_parameters()


def flat(model: Any) -> None:
    model._check_parameters()
    n_classes = len(model.classes_)
    model.base_class_ = model.classes_[model._class_index(model.base_class_, "base_class")]
    require(
        (model.neighbors_ < n_classes).all() and (model.neighbors_ != np.arange(n_classes)).all(),
        "neighbors must point to other classes",
    )
    distances = (model.centers_ != model.centers_[model.neighbors_]).sum(axis=1)
    require(
        np.array_equal(distances, model.neighbor_distances_),
        "the centres do not lie at their neighbor_distances",
    )
    limits = model._radius_limits()
    too_far = "reaches the neighbour's centre" if model.bound_radius else "exceeds the features"
    require((model.radii_ <= np.maximum(limits - 1, 1)).all(), f"a radius {too_far}")
    require(model.radius_counts_.shape[2] == limits.max(), "radius_counts do not cover the radii")
    model._compile()


def stratum(part: Any) -> None:
    require(type(part.model) is IEMLClassifier, "a stratum's model must be an IEMLClassifier")
    require(type(part.tier) is int, "a stratum's tier must be a whole number")
    require(
        isinstance(part.classes, tuple)
        and len(part.classes) == 2
        and sorted(part.classes) == part.model.classes_.tolist(),
        "a stratum's two classes must be those of its model",
    )


def decursive(model: Any) -> None:
    vars(model).setdefault("_working_first", False)
    check_option("stratum_base", model.stratum_base, STRATUM_BASES)
    model._flat(model.deltas_.tolist()).set_params(depth=model.depth)._check_parameters()
    require(type(model.threshold) in (int, float), "threshold must be a number")
    require(model.n_jobs is None or type(model.n_jobs) is int, "n_jobs must be a whole number")
    series = model.series_.tolist()
    require(sorted(series) == model.classes_.tolist(), "series must name each class once")
    found = [(part.tier, part.classes) for part in model.strata_]
    all_pairs = model.rule == "all-pairs" or len(found) >= len(series)
    n_strata = math.comb(len(series), 2) if all_pairs else len(series) - 1
    require(len(found) == n_strata, f"there must be {n_strata} strata, not {len(found)}")
    require(found == tree(series, all_pairs), "the strata are not those of the series")
    require(
        all(part.model.n_features_in_ == model.n_features_in_ for part in model.strata_),
        "a stratum has another number of features",
    )
    _require_every_class(model._training_codes, model, "training_codes")
    model._compile()


def sparse(model: Any) -> None:
    model._flat()._check_parameters()
    check_option("mode", model.mode, MODES)
    require(model.step_ in model.steps_, "step must be one of steps")
    require(
        model.model_.n_features_in_ == model.n_features_in_
        and model.model_.classes_.tolist() == model.classes_.tolist()
        and np.array_equal(model.model_.class_order_, model.class_order_),
        "the inner model has other features or classes",
    )
    model.criteria_ = model.model_.criteria_
    model._compile()


def projected(model: Any) -> None:
    model._check_parameters()
    check_option("the fitted containers", model.containers_, (1, 2, 4, 8))
    exponent = vars(model).setdefault("exponent_", DEFAULT_EXPONENT)
    require(
        MIN_EXPONENT <= exponent <= MAX_EXPONENT,
        f"exponent must lie between {MIN_EXPONENT:g} and {MAX_EXPONENT:g}",
    )
    _require_every_class(model.center_classes_, model, "center_classes")
    model._compile()


def scaler(model: Any) -> None:
    model._validate_params()
    require(model.mean_ is not None or not model.with_mean, "the mean is missing")
    if model.with_std:
        require(model.scale_ is not None and (model.scale_ > 0).all(), "scale must be above 0")
    seen = model.n_samples_seen_
    if isinstance(seen, np.ndarray):
        require(
            seen.dtype.kind in "if"
            and seen.shape == (model.n_features_in_,)
            and (np.isfinite(seen) & (seen >= 0)).all(),
            "n_samples_seen must be one count, or one for each feature",
        )
    else:
        model.n_samples_seen_ = np.float64(seen)


def network(model: Any) -> None:
    model._validate_params()
    weights = model.coefs_
    biases = model.intercepts_
    require(len(weights) == len(biases) >= 1, "every layer needs weights and intercepts")
    units = [model.n_features_in_, *map(len, biases)]
    require(
        [layer.shape for layer in weights] == list(pairwise(units))
        and np.ravel(model.hidden_layer_sizes).tolist() == units[1:-1],
        "the layers' sizes do not fit together",
    )
    model.n_layers_ = len(units)
    model.n_outputs_ = units[-1]
    expected = ("identity", units[-1])
    if is_classifier(model):
        n_classes = len(model.classes_)
        expected = ("logistic", 1) if n_classes == 2 else ("softmax", n_classes)
        model._label_binarizer = LabelBinarizer().fit(model.classes_)
    require(
        (model.out_activation_, units[-1]) == expected,
        f"the output layer must be {expected[0]}, of size {expected[1]}",
    )
    # Further training starts from these weights, with a fresh optimiser.
    model.t_ = 0
    model._no_improvement_count = 0
    model.best_loss_ = np.inf
    model.validation_scores_ = []
    model.best_validation_score_ = -np.inf
    if model.solver != "lbfgs":
        model.loss_curve_ = getattr(model, "loss_curve_", [])


def squared_error(model: Any) -> None:
    require(
        (model.network_.n_features_in_, model.network_.n_outputs_)
        == (model.n_features_in_, len(model.classes_)),
        "the network does not fit the features and classes",
    )


def pipeline(model: Any) -> None:
    steps = _members(model, model.steps, (None, "passthrough"))
    require(all(hasattr(step, "transform") for step in steps[:-1]), "a step cannot transform")
    for first, second in pairwise(steps):
        gives = _n_outputs(first)
        takes = getattr(second, "n_features_in_", None)
        require(
            None in (gives, takes) or gives == takes,
            f"{type(first).__name__} gives {gives} features, "
            f"but {type(second).__name__} takes {takes}",
        )


def union(model: Any) -> None:
    parts = _members(model, model.transformer_list, ("drop", "passthrough"))
    require(all(hasattr(part, "transform") for part in parts), "a part cannot transform")
    widths = {getattr(part, "n_features_in_", None) for part in parts} - {None}
    require(len(widths) <= 1, "the parts take different numbers of features")
    weights = {} if model.transformer_weights is None else model.transformer_weights
    require(
        isinstance(weights, dict)
        and set(weights) <= set(dict(model.transformer_list))
        and all(type(value) in (int, float) and np.isfinite(value) for value in weights.values()),
        "transformer_weights must give numbers for the parts' names",
    )


def _members(parent: Any, named: Any, placeholders: tuple) -> list[Any]:
    """Check a list of (name, model) pairs, and return the models that are not placeholders."""
    require(
        isinstance(named, list | tuple)
        and named
        and all(isinstance(p, list | tuple) and len(p) == 2 and type(p[0]) is str for p in named),
        "the steps must be pairs of a name and a model",
    )
    parent._validate_names([name for name, _ in named])
    others = [step for _, step in named if not isinstance(step, BaseEstimator)]
    require(
        all(isinstance(s, str | None) and s in placeholders for s in others), "a step is no model"
    )
    return [step for _, step in named if isinstance(step, BaseEstimator)]


def _n_outputs(step: Any) -> int | None:
    """How many features or channels a step gives, or None if that is not known."""
    if isinstance(step, Pipeline):
        return _n_outputs(step.steps[-1][1])
    if isinstance(step, FeatureUnion):
        widths = [_n_outputs(part) for _, part in step.transformer_list if part != "drop"]
        return None if None in widths else sum(filter(None, widths))
    if isinstance(step, StandardScaler):
        return step.n_features_in_
    if hasattr(step, "get_feature_names_out") and step.n_features_in_ <= _MAX_NAMED_CHANNELS:
        return len(step.get_feature_names_out())
    return None


def _require_every_class(indices: Any, model: Any, name: str) -> None:
    require(
        np.array_equal(np.unique(indices), np.arange(len(model.classes_))),
        f"{name} must point to every class, and to nothing else",
    )
