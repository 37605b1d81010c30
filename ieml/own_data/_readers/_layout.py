"""Finding what stands above a table's data: titles, comments, the header, units and a rate."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice, pairwise
from typing import NamedTuple

from ieml.own_data._readers._numbers import is_missing, is_number
from ieml.own_data._readers._table import MAX_COLUMNS, UnsupportedFileError, clean_text, name_key

Row = tuple[int, list[str]]  # its number in the file, counted from 1, and its cells

# The layout is found from the start of a file, up to these limits.
MAX_LAYOUT_ROWS = 1000
_MAX_LAYOUT_CELLS = 100_000
_MIN_DATA_ROWS = 5  # this many consecutive rows of numbers are data, and not part of a title
_UNIT = re.compile(
    r"[-–—]|[(\[].*[)\]]|%|a\.?u\.?|counts?"
    r"|([mµμunkмк]{0,2}(s|sec|V|Hz|N|g|с|В|Гц)|deg|m(?=/))([/^²].*)?"
)
_COMMENT = re.compile(r"\s*(#|%|//)")
TRANSPOSE_ADVICE = "give `axes='channel,time'`, which reads each row as a channel"


class Layout(NamedTuple):
    """The start of a table."""

    header: list[str] | None
    above: list[Row]  # all rows above the data: titles, then the header, then units
    data: list[Row]  # the first rows of data
    width: int
    n_titles: int = 0


def cell_at(cells: list[str], index: int) -> str:
    """Return a row's cell, or an empty one if the row is too short."""
    return cells[index] if index < len(cells) else ""


def filled_width(cells: list[str]) -> int:
    """Count a row's cells, without the empty ones at its end."""
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return width


def header_names(cells: list[str]) -> list[str]:
    """Read a row as names, without the comment sign that NumPy and MATLAB write before them."""
    names = [clean_text(cell) for cell in cells[: filled_width(cells)]]
    if names and re.match(r"[#%]\s*\S", names[0]):
        names[0] = names[0][1:].strip()
    return names


def is_comment(cell: str) -> bool:
    """Check whether a row's first cell starts a comment. An error such as #DIV/0! does not."""
    return bool(_COMMENT.match(cell)) and (cell.strip() == "#" or not is_missing(cell))


def first_rows(name: str, rows: Iterable[Row]) -> list[Row]:
    """Take enough rows to find a file's layout."""
    taken: list[Row] = []
    n_cells = 0
    for number, cells in islice(rows, MAX_LAYOUT_ROWS):
        if filled_width(cells) > MAX_COLUMNS:
            raise too_wide(name, MAX_COLUMNS, "columns", cells)
        taken.append((number, cells))
        n_cells += len(cells)
        if n_cells > _MAX_LAYOUT_CELLS:
            break
    if not taken:
        raise ValueError(f"{name} is empty.")
    return taken


def too_wide(name: str, limit: int, unit: str, cells: Sequence[str]) -> UnsupportedFileError:
    """Make the error for a row past a limit, given at least its first cells."""
    problem = f"{name} has more than the limit of {limit:,} {unit}."
    if len(cells) < 100:
        return UnsupportedFileError(f"{problem} It does not look like a table.")
    return UnsupportedFileError(
        f"{problem} Each row looks like a channel, with a sample in each column. If it is, "
        f"{TRANSPOSE_ADVICE}. Otherwise save fewer columns."
    )


