"""`BlockTable`, the base of all tables that do not consist of text cells."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from tqdm import tqdm

from ieml.own_data._notes import Notes, quote
from ieml.own_data._readers._libraries import library_call
from ieml.own_data._readers._numbers import MAX_MAGNITUDE
from ieml.own_data._readers._table import (
    MAX_COLUMNS,
    MAX_VALUES,
    ColumnKind,
    Contents,
    FileOptions,
    Table,
    TextColumn,
    UnsupportedFileError,
    check_size,
    clean_text,
    find_runs,
)

_VALUES_AT_ONCE = 1 << 22  # of all columns, since some libraries decode all to return a few


class ColumnInfo(NamedTuple):
    """What is known of a column before it is loaded."""

    name: str
    sensor: str = ""
    unit: str = ""
    kind: ColumnKind = "number"


class BlockTable(Table):
    """A table whose size is known from a header. Only the chosen columns are loaded, in blocks.

    A subclass implements `load`.
    """

    n_rows: int
    format_name = "a table"
    rows_per_record = 1  # a block consists of whole records, such as the trials of an array

    def __init__(
        self,
        name: str,
        columns: Sequence[ColumnInfo],
        n_rows: int,
        options: FileOptions,
        notes: Notes | None = None,
    ) -> None:
        check_size(name, len(columns), MAX_COLUMNS, "columns")
        if not columns or n_rows <= 0:
            raise ValueError(f"{name} holds no samples.")
        names = [column.name for column in columns]
        super().__init__(name, names if any(names) else None, [column.kind for column in columns])
        self.notes += notes or []
        self.n_rows = int(n_rows)
        self.sensors = [column.sensor for column in columns]
        self.units = [column.unit for column in columns]
        self._options = options

    def load(self, columns: Sequence[int], start: int, stop: int) -> Sequence[NDArray] | NDArray:
        """Return the rows ``start:stop`` of some distinct columns, as one vector for each."""
        raise NotImplementedError

    def read(
        self, numbers: Sequence[int], texts: Sequence[int] = (), empty: Sequence[int] = ()
    ) -> Contents:
        self.check_values(max(len(numbers), 1))
        values = np.empty((self.n_rows, 0))
        text_runs: dict[int, list[tuple[NDArray, NDArray]]] = {j: [] for j in texts}
        for start, block in self._blocks([*numbers, *texts]):
            if numbers:
                rows = self._as_numbers(block, numbers, start)
                if start == 0:
                    # The values keep their type: as floats, 16-bit samples take 4 times the room.
                    values = np.empty((self.n_rows, len(numbers)), rows.dtype)
                values[start : start + len(rows)] = rows
            for j, runs in text_runs.items():
                starts, run_texts = _text_runs(block[j])
                runs.append((start + starts, run_texts))
        return Contents(values, [self._join_runs(text_runs[j]) for j in texts])

    def peek(self, column: int, rows: slice) -> list[float]:
        _, block = next(self._blocks([column], min(rows.stop or self.n_rows, self.n_rows)))
        return _to_numbers(block[column][rows]).astype(float).tolist()

    def check_values(self, n_columns: int) -> None:
        """Raise an error if that many columns have too many values to be loaded."""
        if self.n_rows * n_columns <= MAX_VALUES:
            return
        max_columns = MAX_VALUES // self.n_rows
        advice = f"Choose at most {max_columns:,} with `channels`, or use" if max_columns else "Use"
        raise UnsupportedFileError(
            f"{self.name} has more than the limit of {MAX_VALUES:,} values: {self.n_rows:,} "
            f"samples of {n_columns:,} channels. {advice} a shorter part of it."
        )

    def _blocks(
        self, columns: Sequence[int], max_rows: int | None = None
    ) -> Iterator[tuple[int, dict[int, NDArray]]]:
        """Yield the first row of each block, and the block's vector for each column."""
        distinct = sorted(set(columns))
        rows_wanted = max_rows or max(_VALUES_AT_ONCE // len(self.names), 1)
        step = -(-rows_wanted // self.rows_per_record) * self.rows_per_record
        starts = range(0, self.n_rows if distinct else 0, step)
        is_short = max_rows is not None or len(starts) < 2
        for start in tqdm(starts, "Loading", unit=" blocks", delay=2, disable=is_short):
            with library_call(self.name, self.format_name, self.notes):
                vectors = self.load(distinct, start, min(start + step, self.n_rows))
            yield start, dict(zip(distinct, vectors, strict=True))

    def _as_numbers(self, block: dict[int, NDArray], columns: Sequence[int], start: int) -> NDArray:
        """Stack a block's columns. A value that is not finite is an error, or makes a NaN row."""
        for j in columns:
            if self.kinds[j] == "text":
                problem = f"{quote(as_text(block[j][0]))} is not a number."
                raise self.cell_error(start + 1, j, problem)
        rows = np.stack([_to_numbers(block[j]) for j in columns], axis=1)
        if rows.dtype.kind != "f":
            return rows
        limit = min(MAX_MAGNITUDE, float(np.finfo(rows.dtype).max))
        is_usable = np.abs(rows) <= limit  # false for NaN
        if is_usable.all():
            return rows
        if not self._options.skip_damaged:
            row, place = map(int, np.unravel_index(is_usable.argmin(), rows.shape))
            value = block[columns[place]][row]
            shown = quote(value) if isinstance(value, str) else value
            problem = f"{shown} is not a usable number. `skip_damaged` skips its row."
            raise self.cell_error(start + row + 1, columns[place], problem)
        rows[~is_usable.all(axis=1)] = np.nan
        return rows

    def _join_runs(self, blocks: list[tuple[NDArray, NDArray]]) -> TextColumn:
        """Join the runs of all blocks. A run may go on from one block into the next."""
        starts = np.concatenate([starts for starts, _ in blocks])
        texts = np.concatenate([texts for _, texts in blocks])
        firsts, _ = find_runs(texts)
        starts = starts[firsts]
        return TextColumn.from_runs(starts, np.append(starts[1:], self.n_rows), texts[firsts])


def as_text(value: Any) -> str:
    """Write a value as a label. A whole number has no decimals, and a missing value is empty."""
    if isinstance(value, bytes):
        return clean_text(value.decode("utf-8", "backslashreplace"))
    if isinstance(value, float | np.floating):
        if np.isnan(value):
            return ""
        return str(int(value)) if value.is_integer() else str(value)
    return "" if value is None else clean_text(str(value))


def _to_numbers(vector: NDArray) -> NDArray:
    if vector.dtype != object:
        return vector
    return np.asarray(pd.to_numeric(vector, errors="coerce"), dtype=float)


def _text_runs(vector: NDArray) -> tuple[NDArray, NDArray]:
    """Find where each run of equal values starts, and its text.

    Each distinct value is converted only once, since there may be 100 million samples.
    """
    if vector.dtype == object:
        codes, distinct = pd.factorize(vector, use_na_sentinel=False)
        starts, _ = find_runs(codes)
        codes = codes[starts]
    else:
        # NaN differs from itself, and would start a new run at every sample.
        comparable = np.nan_to_num(vector, nan=np.inf) if vector.dtype.kind == "f" else vector
        starts, _ = find_runs(comparable)
        distinct, codes = np.unique(vector[starts], return_inverse=True)
    texts = np.array([as_text(value) for value in distinct], dtype=object)
    return starts, texts[codes]
