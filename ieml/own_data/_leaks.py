"""Data that are in both training and test: the same files, the same rows, or the same samples.

A model that is tested on its training data scores high even on noise. These leaks are removed
where that is possible, and always reported. ``_subject_leaks.py`` is about subjects.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from ieml.own_data._copies import are_copies, find_identical_files, number_rows
from ieml.own_data._examples import Examples
from ieml.own_data._fingerprints import SignalWindows, find_shared_stretches, rows_as_windows
from ieml.own_data._notes import Note, NoteKind, Notes, quote, quote_all, warning

if TYPE_CHECKING:
    from ieml.own_data._splits import Fold

_MIN_PROPORTION_TO_WARN = 0.01  # a smaller leak moves the accuracy by less than one point
_MAX_PROPORTION_SEEN = 0.9  # of a separate test; beyond it, the test is a copy
_MIN_COLUMNS_OF_A_WINDOW = 24  # a narrower table has no room for an overlap that can be found


def _report(text: str, proportion: float) -> Note:
    """Warn of a leak that touches this proportion of the test, or only note a negligible one."""
    if proportion >= _MIN_PROPORTION_TO_WARN:
        return warning(text, NoteKind.LEAK_WARNING)
    return Note(text[0].upper() + text[1:])


def _percent(proportion: float) -> str:
    return f"{proportion:.0%}" if proportion >= _MIN_PROPORTION_TO_WARN else "under 1%"


# Cross-validation


def rows_without_copies(examples: Examples, folds: list[Fold], notes: Notes) -> NDArray:
    """Return the indices of a table's rows; without the copies, if the folds divide any."""
    everything = np.arange(len(examples.y))
    if examples.front is not None:
        return everything
    numbers = number_rows(examples.X, examples.y)
    leaked = np.concatenate(
        [fold.test[np.isin(numbers[fold.test], numbers[fold.train])] for fold in folds]
    )
    if not len(leaked) or not are_copies(examples.X, numbers, leaked):
        return everything

    _, distinct = np.unique(numbers, return_index=True)
    first, second = examples.starts[numbers == numbers[leaked.min()]][:2] + 1
    where = " of all files together" if len(examples.paths) > 1 else ""
    text = (
        f"some rows are identical, such as the data rows {first:,} and {second:,}{where}, and "
        "would be in both training and test. Each now counts once, which leaves out "
        f"{len(everything) - len(distinct):,} of {len(everything):,} rows. If the table was "
        "oversampled or augmented, use the original rows: altered copies cannot be found."
    )
    notes.append(_report(text, len(leaked) / len(everything)))
    return np.sort(distinct)


class SharedSamples(NamedTuple):
    """Which examples hold which of the stretches of signal that occur more than once."""

    stretches: csr_array  # of shape (n_examples, n_stretches)

    @classmethod
    def of(cls, examples: Examples) -> SharedSamples:
        """Search a recording, or a table that is wide enough for its rows to be raw windows."""
        if examples.fingerprints is not None:
            windows = SignalWindows(examples.starts, examples.length, examples.fingerprints)
        elif examples.front is None and examples.X.shape[1] >= _MIN_COLUMNS_OF_A_WINDOW:
            windows = rows_as_windows(examples.X)
        else:
            return cls(csr_array((len(examples.y), 0)))
        return cls(*find_shared_stretches(windows))

    def overlap(self, indices: NDArray, others: NDArray) -> NDArray:
        """Mark the examples at ``indices`` that share samples with any of the ``others``."""
        return _holds_any(self.stretches[indices], self.stretches[others])

    def proportion_leaked(self, folds: list[Fold]) -> float:
        """Return the proportion of test examples that share samples with their training part."""
        return float(np.concatenate([self.overlap(f.test, f.train) for f in folds]).mean())

    def join_groups(self, y: NDArray, groups: NDArray, n_blocks: int) -> NDArray:
        """Give one number to the groups that share samples of one class, also through others.

        If that leaves a class in a single group, the group is a chain of overlapping trials from
        one recording. It is then cut into ``n_blocks`` along the chain.
        """
        _, groups = np.unique(groups, return_inverse=True)
        links = self._link_groups(y, groups)
        _, joined = connected_components(links, directed=False)
        for name in np.unique(y):
            members = np.unique(groups[y == name])
            if len(np.unique(joined[members])) == 1:
                chain = _in_chain_order(links, members[0])
                for block in np.array_split(chain, min(n_blocks, len(chain))):
                    joined[block] = joined.max() + 1
        return joined[groups]

    def _link_groups(self, y: NDArray, groups: NDArray) -> csr_array:
        """Make a graph that links each group to the first that has one of its stretches."""
        # Trials of different classes overlap where the label changes. Linking those too would
        # make one chain of a whole recording.
        examples, stretches = self.stretches.tocoo().coords
        classes, codes = np.unique(y, return_inverse=True)
        keys = stretches.astype(np.int64) * len(classes) + codes[examples]
        _, firsts, key_numbers = np.unique(keys, return_index=True, return_inverse=True)
        holders = groups[examples]
        first_holders = holders[firsts][key_numbers]
        size = groups.max() + 1
        return csr_array((np.ones(len(holders)), (holders, first_holders)), shape=(size, size))


