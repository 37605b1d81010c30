"""A table of text cells, from a text file or a sheet, read in chunks."""

from array import array
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from ieml.own_data._readers._header import Row, filled_width, find_layout, names_in
from ieml.own_data._readers._numbers import (
    NumberFormat,
    find_format,
    is_missing,
    is_number,
    is_quantity,
    parse_number,
)
from ieml.own_data._readers._table import (
    MOST_COLUMNS,
    MOST_VALUES,
    FileOptions,
    Kind,
    Table,
    TextColumn,
    check_size,
    position_name,
    quote,
    tidy,
)

Rows = Generator[Row, None, None]

_FIRST_ROWS, _FIRST_CELLS = 1000, 100_000  # the layout is found from at most so many
_CELLS_AT_ONCE = 50_000


class Request(NamedTuple):
    """The columns to read as numbers and as text, and the cells that a row must have."""

    numbers: Sequence[int]
    texts: Sequence[int]
    style: NumberFormat
    least_width: int


class Block(NamedTuple):
    """Some rows: their numbers in the file, their values row by row, and each text column."""

    lines: Sequence[int]
    values: NDArray
    texts: list[list[str]]


def first_rows(name: str, rows: Rows) -> list[Row]:
    """Take enough rows to find a file's layout."""
    taken: list[Row] = []
    n_cells = 0
    with closing(rows):
        for row in islice(rows, _FIRST_ROWS):
            check_size(name, filled_width(row[1]), MOST_COLUMNS, "columns")
            taken.append(row)
            if (n_cells := n_cells + len(row[1])) > _FIRST_CELLS:
                break
    return taken


class CellTable(Table):
    """``rows`` yields the rows that are not empty; ``delimiter`` is None for a sheet."""

    def __init__(
        self,
        name: str,
        rows: Callable[[], Rows],
        delimiter: str | None,
        options: FileOptions,
        wanted: Sequence[str],
    ) -> None:
        self.name, self._rows, self._delimiter, self.notes = name, rows, delimiter, []
        self._decimal = options.decimal
        head = first_rows(name, rows())
        if not head:
            raise ValueError(f"{name} is empty.")
        layout = find_layout(head, wanted, options.header)
        self._skipped, self._head = layout.data_at, head[layout.data_at :]
        if not self._head:
            raise ValueError(f"{name} has a header, but no rows of data.")
        self._rows_at_once = 1 + _CELLS_AT_ONCE // layout.width
        self.has_header = layout.header is not None
        self._header = layout.header or []
        given = self._header + [""] * (layout.width - len(self._header))
        self.names = [text or position_name(j, layout.width) for j, text in enumerate(given)]
        self.kinds = [_kind(self._column(j)) for j in range(layout.width)]

        if titles := layout.data_at if layout.header_at is None else layout.header_at:
            self.notes.append(f"Skipped the titles above row {head[titles][0]}.")
        if layout.header_at is None:
            self.notes.append("Found no header, so columns go by position; --header ROW names one.")
        elif layout.data_at > layout.header_at + 1:
            self.notes.append(f"Skipped the units in row {head[layout.data_at - 1][0]}.")

    def read(
        self, numbers: Sequence[int], texts: Sequence[int] = ()
    ) -> tuple[NDArray, list[TextColumn]]:
        # A column that starts empty is watched: numbers further down mean that cells are missing.
        asked = {*numbers, *texts}
        watched = [j for j, kind in enumerate(self.kinds) if kind == "empty" and j not in asked]
        # A row that ends before its last number may have lost a cell anywhere.
        numeric = [j for j, kind in enumerate(self.kinds) if kind == "number"]
        request = Request(
            numbers, [*texts, *watched], self._format(numbers), 1 + max([*asked, *numeric])
        )
        # Buffers grow in place, where joining blocks would need the memory twice.
        values, coders, n_rows = array("d"), [_Coder() for _ in texts], 0
        progress = {"unit": " rows", "unit_scale": True, "delay": 2, "mininterval": 1}
        with tqdm(desc=f"Reading {self.name}", **progress) as bar:
            for block in self._blocks(request):
                values.frombytes(block.values.tobytes())
                for coder, cells in zip(coders, block.texts, strict=False):
                    coder.add(cells, block.lines)
                for j, cells in zip(watched, block.texts[len(texts) :], strict=True):
                    if _kind(cells) == "number":
                        self.kinds[j] = "number"
                n_rows += len(block.lines)
                bar.update(len(block.lines))
                check_size(self.name, len(values), MOST_VALUES, "values")
        matrix = np.frombuffer(values, np.float64).reshape(n_rows, len(numbers))
        return matrix, [coder.column() for coder in coders]

    def _column(self, index: int) -> list[str]:
        return [row[index] if index < len(row) else "" for _, row in self._head]

    def _format(self, numbers: Sequence[int]) -> NumberFormat:
        if self._decimal is not None:
            return NumberFormat(self._decimal, groups=True)
        cells = dict.fromkeys(chain.from_iterable(map(self._column, numbers)))
        style = find_format(self.name, cells, self._delimiter)
        # A sheet's true numbers come with a point, which therefore never groups thousands.
        in_sheet = self._delimiter is None
        return style._replace(groups=False) if in_sheet and style.decimal == "," else style

    def _blocks(self, request: Request) -> Iterator[Block]:
        with closing(self._rows()) as rows:
            data = islice(rows, self._skipped, None)
            while chunk := list(islice(data, self._rows_at_once)):
                yield self._parse(chunk, request)

    def _parse(self, chunk: list[Row], request: Request) -> Block:
        """Read rows cell by cell, and raise at the first cell that is wrong."""
        width, lines, rows, values = len(self.names), [], [], []
        for line, row in chunk:
            if not is_number(row[0]) and names_in(row) == self._header:
                continue  # files that were joined repeat their header
            row = row if len(row) == width else self._resized(line, row, request.least_width)
            for j in request.numbers:
                try:
                    values.append(parse_number(row[j], request.style))
                except ValueError as error:
                    raise self.cell_error(line, j, str(error)) from None
            lines.append(line)
            rows.append(row)
        return Block(lines, np.array(values), [[row[j] for row in rows] for j in request.texts])

    def _resized(self, line: int, row: list[str], least: int) -> list[str]:
        width = len(self.names)
        if (filled := filled_width(row)) > width:
            raise ValueError(
                f"{self.name}, row {line} has {filled} cells, but the table has {width} columns. "
                "Put quotes around cells that hold the delimiter, or give --delimiter or --header."
            )
        if len(row) < least and self._delimiter is not None:
            raise self.cell_error(
                line, len(row), f"the row ends before this cell, after {quote(row[-1])}."
            )
        return row[:width] + [""] * (width - len(row))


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
                    self._first_rows += [line] * (code == len(self._first_rows))
        self._codes.extend(map(self._spellings.__getitem__, cells))

    def column(self) -> TextColumn:
        return TextColumn(np.frombuffer(self._codes, np.intc), list(self._names), self._first_rows)


def _label(cell: str) -> str:
    text = " ".join(tidy(cell).split())
    # ="01" is how a CSV keeps a spreadsheet from reading a label as a number.
    return text[2:-1] if len(text) > 3 and text[:2] == '="' and text[-1] == '"' else text
