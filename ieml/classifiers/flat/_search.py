"""The learning loops of flat IEML: base class, δ, and one δ for each feature."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ieml.classifiers import _kernels
from ieml.classifiers._base import TIE

_DELTAS_AT_ONCE = 64  # so that the packed bits never outgrow the matrix itself
_QUANTILE_SAMPLE = 4096


class Containers(NamedTuple):
    """Containers under several δ. The first axis is δ, but `inside` is for the last δ alone."""

    criteria: NDArray
    radii: NDArray
    neighbors: NDArray
    gaps: NDArray
    inside: NDArray


class Sweep(NamedTuple):
    """The mean criterion against δ around one base class."""

    nominal: NDArray
    deltas: NDArray
    criteria: NDArray
    tightness: NDArray
    working: NDArray


def tightness(radii: NDArray, gaps: NDArray) -> NDArray:
    """Mean over classes, the last axis, of radius / distance to the neighbour."""
    return (radii / np.maximum(gaps, 1)).mean(axis=-1)


def best_index(criteria: NDArray, ratios: NDArray) -> Any:
    """Along the last axis: the largest criterion; then the least `tightness`; then the first."""
    tied = np.where(criteria >= criteria.max(axis=-1, keepdims=True) - TIE, ratios, np.inf)
    return (tied <= tied.min(axis=-1, keepdims=True) + TIE).argmax(axis=-1)


@dataclass
class Problem:
    """Some classes' rows of a matrix, named by index so that the matrix is never copied.

    Classes are known only by their place in ``members``, and ties go to the earlier. ``scale`` is
    the unit of δ in each feature.
    """

    X: NDArray
    members: list[NDArray]
    rho: float
    shannon: bool
    epsilon: float
    scale: NDArray

    def __post_init__(self) -> None:
        sizes = [len(rows) for rows in self.members]
        self.rows = np.concatenate(self.members)
        self.starts = np.cumsum([0, *sizes])
        self.terms = self.starts, self.X.shape[1], self.shannon, self.epsilon
        self.quorum = np.array(
            [np.searchsorted(np.arange(n + 1) / n, self.rho, side="right") for n in sizes]
        )

    def among(self, classes: Iterable[int]) -> "Problem":
        """The same problem for only these classes."""
        return replace(self, members=[self.members[c] for c in classes])

    def mean(self, base: int | None) -> NDArray:
        """The middle of the field for a base class, or for all rows."""
        nominal = _kernels.mean_of_rows(self.X, self.rows if base is None else self.members[base])
        if not math.isfinite(nominal.sum() + self.scale.sum()):
            raise ValueError("X holds values too large to average; rescale it.")
        return nominal

    def encode(self, nominal: NDArray, scale: NDArray, deltas: NDArray) -> tuple[NDArray, NDArray]:
        """Bits (row, δ, word) and centres (class, δ, word) under ``nominal ± delta * scale``."""
        bits = _kernels.pack_bits(self.X, self.rows, nominal, scale, deltas)
        centers = _kernels.majority(bits.reshape(len(bits), -1), self.starts, self.quorum)
        return bits, centers.reshape(-1, *bits.shape[1:])

    def enclose(self, bits: NDArray, centers: NDArray) -> Containers:
        """Fit every class's container under each δ."""
        everyone = np.arange(len(centers))[None]
        *found, inside = _kernels.fit_containers(bits, centers, everyone, *self.terms)
        return Containers._make([*(values[0] for values in found), inside])

    def sweep(self, base: int, candidates: Any) -> Sweep:
        """Depth 2: score a count or a list of δ around the mean of class ``base``."""
        nominal = self.mean(base)
        if np.ndim(candidates) == 0:
            shares = np.arange(1, candidates + 1) / (candidates + 1)
            deltas = np.unique(self.deltas_setting(nominal, shares))
        else:
            deltas = np.array(candidates, dtype=np.float64)
        parts = [
            self.enclose(*self.encode(nominal, self.scale, deltas[first : first + _DELTAS_AT_ONCE]))
            for first in range(0, len(deltas), _DELTAS_AT_ONCE)
        ]
        criteria = np.concatenate([part.criteria for part in parts])
        ratios = np.concatenate([tightness(part.radii, part.gaps) for part in parts])
        return Sweep(nominal, deltas, criteria.mean(axis=1), ratios, criteria.min(axis=1) > 0)

    def tune(self, sweep: Sweep, start: int, max_passes: int) -> tuple[NDArray, NDArray]:
        """Depth 3, from one δ of a sweep: each feature's δ, and the criterion after each step."""
        deltas = np.unique(sweep.deltas)
        choice = np.full(self.X.shape[1], np.searchsorted(deltas, sweep.deltas[start]))
        history = _kernels.tune_features(
            _kernels.first_levels(self.X, self.rows, sweep.nominal, self.scale, deltas),
            choice,
            len(deltas),
            self.starts,
            np.repeat(np.arange(len(self.members), dtype=np.uint32), np.diff(self.starts)),
            self.quorum,
            self.shannon,
            self.epsilon,
            sweep.criteria[start],
            sweep.tightness[start],
            max_passes,
        )
        return deltas[choice], history

    def deltas_setting(self, nominal: NDArray, shares: NDArray) -> NDArray:
        """The δ that set about these shares of the bits, whatever the data's unit."""
        row, column = _sample_cells(len(self.rows), len(nominal))
        deviations = np.abs(self.X[self.rows[row], column] - nominal[column]) / self.scale[column]
        deviations.sort()
        below = (shares * (len(deviations) - 1)).astype(np.int64)
        # Halfway to the next value, so that no training value sits on a field's edge.
        above = np.searchsorted(deviations, deviations[below], side="right")
        return deviations[below] / 2 + deviations.take(above, mode="clip") / 2


@lru_cache(maxsize=16)
def _sample_cells(n_rows: int, n_columns: int) -> tuple[NDArray, NDArray]:
    size = n_rows * n_columns
    if size <= _QUANTILE_SAMPLE:
        return np.divmod(np.arange(size), n_columns)
    cells = np.random.default_rng(0).integers(size, size=_QUANTILE_SAMPLE)
    return np.divmod(np.sort(cells), n_columns)
