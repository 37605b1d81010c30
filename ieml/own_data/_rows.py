"""Reading a labelled file into numbers, class codes and runs."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ieml.own_data._readers._columns import (
    candidate_inputs,
    find_column,
    find_columns,
    without_counters,
)
from ieml.own_data._readers._open import open_table
from ieml.own_data._readers._table import (
    CellError,
    FileOptions,
    Table,
    TextColumn,
    listing,
    name_key,
    quote,
    tidy,
)

MOST_CLASSES = 200
_MACHINE_FLOAT = re.compile(r"-?\d+[.,](\d{4,}|\d+[eE][+-]\d+)")


@dataclass(frozen=True)
class Roles:
    """What a file's columns are for, each given by its name or its position from 1."""

    label: str
    group: str | None = None
    ignore: Sequence[str] = ()
    keep: Sequence[str] = ()
    drop_classes: Sequence[str] = ()


@dataclass(frozen=True)
class Runs:
    """Stretches of consecutive rows with one label and one group; every array has shape (n,)."""

    starts: NDArray
    lengths: NDArray
    labels: NDArray  # indices into the classes
    groups: NDArray


@dataclass(frozen=True)
class LabelledRows:
    """A file's rows. The inputs are ``values[:, used]``, which is too large to copy."""

    name: str
    values: NDArray
    used: list[int]
    columns: list[str]
    classes: dict[int, str]
    runs: Runs
    group_column: str | None
    notes: list[str]


def read_rows(
    path: str | os.PathLike, roles: Roles, options: FileOptions | None, raw: bool
) -> LabelledRows:
    """Read a file, and note every column that is left out."""
    table = open_table(path, options, [roles.label])
    texts = [find_column(table, roles.label, "--label")]
    if roles.group is not None:
        texts.append(find_column(table, roles.group, "--group"))
        if texts[0] == texts[1]:
            raise ValueError("--group names the label column. Name the trial, day or subject.")
    ignored = find_columns(table, roles.ignore, "--ignore")
    kept = find_columns(table, roles.keep, "--keep")
    ignored = [j for j in ignored if j not in kept]
    empty = [
        j for j, kind in enumerate(table.kinds) if kind == "empty" and j not in (*texts, *ignored)
    ]
    inputs = candidate_inputs(table, [*texts, *ignored], kept)
    _require_inputs(table, inputs)
    try:
        values, (labels, *groups) = table.read(inputs, texts)
        if late := [j for j in empty if table.kinds[j] == "number"]:
            table.read(late)  # raises at the first cell that is missing
    except CellError as error:
        error.add_note("If that column is no input, leave it out with --ignore.")
        raise
    used = without_counters(table, values, inputs, kept, raw)
    _require_inputs(table, used)

    labels = labels._replace(names=_without_float_digits(labels.names))
    classes = _classes(table, texts[0], labels, roles.drop_classes)
    runs = _find_runs(labels, groups[0] if groups else None, classes)
    if groups and "" in groups[0].names and groups[0].names.index("") in runs.groups:
        row = groups[0].first_rows[groups[0].names.index("")]
        raise table.cell_error(row, texts[1], "the group is empty. Fill it or remove its row.")
    columns = [table.names[inputs[position]] for position in used]
    group_column = table.names[texts[1]] if groups else None
    return LabelledRows(table.name, values, used, columns, classes, runs, group_column, table.notes)


def _require_inputs(table: Table, inputs: list[int]) -> None:
    if not inputs:
        advice = "If a text file was misread, give --delimiter or --header."
        problem = f"{table.name} has no column of numbers to learn from."
        raise ValueError(" ".join([problem, *table.notes, advice]))


def _without_float_digits(names: list[str]) -> list[str]:
    """Restore class numbers that LabVIEW or NumPy wrote as 2,000000 or 2.000e+00."""
    if not all(_MACHINE_FLOAT.fullmatch(name) for name in names):
        return names
    values = [float(name.replace(",", ".")) for name in names]
    whole = all(value.is_integer() for value in values) and len(set(values)) == len(values)
    return [str(int(value)) for value in values] if whole else names


def _classes(table: Table, j: int, labels: TextColumn, drop: Sequence[str]) -> dict[int, str]:
    dropped, column = [tidy(name) for name in drop], quote(table.names[j])
    if unknown := [name for name in dropped if name not in labels.names]:
        raise ValueError(
            f"--drop-class: {column} has no class {listing(unknown)}; "
            f"it has {listing(labels.names)}."
        )
    classes = {code: name for code, name in enumerate(labels.names) if name not in dropped}
    if "" in classes.values():
        raise table.cell_error(
            labels.first_rows[labels.names.index("")],
            j,
            'the label is empty. Fill it, or leave such rows out with --drop-class "".',
        )
    if not 2 <= len(classes) <= MOST_CLASSES:
        raise ValueError(
            f"{table.name}: a label column needs 2 to {MOST_CLASSES} classes, but {column} has "
            f"{len(classes):,}: {listing(list(classes.values()), 5) or 'all were dropped'}."
        )
    spellings: dict[str, list[str]] = {}
    for name in classes.values():
        spellings.setdefault(re.sub(r"^0+|[.,]0*$", "", name_key(name)), []).append(name)
    table.notes += [
        f"The labels {listing(names)} look alike, but count as different classes."
        for names in spellings.values()
        if len(names) > 1
    ]
    return classes


def _find_runs(labels: TextColumn, groups: TextColumn | None, classes: dict[int, str]) -> Runs:
    changes = labels.codes[1:] != labels.codes[:-1]
    if groups is not None:
        changes |= groups.codes[1:] != groups.codes[:-1]
    starts = np.flatnonzero(np.r_[True, changes])
    lengths = np.diff(starts, append=len(labels.codes))
    wanted = np.isin(labels.codes[starts], list(classes))
    starts, lengths = starts[wanted], lengths[wanted]
    own = np.arange(len(starts)) if groups is None else groups.codes[starts]
    return Runs(starts, lengths, labels.codes[starts], own)
