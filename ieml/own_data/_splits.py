"""Folds of a user's examples that share no group, no run and no sample."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ieml.evaluation._splits import Task, grouped_folds, groups_per_class
from ieml.own_data._examples import Examples, Tell, load_like, thin
from ieml.own_data._paths import Data
from ieml.own_data._readers._table import listing, quote

_FEWEST_TO_TUNE = 3  # with fewer, a fold of the tuning would train on one example of a class
_BLOCKS = 5
_MOST_RUNS = 20  # of a class, as separate groups


class _Part(NamedTuple):
    name: str
    train: NDArray  # indices of examples
    groups: NDArray  # of those
    test: NDArray


def split_examples(
    examples: Examples,
    n_splits: int = 5,
    *,
    test: Data | None = None,
    max_rows: int = 2000,
    tell: Tell = print,
) -> list[Task]:
    """Make tasks for `ieml.evaluation.compare` that never test on a group they trained on.

    Parameters
    ----------
    examples : Examples
    n_splits : int, default=5
        Folds, at most. A class with a single run is cut into consecutive blocks.
    test : path or list of paths, default=None
        A separate recording, which is read as ``examples`` were. It gives one task, and no folds.
    max_rows : int, default=2000
        About the most examples that a task trains on, evenly spaced within each class.
    tell : callable, default=print
        Is given each sentence on how the split was made.

    Returns
    -------
    list of Task
    """
    if n_splits < 2:
        raise ValueError(f"`n_splits` must be at least 2, got {n_splits}.")
    everything = np.arange(len(examples.y))
    require_examples(examples, everything, _FEWEST_TO_TUNE + 1, "to split")
    if test is None:
        held_out, (parts, notes) = examples, _folds(examples, n_splits)
    else:
        held_out, notes = _separate(examples, test)
        parts = [_Part("test", everything, training_groups(examples), np.arange(len(held_out.y)))]

    tasks, thinned = [], False
    for name, train, groups, tested in parts:
        kept = thin(examples.y[train], max_rows)
        thinned |= len(kept) < len(train)
        train, groups = tuning_groups(examples, train[kept], groups[kept])
        require_examples(examples, train, _FEWEST_TO_TUNE, f"to train on in {name}")
        X = np.r_[examples.X[train], held_out.X[tested]]
        y = np.r_[examples.y[train], held_out.y[tested]]
        sides = np.r_[groups, np.full(len(tested), -1)]
        tasks.append(Task(X, y, sides, sides < 0, examples.name, split=name))
    if thinned:
        notes.append(
            f"Tuning SVM and MLP on every {examples.unit} would take long, so all methods train "
            f"on the same {max_rows:,} or so in each fold, evenly spaced within each class; "
            "`max_rows` changes that. The test parts keep their size."
        )
    for note in notes:
        tell(note)
    return tasks


def _folds(examples: Examples, n_splits: int) -> tuple[list[_Part], list[str]]:
    """Folds of whole groups, files, runs or blocks, and sentences on them."""
    rows, groups = np.arange(len(examples.y)), training_groups(examples)
    counts = groups_per_class(examples.y, examples.groups)
    single = [name for name, count in counts.items() if count < 2]
    notes = _describe_units(examples, single)
    rows, groups = _cut_into_blocks(examples, rows, groups, single)
    parts, starts = [], examples.starts[rows]
    for number, (train, test) in enumerate(grouped_folds(examples.y[rows], groups, n_splits), 1):
        train = train[~_overlap(starts[train], starts[test], examples.length)]
        require_examples(examples, rows[train], 1, f"to train on in fold {number}")
        parts.append(_Part(f"fold {number}", rows[train], groups[train], rows[test]))
    notes.append(f"There are {len(parts)} folds; settings are tuned inside each training part.")
    return parts, notes


def _overlap(starts: NDArray, others: NDArray, length: int) -> NDArray:
    """Which windows share a sample with any of some others, as those of close epochs do."""
    others = np.sort(others)
    ended_before = np.searchsorted(others, starts - length, "right")
    return np.searchsorted(others, starts + length) > ended_before


def _separate(examples: Examples, test: Data) -> tuple[Examples, list[str]]:
    held_out = load_like(examples, test)
    trained_on = {path.resolve() for path in examples.paths}
    if both := [path.name for path in held_out.paths if path.resolve() in trained_on]:
        raise ValueError(f"`test` needs a separate recording, but {listing(both)} is trained on.")
    notes = [f"Trained on {examples.name}, and tested on {held_out.name}.", *held_out.notes]
    if strangers := sorted(set(held_out.y) - set(examples.y)):
        notes.append(
            f"Warning: the classes {listing(strangers)} are not trained, so count as errors."
        )
    return held_out, notes


def require_examples(examples: Examples, rows: NDArray, fewest: int, purpose: str) -> None:
    """Name the classes that have too few examples among ``rows``."""
    counts = {name: int((examples.y[rows] == name).sum()) for name in np.unique(examples.y)}
    if small := [f"{quote(name)} has {n}" for name, n in counts.items() if n < fewest]:
        shorter = "" if examples.front is None else "give a shorter `window_seconds`, "
        raise ValueError(
            f"{examples.name} has a class too small {purpose}: {', '.join(small[:12])}. A class "
            f"needs {fewest} {examples.unit}s. Record more, {shorter}or use `drop_classes`."
        )


def tuning_groups(examples: Examples, rows: NDArray, groups: NDArray) -> tuple[NDArray, NDArray]:
    """Rows and groups to validate on while training: blocks, if whole groups are too few."""
    y = examples.y[rows]
    counts = groups_per_class(y, groups)
    if min(counts.values()) >= _FEWEST_TO_TUNE or _two_halves(y, groups):
        return rows, groups
    return _cut_into_blocks(examples, rows, groups, list(counts))


def training_groups(examples: Examples) -> NDArray:
    """The groups. Neighbouring runs are joined if a class has very many, as in a shuffled table."""
    if examples.group_unit != "runs":
        return examples.groups
    groups = examples.groups.copy()
    for name in np.unique(examples.y):
        own = examples.y == name
        runs, ranks = np.unique(groups[own], return_inverse=True)
        if len(runs) > _MOST_RUNS:
            groups[own] = runs[ranks * _MOST_RUNS // len(runs)]
    return groups


def _two_halves(y: NDArray, groups: NDArray) -> bool:
    """Tell whether every class has two groups or more, each enough to train on."""
    for name in np.unique(y):
        sizes = np.unique(groups[y == name], return_counts=True)[1]
        if len(sizes) < 2 or sizes.sum() - sizes.max() < 2:
            return False
    return True


def _describe_units(examples: Examples, single: list[str]) -> list[str]:
    """Say what stays on one side. The ``single`` classes have one unit, which only a run may be."""
    n_units, column = len(np.unique(examples.groups)), quote(str(examples.group_column))
    if examples.group_unit == "files":
        why = "since no `group` was given"
        return [f"Split by files, {why}: each of {n_units:,} stays on one side."]
    if examples.group_unit == "groups":
        if single:
            raise ValueError(
                f"{examples.name} has a class too small to split: {listing(single)} in one group "
                f"of {column} only, which cannot be both trained and tested on. Record more, use "
                "`drop_classes`, or omit `group` to split by runs."
            )
        return [
            f"Split by the group column {column}: each of its {n_units:,} groups stays on one side."
        ]
    notes = [
        f"Split by runs of the label, since no `group` was given: {n_units:,} runs of "
        f"consecutive {examples.unit}s with one label."
    ]
    if single:
        gap = "" if examples.front is None else ", and no window crosses from one into the next"
        notes.append(
            f"The classes {listing(single)} have one run each, so that run is cut into up to "
            f"{_BLOCKS} consecutive blocks{gap}. Blocks of one trial are more alike than separate "
            "trials, so the scores may be too high; name the trials with `group` if there are any."
        )
    else:
        notes[0] += " Each run stays on one side."
    if examples.front is None and len(examples.y) < 3 * n_units:
        notes.append(
            "The label changes nearly every row, as in a shuffled table, so the rows count as "
            "independent. If several come from one trial, or from overlapping windows, the scores "
            "are too high: name the trials with `group`."
        )
    return notes


def _cut_into_blocks(
    examples: Examples, rows: NDArray, groups: NDArray, classes: list[str]
) -> tuple[NDArray, NDArray]:
    """Make blocks the groups of some classes; drop windows that share samples with the last one."""
    groups, kept = groups.astype(np.int64), np.ones(len(rows), dtype=bool)
    for name in classes:
        own = np.flatnonzero(examples.y[rows] == name)
        free_from = 0
        for block in np.array_split(own, min(_BLOCKS, len(own))):
            starts = examples.starts[rows[block]]
            groups[block], kept[block] = groups.max() + 1, starts >= free_from
            if kept[block].any():
                free_from = starts[-1] + examples.length
        if len(np.unique(groups[own[kept[own]]])) < 2:
            raise ValueError(
                f"{examples.name} has a class too small to split: all windows of {quote(name)} "
                "overlap. Record more, give a shorter `window_seconds`, or use `drop_classes`."
            )
    return rows[kept], groups[kept]
