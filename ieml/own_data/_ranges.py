"""Arithmetic on many ranges of samples at once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Pieces(NamedTuple):
    """Ranges of samples that were cut from some larger ranges."""

    starts: NDArray
    stops: NDArray
    sources: NDArray  # the index of the range that each was cut from


def cut_ranges(starts: NDArray, stops: NDArray, cuts: NDArray) -> Pieces:
    """Split each range ``starts[i]:stops[i]`` at the sorted ``cuts`` that lie inside it."""
    # The cuts divide all samples into intervals. A range has one piece in each that it overlaps.
    edges = np.r_[0, cuts, np.iinfo(np.int64).max]
    first_interval = np.searchsorted(cuts, starts, "right")
    last_interval = np.searchsorted(cuts, stops, "left")
    n_pieces = np.maximum(last_interval - first_interval, 0) + 1
    sources = np.repeat(np.arange(len(starts)), n_pieces)
    intervals = concatenate_ranges(first_interval, n_pieces)
    return Pieces(
        starts=np.maximum(starts[sources], edges[intervals]),
        stops=np.minimum(stops[sources], edges[intervals + 1]),
        sources=sources,
    )


def concatenate_ranges(firsts: NDArray, counts: NDArray, step: int = 1) -> NDArray:
    """Concatenate ``firsts[i] + step * arange(counts[i])`` for all i, without a loop.

    >>> concatenate_ranges(np.array([10, 50]), np.array([3, 2]), step=2)
    array([10, 12, 14, 50, 52])
    """
    numbers = np.arange(0, counts.sum() * step, step)
    n_before = np.cumsum(counts) - counts
    numbers += np.repeat(firsts - n_before * step, counts)
    return numbers


def edges_of_union(starts: NDArray, stops: NDArray) -> NDArray:
    """Merge ranges that overlap or touch, and list the result as start, stop, start, stop, ...

    >>> edges_of_union(np.array([20, 0, 5]), np.array([30, 10, 8]))
    array([ 0, 10, 20, 30])
    """
    order = np.argsort(starts)
    order = order[stops[order] > starts[order]]
    if not len(order):
        return np.zeros(0, np.int64)
    starts = starts[order]
    stops = np.maximum.accumulate(stops[order])
    has_gap_after = starts[1:] > stops[:-1]
    merged = [starts[np.r_[True, has_gap_after]], stops[np.r_[has_gap_after, True]]]
    return np.column_stack(merged).ravel()


def outside_of(starts: NDArray, stops: NDArray, edges: NDArray) -> Pieces:
    """Cut out of some ranges the spans that ``edges`` lists, as `edges_of_union` does."""
    pieces = cut_ranges(starts, stops, edges)
    # A piece is outside the spans if an even number of their edges come before it.
    kept = np.searchsorted(edges, pieces.starts, "right") % 2 == 0
    return Pieces(pieces.starts[kept], pieces.stops[kept], pieces.sources[kept])
