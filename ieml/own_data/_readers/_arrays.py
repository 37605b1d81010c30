"""Arranging the arrays of a NumPy, MATLAB or HDF5 file as the columns of a table."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ieml.own_data._notes import Notes, quote_all
from ieml.own_data._readers._axes import arrange_trials, orient_matrices
from ieml.own_data._readers._blocks import BlockTable, ColumnInfo, as_text
from ieml.own_data._readers._table import (
    MAX_COLUMNS,
    ColumnKind,
    FileOptions,
    Table,
    check_size,
    check_values,
    name_key,
)

_RATE_NAME = re.compile(r"(.*\.)?(fs|sfreq|s?rate|frequency|sampl\w* ?(rate|freq\w*))")
_MAX_LENGTH_MISMATCH = 2  # in samples, between a long vector of labels and its signal

Arrays = dict[str, NDArray]


class _ArrayTable(BlockTable):
    views: list[NDArray]  # each column, as a vector, or with a row for each trial

    def load(self, columns: Sequence[int], start: int, stop: int) -> list[NDArray]:
        records = slice(start // self.rows_per_record, stop // self.rows_per_record)
        return [self.views[j][records].reshape(-1) for j in columns]


def table_of_arrays(
    file_name: str,
    content: NDArray | dict[str, Any],
    options: FileOptions,
    wanted: Sequence[str],
    notes: Notes | None = None,
    units: Mapping[str, str] | None = None,
) -> Table:
    """Arrange an array, or a nested dictionary of arrays, as the columns of a table.

    A vector becomes a column under its own name, and a matrix ``emg`` becomes ``emg_1``,
    ``emg_2`` and so on. The trials of a three-dimensional array are laid end to end.
    """
    notes = Notes(notes or [])
    arrays = {name: _squeeze(array, options) for name, array in _flatten("", content)}
    usable = _usable_arrays(file_name, arrays, notes)
    if isinstance(content, dict):  # a single array is only mapped, and is checked when it is read
        check_values(file_name, sum(array.size for array in usable.values()))
    low_dimensional = {name: array for name, array in usable.items() if array.ndim < 3}
    largest = sorted(usable.values(), key=np.size)[-1]
    has_matrix = any(array.ndim == 2 for array in usable.values())
    is_signal = options.sampling_rate is not None

    trial_length = None
    advice = ""
    if len(options.axes) == 3 or (largest.ndim == 3 and (is_signal or not has_matrix)):
        aligned, trial_length, advice = arrange_trials(file_name, usable, options, wanted, notes)
    elif options.axes:
        oriented = orient_matrices(low_dimensional, options.axes)
        aligned = _align(oriented, wanted, notes, may_transpose=False)
        advice = "With these `axes`, no vector of that name is as long as the signal."
    else:
        aligned = _align(low_dimensional, wanted, notes, may_transpose=True)
    n_records = len(next(iter(aligned.values())))
    n_rows = n_records * (trial_length or 1)
    scalars = _scalars(arrays)
    others = [name for name in arrays if name not in aligned and name not in scalars]
    skipped = [f"{name} {arrays[name].shape}" for name in others]
    if skipped:
        notes.add(f"Skipped the variables that do not have {n_rows:,} rows: {quote_all(skipped)}.")

    columns, views = _as_columns(file_name, aligned, trial_length, units or {})
    table = _ArrayTable(file_name, columns, n_rows, options, notes)
    table.views = views
    table.trial_length = trial_length
    table.rows_per_record = trial_length or 1
    table.stated_rate = _stated_rate(arrays)
    table.variables = scalars
    unaligned = {name_key(name) for name in usable if name not in aligned}
    if unaligned.intersection(map(name_key, wanted)):
        table.advice = advice
    if len(usable) > 1 and all(array.ndim == 2 for array in usable.values()):
        matrices = [f"{name} {array.shape}" for name, array in low_dimensional.items()]
        table.advice = (
            f"It holds the matrices {quote_all(matrices)}, and no vector of labels. If each has "
            "the trials of one class or channel, stack them into one array (trial, channel, time), "
            "and save it beside a vector with each trial's label."
        )
    return table


def is_rate_name(name: str) -> bool:
    """Check for a name such as ``fs`` or ``sampling_rate``."""
    return _RATE_NAME.fullmatch(name_key(name)) is not None


def _flatten(name: str, value: Any) -> Iterator[tuple[str, NDArray]]:
    """Yield every array inside structs and records, with a name such as ``data.emg``."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    if isinstance(value, dict):
        for field, item in value.items():
            yield from _flatten(f"{name}.{field}" if name else field, item)
        return
    # NumPy would try to stack the items of a list, which is a cell array of any shapes.
    is_list = isinstance(value, list)
    array = np.fromiter(value, object, len(value)) if is_list else np.asarray(value)
    if array.dtype == object and all(map(_is_text_cell, array.flat)):
        texts = [as_text(cell) if isinstance(cell, str | bytes) else "" for cell in array.flat]
        array = np.array(texts, dtype=str)
    yield name, array


def _is_text_cell(cell: Any) -> bool:
    """A MATLAB cell array of strings has an empty array in the place of each empty string."""
    return isinstance(cell, str | bytes) or (isinstance(cell, np.ndarray) and cell.size == 0)


