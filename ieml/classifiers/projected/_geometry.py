"""The space in which projected IEML lays its tolerances, and its containers' places there."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.utils.extmath import randomized_svd

_OTHER_AXES_WEIGHT = 0.6  # against 1 on the discriminant axes
_CLUSTERING_SHRINKAGE = 0.35
_MOST_AXES = 128
_LEAST_SPREAD = 0.02  # within classes, as a share of the total: no one feature may swamp the rest
_LLOYD_STEPS = 3


class Setting(NamedTuple):
    """What the search chooses.

    ``shrinkage`` moves the Ledoit-Wolf estimate that share of the way to 1, or if negative to 0.
    ``reach`` is how far a centre goes from its class's mean to its cluster's.
    """

    containers: int
    shrinkage: float
    reach: float


class Geometry(NamedTuple):
    """A linear map (feature, axis), and the centres (container, axis) with their classes."""

    axes: NDArray
    centers: NDArray
    owners: NDArray


def group_means(X: NDArray, index: NDArray) -> NDArray:
    """The mean row for each value 0, 1, ... of ``index``."""
    counts = np.bincount(index)
    if len(X) * len(counts) < 1 << 17:  # a sparse product is slow to set up
        return (index == np.arange(len(counts))[:, None]) @ X / counts[:, None]
    members = sparse.csc_array((np.ones(len(X)), index, np.arange(len(X) + 1)))
    return members @ X / counts[:, None]


def squared_distances(X: NDArray, centers: NDArray) -> NDArray:
    """(row, centre), less each row's own squared length."""
    return (centers * centers).sum(axis=1) - 2 * X @ centers.T


def split_class(Z: NDArray, most: int) -> dict[int, NDArray]:
    """k-means clusters of one class for k = 1, 2, 4 ... ``most``, each grown from the last.

    Cutting along principal axes needs no seed and no restarts. A small class gets fewer clusters.
    """
    clusters = np.zeros(len(Z), dtype=np.intp)
    found = {1: clusters}
    for k in (2**power for power in range(1, most.bit_length())):
        if len(Z) >= 2 * k:
            residuals = Z - group_means(Z, clusters)[clusters]
            members = clusters == np.arange(clusters.max() + 1)[:, None]
            # Power iteration for all clusters at once, from each one's farthest row.
            axes = residuals[(members * (residuals * residuals).sum(axis=1)).argmax(axis=1)]
            for _ in range(6):
                axes = (axes @ residuals.T * members) @ residuals
                axes /= np.abs(axes).max(axis=1, keepdims=True) + 1e-300
            clusters = renumber(2 * clusters + ((residuals * axes[clusters]).sum(axis=1) > 0))
            for _ in range(_LLOYD_STEPS):
                clusters = renumber(squared_distances(Z, group_means(Z, clusters)).argmin(axis=1))
        found[k] = clusters
    return found


def renumber(index: NDArray) -> NDArray:
    """Number the values that occur 0, 1, ... in rising order."""
    return (np.cumsum(np.bincount(index) > 0) - 1)[index]


def place_centers(class_means: NDArray, cluster_means: NDArray, reach: float) -> NDArray:
    """Stop short of the clusters' means, which few rows or one day's drift would mislead."""
    return class_means + reach * (cluster_means - class_means)


