"""Decision rules in the packed form that the kernels and the C export read."""

from dataclasses import dataclass
from functools import cache
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

_ROWS_AT_ONCE = 8


def pack(bits: NDArray) -> NDArray:
    """Pack (row, bit) booleans into (row, word) 64-bit words."""
    padded = np.zeros((len(bits), -(-bits.shape[1] // 64) * 64), dtype=bool)
    padded[:, : bits.shape[1]] = bits
    return np.packbits(padded, axis=1, bitorder="little").view(np.uint64)


def unpack(words: NDArray, n_bits: int) -> NDArray:
    """Undo `pack`."""
    as_bytes = np.ascontiguousarray(words).view(np.uint8)
    return np.unpackbits(as_bytes, axis=1, count=n_bits, bitorder="little").view(bool)


def hamming(first: NDArray, second: NDArray) -> NDArray:
    """Distances along the last axis, which holds booleans or packed words."""
    return np.bitwise_count(first ^ second).sum(axis=-1, dtype=np.int64)


@dataclass(frozen=True)
class Rules:
    """Containers, each under one of several tolerance fields.

    The kernels index these arrays without bounds checks, so loading a file checks every shape.
    """

    nominal: NDArray  # (field, feature)
    tolerances: NDArray  # (field, feature)
    centers: NDArray  # (container, word)
    radii: NDArray  # (container,)
    fields: NDArray  # (container,)

    def measure(self, X: NDArray) -> NDArray:
        """Return Hamming distances as (row, container)."""
        room = np.empty((_ROWS_AT_ONCE, self.centers.shape[1]), np.uint64)
        distances = np.empty((len(X), len(self.radii)), np.int64)
        _kernels().container_distances(
            X, self.nominal, self.tolerances, self.centers, self.fields, room, distances
        )
        return distances


def flat_rule(distances: NDArray, radii: NDArray, order: NDArray) -> NDArray:
    """Each row's class, from distances (row, class), with ties settled by ``order``."""
    chosen = np.empty(len(distances), np.int64)
    _kernels().choose_classes(distances, radii, order, chosen)
    return chosen


def flat_scores(membership: NDArray, distances: NDArray, radii: NDArray) -> NDArray:
    """The flat rule as scores along the last axis, of which the highest wins.

    They are the memberships if one is ≥ 0. Otherwise the nearest centre must win, so every distance
    is set against one radius, the mean.
    """
    accepted = membership.max(axis=-1, keepdims=True) >= 0
    return np.where(accepted, membership, 1 - distances / radii.mean())


@cache
def _kernels() -> ModuleType:
    # Imported at the first use, because numba is slow to load.
    from ieml.classifiers import _kernels

    return _kernels
