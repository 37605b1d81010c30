"""Fingerprints of a raw signal, which show where the same samples occur twice.

Trials that were cut from one recording may overlap, and a file may be a part of another. To find
that cheaply, every short stretch of the signal is hashed, as in the Rabin-Karp algorithm. A long
recording keeps only the stretches with the smallest hashes. That choice depends on the samples
alone, so both copies of a stretch are kept, or neither.

What is hashed is the ratio of each step of the signal to the step before it. Ratios stay the same
if a trial was baseline-corrected, standardised or converted to another unit after it was cut.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.sparse import csr_array

if TYPE_CHECKING:
    from ieml.own_data._recording import Recording

_MAX_CHANNELS = 4  # shared samples are shared in every channel, so a few channels are enough
_RATIOS_PER_STRETCH = 64  # over all those channels
_MIN_RATIOS_PER_STRETCH = 16  # for short trials
# A stretch with fewer different ratios can repeat by chance: a flat line, a square wave, or a
# resting muscle that moves only the last bit of an 8-bit converter.
_MIN_DISTINCT_RATIOS = 12
_IGNORED_BITS = 15  # of a float32 ratio, which leaves it a precision of 0.4%
_MAX_FINGERPRINTS = 400_000
_MAX_LINKS = 4_000_000  # between windows and the stretches in them
_SAMPLES_AT_ONCE = 1 << 15
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)  # of Fibonacci hashing


class Fingerprints(NamedTuple):
    """Hashes of short stretches of a recording, in the order of their positions."""

    hashes: NDArray
    positions: NDArray  # the sample in the middle of each stretch
    n_steps: int  # the ratios of each channel in a stretch, which has two more samples
    piece_starts: NDArray  # where each continuous piece of the signal begins


class SignalWindows(NamedTuple):
    """The windows of a recording, and its fingerprints."""

    starts: NDArray
    length: int
    fingerprints: Fingerprints


def take_fingerprints(recording: Recording, like: Fingerprints | None = None) -> Fingerprints:
    """Hash a recording that is not yet filtered, so that it can be compared with ``like``."""
    pieces = recording.continuous_pieces()
    n_steps = None if like is None else like.n_steps
    return _fingerprints(recording.values, pieces.starts, pieces.stops, n_steps)


def rows_as_windows(X: NDArray) -> SignalWindows:
    """Take each row of a table for a window of raw samples, as it is in some exported data sets."""
    n_rows, width = X.shape
    starts = width * np.arange(n_rows)
    found = _fingerprints(X.reshape(-1, 1), starts, starts + width, _MIN_RATIOS_PER_STRETCH)
    # Overlapping windows have their common samples in different columns. Equal values in the
    # same columns are something else, such as facts about the subject.
    columns = pd.Series(found.positions % width).groupby(found.hashes)
    is_shifted = (columns.transform("min") < columns.transform("max")).to_numpy()
    shifted = found._replace(hashes=found.hashes[is_shifted], positions=found.positions[is_shifted])
    return SignalWindows(starts, width, shifted)


def _fingerprints(
    values: NDArray, starts: NDArray, stops: NDArray, n_steps: int | None
) -> Fingerprints:
    """Hash the stretches of a signal that lie within its continuous pieces ``starts:stops``."""
    n_samples, width = values.shape
    channels = np.linspace(0, width - 1, min(width, _MAX_CHANNELS)).astype(int)
    if n_steps is None:
        n_steps = _choose_n_steps(len(channels), stops - starts)
    span = n_steps + 2
    max_hash = np.uint64(np.iinfo(np.uint64).max // math.ceil(n_samples / _MAX_FINGERPRINTS))

    all_hashes = [np.zeros(0, np.uint64)]
    all_starts = [np.zeros(0, np.int64)]
    for first in range(0, n_samples - span + 1, _SAMPLES_AT_ONCE):
        block = values[first : first + _SAMPLES_AT_ONCE + span - 1, channels]
        ratios = _rounded_ratios(block.T)
        hashes = _hash_stretches(ratios, n_steps)
        chosen = np.flatnonzero(hashes <= max_hash)
        chosen = chosen[_is_inside(first + chosen, span, starts, stops)]
        chosen = chosen[_count_distinct(ratios, chosen, n_steps) >= _MIN_DISTINCT_RATIOS]
        all_hashes.append(hashes[chosen])
        all_starts.append(first + chosen)
    positions = np.concatenate(all_starts) + span // 2
    return Fingerprints(np.concatenate(all_hashes), positions, n_steps, starts)


def _choose_n_steps(n_channels: int, trial_lengths: NDArray) -> int:
    """Prefer long stretches, but let a few fit into the overlap of two short trials."""
    longest = math.ceil(_RATIOS_PER_STRETCH / n_channels)
    shortest = math.ceil(_MIN_RATIOS_PER_STRETCH / n_channels)
    return int(np.clip(np.median(trial_lengths) // 6, shortest, longest))


def _rounded_ratios(signal: NDArray) -> NDArray:
    """Encode the ratios of consecutive steps as integers, of shape (channel, time - 2)."""
    with np.errstate(all="ignore"):
        steps = np.diff(np.ascontiguousarray(signal, dtype=np.float64))
        ratios = (steps[:, 1:] / steps[:, :-1]).astype(np.float32)
    ratios[np.isnan(ratios)] = 0
    # Round to the nearest. Cutting bits off would put common ratios, such as 1, on a boundary.
    half = np.uint32(1 << (_IGNORED_BITS - 1))
    return (ratios.view(np.uint32) + half) >> np.uint32(_IGNORED_BITS)


def _hash_stretches(ratios: NDArray, n_steps: int) -> NDArray:
    """Compute a polynomial hash, modulo 2 ** 64, of every ``n_steps`` consecutive columns."""
    by_sample = np.zeros(ratios.shape[1], np.uint64)
    for channel in ratios:
        by_sample += channel
        by_sample *= _MULTIPLIER
        by_sample ^= by_sample >> np.uint64(32)
    n_stretches = len(by_sample) - n_steps + 1
    hashes = np.zeros(n_stretches, np.uint64)
    for step in range(n_steps):
        hashes += by_sample[step : step + n_stretches]
        hashes *= _MULTIPLIER
    return hashes


def _is_inside(firsts: NDArray, span: int, starts: NDArray, stops: NDArray) -> NDArray:
    """Mark the stretches that lie wholly within one of the sorted ranges ``starts:stops``."""
    ranges = np.searchsorted(starts, firsts, "right") - 1
    return (ranges >= 0) & (firsts + span <= stops[ranges])


def _count_distinct(ratios: NDArray, firsts: NDArray, n_steps: int) -> NDArray:
    stretches = sliding_window_view(ratios.T, n_steps, axis=0)[firsts]
    ordered = np.sort(stretches.reshape(len(firsts), len(ratios) * n_steps))
    return 1 + np.count_nonzero(ordered[:, 1:] != ordered[:, :-1], axis=1)


def find_shared_stretches(*recordings: SignalWindows) -> list[csr_array]:
    """Find the stretches that occur more than once, within a recording or in several.

    Returns a matrix of shape (n_windows, n_stretches) for each recording. It is positive where a
    window holds the middle of a stretch.
    """
    everything = np.concatenate([windows.fingerprints.hashes for windows in recordings])
    hashes, counts = np.unique(everything, return_counts=True)
    repeated = hashes[counts > 1]
    while True:
        matches = [_match(windows, repeated) for windows in recordings]
        if sum((stops - starts).sum() for _, starts, stops in matches) <= _MAX_LINKS:
            return [_as_matrix(*match, len(repeated)) for match in matches]
        repeated = repeated[: len(repeated) // 2]


def _match(windows: SignalWindows, repeated: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """List a recording's repeated stretches, and the range of that list that each window holds."""
    hashes, positions, _, piece_starts = windows.fingerprints
    starts = np.searchsorted(positions, windows.starts)
    stops = np.searchsorted(positions, windows.starts + windows.length)

    # A long recording keeps few stretches. A window that has none is judged by the one before it
    # and the one after it, as far as they are in the same piece.
    pieces = np.searchsorted(piece_starts, windows.starts, "right")
    edges = np.r_[0, np.searchsorted(positions, piece_starts), len(positions)]
    has_none = starts == stops
    starts = np.maximum(starts - has_none, edges[pieces])
    stops = np.minimum(stops + has_none, edges[pieces + 1])

    is_repeated = pd.Series(hashes).isin(repeated).to_numpy()
    n_repeated_before = np.r_[0, np.cumsum(is_repeated)]
    stretches = np.searchsorted(repeated, hashes[is_repeated])
    return stretches, n_repeated_before[starts], n_repeated_before[stops]


def _as_matrix(stretches: NDArray, starts: NDArray, stops: NDArray, width: int) -> csr_array:
    row_edges = np.r_[0, np.cumsum(stops - starts)]
    places = np.arange(row_edges[-1]) + np.repeat(starts - row_edges[:-1], stops - starts)
    ones = np.ones(len(places), np.float32)
    return csr_array((ones, stretches[places], row_edges), shape=(len(starts), width))
