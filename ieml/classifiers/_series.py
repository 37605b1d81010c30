"""The variation series of classes, and the decursive tree that is cut from it."""

from itertools import pairwise
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")


def variation_series(centers: NDArray, start: int) -> list[int]:
    """Walk from ``start`` to the nearest centre not yet visited; ties go to the first class."""
    series = [start]
    left = [c for c in range(len(centers)) if c != start]
    while left:
        distances = (centers[left] != centers[series[-1]]).sum(axis=1)
        series.append(left.pop(int(distances.argmin())))
    return series


def tree(series: list[T]) -> list[tuple[int, tuple[T, T]]]:
    """List (tier, pair) from the top down. With an odd count, the first half is the shorter."""
    top = len(series) // 2 - 1
    strata = [(abs(position - top) + 1, pair) for position, pair in enumerate(pairwise(series))]
    return sorted(strata, key=lambda stratum: stratum[0])


def cheapest_position(centers: NDArray, center: NDArray) -> int:
    """Where a new centre lengthens the walk through ``centers``, in series order, the least."""
    to_new = (centers != center).sum(axis=1)
    between = (centers[:-1] != centers[1:]).sum(axis=1)
    detours = to_new[:-1] + to_new[1:] - between
    return int(np.argmin([to_new[0], *detours, to_new[-1]]))
