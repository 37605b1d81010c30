"""A table of text cells, from a text file, a sheet or a pipe, read in blocks of rows."""

import math
from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from ieml.own_data._readers._header import Layout, Row, cell_at, filled_width, is_comment, names_in
from ieml.own_data._readers._numbers import (
    NumberFormat,
    UnclearMark,
    find_format,
    is_missing,
    is_number,
    is_quantity,
    parse_number,
)
from ieml.own_data._readers._table import (
    MOST_VALUES,
    CellError,
    Contents,
    FileOptions,
    Kind,
    Table,
    TextColumn,
    check_size,
    quote,
    stretches,
    tidy,
)

_CELLS_AT_ONCE = 50_000
_SKIP = "`skip_damaged` leaves out such rows, and the windows that hold them."


class Request(NamedTuple):
    """The columns to read as numbers and as text, and the cells that a row must and may have."""

    numbers: Sequence[int]
    texts: Sequence[int]
    style: NumberFormat
    least_width: int
    width: int


class Block(NamedTuple):
    """Some rows: their numbers in the file, their values row by row, and each text column."""

    lines: Sequence[int]
    values: NDArray
    texts: dict[int, list[str]]


class CellTable(Table):
    """Turns rows of cells into numbers and labels. ``delimiter`` is None for a sheet."""

    def __init__(
        self, name: str, layout: Layout, delimiter: str | None, options: FileOptions
    ) -> None:
        if not layout.data:
            raise ValueError(f"{name} has a header, but no rows of data.")
        self._layout, self._delimiter, self._options = layout, delimiter, options
        super().__init__(name, layout.header, [_kind(self.column(j)) for j in range(layout.width)])
        self._opening = [names_in(row) for _, row in layout.above]
        self._first_line = layout.data[0][0]
        lines = [line for line, _ in layout.above[layout.n_titles :]] or [self._first_line]
        if layout.n_titles:
            self.notes.append(f"Skipped the titles above row {lines[0]}.")
        if not self.has_header:
            self.notes.append("Found no header, so columns go by position; `header` gives its row.")
        if len(lines) > 1:
            self.notes.append(f"Skipped the units in row {lines[1]}.")

    def read(
        self, numbers: Sequence[int], texts: Sequence[int] = (), empty: Sequence[int] = ()
    ) -> Contents:
        self._request = request = self.request(numbers, texts)
        blocks = self._blocks(request._replace(texts=[*texts, *empty]))
        return self._join(self._watched(blocks, empty), request)

    def peek(self, column: int, rows: slice) -> list[float]:
        return floats(self.column(column)[rows])

    def column(self, index: int) -> list[str]:
        """The first cells of a column."""
        return [cell_at(cells, index) for _, cells in self._layout.data]

    def request(self, numbers: Sequence[int], texts: Sequence[int] = ()) -> Request:
        """Settle how some columns are read, from the first rows."""
        if self._options.decimal is None:
            cells = chain.from_iterable(map(self.column, numbers))
            style = find_format(self.name, cells, self._delimiter)
        else:
            style = NumberFormat(self._options.decimal, groups=True)
        # A row that ends before its last number may have lost a cell anywhere.
        numeric = [j for j, kind in enumerate(self.kinds) if kind == "number"]
        least_width = 1 + max([*numbers, *texts, *numeric])
        return Request(numbers, texts, style, least_width, len(self.names))

    def parse(self, rows: Iterable[Row], request: Request) -> Block:
        """Read rows cell by cell. One that is wrong raises, or under ``skip_damaged`` is NaN."""
        rows = [(line, cells) for line, cells in rows if self._is_data(cells)]
        values = np.full((len(rows), len(request.numbers)), math.nan)
        # A torn row has no text of its own, and continues that of its neighbour.
        whole = next((cells for _, cells in rows if len(cells) == request.width), [])
        with_texts = []
        for n, (line, cells) in enumerate(rows):
            try:
                self._check_width(line, cells, request)
                whole = cells
                values[n] = [self._number(rows, n, j, request.style) for j in request.numbers]
            except CellError:
                if not self._options.skip_damaged:
                    raise
            with_texts.append(whole)
        texts = {j: [cell_at(cells, j) for cells in with_texts] for j in request.texts}
        return Block([line for line, _ in rows], values, texts)

    def _blocks(self, request: Request) -> Iterator[Block]:
        """Yield all the data."""
        raise NotImplementedError

    def _chunks(self, rows: Iterator) -> Iterator[list]:
        """Take as many rows at a time as make a block."""
        while chunk := list(islice(rows, 1 + _CELLS_AT_ONCE // len(self.names))):
            yield chunk

    def _watched(self, blocks: Iterator[Block], empty: Sequence[int]) -> Iterator[Block]:
        """Show progress, and stop at a number in a column that starts empty: it lacks cells."""
        progress = {"unit": " rows", "unit_scale": True, "delay": 2, "mininterval": 1}
        with tqdm(desc=f"Reading {self.name}", **progress) as bar:
            for block in blocks:
                if late := [j for j in empty if _kind(block.texts[j]) == "number"]:
                    problem = "the cell is empty or NaN, but there are numbers further down."
                    advice = "Name the column in `keep` or in `ignore`."
                    raise self.cell_error(self._first_line, late[0], f"{problem} {advice}")
                bar.update(len(block.lines))
                yield block

    def _join(self, blocks: Iterable[Block], request: Request) -> Contents:
        # Buffers grow in place, where concatenating would need the memory twice.
        values, coders = array("d"), {j: _Coder() for j in request.texts}
        for block in blocks:
            values.frombytes(block.values.tobytes())
            check_size(self.name, len(values), MOST_VALUES, "values")
            for j, coder in coders.items():
                coder.add(block.texts[j], block.lines)
        if not values:
            raise ValueError(f"{self.name} has no rows of data.")
        matrix = np.frombuffer(values, np.float64).reshape(-1, len(request.numbers))
        return matrix, [coder.column() for coder in coders.values()]

    def _is_data(self, row: list[str]) -> bool:
        """Files that were joined repeat their comments, titles, header and units."""
        if is_number(row[0]):
            return True
        labelled = self.kinds[0] != "number" and len(row) == len(self.names)  # as in #1,0.5,0.2
        if is_comment(row[0]) and not (labelled and any(map(is_number, row))):
            return False
        return names_in(row) not in self._opening

    def _number(self, rows: list[Row], n: int, j: int, style: NumberFormat) -> float:
        line, cells = rows[n]
        try:
            return parse_number(cell_at(cells, j), style)
        except UnclearMark as unclear:  # which is no damage, and must not be skipped
            raise ValueError(*self.cell_error(line, j, str(unclear)).args) from None
        except ValueError as bad:
            problem = f"{bad} {_SKIP}"
        below = (cell_at(later, j) for _, later in islice(rows, n, None))
        if not self._options.skip_damaged and len(rows) - n > 10 and all(map(is_missing, below)):
            problem = "the column ends early, as that of a slower channel does."
        error = self.cell_error(line, j, problem)
        error.add_note("If that column is no input, leave it out with `ignore`.")
        raise error

    def _check_width(self, line: int, row: list[str], request: Request) -> None:
        if (filled := filled_width(row)) > request.width:
            raise CellError(
                f"{self.name}, row {line} has {filled} cells, but the table has {request.width} "
                "columns. Put quotes around cells that hold the delimiter, or give `delimiter` or "
                f"`header`. If a column starts here, name it in the header. {_SKIP}"
            )
        if len(row) >= request.least_width or self._delimiter is None:
            return
        if len(row) == len(self._layout.header or ()) and line == self._first_line:
            data = self._layout.data
            late = next((n for n, (_, cells) in enumerate(data) if len(cells) > len(row)), 0)
            raise CellError(
                f"{self.name}: a nameless column starts at row {data[late][0]}. "
                f"`skip_damaged` leaves out the {late:,} rows before it."
            )
        problem = f"the row ends before this cell, after {quote(row[-1])}. {_SKIP}"
        raise self.cell_error(line, len(row), problem)


def floats(cells: list[str]) -> list[float]:
    """Cells as plain numbers, or none if any is something else."""
    try:
        return [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return []


def _kind(cells: list[str]) -> Kind:
    distinct = set(cells)
    if any(map(is_quantity, distinct)):
        return "number"
    return "empty" if all(map(is_missing, distinct)) else "text"


class _Coder:
    """Collects a text column as codes, since a string for every sample would not fit in memory."""

    def __init__(self) -> None:
        self._codes = array("i")
        self._spellings: dict[str, int] = {}
        self._names: dict[str, int] = {}
        self._first_rows: list[int] = []

    def add(self, cells: list[str], lines: Sequence[int]) -> None:
        if not self._spellings.keys() >= set(cells):
            for cell, line in zip(cells, lines, strict=True):
                if cell not in self._spellings:
                    code = self._names.setdefault(_label(cell), len(self._names))
                    self._spellings[cell] = code
                    if code == len(self._first_rows):
                        self._first_rows.append(line)
        self._codes.extend(map(self._spellings.__getitem__, cells))

    def column(self) -> TextColumn:
        codes = np.frombuffer(self._codes, np.intc)
        starts, stops = stretches(codes)
        return TextColumn(starts, stops, codes[starts], list(self._names), self._first_rows)


def _label(cell: str) -> str:
    text = " ".join(tidy(cell).split())
    # ="01" is how a CSV keeps a spreadsheet from reading a label as a number.
    return text[2:-1] if len(text) > 3 and text[:2] == '="' and text[-1] == '"' else text
