"""Samples that arrive through a pipe. Unlike a file, a pipe cannot be read twice or read ahead."""

import codecs
import io
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from ieml.own_data._notes import quote
from ieml.own_data._readers._cells import CellTable
from ieml.own_data._readers._encoding import stated_encoding
from ieml.own_data._readers._layout import (
    MAX_LAYOUT_ROWS,
    Layout,
    Row,
    filled_width,
    header_names,
    is_comment,
)
from ieml.own_data._readers._lines import (
    MAX_LINE_LENGTH,
    PADDING,
    find_delimiter,
    parse_plain,
    split_line,
)
from ieml.own_data._readers._numbers import is_number
from ieml.own_data._readers._table import FileOptions, name_key
from ieml.own_data._readers._transposed import is_transposed

_BYTES_AT_ONCE = 1 << 16
# After this many lines of one width, they are taken as the data even if they have too few numbers
# for the model. The user then gets an error about the columns, instead of endless waiting.
_MAX_NARROW_LINES = 20


class Pipe:
    """Reads samples as they arrive. Call `find_table`, and then iterate over `samples`."""

    def __init__(self, source: io.BufferedIOBase, options: FileOptions) -> None:
        if is_transposed("The input", options):
            raise ValueError(
                "A stream cannot be transposed, since each line must hold all channels. Omit "
                "`axes`, or give a file. If a line holds several samples, give `channels_per_row`."
            )
        self.n_damaged = 0  # the lines that could not be read
        self._options = options
        self._batches = _arriving_lines(source, options.encoding)
        self._first_lines: list[str] = []  # those that `find_table` took from the pipe
        self._header_row = options.header

    def find_table(self, wanted: Sequence[str], n_inputs: int, n_lines: int) -> CellTable | None:
        """Wait until the layout is clear. Return None if the stream ends without samples.

        A stream may start in the middle of a line, so the layout is that of the first ``n_lines``
        lines that agree in their delimiter and width.
        """
        rows_by_shape: dict[tuple[str, int], list[Row]] = defaultdict(list)
        for number, line in self._take_first_lines():
            delimiter = self._options.delimiter or find_delimiter([line])
            cells = split_line(line, delimiter)
            if self._header_row is None and _has_names(cells, wanted):
                self._header_row = number
                rows_by_shape.clear()
                continue
            n_numbers = _count_numbers(cells)
            if n_numbers and number > (self._header_row or 0):
                rows = rows_by_shape[delimiter, len(cells)]
                rows.append((number, cells))
                n_needed = n_lines if n_numbers >= n_inputs else _MAX_NARROW_LINES
                if len(rows) >= n_needed:
                    return self._make_table(delimiter, rows)
        if rows_by_shape:
            (delimiter, _), rows = max(rows_by_shape.items(), key=lambda item: len(item[1]))
            return self._make_table(delimiter, rows)
        if not self._header_row and any(line.strip(PADDING) for line in self._first_lines):
            raise ValueError("The input holds no lines of numbers.")
        return None

    def samples(self, table: CellTable, inputs: list[int]) -> Iterator[NDArray]:
        """Yield the lines that have arrived, of shape (n_lines, n_inputs), without waiting."""
        for j in inputs:
            if table.kinds[j] == "text":
                raise ValueError(f"The input's column {quote(table.names[j])} holds no numbers.")
        request = table.make_request(inputs)
        first = self._first_data_row
        for lines in chain([self._first_lines[first - 1 :]], self._batches):
            text = "".join(lines)
            block = None
            if '"' not in text and len(text) <= MAX_LINE_LENGTH:
                block = parse_plain(lines, first, self._delimiter, request)
            if block is None:
                block = table.parse(_rows(lines, first, self._delimiter), request)
            is_damaged = np.isnan(block.values[:, 0])
            self.n_damaged += int(is_damaged.sum())
            first += len(lines)
            yield block.values[~is_damaged]

    def _take_first_lines(self) -> Iterator[tuple[int, str]]:
        """Yield the lines with their numbers, and keep them for `samples`."""
        for batch in self._batches:
            first = len(self._first_lines) + 1
            self._first_lines += batch
            for number, line in enumerate(batch, first):
                if number > MAX_LAYOUT_ROWS or len(line) > MAX_LINE_LENGTH:
                    raise ValueError("The input does not start with lines of numbers.")
                yield number, line

    def _make_table(self, delimiter: str, data: list[Row]) -> CellTable:
        """Given some complete rows of data, find the header and the first line of samples."""
        first_number, first_cells = data[0]
        lines = enumerate(self._first_lines[:first_number], start=1)
        rows = {number: split_line(line, delimiter) for number, line in lines}
        header_row = self._header_row
        if header_row is None:
            headers = (n for n, cells in rows.items() if _may_be_header(cells, len(first_cells)))
            header_row = next(headers, 0)
        self._delimiter = delimiter
        self._first_data_row = next(
            number
            for number, cells in rows.items()
            if number > header_row and _count_numbers(cells)
        )

        width = max(filled_width(cells) for _, cells in data)
        if not header_row:
            layout = Layout(None, [], data, width)
        elif width <= len(rows[header_row]):
            names = header_names(rows[header_row])
            layout = Layout(names, [(header_row, rows[header_row])], data, max(width, len(names)))
        else:
            raise ValueError(f"The input has {width} columns, but its header names fewer.")
        options = FileOptions(decimal=self._options.decimal, skip_damaged=True)
        table = CellTable("The input", layout, delimiter, options)
        table.notes.clear()
        # In a file, a column such as 85% is an error. Here errors are skipped, so as an input it
        # would silently make every line count as damaged.
        for j in range(layout.width):
            if not any(map(is_number, table.first_cells(j))):
                table.kinds[j] = "text"
        return table


