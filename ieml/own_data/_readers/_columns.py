"""Deciding which of a table's columns are inputs, for training and for a trained model."""

import difflib
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ieml.own_data._readers._table import (
    Table,
    fits_pattern,
    is_position_name,
    listing,
    name_key,
    quote,
)

MOST_LISTED = 500  # inputs that a note names
PACKED = " + "  # joins the names of the columns that hold one channel's samples

_UNIT = r"( ?[(\[].*[)\]]|[ ,/]+(s|sec|secs|seconds|ms|us|μs|ns|min|с|мс))?"
_NUMBER = r"( ?(id|no\.?|nr\.?|num|number|index|idx|#))?"
_TIME = re.compile(
    r"((elapsed |unix )?time( ?stamps?)?|date ?(time)?|seconds|millis|micros|zeit|время|час)"
    + _UNIT
)
_INDEX = re.compile(
    rf"(sample|frame|row|line|window|packet){_NUMBER}|index|idx|id|x value|unnamed: \d+|#|no|номер"
)
_GROUPING = re.compile(
    rf"(trial|subject|participant|patient|session|(re)?repetition|rep|round|run|day|group){_NUMBER}"
)
_LABEL = re.compile(r"labels?|class|gesture|target")
_MARKER = re.compile(r"((re)?stimulus|stim|marker|trigger|event|status)s?( channel)? ?\d*")
_KEEP = "`keep` makes it an input"
_ROWS_JUDGED = 100_000
_RARELY = 0.01  # the share of samples at which a marker changes, at most


def find_column(table: Table, name: str, argument: str) -> int:
    """The column with a name, whatever its case and padding, or at a position from 1."""
    if (index := _named(table, name)) is not None:
        if (second := f"{table.names[index]} (2)") in table.names:
            raise ValueError(
                f"`{argument}`: columns {index + 1} and {table.names.index(second) + 1} of "
                f"{table.name} are both named {quote(name)}. Give the position of one."
            )
        return index
    width = len(table.names)
    position = {"first": "1", "last": str(width)}.get(name_key(name), name.strip())
    if position.isascii() and position.isdigit() and 1 <= int(position) <= width:
        return int(position) - 1
    problem = f"`{argument}`: {table.name} has no column {quote(name)}."
    if table.advice:
        advice = table.advice
    elif table.has_header:
        close = difflib.get_close_matches(name, table.names, n=1)
        advice = f"Did you mean {quote(close[0])}? " if close else ""
        advice += f"Its columns are {listing(table.names, 40)}."
    else:
        advice = (
            f"It has no header, so give a position from 1 to {width}, as in "
            f"`{argument}={width}`, or the header's row with `header`."
        )
    if argument == "label":
        if table.annotations is not None:
            advice += " `label='annotations'` takes its events."
        advice += " `pattern` takes a label from the file's name."
    raise ValueError(f"{problem} {advice}")


def find_columns(table: Table, names: Sequence[str], argument: str) -> list[int]:
    """The columns that some names, positions, lists with commas or patterns with * pick."""
    found: list[int] = []
    for given in names:
        for name in [given] if _named(table, given) is not None else given.split(","):
            found += _matching(table, name) or [find_column(table, name, argument)]
    return list(dict.fromkeys(found))


def _matching(table: Table, name: str) -> list[int]:
    """The columns that fit a pattern, or the one of a name and those that repeat it."""
    if "*" in name:
        return [j for j, own in enumerate(table.names) if fits_pattern(own, name)]
    if (first := _named(table, name)) is None:
        return []
    repeated = re.compile(rf"{re.escape(name_key(name))} \(\d+\)")
    return [first, *(j for j, own in enumerate(table.names) if repeated.fullmatch(name_key(own)))]


def _named(table: Table, name: str) -> int | None:
    if name in table.names:
        return table.names.index(name)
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


def time_column(table: Table) -> int | None:
    """The first column of numbers that is named like a time."""
    times = (j for j, name in enumerate(table.names) if _TIME.fullmatch(name_key(name)))
    return next((j for j in times if table.kinds[j] == "number"), None)


def candidate_inputs(
    table: Table, taken: Sequence[int], kept: Sequence[int], raw: bool
) -> list[int]:
    """The columns of numbers that are not ``taken``, and whose names do not rule them out."""
    reasons: dict[str, list[int]] = {}
    for j in sorted(set(range(len(table.names))) - set(taken)):
        reasons.setdefault("" if j in kept else _reason_to_skip(table, j, raw), []).append(j)
    inputs = reasons.pop("", [])
    for reason, columns in reasons.items():
        table.notes.append(f"Left out {listing([table.names[j] for j in columns])}: {reason}.")
    return inputs


