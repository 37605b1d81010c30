"""`CellTable`, which converts the text cells of a file, a sheet or a pipe, a block at a time."""

import math
from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from ieml.own_data._notes import quote
from ieml.own_data._readers._layout import (
    Layout,
    Row,
    cell_at,
    filled_width,
    header_names,
    is_comment,
)
from ieml.own_data._readers._metadata import stated_units
from ieml.own_data._readers._numbers import (
    AmbiguousNumberError,
    NumberFormat,
    find_number_format,
    is_missing,
    is_number,
    is_quantity,
    parse_number,
)
from ieml.own_data._readers._table import (
    MAX_VALUES,
    CellError,
    ColumnKind,
    Contents,
    FileOptions,
    Table,
    TextColumn,
    check_size,
    clean_text,
    find_runs,
)

_CELLS_AT_ONCE = 50_000
_SKIP_ADVICE = "`skip_damaged` leaves out such rows, and the windows that hold them."


class Request(NamedTuple):
    """What to read from each row."""

    numbers: Sequence[int]  # the columns to read as numbers
    texts: Sequence[int]  # the columns to read as text
    number_format: NumberFormat
    min_width: int  # a row with fewer cells is damaged
    max_width: int  # and so is one with more filled cells


class Block(NamedTuple):
    """Some consecutive rows that have been read."""

    row_numbers: Sequence[int]
    values: NDArray  # of shape (n_rows, n_number_columns)
    texts: dict[int, list[str]]  # the cells of each text column


