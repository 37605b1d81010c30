"""What stands above a file's data: titles, comments, the header, units and a stated rate."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

from ieml.own_data._readers._numbers import is_missing, is_number
from ieml.own_data._readers._table import MOST_COLUMNS, check_size, name_key, tidy

Row = tuple[int, list[str]]  # its number in the file, and its cells

FIRST_ROWS, _FIRST_CELLS = 1000, 100_000  # the layout is found from at most so many
_STEADY = 5  # so many rows of numbers on end are data, and no longer titles
_UNIT = re.compile(
    r"[-–—]|[(\[].*[)\]]|%|a\.?u\.?|counts?"
    r"|([mµμunkмк]{0,2}(s|sec|V|Hz|N|g|с|В|Гц)|deg|m(?=/))([/^²].*)?"
)
_COMMENT = re.compile(r"\s*(#|%|//)")
_ATTRIBUTE = re.compile(r"""@attribute\s+(?:'(.+?)'|"(.+?)"|(\S+))""", re.I)
_RATE = re.compile(
    r"(?:sampl\w*[ _-]*(?:rate|freq\w*)|\b(?:fs|sfreq|srate)|^\W*(?:rate|frequency))"
    r"(?:\W*(k?hz))?[^\w\n]{1,8}(\d+(?:[.,]\d{1,2}(?!\d)|\.\d+)?) ?(k?hz)?",
    re.I | re.M,
)


class Layout(NamedTuple):
    """How a table opens: its header if it has one, and its first rows, above and of the data."""

    header: list[str] | None
    above: list[Row]
    data: list[Row]
    width: int
    n_titles: int = 0  # the first of the rows above; the header and its units follow


def cell_at(cells: list[str], index: int) -> str:
    """A row's cell, which is empty beyond the row's end."""
    return cells[index] if index < len(cells) else ""


def filled_width(cells: list[str]) -> int:
    """The number of cells, less the empty ones at the end."""
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return width


def names_in(cells: list[str]) -> list[str]:
    """A header's names, without the comment sign that NumPy and MATLAB write before them."""
    names = [tidy(cell) for cell in cells[: filled_width(cells)]]
    if names and re.match(r"[#%]\s*\S", names[0]):
        names[0] = names[0][1:].strip()
    return names


def is_comment(cell: str) -> bool:
    """Tell whether a row's first cell opens a comment, and is no error such as #DIV/0!."""
    return bool(_COMMENT.match(cell)) and (cell.strip() == "#" or not is_missing(cell))


def stated_rate(text: str) -> float | None:
    """The sampling rate in Hz that some titles or comments state."""
    if not (found := _RATE.search(text)):
        return None
    unit = (found[1] or found[3] or "").lower()
    return float(found[2].replace(",", ".")) * (1000 if unit == "khz" else 1) or None


def declared_names(lines: list[str]) -> list[str]:
    """The columns that ARFF's attributes name, or the lists "column" in a comment of JSON."""
    if attributes := [found for line in lines if (found := _ATTRIBUTE.match(line))]:
        return [found[1] or found[2] or found[3] for found in attributes]
    lists = re.findall(r'"columns?" *: *(\[[^][{}]*\])', "".join(lines))
    try:
        return [str(name) for names in lists for name in json.loads(names)]
    except ValueError:
        return []


def first_rows(name: str, rows: Iterable[Row]) -> list[Row]:
    """Take enough rows to find a file's layout."""
    taken: list[Row] = []
    n_cells = 0
    for line, cells in islice(rows, FIRST_ROWS):
        check_size(name, filled_width(cells), MOST_COLUMNS, "columns")
        taken.append((line, cells))
        if (n_cells := n_cells + len(cells)) > _FIRST_CELLS:
            break
    if not taken:
        raise ValueError(f"{name} is empty.")
    return taken


