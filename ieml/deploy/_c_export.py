"""A fitted IEML model as one self-contained C99 header."""

import os
import re
from typing import Any

import jinja2
import numpy as np
from sklearn.preprocessing import MaxAbsScaler, MinMaxScaler, RobustScaler, StandardScaler
from sklearn.utils.validation import check_is_fitted

from ieml._files import write_text
from ieml.classifiers.decursive._classifier import DecursiveIEMLClassifier
from ieml.classifiers.flat._classifier import IEMLClassifier
from ieml.classifiers.flat._sparse import SparseIEMLClassifier
from ieml.classifiers.projected._classifier import ProjectedIEMLClassifier
from ieml.classifiers.projected._kernels import LARGEST_INPUT, TOP_LEVEL
from ieml.deploy._c_literals import Table, number, string
from ieml.deploy._steps import chain, split_model, steps_of
from ieml.deploy._stream import Vote
from ieml.signals._time_domain import FLOOR, TimeDomainFeatures

_ESTIMATORS = (
    IEMLClassifier,
    DecursiveIEMLClassifier,
    SparseIEMLClassifier,
    ProjectedIEMLClassifier,
)
_SCALERS = (StandardScaler, RobustScaler, MinMaxScaler, MaxAbsScaler)
_MOST_SAMPLES = 1 << 30  # so that the sum of two counts fits 32 bits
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


def export_c(model: Any, path: str | os.PathLike, name: str = "model", *, vote: int = 1) -> None:
    """Write a model's decision rules as a header for C99 or C++11, which needs no heap.

    The header defines ``int <name>_predict(const double *x)``, the index into ``classes_``, and
    ``int <name>_accepts(const double *x)``; ``<name>_classify`` gives both at once. For a row with
    NaN or infinity they give -1 and 0.

    For a recording model with `TimeDomainFeatures`, it also defines
    ``int <name>_push(<name>_state *state, const double *sample, int *accepted)``, which goes from
    samples to the decisions of `Stream`. Other features are left to the device.

    Parameters
    ----------
    model : fitted IEML estimator, or a Pipeline that ends in one
        A StandardScaler, RobustScaler, MinMaxScaler or MaxAbsScaler may stand before it. In a
        recording model, so may a `CausalFilter`, `SlidingWindows` and the features.
    path : path
        Written whole or not at all.
    name : str, default="model"
        A C identifier, with which every name in the header starts.
    vote : int, default=1
        The windows that vote in ``<name>_push``, as in `Stream`. 1 is no vote.
    """
    is_identifier = isinstance(name, str) and name.isascii() and name.isidentifier()
    if not is_identifier or _KEYWORDS.fullmatch(name):
        raise ValueError(f"name must be a C identifier, such as 'hand_model', got {name!r}.")
    front, scaler, estimator = _take_apart(model)
    tables, values = _layout(model, Vote(vote).size)
    first = estimator if scaler is None else scaler
    features = getattr(first, "feature_names_in_", [f"x{i}" for i in range(first.n_features_in_)])
    if values["push"]:
        features = chain(front).get_feature_names_out()
        if len(features) != first.n_features_in_:
            raise ValueError("The features and the estimator were fitted on different channels.")
    elif vote > 1:
        raise ValueError("A vote needs a recording model with time-domain features alone.")
    template = "levels.h" if isinstance(estimator, ProjectedIEMLClassifier) else "bits.h"
    header = _TEMPLATES.get_template(template).render(
        name=name,
        estimator=type(estimator).__name__,
        classes=estimator.classes_.tolist(),
        features=list(features),
        lacks_push=bool(front),
        tables=tables,
        n_bytes=sum(table.values.nbytes for table in tables),
        **values,
    )
    write_text(path, header)


def constant_bytes(model: Any) -> int:
    """The size of the numbers in a model's header."""
    return sum(table.values.nbytes for table in _layout(model)[0])


def takes_samples(model: Any) -> bool:
    """Tell whether a model's header goes all the way from samples, with ``<name>_push``."""
    _, windows, later = split_model(model)
    features = [type(step) for step in later[:-1] if type(step) not in _SCALERS]
    return windows is not None and features == [TimeDomainFeatures]


def _take_apart(model: Any) -> tuple[list[Any], Any, Any]:
    """The steps from a recording to its features, the scaler or None, and the estimator."""
    *front, estimator = steps_of(model) or [None]
    if type(estimator) not in _ESTIMATORS:
        hint = "; pass its best_estimator_" if hasattr(estimator, "best_estimator_") else ""
        raise ValueError(f"Only IEML estimators export to C, not {type(estimator).__name__}{hint}.")
    for step in (*front, estimator):
        check_is_fitted(step)
    scaler = front.pop() if front and type(front[-1]) in _SCALERS else None
    if front and (split_model(model)[1] is None or type(front[-1]) in _SCALERS):
        names = ", ".join(type(step).__name__ for step in steps_of(model)[:-1])
        raise ValueError(
            f"Only one scaler may stand before the estimator, but this pipeline has {names}. "
            "Export its later steps, as in model[1:], and compute the features on the device; "
            "or put SlidingWindows in front of time-domain features."
        )
    if scaler is not None and scaler.n_features_in_ != estimator.n_features_in_:
        raise ValueError("The scaler and the estimator were fitted on different features.")
    return front, scaler, estimator


def _layout(model: Any, vote: int = 1) -> tuple[list[Table], dict[str, Any]]:
    """The header's constant tables, and the other values that its template needs."""
    _, scaler, estimator = _take_apart(model)
    arrays, values = _scaler_layout(scaler)
    push_arrays, push = _push_layout(model, vote) if takes_samples(model) else ({}, None)
    is_projected = isinstance(estimator, ProjectedIEMLClassifier)
    own_arrays, own_values = (_level_layout if is_projected else _bit_layout)(estimator)
    tables = [
        Table(name, array.astype(np.int32) if array.dtype == np.int64 else array)
        for name, array in (arrays | own_arrays | push_arrays).items()
    ]
    return tables, values | own_values | {"push": push}


def _push_layout(model: Any, vote: int) -> tuple[dict, dict]:
    design, windows, (features, *_) = split_model(model)
    assert windows is not None
    step = windows.step or windows.length
    if windows.length < features._min_times or windows.trim + windows.length + step > _MOST_SAMPLES:
        raise ValueError(f"The windows of {windows!r} are too short or too long for C.")
    return {} if design is None else {"sections": design.sections_}, {
        "channels": list((design or windows).get_feature_names_out()),
        "rate": (design or windows).sampling_rate,
        "length": windows.length,
        "step": step,
        "trim": windows.trim,
        "n_sections": 0 if design is None else len(design.sections_),
        "keeps_offset": design is not None and design._keeps_offset,
        "log": features.log,
        "remove_offset": features.remove_offset,
        "floor": FLOOR,
        "vote": vote,
    }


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
    if tree is None or tree.rule != "descent":
        arrays["class_order"] = model.class_order_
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
