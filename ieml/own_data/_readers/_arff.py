"""Weka's ARFF files, translated line by line into CSV, which is then read like any other.

Plain rows are CSV already. The standard library's `shlex` splits the rest, since ARFF quotes its
words as a shell does. Neither library for ARFF reads all that Weka writes: SciPy's takes no sparse
rows or string attributes, and liac-arff no dates or row weights.
"""

import re
import shlex
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from ieml.own_data._notes import quote
from ieml.own_data._readers._table import MAX_COLUMNS, UnsupportedFileError, check_size

_MAX_HEADER_LINES = 10 * MAX_COLUMNS
# A quotation mark or a comment sign counts only at the start of a word, unlike in O'Brien or 50%.
_SYNTAX = re.compile(r"""[{}]|(?<![^,\s])['"%]""")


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
        start = line.lstrip().lower()
        if re.match(r"@attribute\s", start):
            column, default = _read_attribute(f"{name}, row {number}", line)
            names.append(column)
            defaults.append(default)
            check_size(name, len(names), MAX_COLUMNS, "columns")
        elif names and start.startswith("@data"):
            return ArffHeader(names, defaults, number)
        elif not names and start and start[0] not in "%#@":
            return None
    if names:
        raise ValueError(f"{name} declares ARFF attributes, but has no line @data.")
    return None


def _read_attribute(place: str, line: str) -> tuple[str, str]:
    """Return the name of a column, and its value in a sparse row that omits it."""
    words = _words(place, line)
    if len(words) < 3:
        raise ValueError(f"{place}: an @attribute needs a name and a type.")
    _, column, kind, *values = words
    if kind.lower() == "relational":
        raise UnsupportedFileError(
            f"{place}: {quote(column)} is a relational attribute, which holds a table in each "
            "cell, and is not supported. Save the trials as an npz or mat array."
        )
    is_nominal = kind == "{" and len(values) > 1
    return column, values[0] if is_nominal else "0"


def as_csv(name: str, lines: Iterable[str], header: ArffHeader) -> Iterator[str]:
    """Translate a file's lines. The header and the comments become blank, to keep row numbers."""
    for number, line in enumerate(lines, start=1):
        if number <= header.n_lines:
            yield "\n"
        elif "," in line and not ("'" in line or '"' in line or "%" in line or "{" in line):
            yield line
        else:
            yield _translate(f"{name}, row {number}", line, header.defaults)


def _translate(place: str, line: str, defaults: list[str]) -> str:
    if line.lstrip().startswith("{"):
        return _join(_expand_sparse(place, line.lstrip()[1:], defaults))
    plain, rest = _split_off_plain(line)
    words = _words(place, rest)
    if words[-3:-2] == ["{"] and words[-1] == "}":  # the row's weight, which we do not use
        return (plain + _join(words[:-3])).replace(",\n", "\n")
    return plain + _join(words)


def _expand_sparse(place: str, text: str, defaults: list[str]) -> list[str]:
    """List all the cells of a row such as {1 0.5, 3 rest}, given the text after its first brace."""
    plain, rest = _split_off_plain(text)
    words = plain.replace(",", " ").split() + _words(place, rest)
    if "}" not in words:
        raise ValueError(f"{place}: the brace of this sparse row is never closed.")
    words = words[: words.index("}")]
    cells = defaults.copy()
    for n in range(0, len(words), 2):
        index, *value = words[n : n + 2]
        if not (value and re.fullmatch("[0-9]{1,9}", index) and int(index) < len(cells)):
            raise ValueError(
                f"{place}: in a sparse row, {quote(' '.join([index, *value]))} should be an index "
                f"from 0 to {len(cells) - 1} and a value."
            )
        cells[int(index)] = value[0]
    return cells


def _split_off_plain(text: str) -> tuple[str, str]:
    """Divide a row before its first cell that needs `shlex`, which is slow."""
    syntax = _SYNTAX.search(text)
    start = text.rfind(",", 0, syntax.start() if syntax else len(text)) + 1
    return text[:start], text[start:]


def _words(place: str, text: str) -> list[str]:
    try:
        return list(_split_words(text))
    except ValueError:
        raise ValueError(f"{place}: a quotation mark is never closed.") from None


@lru_cache(maxsize=256)  # the end of a row is usually just its label
def _split_words(text: str) -> tuple[str, ...]:
    """Split at commas and spaces, up to a comment. Each brace is a word, and quotes are removed."""
    if not _SYNTAX.search(text):
        return tuple(text.replace(",", " ").split())
    lexer = shlex.shlex(text, posix=True, punctuation_chars="{}")
    lexer.whitespace += ","
    lexer.whitespace_split = True
    lexer.commenters = "%"
    lexer.escapedquotes = "'\""
    # Inside quotes, a shell keeps the backslash before these signs, and Weka does not.
    return tuple(re.sub(r"""\\([%'"])""", r"\1", word) for word in lexer)


def _join(cells: Sequence[str]) -> str:
    quoted = (
        '"' + cell.replace('"', '""') + '"' if _needs_quotes(cell) else cell for cell in cells
    )
    return ",".join(quoted) + "\n"


def _needs_quotes(cell: str) -> bool:
    return "," in cell or '"' in cell
