"""Recognising rows that hold several samples of each channel.

Two columns that are samples of one channel have the same amplitude at all times, up to sampling
error. Two electrodes do not, however close they are, since their gains and muscles differ.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_MAX_ROWS = 20_000
_MAX_VALUES = 1_000_000
_BLOCK_ROWS = 40
_MIN_BLOCKS = 3
# The variance of log amplitudes between columns, as a multiple of its sampling variance:
_MAX_WITHIN_CHANNEL = 1.6
_MIN_OVERALL = 5.0
# A few adjacent electrodes may lie on one muscle, so adjacent columns need a longer run.
_MIN_ADJACENT_SAMPLES = 8
_MIN_ROWS_TO_ORDER = 10
_MIN_CONTRAST_RATIO = 3.0  # by which one order must set the channels further apart than the other


class Packing(NamedTuple):
    """How a row holds its samples."""

    n_channels: int
    is_channel_major: bool  # one whole channel after another, and not one sample after another


def find_packing(rows: NDArray) -> Packing | None:
    """Find the fewest channels that explain the amplitudes of ``rows``, (n_rows, n_columns)."""
    width = rows.shape[1]
    n_blocks = min(len(rows), _MAX_ROWS, _MAX_VALUES // width) // _BLOCK_ROWS
    if width < 4 or n_blocks < _MIN_BLOCKS:
        return None
    blocks = rows[: n_blocks * _BLOCK_ROWS].astype(float).reshape(n_blocks, _BLOCK_ROWS, width)
    # The even and the odd rows of a block give two estimates, whose difference shows the error.
    spreads = np.stack([blocks[:, 0::2].std(axis=1), blocks[:, 1::2].std(axis=1)])
    is_usable = (spreads > 0).any(axis=2).all(axis=0) & np.isfinite(spreads).all(axis=(0, 2))
    if is_usable.sum() < _MIN_BLOCKS:
        return None
    spreads = spreads[:, is_usable]
    even, odd = np.log(spreads + 1e-3 * spreads.mean(axis=(0, 2), keepdims=True))
    amplitudes = (even + odd) / 2  # of shape (block, column)
    sampling_variance = ((even - odd) / 2).var(axis=1, ddof=1).mean()
    if amplitudes.var(axis=1, ddof=1).mean() <= _MIN_OVERALL * sampling_variance:
        return None  # all columns are alike, so any number of channels would fit

    for n_channels in range(2, width // 2 + 1):
        n_samples, remainder = divmod(width, n_channels)
        if remainder:
            continue
        interleaved = amplitudes.reshape(-1, n_samples, n_channels).var(axis=1, ddof=1)
        if interleaved.mean() <= _MAX_WITHIN_CHANNEL * sampling_variance:
            return Packing(n_channels, is_channel_major=False)
        adjacent = amplitudes.reshape(-1, n_channels, n_samples).var(axis=2, ddof=1)
        is_long = n_samples >= _MIN_ADJACENT_SAMPLES
        if is_long and adjacent.mean() <= _MAX_WITHIN_CHANNEL * sampling_variance:
            return Packing(n_channels, is_channel_major=True)
    return None


def looks_channel_major(rows: NDArray) -> bool:
    """Check rows that were unpacked sample by sample, (n_rows, n_samples, n_channels).

    The wrong order mixes the channels, which makes their amplitudes alike.
    """
    n_rows, n_samples, n_channels = rows.shape
    rows = rows[:: max(n_rows // _MAX_ROWS, rows.size // _MAX_VALUES, 1)].astype(float)
    rows = rows[np.isfinite(rows).all(axis=(1, 2))]
    if len(rows) < _MIN_ROWS_TO_ORDER or n_samples < _MIN_ADJACENT_SAMPLES or n_channels < 2:
        return False
    as_read = rows.std(axis=1)
    channel_major = rows.reshape(-1, n_channels, n_samples).std(axis=2)
    return _contrast(channel_major) > _MIN_CONTRAST_RATIO * _contrast(as_read)


def _contrast(amplitudes: NDArray) -> float:
    """How much the balance between the channels changes from row to row, on a log scale.

    What all rows have in common does not count, since it may be a trial's course over time.
    """
    logs = np.log(amplitudes + 1e-3 * amplitudes.mean() + np.finfo(float).tiny)
    return float((logs - logs.mean(axis=0)).var(axis=1).mean())
