"""The information criteria, as functions of the two shares that a container holds."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import entr

CRITERIA = ("kullback", "shannon")


def information(d1: NDArray, beta: NDArray, criterion: str, epsilon: float) -> NDArray:
    """Normalised criterion from the own (``d1``) and the neighbour's (``beta``) share inside."""
    if criterion == "shannon":
        return 1 - (_entropy(d1, beta) + _entropy(1 - d1, 1 - beta)) / 2
    j = d1 - beta
    return j * np.log2((1 + j + epsilon) / (1 - j + epsilon)) / np.log2((2 + epsilon) / epsilon)


def in_working_area(d1: NDArray, beta: NDArray) -> NDArray:
    """Whether a container is right more often than wrong about both classes."""
    return (d1 > 0.5) & (beta < 0.5)


def _entropy(first: NDArray, second: NDArray) -> NDArray:
    # An answer that is never given carries no information, so it counts as an even split.
    total = first + second
    share = np.divide(first, total, out=np.full_like(total, 0.5), where=total > 0)
    return (entr(share) + entr(1 - share)) / np.log(2)
