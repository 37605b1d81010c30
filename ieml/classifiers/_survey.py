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
from ieml.classifiers._base import choose_class
from ieml.classifiers._rules import unpack
from ieml.classifiers._search import Problem, best_index, tightness
from ieml.classifiers._series import tree, variation_series

# (band, candidate): the share of all training bits that each δ sets.
_SHARES = np.array([0.575, 0.65, 0.5])[:, None] + np.linspace(-0.04, 0.04, 5)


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
    bases = list(each(partial(_look_around, problem, deltas), range(n_classes)))
    criteria, tight, radii, distances = (np.array([b[k] for b in bases]) for k in range(1, 5))
    truth = np.repeat(np.arange(n_classes), np.diff(problem.starts))

    plans = [
        (band, series)
        for band in range(len(deltas))
        for series in ([given] if given else [bases[start].series[band] for start in starts])
    ]
    hits = []
    for band, series in plans:
        pairs = np.sort([pair for _, pair in tree(series)], axis=1)
        scores = (values[pairs, pairs[:, ::-1], band] for values in (criteria, tight))
        pairs = np.where(best_index(*scores)[:, None], pairs[:, ::-1], pairs)
        base, other = pairs.T
        all_radii = radii[base, other, band].ravel()
        by_class = np.lexsort((all_radii, pairs.ravel()))
        kept = by_class[np.searchsorted(pairs.ravel()[by_class], np.arange(n_classes))]
        measured = distances[base[kept // 2], other[kept // 2], band, kept % 2].T
        hits.append((choose_class(1 - measured / all_radii[kept], measured) == truth).sum())
    band, series = plans[int(np.argmax(hits))]
    return series, np.unique(deltas[band])


def _look_around(problem: Problem, deltas: NDArray, base: int) -> _Around:
    bits, centers = problem.encode(problem.mean(base), problem.scale, deltas.ravel())
    n_classes, n_features = len(centers), problem.X.shape[1]
    firsts = np.arange(0, deltas.size, deltas.shape[1])

    def best_in_each_band(criteria: NDArray, radii: NDArray, gaps: NDArray) -> tuple:
        scores = criteria.mean(axis=-1), tightness(radii, gaps)
        picks = firsts + best_index(*(s.reshape(*s.shape[:-1], *deltas.shape) for s in scores))
        return picks, *(np.take_along_axis(score, picks, axis=-1) for score in scores)

    flat = problem.enclose(bits, centers)
    picks = best_in_each_band(flat.criteria, flat.radii, flat.gaps)[0]
    series = [variation_series(unpack(centers[:, k], n_features), base) for k in picks]

    pairs = [problem.enclose(bits, centers, np.array([base, c])) for c in range(n_classes)]
    criteria, radii, gaps = (
        np.array([getattr(pair, name) for pair in pairs]) for name in ("criteria", "radii", "gaps")
    )
    picks, criteria, tight = best_in_each_band(criteria, radii, gaps)
    others = np.arange(n_classes)[:, None]
    owners = np.stack(np.broadcast_arrays(base, others, picks)[:2], axis=-1)
    distances = _kernels.row_distances(bits, centers, owners.ravel(), picks.repeat(2))
    return _Around(
        series, criteria, tight, radii[others, picks], distances.reshape(*owners.shape, -1)
    )
