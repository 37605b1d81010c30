"""Lines of samples that arrive through a pipe, and so can be read neither twice nor ahead."""

import codecs
import io
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from ieml.own_data._readers._cells import CellTable
from ieml.own_data._readers._encoding import stated_encoding
from ieml.own_data._readers._header import (
    FIRST_ROWS,
    Layout,
    Row,
    filled_width,
    is_comment,
    names_in,
)
from ieml.own_data._readers._lines import LONGEST_LINE, PADDING, find_delimiter, parse_plain, split
from ieml.own_data._readers._numbers import is_number
from ieml.own_data._readers._table import FileOptions, name_key, quote

_BYTES_AT_ONCE = 1 << 16
_SURELY_STEADY = 20  # lines of one width that are the samples, even if the model takes more


class Pipe:
    """Gives samples as they arrive. Lines that cannot be read are counted in ``n_torn``."""

    def __init__(self, source: io.BufferedIOBase, options: FileOptions) -> None:
        self.n_torn = 0
        self._batches, self._options = _arriving_lines(source, options.encoding), options
        self._opening: list[str] = []
        self._header_at = options.header

    def find_table(self, wanted: Sequence[str], count: int, n_alike: int) -> CellTable | None:
        """Wait for the layout, for a model with ``count`` inputs; None if no samples come.

        A stream may open in mid-line, so it is that of the first ``n_alike`` lines that agree.
        """
        shapes: dict[tuple[str, int], list[Row]] = defaultdict(list)  # by delimiter and width
        for number, line in self._first_lines():
            mark = self._options.delimiter or find_delimiter([line])
            cells = split(line, mark)
            if self._header_at is None and _has_names(cells, wanted):
                self._header_at = number
                shapes.clear()
            elif (n_numbers := _count_numbers(cells)) and number > (self._header_at or 0):
                alike = shapes[mark, len(cells)]
                alike.append((number, cells))
                if len(alike) >= (n_alike if n_numbers >= count else _SURELY_STEADY):
                    return self._settle(mark, alike)
        if shapes:
            (mark, _), alike = max(shapes.items(), key=lambda item: len(item[1]))
            return self._settle(mark, alike)
        if not self._header_at and any(line.strip(PADDING) for line in self._opening):
            raise ValueError("The input holds no lines of numbers.")
        return None

    def samples(self, table: CellTable, inputs: list[int]) -> Iterator[NDArray]:
        """Yield (row, input) for the lines that have come, without waiting for more."""
        if texts := [table.names[j] for j in inputs if table.kinds[j] == "text"]:
            raise ValueError(f"The input's column {quote(texts[0])} holds no numbers.")
        request, first = table.request(inputs), self._start
        for lines in chain([self._opening[first - 1 :]], self._batches):
            text = "".join(lines)
            is_plain = '"' not in text and len(text) <= LONGEST_LINE
            block = parse_plain(lines, first, self._mark, request) if is_plain else None
            block = block or table.parse(_rows(lines, first, self._mark), request)
            is_torn = np.isnan(block.values[:, 0])
            self.n_torn += int(is_torn.sum())
            first += len(lines)
            yield block.values[~is_torn]

    def _first_lines(self) -> Iterator[tuple[int, str]]:
        """Yield the lines with their numbers, and keep each batch for `samples`."""
        for batch in self._batches:
            first = len(self._opening) + 1
            self._opening += batch
            for number, line in enumerate(batch, first):
                if number > FIRST_ROWS or len(line) > LONGEST_LINE:
                    raise ValueError("The input does not start with lines of numbers.")
                yield number, line

    def _settle(self, mark: str, alike: list[Row]) -> CellTable:
        """Find the header above some whole rows, and the line at which the samples start."""
        first_whole, whole = alike[0]
        rows = dict(enumerate((split(line, mark) for line in self._opening[:first_whole]), 1))
        at = self._header_at
        if at is None:
            at = next((n for n, cells in rows.items() if _may_be_header(cells, len(whole))), 0)
        self._mark = mark
        self._start = next(n for n, cells in rows.items() if n > at and _count_numbers(cells))
        width = max(filled_width(cells) for _, cells in alike)
        if not at:
            layout = Layout(None, [], alike, width)
        elif width <= len(rows[at]):
            names = names_in(rows[at])
            layout = Layout(names, [(at, rows[at])], alike, max(width, len(names)))
        else:
            raise ValueError(f"The input has {width} columns, but its header names fewer.")
        options = FileOptions(decimal=self._options.decimal, skip_damaged=True)
        table = CellTable("The input", layout, mark, options)
        table.notes.clear()
        # Unlike in a file, a column such as 85% is mere text: as an input it would tear every line.
        for j in range(layout.width):
            if not any(map(is_number, table.column(j))):
                table.kinds[j] = "text"
        return table


def _has_names(cells: list[str], wanted: Sequence[str]) -> bool:
    return bool(wanted) and set(map(name_key, wanted)) <= set(map(name_key, names_in(cells)))


def _count_numbers(cells: list[str]) -> int:
    return sum(map(is_number, cells)) if cells and not is_comment(cells[0]) else 0


def _may_be_header(cells: list[str], width: int) -> bool:
    """Tell a header from a title, which fills few of the cells."""
    is_full = len(cells) == width and filled_width(cells) > width / 2
    return is_full and not is_comment(cells[0]) and not any(map(is_number, cells))


def _rows(lines: list[str], first: int, mark: str) -> Iterator[Row]:
    """Yield the rows that are not empty. A line whose cells cannot be trusted gives no numbers."""
    for number, line in enumerate(lines, first):
        cells = split(line, mark)
        is_open = line.count('"') % 2 and not is_comment(line)
        if is_open or not cells or len(line) > LONGEST_LINE:
            yield number, ["torn"]
        elif "".join(cells).strip(PADDING):
            yield number, cells


def _arriving_lines(source: io.BufferedIOBase, encoding: str | None) -> Iterator[list[str]]:
    """Yield the whole lines of each read. A line without end is cut short, to bound the memory."""
    block = source.read(4)
    decoder = codecs.getincrementaldecoder(stated_encoding(block, encoding) or "utf-8")("replace")
    rest, after_return = "", False
    while block:
        text = decoder.decode(block)
        # A carriage return ends a line at once: the line feed after it may never come.
        fresh = text.removeprefix("\n") if after_return else text
        after_return = text.endswith("\r")
        *lines, rest = (rest + fresh).replace("\r\n", "\n").replace("\r", "\n").split("\n")
        rest = rest[: LONGEST_LINE + 1]
        yield [line + "\n" for line in lines]
        block = source.read1(_BYTES_AT_ONCE)
    yield [rest + "\n"]