class CellTable(Table):
    """Turns rows of cells into numbers and labels. ``delimiter`` is None for a sheet."""

    file_rows: Sequence[int] = ()  # of a transposed table: the row that each column is in the file

    def __init__(
        self, name: str, layout: Layout, delimiter: str | None, options: FileOptions
    ) -> None:
        if not layout.data:
            raise ValueError(f"{name} has a header, but no rows of data.")
        self._layout = layout
        self._delimiter = delimiter
        self._options = options
        self._rows_above = [header_names(cells) for _, cells in layout.above]
        self._first_data_row = layout.data[0][0]
        kinds = [_column_kind(self.first_cells(j)) for j in range(layout.width)]
        super().__init__(name, layout.header, kinds)

        has_units = len(layout.above) - layout.n_titles > 1
        self.units = stated_units(self.names, self._rows_above[-1] if has_units else [])
        self._note_layout()

    def _note_layout(self) -> None:
        """Say what was found above the data."""
        layout = self._layout
        row, above = "row", "above"
        if self.file_rows:
            row, above = "column", "before"  # as the user sees them in the file
            self.notes.add("Transposed the table: each row of the file counts as a column.")
        header_and_units = [number for number, _ in layout.above[layout.n_titles :]]
        if layout.n_titles:
            below_titles = header_and_units[0] if header_and_units else self._first_data_row
            self.notes.add(f"Skipped the titles {above} {row} {below_titles}.")
        if layout.header is None:
            self.notes.add(f"Found no header, so columns go by position; `header` gives its {row}.")
        elif header_and_units and self._options.header is None and _are_numbers(layout.header):
            self.notes.add(
                f"Took the numbers in {row} {header_and_units[0]} as the header; `header=0` reads "
                "them as data."
            )
        if len(header_and_units) > 1:
            self.notes.add(f"Skipped the units in {row} {header_and_units[1]}.")

    def read(
        self, numbers: Sequence[int], texts: Sequence[int] = (), empty: Sequence[int] = ()
    ) -> Contents:
        request = self.make_request(numbers, texts)
        self._last_request = request
        blocks = self._blocks(request._replace(texts=[*texts, *empty]))
        return self._join(self._monitor(blocks, empty), request)

    def peek(self, column: int, rows: slice) -> list[float]:
        return as_floats(self.first_cells(column)[rows])

    def cell_error(self, row: int, column: int, problem: str) -> CellError:
        if not self.file_rows:
            return super().cell_error(row, column, problem)
        place = f"row {self.file_rows[column]} ({quote(self.names[column])}), column {row}"
        return CellError(f"{self.name}, {place}: {problem}")

    def count_rows_up_to(self, enough: int) -> int:
        """Count the rows of data, without converting them, and stop at ``enough``."""
        return enough  # a pipe's rows have no end

    def first_cells(self, column: int) -> list[str]:
        """Return a column's cells in the first rows of data."""
        return [cell_at(cells, column) for _, cells in self._layout.data]

    def make_request(self, numbers: Sequence[int], texts: Sequence[int] = ()) -> Request:
        """Decide how to read some columns, judging by the first rows."""
        if self._options.decimal is None:
            cells = chain.from_iterable(map(self.first_cells, numbers))
            number_format = find_number_format(self.name, cells, self._delimiter)
        else:
            number_format = NumberFormat(self._options.decimal, separates_thousands=True)
        # A row that ends before the last numeric column may have lost a cell anywhere.
        numeric = [j for j, kind in enumerate(self.kinds) if kind == "number"]
        min_width = 1 + max([*numbers, *texts, *numeric]) if numbers else 1
        return Request(numbers, texts, number_format, min_width, len(self.names))

    def parse(self, rows: Iterable[Row], request: Request) -> Block:
        """Read rows cell by cell. A damaged row is an error, or NaN with ``skip_damaged``."""
        rows = [(number, cells) for number, cells in rows if self._is_data(cells)]
        values = np.full((len(rows), len(request.numbers)), math.nan)
        # A row of the wrong width takes its label and group from the last complete row.
        last_complete = next((cells for _, cells in rows if len(cells) == request.max_width), [])
        text_sources = []
        for n, (number, cells) in enumerate(rows):
            try:
                self._check_width(number, cells, request)
                last_complete = cells
                values[n] = [
                    self._parse_cell(rows, n, j, request.number_format) for j in request.numbers
                ]
            except CellError:
                if not self._options.skip_damaged:
                    raise
            text_sources.append(last_complete)
        texts = {j: [cell_at(cells, j) for cells in text_sources] for j in request.texts}
        return Block([number for number, _ in rows], values, texts)

    def _blocks(self, request: Request) -> Iterator[Block]:
        """Yield all the data. Each subclass implements this."""
        raise NotImplementedError

    def _chunks(self, rows: Iterator) -> Iterator[list]:
        """Yield as many rows at a time as make one block."""
        size = 1 + _CELLS_AT_ONCE // len(self.names)
        while True:
            chunk = list(islice(rows, size))
            if not chunk:
                return
            yield chunk

    def _monitor(self, blocks: Iterator[Block], empty: Sequence[int]) -> Iterator[Block]:
        """Show progress, and raise an error at a number in a column that was taken to be empty."""
        with tqdm(
            desc=f"Reading {self.name}", unit=" rows", unit_scale=True, delay=2, mininterval=1
        ) as progress:
            for block in blocks:
                for j in empty:
                    if _column_kind(block.texts[j]) == "number":
                        problem = (
                            "the cell is empty or NaN, but there are numbers further down. "
                            "Leave the column out with `ignore`. Or use it with `keep`, and leave "
                            "out its empty rows with `skip_damaged`."
                        )
                        raise self.cell_error(self._first_data_row, j, problem)
                progress.update(len(block.row_numbers))
                yield block

    def _join(self, blocks: Iterable[Block], request: Request) -> Contents:
        # An array.array grows in place, whereas concatenating would need the memory twice.
        values = array("d")
        encoders = {j: _TextEncoder() for j in request.texts}
        n_rows = 0
        for block in blocks:
            n_rows += len(block.row_numbers)
            values.frombytes(block.values.tobytes())
            check_size(self.name, len(values), MAX_VALUES, "values")
            for j, encoder in encoders.items():
                encoder.add(block.texts[j], block.row_numbers)
        if not n_rows:
            raise ValueError(f"{self.name} has no rows of data.")
        matrix = np.frombuffer(values, np.float64).reshape(n_rows, len(request.numbers))
        return Contents(matrix, [encoder.column() for encoder in encoders.values()])

    def _is_data(self, row: list[str]) -> bool:
        """Rule out comments, and the titles, header and units that concatenated files repeat."""
        if is_number(row[0]):
            return True
        if is_comment(row[0]):
            # A label in the first column may start like a comment, as in #1,0.5,0.2
            starts_with_label = self.kinds[0] != "number" and len(row) == len(self.names)
            if not (starts_with_label and any(map(is_number, row))):
                return False
        return header_names(row) not in self._rows_above

    def _parse_cell(self, rows: list[Row], n: int, j: int, number_format: NumberFormat) -> float:
        """Read column ``j`` of ``rows[n]``. The rows below it help to explain an error."""
        number, cells = rows[n]
        try:
            return parse_number(cell_at(cells, j), number_format)
        except AmbiguousNumberError as error:
            # This is not damage, so it must not be a CellError, which `skip_damaged` would skip.
            message = str(self.cell_error(number, j, str(error)))
            raise ValueError(message) from None
        except ValueError as error:
            problem = f"{error} {_SKIP_ADVICE}"
        if not self._options.skip_damaged and len(rows) - n > 10:
            rest_of_column = (cell_at(later, j) for _, later in islice(rows, n, None))
            if all(map(is_missing, rest_of_column)):
                problem = "the column ends early, as that of a slower channel does."
        cell_error = self.cell_error(number, j, problem)
        cell_error.add_note("If that column is not an input, leave it out with `ignore`.")
        raise cell_error

    def _check_width(self, number: int, row: list[str], request: Request) -> None:
        n_filled = filled_width(row)
        if n_filled > request.max_width:
            raise CellError(
                f"{self.name}, row {number} has {n_filled} cells, but the table has "
                f"{request.max_width} columns. Put quotes around cells that hold the delimiter, or "
                "give `delimiter` or `header`. If a column starts here, name it in the header. "
                f"{_SKIP_ADVICE}"
            )
        is_sheet = self._delimiter is None  # its rows may omit their empty last cells
        if len(row) >= request.min_width or is_sheet:
            return
        if len(row) == len(self._layout.header or ()) and number == self._first_data_row:
            data = self._layout.data
            n_short = next((n for n, (_, cells) in enumerate(data) if len(cells) > len(row)), 0)
            raise CellError(
                f"{self.name}: a nameless column starts at row {data[n_short][0]}. "
                f"`skip_damaged` leaves out the {n_short:,} rows before it."
            )
        problem = f"the row ends before this cell, after {quote(row[-1])}. {_SKIP_ADVICE}"
        raise self.cell_error(number, len(row), problem)


