"""The order of an array's axes: what `axes` says, or else what the shapes suggest."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ieml.own_data._notes import Notes
from ieml.own_data._readers._table import DEFAULT_WINDOW_SECONDS, FileOptions, name_key

_USUAL = ("trial", "channel", "time")
_EEGLAB = ("channel", "time", "trial")


class TrialArrays(NamedTuple):
    """The arrays of a file of trials."""

    arrays: dict[str, NDArray]  # each (trial, channel, time), or a vector with a value per trial
    trial_length: int
    advice: str  # for the error if the labels are not among ``arrays``


def orient_matrices(arrays: dict[str, NDArray], axes: Sequence[str]) -> dict[str, NDArray]:
    """Give every matrix a row for each sample."""
    return {name: array.T if axes[0] == "channel" else array for name, array in arrays.items()}


def arrange_trials(
    file_name: str,
    arrays: dict[str, NDArray],
    options: FileOptions,
    wanted: Sequence[str],
    notes: Notes,
) -> TrialArrays:
    """Bring 3-D arrays into the usual order, and keep those that agree with the largest one."""
    name = _find_signal(file_name, arrays, options.axes)
    shape = arrays[name].shape
    axes = tuple(options.axes) or _guess_axes(arrays, shape)
    order = [axes.index(axis) for axis in _USUAL]
    n_trials, n_channels, n_times = (shape[axis] for axis in order)
    notes.add(
        f"Took the array of shape {shape} as {n_trials:,} trials of {n_channels:,} channels and "
        f"{n_times:,} samples."
    )
    arranged = {}
    for other_name, array in arrays.items():
        if array.shape == (n_trials,):
            arranged[other_name] = array
        elif array.ndim == 3 and array.transpose(order).shape[::2] == (n_trials, n_times):
            arranged[other_name] = array.transpose(order)

    # Labels of another length show that the trials are on another axis.
    keys = set(map(name_key, wanted))
    for other_name, array in arrays.items():
        is_label = array.ndim == 1 and name_key(other_name) in keys
        if is_label and len(array) != n_trials:
            return TrialArrays(arranged, n_times, _advice_on_labels(len(array), shape, n_trials))
    if n_channels > n_times and not options.axes:
        _object_to_order(file_name, name, shape, axes, options, wanted, notes)
    return TrialArrays(arranged, n_times, "")


def _find_signal(file_name: str, arrays: dict[str, NDArray], axes: Sequence[str]) -> str:
    """Return the name of the largest 3-D array."""
    names = sorted(arrays, key=lambda name: (arrays[name].ndim == 3, arrays[name].size))
    shape = arrays[names[-1]].shape
    if len(shape) < 3:
        raise ValueError(
            f"{file_name} has no 3-D array; its largest has the shape {shape}. Omit `axes`, or "
            "give two, as in `axes='time,channel'`."
        )
    if len(axes) == 2:
        raise ValueError(
            f"{file_name} has a 3-D array of shape {shape}, so name three axes, as in "
            f"`axes='trial,{','.join(axes)}'`."
        )
    return names[-1]


def _guess_axes(arrays: dict[str, NDArray], shape: tuple[int, ...]) -> tuple[str, ...]:
    """Take the usual order, unless a vector of labels fits only the last axis, as in EEGLAB."""
    vectors = [array for array in arrays.values() if array.ndim == 1]
    if any(len(vector) == shape[0] for vector in vectors):
        return _USUAL
    # Labels repeat. A vector whose values all differ is more likely the time axis.
    fits_last = (
        len(vector) == shape[2] and len(np.unique(vector)) < shape[2] for vector in vectors
    )
    return _EEGLAB if any(fits_last) else _USUAL


def _advice_on_labels(n_labels: int, shape: tuple[int, ...], n_trials: int) -> str:
    problem = (
        f"That vector has {n_labels:,} values, but the array of shape {shape} was taken as "
        f"{n_trials:,} trials."
    )
    if n_labels not in shape:
        return f"{problem} It needs one value for each trial."
    trial_axis = shape.index(n_labels)
    first, second = (size for axis, size in enumerate(shape) if axis != trial_axis)
    axes = ["channel", "time"] if first <= second else ["time", "channel"]
    axes.insert(trial_axis, "trial")
    return f"{problem} Give the order of its axes, which may be `axes='{','.join(axes)}'`."


def _object_to_order(
    file_name: str,
    array_name: str,
    shape: tuple[int, ...],
    axes: tuple[str, ...],
    options: FileOptions,
    wanted: Sequence[str],
    notes: Notes,
) -> None:
    """Object to more channels than samples. A grid of electrodes may have that, so it may pass."""
    n_channels = shape[axes.index("channel")]
    n_times = shape[axes.index("time")]
    exchange = {"channel": "time", "time": "channel"}
    other_axes = ",".join(exchange.get(axis, axis) for axis in axes)
    problem = (
        f"{file_name} has an array of shape {shape}, which gives {n_channels:,} channels of only "
        f"{n_times:,} samples. If it is the other way round, give `axes='{other_axes}'`. If not, "
        f"give `axes='{','.join(axes)}'`."
    )
    prefix = name_key(f"{array_name}_") if array_name else "column "
    n_known_channels = sum(name_key(name).startswith(prefix) for name in wanted)
    if n_known_channels:  # from a model, or from the first file
        is_wrong = n_known_channels == n_times
    else:
        window = (options.window_seconds or DEFAULT_WINDOW_SECONDS) * (options.sampling_rate or 0)
        is_wrong = n_times < round(window)
    if is_wrong:
        raise ValueError(problem)
    notes.warn(problem)
