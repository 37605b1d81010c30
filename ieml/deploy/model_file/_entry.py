"""How one class is stored, and the parts that most classes share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ieml.deploy.model_file._values import Classes, Field, Names, Scalar, Size, require


@dataclass(frozen=True)
class Entry:
    """How one class is stored. A file names an attribute without its outer underscores."""

    cls: type
    parameters: str  # separated by spaces
    finish: Callable[[Any], None]
    state: Mapping[str, Field] = field(default_factory=dict)
    optional: Mapping[str, Field] = field(default_factory=dict)
    left_out: str = ""  # parameters that concern the machine, and load as their defaults
    added: str = ""  # parameters of later releases, which a file holds only where they are set


NUMBER, LABEL = Scalar((int, float)), Scalar((bool, int, float, str))
INPUT = {"n_features_in_": Size("feature")}
CLASSIFIER = INPUT | {"classes_": Classes()}
NAMES = {"feature_names_in_": Names()}


def require_every_class(indices: Any, model: Any, name: str) -> None:
    require(
        np.array_equal(np.unique(indices), np.arange(len(model.classes_))),
        f"{name} must point to every class, and to nothing else",
    )