def find_layout(rows: list[Row], wanted: Sequence[str], header_row: int | None) -> Layout:
    """Tell titles, header, units and data apart. ``wanted`` names columns that should exist."""
    rows = _without_late_comments(rows)
    cells = [row for _, row in rows]
    body = cells[-max(1, min(len(cells) // 2, 50)) :]
    width = Counter(map(filled_width, body)).most_common(1)[0][0]
    numeric = [j for j in range(width) if _mostly([is_number(cell_at(row, j)) for row in body])]
    is_data = [_is_data(row, numeric) for row in cells]
    if header_row is None:
        at = _named_header(cells, wanted)
        at = _header_above_data(cells, is_data, numeric, width) if at is None else at
    else:
        at = next((i for i, (number, _) in enumerate(rows) if number == header_row), None)
        if at is None and header_row != 0:
            raise ValueError(f"`header={header_row}` is an empty row, or too far down the file.")
    if at is None:
        starts = (i for i, row in enumerate(cells) if is_data[i] or is_number(row[0]))
        first = 0 if header_row == 0 else next(starts, 0)
        width = max(width, filled_width(cells[first]))
        return Layout(None, rows[:first], rows[first:], width, n_titles=first)
    names = names_in(cells[at])
    has_units = at + 2 < len(cells) and _are_units(cells[at + 1])
    first = at + 1 + has_units
    if len(names) == width - 1 == len(cells[at]) and _has_row_names(cells[first:]):
        names = ["", *names]  # R writes no name above its row names
    if not _gains_columns(cells[first:], len(names), width):
        width = max(len(names), min(width, len(cells[at])))
    return Layout(names, rows[:first], rows[first:], width, n_titles=at)


def _without_late_comments(rows: list[Row]) -> list[Row]:
    """Leave out the comments below a row of numbers. One above it may be the header."""
    for n, (_, cells) in enumerate(rows):
        if 2 * sum(map(is_number, cells)) > max(len(cells), 2):
            return rows[: n + 1] + [row for row in rows[n + 1 :] if not is_comment(row[1][0])]
    return rows


def _is_data(row: list[str], numeric: list[int]) -> bool:
    """Tell whether most of the columns of numbers have one, or say that it is missing."""
    cells = filter(None, (cell_at(row, j).strip() for j in numeric))
    return sum(is_number(cell) or is_missing(cell) for cell in cells) > len(numeric) / 2


def _mostly(flags: list[bool]) -> bool:
    return 2 * sum(flags) >= len(flags)


def _are_units(row: list[str]) -> bool:
    cells = [
        cell.strip() for cell in row if cell.strip() in ("-", "–", "—") or not is_missing(cell)
    ]
    known = [bool(_UNIT.fullmatch(cell)) for cell in cells]
    return any(known) and _mostly(known) and not any(map(is_number, cells))


def _gains_columns(rows: list[list[str]], n_names: int, width: int) -> bool:
    """Tell whether the rows start as wide as the header, and then are all wider, as at a marker."""
    widths = [len(row) for row in rows]
    return width > n_names and set(widths) == {n_names, width} and widths == sorted(widths)


def _has_row_names(rows: list[list[str]]) -> bool:
    """Tell whether the first column counts the rows."""
    return len(rows) > 1 and all(row[0].strip() == str(n) for n, row in enumerate(rows, start=1))


def _named_header(cells: list[list[str]], wanted: Sequence[str]) -> int | None:
    """The fullest row that has all the wanted names."""
    keys = set(map(name_key, wanted))
    if len(keys) < 3:  # a column's position is no name, and may be any row's value
        keys = {key for key in keys - {"first", "last"} if not is_number(key)}
    if not keys:
        return None
    found = [
        i
        for i, row in enumerate(cells[:-1])
        if (i == 0 or not all(map(is_number, keys))) and keys <= set(map(name_key, names_in(row)))
    ]
    return max(found, key=lambda i: sum(map(bool, names_in(cells[i]))), default=None)


def _header_above_data(
    cells: list[list[str]], is_data: list[bool], numeric: list[int], width: int
) -> int | None:
    """The last full row of words above the first steady run of data."""
    if not numeric:
        return 0
    counting = [str(n) for n in range(len(cells[0]))]
    if width > 3 and cells[0] in (counting, ["", *counting[:-1]]):
        return 0  # pandas numbers the columns that have no names
    steady = next((i for i in range(len(cells)) if all(is_data[i : i + _STEADY])), len(cells))
    for at in reversed(range(steady)):
        named = sum(map(bool, names_in(cells[at])))
        full = named > width / 2 and len(cells[at]) >= width - 1
        if not full or is_data[at]:
            continue
        # Words below a row of data are a damaged or repeated row, and must not hide that data.
        if at == 0 or not (_are_units(cells[at]) or _is_whole(cells[at - 1], numeric, width)):
            return cells.index(cells[at])
    return None


def _is_whole(row: list[str], numeric: list[int], width: int) -> bool:
    return (
        numeric[0] == 0 and filled_width(row) == width and all(is_number(row[j]) for j in numeric)
    )
