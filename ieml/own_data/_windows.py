"""Stage 5: decide where the windows are. Their samples are copied only later, batch by batch."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from tqdm import tqdm

from ieml._protocols import Step
from ieml.deploy._steps import split_model
from ieml.own_data._notes import Notes, quote_all
from ieml.own_data._ranges import Pieces, concatenate_ranges, outside_of
from ieml.own_data._recording import VALUES_AT_ONCE, Recording
from ieml.own_data._trials import Trials

_MAX_FEATURE_VALUES = 50_000_000  # examples times features
_MIN_KEPT_PER_CLASS = 20  # when subsampling


class Windowing(NamedTuple):
    """How windows are cut, in samples. With the defaults, each row of a table is a window."""

    length: int = 1
    step: int = 1
    trim: int = 0  # left out at the start of each trial

    @classmethod
    def of(cls, model: Step | None) -> "Windowing":
        """Look up the windowing of a model, or of its preprocessing."""
        if model is None:
            return cls()
        _, windows, _ = split_model(model)
        if windows is None:
            return cls()
        return cls(windows.length, windows.step or windows.length, windows.trim)

    def n_windows(self, n_samples: NDArray) -> NDArray:
        """Count the windows that fit into ranges of these lengths, which are already trimmed."""
        return np.maximum((n_samples - self.length) // self.step + 1, 0)


class Windows(NamedTuple):
    """The positions of windows in a recording."""

    starts: NDArray
    sources: NDArray  # the index of the trial, or other range of samples, that each one lies in
    length: int


def choose_windows(
    recording: Recording,
    trials: Trials,
    windowing: Windowing,
    n_features: int,
    max_windows: int,
    notes: Notes,
    *,
    require_all_classes: bool = True,
) -> Windows:
    """Fill the trials with windows, and keep about ``max_windows``, evenly spaced in each class."""
    pieces, counts = _count_windows(recording, trials.starts, trials.stops, windowing, notes)
    per_trial = np.bincount(pieces.sources, counts, len(trials.codes)).astype(np.int64)
    if require_all_classes or not counts.any():
        _require_windows(recording, trials, per_trial, windowing)

    max_windows = min(max_windows, _MAX_FEATURE_VALUES // n_features)
    kept_pieces, places = _subsample_pieces(trials.codes[pieces.sources], counts, max_windows)
    starts = pieces.starts[kept_pieces] + places * windowing.step
    n_short = int((windowing.n_windows(trials.lengths - windowing.trim) == 0).sum())
    _note_counts(recording, windowing, per_trial, n_short, n_features, len(starts), notes)
    return Windows(starts, pieces.sources[kept_pieces], windowing.length)


def all_windows(
    recording: Recording, starts: NDArray, stops: NDArray, windowing: Windowing, notes: Notes
) -> Windows:
    """Fill the ranges ``starts[i]:stops[i]`` with windows, and keep them all."""
    pieces, counts = _count_windows(recording, starts, stops, windowing, notes)
    window_starts = concatenate_ranges(pieces.starts, counts, windowing.step)
    return Windows(window_starts, np.repeat(pieces.sources, counts), windowing.length)


def window_batches(recording: Recording, starts: NDArray, length: int) -> Iterator[NDArray]:
    """Yield the windows at ``starts`` as (window, channel, time), a few megabytes at a time."""
    views = np.lib.stride_tricks.sliding_window_view(recording.values, length, axis=0)
    n_channels = recording.values.shape[1]
    batch_size = max(1, VALUES_AT_ONCE // (length * n_channels))
    is_one_batch = len(starts) <= batch_size
    with tqdm(
        desc="Windows", total=len(starts), unit="", delay=2, mininterval=1, disable=is_one_batch
    ) as progress:
        for first in range(0, len(starts), batch_size):
            batch = views[starts[first : first + batch_size]].astype(np.float64, copy=False)
            yield batch
            progress.update(len(batch))


def _count_windows(
    recording: Recording, starts: NDArray, stops: NDArray, windowing: Windowing, notes: Notes
) -> tuple[Pieces, NDArray]:
    """Trim ranges, and cut out gaps and bad spans. Return the pieces and their window counts."""
    starts = np.minimum(starts + windowing.trim, stops)
    pieces = recording.without_gaps(starts, stops)
    counts = windowing.n_windows(pieces.stops - pieces.starts)
    n_lost = windowing.n_windows(stops - starts).sum() - counts.sum()
    if windowing.length > 1 and n_lost > 0:
        notes.add(f"Skipped the windows that hold a damaged row: {n_lost:,}.")
    if not len(recording.bad_edges):
        return pieces, counts

    good = outside_of(pieces.starts, pieces.stops, recording.bad_edges)
    good_counts = windowing.n_windows(good.stops - good.starts)
    n_bad = counts.sum() - good_counts.sum()
    if n_bad > 0:
        notes.add(
            f"Left out the windows in spans that are marked as bad: {n_bad:,} of {counts.sum():,}."
        )
    return good._replace(sources=pieces.sources[good.sources]), good_counts


def subsample(y: NDArray, max_items: float) -> NDArray:
    """Return the indices of about ``max_items`` items, evenly spaced within each class of ``y``.

    The classes keep their proportions, except that a small class keeps at least 20 items.
    """
    indices, _ = _subsample_pieces(y, np.ones(len(y), dtype=np.int64), max_items)
    return indices


def _subsample_pieces(y: NDArray, counts: NDArray, max_items: float) -> tuple[NDArray, NDArray]:
    """Do `subsample` on pieces, where piece ``i`` holds ``counts[i]`` items of the class ``y[i]``.

    Returns the piece of each kept item, and the item's place in it. The other items are never
    listed, since that could take more memory than the recording itself.
    """
    ends = np.cumsum(counts)  # the items are numbered through all pieces
    kept = []
    for label in pd.unique(y[counts > 0]):
        class_pieces = np.flatnonzero(y == label)
        class_ends = np.cumsum(counts[class_pieces])
        n_items = class_ends[-1]
        proportion = max_items / ends[-1]
        n_kept = min(n_items, max(int(n_items * proportion), _MIN_KEPT_PER_CLASS))
        ranks = np.arange(n_kept) * n_items // n_kept  # among the items of this class
        which = np.searchsorted(class_ends, ranks, "right")
        distance_to_end = class_ends[which] - ranks
        kept.append(ends[class_pieces[which]] - distance_to_end)
    items = np.sort(np.concatenate(kept))
    pieces = np.searchsorted(ends, items, "right")
    first_items = ends - counts
    return pieces, items - first_items[pieces]


def _require_windows(
    recording: Recording, trials: Trials, per_trial: NDArray, windowing: Windowing
) -> None:
    """Raise an error if a class has no window."""
    title = recording.files.title
    if not len(trials.codes):
        raise ValueError(f"{title} has no labelled rows.")
    lost_codes = np.setdiff1d(trials.codes, trials.codes[per_trial > 0])
    if not lost_codes.size:
        return
    lost = quote_all([trials.classes[code] for code in lost_codes])
    longest = trials.lengths[np.isin(trials.codes, lost_codes)].max()
    if longest - windowing.trim >= windowing.length and len(recording.bad_edges):
        raise ValueError(
            f"{title}: the classes {lost} have no window outside the spans that are marked as bad. "
            "Leave them out with `drop_classes`, or give a shorter `window_seconds`."
        )
    if longest - windowing.trim >= windowing.length:
        raise ValueError(
            f"{title}: the classes {lost} are damaged throughout. Omit `skip_damaged` to see how."
        )
    trimmed = f" after the {windowing.trim:,} of `trim_seconds`" if windowing.trim else ""
    seconds = longest / (recording.rate or 1)
    raise ValueError(
        f"{title}: the classes {lost} never last for a window of {windowing.length:,} "
        f"samples{trimmed}; their longest run has {longest:,} ({seconds:.3g} s). Give a shorter "
        "`window_seconds`, or use `drop_classes`. If the labels mark events, give `epoch`; if the "
        "rows are feature vectors, omit `sampling_rate`."
    )


def _note_counts(
    recording: Recording,
    windowing: Windowing,
    per_trial: NDArray,
    n_short: int,
    n_features: int,
    n_kept: int,
    notes: Notes,
) -> None:
    """Say how many examples there are, and how many of them are used."""
    total = per_trial.sum()
    n_files = len(recording.files.names)
    from_files = f" from {n_files:,} files" if n_files > 1 else ""
    if windowing.length == 1:
        unit = "rows"
        notes.add(f"Read {total:,} rows of {n_features} features{from_files}.")
    else:
        unit = "windows"
        if n_short:
            notes.add(f"Left out the runs that are shorter than a window: {n_short:,}.")
        n_samples, n_channels = recording.values.shape
        notes.add(
            f"Cut {n_samples:,} samples of {n_channels} channels at {recording.rate:g} Hz"
            f"{from_files} into {total:,} windows of {windowing.length} samples, one every "
            f"{windowing.step}, with {n_features} features each. No window crosses a change of "
            "file, label or group."
        )
    if n_kept < total:
        notes.add(
            f"To save time and memory, {n_kept:,} of the {total:,} {unit} are used, "
            "evenly spaced within each class."
        )
