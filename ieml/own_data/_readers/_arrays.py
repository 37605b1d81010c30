"""Arrays of one length as the columns of a table, and NumPy's and MATLAB's files of them."""

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat, whosmat

from ieml.own_data._readers._child import call_in_child
from ieml.own_data._readers._numbers import LARGEST
from ieml.own_data._readers._table import (
    MOST_COLUMNS,
    MOST_VALUES,
    Contents,
    FileOptions,
    Kind,
    Refused,
    Table,
    TextColumn,
    check_size,
    listing,
    name_key,
    parsing,
    quote,
    stretches,
    tidy,
)

_RATE_NAME = re.compile(r"(.*\.)?(fs|sfreq|s?rate|frequency|sampl\w* ?(rate|freq\w*))")
_SLACK = 2  # samples by which a long vector of labels may miss the length of its signal

Arrays = dict[str, NDArray]


class ArrayTable(Table):
    """Named vectors of one length, each with the name of what it measures."""

    def __init__(
        self, name: str, columns: Sequence[tuple[str, str, NDArray]], options: FileOptions
    ) -> None:
        check_size(name, len(columns), MOST_COLUMNS, "columns")
        if not columns or not len(columns[0][2]):
            raise ValueError(f"{name} holds no samples.")
        names, self.sensors, self._columns = zip(*columns, strict=True)
        kinds: list[Kind] = ["text" if c.dtype.kind in "US" else "number" for c in self._columns]
        super().__init__(name, names if any(names) else None, kinds)
        self._options = options

    def read(
        self, numbers: Sequence[int], texts: Sequence[int] = (), empty: Sequence[int] = ()
    ) -> Contents:
        damaged = np.zeros(len(self._columns[0]), dtype=bool)
        for j in numbers:
            column = self._columns[j]
            if self.kinds[j] == "text":
                raise self.cell_error(1, j, f"{quote(_text(column[0]))} is not a number.")
            if column.dtype.kind == "f":
                damaged |= ~(np.abs(column) <= min(LARGEST, float(np.finfo(column.dtype).max)))
                if not self._options.skip_damaged and damaged[row := int(damaged.argmax())]:
                    problem = f"{column[row]} is not a usable number. `skip_damaged` skips its row."
                    raise self.cell_error(row + 1, j, problem)
        # The values keep their own type: 16-bit samples would take four times the room as floats.
        values = np.stack([self._columns[j] for j in numbers], axis=1)
        if damaged.any():
            values[damaged] = np.nan
        return values, [_coded(self._columns[j]) for j in texts]

    def peek(self, column: int, rows: slice) -> list[float]:
        return self._columns[column][rows].astype(float).tolist()


def open_arrays(path: Path, kind: str, options: FileOptions, wanted: Sequence[str]) -> Table:
    """A vector is a column under its own name; a matrix ``emg`` gives ``emg_1``, ``emg_2``, ..."""
    raw = options.sampling_rate is not None
    content = _load_mat(path) if kind == "mat" else _load_numpy(path, kind)
    arrays = {name: _squeezed(array, raw) for name, array in _flatten("", content)}
    usable = {
        name: array
        for name, array in arrays.items()
        if array.ndim <= 3 and array.size > 1 and array.dtype.kind in "biufUS"
    }
    if not usable:
        shapes = "; ".join(f"{n} {a.shape} of {a.dtype}".strip() for n, a in arrays.items())
        raise ValueError(
            f"{path.name} holds no real array (sample, channel) or (trial, channel, time). "
            f"It has: {shapes[:300] or 'nothing'}."
        )
    check_size(path.name, sum(array.size for array in usable.values()), MOST_VALUES, "values")
    notes: list[str] = []
    by_size = sorted(usable.values(), key=np.size)
    flat = {name: array for name, array in usable.items() if array.ndim < 3}
    if by_size[-1].ndim == 3 and (raw or all(array.ndim != 2 for array in by_size)):
        fitting, trial_length = _unrolled_trials(usable, by_size[-1].shape, notes)
    else:
        fitting, trial_length = _of_one_length(flat, wanted, notes), None
    if others := [f"{n} {a.shape}" for n, a in arrays.items() if n not in fitting]:
        n_rows = len(next(iter(fitting.values())))
        notes.append(f"Skipped what is no array of {n_rows:,} rows: {listing(others)}.")

    width = sum(math.prod(array.shape[1:]) for array in fitting.values())
    check_size(path.name, width, MOST_COLUMNS, "columns")
    vector = "stim" if trial_length else ""  # MNE's word for what marks trials, and is no signal
    columns = [
        (name and f"{name}_{j + 1}", name, column) if array.ndim == 2 else (name, vector, column)
        for name, array in fitting.items()
        for j, column in enumerate(array.reshape(len(array), -1).T)
    ]
    table = ArrayTable(path.name, columns, options)
    table.notes, table.trial_length = notes, trial_length
    for name, array in arrays.items():
        if _RATE_NAME.fullmatch(name_key(name)) and array.ndim == 0 and array.dtype.kind in "iuf":
            table.stated_rate = float(array) if 0 < array < math.inf else None
    if len(flat) > 1 and all(array.ndim == 2 for array in usable.values()):
        table.advice = (
            f"It holds the matrices {listing([f'{n} {a.shape}' for n, a in flat.items()])}, and no "
            "vector of labels. If each has the trials of one class or channel, stack them into one "
            "array (trial, channel, time), and save it beside a vector with each trial's label."
        )
    return table


def _squeezed(array: NDArray, raw: bool) -> NDArray:
    """Drop axes of length 1, but for the only channel of a recording's trials."""
    one_channel = raw and array.ndim == 3 and array.shape[1] == 1 and array.squeeze().ndim == 2
    return array if one_channel else array.squeeze()


