"""Excel workbooks."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import openpyxl

from ieml.own_data._readers._cells import CellTable, Rows, first_rows
from ieml.own_data._readers._numbers import Exact, is_number
from ieml.own_data._readers._table import FileOptions, Table, listing, name_key, quote


def open_workbook(path: Path, options: FileOptions, wanted: Sequence[str]) -> Table:
    """Open the sheet that was asked for, or else the only one that can be meant."""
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
    rows = partial(_rows, path, chosen[0])
    table = CellTable(path.name, rows, None, options, wanted)
    if len(titles) > 1:
        table.notes.insert(0, f"Read the sheet {quote(chosen[0])}; `sheet` chooses another.")
    return table


def _likely_sheets(path: Path, titles: list[str], wanted: Sequence[str]) -> list[str]:
    """The sheets with numbers; of those, the ones with the wanted columns, if any has them."""
    cells = {
        title: {cell for _, row in first_rows(path.name, _rows(path, title)) for cell in row}
        for title in titles
    }
    numeric = [title for title in titles if any(map(is_number, cells[title]))]
    keys = {name_key(name) for name in wanted if not is_number(name)}
    return [title for title in numeric if keys <= set(map(name_key, cells[title]))] or numeric


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    # Given a file and not a path, openpyxl does not mind the extension.
    with path.open("rb") as file:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and other parts that are not read
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            with closing(book):
                yield book
        except MemoryError:
            raise
        except Exception as error:  # whatever the zip and XML parsers raise
            raise ValueError(f"{path.name} is a damaged workbook: {error}") from error


def _rows(path: Path, title: str) -> Rows:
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