def find_layout(rows: list[Row], wanted: Sequence[str], header_row: int | None) -> Layout:
    """Divide a file's first rows into titles, header, units and data.

    ``wanted`` names columns that should exist. ``header_row`` is the user's `header` option.
    """
    rows = _drop_comments_in_data(rows)
    cells = [row for _, row in rows]
    # The last rows are the least likely to be titles, so they show what the data look like.
    n_last = max(1, min(len(cells) // 2, 50))
    last_rows = cells[-n_last:]
    width = Counter(map(filled_width, last_rows)).most_common(1)[0][0]
    numeric = [
        j for j in range(width) if _mostly([is_number(cell_at(row, j)) for row in last_rows])
    ]
    is_data = [_is_data(row, numeric) for row in cells]

    if header_row is None:
        header_index = _header_with_names(cells, wanted)
        if header_index is None:
            header_index = _header_above_data(cells, is_data, numeric, width)
    else:
        header_index = next((i for i, (number, _) in enumerate(rows) if number == header_row), None)
        if header_index is None and header_row != 0:
            raise ValueError(f"`header={header_row}` is an empty row, or too far down the file.")
    if header_index is not None:
        return _layout_with_header(rows, header_index, width)

    first = 0
    if header_row is None:
        first = next((i for i, row in enumerate(cells) if is_data[i] or is_number(row[0])), 0)
    width = max(width, filled_width(cells[first]))
    return Layout(None, rows[:first], rows[first:], width, n_titles=first)


def _layout_with_header(rows: list[Row], header_index: int, data_width: int) -> Layout:
    cells = [row for _, row in rows]
    header = cells[header_index]
    names = header_names(header)
    first = header_index + 1
    if first + 1 < len(cells) and _are_units(cells[first]):
        first += 1
    if len(names) == len(header) == data_width - 1 and _has_row_numbers(cells[first:]):
        names = ["", *names]  # R writes no name above its row names
    if _gains_columns(cells[first:], len(names), data_width):
        width = data_width
    else:
        width = max(len(names), min(data_width, len(header)))
    return Layout(names, rows[:first], rows[first:], width, n_titles=header_index)


def _drop_comments_in_data(rows: list[Row]) -> list[Row]:
    """Drop the comments below the first row of numbers. A comment above it may be the header."""
    for n, (_, cells) in enumerate(rows):
        n_numbers = sum(map(is_number, cells))
        if n_numbers > 1 and n_numbers > len(cells) / 2:
            below = [(number, row) for number, row in rows[n + 1 :] if not is_comment(row[0])]
            return rows[: n + 1] + below
    return rows


def _is_data(row: list[str], numeric: list[int]) -> bool:
    """Check whether most of the numeric columns have a number, or a mark for a missing one."""
    cells = [cell_at(row, j).strip() for j in numeric]
    n_values = sum(is_number(cell) or is_missing(cell) for cell in cells if cell)
    return n_values > len(numeric) / 2


def _mostly(flags: list[bool]) -> bool:
    return 2 * sum(flags) >= len(flags)


def _are_units(row: list[str]) -> bool:
    # In a row of units a dash means "no unit", and not a missing value.
    stripped = [cell.strip() for cell in row]
    cells = [cell for cell in stripped if cell in ("-", "–", "—") or not is_missing(cell)]
    is_unit = [bool(_UNIT.fullmatch(cell)) for cell in cells]
    return any(is_unit) and _mostly(is_unit) and not any(map(is_number, cells))


def _gains_columns(rows: list[list[str]], n_names: int, width: int) -> bool:
    """Check for rows that start as wide as the header, and are all wider from some point on.

    Some recorders add a column when the first marker arrives.
    """
    widths = [len(row) for row in rows]
    return width > n_names and set(widths) == {n_names, width} and widths == sorted(widths)


def _has_row_numbers(rows: list[list[str]]) -> bool:
    """Check whether the first column counts the rows from 1."""
    return len(rows) > 1 and all(row[0].strip() == str(n) for n, row in enumerate(rows, start=1))


def _header_with_names(cells: list[list[str]], wanted: Sequence[str]) -> int | None:
    """Find the row that has all the wanted names. Of several, take the fullest."""
    keys = set(map(name_key, wanted))
    if len(keys) < 3:
        # "3" or "last" probably gives a position. As a name, it could match a cell of the data.
        keys = {key for key in keys - {"first", "last"} if not is_number(key)}
    if not keys:
        return None
    candidates = cells[:-1]  # a header has data below it
    if all(map(is_number, keys)):
        candidates = candidates[:1]  # any row of data might hold those numbers
    found = [i for i, row in enumerate(candidates) if keys <= set(map(name_key, header_names(row)))]
    return max(found, key=lambda i: _count_names(cells[i]), default=None)


def _header_above_data(
    cells: list[list[str]], is_data: list[bool], numeric: list[int], width: int
) -> int | None:
    """Find the header among the rows up to the first consecutive rows of data."""
    if not numeric:
        return 0
    data_starts = (i for i in range(len(cells)) if all(is_data[i : i + _MIN_DATA_ROWS]))
    data_start = next(data_starts, len(cells))
    of_words = _last_row_of_words(cells[:data_start], is_data, numeric, width)
    first_candidate = 0 if of_words is None else of_words + 1
    for i in range(first_candidate, min(data_start + 1, len(cells))):
        below = cells[i + 1 : i + 50]
        is_full = filled_width(cells[i]) >= width - 1
        if is_full and _numbers_its_columns(cells[i], below, numeric, of_words is not None):
            return i
    return of_words


def _numbers_its_columns(
    row: list[str], below: list[list[str]], numeric: list[int], has_other_header: bool
) -> bool:
    """Recognise a header such as "time,0,1,2", which pandas and many loggers write.

    Its numbers rise from left to right. Since those of a sample may do so too, more evidence is
    needed: a name above a column of numbers, a long count, or whole numbers above fractions.
    """
    names = header_names(row)
    columns = [j for j, name in enumerate(names) if re.fullmatch(r"\d{1,9}(\.\d+)?", name)]
    numbers = [float(names[j]) for j in columns]
    if len(numbers) < 2 or any(left >= right for left, right in pairwise(numbers)):
        return False
    others = [cell_at(names, j) for j in sorted(set(numeric) - set(columns))]
    if any(map(is_number, others)):
        return False
    has_name = any(not is_missing(name) for name in others)
    start = int(numbers[0])
    counting = [str(n) for n in range(start, start + len(columns))]
    counts = start in (0, 1) and [names[j] for j in columns] == counting
    if has_other_header:
        return has_name and counts and len(columns) >= 4
    if not counts:
        return has_name and len(columns) >= 4
    is_long = len(columns) >= (4 if start == 0 else 8) or (names[0] == "" and len(columns) >= 3)
    cells_below = [cell_at(cells, j) for cells in below for j in columns[:20]]
    has_fraction = [re.search(r"\d[.,]\d", cell) is not None for cell in cells_below]
    is_above_fractions = bool(below) and sum(has_fraction) >= 0.8 * len(has_fraction)
    return has_name or is_long or is_above_fractions


def _last_row_of_words(
    cells: list[list[str]], is_data: list[bool], numeric: list[int], width: int
) -> int | None:
    for i in reversed(range(len(cells))):
        is_full = _count_names(cells[i]) > width / 2 and len(cells[i]) >= width - 1
        if not is_full or is_data[i]:
            continue
        if i == len(is_data) - 1 and any(is_data):
            continue  # a header has data below it
        # Words below a row of data are a damaged or repeated row, and must not hide that data.
        if i > 0 and (_are_units(cells[i]) or _is_complete_data(cells[i - 1], numeric, width)):
            continue
        return cells.index(cells[i])  # of a repeated header, the first
    return None


def _count_names(row: list[str]) -> int:
    return sum(1 for name in header_names(row) if name)


def _is_complete_data(row: list[str], numeric: list[int], width: int) -> bool:
    """Check for a full row that starts with a number, which a title such as "Rate,200" does not."""
    if numeric[0] != 0 or filled_width(row) != width:
        return False
    return all(is_number(row[j]) for j in numeric)