def _unrolled_trials(
    arrays: Arrays, shape: tuple[int, ...], notes: list[str]
) -> tuple[Arrays, int]:
    """Lay trials one after another, and repeat each trial's labels for all its samples."""
    lengths = {len(array) for array in arrays.values() if array.ndim == 1}
    # EEGLAB and its like put the trials last; the times, which are all different, are no labels.
    last = shape[0] not in lengths and any(
        a.shape == shape[2:] and len(np.unique(a)) < len(a) for a in arrays.values()
    )
    n_trials, n_channels, n_times = (shape[2], *shape[:2]) if last else shape
    notes.append(
        f"Took the array of shape {shape} as {n_trials:,} trials of {n_channels:,} channels and "
        f"{n_times:,} samples."
    )
    if n_channels > n_times:
        notes.append("Warning: that is more channels than samples. Save (trial, channel, time).")
    unrolled: Arrays = {}
    for name, array in arrays.items():
        if array.shape == (n_trials,):
            unrolled[name] = np.repeat(array, n_times)
        elif array.ndim == 3:
            trials = np.moveaxis(array, 2, 0) if last else array
            if trials.shape[::2] == (n_trials, n_times):
                unrolled[name] = trials.swapaxes(1, 2).reshape(n_trials * n_times, -1)
    return unrolled, n_times


def _of_one_length(arrays: Arrays, wanted: Sequence[str], notes: list[str]) -> Arrays:
    """The arrays that have a side as long as the table, turned so that it is their first."""
    for name, array in arrays.items():
        if array.ndim == 1 and f"{name}_{array.size}" in wanted:
            arrays[name] = array[None]  # a matrix of one row, whose columns a model names
    n_rows = _count_rows(arrays, wanted)
    signal = max(max(arrays.values(), key=np.size).shape)
    longest = n_rows
    if 0 < abs(signal - n_rows) <= _SLACK < n_rows / 100:
        notes.append(
            f"The labels have {n_rows:,} samples and the signal {signal:,}, so the end of the "
            "longer is cut off."
        )
        n_rows, longest = sorted((signal, n_rows))
    fitting = {}
    for name, array in arrays.items():
        if n_rows <= len(array) <= longest:
            fitting[name] = array[:n_rows]
        elif n_rows <= array.shape[-1] <= longest:
            notes.append(f"Transposed {name or 'the array'}, of shape {array.shape}.")
            fitting[name] = array.T[:n_rows]
    return fitting


def _load_numpy(path: Path, kind: str) -> NDArray | Arrays:
    with parsing(path, kind), warnings.catch_warnings(action="ignore"), path.open("rb") as file:
        try:
            if kind == "npy":
                return np.load(path, mmap_mode="r", allow_pickle=False)
            return dict(np.load(file, allow_pickle=False))
        except ValueError as error:
            if "pickle" in str(error) or "Python objects" in str(error):
                raise Refused(
                    f"{path.name} holds Python objects, and loading those could run code. "
                    "Save plain arrays, with text as labels.astype(str)."
                ) from None
            raise


def _load_mat(path: Path) -> dict[str, Any]:
    """SciPy's reader trusts the file's type codes, and a damaged one can crash its process."""
    with parsing(path, "mat"):
        listed = call_in_child(partial(whosmat, path.absolute()))
        check_size(path.name, sum(math.prod(own[1]) for own in listed), MOST_VALUES, "values")
        content = call_in_child(partial(loadmat, path.absolute(), simplify_cells=True))
        for name, shape, _ in listed:
            if len(shape) == 3 and isinstance(content.get(name), np.ndarray):
                content[name] = content[name].reshape(shape)  # SciPy drops an axis of one channel
    return {name: value for name, value in content.items() if not name.startswith("__")}


def _flatten(name: str, value: Any) -> Iterator[tuple[str, NDArray]]:
    """Name every array inside structs and records, as in ``data.emg``."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    if isinstance(value, dict):
        for field, item in value.items():
            yield from _flatten(f"{name}.{field}" if name else field, item)
        return
    array = np.asarray(value, dtype=object) if isinstance(value, list) else np.asarray(value)
    if array.dtype == object and all(isinstance(v, str) or np.size(v) == 0 for v in array.flat):
        array = np.array([v if isinstance(v, str) else "" for v in array.flat], dtype=str)
    yield name, array


def _count_rows(arrays: Arrays, wanted: Sequence[str]) -> int:
    """The length of a wanted vector, or else the longer side of the largest array."""
    keys = set(map(name_key, wanted))
    for name, array in arrays.items():
        if array.ndim == 1 and name_key(name) in keys:
            return len(array)
    name, largest = max(arrays.items(), key=lambda item: item[1].size)
    if largest.ndim == 2:
        # The columns that a model names, such as emg_1 to emg_8, tell which side is which.
        own = sum(key.startswith(name_key(f"{name}_") if name else "column ") for key in keys)
        if own == largest.shape[1]:
            return len(largest)
    return max(largest.shape)


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        return tidy(value.decode("utf-8", "backslashreplace"))
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else str(int(value) if value.is_integer() else value)
    return tidy(str(value))


def _coded(column: NDArray) -> TextColumn:
    """Code the runs and not the samples, of which there may be a hundred million."""
    # NaN differs from itself, and would start a run at every sample.
    starts, stops = stretches(
        np.nan_to_num(column, nan=np.inf) if column.dtype.kind == "f" else column
    )
    values, inverse = np.unique(column[starts], return_inverse=True)
    return TextColumn.of(starts, stops, np.array([_text(v) for v in values], dtype=object)[inverse])
