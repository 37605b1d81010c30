"""The classes that a model file can hold, and what it holds of each."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from ieml import signals
from ieml.classifiers._squared_error import SquaredErrorMLP
from ieml.classifiers.decursive._classifier import DecursiveIEMLClassifier, Stratum
from ieml.classifiers.flat._classifier import IEMLClassifier
from ieml.classifiers.flat._sparse import SparseIEMLClassifier
from ieml.classifiers.projected._classifier import ProjectedIEMLClassifier
from ieml.deploy.model_file import _finish as finish
from ieml.deploy.model_file._values import Array


class Entry(NamedTuple):
    """How one class is stored. An attribute's key in the file is its name without outer ``_``."""

    cls: type
    parameters: str  # separated by spaces
    state: Mapping[str, Any] = {}  # each fitted attribute's kind, as `require_kind` takes it
    optional: Mapping[str, Any] = {}  # the same, for attributes that a file may lack
    finish: Callable[[Any], None] = finish.transformer  # checks and completes a loaded model
    left_out: str = ""  # parameters such as verbose, which are not saved and load as defaults
    added: str = ""  # parameters of later releases, saved only if they differ from the default


_NUMBER = (int, float)
_INPUT: dict[str, Any] = {"n_features_in_": int}
_CLASSIFIER = _INPUT | {"classes_": Array("", "class")}
_NAMES: dict[str, Any] = {
    "feature_names_in_": Array("object", "feature"),
    "input_units_": Array("object", "feature"),
    "packed_axes_": str,
}
_NAMES_AND_ORDER = _NAMES | {"class_order_": Array("int64", "class")}

_FLAT_PARAMETERS = "deltas depth criterion scale rho smoothing max_passes"
_FLAT = _CLASSIFIER | {
    "base_class_": (bool, int, float, str),
    "delta_": _NUMBER,
    "nominal_": Array("float64", "feature"),
    "tolerances_": Array("float64", "feature", minimum=0),
    "centers_": Array("bool", "class feature"),
    "radii_": Array("int64", "class", minimum=1),
    "criteria_": Array("float64", "class", minimum=0),
    "class_counts_": Array("int64", "class", minimum=1),
    "neighbors_": Array("int64", "class", minimum=0),
    "neighbor_distances_": Array("int64", "class", minimum=0),
    "deltas_": Array("float64", "delta", minimum=0),
    "delta_criteria_": Array("float64", "delta"),
    "delta_working_": Array("bool", "delta"),
    "base_criteria_": Array("float64", "base"),
    "step_criteria_": Array("float64", "step"),
    "radius_counts_": Array("int64", "class 2 radius", minimum=0, empty=True),
}
_DECURSIVE = _CLASSIFIER | {
    "series_": Array("", "class"),
    "strata_": [Stratum],
    "deltas_": np.ndarray,
    "_training_rows": Array("float64", "row feature"),
    "_training_codes": Array("int64", "row"),
}
_SPARSE = _CLASSIFIER | {
    "step_": _NUMBER,
    "model_": IEMLClassifier,
    "steps_": Array("float64", "step", minimum=0),
    "step_criteria_": Array("float64", "step"),
    "step_sparsity_": Array("float64", "step"),
    "step_working_": Array("bool", "step"),
}
_PROJECTED = _CLASSIFIER | {
    "containers_": int,
    "shrinkage_": _NUMBER,
    "reach_": _NUMBER,
    "mean_": Array("float64", "feature"),
    "factor_": Array("float64", "feature", minimum=0),
    "directions_": Array("float32", "feature direction"),
    "center_levels_": Array("int16", "container direction"),
    "center_classes_": Array("int64", "container"),
    "radii_": Array("int64", "class", minimum=1),
    "criteria_": Array("float64", "class", minimum=0),
    "typical_distances_": Array("float64", "class", minimum=0),
}
_REAL = "float32 float64"
_NETWORK_PARAMETERS = (
    "hidden_layer_sizes activation solver alpha batch_size learning_rate learning_rate_init "
    "power_t max_iter shuffle random_state tol warm_start momentum nesterovs_momentum "
    "early_stopping validation_fraction beta_1 beta_2 epsilon n_iter_no_change max_fun"
)
_NETWORK = {
    "coefs_": [Array(_REAL, "input output")],
    "intercepts_": [Array(_REAL, "output")],
    "out_activation_": str,
    "n_iter_": int,
    "loss_": _NUMBER,
}
_NETWORK_OPTIONAL = _NAMES | {"loss_curve_": [_NUMBER]}
_SCALER = _INPUT | {
    "mean_": Array(_REAL, "feature", nullable=True),
    "var_": Array(_REAL, "feature", nullable=True),
    "scale_": Array(_REAL, "feature", nullable=True),
    "n_samples_seen_": (int, float, np.ndarray),  # one for each feature, if values were missing
}

