"""The decursive tree's default search for a band of δ and a variation series.

The paper's rule compares distances from different strata, which fails when their δ differ widely.
So all strata draw δ from one narrow band, and the band and the series' start are those whose tree
errs least on the training rows. One pass around each base class serves every such tree.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ieml.classifiers import _kernels
from ieml.classifiers.decursive._series import tree, variation_series
from ieml.classifiers.flat._search import Problem, best_index, tightness

# (band, candidate): the share of all training bits that each δ sets.
_SHARES = np.array([0.575, 0.65, 0.5])[:, None] + np.linspace(-0.04, 0.04, 5)
# Shares of the bits that are added in turn to a row's distance from its own centre. The row helped
# to place that centre, so a narrow win would not carry over to another day.
_HANDICAPS = np.linspace(0, 0.05, 4)
_MOST_DISTANCES = 1 << 24


class _Around(NamedTuple):
    """What one base class offers. A pair is the base and another class, in that order."""

    series: list[list[int]]  # one for each band, starting at the base
    criteria: NDArray  # (other class, band)
    tightness: NDArray  # (other class, band)
    radii: NDArray  # (other class, band, 2)
    distances: NDArray  # (other class, band, 2, row)


def choose_tree(
    problem: Problem, starts: Sequence[int], given: list[int] | None, each: Callable
) -> tuple[list[int], NDArray]:
    """Return the best series, unless one is ``given``, and the candidates of its band."""
    deltas = problem.deltas_setting(problem.mean(starts[0]), _SHARES)
    n_classes = len(problem.members)
    # Every row is measured against every pair's containers, so many classes need a thinner sample.
    stride = -(-2 * len(deltas) * n_classes**2 * len(problem.rows) // _MOST_DISTANCES)
    bases = each(partial(_look_around, problem, deltas, stride), range(n_classes))
    criteria, tight, radii, distances = (np.array([b[k] for b in bases]) for k in range(1, 5))
    truth = np.repeat(np.arange(n_classes), np.diff(problem.starts))[::stride].copy()

    plans = [
        (band, series)
        for band in range(len(deltas))
        for series in ([given] if given else [bases[start].series[band] for start in starts])
    ]
    # Every plan's strata as (plan, stratum, 2), with the better base class first.
    bands = np.array([[band] for band, _ in plans])
    places = np.array([pair for _, pair in tree(list(range(n_classes)))])
    pairs = np.sort(np.array([series for _, series in plans])[:, places])
    scores = (values[pairs, pairs[..., ::-1], bands[..., None]] for values in (criteria, tight))
    pairs = np.where(best_index(*scores)[..., None], pairs[..., ::-1], pairs)

    # Each class's smaller container, as (plan, class).
    sizes = radii[pairs[..., 0], pairs[..., 1], bands].reshape(len(plans), 1, -1)
    owned = pairs.reshape(len(plans), 1, -1) == np.arange(n_classes)[:, None]
    stratum, side = np.divmod(np.where(owned, sizes, np.inf).argmin(axis=2), 2)
    base, other = np.moveaxis(np.take_along_axis(pairs, stratum[..., None], axis=1), 2, 0)
    kept = np.ravel_multi_index((base, other, bands, side), radii.shape)

    handicaps = (_HANDICAPS * problem.X.shape[1]).astype(np.int64)
    hits = _kernels.count_hits(
        distances.reshape(radii.size, -1), radii.ravel(), kept, truth, handicaps
    )
    band, series = plans[int(hits.argmax())]
    return series, np.unique(deltas[band])


def _look_around(problem: Problem, deltas: NDArray, stride: int, base: int) -> _Around:
    bits, centers = problem.encode(problem.mean(base), problem.scale, deltas.ravel())
    others = np.arange(len(centers))[:, None]

    def best_in_each_band(groups: NDArray) -> tuple:
        """For each group of classes: the index of δ, and its scores and radii."""
        found = _kernels.fit_containers(bits, centers, groups, *problem.terms)
        criteria, radii, _, gaps, _ = found
        scores = criteria.mean(axis=-1), tightness(radii, gaps)
        picks = best_index(*(score.reshape(-1, *deltas.shape) for score in scores))
        picks += np.arange(0, deltas.size, deltas.shape[1])
        return picks, *(values[others[: len(groups)], picks] for values in (*scores, radii))

    series = [
        variation_series(centers[:, k], base) for k in best_in_each_band(others.T.copy())[0][0]
    ]
    pairs = np.hstack([np.full_like(others, base), others])
    picks, criteria, tight, radii = best_in_each_band(pairs)
    owners = pairs.repeat(len(deltas), axis=0)
    sample = np.ascontiguousarray(bits[::stride])
    distances = _kernels.row_distances(sample, centers, owners.ravel(), picks.repeat(2))
    return _Around(series, criteria, tight, radii, distances.reshape(*radii.shape, -1))
