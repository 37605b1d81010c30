"""Tables in which each row is a channel. They are transposed, and then read like any other."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, zip_longest
from typing import TypeVar

from ieml.own_data._readers._layout import Row, is_comment
from ieml.own_data._readers._lines import PADDING, Line, find_delimiter
from ieml.own_data._readers._table import MAX_COLUMNS, FileOptions, name_key

_FIRST_CELLS = 40  # of each row, to tell a title from a channel
_CHARACTERS_AT_ONCE = 4096
_AnyRow = TypeVar("_AnyRow", Row, Line)


def is_transposed(name: str, options: FileOptions) -> bool:
    """Check whether `axes` says that the rows are channels."""
    if len(options.axes) > 2:
        raise ValueError(
            f"{name} is a table, which has two axes. Give `axes='channel,time'` if each row is a "
            "channel, or `channels_per_row` if each row holds several samples."
        )
    return tuple(options.axes) == ("channel", "time")


class TransposedRows:
    """A sheet's rows, with rows and columns exchanged."""

    def __init__(self, name: str, rows: Iterable[Row], wanted: Sequence[str]) -> None:
        all_rows = _take_all(name, rows)
        n_titles = _count_titles([cells for _, cells in all_rows], wanted)
        self.titles = [" ".join(cells) for _, cells in all_rows[:n_titles]]
        self.row_numbers = [number for number, _ in all_rows[n_titles:]]
        self._rows = [cells for _, cells in all_rows[n_titles:]]

    def __iter__(self) -> Iterator[Row]:
        for number, cells in enumerate(zip_longest(*self._rows, fillvalue=""), start=1):
            if "".join(cells).strip():
                yield number, list(cells)


class TransposedLines:
    """A text file's lines, with rows and columns exchanged.

    The lines are kept whole and are split a little at a time, since a string for each cell would
    take ten times the memory.
    """

    def __init__(
        self, name: str, lines: Iterable[str], delimiter: str | None, wanted: Sequence[str]
    ) -> None:
        numbered = enumerate((line.rstrip("\n") for line in lines), start=1)
        filled = _take_all(name, (item for item in numbered if item[1].strip(PADDING + ",;")))
        rows = [(number, line) for number, line in filled if not _is_comment_line(line)]
        starts = [line[:_CHARACTERS_AT_ONCE] for _, line in rows]
        with_numbers = [start for start in starts if re.search(r"\d\W+\d", start)]
        self._file_delimiter = delimiter or find_delimiter(with_numbers)
        # Spaces cannot show an empty cell, as at the end of a shorter channel.
        self.delimiter = "\t" if self._file_delimiter == " " else self._file_delimiter

        first_cells = [list(islice(self._cells(line), _FIRST_CELLS)) for _, line in rows]
        self._rows: list[Line] = rows[_count_titles(first_cells, wanted) :]
        self.row_numbers = [number for number, _ in self._rows]
        first_row = min(self.row_numbers, default=0)
        self.titles = [line + "\n" for number, line in filled if number < first_row]

    def __iter__(self) -> Iterator[str]:
        channels = [self._cells(line) for _, line in self._rows]
        for cells in zip_longest(*channels, fillvalue=""):
            yield self.delimiter.join(cells) + "\n"

    def count_samples(self) -> int:
        """Count the cells of the last row without quotation marks, less its name and its unit."""
        line = next((line for _, line in reversed(self._rows) if '"' not in line), "")
        if self._file_delimiter == " ":
            n_cells = sum(len(part.split()) for part in _parts(line, " "))
        else:
            n_cells = line.strip(PADDING + ",;").count(self.delimiter) + 1
        return max(n_cells - 2, 0)

    def _cells(self, line: str) -> Iterator[str]:
        """Yield a line's cells as they are written, with their quotation marks."""
        delimiter = self._file_delimiter
        if '"' not in line:
            for part in _parts(line, delimiter):
                yield from part.split(None if delimiter == " " else delimiter)
        elif delimiter == " ":
            yield from (cell[0] for cell in re.finditer(r'(?:"[^"]*"|\S)+', line))
        else:
            sign = re.escape(delimiter)
            cells = re.finditer(rf'((?:"[^"]*"|[^{sign}])*+){sign}', line + delimiter)
            yield from (cell[1] for cell in cells)


def _is_comment_line(line: str) -> bool:
    """Judge by the first cell alone, since a channel may start with an error such as #DIV/0!."""
    return is_comment(re.split(r"(?<=\S)[,;|\s]", line[:_CHARACTERS_AT_ONCE], maxsplit=1)[0])


def _parts(line: str, delimiter: str) -> Iterator[str]:
    """Cut a long line into parts, at delimiters."""
    start = 0
    while start <= len(line):
        stop = line.find(delimiter, start + _CHARACTERS_AT_ONCE)
        if stop < 0:
            stop = len(line)
        yield line[start:stop]
        start = stop + 1


def _take_all(name: str, rows: Iterable[_AnyRow]) -> list[_AnyRow]:
    taken = list(islice(rows, MAX_COLUMNS + 1))
    if len(taken) > MAX_COLUMNS:
        raise ValueError(
            f"{name} has more rows than the limit of {MAX_COLUMNS:,} channels. If each row is a "
            "sample, omit `axes`."
        )
    return taken


def _count_titles(rows: list[list[str]], wanted: Sequence[str]) -> int:
    """Count the rows at the top that fill few cells. A wanted row, such as of markers, may too."""
    keys = set(map(name_key, wanted))
    n_filled = [sum(bool(cell.strip()) for cell in cells[:_FIRST_CELLS]) for cells in rows]
    for n, cells in enumerate(rows):
        is_full = 2 * n_filled[n] > max(n_filled) and not is_comment(cells[0])
        if is_full or name_key(cells[0].strip('"')) in keys:
            return n
    return 0
