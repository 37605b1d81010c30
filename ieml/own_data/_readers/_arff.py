"""Weka's ARFF files, translated line by line into ordinary delimited text.

SciPy's reader is not used, since it takes neither sparse rows nor string attributes, and loads
the whole file as Python objects.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from ieml.own_data._notes import quote
from ieml.own_data._readers._table import MAX_COLUMNS, UnsupportedFileError, check_size

_MAX_HEADER_LINES = 10 * MAX_COLUMNS
_QUOTED = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
_ATTRIBUTE = re.compile(rf"@attribute\s+(?P<name>{_QUOTED}|[^\s{{]+)\s*(?P<type>.*)", re.I)
_FIRST_NOMINAL = re.compile(rf"{{\s*({_QUOTED}|[^,}}]*)")
# A quoted cell, or else what may follow a row's cells: its weight in braces, and a comment.
_SPECIAL = re.compile(rf"(?<![^,\s])(?P<quoted>{_QUOTED})|(,\s*{{[^{{}}]*}}\s*)?((?<!\S)%.*)?$")
_SPARSE_ROW = re.compile(rf"\s*{{((?:{_QUOTED}|[^}}])*+)}}")
_SPARSE_CELL = re.compile(rf"\s*(\d+)\s+({_QUOTED}|[^,]+?)\s*(?:,|$)")


class ArffHeader(NamedTuple):
    """What stands above the rows of an ARFF file."""

    names: list[str]
    defaults: list[str]  # the cells that a sparse row omits: 0, or a nominal type's first value
    n_lines: int  # up to and including @data


def read_header(name: str, lines: Iterable[str]) -> ArffHeader | None:
    """Read the declarations. Return None if the file is not ARFF."""
    names: list[str] = []
    defaults = []
    for number, line in enumerate(islice(lines, _MAX_HEADER_LINES), start=1):
        text = line.strip()
        attribute = _ATTRIBUTE.match(text)
        if attribute:
            names.append(_unquote(attribute["name"]))
            check_size(name, len(names), MAX_COLUMNS, "columns")
            if attribute["type"].lower().startswith("relational"):
                raise UnsupportedFileError(
                    f"{name}: {quote(names[-1])} is a relational attribute, which holds a table in "
                    "each cell, and is not supported. Save the trials as an npz or mat array."
                )
            nominal = _FIRST_NOMINAL.match(attribute["type"])
            defaults.append(_as_csv(nominal[1].strip()) if nominal else "0")
        elif names and text.lower().startswith("@data"):
            return ArffHeader(names, defaults, number)
        elif not names and text and text[0] not in "%#@":
            return None
    if names:
        raise ValueError(f"{name} declares ARFF attributes, but has no line @data.")
    return None


def as_delimited(name: str, lines: Iterable[str], header: ArffHeader) -> Iterator[str]:
    """Translate a file's lines. The header and the comments become blank, to keep row numbers."""
    for number, line in enumerate(lines, start=1):
        if number <= header.n_lines:
            yield "\n"
        elif line.lstrip().startswith("{"):
            yield _expand_sparse(f"{name}, row {number}", line, header.defaults)
        elif any(sign in line for sign in "'\"%{"):
            yield _SPECIAL.sub(_translate, line.rstrip()) + "\n"
        else:
            yield line


def _translate(special: re.Match) -> str:
    return _as_csv(special["quoted"]) if special["quoted"] else ""


def _expand_sparse(place: str, line: str, defaults: list[str]) -> str:
    """Write a row such as {1 0.5, 3 rest} with all its cells."""
    row = _SPARSE_ROW.match(line)
    if row is None:
        raise ValueError(f"{place}: the brace of this sparse row is never closed.")
    text = row[1].rstrip()
    cells = defaults.copy()
    position = 0
    while position < len(text):
        cell = _SPARSE_CELL.match(text, position)
        if cell is None or int(cell[1]) >= len(cells):
            raise ValueError(
                f"{place}: in a sparse row, {quote(text[position:].strip())} should start with an "
                f"index from 0 to {len(cells) - 1} and a value."
            )
        cells[int(cell[1])] = _as_csv(cell[2])
        position = cell.end()
    return ",".join(cells) + "\n"


def _as_csv(cell: str) -> str:
    """Replace ARFF's quotation marks and backslashes by those of CSV."""
    text = _unquote(cell)
    return cell if text == cell else '"' + text.replace('"', '""') + '"'


def _unquote(cell: str) -> str:
    if not cell.startswith(("'", '"')) or not re.fullmatch(_QUOTED, cell):
        return cell
    return re.sub(r"\\(.)", lambda escape: " " if escape[1] in "ntr" else escape[1], cell[1:-1])
