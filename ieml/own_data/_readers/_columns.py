"""Deciding which of a table's columns are inputs, for training and for a trained model."""

import difflib
import re
from collections import Counter
from collections.abc import Sequence
from fnmatch import fnmatchcase

import numpy as np
from numpy.typing import NDArray

from ieml.own_data._readers._table import Table, is_position_name, listing, name_key, quote

_UNIT = r"( ?[(\[].*[)\]]|[ ,/]+(s|sec|secs|seconds|ms|us|μs|ns|min|с|мс))?"
_NUMBER = r"( ?(id|no\.?|nr\.?|num|number|index|idx|#))?"
_COUNTER = re.compile(
    rf"((elapsed |unix )?time( ?stamp)?|date ?(time)?|seconds|millis|micros|zeit|время|час){_UNIT}"
    rf"|(sample|frame|row|line|window|packet){_NUMBER}|index|idx|id|x value|unnamed: \d+|#|no|номер"
)
_GROUPING = re.compile(
    rf"(trial|subject|participant|patient|session|(re)?repetition|rep|round|run|day|group){_NUMBER}"
)
_LABEL = re.compile(r"labels?|class|gesture|target")
_KEEP = "--keep makes it an input"
_ROWS_JUDGED = 100_000
_RARELY = 0.01  # the share of samples at which a marker changes, at most


def find_column(table: Table, name: str, option: str) -> int:
    """The column with a name, whatever its case and padding, or at a position from 1."""
    if (index := _named(table, name)) is not None:
        return index
    width = len(table.names)
    position = {"first": "1", "last": str(width)}.get(name_key(name), name.strip())
    if position.isascii() and position.isdigit() and 1 <= int(position) <= width:
        return int(position) - 1
    problem = f"{option}: {table.name} has no column {quote(name)}."
    if not table.has_header:
        raise ValueError(
            f"{problem} It has no header, so give a position from 1 to {width}, as in "
            f"{option} {width}, or the header's row with --header."
        )
    close = difflib.get_close_matches(name, table.names, n=1)
    guess = f" Did you mean {quote(close[0])}?" if close else ""
    raise ValueError(f"{problem}{guess} Its columns are {listing(table.names, 40)}.")


def find_columns(table: Table, names: Sequence[str], option: str) -> list[int]:
    """The columns that some names, positions, lists with commas or patterns with * pick."""
    found: list[int] = []
    for given in names:
        for name in [given] if _named(table, given) is not None else given.split(","):
            pattern = name_key(name).replace("[", "[[]")
            matches = [
                j for j, own in enumerate(table.names) if fnmatchcase(name_key(own), pattern)
            ]
            found += matches if "*" in name and matches else [find_column(table, name, option)]
    return list(dict.fromkeys(found))


def _named(table: Table, name: str) -> int | None:
    matches = [j for j, own in enumerate(table.names) if own == name]
    if not matches:
        key = name_key(name)
        matches = [j for j, own in enumerate(table.names) if name_key(own) == key]
    if len(matches) > 1:
        raise ValueError(
            f"{table.name}: columns {matches[0] + 1} and {matches[1] + 1} are both named "
            f"{quote(name)}. Rename one."
        )
    return matches[0] if matches else None


def is_label_name(name: str) -> bool:
    """Tell whether a column is named as labels usually are."""
    return _LABEL.fullmatch(name_key(name)) is not None


def candidate_inputs(table: Table, taken: Sequence[int], kept: Sequence[int]) -> list[int]:
    """The columns of numbers that are not ``taken``, and whose names do not rule them out."""
    reasons: dict[str, list[int]] = {}
    for j in sorted(set(range(len(table.names))) - set(taken)):
        reasons.setdefault("" if j in kept else _reason_to_skip(table, j), []).append(j)
    inputs = reasons.pop("", [])
    for reason, columns in reasons.items():
        table.notes.append(f"Left out {listing([table.names[j] for j in columns])}: {reason}.")
    for name, count in Counter(table.names[j] for j in inputs).items():
        if count > 1:
            _named(table, name)
    return inputs


def _reason_to_skip(table: Table, j: int) -> str:
    key = name_key(table.names[j])
    if table.kinds[j] == "empty":
        return "no values"
    if _GROUPING.fullmatch(key):
        return f"named like a group. --group splits by a column; {_KEEP}"
    if table.kinds[j] == "text":
        return "text, not numbers"
    if _COUNTER.fullmatch(key) or (j == 0 and table.has_header and is_position_name(key)):
        return f"named like a time or an index. {_KEEP}"
    return ""


def without_counters(
    table: Table, values: NDArray, inputs: list[int], kept: Sequence[int], raw: bool
) -> list[int]:
    """Positions within ``inputs`` of the columns that are no clock, index or, if raw, marker."""
    used = []
    for position, j in enumerate(inputs):
        column, name = values[:_ROWS_JUDGED, position].astype(float), quote(table.names[j])
        steps = np.diff(column)
        rises = (steps >= 0).all() and (steps > 0).sum() >= 10
        if j in kept:
            used.append(position)
        elif _counts(column) or (raw and rises):
            table.notes.append(f"Left out {name}: it counts like a time or an index. {_KEEP}.")
        elif (
            raw
            and np.count_nonzero(steps) < _RARELY * len(column)
            and _is_marker(values[:, position])
        ):
            table.notes.append(f"Left out {name}: it seldom changes, like a marker. {_KEEP}.")
        else:
            used.append(position)
            if rises:
                table.notes.append(
                    f"{name} never falls, yet is used. If it is a time or an index, --ignore it."
                )
    return used


def _is_marker(column: NDArray) -> bool:
    return 0 < int(np.count_nonzero(column[1:] != column[:-1])) < _RARELY * len(column)


def _counts(column: NDArray) -> bool:
    """Tell a column that rises in even steps, with a few restarts, or numbers the rows."""
    if len(column) < 8:
        return False
    steps = np.diff(column)
    usual = np.median(steps)
    if usual > 0 and np.mean(np.abs(steps - usual) <= 0.35 * usual) >= 0.9:
        return True
    return column.min() in (0, 1) and bool((np.diff(np.sort(column)) == 1).all())


def model_inputs(
    table: Table, names: Sequence[str] | None, count: int, ignored: Sequence[int]
) -> list[int]:
    """The columns for a model's inputs: by name, or in order where either side has no names."""
    found = [_named(table, name) for name in names or ()]
    if names and all(j is not None and j not in ignored for j in found):
        return [j for j in found if j is not None]
    if names and table.has_header and not all(map(is_position_name, names)):
        missing = [name for name, j in zip(names, found, strict=True) if j is None or j in ignored]
        raise ValueError(
            f"{table.name} lacks the columns {listing(missing)}, which the model needs. "
            f"It has {listing(table.names)}."
        )
    inputs = [j for j, kind in enumerate(table.kinds) if kind == "number" and j not in ignored]
    if len(inputs) > count:
        inputs = [
            j for j in inputs if not (_reason_to_skip(table, j) or is_label_name(table.names[j]))
        ]
    if len(inputs) != count:
        raise ValueError(
            f"{table.name} has {len(inputs)} columns of numbers, and the model takes {count}. "
            "They cannot be matched by name, so leave out any label, time or index column with "
            "--label or --ignore, by its position."
        )
    table.notes.append(
        "The columns cannot be matched by name, so these are taken in order: "
        f"{listing([table.names[j] for j in inputs])}."
    )
    return inputs