def _holds_any(stretches: csr_array, others: csr_array) -> NDArray:
    return stretches @ others.sum(axis=0) > 0


def _in_chain_order(links: csr_array, member: int) -> NDArray:
    """List a component of a graph from one end to the other, by two breadth-first searches."""
    end = breadth_first_order(links, member, directed=False, return_predecessors=False)[-1]
    return breadth_first_order(links, end, directed=False, return_predecessors=False)


def describe_linked_trials(examples: Examples, proportion: float) -> Note:
    """Say that trials share samples, and that the split now keeps them apart."""
    text = (
        f"{_what_shares(examples)} share samples, as overlapping windows of one recording do: "
        f"{_percent(proportion)} of the test {examples.unit}s would have had samples in the "
        "training data. So the split was changed. Those that overlap stay on one side, and nothing "
        "that overlaps the test data is trained on. Parts of one recording are still more alike "
        "than separate recordings: if you know which each came from, name that with `group`."
    )
    return _report(text, proportion)


def describe_inseparable_trials(examples: Examples, proportion: float) -> Note:
    """Say that trials share samples, and that no split can keep them apart."""
    text = (
        f"{_what_shares(examples)} share samples, so the scores are too high: "
        f"{_percent(proportion)} of the test {examples.unit}s have samples in the training data. "
        "They overlap too much to be kept apart. Give a separate recording as `test`."
    )
    return _report(text, proportion)


def _what_shares(examples: Examples) -> str:
    return "different rows" if examples.front is None else "different trials"


# A separate test


def refuse_training_files(training: Examples, test: Examples) -> None:
    """Raise an error if a test file is a training file, or has the same contents as one."""
    paths = [*training.paths, *test.paths]
    sizes = [path.stat().st_size for path in paths]
    trained_on = []
    copies = []
    for members in find_identical_files([path.as_posix() for path in paths], sizes):
        original, copy = paths[members[0]], paths[members[-1]]
        if not members[0] < len(training.paths) <= members[-1]:
            continue
        if copy.resolve() == original.resolve():
            trained_on.append(copy.name)
        else:
            copies.append(
                f"{quote(copy.name)} is a copy of the training file {quote(original.name)}"
            )
    if trained_on:
        raise ValueError(
            f"`test` needs a separate recording, but {quote_all(trained_on)} is trained on."
        )
    if copies:
        more = f", and {len(copies) - 1:,} more files are copies too" if len(copies) > 1 else ""
        raise ValueError(f"`test` needs a separate recording, but {copies[0]}{more}.")


def unseen_examples(training: Examples, test: Examples, notes: Notes) -> NDArray:
    """Return the indices of the test examples that are not also in the training data."""
    is_seen = _is_seen(training, test)
    proportion = float(is_seen.mean())
    what = "are identical to training rows"
    if training.front is not None:
        what = "have the same samples as the training data"
    seen = f"{is_seen.sum():,} of the {len(is_seen):,} {test.unit}s of {test.name} {what}"
    if proportion > _MAX_PROPORTION_SEEN:
        raise ValueError(
            f"`test` needs a separate recording, but {seen}. Omit `test` to cross-validate."
        )
    if proportion > 0:
        notes.append(_report(f"{seen}. They are left out of the test.", proportion))
    return np.flatnonzero(~is_seen)


def _is_seen(training: Examples, test: Examples) -> NDArray:
    n_training = len(training.y)
    X = np.concatenate([training.X, test.X])
    numbers = number_rows(X, np.concatenate([training.y, test.y]))
    if np.array_equal(np.sort(numbers[:n_training]), np.sort(numbers[n_training:])):
        return np.ones(len(test.y), dtype=bool)  # no chance gives exactly the same examples

    if training.fingerprints is not None and test.fingerprints is not None:
        in_training, in_test = find_shared_stretches(
            SignalWindows(training.starts, training.length, training.fingerprints),
            SignalWindows(test.starts, test.length, test.fingerprints),
        )
        return _holds_any(in_test, in_training)
    is_equal = np.isin(numbers[n_training:], numbers[:n_training])
    if is_equal.any() and are_copies(X, numbers, n_training + np.flatnonzero(is_equal)):
        return is_equal
    return np.zeros(len(test.y), dtype=bool)
