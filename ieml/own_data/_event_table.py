"""An events file as a table: which column has the labels, which the onsets, and so on."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ieml.own_data._columns import find_column
from ieml.own_data._notes import quote, quote_all
from ieml.own_data._paths import LABEL_NAMES
from ieml.own_data._readers._cells import CellTable
from ieml.own_data._readers._formats import open_table
from ieml.own_data._readers._numbers import NumberFormat, is_missing, is_number, parse_number
from ieml.own_data._readers._objects import open_object
from ieml.own_data._readers._table import FileOptions, Table, TextColumn, clean_text, name_key
from ieml.own_data._readers._text import TextTable

# The default label is the first of these that is a column. BIDS has "trial_type" and "value".
_LABEL_NAMES = (
    *("trial type", *LABEL_NAMES, "condition"),
    *("description", "event", "type", "value", "y"),
)
_HEADERS = ("trial type", "label", "labels", "class", "gesture")  # which no class is named
_MAX_TITLE_ROWS = 10
# Patterns for the `name_key` of a column, without the struct that it is in.
_UNIT = r"( ?[(\[]? ?(?P<unit>s|secs?|seconds|ms|samples?|index) ?[)\]]?)?"
_ONSETS = [
    re.compile(rf"({name}){_UNIT}")
    for name in (
        "onsets?( ?times?)?",
        "(start|begin)( ?times?)?",
        "(?P<samples>samples?|pos)",
        "latency|latencies|time ?stamps?|times?",
    )
]
_DURATION = re.compile(rf"(durations?|dur){_UNIT}")
_END = re.compile(rf"(end|stop|offset)( ?times?)?{_UNIT}")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_FILE = re.compile(r"file ?(name)?|path|recording")


class EventTable:
    """One item of `events`. Every column is read as text, and only when it is needed.

    Attributes
    ----------
    columns : Table
        For looking up columns by their names. It cannot be read.
    onset, duration, end, file : int or None
        The columns with these meanings.
    """

    def __init__(self, source: Any, wanted: Sequence[str], options: FileOptions) -> None:
        self._decimal = options.decimal
        self._cache: dict[int, TextColumn] = {}
        self._n_header_rows = 0
        self.is_matlab = False
        if isinstance(source, str | os.PathLike):
            path = Path(source).expanduser()
            self.is_matlab = path.suffix.lower() == ".mat"
            self._table = _open_file(path, wanted or [*_LABEL_NAMES, "mrk.y"], options.encoding)
        else:
            self._table = open_object(_as_frame(source), "`events`", FileOptions(), wanted)
        self.name = self._table.name
        self.notes = self._table.notes

        header = self._table.names if self._table.has_header else None
        if header is None and isinstance(self._table, CellTable):
            header = _header_of_a_list(self._table, wanted)
            self._n_header_rows = int(header is not None)
        self.columns = Table(self.name, header, self._table.kinds)
        self.columns.advice = f"Its columns are {quote_all(self.columns.names, 40)}."
        self.onset = find_onset_column(self.columns.names)
        self.duration = _first_match(_DURATION, self.columns.names)
        self.end = _first_match(_END, self.columns.names)
        self.file = _first_match(_FILE, self.columns.names)

    def column(self, name: str | None, option: str) -> int:
        """Find the column that an option names. None stands for the default label."""
        if len(self.columns.names) == 1 and not self.columns.has_header and option == "label":
            return 0  # a bare list has no name to get wrong
        if name is not None:
            return find_column(self.columns, name, option)
        keys = [_key(name) for name in self.columns.names]
        for key in _LABEL_NAMES:
            if key in keys and self.columns.kinds[keys.index(key)] != "empty":
                return keys.index(key)
        taken = (self.onset, self.duration, self.end, self.file)
        others = [j for j in range(len(keys)) if j not in taken]
        if len(others) == 1:
            return others[0]
        raise ValueError(
            f"Name the column of {self.name} that holds the classes, with `label`. "
            f"{self.columns.advice}"
        )

    def runs(self, column: int) -> TextColumn:
        """Read a column, whose rows are counted from the first one below the header."""
        if column not in self._cache:
            (runs,) = self._table.read([], [column]).texts
            if self._n_header_rows:
                runs = runs._replace(starts=np.maximum(runs.starts - 1, 0), stops=runs.stops - 1)
                runs = runs.select(runs.stops > 0)
            if not len(runs.codes):
                raise ValueError(f"{self.name} has a header, but no labels.")
            self._cache[column] = runs
        return self._cache[column]

    def texts(self, column: int) -> NDArray:
        """Read a column, with one text for each row."""
        runs = self.runs(column)
        return np.repeat(np.array(runs.names, dtype=object)[runs.codes], runs.stops - runs.starts)

    def times(self, column: int, unit: str) -> NDArray:
        """Read a column of times. A missing value, such as n/a, becomes NaN."""
        texts = self.texts(column)
        name = quote(self.columns.names[column])
        number_format = self._number_format(column)
        with_point = [text for text in texts if "." in text and not is_missing(text)]
        may_be_thousands = with_point and all(map(_THOUSANDS.fullmatch, with_point))
        is_text = isinstance(self._table, TextTable)
        if unit == "samples" and may_be_thousands and is_text and number_format.decimal == ".":
            raise ValueError(
                f"{self.name}, column {name}: the point in {quote(with_point[0])} may separate "
                "thousands. Write the sample numbers without it."
            )
        times = np.full(len(texts), np.nan)
        for n, text in enumerate(texts):
            if is_missing(text):
                continue
            try:
                times[n] = parse_number(text, number_format)
            except ValueError as error:
                raise ValueError(f"{self.name}, event {n + 1}, column {name}: {error}") from None
        return times

    def _number_format(self, column: int) -> NumberFormat:
        """Detect the decimal mark. `decimal` describes the data, so it only settles a doubt."""
        if not isinstance(self._table, TextTable):
            return NumberFormat()
        columns = [j for j in (column, self.onset, self.duration, self.end) if j is not None]
        try:
            return self._table.make_request(columns).number_format
        except ValueError:
            if self._decimal is None:
                raise
            return NumberFormat(self._decimal, separates_thousands=True)

    def stated_unit(self, column: int) -> str | None:
        """Return "seconds", "ms" or "samples", if the name of a column of times says which."""
        key = _key(self.columns.names[column])
        for pattern in (*_ONSETS, _DURATION, _END):
            found = pattern.fullmatch(key)
            if found is None:
                continue
            unit = found["unit"] or found.groupdict().get("samples")
            if unit is None or unit == "ms":
                return unit
            return "seconds" if unit in ("s", "sec", "secs", "seconds") else "samples"
        return None


def find_onset_column(names: Sequence[str]) -> int | None:
    """Find the column that says when each event happens. BIDS's "onset" comes first."""
    for pattern in _ONSETS:
        column = _first_match(pattern, names)
        if column is not None:
            return column
    return None


