"""Information-extreme machine learning (IEML) for biosignals."""

import importlib
from typing import TYPE_CHECKING, Any

from ieml.classifiers._decursive import DecursiveIEMLClassifier
from ieml.classifiers._flat import IEMLClassifier
from ieml.classifiers._projected import ProjectedIEMLClassifier
from ieml.classifiers._sparse import SparseIEMLClassifier

if TYPE_CHECKING:
    from ieml.classifiers._outlier_filter import OutlierFilterClassifier
    from ieml.deploy._c_export import export_c
    from ieml.deploy._model_file import load_model, save_model

__version__ = "0.1.0"

__all__ = [
    "DecursiveIEMLClassifier",
    "IEMLClassifier",
    "OutlierFilterClassifier",
    "ProjectedIEMLClassifier",
    "SparseIEMLClassifier",
    "export_c",
    "load_model",
    "save_model",
]

# These load on first use, so that `import ieml` costs little more than scikit-learn does.
_SUBPACKAGES = ("datasets", "evaluation", "signals")
_HOMES = {
    "OutlierFilterClassifier": "ieml.classifiers._outlier_filter",
    "export_c": "ieml.deploy._c_export",
    "load_model": "ieml.deploy._model_file",
    "save_model": "ieml.deploy._model_file",
}


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return importlib.import_module(f"ieml.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'ieml' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBPACKAGES, "__version__"])
