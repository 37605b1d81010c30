"""Lines of samples that arrive through a pipe, and so can be read neither twice nor ahead."""

import codecs
import csv
import io
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from ieml.own_data._readers._columns import find_columns, model_inputs
from ieml.own_data._readers._encoding import _MARKS
from ieml.own_data._readers._header import filled_width, is_comment, names_in
from ieml.own_data._readers._numbers import (
    LARGEST,
    NumberFormat,
    UnclearMark,
    find_format,
    is_number,
    parse_number,
)
from ieml.own_data._readers._table import (
    FileOptions,
    Table,
    name_key,
    numbered,
    position_name,
    quote,
)
from ieml.own_data._readers._text import (
    _LONGEST_LINE,
    _PADDING,
    _find_delimiter,
    _has_comment,
    _record_type,
    _split,
)

_BYTES_AT_ONCE = 1 << 16
_LONGEST_OPENING = 1000  # lines, within which the samples must start
_SURELY_STEADY = 20  # lines of one width that are the samples, even if the model takes more


class PipeTable(Table):
    """Gives a model's inputs as they arrive. Lines that cannot be read are counted in ``n_torn``.

    A stream may open in mid-line, so its layout is that of the first ``n_alike`` lines that agree.
    """

    def __init__(self, source: io.BufferedIOBase, options: FileOptions, n_alike: int) -> None:
        self.name, self.notes, self.n_torn = "The input", [], 0
        self._batches = _arriving_lines(source, options.encoding)
        self.samples_per_row = 1
        self._options, self._n_alike = options, n_alike

    def samples(
        self, wanted: Sequence[str], count: int, ignore: Sequence[str], packed: bool
    ) -> Iterator[NDArray]:
        """Yield (sample, channel) for the lines that have come, without waiting for more."""
        opening = self._open(wanted, count)
        if not opening:
            return
        ignored = find_columns(self, ignore, "ignore")
        self._inputs = model_inputs(self, wanted, count, ignored, packed)
        self.samples_per_row = len(self._inputs) // count
        numeric = [j for j, kind in enumerate(self.kinds) if kind == "number"]
        self._least = 1 + max(numeric + self._inputs)
        if texts := [self.names[j] for j in self._inputs if j not in numeric]:
            raise ValueError(f"The input's column {quote(texts[0])} holds no numbers.")
        cells = [row[j] for row in self._first_rows for j in self._inputs if j < len(row)]
        self._style = self._format(cells)
        for lines in chain([opening], self._batches):
            values = self._plain_numbers(lines)
            if values is None:
                rows = [row for row in map(self._numbers, lines) if row]
                values = np.array(rows).reshape(-1, len(self._inputs))
            is_whole = (np.abs(values) <= LARGEST).all(axis=1)
            self.n_torn += len(values) - int(is_whole.sum())
            yield values[is_whole].reshape(-1, count)

    def _open(self, wanted: Sequence[str], count: int) -> list[str]:
        """Read until the layout is plain; return the lines so far, less titles and the header."""
        lines: list[str] = []
        shapes: dict[int, tuple[str, int]] = {}  # of the lines with numbers: delimiter and width
        tally: Counter[tuple[str, int]] = Counter()
        header_at = self._options.header - 1 if self._options.header else None
        for batch in self._batches:
            start = len(lines)
            lines += batch
            for n, line in enumerate(batch, start):
                if n >= _LONGEST_OPENING or len(line) > _LONGEST_LINE:
                    raise ValueError("The input does not start with lines of numbers.")
                mark = self._options.delimiter or _find_delimiter([line + "\n"], ())
                cells = _cells(line, mark)
                n_numbers = 0 if is_comment(cells[0]) else sum(map(is_number, cells))
                if self._options.header is None and header_at is None and _has_names(cells, wanted):
                    header_at = n
                elif n_numbers and (header_at is None or n > header_at):
                    shapes[n] = shape = mark, len(cells)
                    tally[shape] += 1
                    if tally[shape] >= (self._n_alike if n_numbers >= count else _SURELY_STEADY):
                        return self._settle(lines, shapes, shape, header_at)
        if tally:
            return self._settle(lines, shapes, tally.most_common(1)[0][0], header_at)
        if header_at is None and any(line.strip(_PADDING) for line in lines):
            raise ValueError("The input holds no lines of numbers.")
        return []

    def _settle(
        self, lines: list[str], shapes: dict, shape: tuple[str, int], header_at: int | None
    ) -> list[str]:
        self._mark, width = shape
        whole = [n for n in shapes if shapes[n] == shape]
        self._first_rows = [_cells(lines[n], self._mark) for n in whole]
        if header_at is None and self._options.header is None:
            above = (n for n in range(whole[0]) if n not in shapes and not is_comment(lines[n]))
            header_at = next(
                (n for n in above if _is_full(_cells(lines[n], self._mark), width)), None
            )
        self._header = [] if header_at is None else names_in(_cells(lines[header_at], self._mark))
        self.has_header = header_at is not None
        filled = max(map(filled_width, self._first_rows))
        if self.has_header and filled > len(_cells(lines[header_at or 0], self._mark)):
            raise ValueError(f"The input has {filled} columns, but its header names fewer.")
        width = max(filled, len(self._header))
        given = self._header + [""] * (width - len(self._header))
        self.names = numbered([name or position_name(j, width) for j, name in enumerate(given)])
        columns = [[row[j] for row in self._first_rows if j < len(row)] for j in range(width)]
        self.kinds = ["number" if any(map(is_number, cells)) else "text" for cells in columns]
        return lines[min(n for n in shapes if header_at is None or n > header_at) :]

    def _format(self, cells: list[str]) -> NumberFormat:
        if self._options.decimal is not None:
            return NumberFormat(self._options.decimal, groups=True)
        return find_format(self.name, cells, self._mark)

    def _plain_numbers(self, lines: list[str]) -> NDArray | None:
        """Read regular lines with NumPy, many times as fast; None if `_numbers` must judge them."""
        text = "\n".join(lines)
        is_odd = not text.strip() or len(text) > _LONGEST_LINE or '"' in text or _has_comment(text)
        if is_odd or self._style.decimal != ".":
            return None
        kinds = _record_type(len(self.names), tuple(self._inputs), ())
        mark = None if self._mark == " " else self._mark
        try:
            records = np.loadtxt(lines, kinds, comments=None, delimiter=mark, ndmin=1)
        except ValueError:
            return None
        return np.column_stack([records[f"f{j}"] for j in self._inputs])

    def _numbers(self, line: str) -> list[float] | None:
        """One line's inputs, or None."""
        cells = _cells(line, self._mark)
        fits = self._least <= len(cells) and filled_width(cells) <= len(self.names)
        is_whole = fits and len(line) <= _LONGEST_LINE and line.count('"') % 2 == 0
        # Where the first column is text, a whole line that starts with # is a sample.
        if is_comment(cells[0]) and not (is_whole and self.kinds[0] == "text"):
            return None
        try:
            if is_whole:
                return [parse_number(cells[j], self._style) for j in self._inputs]
        except UnclearMark as problem:
            raise ValueError(f"{self.name}: {problem}") from None
        except ValueError:
            pass
        if "".join(cells).strip(_PADDING) and names_in(cells) != self._header:
            self.n_torn += 1
        return None


