"""NumPy's and MATLAB's files, whose arrays of one length are the columns of a table."""

import math
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.io import loadmat, whosmat

from ieml.own_data._readers._numbers import LARGEST
from ieml.own_data._readers._table import (
    MOST_COLUMNS,
    MOST_VALUES,
    Table,
    TextColumn,
    check_size,
    listing,
    name_key,
    position_name,
    quote,
    tidy,
)


class ArrayTable(Table):
    """A vector is a column under its own name; a matrix ``emg`` gives ``emg_1``, ``emg_2``, ..."""

    def __init__(self, path: Path, kind: str, wanted: Sequence[str]) -> None:
        self.name, self.notes = path.name, []
        arrays = dict(_flatten("", _load(path, kind)))
        usable = {
            name: array
            for name, array in arrays.items()
            if array.ndim in (1, 2) and array.size > 1 and array.dtype.kind in "biufUS"
        }
        if not usable:
            shapes = "; ".join(f"{n} {a.shape} of {a.dtype}".strip() for n, a in arrays.items())
            raise ValueError(
                f"{self.name} holds no real array with a row for each sample and a column for each "
                f"channel. It has: {shapes[:300] or 'nothing'}."
            )
        check_size(self.name, sum(array.size for array in usable.values()), MOST_VALUES, "values")
        for name, array in usable.items():
            if array.ndim == 1 and f"{name}_{array.size}" in wanted:
                usable[name] = array[None]  # a matrix of one row, whose columns a model names
        n_rows = _count_rows(usable, wanted)
        fitting = {name: array for name, array in usable.items() if n_rows in array.shape}
        width = sum(array.size // n_rows for array in fitting.values())
        check_size(self.name, width, MOST_COLUMNS, "columns")
        if others := [f"{n} {a.shape}" for n, a in arrays.items() if n not in fitting]:
            self.notes.append(f"Skipped what is no array of {n_rows:,} rows: {listing(others)}.")

        self.has_header = "" not in fitting
        self.names, self._columns = [], []
        for name, array in fitting.items():
            if len(array) != n_rows:
                self.notes.append(f"Transposed {name or 'the array'}, of shape {array.shape}.")
            columns = array.reshape(n_rows, -1).T if len(array) == n_rows else array
            for j, column in enumerate(columns):
                own = name if array.ndim == 1 else f"{name}_{j + 1}"
                self.names.append(own if name else position_name(j, width))
                self._columns.append(column)
        self.kinds = ["text" if c.dtype.kind in "US" else "number" for c in self._columns]

    def read(
        self, numbers: Sequence[int], texts: Sequence[int] = ()
    ) -> tuple[NDArray, list[TextColumn]]:
        for j in numbers:
            column = self._columns[j]
            if self.kinds[j] == "text":
                raise self.cell_error(1, j, f"{quote(_text(column[0]))} is not a number.")
            if column.dtype.kind == "f":
                bound = min(LARGEST, float(np.finfo(column.dtype).max))
                if not (good := np.abs(column) <= bound).all():
                    row = int(good.argmin())
                    raise self.cell_error(row + 1, j, f"{column[row]} is not a usable number.")
        # The values keep their own type: 16-bit samples would take four times the room as floats.
        values = np.stack([self._columns[j] for j in numbers], axis=1)
        return values, [_coded(self._columns[j]) for j in texts]


def _load(path: Path, kind: str) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if kind == "npy":
                return np.load(path, mmap_mode="r", allow_pickle=False)
            with path.open("rb") as file:
                if kind == "npz":
                    return dict(np.load(file, allow_pickle=False))
                size = sum(math.prod(shape) for _, shape, _ in whosmat(file))
                file.seek(0)
                content = loadmat(file, simplify_cells=True) if size <= MOST_VALUES else {}
    except NotImplementedError:
        raise ValueError(
            f"{path.name} is in MATLAB's format 7.3. Save it again with save(..., '-v7')."
        ) from None
    except Exception as error:  # the parsers raise many kinds on a damaged file
        if "pickle" in str(error) or "Python objects" in str(error):
            raise ValueError(
                f"{path.name} holds Python objects, and loading those could run code. "
                "Save plain arrays, with text as labels.astype(str)."
            ) from None
        raise ValueError(f"{path.name} is damaged or too large: {error}") from error
    check_size(path.name, size, MOST_VALUES, "values")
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
    yield name, array.squeeze()


def _count_rows(arrays: dict[str, NDArray], wanted: Sequence[str]) -> int:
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
    starts = np.flatnonzero(np.r_[True, column[1:] != column[:-1]])
    values, inverse = np.unique(column[starts], return_inverse=True)
    codes, names = pd.factorize(np.array([_text(v) for v in values], dtype=object)[inverse])
    first_rows = starts[np.unique(codes, return_index=True)[1]] + 1
    lengths = np.diff(starts, append=len(column))
    return TextColumn(np.repeat(codes.astype(np.intc), lengths), list(names), first_rows.tolist())