def _squeeze(array: NDArray, options: FileOptions) -> NDArray:
    """Drop axes of length 1, except those that `axes` names, and that of a single channel."""
    squeezed = array.squeeze()
    if array.ndim == 3 and squeezed.ndim == 2:
        has_one_channel = array.shape[1] == 1 and options.sampling_rate is not None
        if len(options.axes) == 3 or (has_one_channel and not options.axes):
            return array
    return squeezed


def _usable_arrays(file_name: str, arrays: Arrays, notes: Notes) -> Arrays:
    """Keep the arrays of real numbers or text that have one to three dimensions."""
    usable = {
        name: array
        for name, array in arrays.items()
        if array.ndim <= 3 and array.size > 1 and array.dtype.kind in "biufUS"
    }
    if not usable:
        found = "; ".join(
            f"{name} {array.shape} of {array.dtype}".strip() for name, array in arrays.items()
        )
        problem = (
            f"{file_name} holds no real array (sample, channel) or (trial, channel, time). "
            f"It has: {found[:300] or 'nothing'}."
        )
        raise ValueError(" ".join([problem, *notes]))
    return usable


def _align(arrays: Arrays, wanted: Sequence[str], notes: Notes, may_transpose: bool) -> Arrays:
    """Keep the arrays with an axis as long as the table, transposed so that it comes first."""
    arrays = dict(arrays)
    for name, array in arrays.items():
        # If a model asks for emg_1 to emg_8, a vector emg of 8 values is a matrix of one row.
        if array.ndim == 1 and f"{name}_{array.size}" in wanted:
            arrays[name] = array[None]
    n_rows = _count_rows(arrays, wanted)
    largest = max(arrays.values(), key=np.size)
    signal_length = max(largest.shape) if may_transpose else len(largest)
    max_length = n_rows
    is_long = n_rows > 100 * _MAX_LENGTH_MISMATCH
    if is_long and 0 < abs(signal_length - n_rows) <= _MAX_LENGTH_MISMATCH:
        notes.add(
            f"The labels have {n_rows:,} samples and the signal {signal_length:,}, so the end of "
            "the longer is cut off."
        )
        max_length = max(signal_length, n_rows)
        n_rows = min(signal_length, n_rows)
    elif not may_transpose:
        n_rows = max_length = signal_length
    aligned = {}
    for name, array in arrays.items():
        if n_rows <= len(array) <= max_length:
            aligned[name] = array[:n_rows]
        elif may_transpose and n_rows <= array.shape[-1] <= max_length:
            notes.add(
                f"Transposed {name or 'the array'}, of shape {array.shape}. If each of its rows is "
                "a sample, give `axes='time,channel'`."
            )
            aligned[name] = array.T[:n_rows]
    return aligned


def _count_rows(arrays: Arrays, wanted: Sequence[str]) -> int:
    """Take the length of a wanted vector, or else the longer axis of the largest array."""
    keys = set(map(name_key, wanted))
    for name, array in arrays.items():
        if array.ndim == 1 and name_key(name) in keys:
            return len(array)
    name, largest = max(arrays.items(), key=lambda item: item[1].size)
    if largest.ndim == 2:
        # The number of columns that a model names, such as emg_1 to emg_8, identifies their axis.
        prefix = name_key(f"{name}_") if name else "column "
        n_named = sum(key.startswith(prefix) for key in keys)
        if n_named == largest.shape[1]:
            return len(largest)
    return max(largest.shape)


def _as_columns(
    file_name: str, arrays: Arrays, trial_length: int | None, units: Mapping[str, str]
) -> tuple[list[ColumnInfo], list[NDArray]]:
    """Split the arrays along their second axis, which has the channels. Nothing is copied."""
    width = sum(array.shape[1] if array.ndim > 1 else 1 for array in arrays.values())
    check_size(file_name, width, MAX_COLUMNS, "columns")
    columns = []
    views = []
    for name, array in arrays.items():
        kind: ColumnKind = "text" if array.dtype.kind in "US" else "number"
        unit = units.get(name, "")
        if array.ndim > 1:
            for j in range(array.shape[1]):
                columns.append(ColumnInfo(f"{name}_{j + 1}" if name else "", name, unit, kind))
                views.append(array[:, j])
        elif trial_length is None:
            columns.append(ColumnInfo(name, "", unit, kind))
            views.append(array)
        else:
            # A vector beside trials describes them, and is no signal. MNE calls that "stim".
            columns.append(ColumnInfo(name, "stim", "", kind))
            views.append(np.broadcast_to(array[:, None], (len(array), trial_length)))
    return columns, views


def _scalars(arrays: Arrays) -> dict[str, str]:
    return {
        name: as_text(array[()])
        for name, array in arrays.items()
        if array.ndim == 0 and array.dtype.kind in "biufUS"
    }


def _stated_rate(arrays: Arrays) -> float | None:
    """Take the last scalar that is named like a sampling rate."""
    rate = None
    for name, array in arrays.items():
        if is_rate_name(name) and array.ndim == 0 and array.dtype.kind in "iuf":
            rate = float(array) if 0 < array < math.inf else None
    return rate
