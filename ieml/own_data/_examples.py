"""Stage 6: compute each window's features, and give it a label and a group."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.pipeline import Pipeline

from ieml.own_data._fingerprints import Fingerprints
from ieml.own_data._notes import Note, Notes
from ieml.own_data._options import Options
from ieml.own_data._readers._table import MAX_COLUMNS
from ieml.own_data._recording import Recording
from ieml.own_data._subjects import Origin, find_origins
from ieml.own_data._trials import Trials
from ieml.own_data._windows import Windows, window_batches


@dataclass(frozen=True, repr=False, eq=False)
class Examples:
    """Labelled feature vectors in the order of their files, from `read_examples`.

    Attributes
    ----------
    name : str
        The names of the files or folders.
    X : ndarray of shape (n_examples, n_features)
        The rows of a feature table, or the features of a recording's windows.
    y : ndarray of str, shape (n_examples,)
        The labels.
    groups : ndarray of int, shape (n_examples,)
        A split never puts examples of one group into both training and test. The groups come from
        the `group` column, or else are the files, or else the runs of equal labels.
    feature_names : list of str
    notes : list of str
        How the files were read. Check those that begin with "Warning".
    """

    name: str
    X: NDArray
    y: NDArray
    groups: NDArray
    feature_names: list[str]
    notes: list[Note]
    # The rest is for `split_examples` and `fit_model`.
    starts: NDArray  # each example's first sample, counted through all files
    length: int  # the number of samples in an example
    group_unit: str  # "groups", "files" or "runs"
    group_column: str | None
    front: Pipeline | None  # the preprocessing of a recording; None for a table of features
    options: Options
    paths: list[Path]  # empty for data in memory
    origins: list[Origin]  # the subjects and the like, by which a split is checked
    fingerprints: Fingerprints | None = None  # of the unfiltered signal
    units: Sequence[str] = ()  # of the channels, if the files state them

    def __repr__(self) -> str:
        size = f"{len(self.y):,} {self.unit}s of {self.X.shape[1]:,} features"
        return f"<Examples of {self.name}: {size}, {len(set(self.y))} classes>"

    @property
    def unit(self) -> str:
        """What an example is: a "row" of a feature table, or a "window" of a recording."""
        return "row" if self.front is None else "window"

    def class_table(self) -> pd.DataFrame:
        """How many examples each class has, and in how many groups, files or runs."""
        by_class = pd.DataFrame({"class": self.y, "group": self.groups}).groupby("class")["group"]
        counts = {f"{self.unit}s": by_class.size(), self.group_unit: by_class.nunique()}
        return pd.DataFrame(counts).reset_index()


def select_examples(examples: Examples, indices: NDArray) -> Examples:
    """Keep some of the examples."""
    return replace(
        examples,
        X=examples.X[indices],
        y=examples.y[indices],
        groups=examples.groups[indices],
        starts=examples.starts[indices],
        origins=[origin._replace(texts=origin.texts[indices]) for origin in examples.origins],
    )


def feature_names(recording: Recording, preprocessing: Pipeline | None) -> list[str]:
    """List the features that the examples will have, and check that they are not too many."""
    if preprocessing is None:
        return recording.channel_names
    names = preprocessing.get_feature_names_out().tolist()
    if len(names) > MAX_COLUMNS:
        raise ValueError(
            f"{len(recording.channel_names):,} channels give {len(names):,} features, beyond the "
            f"limit of {MAX_COLUMNS:,}. Use `channels`, or other `features`."
        )
    return names


def make_examples(
    recording: Recording,
    trials: Trials,
    windows: Windows,
    preprocessing: Pipeline | None,
    options: Options,
    notes: Notes,
) -> Examples:
    """Turn the windows of an already filtered recording into examples."""
    if preprocessing is None:
        X = recording.values[windows.starts].astype(np.float64)
    else:
        features = preprocessing["features"]
        batches = window_batches(recording, windows.starts, windows.length)
        X = np.concatenate([features.transform(batch) for batch in batches])
    groups, group_unit = _choose_groups(recording, trials, windows, notes)
    return Examples(
        name=recording.files.title,
        X=X,
        y=trials.labels_of(windows.sources),
        groups=groups,
        feature_names=feature_names(recording, preprocessing),
        notes=list(notes),
        starts=windows.starts,
        length=windows.length,
        group_unit=group_unit,
        group_column=recording.text_names.get("group"),
        front=preprocessing,
        # If the label was guessed, a test file must use the same one.
        options=replace(options, label=options.label or recording.text_names["label"]),
        paths=recording.files.paths,
        origins=find_origins(recording, windows.starts, options.pattern),
    )


def _choose_groups(
    recording: Recording, trials: Trials, windows: Windows, notes: Notes
) -> tuple[NDArray, str]:
    """Use the group column; or else the files, if each class is in several; or else the trials."""
    if trials.groups is not None:
        return trials.groups[windows.sources], "groups"
    files = recording.file_at(trials.starts[windows.sources])
    files_per_class = pd.Series(files).groupby(trials.codes[windows.sources]).nunique()
    if files_per_class.min() > 1:
        return files, "files"
    if len(recording.files.names) > 1:
        notes.add("A class is in one file only, so runs are the groups, and not files.")
    return windows.sources, "runs"