def _first_match(pattern: re.Pattern, names: Sequence[str]) -> int | None:
    return next((j for j, name in enumerate(names) if pattern.fullmatch(_key(name))), None)


def _key(name: str) -> str:
    """Normalize a column's name, and reduce the field "mrk.pos" of a struct to "pos"."""
    return name_key(name).rpartition(".")[2]


def _open_file(path: Path, wanted: Sequence[str], encoding: str | None) -> Table:
    """Open a table of events as any table, but a list of labels without looking for a header.

    The readers tell a header from the data by their numbers, and a list of labels may have none.
    """
    table = open_table(path, FileOptions(encoding=encoding, header=0), wanted)
    if not isinstance(table, CellTable):
        return table
    rows = list(zip(*map(table.first_cells, range(len(table.names))), strict=True))
    cells = [cell for row in rows for cell in row]
    if len(table.names) > 1 and find_onset_column(cells) is not None:
        with_header = open_table(path, FileOptions(encoding=encoding), ())
        if find_onset_column(with_header.names) is not None:
            return with_header
    if len(rows) == 1 and len(cells) > 1:  # all labels are in one line
        return open_object(pd.DataFrame({"label": cells}), path.name)
    for row in rows[1:_MAX_TITLE_ROWS]:
        names = [cell for cell in row if name_key(cell) in _HEADERS and cells.count(cell) == 1]
        if names:  # a header below a title
            return open_table(path, FileOptions(encoding=encoding), names)
    table.notes.clear()  # they say that it has no header, which is not decided yet
    return table


def _header_of_a_list(table: CellTable, wanted: Sequence[str]) -> list[str] | None:
    """Take the first row for a header if it names a label, or if no class is spelt like it."""
    columns = [list(map(clean_text, table.first_cells(j))) for j in range(len(table.names))]
    first_row = [cells[0] for cells in columns]
    if any(cells[0] and cells[0] in cells[1:] and not is_number(cells[0]) for cells in columns):
        return None
    known = {*_LABEL_NAMES, *(name_key(name) for name in wanted if not is_number(name))}
    names_a_label = not known.isdisjoint(map(name_key, first_row))
    has_unnamed_index = len(first_row) > 1 and not first_row[0]  # as pandas writes
    is_text = not any(is_number(cell) or is_missing(cell) for cell in first_row)
    return first_row if names_a_label or has_unnamed_index or is_text else None


def _as_frame(source: Any) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source
    labels = np.asarray(source)
    if labels.ndim != 1:
        raise ValueError(
            "`events` takes paths, DataFrames, or arrays with one label for each trial; got "
            f"{type(source).__name__} of shape {labels.shape}."
        )
    return pd.DataFrame({"label": labels})
