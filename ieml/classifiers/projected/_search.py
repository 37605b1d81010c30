"""How projected IEML chooses its setting and radii, by cross-validation on the training rows."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from ieml.classifiers._criterion import in_working_area, information
from ieml.classifiers.projected._geometry import (
    Geometry,
    Setting,
    Space,
    group_means,
    renumber,
    squared_distances,
)

_MOST_ROWS_A_CLASS = 512
_EPSILON = 0.01  # λ = 2, as in the flat model
_SOFTNESS = 0.05
_MARGIN = 1.25  # the most that a radius may grow across the criterion's plateau
_WIDTH_POWER = 1 / 3  # 0 refuses too much of a wide class; 1 lets strangers into it


def settings_for(containers: int | None) -> list[Setting]:
    """The candidates, the favourite first."""
    return [
        Setting(k, shrinkage, reach)
        for k in ((8, 4, 2, 1) if containers is None else (containers,))
        for shrinkage, reach in ((0.35, 0.7), (0.35, 1.0), (0.0, 0.7), (0.0, 1.0), (-0.99, 1.0))
        if k > 1 or reach == 1
    ]


def assign_folds(codes: NDArray, groups: NDArray | None, n_folds: int | None = None) -> NDArray:
    """Each row's fold: whole groups of each class, or blocks of rows where it has just one group.

    A class's only row is never held out (-1), and large classes are thinned (-2).
    """
    n_folds = n_folds or (3 if len(codes) > 500 else 5)
    folds = np.full(len(codes), -2)
    for c in range(codes.max() + 1):
        rows = np.flatnonzero(codes == c)
        if len(rows) > _MOST_ROWS_A_CLASS:
            rows = rows[np.linspace(0, len(rows) - 1, _MOST_ROWS_A_CLASS).astype(int)]
        units = np.arange(len(rows))
        if groups is not None and len(distinct := np.unique(groups[rows])) > 1:
            units = np.searchsorted(distinct, groups[rows])
        folds[rows] = units * n_folds // (units.max() + 1) if len(rows) > 1 else -1
    return folds


def calibration_folds(codes: NDArray, groups: NDArray | None) -> NDArray:
    """Five folds if every class has as many groups, else those of `assign_folds`.

    A model of two thirds of the rows overstates distances. With few groups that is welcome, since
    they understate the drift to come; with many it only lets strangers in.
    """
    if groups is not None and all(len(np.unique(groups[codes == c])) >= 5 for c in set(codes)):
        return assign_folds(codes, groups, 5)
    return assign_folds(codes, groups)


def each_fold(folds: NDArray) -> Iterator[tuple[NDArray, NDArray]]:
    """Yield training and held-out row indices."""
    for fold in np.unique(folds[folds >= 0]):
        yield np.flatnonzero((folds != fold) & (folds > -2)), np.flatnonzero(folds == fold)


def validate(
    X: NDArray, codes: NDArray, folds: NDArray, settings: list[Setting]
) -> tuple[Setting, list[tuple[NDArray, Geometry]]]:
    """Score every setting on held-out rows, and leave the favourite only for a clear gain.

    Also returns each fold's held-out rows, with its geometry under the chosen setting.
    """
    most = max(setting.containers for setting in settings)
    held_out, by_fold = [], []
    for train, test in each_fold(folds):
        space, rows = Space(X[train], codes[train], most), X[test]
        geometries = [space.geometry(setting) for setting in settings]
        held_out.append((test, geometries))
        losses = [_soft_errors(rows, codes[test], geometry) for geometry in geometries]
        # Rows of one class in one fold may share a trial, so they count as one piece of evidence.
        by_fold.append(group_means(np.transpose(losses), renumber(codes[test])))
    if not held_out:
        return settings[0], []
    errors = np.vstack(by_fold).T
    gains = errors[0] - errors
    assured = gains.mean(axis=1) - 2 * gains.std(axis=1) / np.sqrt(gains.shape[1])
    best = int(assured.argmax())
    return settings[best], [(test, geometries[best]) for test, geometries in held_out]


def _soft_errors(X: NDArray, codes: NDArray, geometry: Geometry) -> NDArray:
    """Near 1 for a wrong row and 0 for a right one; counting errors alone is too noisy."""
    Z = X @ geometry.axes
    squared = squared_distances(Z, geometry.centers)
    is_own = codes[:, None] == geometry.owners
    nearest = [np.where(mask, squared, np.inf).min(axis=1) for mask in (is_own, ~is_own)]
    own, other = np.sqrt(np.maximum(nearest + (Z * Z).sum(axis=1), 1e-18))
    return expit((own - other) / (own + other) / (_SOFTNESS / 2))


def best_radius(own: NDArray, other: NDArray) -> tuple[int, float]:
    """A radius and its criterion, from distances of a class's rows and of its neighbour's.

    The radius with the largest J in the working area, as in the flat model, but moved toward the
    middle of its plateau: new rows of the class then fall inside more often, at no cost in J.
    """
    own, other = np.sort(own), np.sort(other)
    inside, intruders = (np.searchsorted(side, own, side="right") for side in (own, other))
    d1, beta = inside / len(own), intruders / len(other)
    working = in_working_area(d1, beta)
    if not working.any():
        return max(int(own[-1]), 1), 0.0
    best = np.where(working, inside * len(other) - intruders * len(own), -1).argmax()
    next_intruder = other[intruders[best]]
    radius = min((own[best] + next_intruder) // 2, int(own[best] * _MARGIN))
    epsilon = _EPSILON / min(len(own), len(other))
    return max(int(radius), 1), float(information(d1[best], beta[best], "kullback", epsilon))


def relative_radii(typical: NDArray) -> NDArray:
    """The proportions of calibrated radii, from the classes' typical distances."""
    return np.maximum(typical, 1) ** _WIDTH_POWER


def accepting_radii(distances: NDArray, typical: NDArray, share: float) -> NDArray:
    """The smallest radii that hold a share of held-out rows, from distances (row, class)."""
    widths = relative_radii(typical)
    needed = np.sort((distances / widths).min(axis=1))
    # A new row is as likely to take any of the n + 1 places among the n sorted ones.
    rank = min(int(np.ceil(share * (len(needed) + 1))), len(needed))
    return np.maximum(np.round(needed[rank - 1] * widths), 1).astype(np.int64)
