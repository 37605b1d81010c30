"""What a file holds of the papers' IEML models, and the checks after loading them."""

import math
from typing import Any

import numpy as np

from ieml.classifiers._base import check_option
from ieml.classifiers.decursive._classifier import STRATUM_BASES, DecursiveIEMLClassifier, Stratum
from ieml.classifiers.decursive._series import tree
from ieml.classifiers.flat._classifier import IEMLClassifier
from ieml.classifiers.flat._quantize import MODES
from ieml.classifiers.flat._sparse import SparseIEMLClassifier
from ieml.deploy.model_file._entry import (
    CLASSIFIER,
    LABEL,
    NAMES,
    NUMBER,
    Entry,
    require_every_class,
)
from ieml.deploy.model_file._values import Array, ListOf, Scalar, require

ORDER = {"class_order_": Array("int64", "class")}
_FLAT_PARAMETERS = "deltas depth criterion scale rho smoothing max_passes"
_FLAT = CLASSIFIER | {
    "base_class_": LABEL,
    "delta_": NUMBER,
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
_DECURSIVE = CLASSIFIER | {
    "series_": Array("", "class"),
    "strata_": ListOf(Scalar((Stratum,))),
    "deltas_": Scalar((np.ndarray,)),
    "_training_rows": Array("float64", "row feature"),
    "_training_codes": Array("int64", "row"),
}
_SPARSE = CLASSIFIER | {
    "step_": NUMBER,
    "model_": Scalar((IEMLClassifier,)),
    "steps_": Array("float64", "step", least=0),
    "step_criteria_": Array("float64", "step"),
    "step_sparsity_": Array("float64", "step"),
    "step_working_": Array("bool", "step"),
}


def finish_order(model: Any) -> None:
    """A file without a class order settles ties by the sorted labels."""
    vars(model).setdefault("class_order_", np.arange(len(model.classes_)))
    require_every_class(model.class_order_, model, "class_order")


def finish_flat(model: Any) -> None:
    finish_order(model)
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
    finish_order(model)
    vars(model).setdefault("_working_first", False)
    check_option("stratum_base", model.stratum_base, STRATUM_BASES)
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
    finish_order(model)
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


ENTRIES = {
    "IEMLClassifier": Entry(
        IEMLClassifier, f"base_class {_FLAT_PARAMETERS}", finish_flat, _FLAT, NAMES | ORDER
    ),
    "DecursiveIEMLClassifier": Entry(
        DecursiveIEMLClassifier,
        f"rule series start_class threshold n_jobs {_FLAT_PARAMETERS}",
        finish_decursive,
        _DECURSIVE,
        NAMES | ORDER | {"_working_first": Scalar((bool,))},
        added="stratum_base",
    ),
    "Stratum": Entry(Stratum, "classes tier model", finish_stratum),
    "SparseIEMLClassifier": Entry(
        SparseIEMLClassifier,
        "steps mode deltas base_class criterion rho smoothing",
        finish_sparse,
        _SPARSE,
        NAMES | ORDER,
    ),
}
