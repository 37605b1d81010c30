"""The primer's small example, and its comparison."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ieml.classifiers.flat._classifier import IEMLClassifier
from ieml.evaluation._baselines import TunedClassifier


def worked_example() -> tuple[NDArray, NDArray]:
    """Three made-up classes of four rows and eight features."""
    X = [
        [4, 5, 5, 5, 5, 5, 5, 5],
        [6, 4, 4, 4, 2, 2, 5, 4],
        [4, 4, 6, 6, 6, 6, 9, 5],
        [5, 2, 2, 8, 9, 6, 5, 6],
        [2, 4, 4, 8, 8, 10, 10, 11],
        [4, 4, 2, 7, 11, 8, 9, 7],
        [5, 6, 4, 5, 11, 10, 8, 11],
        [8, 7, 6, 6, 10, 7, 11, 8],
        [1, 1, 2, 8, 6, 5, 10, 9],
        [0, 0, 0, 8, 5, 6, 11, 7],
        [3, 2, 2, 6, 2, 5, 7, 9],
        [1, 0, 2, 2, 5, 8, 11, 8],
    ]
    return np.array(X), np.repeat([0, 1, 2], 4)


def container_table(model: IEMLClassifier) -> pd.DataFrame:
    """Each class's neighbour, radius and criterion."""
    return pd.DataFrame(
        {
            "class": model.classes_,
            "neighbour": model.classes_[model.neighbors_],
            "distance (bits)": model.neighbor_distances_,
            "radius (bits)": model.radii_,
            "criterion": model.criteria_,
            "separable": model.criteria_ > 0,
        }
    )


def flat_methods() -> dict[str, Any]:
    """Flat IEML at both depths, tuned on the same folds as the baselines."""
    grid = {"scale": ["std", None], "criterion": ["kullback", "shannon"]}
    return {f"Flat IEML, depth {d}": TunedClassifier(IEMLClassifier(depth=d), grid) for d in (2, 3)}
