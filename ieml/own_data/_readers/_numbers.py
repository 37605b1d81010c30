"""Numbers as people write them: either decimal mark, and grouped thousands."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from ieml.own_data._readers._table import quote

LARGEST = 1e150  # squares of anything larger overflow

_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ ,.'’\xa0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234 is about one, or about a thousand
_WITH_UNIT = re.compile(r"[$€£]?[+-]?\d+([.,]\d+)?(\s*[%°€]|\s*[mµμukмк]*(V|Hz|В|Гц))?")
_MISSING = re.compile(r"|[-?.–—]|n/?a|null|none|[+-]?(nan|inf|infinity)|#.*[!?]|#n/a", re.I)


class NumberFormat(NamedTuple):
    """A file's decimal mark, and whether the other mark is known to group thousands."""

    decimal: str = "."
    groups: bool = False


class UnclearMark(ValueError):
    """A number can be read in two ways."""


class Exact(str):
    """A workbook's true number, whose point is never in doubt, unlike that of a typed text."""


def _bare(cell: str) -> str:
    return cell.strip().lstrip("\ufeff'").replace("−", "-")


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    text = _bare(cell)
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def is_quantity(cell: str) -> bool:
    """Tell whether a cell is a number, or one with a unit, which must not pass for mere text."""
    return is_number(cell) or bool(_WITH_UNIT.fullmatch(_bare(cell)))


def is_missing(cell: str) -> bool:
    """Tell whether a cell is empty, or says that a number is missing."""
    return bool(_MISSING.fullmatch(cell.strip()))


def find_format(name: str, cells: Iterable[str], delimiter: str | None) -> NumberFormat:
    """Find the decimal mark from the numbers that can be read in one way only."""
    votes = {".": 0, ",": 0}
    unclear, groups = dict[str, str](), False
    for text in map(_bare, {cell for cell in cells if not isinstance(cell, Exact)}):
        if either := _EITHER.fullmatch(text):
            unclear[either[1]] = min(text, unclear.get(either[1], text))
        elif grouped := _GROUPED.fullmatch(text):
            groups |= grouped[1] in votes
            if mark := grouped[2] or {".": ",", ",": "."}.get(grouped[1]):
                votes[mark] += 1
        elif _PLAIN.fullmatch(text):
            votes = {mark: count + (mark in text) for mark, count in votes.items()}
    if any(votes.values()):
        return NumberFormat(max(votes, key=votes.__getitem__), groups)
    if delimiter is None:
        return NumberFormat("")  # a workbook has no usual mark, so 3.126 is as open as 3,126
    usual, unusual = ",." if delimiter == ";" else ".,"
    if unusual in unclear:
        raise ValueError(f"{name}: {_two_readings(unclear[unusual])}")
    return NumberFormat(usual)


def parse_number(cell: str, style: NumberFormat) -> float:
    """Read one cell, or raise an error that says what is wrong with it."""
    text = _bare(cell)
    if not text:
        raise ValueError("the cell is empty.")
    either = _EITHER.fullmatch(text)
    thousands = either is not None and either[1] != style.decimal and not isinstance(cell, Exact)
    if thousands and not style.groups:
        raise UnclearMark(_two_readings(text))
    if thousands or not _PLAIN.fullmatch(text):
        grouped = _GROUPED.fullmatch(text)
        if grouped is None:
            raise ValueError(f"{quote(cell.strip())} is not a number.")
        text = text.replace(grouped[1], "")
    value = float(text.replace(",", "."))
    if not math.fabs(value) <= LARGEST:
        raise ValueError(f"{quote(text)} is beyond the limit of ±{LARGEST:g}.")
    return value


def _two_readings(text: str) -> str:
    return (
        f"the mark in {quote(text)} may be decimal or may group thousands. "
        "Say which mark is decimal with `decimal='point'` or `decimal='comma'`."
    )