def _reason_to_skip(table: Table, j: int, raw: bool = False) -> str:
    key = name_key(table.names[j])
    if table.kinds[j] == "empty":
        return "no values"
    if _GROUPING.fullmatch(key):
        return f"named like a group. `group` splits by a column; {_KEEP}"
    if table.kinds[j] == "text":
        return "text, not numbers"
    nameless_first = j == 0 and table.has_header and is_position_name(key)
    if _TIME.fullmatch(key) or _INDEX.fullmatch(key) or nameless_first:
        return f"named like a time or an index. {_KEEP}"
    if raw and (_MARKER.fullmatch(key) or "stim" in table.sensors[j : j + 1]):
        return f"a marker, by its name or kind. {_KEEP}"
    return ""


def reason_by_values(column: NDArray, raw: bool) -> str:
    """Why a column is no input: it is constant, a clock, an index or, if ``raw``, a marker."""
    head = column[:_ROWS_JUDGED].astype(float)
    head = head[~np.isnan(head)]
    if (head[1:] == head[:-1]).all() and np.nanmin(column) == np.nanmax(column):
        return f"it never changes. {_KEEP}"
    if _counts(head) or (raw and never_falls(head)):
        return f"it counts like a time or an index. {_KEEP}"
    if raw and _seldom_changes(head) and _seldom_changes(column):
        return f"it seldom changes, like a marker. {_KEEP}"
    return ""


def never_falls(column: NDArray) -> bool:
    """Tell a column that rises, in steps of any size."""
    steps = np.diff(column[:_ROWS_JUDGED].astype(float))
    return bool(not (steps < 0).any() and (steps > 0).sum() >= 10)


def _seldom_changes(column: NDArray) -> bool:
    changes = np.count_nonzero(column[1:] != column[:-1]) - np.isnan(column).sum()
    return bool(changes < _RARELY * len(column))


def _counts(column: NDArray) -> bool:
    """Tell a column that rises in even steps, with a few restarts, or numbers the rows."""
    if len(column) < 8:
        return False
    steps = np.diff(column)
    usual = np.median(steps)
    if usual > 0 and np.mean(np.abs(steps - usual) <= 0.35 * usual) >= 0.9:
        return True
    return column.min() in (0, 1) and bool((np.diff(np.sort(column)) == 1).all())


def source_names(names: Sequence[str]) -> list[str]:
    """The columns, in a row's order, that some channels were unpacked from; else their names."""
    parts = [name.split(PACKED) for name in names]
    if len({len(own) for own in parts}) != 1:
        return list(names)
    return [name for sample in zip(*parts, strict=True) for name in sample]


def model_inputs(
    table: Table, names: Sequence[str], count: int, ignored: Sequence[int], packed: bool = False
) -> list[int]:
    """The columns for a model's inputs: by name, or in order where either side has no names.

    Where a row holds several samples, there are several times ``count`` of them.
    """
    positional = all(map(is_position_name, names))
    found, missing = _locate(table, names, ignored, positional and not table.has_header)
    if found and not missing:
        return _taken(table, found, "by position") if positional else found
    inputs = [j for j, kind in enumerate(table.kinds) if kind == "number" and j not in ignored]
    if len(sources := source_names(names)) > len(names):
        if len(inputs) >= len(sources):
            return model_inputs(table, sources, len(sources), ignored)
    elif table.has_header and not positional and not packed:
        raise ValueError(
            f"{table.name} lacks the columns {listing(missing)}, which the model needs. "
            f"It has {listing(table.names)}."
        )
    if len(inputs) > count:
        inputs = [
            j for j in inputs if not (_reason_to_skip(table, j) or is_label_name(table.names[j]))
        ]
    if len(inputs) == count or (packed and inputs and len(inputs) % count == 0):
        return _taken(table, inputs, "in order")
    found, missing = _locate(table, names, ignored, by_position=True)
    if found and not missing:
        return _taken(table, found, "by position")
    raise ValueError(
        f"{table.name} has {len(inputs)} columns of numbers, and the model takes {count}. "
        "They cannot be matched by name, so leave out any label, time or index column with "
        "`label` or `ignore`, by its position."
    )


def _locate(
    table: Table, names: Sequence[str], ignored: Sequence[int], by_position: bool
) -> tuple[list[int], list[str]]:
    """The columns of some names, and the names that have none."""
    places = [_at(table, name) if by_position else _named(table, name) for name in names]
    missing = [name for name, j in zip(names, places, strict=True) if j is None or j in ignored]
    return [j for j in places if j is not None], missing


def _at(table: Table, name: str) -> int | None:
    """The column that a name such as "column 3 of 5 or 3 of 4" gives in a table of this width."""
    places = re.findall(r"(\d+) of (\d+)", name) if is_position_name(name) else []
    width = len(table.names)
    return next((int(j) - 1 for j, of in places if 0 < int(j) <= int(of) == width), None)


def _taken(table: Table, inputs: list[int], how: str) -> list[int]:
    shown = listing([table.names[j] for j in inputs], MOST_LISTED)
    table.notes.append(f"The columns cannot be matched by name, so these are taken {how}: {shown}.")
    return inputs
