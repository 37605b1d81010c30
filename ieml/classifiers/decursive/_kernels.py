"""The numba kernel of the band search."""

from numpy.typing import NDArray

from ieml.classifiers._kernels import lean_kernel, popcount


@lean_kernel
def row_distances(bits: NDArray, centers: NDArray, deltas: NDArray, distances: NDArray) -> None:
    """Fill ``distances`` (j, row) from ``centers[j]`` to the rows' bits under ``deltas[j]``."""
    for r in range(len(bits)):
        for j in range(len(centers)):
            row, apart = bits[r, deltas[j]], 0
            for w in range(len(row)):
                apart += popcount(row[w] ^ centers[j, w])
            distances[j, r] = apart
