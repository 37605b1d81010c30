"""A fitted IEML model as one self-contained C99 header."""

import os
import re
from typing import Any

import jinja2
import numpy as np
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import MaxAbsScaler, MinMaxScaler, RobustScaler, StandardScaler
from sklearn.utils.validation import check_is_fitted

from ieml._files import write_text
from ieml.classifiers.decursive._classifier import DecursiveIEMLClassifier
from ieml.classifiers.flat._classifier import IEMLClassifier
from ieml.classifiers.flat._sparse import SparseIEMLClassifier
from ieml.classifiers.projected._classifier import ProjectedIEMLClassifier
from ieml.classifiers.projected._kernels import LARGEST_INPUT, TOP_LEVEL
from ieml.deploy._c_literals import Table, number, string

_ESTIMATORS = (
    IEMLClassifier,
    DecursiveIEMLClassifier,
    SparseIEMLClassifier,
    ProjectedIEMLClassifier,
)
_SCALERS = (StandardScaler, RobustScaler, MinMaxScaler, MaxAbsScaler)
_KEYWORDS = re.compile(
    "auto|break|case|char|const|continue|default|do|double|else|enum|extern|float|for|goto|if|"
    "inline|int|long|register|restrict|return|short|signed|sizeof|static|struct|switch|typedef|"
    "union|unsigned|void|volatile|while|_Bool|_Complex|_Imaginary"
)
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("ieml.deploy"),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.filters.update(number=number, string=string)


def export_c(model: Any, path: str | os.PathLike, name: str = "model") -> None:
    """Write a model's decision rules as a C99 header that needs no heap and no library.

    The header defines ``int <name>_predict(const double *x)``, the index into ``classes_``, and
    ``int <name>_accepts(const double *x)``; ``<name>_classify`` gives both at once. For a row with
    NaN or infinity they give -1 and 0.

    Parameters
    ----------
    model : fitted IEML estimator, or a Pipeline of a scaler and one
        The scaler may be a StandardScaler, RobustScaler, MinMaxScaler or MaxAbsScaler.
    path : path
        Written whole or not at all.
    name : str, default="model"
        A C identifier, with which every name in the header starts.
    """
    is_identifier = isinstance(name, str) and name.isascii() and name.isidentifier()
    if not is_identifier or _KEYWORDS.fullmatch(name):
        raise ValueError(f"name must be a C identifier, such as 'hand_model', got {name!r}.")
    scaler, estimator = _take_apart(model)
    tables, values = _layout(scaler, estimator)
    first = estimator if scaler is None else scaler
    numbered = [f"x{i}" for i in range(estimator.n_features_in_)]
    template = "levels.h" if isinstance(estimator, ProjectedIEMLClassifier) else "bits.h"
    header = _TEMPLATES.get_template(template).render(
        name=name,
        estimator=type(estimator).__name__,
        classes=estimator.classes_.tolist(),
        features=list(getattr(first, "feature_names_in_", numbered)),
        tables=tables,
        n_bytes=sum(table.values.nbytes for table in tables),
        **values,
    )
    write_text(path, header)


def constant_bytes(model: Any) -> int:
    """The size of the numbers in a model's header."""
    return sum(table.values.nbytes for table in _layout(*_take_apart(model))[0])


def _take_apart(model: Any) -> tuple[Any, Any]:
    steps = [step for _, step in model.steps] if isinstance(model, Pipeline) else [model]
    *front, estimator = [step for step in steps if step not in (None, "passthrough")] or [None]
    if type(estimator) not in _ESTIMATORS:
        hint = "; pass its best_estimator_" if hasattr(estimator, "best_estimator_") else ""
        raise ValueError(f"Only IEML estimators export to C, not {type(estimator).__name__}{hint}.")
    if len(front) > 1 or any(type(step) not in _SCALERS for step in front):
        names = ", ".join(type(step).__name__ for step in front)
        raise ValueError(
            f"Only one scaler may stand before the estimator, but this pipeline has {names}. "
            "Export its later steps, as in model[1:], and compute the features on the device."
        )
    for step in (*front, estimator):
        check_is_fitted(step)
    if front and front[0].n_features_in_ != estimator.n_features_in_:
        raise ValueError("The scaler and the estimator were fitted on different features.")
    return (front[0] if front else None), estimator


def _layout(scaler: Any, estimator: Any) -> tuple[list[Table], dict[str, Any]]:
    """The header's constant tables, and the other values that its template needs."""
    arrays, values = _scaler_layout(scaler)
    is_projected = isinstance(estimator, ProjectedIEMLClassifier)
    own_arrays, own_values = (_level_layout if is_projected else _bit_layout)(estimator)
    tables = [
        Table(name, array.astype(np.int32) if array.dtype == np.int64 else array)
        for name, array in (arrays | own_arrays).items()
    ]
    return tables, values | own_values


def _scaler_layout(scaler: Any) -> tuple[dict, dict]:
    """Each scaler's own arithmetic, step for step, so that rounding agrees."""
    steps: dict[str, Any] = {}
    if isinstance(scaler, StandardScaler):
        steps = {"subtract": scaler.mean_ if scaler.with_mean else None, "divide": scaler.scale_}
    elif isinstance(scaler, RobustScaler):
        steps = {"subtract": scaler.center_, "divide": scaler.scale_}
    elif isinstance(scaler, MinMaxScaler):
        steps = {"multiply": scaler.scale_, "add": scaler.min_}
    elif isinstance(scaler, MaxAbsScaler):
        steps = {"divide": scaler.scale_}
    arrays = {key: np.float64(value) for key, value in steps.items() if value is not None}
    clip = getattr(scaler, "feature_range", (-1, 1)) if getattr(scaler, "clip", False) else None
    return {key: np.ravel(value) for key, value in arrays.items()}, {
        "scaling": list(arrays),
        "clip": clip,
    }


def _level_layout(model: ProjectedIEMLClassifier) -> tuple[dict, dict]:
    arrays = {
        "mean": model.mean_,
        "factor": model.factor_,
        "directions": model.directions_,
        "centers": model.center_levels_,
        "owners": model.center_classes_,
        "radii": model.radii_,
    }
    n_containers, n_directions = model.center_levels_.shape
    return arrays, {
        "n_containers": n_containers,
        "n_directions": n_directions,
        "largest_input": LARGEST_INPUT,
        "top_level": TOP_LEVEL,
    }


def _bit_layout(model: Any) -> tuple[dict, dict]:
    tree = model._rules if isinstance(model, DecursiveIEMLClassifier) else None
    rules = model._rules if tree is None else tree.containers
    arrays = {
        "nominal": rules.nominal,
        "tolerances": rules.tolerances,
        "centers": rules.centers.view(np.uint32)[:, : -(-model.n_features_in_ // 32)],
        "fields": rules.fields,
        "radii": rules.radii,
    }
    values = {
        "n_containers": len(rules.radii),
        "n_fields": len(rules.nominal),
        "rule": "smallest-radius",
        "step": getattr(model, "step_", 0.0),
        "mode": getattr(model, "mode", None),
    }
    if tree is not None and tree.rule != "smallest-radius":
        values |= {"rule": tree.rule, "n_held": tree.held.shape[1]}
        arrays["held"] = tree.held
        if tree.rule != "min-membership":
            arrays["owners"] = tree.owners
        if tree.rule == "descent":
            arrays |= {"order": tree.order, "chain": tree.chain}
    return arrays, values