def _has_names(cells: list[str], wanted: Sequence[str]) -> bool:
    return bool(wanted) and set(map(name_key, wanted)) <= set(map(name_key, names_in(cells)))


def _is_full(cells: list[str], width: int) -> bool:
    """Tell a header from a title, which fills few of the cells."""
    return len(cells) == width and filled_width(cells) > width / 2


def _cells(line: str, mark: str) -> list[str]:
    if '"' not in line and mark != " ":
        return line.split(mark)
    try:
        return next(_split([line], mark)) or [""]
    except csv.Error:
        return [line]


def _arriving_lines(source: io.BufferedIOBase, encoding: str | None) -> Iterator[list[str]]:
    """Yield the whole lines of each read. A line without end is cut short, to bound the memory."""
    block = source.read(4)
    encoding = next((name for mark, name in _MARKS if block.startswith(mark)), encoding or "utf-8")
    try:
        "a".encode(encoding)
    except (LookupError, UnicodeError):
        raise ValueError(f"`encoding`: {quote(encoding)} is no known encoding of text.") from None
    characters = codecs.getincrementaldecoder(encoding)("replace")
    rest, after_return = "", False
    while block:
        text = characters.decode(block)
        # A carriage return ends a line at once: the line feed after it may never come.
        text, after_return = text.removeprefix("\n" * after_return), text.endswith("\r")
        *lines, rest = (rest + text).replace("\r\n", "\n").replace("\r", "\n").split("\n")
        rest = rest[: _LONGEST_LINE + 1]
        yield lines
        block = source.read1(_BYTES_AT_ONCE)
    yield [rest]
