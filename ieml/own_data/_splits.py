"""Splitting examples so that training and test have no group, no run and no sample in common."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ieml.evaluation._splits import Task, grouped_folds, groups_per_class
from ieml.own_data import _leaks
from ieml.own_data._checks import check_split
from ieml.own_data._examples import Examples, select_examples
from ieml.own_data._notes import Log, Notes, quote, quote_all
from ieml.own_data._paths import Data
from ieml.own_data._read import load_test_examples
from ieml.own_data._subject_leaks import check_origins
from ieml.own_data._windows import subsample

_MIN_TO_TUNE = 3  # with fewer, an inner fold would train on a single example of a class
_N_BLOCKS = 5  # into which a class is cut if it has too few groups
_MAX_RUNS_PER_CLASS = 20  # that count as separate groups
_MIN_MEAN_RUN_LENGTH = 3  # in rows or trials; shorter runs are what shuffling leaves


class Fold(NamedTuple):
    """One division into training and test examples."""

    name: str
    train: NDArray  # indices of examples
    train_groups: NDArray
    test: NDArray


def split_examples(
    examples: Examples,
    n_splits: int = 5,
    *,
    test: Data | None = None,
    test_events: Data | None = None,
    max_rows: int = 2000,
    tell: Log = print,
) -> list[Task]:
    """Make tasks for `ieml.evaluation.compare` that never test on a group they trained on.

    The split is checked for leaks. Repeated rows count once, and trials that have samples in
    common stay on one side. If subjects are on both sides, a note says so; it is a warning if the
    subject alone gives the class away.

    Parameters
    ----------
    examples : Examples
    n_splits : int, default=5
        The largest number of folds. A class with a single run is cut into consecutive blocks.
    test : path or list of paths, default=None
        A separate recording, which is read as ``examples`` were. It gives one task, and no folds.
        A copy of the training data is refused.
    test_events : path or list of paths, default=None
        The events files of ``test``, as ``events`` of `read_examples`.
    max_rows : int, default=2000
        A task trains on about this many examples at most, evenly spaced within each class.
    tell : callable, default=print
        Is called with each note on how the split was made. Check those that begin with "Warning".

    Returns
    -------
    list of Task
    """
    if n_splits < 2:
        raise ValueError(f"`n_splits` must be at least 2, got {n_splits}.")
    if test is None and test_events is not None:
        raise ValueError("`test_events` holds the labels of `test`, so give that too.")
    everything = np.arange(len(examples.y))
    require_examples(examples, everything, _MIN_TO_TUNE + 1, "to split")
    notes = Notes()
    if test is None:
        examples, folds = _folds_without_leaks(examples, n_splits, notes)
        test_examples = examples
    else:
        test_examples = _load_separate_test(examples, test, test_events, notes)
        all_test = np.arange(len(test_examples.y))
        folds = [Fold("test", everything, training_groups(examples), all_test)]
    notes += check_split(examples, test_examples, folds)
    notes += check_origins(examples, test_examples, folds)

    tasks = []
    was_subsampled = False
    for fold in folds:
        kept = subsample(examples.y[fold.train], max_rows)
        was_subsampled |= len(kept) < len(fold.train)
        train, groups = tuning_groups(examples, fold.train[kept], fold.train_groups[kept])
        require_examples(examples, train, _MIN_TO_TUNE, f"to train on in {fold.name}")
        X = np.concatenate([examples.X[train], test_examples.X[fold.test]])
        y = np.concatenate([examples.y[train], test_examples.y[fold.test]])
        groups = np.concatenate([groups, np.full(len(fold.test), -1)])  # the test is group -1
        tasks.append(Task(X, y, groups, groups < 0, examples.name, split=fold.name))
    if was_subsampled:
        notes.add(
            f"Tuning SVM and MLP on every {examples.unit} would take long, so all methods train "
            f"on the same {max_rows:,} or so in each fold, evenly spaced within each class; "
            "`max_rows` changes that. The test parts keep their size."
        )
    for note in notes:
        tell(note)
    return tasks


def _folds_without_leaks(
    examples: Examples, n_splits: int, notes: Notes
) -> tuple[Examples, list[Fold]]:
    """Make folds, and make them again if training and test turn out to have data in common.

    Returns the examples that the folds refer to, which may be fewer or have other groups.
    """
    folds = _cross_validation_folds(examples, n_splits)
    distinct = _leaks.rows_without_copies(examples, folds, notes)
    if len(distinct) < len(examples.y):
        examples = select_examples(examples, distinct)
        everything = np.arange(len(distinct))
        require_examples(examples, everything, _MIN_TO_TUNE + 1, "once repeated rows are left out")
        folds = _cross_validation_folds(examples, n_splits)

    shared = _leaks.SharedSamples.of(examples)
    proportion = shared.proportion_leaked(folds)
    linked = _folds_of_linked_trials(examples, shared, n_splits) if proportion > 0 else None
    _describe_groups(examples, notes)
    if linked is not None:
        examples, folds = linked
        notes.append(_leaks.describe_linked_trials(examples, proportion))
    elif proportion > 0:
        notes.append(_leaks.describe_inseparable_trials(examples, proportion))
    notes.add(f"There are {len(folds)} folds; settings are tuned inside each training part.")
    return examples, folds


def _folds_of_linked_trials(
    examples: Examples, shared: _leaks.SharedSamples, n_splits: int
) -> tuple[Examples, list[Fold]] | None:
    """Join the groups that share samples, and train on nothing that the test part shares.

    Returns None if that leaves too little to train on.
    """
    groups = shared.join_groups(examples.y, _without_chance_runs(examples), _N_BLOCKS)
    linked = replace(examples, groups=groups)
    folds = []
    try:
        for fold in _cross_validation_folds(linked, n_splits):
            is_clean = ~shared.overlap(fold.train, fold.test)
            train = fold.train[is_clean]
            groups = fold.train_groups[is_clean]
            require_examples(linked, train, _MIN_TO_TUNE, "to train on")
            to_tune, _ = tuning_groups(linked, train, groups)
            require_examples(linked, to_tune, _MIN_TO_TUNE, "to tune on")
            folds.append(Fold(fold.name, train, groups, fold.test))
    except ValueError:
        return None
    return linked, folds


def _without_chance_runs(examples: Examples) -> NDArray:
    """Return the groups; or, if the rows or trials look shuffled, one group for each of them.

    Shuffled neighbours have one label by chance. Their runs would chain unrelated recordings.
    """
    if examples.group_unit != "runs":
        return examples.groups
    trials = examples.starts
    if examples.fingerprints is not None:
        trials = np.searchsorted(examples.fingerprints.piece_starts, examples.starts, "right")
    parts, numbers = np.unique(np.c_[examples.groups, trials], axis=0, return_inverse=True)
    is_shuffled = len(parts) < _MIN_MEAN_RUN_LENGTH * len(np.unique(examples.groups))
    return numbers.ravel() if is_shuffled else examples.groups


def _single_group_classes(examples: Examples) -> list[str]:
    counts = groups_per_class(examples.y, examples.groups)
    return [name for name, count in counts.items() if count < 2]


def _cross_validation_folds(examples: Examples, n_splits: int) -> list[Fold]:
    """Make folds of whole groups, files, runs or blocks."""
    single_group_classes = _single_group_classes(examples)
    if single_group_classes and examples.group_unit == "groups":
        raise ValueError(
            f"{examples.name} has a class too small to split: {quote_all(single_group_classes)} "
            f"in one group of {quote(str(examples.group_column))} only, which cannot be both "
            "trained and tested on. Record more, use `drop_classes`, or omit `group` to split by "
            "runs."
        )
    indices, groups = _cut_into_blocks(
        examples, np.arange(len(examples.y)), training_groups(examples), single_group_classes
    )

    starts = examples.starts[indices]
    splits = grouped_folds(examples.y[indices], groups, n_splits)
    folds = []
    for number, (train, test) in enumerate(splits, start=1):
        train = train[~_overlaps(starts[train], starts[test], examples.length)]
        require_examples(examples, indices[train], 1, f"to train on in fold {number}")
        folds.append(Fold(f"fold {number}", indices[train], groups[train], indices[test]))
    return folds


def _overlaps(starts: NDArray, other_starts: NDArray, length: int) -> NDArray:
    """Mark the windows that have a sample in common with one of the others, as close epochs do."""
    other_starts = np.sort(other_starts)
    n_ending_before_start = np.searchsorted(other_starts, starts - length, "right")
    n_starting_before_end = np.searchsorted(other_starts, starts + length, "left")
    return n_starting_before_end > n_ending_before_start


def _load_separate_test(
    examples: Examples, test: Data, events: Data | None, notes: Notes
) -> Examples:
    test_examples = load_test_examples(test, examples, events)
    _leaks.refuse_training_files(examples, test_examples)
    notes.add(f"Trained on {examples.name}, and tested on {test_examples.name}.")
    notes += test_examples.notes
    return select_examples(test_examples, _leaks.unseen_examples(examples, test_examples, notes))


def require_examples(examples: Examples, indices: NDArray, minimum: int, purpose: str) -> None:
    """Raise an error that names the classes with too few examples among ``indices``."""
    y = examples.y[indices]
    too_small = []
    for name in np.unique(examples.y):
        count = int((y == name).sum())
        if count < minimum:
            too_small.append(f"{quote(name)} has {count}")
    if too_small:
        shorter = "" if examples.front is None else "give a shorter `window_seconds`, "
        raise ValueError(
            f"{examples.name} has a class too small {purpose}: {', '.join(too_small[:12])}. A "
            f"class needs {minimum} {examples.unit}s. Record more, {shorter}or use `drop_classes`."
        )


def training_groups(examples: Examples) -> NDArray:
    """Return the groups. If they are runs and a class has very many, neighbouring ones are merged.

    In a shuffled table, for example, nearly every row is a run of its own.
    """
    if examples.group_unit != "runs":
        return examples.groups
    groups = examples.groups.copy()
    for name in np.unique(examples.y):
        in_class = examples.y == name
        runs, ranks = np.unique(groups[in_class], return_inverse=True)
        if len(runs) > _MAX_RUNS_PER_CLASS:
            groups[in_class] = runs[ranks * _MAX_RUNS_PER_CLASS // len(runs)]
    return groups


def tuning_groups(examples: Examples, indices: NDArray, groups: NDArray) -> tuple[NDArray, NDArray]:
    """Return the examples and groups for the cross-validation that a model does inside ``fit``.

    If whole groups are too few for that, each class is cut into consecutive blocks instead.
    """
    y = examples.y[indices]
    counts = groups_per_class(y, groups)
    if min(counts.values()) >= _MIN_TO_TUNE or _can_leave_any_group_out(y, groups):
        return indices, groups
    return _cut_into_blocks(examples, indices, groups, list(counts))


def _can_leave_any_group_out(y: NDArray, groups: NDArray) -> bool:
    """Check that every class still has two examples without its largest group."""
    for name in np.unique(y):
        _, sizes = np.unique(groups[y == name], return_counts=True)
        if sizes.sum() - sizes.max() < 2:
            return False
    return True


def _cut_into_blocks(
    examples: Examples, indices: NDArray, groups: NDArray, classes: list[str]
) -> tuple[NDArray, NDArray]:
    """Replace the groups of some classes by consecutive blocks. Return the indices and groups.

    A window that overlaps the previous block is dropped.
    """
    groups = groups.astype(np.int64)  # a copy
    kept = np.ones(len(indices), dtype=bool)
    for name in classes:
        members = np.flatnonzero(examples.y[indices] == name)
        previous_end = 0
        for block in np.array_split(members, min(_N_BLOCKS, len(members))):
            starts = examples.starts[indices[block]]
            groups[block] = groups.max() + 1
            kept[block] = starts >= previous_end
            if kept[block].any():
                previous_end = starts[-1] + examples.length
        kept_members = members[kept[members]]
        if len(np.unique(groups[kept_members])) < 2:
            raise ValueError(
                f"{examples.name} has a class too small to split: all windows of {quote(name)} "
                "overlap. Record more, give a shorter `window_seconds`, or use `drop_classes`."
            )
    return indices[kept], groups[kept]


def _describe_groups(examples: Examples, notes: Notes) -> None:
    """Say what the split keeps together."""
    n_groups = len(np.unique(examples.groups))
    if examples.group_unit == "files":
        notes.add(
            f"Split by files, since no `group` was given: each of {n_groups:,} stays on one side."
        )
        return
    if examples.group_unit == "groups":
        notes.add(
            f"Split by the group column {quote(str(examples.group_column))}: each of its "
            f"{n_groups:,} groups stays on one side."
        )
        return
    by_runs = (
        f"Split by runs of the label, since no `group` was given: {n_groups:,} runs of "
        f"consecutive {examples.unit}s with one label."
    )
    single_run_classes = _single_group_classes(examples)
    if single_run_classes:
        gap = "" if examples.front is None else ", and no window crosses from one into the next"
        notes.add(by_runs)
        notes.add(
            f"The classes {quote_all(single_run_classes)} have one run each, so that run is cut "
            f"into up to {_N_BLOCKS} consecutive blocks{gap}. Blocks of one trial are more alike "
            "than separate trials, so the scores may be too high; name the trials with `group` if "
            "there are any."
        )
    else:
        notes.add(f"{by_runs} Each run stays on one side.")
    if examples.front is None and len(examples.y) < _MIN_MEAN_RUN_LENGTH * n_groups:
        notes.add(
            "The label changes nearly every row, as in a shuffled table, so the rows count as "
            "independent. If several come from one trial, or from overlapping windows, the scores "
            "are too high: name the trials with `group`."
        )
