"""The variation series of classes, and the decursive tree that is cut from it."""

from itertools import combinations, pairwise

import numpy as np
from numpy.typing import NDArray

from ieml.classifiers._rules import hamming


def variation_series(centers: NDArray, start: int) -> list[int]:
    """Walk from ``start`` to the nearest centre not yet visited; ties go to the first class.

    The centres may be booleans or packed words.
    """
    apart = hamming(centers[:, None], centers).tolist()
    series = [start]
    left = [c for c in range(len(centers)) if c != start]
    while left:
        series.append(min(left, key=apart[series[-1]].__getitem__))
        left.remove(series[-1])
    return series


def tree(series: list[int], all_pairs: bool = False) -> list[tuple[int, tuple[int, int]]]:
    """List (tier, pair) from the top down, then with tier 0 the other pairs if they are wanted.

    With an odd number of classes, the first half of the series is the shorter.
    """
    top = len(series) // 2 - 1
    adjacent = list(pairwise(series))
    strata = [(abs(position - top) + 1, pair) for position, pair in enumerate(adjacent)]
    strata.sort(key=lambda stratum: stratum[0])
    if all_pairs:
        strata += [(0, pair) for pair in combinations(series, 2) if pair not in adjacent]
    return strata


def cheapest_position(centers: NDArray, center: NDArray) -> int:
    """Where a new centre lengthens the walk through ``centers``, in series order, the least."""
    to_new, between = hamming(centers, center), hamming(centers[:-1], centers[1:])
    detours = to_new[:-1] + to_new[1:] - between
    return int(np.argmin([to_new[0], *detours, to_new[-1]]))
