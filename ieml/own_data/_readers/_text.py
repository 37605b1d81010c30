"""Files of CSV, TSV and other delimited text, ARFF and LabVIEW's measurements among them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice, takewhile
from pathlib import Path

from ieml.own_data._readers._cells import Block, CellTable, Request, floats
from ieml.own_data._readers._encoding import find_encoding
from ieml.own_data._readers._header import (
    FIRST_ROWS,
    Layout,
    Row,
    cell_at,
    declared_names,
    filled_width,
    find_layout,
    first_rows,
    is_comment,
    stated_rate,
)
from ieml.own_data._readers._lines import LONGEST_LINE, PADDING, find_delimiter, parse_plain, split
from ieml.own_data._readers._table import MOST_COLUMNS, Contents, FileOptions, check_size

Line = tuple[int, str]  # its number in the file, and its text with the line end

_SMALL_FILE = 1 << 24  # characters, which are read in one piece
_LABVIEW_END = "***End_of_Header***"


class TextTable(CellTable):
    """Finds a text file's encoding, delimiter and header."""

    def __init__(self, path: Path, options: FileOptions, wanted: Sequence[str]) -> None:
        self.name = path.name
        self._encoding, notes = find_encoding(path, options.encoding)
        self._lines = partial(_read_lines, path, self._encoding)
        self._mark = options.delimiter or find_delimiter(self._lines(), wanted)
        self._labview = any(_LABVIEW_END in line for line in islice(self._lines(), FIRST_ROWS))
        if self._labview:
            notes.append("Skipped LabVIEW's headers.")
        declared = self._declared_layout() if options.header is None else None
        layout = declared or find_layout(self._first_rows(), wanted, options.header)
        super().__init__(path.name, layout, self._mark, options)
        self.notes[:0] = notes
        self._above = list(islice(self._lines(), self._first_line - 1))
        self._next_lines: list[str] = []  # the data of the file that `read_next` read last
        self.stated_rate = stated_rate("".join(self._above))
        if declared:
            self.rate = self.stated_rate

    def read_next(self, path: Path) -> Contents | None:
        # Finding a layout takes many times as long as reading a small file.
        try:
            with path.open(encoding=self._encoding) as file:
                above = list(islice(file, len(self._above)))
                lines, rest = file.readlines(_SMALL_FILE), file.read(1)
        except UnicodeError:
            return None
        if rest or not lines or not self._opens_alike(above):
            return None
        # A code page reads any bytes, and so would misread UTF-8.
        if not self._encoding.startswith("utf") and not all(map(str.isascii, lines)):
            return None
        request = self._request._replace(least_width=len(self.names))
        block = parse_plain(lines, self._first_line, self._mark, request)
        if block is None:
            return None
        self.name, self._next_lines = path.name, lines
        return self._join([block], request)

    def peek(self, column: int, rows: slice) -> list[float]:
        if not self._next_lines:
            return super().peek(column, rows)
        return floats([cell_at(split(line, self._mark), column) for line in self._next_lines[rows]])

    def _opens_alike(self, above: list[str]) -> bool:
        """Tell whether lines are those above our data, but for comments that name nothing."""
        header = self._layout.header or ()
        return above == self._above or (
            stated_rate("".join(above)) == self.stated_rate
            and all(
                ours == theirs or (is_comment(theirs) and not any(name in ours for name in header))
                for ours, theirs in zip(self._above, above, strict=True)
            )
        )

    def _declared_layout(self) -> Layout | None:
        """The layout of a file whose opening comments name its columns, as ARFF's do."""
        opening = islice(self._lines(), MOST_COLUMNS)
        comments = list(takewhile(lambda line: line[0] in "#%@\n", opening))
        if not (names := declared_names(comments)):
            return None
        rows = self._first_rows(below=len(comments))
        if len(names) != filled_width(rows[0][1]):
            return None  # they do not describe these rows
        return find_layout(rows, (), header_row=0)._replace(header=names)

    def _first_rows(self, below: int = 0) -> list[Row]:
        return first_rows(self.name, self._rows(self._numbered_lines(below)))

    def _blocks(self, request: Request) -> Iterator[Block]:
        lines = self._numbered_lines(below=self._first_line - 1)
        for chunk in self._chunks(lines):
            plain = parse_plain([line for _, line in chunk], chunk[0][0], self._mark, request)
            yield plain or self.parse(self._rows(iter(chunk), beyond=lines), request)

    def _numbered_lines(self, below: int) -> Iterator[Line]:
        lines = _blank_labview_headers(self._lines()) if self._labview else self._lines()
        return islice(enumerate(lines, start=1), below, None)

    def _rows(self, lines: Iterator[Line], beyond: Iterable[Line] = ()) -> Iterator[Row]:
        """Yield the rows that are not empty. The last may run on into the lines ``beyond``."""
        following = (line for _, line in chain(lines, beyond))
        for number, line in lines:
            if not (cells := split(line, self._mark, following)):
                problem = "a quotation mark is never closed, or a cell is too long."
                raise ValueError(f"{self.name}, row {number}: {problem}")
            if "".join(cells).strip(PADDING):
                yield number, cells


def _read_lines(path: Path, encoding: str) -> Iterator[str]:
    with path.open(encoding=encoding) as file:
        try:
            for line in iter(partial(file.readline, LONGEST_LINE + 1), ""):
                if len(line) > LONGEST_LINE:
                    check_size(path.name, len(line), LONGEST_LINE, "characters in a row")
                yield line
        except UnicodeError as error:
            raise ValueError(
                f"{path.name} is not valid {encoding} text. It is damaged, or needs `encoding`."
            ) from error


def _blank_labview_headers(lines: Iterable[str]) -> Iterator[str]:
    """The file has a header, and so has each segment, which ends just above the names."""
    in_header = True
    for line in lines:
        is_end = _LABVIEW_END in line
        in_header = in_header or is_end or bool(re.match(r'"?Channels\b', line))
        yield "\n" if in_header else line
        in_header = in_header and not is_end
