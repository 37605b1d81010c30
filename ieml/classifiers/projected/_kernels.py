"""Numba kernels of projected IEML.

Along a direction the tolerances are nested, so their bits read 1...10...0 and one number, the
*level*, holds them all. The Hamming distance between two such strings is the gap between levels.
"""

import numpy as np
from numpy.typing import NDArray

from ieml.classifiers._kernels import kernel

TOP_LEVEL = 16_000  # on each side of zero, so that a gap between levels fits 16 bits
LARGEST_INPUT = 1e6  # in standard deviations; keeps single precision from overflowing


@kernel
def encode(X: NDArray, mean: NDArray, factor: NDArray, directions: NDArray) -> NDArray:
    """Levels (row, direction). Sums run in single precision and feature order, as in exported C."""
    n_features, n_directions = directions.shape
    levels = np.empty((len(X), n_directions), np.int16)
    z = np.empty(n_features, np.float32)
    total = np.empty(n_directions, np.float32)
    top = np.float32(TOP_LEVEL)
    for r in range(len(X)):
        for i in range(n_features):
            z[i] = min(max((X[r, i] - mean[i]) * factor[i], -LARGEST_INPUT), LARGEST_INPUT)
        for p in range(n_directions):
            total[p] = 0
        for i in range(0, n_features - 3, 4):
            a, b, c, d = directions[i], directions[i + 1], directions[i + 2], directions[i + 3]
            za, zb, zc, zd = z[i], z[i + 1], z[i + 2], z[i + 3]
            for p in range(n_directions):
                total[p] = total[p] + za * a[p] + zb * b[p] + zc * c[p] + zd * d[p]
        for i in range(n_features // 4 * 4, n_features):
            a, za = directions[i], z[i]
            for p in range(n_directions):
                total[p] += za * a[p]
        for p in range(n_directions):
            levels[r, p] = np.int32(np.floor(min(max(total[p], -top), top)))
    return levels


@kernel
def class_distances(levels: NDArray, centers: NDArray, owners: NDArray) -> NDArray:
    """Hamming distances (row, class) to each class's nearest centre."""
    distances = np.full((len(levels), owners.max() + 1), 2**31 - 1, np.int64)
    for r in range(len(levels)):
        for c in range(len(centers)):
            total = np.int32(0)
            for p in range(levels.shape[1]):
                # The casts stop numba from widening to 64 bits, which would quarter the speed.
                gap = np.int16(levels[r, p] - centers[c, p])
                total = np.int32(total + np.int16(abs(gap)))
            distances[r, owners[c]] = min(distances[r, owners[c]], total)
    return distances
