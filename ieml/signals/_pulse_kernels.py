"""Numba kernels of the pulse features, apart so that numba loads only when they are used."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray


def _cached(function: Callable) -> Any:
    try:
        return numba.njit(function, nogil=True, cache=True)
    except RuntimeError:  # no folder can be written
        return numba.njit(function, nogil=True)


@_cached
def find_pulses(x: NDArray, widths: NDArray, amplitudes: NDArray, own_peak: bool) -> int:
    """Count the crossings, and fill in the width and amplitude of the pulses between them."""
    crossings, start, peak = 0, 0, 0.0
    shift = 1 if own_peak else 0  # a crossing is the last sample of the pulse before
    for k in range(len(x) - 1):
        # Signs, not their product, which underflows to zero for tiny values.
        if min(x[k], x[k + 1]) <= 0 <= max(x[k], x[k + 1]):
            if crossings:
                widths[crossings - 1], amplitudes[crossings - 1] = k - start, peak
            crossings, start, peak = crossings + 1, k, 0.0
        peak = max(peak, abs(x[k + shift]))
    return crossings


@_cached
def pulse_features(channels: NDArray, sampling_rate: float, own_peak: bool) -> NDArray:
    """Map (channel, time) to (channel, 4): centre of mass, mass, moment and crossings."""
    features = np.empty((len(channels), 4))
    widths, amplitudes = np.empty(channels.shape[1]), np.empty(channels.shape[1])
    for c in range(len(channels)):
        crossings = find_pulses(channels[c], widths, amplitudes, own_peak)
        mass, moment = 0.0, 0.0
        for p in range(crossings - 1):
            mass += amplitudes[p]
            moment += amplitudes[p] * (sampling_rate / (2 * widths[p]))
        features[c, 0] = moment / mass if mass > 0 else 0.0
        features[c, 1], features[c, 2], features[c, 3] = mass, moment, crossings
    return features
