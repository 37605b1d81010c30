"""What the commands print: notes with the names of flags in them, and predictions as CSV."""

from __future__ import annotations

import io
import re
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ieml._files import escape_formula

if TYPE_CHECKING:  # `ieml --help` imports this module, and must not wait for pandas
    import pandas as pd

BYTE_ORDER_MARK = "\ufeff"  # makes Excel read a CSV file as UTF-8
_ROWS_AT_ONCE = 4096
# The flags that are not simply the Python argument's name with hyphens.
_FLAGS = {
    "sampling_rate": "--rate",
    "window_seconds": "--window",
    "step_seconds": "--step",
    "trim_seconds": "--trim",
    "classes": "--class",
    "drop_classes": "--drop-class",
    "n_splits": "--folds",
}
_ARGUMENT = re.compile(r"`([a-z_]+)(?:=([^`]*))?`")


def log(*notes: str) -> None:
    """Print notes to standard error, where they do not mix with the results."""
    for note in notes:
        print(with_flags(note), file=sys.stderr)


def with_flags(text: str) -> str:
    """Turn each Python argument in a message into its flag: `notch=50` becomes --notch 50."""
    return _ARGUMENT.sub(_as_flag, text)


def _as_flag(argument: re.Match) -> str:
    name, value = argument.groups()
    flag = _FLAGS.get(name, "--" + name.replace("_", "-"))
    if value is None:
        return flag
    value = re.sub(r"^\((-?[\d.]+), (-?[\d.]+)\)$", r"\1 \2", value)  # a pair is two words
    value = re.sub(r"^'([\w.,+/-]+)'$", r"\1", value)  # a plain word needs no quotes in a shell
    value = value.replace("''", '""')  # Windows' shell knows only double quotes
    return f"{flag} {value}"


def print_in_utf8() -> None:
    """Switch standard output to UTF-8, since the locale's code page may lack a label's letters."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")


def csv_parts(table: pd.DataFrame, spreadsheet: bool = False) -> Iterator[str]:
    """Yield the text of a CSV file of predictions, a few thousand rows at a time."""
    if spreadsheet:
        yield BYTE_ORDER_MARK
    yield ",".join(table.columns) + "\n"
    for name in {"file", "class"} & set(table.columns):
        cells = {text: csv_cell(str(text), spreadsheet) for text in table[name].unique()}
        table = table.assign(**{name: table[name].map(cells)})
    for first in range(0, len(table), _ROWS_AT_ONCE):
        rows = table[first : first + _ROWS_AT_ONCE].itertuples(index=False)
        yield "".join(",".join(map(str, row)) + "\n" for row in rows)


def csv_cell(label: str, spreadsheet: bool) -> str:
    """Write a label as a CSV cell that is read back as the same text."""
    # A spreadsheet would convert 01, 1-2 or TRUE, unless it is written as a formula such as ="01".
    may_be_converted = re.search(r"\d|^(true|false)$", label, re.I)
    is_safe_in_formula = re.fullmatch(r"[\w .:/%+-]+", label)
    as_formula = spreadsheet and may_be_converted and is_safe_in_formula
    text = f'="{label}"' if as_formula else escape_formula(label)
    # Semicolons and tabs are quoted too, since some locales start a new cell at them.
    if re.search(r'[",;\t\r\n]', text):
        return '"' + text.replace('"', '""') + '"'
    return text
