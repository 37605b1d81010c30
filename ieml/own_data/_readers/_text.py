"""CSV, TSV and other delimited text, LabVIEW's measurement files among them."""

import csv
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import chain, islice, takewhile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ieml.own_data._readers._cells import Block, CellTable, Coder, Request, Rows, first_rows, floats
from ieml.own_data._readers._encoding import find_encoding
from ieml.own_data._readers._header import declared_names, filled_width, is_comment, stated_rate
from ieml.own_data._readers._numbers import LARGEST, is_number
from ieml.own_data._readers._table import (
    MOST_COLUMNS,
    FileOptions,
    TextColumn,
    check_size,
    name_key,
)

_LONGEST_LINE = 1_000_000
_SMALL_FILE = 1 << 24  # characters, which are read in one piece
_COMMENT_LINE = re.compile(r"^ *(#|%|//)", re.M)
_PADDING = " \t\r\n\xa0\ufeff\x1a"  # the last is DOS's mark for the end of a file
_SWAP = str.maketrans(",.", ".,")
_LABVIEW_END = "***End_of_Header***"


class TextTable(CellTable):
    """Finds a text file's encoding, delimiter and header."""

    def __init__(self, path: Path, options: FileOptions, wanted: Sequence[str]) -> None:
        encoding, notes = find_encoding(path, options.encoding)
        self._lines, self._encoding = partial(_lines, path, encoding), encoding
        self._mark = options.delimiter or _find_delimiter(self._lines(), wanted)
        opening = islice(self._lines(), MOST_COLUMNS)
        comments = list(takewhile(lambda line: line[0] in "#%@\n", opening))
        declared = declared_names(comments) if options.header is None else []
        self._n_declaring = len(comments) if declared else 0
        self.name, self._labview, self._next_lines = path.name, False, list[str]()
        head = first_rows(path.name, self._all_rows())
        self._labview = any(_LABVIEW_END in cells[0] for _, cells in head)
        if declared and head and len(declared) != filled_width(head[0][1]):
            declared, self._n_declaring = [], 0  # they do not describe these rows
        super().__init__(path.name, self._all_rows, self._mark, options, wanted, declared)
        self.notes[:0] = notes + ["Skipped LabVIEW's headers."] * self._labview
        self._above = list(islice(self._lines(), self._first_line - 1))
        self.stated_rate = stated_rate("".join(self._above))
        if declared:
            self.rate = self.stated_rate

    def read_next(self, path: Path) -> tuple[NDArray, list[TextColumn]] | None:
        # Finding a layout takes many times as long as reading a small file.
        try:
            with path.open(encoding=self._encoding) as file:
                lines, rest = file.readlines(_SMALL_FILE), file.read(1)
        except UnicodeError:
            return None
        n = len(self._above)
        above, lines = lines[:n], lines[n:]
        if rest or not lines or self._labview or not self._opens_alike(above):
            return None
        # A code page reads any bytes, and so would misread UTF-8.
        if not self._encoding.startswith("utf") and not all(map(str.isascii, lines)):
            return None
        block = self._parse_plain(lines, n + 1, self._request, whole_rows=True)
        if block is None or any(map(any, block.texts[self._n_texts :])):
            return None
        self.name, self._next_lines = path.name, lines
        coders = [Coder() for _ in range(self._n_texts)]
        for coder, cells in zip(coders, block.texts, strict=False):
            coder.add(cells, block.lines)
        return block.values, [coder.column() for coder in coders]

    def _opens_alike(self, above: list[str]) -> bool:
        """Tell whether lines are those above our data, but for comments that name nothing."""
        return above == self._above or (
            len(above) == len(self._above)
            and stated_rate("".join(above)) == self.stated_rate
            and all(
                ours == theirs or (is_comment(theirs) and not any(n in ours for n in self._header))
                for ours, theirs in zip(self._above, above, strict=True)
            )
        )

    def peek(self, column: int, rows: slice) -> list[float]:
        if not self._next_lines:
            return super().peek(column, rows)
        mark = None if self._mark == " " else self._mark
        lines = self._next_lines[rows]
        return floats(["".join(line.split(mark)[column : column + 1]) for line in lines])

    def _all_rows(self) -> Rows:
        self._in_header = self._labview
        return self._records(islice(self._lines(), self._n_declaring, None), self._n_declaring + 1)

    def _blocks(self, request: Request) -> Iterator[Block]:
        first, self._in_header = self._first_line, False
        lines = islice(self._lines(), first - 1, None)
        while chunk := list(islice(lines, self._rows_at_once)):
            block = None if self._in_header else self._parse_plain(chunk, first, request)
            self._next_line = first + len(chunk)
            if block is None:
                # A quoted cell may run on into the lines after the chunk.
                rows = self._records(chain(chunk, lines), first, len(chunk))
                block = self._parse(list(rows), request)
            first = self._next_line
            yield block

    def _records(self, lines: Iterable[str], first: int, n_lines: float = math.inf) -> Rows:
        """Yield the rows that start in the next ``n_lines``, less empty ones and LabVIEW's."""
        # A lone quotation mark in a comment opens no cell.
        lines = (t.replace('"', "") if t.count('"') % 2 and is_comment(t) else t for t in lines)
        reader, line = _split(lines, self._mark), first
        try:
            for cells in reader:
                self._next_line = after = first + reader.line_num
                # A quoted cell may hold a line break, but not what looks like whole rows.
                if after > line + 1 and any(c.count(self._mark) >= len(cells) for c in cells):
                    raise csv.Error
                if "".join(cells).strip(_PADDING) and not self._is_labview_header(cells[0]):
                    yield line, cells
                if reader.line_num >= n_lines:
                    return
                line = after
        except csv.Error:
            raise ValueError(
                f"{self.name}, row {line}: a quotation mark is never closed, or a cell is too long."
            ) from None

    def _is_labview_header(self, first_cell: str) -> bool:
        """The file has a header, and so has each segment, which ends just above the names."""
        if self._labview and (first_cell == "Channels" or _LABVIEW_END in first_cell):
            self._in_header = first_cell == "Channels"
            return True
        return self._in_header

    def _parse_plain(
        self, chunk: list[str], first: int, request: Request, whole_rows: bool = False
    ) -> Block | None:
        """Read regular lines with NumPy, many times as fast; None if `_parse` must judge them."""
        lines: Sequence[int] = range(first, first + len(chunk))
        if "\n" in chunk:
            lines = [line for line, text in zip(lines, chunk, strict=True) if text != "\n"]
            chunk = [text for text in chunk if text != "\n"]
        swapped = request.style.decimal == ","
        if not chunk or chunk[-1].count('"') % 2 or (swapped and self._mark in ",."):
            return None
        if 0 not in request.numbers and _has_comment("".join(chunk)):
            return None
        if swapped:
            chunk = "".join(chunk).translate(_SWAP).split("\n")[: len(lines)]
        try:
            width = len(next(_split(chunk[:1], self._mark)))
            if width < (len(self.names) if whole_rows else request.least_width):
                return None
            # Cells beyond the table's width must be empty.
            texts = [*request.texts, *range(len(self.names), width)]
            records = np.loadtxt(
                chunk,
                dtype=_record_type(width, tuple(request.numbers), tuple(texts)),
                delimiter=None if self._mark == " " else self._mark,
                comments=None,
                quotechar='"',
                ndmin=1,
            )
        except (ValueError, csv.Error):
            return None
        values = np.array([records[f"f{j}"] for j in request.numbers]).T
        columns = [records[f"f{j}"].tolist() if j < width else [""] * len(lines) for j in texts]
        columns, beyond = columns[: len(request.texts)], columns[len(request.texts) :]
        if (
            len(records) != len(lines)
            or not np.abs(values).max() <= LARGEST
            or any(map(any, beyond))
            or any('"' in cell for column in columns for cell in set(column))
        ):
            return None
        if swapped:
            columns = ["\n".join(column).translate(_SWAP).split("\n") for column in columns]
        return Block(lines, values, columns)


