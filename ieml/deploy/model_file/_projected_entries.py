"""What a file holds of projected IEML, and the checks after loading it."""

from typing import Any

from ieml.classifiers._base import check_option
from ieml.classifiers.projected._classifier import ProjectedIEMLClassifier
from ieml.deploy.model_file._container_entries import ORDER, finish_order
from ieml.deploy.model_file._entry import CLASSIFIER, NAMES, NUMBER, Entry, require_every_class
from ieml.deploy.model_file._values import Array, Scalar

_PROJECTED = CLASSIFIER | {
    "containers_": Scalar((int,)),
    "shrinkage_": NUMBER,
    "reach_": NUMBER,
    "mean_": Array("float64", "feature"),
    "factor_": Array("float64", "feature", least=0),
    "directions_": Array("float32", "feature direction"),
    "center_levels_": Array("int16", "container direction"),
    "center_classes_": Array("int64", "container"),
    "radii_": Array("int64", "class", least=1),
    "criteria_": Array("float64", "class", least=0),
    "typical_distances_": Array("float64", "class", least=0),
}


def finish_projected(model: Any) -> None:
    finish_order(model)
    model._check_parameters()
    check_option("the fitted containers", model.containers_, (1, 2, 4, 8))
    require_every_class(model.center_classes_, model, "center_classes")
    model._compile()


ENTRIES = {
    "ProjectedIEMLClassifier": Entry(
        ProjectedIEMLClassifier,
        "random_state containers",
        finish_projected,
        _PROJECTED,
        NAMES | ORDER,
        added="acceptance n_directions",
    ),
}
