"""Excel workbooks."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from ieml.own_data._notes import Note, quote, quote_all
from ieml.own_data._readers._cells import Block, CellTable, Request
from ieml.own_data._readers._layout import (
    MAX_LAYOUT_ROWS,
    Row,
    find_layout,
    first_rows,
)
from ieml.own_data._readers._metadata import stated_rate
from ieml.own_data._readers._numbers import NumericCell, is_number
from ieml.own_data._readers._table import FileOptions, explain_errors, name_key
from ieml.own_data._readers._transposed import TransposedRows, is_transposed


class SheetTable(CellTable):
    """One sheet: the one that the user named, or else the only one that has the data."""

    def __init__(self, path: Path, options: FileOptions, wanted: Sequence[str]) -> None:
        with _open_workbook(path) as book:
            titles = [sheet.title for sheet in book.worksheets]
            visible = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
        if options.sheet is None:
            candidates = visible if len(visible) == 1 else _likely_sheets(path, visible, wanted)
            if len(candidates) != 1:
                raise ValueError(
                    f"{path.name} has the sheets {quote_all(titles)}. Choose one with `sheet`."
                )
        else:
            candidates = [title for title in titles if name_key(title) == name_key(options.sheet)]
            if not candidates:
                raise ValueError(
                    f"{path.name} has no sheet {quote(options.sheet)}; it has {quote_all(titles)}."
                )
        self._path = path
        self._title = candidates[0]
        self._transposed = None
        title_lines = []
        if is_transposed(path.name, options):
            self._transposed = TransposedRows(path.name, _rows(path, self._title), wanted)
            self.file_rows = self._transposed.row_numbers
            title_lines += self._transposed.titles
        layout = find_layout(first_rows(path.name, self._all_rows()), wanted, options.header)
        super().__init__(path.name, layout, None, options)
        title_lines += [" ".join(cells) for _, cells in layout.above[: layout.n_titles]]
        self.stated_rate = stated_rate("\n".join(title_lines))
        if len(titles) > 1:
            note = Note(f"Read the sheet {quote(self._title)}; `sheet` chooses another.")
            self.notes.insert(0, note)

    def count_rows_up_to(self, enough: int) -> int:
        return sum(1 for _ in islice(self._data_rows(), enough))

    def _blocks(self, request: Request) -> Iterator[Block]:
        return (self.parse(chunk, request) for chunk in self._chunks(self._data_rows()))

    def _data_rows(self) -> Iterator[Row]:
        return (row for row in self._all_rows() if row[0] >= self._first_data_row)

    def _all_rows(self) -> Iterator[Row]:
        if self._transposed is not None:
            return iter(self._transposed)
        return _rows(self._path, self._title)


def _likely_sheets(path: Path, titles: list[str], wanted: Sequence[str]) -> list[str]:
    """List the sheets that have numbers and the wanted columns, or else all that have numbers."""
    keys = {name_key(name) for name in wanted if not is_number(name)}
    with_numbers = []
    with_columns = []
    for title in titles:
        cells = {cell for _, row in islice(_rows(path, title), MAX_LAYOUT_ROWS) for cell in row}
        if any(map(is_number, cells)):
            with_numbers.append(title)
            if keys <= set(map(name_key, cells)):
                with_columns.append(title)
    return with_columns or with_numbers


@contextmanager
def _open_workbook(path: Path) -> Iterator[openpyxl.Workbook]:
    # Given an open file instead of a path, openpyxl accepts any extension.
    with path.open("rb") as file, explain_errors(path, "a workbook"):
        with warnings.catch_warnings(action="ignore"):  # about styles and other unread parts
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        with closing(book):
            yield book


def _rows(path: Path, title: str) -> Iterator[Row]:
    """Yield a sheet's rows that are not empty."""
    with _open_workbook(path) as book:
        sheet = book[title]
        sheet.reset_dimensions()  # some programs state them wrongly
        for number, row in enumerate(sheet.iter_rows(), start=1):
            cells = [_cell_text(cell) for cell in row]
            if "".join(cells).strip():
                yield number, cells


def _cell_text(cell: Any) -> str:
    """Write a cell as text, with all its digits, and the zeros that a format such as 00 adds."""
    value = cell.value
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int) and set(cell.number_format or "") == {"0"}:
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, float):
        return NumericCell(repr(value))
    return "" if value is None else str(value)
