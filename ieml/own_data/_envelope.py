"""Distinguishing an amplitude envelope from raw EMG, since each needs its own features.

Positive values prove nothing, because raw converter counts are never negative either.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import orth
from scipy.signal import periodogram
from scipy.stats import spearmanr

MIN_SAMPLES = 16  # in a window, for a usable spectrum
_MIN_WINDOWS = 12
_EMG_LOW_EDGE = 20.0  # Hz. Raw EMG has most of its power above it, and an envelope almost none.
_MIN_CORRELATION = 0.35
_MIN_LEVEL_RANGE = 2.0
_MIN_STEADY_LEVEL_RANGE = 5.0
_MIN_EXPLAINED = 0.85  # of the variance of the level, by the class
_MAX_UNRELATED = 0.3  # if the class explains less of a variance, the two are hardly related


class Signs(NamedTuple):
    """Three properties of an envelope. Each is judged by its median over the channels."""

    # In the windows of the highest level, most of the power lies below the band of EMG. This
    # rules out raw EMG, whatever its offset, drift or hum.
    is_smooth: bool
    # A window fluctuates more when its level is high. This rules out EEG and a drifting offset.
    spread_follows_level: bool
    # The level differs far more between windows than the signal does within one. This rules out
    # a train of spikes, such as ECG.
    level_varies: bool


def find_signs(batches: Iterable[NDArray], rate: float) -> Signs | None:
    """Look for the signs of an envelope. Return None if there is too little signal.

    ``batches`` hold unfiltered windows (window, channel, time) from all over the recording.
    """
    measures = np.concatenate([_measure(batch, rate) for batch in batches], axis=1)
    n_windows = measures.shape[1]
    if n_windows < _MIN_WINDOWS:
        return None
    fast_proportions = []
    correlations = []
    level_ranges = []
    for level, spread, fast_proportion in measures.transpose(2, 0, 1):
        if np.ptp(level) == 0 or np.ptp(spread) == 0:
            continue  # a dead channel
        # At rest an envelope is only the sensor's noise, so smoothness is judged where it is high.
        active = level >= np.percentile(level, 80)
        low, high = np.percentile(level, [5, 95])
        fast_proportions.append(np.median(fast_proportion[active]))
        correlations.append(spearmanr(level, spread).statistic)
        level_ranges.append(_divide(high - low, np.median(spread[active])))
    if not correlations:
        return None
    by_chance = 3 / math.sqrt(n_windows)  # three standard errors of a rank correlation of 0
    return Signs(
        is_smooth=bool(np.median(fast_proportions) < 0.5),
        spread_follows_level=bool(np.median(correlations) > max(_MIN_CORRELATION, by_chance)),
        level_varies=bool(np.median(level_ranges) > _MIN_LEVEL_RANGE),
    )


def level_tells_class(
    batches: Iterable[NDArray], rate: float, starts: NDArray, classes: NDArray
) -> bool:
    """Recognise an envelope with steady noise, whose fluctuation does not follow its level.

    In at least half of the channels, the level must never be negative, must depend on the class,
    and must vary far more than the signal does within a window. Raw EMG whose baseline shifts with
    the effort is ruled out, since it is not smooth and its amplitude tells the class as well.
    ``starts`` and ``classes`` have one entry for each window.
    """
    if len(starts) < _MIN_WINDOWS or len(np.unique(classes)) < 2:
        return False
    measures = np.concatenate([_measure(batch, rate) for batch in batches], axis=1)
    verdicts = []
    for level, spread, fast_proportion in measures.transpose(2, 0, 1):
        if np.ptp(level) == 0:
            continue  # a dead channel
        low, high = np.percentile(level, [5, 95])
        varies = level.min() >= 0 and high - low > _MIN_STEADY_LEVEL_RANGE * np.median(spread)
        is_smooth = np.median(fast_proportion) < 0.5
        may_be_raw = not is_smooth and _explained(spread, starts, classes) > _MAX_UNRELATED
        follows_class = _explained(level, starts, classes) > _MIN_EXPLAINED
        verdicts.append(varies and follows_class and not may_be_raw)
    return bool(verdicts) and bool(np.mean(verdicts) >= 0.5)


def _explained(values: NDArray, times: NDArray, classes: NDArray) -> float:
    """The proportion of variance that the class explains beyond a steady drift (partial η²)."""
    drift = np.column_stack([np.ones(len(times)), times / times.max()])
    one_hot = classes[:, None] == np.unique(classes)
    unexplained = []
    for terms in (drift, np.column_stack([drift, one_hot])):
        basis = orth(terms)
        unexplained.append(np.sum((values - basis @ (basis.T @ values)) ** 2))
    before, after = unexplained
    return float(1 - after / before) if before > 0 else 0.0


def _measure(windows: NDArray, rate: float) -> NDArray:
    """Measure each window's mean, its spread, and the proportion of its power in the EMG band.

    The result has shape (3, window, channel).
    """
    frequencies, power = periodogram(_remove_trend_and_hum(windows, rate), rate, "hann")
    # Sampled slowly, raw EMG is aliased to white noise, which has 3/4 of its power above rate / 8.
    is_fast = frequencies > min(_EMG_LOW_EDGE, rate / 8)
    total = power.sum(axis=2)
    spread = np.sqrt(total * frequencies[1])
    fast_proportion = _divide(power[..., is_fast].sum(axis=2), total)
    return np.stack([windows.mean(axis=2), spread, fast_proportion])


def _remove_trend_and_hum(windows: NDArray, rate: float) -> NDArray:
    """The residuals of a least-squares fit of a straight line, and of sines at 50 and 60 Hz."""
    seconds = np.arange(windows.shape[2]) / rate
    phases = 2 * np.pi * np.outer(seconds, [50, 60])
    terms = np.column_stack([np.ones_like(seconds), seconds, np.sin(phases), np.cos(phases)])
    basis = orth(terms, rcond=1e-6)  # at some rates, a sine is aliased onto another term
    centered = windows - windows[..., :1]  # keeps a flat window exactly 0
    return centered - (centered @ basis) @ basis.T


def _divide(numerator: NDArray, denominator: NDArray) -> NDArray:
    """The quotient, or 0 where the signal is flat and the denominator is 0."""
    return numerator / np.where(denominator > 0, denominator, np.inf)