@lru_cache(maxsize=8)
def _record_type(width: int, numbers: tuple[int, ...], texts: tuple[int, ...]) -> np.dtype:
    types = dict.fromkeys(texts, "O") | dict.fromkeys(numbers, "f8")
    return np.dtype([(f"f{j}", types.get(j, "U1")) for j in range(width)])


def _has_comment(text: str) -> bool:
    return any(sign in text for sign in "#%/") and _COMMENT_LINE.search(text) is not None


def _lines(path: Path, encoding: str) -> Iterator[str]:
    with path.open(encoding=encoding) as file:
        try:
            for line in iter(partial(file.readline, _LONGEST_LINE + 1), ""):
                if len(line) > _LONGEST_LINE:
                    check_size(path.name, len(line), _LONGEST_LINE, "characters in a row")
                yield line
        except UnicodeError as error:
            raise ValueError(
                f"{path.name} is not valid {encoding} text. It is damaged, or needs `encoding`."
            ) from error


def _split(lines: Iterable[str], delimiter: str) -> "csv._reader":  # type: ignore[name-defined]
    if delimiter == " ":
        lines = (re.sub("^([#%]) ", r"\1", " ".join(line.split())) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _find_delimiter(file: Iterable[str], wanted: Sequence[str]) -> str:
    """The delimiter that sets numbers apart, judged on lines well below any title."""
    lines: list[str] = []
    size = 0
    for line in file:
        lines += [line] * bool(line.strip(_PADDING + ",;"))
        if len(lines) == 1000 or (size := size + len(line)) > _LONGEST_LINE:
            break
    if len(wanted) == 1 and lines and name_key(lines[0]) == name_key(wanted[0]):
        return ";"  # one column, so any comma is decimal
    lines = [line for line in lines if not is_comment(line) and line[0] != "@"] or lines
    lines = lines[-max(1, min(len(lines) // 2, 20)) :]

    def cells_of(delimiter: str) -> list[list[str]]:
        try:
            return [cells for line in lines for cells in _split([line], delimiter)]
        except csv.Error:
            return []

    def splits(delimiter: str) -> bool:
        parted = [cells for cells in cells_of(delimiter) if len(cells) > 1]
        return 2 * sum(any(map(is_number, cells)) for cells in parted) >= max(len(lines), 1)

    # Commas and spaces also occur inside numbers and labels, so they come last.
    for delimiter in ";\t|":
        if splits(delimiter) and not any(
            cell.rstrip().endswith(",") for cells in cells_of(delimiter) for cell in cells[:1]
        ):
            return delimiter
    by_spaces = [cell for cells in cells_of(" ") for cell in cells]
    if splits(" ") and all(is_number(cell) for cell in by_spaces if "," in cell):
        return " "
    return "," if splits(",") else max(",;\t", key="".join(lines).count)
