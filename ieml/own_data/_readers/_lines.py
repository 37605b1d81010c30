"""Lines of delimited text, from a file or a pipe: their delimiter, their cells, their numbers."""

import csv
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain

import numpy as np

from ieml.own_data._readers._cells import Block, Request
from ieml.own_data._readers._header import FIRST_ROWS, is_comment
from ieml.own_data._readers._numbers import LARGEST, is_number
from ieml.own_data._readers._table import name_key

LONGEST_LINE = 1_000_000
PADDING = " \t\r\n\xa0\ufeff\x1a"  # the last is DOS's mark for the end of a file

_COMMENT_LINE = re.compile(r"^ *(#|%|//)", re.M)
_SWAP = str.maketrans(",.", ".,")


def split(line: str, mark: str, following: Iterable[str] = ()) -> list[str]:
    """A line's cells, or none if its quotes are wrong. A cell may run on into ``following``."""
    if line.count('"') % 2 and is_comment(line):
        line = line.replace('"', "")  # a lone quotation mark in a comment opens no cell
    lines: Iterable[str] = chain([line], following)
    if mark == " ":
        lines = (re.sub("^([#%]) ", r"\1", " ".join(text.split())) for text in lines)
    reader = csv.reader(lines, delimiter=mark, skipinitialspace=True)
    try:
        cells = next(reader) or [""]
    except csv.Error:
        return []
    # A quoted cell may hold a line break, but not what looks like whole rows.
    if reader.line_num > 1 and any(cell.count(mark) >= len(cells) for cell in cells):
        return []
    return cells


def find_delimiter(file: Iterable[str], wanted: Sequence[str] = ()) -> str:
    """The delimiter that sets numbers apart, judged on lines well below any title."""
    lines: list[str] = []
    size = 0
    for line in file:
        if line.strip(PADDING + ",;"):
            lines.append(line)
        if len(lines) == FIRST_ROWS or (size := size + len(line)) > LONGEST_LINE:
            break
    if len(wanted) == 1 and lines and name_key(lines[0]) == name_key(wanted[0]):
        return ";"  # one column, so any comma is decimal
    lines = [line for line in lines if not is_comment(line) and line[0] != "@"] or lines
    lines = lines[-max(1, min(len(lines) // 2, 20)) :]

    # Commas and spaces also occur inside numbers and labels, so they come last.
    for mark in ";\t| ,":
        rows = [split(line, mark) for line in lines]
        n_parted = sum(len(cells) > 1 and any(map(is_number, cells)) for cells in rows)
        if 2 * n_parted >= max(len(lines), 1) and not _follows_commas(rows, mark):
            return mark
    return max(",;\t", key="".join(lines).count)


def _follows_commas(rows: list[list[str]], mark: str) -> bool:
    """Tell whether a mark only pads cells, or stands inside them, while commas part them."""
    if mark == " ":
        return any("," in cell and not is_number(cell) for cells in rows for cell in cells)
    return mark != "," and any(cell.rstrip().endswith(",") for cells in rows for cell in cells[:1])


def parse_plain(lines: list[str], first: int, mark: str, request: Request) -> Block | None:
    """Read regular lines with NumPy, many times as fast; None if each cell must be judged."""
    numbers: Sequence[int] = range(first, first + len(lines))
    if "\n" in lines:
        numbers = [number for number, line in enumerate(lines, first) if line != "\n"]
        lines = [line for line in lines if line != "\n"]
    swapped = request.style.decimal == ","
    if not lines or lines[-1].count('"') % 2 or (swapped and mark in ",."):
        return None
    width = len(split(lines[0], mark))
    if width < request.least_width or (0 not in request.numbers and _has_comment("".join(lines))):
        return None
    try:
        records = np.loadtxt(
            _swap_marks("".join(lines)) if swapped else lines,
            dtype=_record_type(width, tuple(request.numbers), tuple(request.texts)),
            delimiter=None if mark == " " else mark,
            comments=None,
            quotechar='"',
            ndmin=1,
        )
    except ValueError:
        return None
    values = np.array([records[f"f{j}"] for j in request.numbers]).T
    absent = [""] * len(lines)
    texts = {j: records[f"f{j}"].tolist() if j < width else absent for j in request.texts}
    if (
        len(records) != len(lines)
        or not np.abs(values).max() <= LARGEST
        or any(any(records[f"f{j}"].tolist()) for j in range(request.width, width))
        or any('"' in cell for cells in texts.values() for cell in set(cells))
    ):
        return None
    if swapped:
        texts = {j: _swap_marks("\n".join(cells)) for j, cells in texts.items()}
    return Block(numbers, values, texts)


@lru_cache(maxsize=8)
def _record_type(width: int, numbers: tuple[int, ...], texts: tuple[int, ...]) -> np.dtype:
    """Of the other cells, only the first character is kept."""
    types = dict.fromkeys(texts, "O") | dict.fromkeys(numbers, "f8")
    return np.dtype([(f"f{j}", types.get(j, "U1")) for j in range(width)])


def _swap_marks(text: str) -> list[str]:
    """A text's lines, with commas and points exchanged: NumPy knows only the decimal point."""
    return text.translate(_SWAP).split("\n")


def _has_comment(text: str) -> bool:
    return any(sign in text for sign in "#%/") and _COMMENT_LINE.search(text) is not None
