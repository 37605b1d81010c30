"""A fitted IEML model as one self-contained C99 header.

The C code is in the Jinja templates under ``templates/``. This module checks that a model can be
exported, and collects the constant tables and the values that those templates need.
"""

from __future__ import annotations

import math
import os
import re
from typing import Any, cast

import jinja2
import numpy as np
from numpy.typing import NDArray
from sklearn.preprocessing import MaxAbsScaler, MinMaxScaler, RobustScaler, StandardScaler
from sklearn.utils.validation import check_is_fitted

from ieml._files import write_text
from ieml._protocols import Step
from ieml._unwrap import steps_of
from ieml.classifiers._base import ContainerClassifier
from ieml.classifiers.decursive._classifier import DecursiveIEMLClassifier
from ieml.classifiers.projected._classifier import ProjectedIEMLClassifier
from ieml.classifiers.projected._kernels import LARGEST_INPUT, TOP_LEVEL
from ieml.deploy._c_literals import number, string, table
from ieml.deploy._steps import ESTIMATORS, Parts, chain, input_units, take_apart
from ieml.deploy._stream import Vote
from ieml.signals._envelope import EnvelopeFeatures
from ieml.signals._time_domain import FLOOR, TimeDomainFeatures

_MAX_SAMPLES = 1 << 30  # so that the sum of two counts fits 32 bits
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
_TEMPLATES.filters.update(number=number, string=string, table=table)


def export_c(model: Step, path: str | os.PathLike, name: str = "model", *, vote: int = 1) -> None:
    """Write a model's decision rules as a header for C99 or C++11, which needs no heap.

    The header defines ``int <name>_predict(const double *x)``, the index into ``classes_``, and
    ``int <name>_accepts(const double *x)``; ``<name>_classify`` gives both at once. For features
    with NaN or infinity they give -1 and 0.

    For a recording model with either `TimeDomainFeatures` or `EnvelopeFeatures`, it also defines
    ``int <name>_push(<name>_state *state, const double *sample, int *accepted)``, which goes from
    samples to the decisions of `Stream`. Other features are left to the device.

    The header converts no units. If the model knows those of its training files, then
    ``<name>_unit_name(index)`` gives the unit in which each input is expected.

    Parameters
    ----------
    model : fitted IEML estimator, or a Pipeline that ends in one
        A StandardScaler, RobustScaler, MinMaxScaler or MaxAbsScaler may stand before it. In a
        recording model, so may a `CausalFilter`, `SlidingWindows` and the features.
    path : path
        The file is written completely or not at all.
    name : str, default="model"
        A C identifier, with which every name in the header starts.
    vote : int, default=1
        The number of windows in the majority vote of ``<name>_push``, as in `Stream`.
        1 means no vote.
    """
    is_identifier = isinstance(name, str) and name.isascii() and name.isidentifier()
    if not is_identifier or _KEYWORDS.fullmatch(name):
        raise ValueError(f"name must be a C identifier, such as 'hand_model', got {name!r}.")
    values = _template_values(model, Vote(vote).size)
    write_text(path, _TEMPLATES.get_template(values["template"]).render(values, name=name))


def constant_bytes(model: Step) -> int:
    """The size in bytes of the constant tables in a model's header."""
    return _template_values(model)["n_bytes"]


def takes_samples(model: Step) -> bool:
    """Whether a model's header can classify raw samples, with ``<name>_push``."""
    parts = take_apart(model)
    if parts.windows is None or len(parts.features) != 1:
        return False
    return type(parts.features[0]) in (TimeDomainFeatures, EnvelopeFeatures)


def _exportable_parts(model: Step) -> Parts:
    """The model's steps by role, after checking that C code exists for them."""
    parts = take_apart(model)
    estimator = parts.classifier
    scalers = parts.scalers
    if type(estimator) not in ESTIMATORS:
        raise ValueError(f"Only IEML estimators export to C, not {type(estimator).__name__}.")
    for step in steps_of(model):
        check_is_fitted(step)
    if len(scalers) > 1 or (parts.features and parts.windows is None):
        names = ", ".join(type(step).__name__ for step in steps_of(model)[:-1])
        raise ValueError(
            f"Only one scaler may stand before the estimator, but this pipeline has {names}. "
            "Export its later steps, as in model[1:], and compute the features on the device; "
            "or put SlidingWindows in front of time-domain or envelope features."
        )
    if scalers and scalers[0].n_features_in_ != estimator.n_features_in_:
        raise ValueError("The scaler and the estimator were fitted on different features.")
    return parts


