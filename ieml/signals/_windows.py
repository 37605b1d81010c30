"""Cutting trials into windows."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray


def cut_windows(
    signals: NDArray | Sequence[NDArray], length: int, step: int | None = None
) -> tuple[NDArray, NDArray]:
    """Cut trials into windows, none of which crosses from one trial into the next.

    A trial of n samples gives ⌊(n − length) / step⌋ + 1 windows.

    Parameters
    ----------
    signals : ndarray of shape (n_trials, n_channels, n_times), or sequence of ndarray
        Trials may differ in length.
    length : int
        Samples in a window.
    step : int, default=None
        Samples between the starts of windows. None means no overlap.

    Returns
    -------
    windows : ndarray of shape (n_windows, n_channels, length)
    trials : ndarray of shape (n_windows,)
        The trial of each window. Index labels with it, and split by it.

    Examples
    --------
    >>> windows, trials = cut_windows(np.zeros((2, 8, 100)), length=50, step=25)
    >>> windows.shape, trials.tolist()
    ((6, 8, 50), [0, 0, 0, 1, 1, 1])
    """
    step = length if step is None else step
    for name, value in (("length", length), ("step", step)):
        if not isinstance(value, Integral) or value < 1:
            raise ValueError(f"{name} must be a whole number of samples ≥ 1, got {value!r}.")
    if len(signals) == 0:
        raise ValueError("There are no trials to cut.")
    parts: list[NDArray] = []
    for index, trial in enumerate(map(np.asarray, signals)):
        if trial.ndim != 2:
            raise ValueError(f"Trial {index} has shape {trial.shape}, not (channel, time).")
        if parts and len(trial) != parts[0].shape[1]:
            raise ValueError(f"Trial {index} has {len(trial)} channels, unlike trial 0.")
        if trial.shape[1] < length:
            raise ValueError(
                f"Trial {index} has {trial.shape[1]} samples, fewer than a window of {length}."
            )
        parts.append(sliding_window_view(trial, length, axis=1)[:, ::step].swapaxes(0, 1))
    trials = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    windows = np.empty(
        (len(trials), *parts[0].shape[1:]), np.result_type(*set(p.dtype for p in parts))
    )
    return np.concatenate(parts, out=windows), trials
