"""Excel workbooks."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from ieml.own_data._readers._cells import Block, CellTable, Request
from ieml.own_data._readers._header import FIRST_ROWS, Row, find_layout, first_rows, stated_rate
from ieml.own_data._readers._numbers import Exact, is_number
from ieml.own_data._readers._table import FileOptions, listing, name_key, parsing, quote


class SheetTable(CellTable):
    """The sheet that was asked for, or else the only one that can be meant."""

    def __init__(self, path: Path, options: FileOptions, wanted: Sequence[str]) -> None:
        with _workbook(path) as book:
            titles = [sheet.title for sheet in book.worksheets]
            visible = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
        if options.sheet is None:
            chosen = visible if len(visible) == 1 else _likely_sheets(path, visible, wanted)
            if len(chosen) != 1:
                raise ValueError(
                    f"{path.name} has the sheets {listing(titles)}. Choose one with `sheet`."
                )
        else:
            chosen = [title for title in titles if name_key(title) == name_key(options.sheet)]
            if not chosen:
                raise ValueError(
                    f"{path.name} has no sheet {quote(options.sheet)}; it has {listing(titles)}."
                )
        self._path, self._title = path, chosen[0]
        layout = find_layout(first_rows(path.name, _rows(path, chosen[0])), wanted, options.header)
        super().__init__(path.name, layout, None, options)
        headings = (" ".join(cells) for _, cells in layout.above[: layout.n_titles])
        self.stated_rate = stated_rate("\n".join(headings))
        if len(titles) > 1:
            self.notes.insert(0, f"Read the sheet {quote(chosen[0])}; `sheet` chooses another.")

    def _blocks(self, request: Request) -> Iterator[Block]:
        data = (row for row in _rows(self._path, self._title) if row[0] >= self._first_line)
        return (self.parse(chunk, request) for chunk in self._chunks(data))


def _likely_sheets(path: Path, titles: list[str], wanted: Sequence[str]) -> list[str]:
    """The sheets with numbers; of those, the ones with the wanted columns, if any has them."""
    cells = {
        title: {cell for _, row in islice(_rows(path, title), FIRST_ROWS) for cell in row}
        for title in titles
    }
    numeric = [title for title in titles if any(map(is_number, cells[title]))]
    keys = {name_key(name) for name in wanted if not is_number(name)}
    return [title for title in numeric if keys <= set(map(name_key, cells[title]))] or numeric


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    # Given a file and not a path, openpyxl does not mind the extension.
    with path.open("rb") as file, parsing(path, "a workbook"):
        with warnings.catch_warnings(action="ignore"):  # about styles and other unread parts
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        with closing(book):
            yield book


def _rows(path: Path, title: str) -> Iterator[Row]:
    with _workbook(path) as book:
        sheet = book[title]
        sheet.reset_dimensions()  # some programs state them wrongly
        for line, row in enumerate(sheet.iter_rows(), start=1):
            cells = [_shown(cell) for cell in row]
            if "".join(cells).strip():
                yield line, cells


def _shown(cell: Any) -> str:
    """A cell as text, with all its digits, and with the zeros that a format such as 00 adds."""
    value = cell.value
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int) and set(cell.number_format or "") == {"0"}:
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, float):
        return Exact(repr(value))
    return "" if value is None else str(value)
