"""CSV, TSV and other delimited text, LabVIEW's measurement files among them."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

from ieml.datasets._user_files._cells import CellTable, Rows, first_rows
from ieml.datasets._user_files._encoding import find_encoding
from ieml.datasets._user_files._numbers import is_number
from ieml.datasets._user_files._table import FileOptions, Table, check_size

_LONGEST_LINE = 1_000_000
_PADDING = " \t\r\n\xa0\ufeff\x1a"  # the last is DOS's mark for the end of a file
_LABVIEW_END = "***End_of_Header***"


def open_text(path: Path, options: FileOptions, wanted: Sequence[str]) -> Table:
    """Find a text file's encoding, delimiter and header."""
    encoding, notes = find_encoding(path, options.encoding)
    delimiter = options.delimiter or _find_delimiter(path, encoding)
    rows = partial(_rows, path, encoding, delimiter)
    if any(_LABVIEW_END in cells[0] for _, cells in first_rows(path.name, rows())):
        rows = partial(_labview_rows, path, encoding, delimiter)
        notes.append("Skipped LabVIEW's headers.")
    table = CellTable(path.name, rows, delimiter, options, wanted)
    table.notes[:0] = notes
    return table


def _lines(path: Path, encoding: str) -> Iterator[str]:
    with path.open(encoding=encoding) as file:
        try:
            for line in iter(partial(file.readline, _LONGEST_LINE + 1), ""):
                if len(line) > _LONGEST_LINE:
                    check_size(path.name, len(line), _LONGEST_LINE, "characters in a row")
                yield line
        except UnicodeError as error:
            raise ValueError(
                f"{path.name} is not valid {encoding} text. It is damaged, or needs --encoding."
            ) from error


def _split(lines: Iterable[str], delimiter: str) -> "csv._reader":  # type: ignore[name-defined]
    if delimiter == " ":
        lines = (" ".join(line.split()).removeprefix("# ") for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _rows(path: Path, encoding: str, delimiter: str) -> Rows:
    reader, line = _split(_lines(path, encoding), delimiter), 1
    try:
        for cells in reader:
            last = reader.line_num
            # A quoted cell may hold a line break, but one that holds whole rows has swallowed them.
            if last > line and any("\n" in c and c.count(delimiter) >= len(cells) for c in cells):
                raise csv.Error
            if "".join(cells).strip(_PADDING):
                yield line, cells
            line = last + 1
    except csv.Error:
        raise ValueError(
            f"{path.name}, row {line}: a quotation mark is never closed, or a cell is too long."
        ) from None


def _labview_rows(path: Path, encoding: str, delimiter: str) -> Rows:
    """Leave out the file's header and that of each segment, which ends just above the names."""
    in_header = True
    for line, cells in _rows(path, encoding, delimiter):
        if cells[0] == "Channels" or _LABVIEW_END in cells[0]:
            in_header = cells[0] == "Channels"
        elif not in_header:
            yield line, cells


def _find_delimiter(path: Path, encoding: str) -> str:
    """The delimiter that sets numbers apart, judged on lines well below any title."""
    lines: list[str] = []
    size = 0
    for line in _lines(path, encoding):
        lines += [line] * bool(line.strip(_PADDING + ",;"))
        if len(lines) == 1000 or (size := size + len(line)) > _LONGEST_LINE:
            break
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
