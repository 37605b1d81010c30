"""A user's file as the rows that models learn from: its own rows, or its windows' features."""

import os
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.pipeline import Pipeline

from ieml.own_data._readers._table import MOST_COLUMNS, FileOptions, listing
from ieml.own_data._rows import LabelledRows, Roles, read_rows
from ieml.own_data._windows import Windowing, window_batches

MOST_EXAMPLES = 100_000
_MOST_FEATURE_VALUES = 50_000_000
_LONG_RUN = 500  # rows with one label: more likely samples than feature vectors


@dataclass(frozen=True)
class Examples:
    """Labelled feature rows in the file's order; every array has an entry for each.

    An example covers ``length`` rows of the file from ``starts``. ``groups`` codes the values of
    ``group_column``, or without one the runs of a label. ``front`` makes a recording's features.
    """

    name: str
    X: NDArray
    y: NDArray
    groups: NDArray
    starts: NDArray
    length: int
    feature_names: list[str]
    group_column: str | None
    front: Pipeline | None
    notes: list[str]

    @property
    def unit(self) -> str:
        """What an example is."""
        return "row" if self.front is None else "window"

    def class_table(self) -> pd.DataFrame:
        """How many examples each class has, and in how many groups or runs."""
        counts = pd.DataFrame({"class": self.y, "group": self.groups}).groupby("class")["group"]
        groups = "runs" if self.group_column is None else "groups"
        return counts.agg(**{f"{self.unit}s": "size", groups: "nunique"}).reset_index()


def load_examples(
    path: str | os.PathLike,
    roles: Roles,
    windowing: Windowing | None = None,
    options: FileOptions | None = None,
    most: int = MOST_EXAMPLES,
) -> Examples:
    """Read a feature table or, with a ``windowing``, a recording; keep about ``most`` examples."""
    length, step = (1, 1) if windowing is None else windowing.samples()
    rows = read_rows(path, roles, options, raw=windowing is not None)
    notes, runs = rows.notes, rows.runs
    counts = np.maximum((runs.lengths - length) // step + 1, 0)
    front, names, unit = None, rows.columns, "rows"
    if windowing is not None:
        _check_windows(rows, counts, length, windowing.rate)
        front, unit = windowing.fitted_front(rows.columns), "windows"
        names = front.get_feature_names_out().tolist()
        if len(names) > MOST_COLUMNS:
            raise ValueError(
                f"{len(rows.columns):,} channels give {len(names):,} features, beyond the limit of "
                f"{MOST_COLUMNS:,}. Use --ignore, or other --features."
            )
        notes.append(
            f"Cut {len(rows.values):,} samples at {windowing.rate:g} Hz into {counts.sum():,} "
            f"windows of {length} samples, one every {step}; none crosses a change of label"
            f"{' or group' if rows.group_column else ''}. The channels are "
            f"{listing(rows.columns)}; they give {len(names)} {' and '.join(windowing.features)} "
            "features."
        )
    else:
        notes.append(f"Read {counts.sum():,} rows of {len(names)} features: {listing(names)}.")
        if np.median(runs.lengths) >= _LONG_RUN:
            notes.append(
                "Each row counts as a feature vector. If the rows are samples of a raw recording, "
                "give its sampling rate with --rate."
            )

    in_run, places = _choose(counts, runs.labels, min(most, _MOST_FEATURE_VALUES // len(names)))
    if len(in_run) < counts.sum():
        notes.append(
            f"To save time and memory, {len(in_run):,} of the {counts.sum():,} {unit} are used, "
            "evenly spaced within each class."
        )
    starts = runs.starts[in_run] + places * step
    if front is None:
        X = rows.values[np.ix_(starts, rows.used)].astype(np.float64)
    else:
        batches = window_batches(rows.values, rows.used, starts, length)
        X = np.concatenate([front[1].transform(batch) for batch in batches])
    y = np.array([rows.classes[code] for code in runs.labels[in_run].tolist()], dtype=object)
    notes += _label_copies(X, runs.labels[in_run], names)
    groups = runs.groups[in_run]
    return Examples(rows.name, X, y, groups, starts, length, names, rows.group_column, front, notes)


def evenly_spaced(count: int, share: float) -> NDArray:
    """Indices of a share of ``count`` items; a small class keeps enough to be learnt."""
    kept = min(count, max(int(count * share), 20))
    return np.arange(kept) * count // kept


def _choose(counts: NDArray, labels: NDArray, most: int) -> tuple[NDArray, NDArray]:
    """Each kept example's run, and its place in it, without listing the examples left out."""
    in_run, places, share = [], [], most / counts.sum()
    for label in np.unique(labels):
        own = np.flatnonzero(labels == label)
        ends = np.cumsum(counts[own])
        picks = evenly_spaced(int(ends[-1]), share)
        which = np.searchsorted(ends, picks, side="right")
        in_run.append(own[which])
        places.append(picks - (ends - counts[own])[which])
    order = np.argsort(np.concatenate(in_run), kind="stable")
    return np.concatenate(in_run)[order], np.concatenate(places)[order]


def _check_windows(rows: LabelledRows, counts: NDArray, length: int, rate: float) -> None:
    present = set(np.unique(rows.runs.labels[counts > 0]).tolist())
    if lost := [code for code in rows.classes if code not in present]:
        longest = rows.runs.lengths[np.isin(rows.runs.labels, lost)].max()
        raise ValueError(
            f"{rows.name}: the classes {listing([rows.classes[code] for code in lost])} never last "
            f"for a window of {length:,} samples; their longest run has {longest:,} "
            f"({longest / rate:.3g} s). Give a shorter --window, in seconds, or use --drop-class. "
            "If the rows are feature vectors, omit --rate."
        )
    if short := int((counts == 0).sum()):
        rows.notes.append(f"Left out the runs that are shorter than a window: {short:,}.")


def _label_copies(X: NDArray, codes: NDArray, names: list[str]) -> list[str]:
    """Warn of features with one value for each class, such as the label's number."""
    _, first, inverse = np.unique(codes, return_index=True, return_inverse=True)
    steady = np.flatnonzero((X[first][inverse] == X).all(axis=0))
    copies = [names[j] for j in steady if len(np.unique(X[first, j])) == len(first)]
    advice = "one value for each class. If that is the label in another form, --ignore it."
    return [f"{listing(copies)}: {advice}"] if copies else []
