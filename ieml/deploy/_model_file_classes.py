"""The classes that a model file may name, each with all that is stored of it.

Files of version 1 must load for ever: add classes and optional entries, but change no old one.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from ieml.classifiers._decursive import DecursiveIEMLClassifier, Stratum
from ieml.classifiers._flat import IEMLClassifier
from ieml.classifiers._projected import ProjectedIEMLClassifier
from ieml.classifiers._sparse import SparseIEMLClassifier
from ieml.classifiers._squared_error import SquaredErrorMLP
from ieml.deploy._model_file_checks import (
    finish_decursive,
    finish_flat,
    finish_function,
    finish_network,
    finish_pipeline,
    finish_projected,
    finish_scaler,
    finish_sparse,
    finish_squared_error,
    finish_stratum,
    finish_transformer,
    finish_union,
)
from ieml.deploy._model_file_values import (
    Array,
    Classes,
    CountOrCounts,
    Field,
    ListOf,
    Names,
    OrNone,
    Scalar,
    Size,
)
from ieml.signals._covariance import LogCovarianceFeatures
from ieml.signals._erd import ERDFeatures
from ieml.signals._pulse import PulseFeatures
from ieml.signals._sliding import SlidingWindows
from ieml.signals._time_domain import TimeDomainFeatures


@dataclass(frozen=True)
class Entry:
    """How one class is stored. A file names an attribute without its outer underscores."""

    cls: type
    parameters: str  # separated by spaces
    finish: Callable[[Any], None]
    state: Mapping[str, Field] = field(default_factory=dict)
    optional: Mapping[str, Field] = field(default_factory=dict)
    left_out: str = ""  # parameters that concern the machine, and load as their defaults


_NUMBER, _LABEL = Scalar((int, float)), Scalar((bool, int, float, str))
_REAL = "float32 float64"
_INPUT = {"n_features_in_": Size("feature")}
_CLASSIFIER = _INPUT | {"classes_": Classes()}
_NAMES = {"feature_names_in_": Names()}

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
    "loss_": _NUMBER,
}
_NETWORK_OPTIONAL = _NAMES | {"loss_curve_": ListOf(_NUMBER)}

_FLAT_PARAMETERS = "deltas depth criterion scale rho smoothing max_passes"
_FLAT = _CLASSIFIER | {
    "base_class_": _LABEL,
    "delta_": _NUMBER,
    "nominal_": Array("float64", "feature"),
    "tolerances_": Array("float64", "feature", least=0),
    "centers_": Array("bool", "class feature"),
    "radii_": Array("int64", "class", least=1),
    "criteria_": Array("float64", "class", least=0),
    "class_counts_": Array("int64", "class", least=1),
    "neighbors_": Array("int64", "class", least=0),
    "neighbor_distances_": Array("int64", "class", least=0),
    "deltas_": Array("float64", "delta", least=0),
    "delta_criteria_": Array("float64", "delta"),
    "delta_working_": Array("bool", "delta"),
    "base_criteria_": Array("float64", "base"),
    "step_criteria_": Array("float64", "step"),
    "radius_counts_": Array("int64", "class 2 radius", least=0, empty=True),
}
_DECURSIVE = _CLASSIFIER | {
    "series_": Array("", "class"),
    "strata_": ListOf(Scalar((Stratum,))),
    "deltas_": Scalar((np.ndarray,)),
    "_training_rows": Array("float64", "row feature"),
    "_training_codes": Array("int64", "row"),
}
_SPARSE = _CLASSIFIER | {
    "step_": _NUMBER,
    "model_": Scalar((IEMLClassifier,)),
    "steps_": Array("float64", "step", least=0),
    "step_criteria_": Array("float64", "step"),
    "step_sparsity_": Array("float64", "step"),
    "step_working_": Array("bool", "step"),
}
_PROJECTED = _CLASSIFIER | {
    "containers_": Scalar((int,)),
    "shrinkage_": _NUMBER,
    "reach_": _NUMBER,
    "mean_": Array("float64", "feature"),
    "factor_": Array("float64", "feature", least=0),
    "directions_": Array("float32", "feature direction"),
    "center_levels_": Array("int16", "container direction"),
    "center_classes_": Array("int64", "container"),
    "radii_": Array("int64", "class", least=1),
    "criteria_": Array("float64", "class", least=0),
    "typical_distances_": Array("float64", "class", least=0),
}
_SCALER = _INPUT | {
    "mean_": OrNone(Array(_REAL, "feature")),
    "var_": OrNone(Array(_REAL, "feature")),
    "scale_": OrNone(Array(_REAL, "feature")),
    "n_samples_seen_": CountOrCounts(),
}

CLASSES = {
    "Pipeline": Entry(Pipeline, "steps", finish_pipeline, left_out="memory verbose"),
    "FeatureUnion": Entry(
        FeatureUnion,
        "transformer_list transformer_weights verbose_feature_names_out",
        finish_union,
        left_out="n_jobs verbose",
    ),
    # What a fitted union turns "passthrough" into. No function is ever stored.
    "Passthrough": Entry(FunctionTransformer, "feature_names_out", finish_function, _INPUT, _NAMES),
    "StandardScaler": Entry(
        StandardScaler, "with_mean with_std copy", finish_scaler, _SCALER, _NAMES
    ),
    "MLPClassifier": Entry(
        MLPClassifier,
        _NETWORK_PARAMETERS,
        finish_network,
        _CLASSIFIER | _NETWORK,
        _NETWORK_OPTIONAL,
        left_out="verbose",
    ),
    "MLPRegressor": Entry(
        MLPRegressor,
        _NETWORK_PARAMETERS,
        finish_network,
        _INPUT | _NETWORK,
        _NETWORK_OPTIONAL,
        left_out="verbose",
    ),
    "SquaredErrorMLP": Entry(
        SquaredErrorMLP,
        "hidden_layer_sizes activation solver alpha max_iter random_state",
        finish_squared_error,
        _CLASSIFIER | {"network_": Scalar((MLPRegressor,))},
        _NAMES,
    ),
    "SlidingWindows": Entry(
        SlidingWindows, "length step sampling_rate", finish_transformer, _INPUT, _NAMES
    ),
    "PulseFeatures": Entry(
        PulseFeatures, "sampling_rate remove_offset", finish_transformer, _INPUT
    ),
    "TimeDomainFeatures": Entry(
        TimeDomainFeatures, "log remove_offset", finish_transformer, _INPUT
    ),
    "LogCovarianceFeatures": Entry(LogCovarianceFeatures, "shrinkage", finish_transformer, _INPUT),
    "ERDFeatures": Entry(
        ERDFeatures,
        "sampling_rate start_time reference task bands order",
        finish_transformer,
        _INPUT,
    ),
    "IEMLClassifier": Entry(
        IEMLClassifier, f"base_class {_FLAT_PARAMETERS}", finish_flat, _FLAT, _NAMES
    ),
    "DecursiveIEMLClassifier": Entry(
        DecursiveIEMLClassifier,
        f"rule series start_class threshold n_jobs {_FLAT_PARAMETERS}",
        finish_decursive,
        _DECURSIVE,
        _NAMES,
    ),
    "Stratum": Entry(Stratum, "classes tier model", finish_stratum),
    "SparseIEMLClassifier": Entry(
        SparseIEMLClassifier,
        "steps mode deltas base_class criterion rho smoothing",
        finish_sparse,
        _SPARSE,
        _NAMES,
    ),
    "ProjectedIEMLClassifier": Entry(
        ProjectedIEMLClassifier, "random_state containers", finish_projected, _PROJECTED, _NAMES
    ),
}