def _has_names(cells: list[str], wanted: Sequence[str]) -> bool:
    return bool(wanted) and set(map(name_key, wanted)) <= set(map(name_key, header_names(cells)))


def _count_numbers(cells: list[str]) -> int:
    if not cells or is_comment(cells[0]):
        return 0
    return sum(map(is_number, cells))


def _may_be_header(cells: list[str], width: int) -> bool:
    """Distinguish a header from a title, which fills only a few of the cells."""
    is_full = len(cells) == width and filled_width(cells) > width / 2
    return is_full and not is_comment(cells[0]) and not any(map(is_number, cells))


def _rows(lines: list[str], first: int, delimiter: str) -> Iterator[Row]:
    """Yield the rows that are not empty."""
    for number, line in enumerate(lines, first):
        cells = split_line(line, delimiter)
        has_open_quote = line.count('"') % 2 and not is_comment(line)
        if has_open_quote or not cells or len(line) > MAX_LINE_LENGTH:
            yield number, ["damaged"]  # a row without numbers, which `parse` turns into NaN
        elif "".join(cells).strip(PADDING):
            yield number, cells


def _arriving_lines(source: io.BufferedIOBase, encoding: str | None) -> Iterator[list[str]]:
    """Yield the complete lines of each read."""
    block = source.read(4)  # enough for a byte-order mark
    encoding = stated_encoding(block, encoding) or "utf-8"
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    unfinished = ""
    ended_with_return = False
    while block:
        decoded = decoder.decode(block)
        # A carriage return ends a line at once, since a line feed may never follow. If one does
        # follow in the next read, it must not end a second line.
        text = decoded.removeprefix("\n") if ended_with_return else decoded
        ended_with_return = decoded.endswith("\r")
        text = (unfinished + text).replace("\r\n", "\n").replace("\r", "\n")
        *lines, unfinished = text.split("\n")
        unfinished = unfinished[: MAX_LINE_LENGTH + 1]  # an endless line must not fill the memory
        yield [line + "\n" for line in lines]
        block = source.read1(_BYTES_AT_ONCE)
    yield [unfinished + "\n"]