def as_floats(cells: list[str]) -> list[float]:
    """Convert cells of plain numbers. Return an empty list if any cell is something else."""
    try:
        return [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return []


def _are_numbers(names: list[str]) -> bool:
    return all(is_number(name) for name in names if name)


def _column_kind(cells: list[str]) -> ColumnKind:
    distinct = set(cells)
    if any(map(is_quantity, distinct)):
        return "number"
    return "empty" if all(map(is_missing, distinct)) else "text"


class _TextEncoder:
    """Collects a text column as integer codes, since a string for each sample takes much memory."""

    def __init__(self) -> None:
        self._codes = array("i")
        self._code_of_cell: dict[str, int] = {}  # cells that differ in padding have the same code
        self._code_of_name: dict[str, int] = {}
        self._first_rows: list[int] = []

    def add(self, cells: list[str], row_numbers: Sequence[int]) -> None:
        has_new_cell = not set(cells) <= self._code_of_cell.keys()
        if has_new_cell:
            for cell, number in zip(cells, row_numbers, strict=True):
                if cell not in self._code_of_cell:
                    self._register(cell, number)
        self._codes.extend(map(self._code_of_cell.__getitem__, cells))

    def _register(self, cell: str, row_number: int) -> None:
        name = _clean_label(cell)
        if name not in self._code_of_name:
            self._code_of_name[name] = len(self._code_of_name)
            self._first_rows.append(row_number)
        self._code_of_cell[cell] = self._code_of_name[name]

    def column(self) -> TextColumn:
        codes = np.frombuffer(self._codes, np.intc)
        starts, stops = find_runs(codes)
        return TextColumn(starts, stops, codes[starts], list(self._code_of_name), self._first_rows)


def _clean_label(cell: str) -> str:
    text = " ".join(clean_text(cell).split())
    # ="01" is how a CSV file keeps a spreadsheet from reading a label as a number.
    if len(text) > 3 and text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text
