"""CSV, TSV and other delimited text files, including ARFF and LabVIEW's measurement files."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice, takewhile
from pathlib import Path

from ieml.own_data._notes import Notes
from ieml.own_data._readers import _arff
from ieml.own_data._readers._cells import Block, CellTable, Request, as_floats
from ieml.own_data._readers._encoding import find_encoding
from ieml.own_data._readers._layout import (
    MAX_LAYOUT_ROWS,
    Layout,
    Row,
    cell_at,
    filled_width,
    find_layout,
    first_rows,
    is_comment,
    too_wide,
)
from ieml.own_data._readers._line_count import count_rows
from ieml.own_data._readers._lines import (
    MAX_LINE_LENGTH,
    PADDING,
    Line,
    find_delimiter,
    parse_plain,
    split_line,
)
from ieml.own_data._readers._metadata import declared_columns, stated_rate
from ieml.own_data._readers._numbers import is_number
from ieml.own_data._readers._table import (
    MAX_BYTES,
    MAX_COLUMNS,
    MAX_VALUES,
    Contents,
    FileOptions,
    UnsupportedFileError,
)
from ieml.own_data._readers._transposed import TransposedLines, is_transposed

_SMALL_FILE = 1 << 24  # `read_next` reads a file of up to this many characters in one piece
_LABVIEW_HEADER_END = "***End_of_Header***"


class TextTable(CellTable):
    """A text file, whose encoding, delimiter and header are detected when it is opened."""

    _delimiter: str

    def __init__(self, path: Path, options: FileOptions, wanted: Sequence[str]) -> None:
        notes = Notes()
        self.name = path.name
        self._path = path
        self._encoding = find_encoding(path, options.encoding, notes)
        self._given_encoding = options.encoding
        self._arff = None
        self._transposed = None
        titles = []
        if is_transposed(path.name, options):
            lines = self._file_lines(max_length=MAX_BYTES)
            self._transposed = TransposedLines(path.name, lines, options.delimiter, wanted)
            self.file_rows = self._transposed.row_numbers
            self._delimiter = self._transposed.delimiter
            titles = self._transposed.titles
        else:
            self._arff = _arff.read_header(path.name, self._file_lines())
            delimiter = options.delimiter if self._arff is None else ","
            self._delimiter = delimiter or find_delimiter(self._lines(), wanted)
        first_lines = islice(self._lines(), MAX_LAYOUT_ROWS)
        self._is_labview = any(_LABVIEW_HEADER_END in line for line in first_lines)
        if self._is_labview:
            notes.add("Skipped LabVIEW's headers.")
        declared = self._declared_layout() if options.header is None else None
        layout = declared or find_layout(self._first_rows(), wanted, options.header)
        super().__init__(path.name, layout, self._delimiter, options)

        self.notes = Notes([*notes, *self.notes])
        lines = self._file_lines() if self._transposed is None else self._lines()
        self._lines_above = list(islice(lines, self._first_data_row - 1))
        self._next_file_lines: list[str] = []  # the data of the last file that `read_next` read
        self.stated_rate = stated_rate("".join([*titles, *self._lines_above]))
        if declared:
            self.rate = self.stated_rate  # a header that a program wrote can be trusted

    def read(
        self, numbers: Sequence[int], texts: Sequence[int] = (), empty: Sequence[int] = ()
    ) -> Contents:
        self.check_files(self.name, [self._path], len(numbers))
        return super().read(numbers, texts, empty)

    def check_files(self, title: str, paths: Sequence[Path], n_columns: int) -> None:
        """Refuse files of this layout whose values would pass the limit, before they are read.

        Their size shows whether they can hold so many. Only if they can are their rows counted.
        """
        max_rows = MAX_VALUES // max(n_columns, 1)
        if self._transposed is not None:
            n_rows = self._transposed.count_samples()
        else:
            # The shortest row has a digit in each column that is read, and the delimiters.
            numeric = [j for j, kind in enumerate(self.kinds) if kind == "number"]
            min_length = n_columns + max(numeric, default=0)
            if self._arff is not None:
                min_length = 1  # a sparse row may omit all its cells
            if sum(path.stat().st_size for path in paths) // (min_length + 1) < max_rows:
                return
            header_and_units = self._layout.above[self._layout.n_titles :]
            header = self._lines_above[header_and_units[0][0] - 1] if header_and_units else ""
            n_titles = len(self._lines_above)  # at most so many of the lines counted are no data
            n_rows = 0
            for path in paths:
                enough = max_rows - n_rows + n_titles
                n_rows += count_rows(path, self._encoding, min_length, header, enough) - n_titles
                if n_rows > max_rows:
                    break
        if n_rows > max_rows:
            raise UnsupportedFileError(
                f"{title} has more than the limit of {MAX_VALUES:,} values: over {max_rows:,} rows "
                f"of {n_columns:,} columns. Read fewer columns with `channels`, or use a part of "
                "the rows."
            )

    def count_rows_up_to(self, enough: int) -> int:
        lines = islice(self._lines(), self._first_data_row - 1, None)
        filled = (line for line in lines if line.strip(PADDING + ",;"))
        return sum(1 for _ in islice(filled, enough))

    def read_next(self, path: Path) -> Contents | None:
        if self._arff is not None or self._transposed is not None:
            return None
        # Finding a layout takes many times as long as reading a small file, so it is reused.
        try:
            with path.open(encoding=self._encoding) as file:
                lines_above = list(islice(file, len(self._lines_above)))
                lines = file.readlines(_SMALL_FILE)
                is_large = bool(file.read(1))
        except UnicodeError:
            return None
        if is_large or not lines or not self._has_same_header(lines_above):
            return None
        # A code page decodes any bytes without an error, and so would misread a UTF-8 file.
        if not self._encoding.startswith("utf") and not all(map(str.isascii, lines)):
            return None
        request = self._last_request._replace(min_width=len(self.names))
        block = parse_plain(lines, self._first_data_row, self._delimiter, request)
        if block is None:
            return None
        self.name = path.name
        self._next_file_lines = lines
        return self._join([block], request)

    def peek(self, column: int, rows: slice) -> list[float]:
        if not self._next_file_lines:
            return super().peek(column, rows)
        lines = self._next_file_lines[rows]
        return as_floats([cell_at(split_line(line, self._delimiter), column) for line in lines])

    def _has_same_header(self, lines_above: list[str]) -> bool:
        """Compare the lines above the data. Comments may differ, unless they describe columns."""
        if lines_above == self._lines_above:
            return True
        if stated_rate("".join(lines_above)) != self.stated_rate:
            return False
        header = [*(self._layout.header or ()), *filter(None, self.units)]
        for ours, theirs in zip(self._lines_above, lines_above, strict=True):
            names_a_column = any(name in ours for name in header)
            if ours != theirs and (names_a_column or not is_comment(theirs)):
                return False
        return True

    def _declared_layout(self) -> Layout | None:
        """Find the layout of a file that declares its columns, as ARFF and OpenSignals do."""
        if self._arff is not None:
            names = self._arff.names
            has_rows = any(line.strip() for line in self._lines())
            data = self._first_rows() if has_rows else []
            return Layout(names, [], data, len(names))
        first_lines = islice(self._lines(), MAX_COLUMNS)
        comments = list(takewhile(lambda line: line.lstrip()[:1] in "#%@", first_lines))
        columns = declared_columns(comments)
        if not columns:
            return None
        rows = self._first_rows(skip=len(comments))
        _, first_cells = rows[0]
        if len(columns) != filled_width(first_cells):
            return None  # the names do not describe these rows
        self.sensors = [column.sensor for column in columns]
        names = [column.name for column in columns]
        return find_layout(rows, (), header_row=0)._replace(header=names)

    def _first_rows(self, skip: int = 0) -> list[Row]:
        return first_rows(self.name, self._rows(self._numbered_lines(skip)))

    def _blocks(self, request: Request) -> Iterator[Block]:
        lines = self._numbered_lines(skip=self._first_data_row - 1)
        for chunk in self._chunks(lines):
            first_number, _ = chunk[0]
            block = parse_plain([line for _, line in chunk], first_number, self._delimiter, request)
            if block is None:
                block = self.parse(self._rows(iter(chunk), later_lines=lines), request)
            yield block

    def _rows(self, lines: Iterator[Line], later_lines: Iterable[Line] = ()) -> Iterator[Row]:
        """Yield the rows that are not empty. The last one may continue in ``later_lines``."""
        following = (line for _, line in chain(lines, later_lines))
        for number, line in lines:
            cells = split_line(line, self._delimiter, following)
            if not cells:
                problem = "a quotation mark is never closed, or a cell is too long."
                raise ValueError(f"{self.name}, row {number}: {problem}")
            if "".join(cells).strip(PADDING):
                yield number, cells

    def _numbered_lines(self, skip: int) -> Iterator[Line]:
        lines = self._lines()
        if self._is_labview:
            lines = _blank_labview_headers(lines)
        return islice(enumerate(lines, start=1), skip, None)

    def _lines(self) -> Iterator[str]:
        """Read the table from its start, with one row of delimited cells in each line."""
        if self._transposed is not None:
            return iter(self._transposed)
        if self._arff is not None:
            return _arff.as_csv(self.name, self._file_lines(), self._arff)
        return self._file_lines()

    def _file_lines(self, max_length: int = MAX_LINE_LENGTH) -> Iterator[str]:
        """Read the file's own lines from its start."""
        with self._path.open(encoding=self._encoding) as file:
            try:
                for line in iter(partial(file.readline, max_length + 1), ""):
                    if len(line) > max_length:
                        cells = re.split(r"[,;|\s]+", line[:10_000])
                        numbers = list(filter(is_number, cells))
                        raise too_wide(self.name, max_length, "characters in a row", numbers)
                    yield line
            except UnicodeError as error:
                raise ValueError(self._explain_decoding_error()) from error

    def _explain_decoding_error(self) -> str:
        problem = f"{self.name} is not valid {self._encoding.removesuffix('-sig')} text"
        if self._encoding == self._given_encoding:
            return f"{problem}. Give another `encoding`, or omit it to have it detected."
        if self._encoding.startswith("utf"):
            return (
                f"{problem}, although it starts as such. It was cut short, or text in another "
                "encoding was added to it. Save it again as UTF-8."
            )
        return f"{problem}, which was a guess. Give its `encoding`."


def _blank_labview_headers(lines: Iterable[str]) -> Iterator[str]:
    """Replace the header of the file and of each segment by blank lines, to keep row numbers."""
    in_header = True
    for line in lines:
        if _LABVIEW_HEADER_END in line:
            in_header = False
            yield "\n"
        elif in_header or re.match(r'"?Channels\b', line):  # the start of a segment's header
            in_header = True
            yield "\n"
        else:
            yield line