def _template_values(model: Step, vote: int = 1) -> dict[str, Any]:
    """All that a model's header holds: its constant tables, and the values in its code."""
    parts = _exportable_parts(model)
    estimator = cast(ContainerClassifier, parts.classifier)
    scaler = parts.scalers[0] if parts.scalers else None
    first = estimator if scaler is None else scaler  # the step that receives the features
    default_names = [f"x{i}" for i in range(first.n_features_in_)]
    feature_names = getattr(first, "feature_names_in_", default_names)

    scaling = _scaling(scaler)
    if isinstance(estimator, ProjectedIEMLClassifier):
        rule_arrays, values = _projected_rules(estimator)
    else:
        rule_arrays, values = _tolerance_rules(estimator)
    arrays = scaling | rule_arrays

    push = None
    if takes_samples(model):
        push = _push_values(parts, vote)
        feature_names = chain(parts.preprocessing + parts.features).get_feature_names_out()
        if len(feature_names) != first.n_features_in_:
            raise ValueError("The features and the estimator were fitted on different channels.")
        if parts.filter is not None:
            arrays["sections"] = parts.filter.sections_
    elif vote > 1:
        raise ValueError(
            "A vote needs a recording model with either time-domain or envelope features alone."
        )

    clip_range = None
    if getattr(scaler, "clip", False):
        clip_range = getattr(scaler, "feature_range", (-1, 1))
    tables = {
        key: array.astype(np.int32) if array.dtype == np.int64 else array
        for key, array in arrays.items()
    }
    return values | {
        "estimator": type(estimator).__name__,
        "classes": estimator.classes_.tolist(),
        "features": list(feature_names),
        "tables": tables,
        "n_bytes": sum(array.nbytes for array in tables.values()),
        "scaling": list(scaling),
        "clip": clip_range,
        "push": push,
        "units": input_units(model),
        "lacks_push": parts.windows is not None,
    }


def _push_values(parts: Parts, vote: int) -> dict[str, Any]:
    """The values in ``push.h``, which filters samples, cuts windows and computes features."""
    windows = parts.windows
    features = parts.features[0]
    assert windows is not None and isinstance(features, TimeDomainFeatures | EnvelopeFeatures)
    step = windows.step or windows.length
    if windows.length < features._min_times or windows.trim + windows.length + step > _MAX_SAMPLES:
        raise ValueError(f"The windows of {windows!r} are too short or too long for C.")
    first = windows if parts.filter is None else parts.filter
    return {
        "channels": list(first.get_feature_names_out()),
        "rate": first.sampling_rate,
        "length": windows.length,
        "step": step,
        "trim": windows.trim,
        "n_sections": 0 if parts.filter is None else len(parts.filter.sections_),
        "keeps_offset": parts.filter is not None and parts.filter._keeps_offset,
        "vote": vote,
        **_feature_values(features),
    }


def _feature_values(features: TimeDomainFeatures | EnvelopeFeatures) -> dict[str, Any]:
    """The template that computes one channel's features, and the values in its code."""
    if isinstance(features, EnvelopeFeatures):
        return {"features_template": "envelope_features.h", "features_per_channel": 2}
    return {
        "features_template": "time_domain_features.h",
        "features_per_channel": 4,
        "log": features.log,
        "remove_offset": features.remove_offset,
        "floor": FLOOR,
    }


def _scaling(step: Step | None) -> dict[str, NDArray]:
    """A scaler's operations, in the order in which it applies them, so that C rounds alike."""
    terms: dict[str, Any] = {}
    if isinstance(step, StandardScaler):
        terms = {"subtract": step.mean_ if step.with_mean else None, "divide": step.scale_}
    elif isinstance(step, RobustScaler):
        terms = {"subtract": step.center_, "divide": step.scale_}
    elif isinstance(step, MinMaxScaler):
        terms = {"multiply": step.scale_, "add": step.min_}
    elif isinstance(step, MaxAbsScaler):
        terms = {"divide": step.scale_}
    return {key: np.asarray(term, np.float64) for key, term in terms.items() if term is not None}


def _projected_rules(model: ProjectedIEMLClassifier) -> tuple[dict, dict]:
    """The constant tables and the template values of a projected model."""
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
        "template": "levels.h",
        "n_containers": n_containers,
        "n_directions": n_directions,
        "largest_input": LARGEST_INPUT,
        "top_level": TOP_LEVEL,
    }


def _tolerance_rules(model: ContainerClassifier) -> tuple[dict, dict]:
    """The constant tables and the template values of a flat, sparse or decursive model."""
    tree = model._rules if isinstance(model, DecursiveIEMLClassifier) else None
    rules = model._rules if tree is None else tree.containers
    n_words = math.ceil(model.n_features_in_ / 32)  # C packs the bits into 32-bit words
    arrays = {
        "nominal": rules.nominal,
        "tolerances": rules.tolerances,
        "centers": rules.centers.view(np.uint32)[:, :n_words],
        "fields": rules.fields,
        "radii": rules.radii,
    }
    if tree is None or tree.rule != "descent":
        arrays["class_order"] = model.class_order_
    values = {
        "template": "bits.h",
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
