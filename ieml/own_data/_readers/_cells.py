"""A table of text cells, from a text file or a sheet, read in chunks."""

import math
from array import array
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from ieml.own_data._readers._header import (
    Row,
    filled_width,
    find_layout,
    is_comment,
    names_in,
    stated_rate,
    without_late_comments,
)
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
    MOST_COLUMNS,
    MOST_VALUES,
    CellError,
    FileOptions,
    Kind,
    Table,
    TextColumn,
    check_size,
    numbered,
    position_name,
    quote,
    stretches,
    tidy,
)

Rows = Generator[Row, None, None]

_FIRST_ROWS, _FIRST_CELLS = 1000, 100_000  # the layout is found from at most so many
_CELLS_AT_ONCE = 50_000
_SKIP = "`skip_damaged` leaves out such rows, and the windows that hold them."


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
    """``rows`` yields the rows that are not empty; ``delimiter`` is None for a sheet.

    ``declared`` holds the columns' names, if the file gives them in another way than by a header.
    """

    def __init__(
        self,
        name: str,
        rows: Callable[[], Rows],
        delimiter: str | None,
        options: FileOptions,
        wanted: Sequence[str],
        declared: Sequence[str] = (),
    ) -> None:
        self.name, self._rows, self._delimiter, self.notes = name, rows, delimiter, []
        self._options = options
        head = without_late_comments(first_rows(name, rows()))
        if not head:
            raise ValueError(f"{name} is empty.")
        layout = find_layout(head, wanted, 0 if declared else options.header)
        self._head = head[layout.data_at :]
        if not self._head:
            raise ValueError(f"{name} has a header, but no rows of data.")
        self._opening = [names_in(row) for _, row in head[: layout.data_at]]
        self._first_line = self._head[0][0]
        self._rows_at_once = 1 + _CELLS_AT_ONCE // layout.width
        self._header = layout.header or list(declared[: layout.width])
        self.has_header = layout.header is not None or bool(declared)
        given = self._header + [""] * (layout.width - len(self._header))
        names = [text or position_name(j, layout.width) for j, text in enumerate(given)]
        self.names = numbered(names)
        self.kinds = [_kind(self._column(j)) for j in range(layout.width)]

        titles = layout.data_at if layout.header_at is None else layout.header_at
        self.stated_rate = stated_rate("\n".join(" ".join(row) for _, row in head[:titles]))
        if titles:
            self.notes.append(f"Skipped the titles above row {head[titles][0]}.")
        if not self.has_header:
            self.notes.append("Found no header, so columns go by position; `header` gives its row.")
        elif layout.header_at is not None and layout.data_at > layout.header_at + 1:
            self.notes.append(f"Skipped the units in row {head[layout.data_at - 1][0]}.")

    def read(
        self, numbers: Sequence[int], texts: Sequence[int] = ()
    ) -> tuple[NDArray, list[TextColumn]]:
        # A column that starts empty is watched: numbers further down mean that cells are missing.
        asked = {*numbers, *texts}
        watched = [j for j, kind in enumerate(self.kinds) if kind == "empty" and j not in asked]
        # A row that ends before its last number may have lost a cell anywhere.
        numeric = [j for j, kind in enumerate(self.kinds) if kind == "number"]
        self._request = request = Request(
            numbers, [*texts, *watched], self._format(numbers), 1 + max([*asked, *numeric])
        )
        # Buffers grow in place, where joining blocks would need the memory twice.
        values, coders, n_rows = array("d"), [Coder() for _ in texts], 0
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
        if not n_rows:
            raise ValueError(f"{self.name} has no rows of data.")
        self._n_texts = len(texts)
        matrix = np.frombuffer(values, np.float64).reshape(n_rows, len(numbers))
        return matrix, [coder.column() for coder in coders]

    def peek(self, column: int, rows: slice) -> list[float]:
        return floats(self._column(column)[rows])

    def _column(self, index: int) -> list[str]:
        return [row[index] if index < len(row) else "" for _, row in self._head]

    def _format(self, numbers: Sequence[int]) -> NumberFormat:
        if self._options.decimal is not None:
            return NumberFormat(self._options.decimal, groups=True)
        cells = chain.from_iterable(map(self._column, numbers))
        return find_format(self.name, cells, self._delimiter)

    def _blocks(self, request: Request) -> Iterator[Block]:
        with closing(self._rows()) as rows:
            data = (row for row in rows if row[0] >= self._first_line)
            while chunk := list(islice(data, self._rows_at_once)):
                yield self._parse(chunk, request)

    def _parse(self, chunk: list[Row], request: Request) -> Block:
        """Read rows cell by cell. One that is wrong raises, or under ``skip_damaged`` is NaN."""
        chunk = [(line, row) for line, row in chunk if self._is_data(row)]
        values = np.full((len(chunk), len(request.numbers)), math.nan)
        # A torn row has no text of its own, and continues that of its neighbour.
        width = len(self.names)
        last = next((row for _, row in chunk if len(row) == width), [""] * width)
        rows = []
        for n, (line, row) in enumerate(chunk):
            try:
                last = row if len(row) == width else self._resized(line, row, request.least_width)
                values[n] = [
                    self._number(last, j, request.style, chunk, n) for j in request.numbers
                ]
            except CellError:
                if not self._options.skip_damaged:
                    raise
            rows.append(last)
        texts = [[row[j] for row in rows] for j in request.texts]
        return Block([line for line, _ in chunk], values, texts)

    def _is_data(self, row: list[str]) -> bool:
        """Files that were joined repeat their comments, titles, header and units."""
        if is_number(row[0]):
            return True
        labelled = self.kinds[0] != "number" and len(row) == len(self.names)  # as in #1,0.5,0.2
        if is_comment(row[0]) and not (labelled and any(map(is_number, row))):
            return False
        return names_in(row) not in self._opening

    def _number(
        self, row: list[str], j: int, style: NumberFormat, chunk: list[Row], n: int
    ) -> float:
        try:
            return parse_number(row[j], style)
        except ValueError as problem:
            if isinstance(problem, UnclearMark):  # which is no damage, and must not be skipped
                raise ValueError(*self.cell_error(chunk[n][0], j, str(problem)).args) from None
            error = self.cell_error(chunk[n][0], j, f"{problem} {_SKIP}")
        below = ("".join(later[j : j + 1]) for _, later in islice(chunk, n, None))
        if not self._options.skip_damaged and len(chunk) - n > 10 and all(map(is_missing, below)):
            ended = "the column ends early, as that of a slower channel does."
            error = self.cell_error(chunk[n][0], j, ended)
        error.add_note("If that column is no input, leave it out with `ignore`.")
        raise error

    def _resized(self, line: int, row: list[str], least: int) -> list[str]:
        width = len(self.names)
        if (filled := filled_width(row)) > width:
            raise CellError(
                f"{self.name}, row {line} has {filled} cells, but the table has {width} columns. "
                "Put quotes around cells that hold the delimiter, or give `delimiter` or `header`. "
                f"If a column starts here, name it in the header. {_SKIP}"
            )
        if len(row) >= least or self._delimiter is None:
            return row[:width] + [""] * (width - len(row))
        if len(row) == len(self._header) and line == self._first_line:
            late = next((n for n, (_, cells) in enumerate(self._head) if len(cells) > len(row)), 0)
            raise CellError(
                f"{self.name}: a nameless column starts at row {self._head[late][0]}. "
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


class Coder:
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
        codes = np.frombuffer(self._codes, np.intc)
        starts, stops = stretches(codes)
        return TextColumn(starts, stops, codes[starts], list(self._names), self._first_rows)


def _label(cell: str) -> str:
    text = " ".join(tidy(cell).split())
    # ="01" is how a CSV keeps a spreadsheet from reading a label as a number.
    return text[2:-1] if len(text) > 3 and text[:2] == '="' and text[-1] == '"' else text
