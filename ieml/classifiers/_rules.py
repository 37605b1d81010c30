"""Decision rules in the packed form that the kernels and the C export read."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray


def pack(bits: NDArray) -> NDArray:
    """Pack (row, bit) booleans into (row, word) 64-bit words."""
    padded = np.zeros((len(bits), -(-bits.shape[1] // 64) * 64), dtype=bool)
    padded[:, : bits.shape[1]] = bits
    return np.packbits(padded, axis=1, bitorder="little").view(np.uint64)


def unpack(words: NDArray, n_bits: int) -> NDArray:
    """Undo `pack`."""
    as_bytes = np.ascontiguousarray(words).view(np.uint8)
    return np.unpackbits(as_bytes, axis=1, count=n_bits, bitorder="little").view(bool)


@dataclass(frozen=True)
class Rules:
    """Containers, each under one of several tolerance fields."""

    nominal: NDArray  # (field, feature)
    tolerances: NDArray  # (field, feature)
    centers: NDArray  # (container, word)
    radii: NDArray  # (container,)
    fields: NDArray  # (container,)

    def check(self, n_features: int, n_containers: int) -> "Rules":
        """Refuse mismatched arrays, since the kernels index them without bounds checks."""
        if not (
            self.nominal.shape == self.tolerances.shape == (len(self.nominal), n_features)
            and self.nominal.dtype == self.tolerances.dtype == np.float64
            and self.centers.shape == (n_containers, -(-n_features // 64))
            and self.radii.shape == self.fields.shape == (n_containers,)
            and (self.radii >= 1).all()
        ):
            raise ValueError("The model's tolerances, centres and radii do not fit together.")
        return self

    def measure(self, X: NDArray) -> tuple[NDArray, NDArray]:
        """Return memberships and Hamming distances, both as (row, container)."""
        from ieml.classifiers._kernels import container_distances

        distances = container_distances(X, self.nominal, self.tolerances, self.centers, self.fields)
        return 1 - distances / self.radii, distances

    def scores(self, membership: NDArray, distances: NDArray) -> NDArray:
        """The flat rule as scores along the last axis, of which the highest wins.

        They are the memberships if one is ≥ 0. Otherwise the nearest centre must win, so every
        distance is set against one radius, the mean.
        """
        accepted = np.maximum.reduce(membership, axis=-1, keepdims=True) >= 0
        return np.where(accepted, membership, 1 - distances / self._mean_radius)

    @cached_property
    def _mean_radius(self) -> float:
        return float(self.radii.mean())
