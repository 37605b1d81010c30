"""Folds of a user's examples that share no group, no run and no sample."""

import numpy as np
from numpy.typing import NDArray

from ieml.evaluation._splits import Task, groups_per_class, make_tasks
from ieml.own_data._examples import Examples, evenly_spaced
from ieml.own_data._readers._table import listing, quote

_FEWEST_TO_TUNE = 3  # with fewer, a fold of the tuning would train on one example of a class
_BLOCKS = 5
_MOST_RUNS = 20  # of a class, as separate groups


def split_examples(
    examples: Examples, n_splits: int = 5, most: int = 2000
) -> tuple[list[Task], list[str]]:
    """Return folds that train on about ``most`` examples at most, and sentences on the split."""
    if n_splits < 2:
        raise ValueError(f"--folds must be at least 2, got {n_splits}.")
    everything = np.arange(len(examples.y))
    require_examples(examples, everything, _FEWEST_TO_TUNE + 1, "to split")
    if examples.group_column is None:
        rows, groups, notes = _by_runs(examples)
    else:
        rows, groups, notes = everything, examples.groups, [_by_groups(examples)]
    tasks, thinned = [], False
    for fold in make_tasks(rows, examples.y[rows], groups, n_splits=n_splits):
        train, _, train_groups = fold.training
        kept = _thin(examples.y[train], most)
        thinned |= len(kept) < len(train)
        train, train_groups = tuning_groups(examples, train[kept], train_groups[kept])
        require_examples(examples, train, _FEWEST_TO_TUNE, f"to train on in {fold.split}")
        both = np.r_[train, fold.testing[0]]
        sides = np.r_[train_groups, np.full(fold.test.sum(), -1)]
        X, y = examples.X[both], examples.y[both]
        tasks.append(Task(X, y, sides, sides < 0, examples.name, split=fold.split))
    notes.append(f"There are {len(tasks)} folds; settings are tuned inside each training part.")
    if thinned:
        notes.append(
            f"Tuning SVM and MLP on every {examples.unit} would take long, so all methods train "
            f"on the same {most:,} or so in each fold, evenly spaced within each class; --max-rows "
            "changes that. The test parts keep their size."
        )
    return tasks, notes


def require_examples(examples: Examples, rows: NDArray, fewest: int, purpose: str) -> None:
    """Name the classes that have too few examples among ``rows``."""
    counts = {name: int((examples.y[rows] == name).sum()) for name in np.unique(examples.y)}
    if small := [f"{quote(name)} has {n}" for name, n in counts.items() if n < fewest]:
        shorter = "" if examples.front is None else "give a shorter --window, "
        raise ValueError(
            f"{examples.name} has a class too small {purpose}: {', '.join(small[:12])}. A class "
            f"needs {fewest} {examples.unit}s. Record more, {shorter}or use --drop-class."
        )


def tuning_groups(examples: Examples, rows: NDArray, groups: NDArray) -> tuple[NDArray, NDArray]:
    """Rows and groups to validate on while training: blocks, if whole groups are too few."""
    y = examples.y[rows]
    counts = groups_per_class(y, groups)
    if min(counts.values()) >= _FEWEST_TO_TUNE or _two_halves(y, groups):
        return rows, groups
    return _cut_into_blocks(examples, rows, groups, list(counts))


def bundled_runs(examples: Examples) -> NDArray:
    """Join neighbouring runs of a class that has very many, as in a shuffled table."""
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


def _by_groups(examples: Examples) -> str:
    column = quote(str(examples.group_column))
    counts = groups_per_class(examples.y, examples.groups)
    if scarce := [name for name, count in counts.items() if count < 2]:
        raise ValueError(
            f"{examples.name} has a class too small to split: {listing(scarce)} in one group of "
            f"{column} only, which cannot be both trained and tested on. Record more, use "
            "--drop-class, or omit --group to split by runs."
        )
    return (
        f"Split by the group column {column}: each of its {len(np.unique(examples.groups)):,} "
        "groups stays on one side."
    )


def _by_runs(examples: Examples) -> tuple[NDArray, NDArray, list[str]]:
    rows, n_runs = np.arange(len(examples.y)), len(np.unique(examples.groups))
    notes = [
        f"Split by runs of the label, since no --group was given: {n_runs:,} runs of "
        f"consecutive {examples.unit}s with one label."
    ]
    counts = groups_per_class(examples.y, examples.groups)
    single = [name for name, count in counts.items() if count < 2]
    if single:
        gap = "" if examples.front is None else ", and no window crosses from one into the next"
        notes.append(
            f"The classes {listing(single)} have one run each, so that run is cut into up to "
            f"{_BLOCKS} consecutive blocks{gap}. Blocks of one trial are more alike than separate "
            "trials, so the scores may be too high; name the trials with --group if there are any."
        )
    else:
        notes[0] += " Each run stays on one side."
    if examples.front is None and len(rows) < 3 * n_runs:
        notes.append(
            "The label changes nearly every row, as in a shuffled table, so the rows count as "
            "independent. If several come from one trial, or from overlapping windows, the scores "
            "are too high: name the trials with --group."
        )
    return *_cut_into_blocks(examples, rows, bundled_runs(examples), single), notes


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
                "overlap. Record more, give a shorter --window, or use --drop-class."
            )
    return rows[kept], groups[kept]


def _thin(y: NDArray, most: int) -> NDArray:
    members = [np.flatnonzero(y == name) for name in np.unique(y)]
    return np.sort(np.concatenate([own[evenly_spaced(len(own), most / len(y))] for own in members]))