class Space:
    """The geometries of one set of standardised rows, sharing the work between settings."""

    def __init__(self, X: NDArray, codes: NDArray, most_containers: int) -> None:
        self.basis = _leading_basis(X, codes) if X.shape[1] > _MOST_AXES else None
        self.X = X if self.basis is None else X @ self.basis
        self.class_means = group_means(self.X, codes)
        self._clusters = {1: (codes, np.arange(len(self.class_means)))}
        self._scatters: dict[int, tuple] = {}
        self._maps: dict[tuple[int, float], NDArray] = {}
        if most_containers > 1:
            self._cluster(codes, most_containers)

    def geometry(self, setting: Setting) -> Geometry:
        """The map and the centres under one setting."""
        owners = self._clusters[setting.containers][1]
        axes = self._axes(setting.containers, setting.shrinkage)
        means = self._scatters[setting.containers][0]
        centers = place_centers(self.class_means[owners], means, setting.reach) @ axes
        return Geometry(axes if self.basis is None else self.basis @ axes, centers, owners)

    def _cluster(self, codes: NDArray, most: int) -> None:
        axes = self._axes(1, _CLUSTERING_SHRINKAGE)
        members = [np.flatnonzero(codes == c) for c in range(len(self.class_means))]
        splits = [split_class(self.X[rows] @ axes, most) for rows in members]
        for k in splits[0]:
            clusters = np.empty_like(codes)
            owners: list[int] = []
            for c, (rows, split) in enumerate(zip(members, splits, strict=True)):
                clusters[rows] = split[k] + len(owners)
                owners += [c] * (split[k].max() + 1)
            self._clusters[k] = clusters, np.array(owners)

    def _scatter(self, containers: int) -> tuple:
        """Cluster means, and the spread, correlation and Ledoit-Wolf shrinkage around them."""
        clusters = self._clusters[containers][0]
        means = group_means(self.X, clusters)
        residuals = self.X - means[clusters]
        n = len(residuals)
        spread = np.maximum(np.sqrt(np.einsum("ij,ij->j", residuals, residuals) / n), _LEAST_SPREAD)
        if self.basis is not None:
            # These axes are no features: shrink toward the features' sphere, not toward their own.
            spread[:] = np.sqrt(np.mean(spread**2))
        residuals /= spread
        correlation = residuals.T @ residuals / n
        # scikit-learn's function would form this product twice more.
        lengths = np.einsum("ij,ij->i", residuals, residuals)
        size = (correlation**2).sum()
        noise = (lengths @ lengths / n - size) / n
        excess = size - np.trace(correlation) ** 2 / len(spread)
        shrinkage = np.clip(noise / excess, 1e-3, 1) if excess > 1e-12 else 1.0
        return means, spread, correlation, shrinkage

    def _axes(self, containers: int, shrinkage: float) -> NDArray:
        """Whiten within clusters; then weight the discriminant axes above the others."""
        if containers not in self._scatters:
            self._scatters[containers] = self._scatter(containers)
        if (containers, shrinkage) not in self._maps:
            _, spread, correlation, estimated = self._scatters[containers]
            kept = 1 - estimated - shrinkage * (1 - estimated if shrinkage > 0 else estimated)
            values, vectors = np.linalg.eigh(kept * correlation + (1 - kept) * np.eye(len(spread)))
            # The symmetric root does not depend on the signs that LAPACK gives its vectors.
            whiten = (vectors / np.sqrt(values)) @ vectors.T / spread[:, None]
            between = (self.class_means - self.class_means.mean(axis=0)) @ whiten
            _, sizes, directions = np.linalg.svd(between, full_matrices=False)
            discriminant = directions[sizes > 1e-9]
            boost = (1 - _OTHER_AXES_WEIGHT) * (whiten @ discriminant.T) @ discriminant
            self._maps[containers, shrinkage] = _OTHER_AXES_WEIGHT * whiten + boost
        return self._maps[containers, shrinkage]


def _leading_basis(X: NDArray, codes: NDArray) -> NDArray:
    """For wide data: the span of the class means and of the largest variation around them."""
    means = group_means(X, codes)
    rows = slice(None, None, -(-len(X) // 4096))
    residuals = X[rows] - means[codes[rows]]
    count = max(1, min(_MOST_AXES - len(means), len(residuals) - len(means)))
    leading = randomized_svd(residuals, count, n_iter=1, random_state=0)[2]
    return np.linalg.qr(np.vstack([means, leading]).T)[0]


def random_directions(n_axes: int, count: int | None, rng: np.random.RandomState) -> NDArray:
    """Unit vectors (axis, direction) in orthonormal sets, which keep distances most evenly."""
    count = count or int(np.clip(64 * -(-n_axes // 16), 192, 512))
    sets = [np.linalg.qr(rng.normal(size=(n_axes, n_axes)))[0] for _ in range(-(-count // n_axes))]
    return np.hstack(sets)[:, :count]
