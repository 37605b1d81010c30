"""Information-extreme machine learning (IEML) for biosignals."""

import importlib
from types import ModuleType

from ieml.classifiers._decursive import DecursiveIEMLClassifier
from ieml.classifiers._flat import IEMLClassifier
from ieml.classifiers._projected import ProjectedIEMLClassifier
from ieml.classifiers._sparse import SparseIEMLClassifier

__version__ = "0.1.0"

__all__ = [
    "DecursiveIEMLClassifier",
    "IEMLClassifier",
    "ProjectedIEMLClassifier",
    "SparseIEMLClassifier",
]


def __getattr__(name: str) -> ModuleType:
    # Subpackages load on first use, so that `import ieml` costs little more than scikit-learn.
    if name in {"datasets", "evaluation", "signals"}:
        return importlib.import_module(f"ieml.{name}")
    raise AttributeError(f"module 'ieml' has no attribute {name!r}")
