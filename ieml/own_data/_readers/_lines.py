"""Lines of delimited text, from a file or a pipe: finding the delimiter, and splitting them."""

import csv
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain

import numpy as np

from ieml.own_data._readers._cells import Block, Request
from ieml.own_data._readers._layout import MAX_LAYOUT_ROWS, is_comment
from ieml.own_data._readers._numbers import MAX_MAGNITUDE, is_number
from ieml.own_data._readers._table import name_key

Line = tuple[int, str]  # its number in the file, and its text

MAX_LINE_LENGTH = 1_000_000
PADDING = " \t\r\n\xa0\ufeff\x1a"  # the last is DOS's mark for the end of a file

_COMMENT_LINE = re.compile(r"^ *(#|%|//)", re.M)
_SWAP_COMMA_AND_POINT = str.maketrans(",.", ".,")


def split_line(line: str, delimiter: str, following: Iterable[str] = ()) -> list[str]:
    """Split a line into cells. Return an empty list if its quotation marks are wrong.

    A quoted cell may continue in the ``following`` lines.
    """
    if line.count('"') % 2 and is_comment(line):
        line = line.replace('"', "")  # a lone quotation mark in a comment does not open a cell
    lines: Iterable[str] = chain([line], following)
    if delimiter == " ":
        lines = map(_collapse_spaces, lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        cells = next(reader) or [""]
    except csv.Error:
        return []
    # A quoted cell may hold a line break, but not what looks like whole rows.
    if reader.line_num > 1 and any(cell.count(delimiter) >= len(cells) for cell in cells):
        return []
    return cells


def _collapse_spaces(line: str) -> str:
    """Leave one space between cells, and none after a comment sign, which is not a cell."""
    return re.sub("^([#%]) ", r"\1", " ".join(line.split()))


def find_delimiter(file: Iterable[str], wanted: Sequence[str] = ()) -> str:
    """Find the delimiter that separates numbers, judging by lines well below any title."""
    lines = _first_filled_lines(file)
    if len(wanted) == 1 and lines and name_key(lines[0]) == name_key(wanted[0]):
        return ";"  # there is one column, so any comma is a decimal mark
    data_lines = [line for line in lines if not is_comment(line) and not line.startswith("@")]
    lines = data_lines or lines
    n_last = max(1, min(len(lines) // 2, 20))
    lines = lines[-n_last:]

    # Commas and spaces also occur inside numbers and labels, so they are tried last.
    for delimiter in ";\t| ,":
        rows = [split_line(line, delimiter) for line in lines]
        n_separated = sum(len(cells) > 1 and any(map(is_number, cells)) for cells in rows)
        if 2 * n_separated >= max(len(lines), 1) and not _commas_separate(rows, delimiter):
            return delimiter
    return max(",;\t", key="".join(lines).count)


def _first_filled_lines(file: Iterable[str]) -> list[str]:
    lines: list[str] = []
    n_characters = 0
    for line in file:
        if line.strip(PADDING + ",;"):
            lines.append(line)
        n_characters += len(line)
        if len(lines) == MAX_LAYOUT_ROWS or n_characters > MAX_LINE_LENGTH:
            break
    return lines


def _commas_separate(rows: list[list[str]], candidate: str) -> bool:
    """Check whether commas are the real delimiter, and the candidate is only padding or text."""
    if candidate == ",":
        return False
    if candidate == " ":
        with_comma = (cell for cells in rows for cell in cells if "," in cell)
        return any(cell.endswith(",") or not is_number(cell) for cell in with_comma)
    return any(cells[0].rstrip().endswith(",") for cells in rows if cells)


def parse_plain(lines: list[str], first: int, delimiter: str, request: Request) -> Block | None:
    """Read regular lines with ``numpy.loadtxt``, which is many times faster than cell by cell.

    ``first`` is the number of the first line. If anything is irregular, the result is None, and
    the caller falls back on `CellTable.parse`.
    """
    row_numbers: Sequence[int] = range(first, first + len(lines))
    if "\n" in lines:  # there are blank lines
        row_numbers = [number for number, line in enumerate(lines, first) if line != "\n"]
        lines = [line for line in lines if line != "\n"]
    if not lines or not request.numbers:
        return None
    has_decimal_comma = request.number_format.decimal == ","
    ends_inside_quotes = lines[-1].count('"') % 2
    if ends_inside_quotes or (has_decimal_comma and delimiter in ",."):
        return None
    width = len(split_line(lines[0], delimiter))
    if width < request.min_width:
        return None
    # NumPy fails on a comment by itself only if it reads the first column as numbers.
    if 0 not in request.numbers and _has_comment("".join(lines)):
        return None
    try:
        records = np.loadtxt(
            _swap_marks("".join(lines)) if has_decimal_comma else lines,
            dtype=_record_type(width, tuple(request.numbers), tuple(request.texts)),
            delimiter=None if delimiter == " " else delimiter,
            comments=None,
            quotechar='"',
            ndmin=1,
        )
    except ValueError:
        return None

    values = np.array([records[f"f{j}"] for j in request.numbers]).T
    if len(records) != len(lines) or not np.abs(values).max() <= MAX_MAGNITUDE:
        return None
    has_extra_cells = any(any(records[f"f{j}"].tolist()) for j in range(request.max_width, width))
    empty_cells = [""] * len(lines)
    texts = {j: records[f"f{j}"].tolist() if j < width else empty_cells for j in request.texts}
    has_stray_quotes = any('"' in cell for cells in texts.values() for cell in set(cells))
    if has_extra_cells or has_stray_quotes:
        return None
    if has_decimal_comma:
        texts = {j: _swap_marks("\n".join(cells)) for j, cells in texts.items()}  # swap back
    return Block(row_numbers, values, texts)


@lru_cache(maxsize=8)
def _record_type(width: int, numbers: tuple[int, ...], texts: tuple[int, ...]) -> np.dtype:
    """Make the dtype of a row. Of an unused cell it keeps one character, to show if it is empty."""
    types = dict.fromkeys(texts, "O") | dict.fromkeys(numbers, "f8")
    return np.dtype([(f"f{j}", types.get(j, "U1")) for j in range(width)])


def _swap_marks(text: str) -> list[str]:
    """Split text into lines, with commas and points exchanged: NumPy knows only decimal points."""
    return text.translate(_SWAP_COMMA_AND_POINT).split("\n")


def _has_comment(text: str) -> bool:
    # Looking for the signs first is much faster than the regular expression.
    return any(sign in text for sign in "#%/") and _COMMENT_LINE.search(text) is not None