_ENTRIES = [
    Entry(Pipeline, "steps", finish=finish.pipeline, left_out="memory verbose"),
    Entry(
        FeatureUnion,
        "transformer_list transformer_weights verbose_feature_names_out",
        finish=finish.union,
        left_out="n_jobs verbose",
    ),
    Entry(StandardScaler, "with_mean with_std copy", _SCALER, _NAMES, finish.scaler),
    Entry(
        MLPClassifier,
        _NETWORK_PARAMETERS,
        _CLASSIFIER | _NETWORK,
        _NETWORK_OPTIONAL,
        finish.network,
        left_out="verbose",
    ),
    Entry(
        MLPRegressor,
        _NETWORK_PARAMETERS,
        _INPUT | _NETWORK,
        _NETWORK_OPTIONAL,
        finish.network,
        left_out="verbose",
    ),
    Entry(
        SquaredErrorMLP,
        "hidden_layer_sizes activation solver alpha max_iter random_state",
        _CLASSIFIER | {"network_": MLPRegressor},
        _NAMES,
        finish.squared_error,
    ),
    Entry(
        signals.CausalFilter,
        "sampling_rate band notch order",
        _INPUT,
        _NAMES,
        signals.CausalFilter._design,
        added="notch_quality",
    ),
    Entry(signals.PulseFeatures, "sampling_rate remove_offset", _INPUT, added="own_peak"),
    Entry(signals.SlidingWindows, "length step sampling_rate", _INPUT, _NAMES, added="trim"),
    Entry(signals.BandPowerFeatures, "sampling_rate bands", _INPUT),
    Entry(signals.TimeDomainFeatures, "log remove_offset", _INPUT),
    Entry(signals.LogCovarianceFeatures, "shrinkage", _INPUT),
    Entry(signals.EnvelopeFeatures, "", _INPUT),
    Entry(signals.ERDFeatures, "sampling_rate start_time reference task bands order", _INPUT),
    Entry(
        IEMLClassifier,
        f"base_class {_FLAT_PARAMETERS}",
        _FLAT,
        _NAMES_AND_ORDER,
        finish.flat,
        added="bound_radius",
    ),
    Entry(
        DecursiveIEMLClassifier,
        f"rule series start_class threshold n_jobs {_FLAT_PARAMETERS}",
        _DECURSIVE,
        _NAMES_AND_ORDER | {"_working_first": bool},
        finish.decursive,
        added="stratum_base bound_radius",
    ),
    Entry(Stratum, "classes tier model", finish=finish.stratum),
    Entry(
        SparseIEMLClassifier,
        "steps mode deltas base_class criterion rho smoothing",
        _SPARSE,
        _NAMES_AND_ORDER,
        finish.sparse,
        added="bound_radius",
    ),
    Entry(
        ProjectedIEMLClassifier,
        "random_state containers",
        _PROJECTED,
        _NAMES_AND_ORDER | {"exponent_": _NUMBER},
        finish.projected,
        added="acceptance n_directions",
    ),
]
CLASSES = {entry.cls.__name__: entry for entry in _ENTRIES}
# What a fitted union turns "passthrough" into. No function is ever stored.
CLASSES["Passthrough"] = Entry(
    FunctionTransformer, "feature_names_out", _INPUT, _NAMES, FunctionTransformer._validate_params
)
