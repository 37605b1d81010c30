"""A saved model at work on a user's files: predictions, scores, and windows to adapt on."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import is_classifier

from ieml.deploy._steps import chain, decide, split_model
from ieml.deploy._stream import Vote
from ieml.own_data._examples import Tell, thin
from ieml.own_data._options import Options
from ieml.own_data._paths import Data
from ieml.own_data._readers._columns import reason_by_values
from ieml.own_data._readers._table import listing, quote
from ieml.own_data._rows import Rows
from ieml.own_data._runs import find_runs
from ieml.own_data._windows import Cutter, read_for, window_batches

_MOST_VALUES_TO_ADAPT = 20_000_000
_ALMOST_NONE = 0.1  # accepted
_GAINS = (1e3, 1e-3, 1e6, 1e-6, 100, 0.01, 10, 0.1, 1e4, 1e-4, 1e5, 1e-5)


class Predictions(NamedTuple):
    """A table of decisions; notes on the reading and on the outcome; scores, if any has a label."""

    table: pd.DataFrame
    notes: list[str]
    summary: list[str]
    scores: dict[str, Any]


def predict_files(
    model: Any, data: Data, *, vote: int = 1, tell: Tell = print, **options: Any
) -> pd.DataFrame:
    """Classify every row of feature tables, or every window of recordings.

    Parameters
    ----------
    model : fitted estimator
        From `fit_model` or `ieml.load_model`. It finds its columns by name.
    data : path or list of paths
        Files or folders.
    vote : int, default=1
        Accept a class only while more than half of the last so many decisions did.
    tell : callable, default=print
        Is given each note, and a summary.
    **options
        Those of `read_examples` that read and label; the model has its own windows and filters.

    Returns
    -------
    DataFrame
        ``row``, or a window's ``first_row`` and ``last_row``, from 1; ``class``; ``accepted``.
        Before them stand the ``file``, if there are several, and the ``trial`` of an array.
    """
    found = predict(model, data, _reading(options), vote)
    for note in (*found.notes, *found.summary):
        tell(note)
    return found.table


def score_files(
    model: Any, data: Data, label: str | int, *, tell: Tell = print, **options: Any
) -> dict[str, Any]:
    """Score a model on labelled files, whose windows are cut as for training.

    Parameters
    ----------
    model : fitted estimator
    data : path or list of paths
    label : column
    tell : callable, default=print
        Is given each note.
    **options
        As for `predict_files`.

    Returns
    -------
    dict
        ``accuracy`` over all examples, accepted or not; ``recall``, a dict of each class's share
        that was named rightly; ``balanced_accuracy``, their mean; the share ``accepted``;
        ``largest_class_share``, which guessing would score; and the number of ``examples``.
    """
    found = predict(model, data, _reading(options | {"label": label}), labelled_only=True)
    for note in (*found.notes, *found.summary):
        tell(note)
    return found.scores


def _reading(options: dict[str, Any]) -> Options:
    own = {"window_seconds", "step_seconds", "features", "bands", "band", "notch"}
    if given := sorted(own & set(options)):
        raise TypeError(f"`{given[0]}` is kept in the model, and cannot be given again.")
    return Options(**options)


def predict(
    model: Any, data: Data, options: Options, vote: int = 1, labelled_only: bool = False
) -> Predictions:
    """Decide on whole files or, for epochs and if ``labelled_only``, within the labelled runs."""
    Vote(vote)  # refuses a bad size before any work
    _, windows, steps = split_model(model)
    if not steps or not is_classifier(steps[-1]):
        raise ValueError("The model does not end in a classifier.")
    rows = read_for(model, data, options)
    cutter, starts, pieces, true = _place(model, rows, options, labelled_only)
    if windows is not None and not labelled_only:
        assumed = f", taken to be at {rows.rate:g} Hz" if rows.rate else ""
        rows.notes.append(f"Each output row is a window of {cutter.length} samples{assumed}.")
    classes, accepted = _decide(model, rows, starts)
    causes = _likely_causes(model, rows, starts) if accepted.mean() < _ALMOST_NONE else []
    if vote > 1:
        for own in np.split(np.arange(len(starts)), np.flatnonzero(np.diff(pieces)) + 1):
            decisions = map(Vote(vote), classes[own].tolist(), accepted[own].tolist())
            classes[own], accepted[own] = zip(*decisions, strict=True)
    table = _positions(rows, starts, None if windows is None else cutter.length)
    table = table.assign(**{"class": classes, "accepted": accepted})

    unit = "rows" if windows is None else "windows"
    summary = causes if labelled_only else [_accepted(table, unit), *causes]
    if not (known := pd.notna(true)).any():
        return Predictions(table, rows.notes, summary, {})
    if strangers := sorted(set(true[known]) - set(map(str, steps[-1].classes_))):
        summary.append(
            f"Warning: the model has no class {listing(strangers)}; it has "
            f"{listing(list(steps[-1].classes_))}. Those count as errors, unless in `drop_classes`."
        )
    scores = _scores(true[known], classes[known].astype(str), accepted[known])
    return Predictions(table, rows.notes, summary, scores)


def _accepted(table: pd.DataFrame, unit: str) -> str:
    counts = table["class"][table["accepted"]].value_counts().sort_index()
    shown = ", ".join(f"{quote(str(name))} {count:,}" for name, count in counts[:12].items())
    total, share = counts.sum(), table["accepted"].mean()
    return f"Accepted {total:,} of {len(table):,} {unit} ({share:.1%}): {shown or 'none'}."


def _scores(true: NDArray, predicted: NDArray, accepted: NDArray) -> dict[str, Any]:
    """What `score_files` returns."""
    right = pd.Series(true == predicted)
    recall = right.groupby(true).mean()
    return {
        "accuracy": float(right.mean()),
        "balanced_accuracy": float(recall.mean()),
        "accepted": float(accepted.mean()),
        "recall": recall.to_dict(),
        "largest_class_share": float(pd.Series(true).value_counts(normalize=True).max()),
        "examples": len(true),
    }


def windows_to_adapt(
    model: Any, data: Data, options: Options
) -> tuple[NDArray, NDArray | None, list[str]]:
    """The filtered windows of some recordings, their labels where known, and notes."""
    _, windows, steps = split_model(model)
    if windows is None:
        raise ValueError("Only a model of raw recordings adapts. Fit one with `sampling_rate`.")
    rows = read_for(model, data, options)
    cutter, starts, _, true = _place(model, rows, options, labelled_only=bool(options.drop_classes))
    kept = thin(np.zeros(len(starts)), _MOST_VALUES_TO_ADAPT / (cutter.length * len(rows.columns)))
    classes = {str(name): name for name in getattr(steps[-1], "classes_", ())}
    labels = np.array([classes.get(name, name) for name in true[kept]], dtype=object)
    n_labelled = pd.notna(labels).sum()
    rows.notes.append(f"Adapting on {len(kept):,} windows, {n_labelled:,} with a label.")
    batches = list(window_batches(rows, starts[kept], cutter.length))
    return np.concatenate(batches), labels if n_labelled else None, rows.notes


def _place(
    model: Any, rows: Rows, options: Options, labelled_only: bool
) -> tuple[Cutter, NDArray, NDArray, NDArray]:
    """The windows' starts, the stretch of each, and the label of those that lie within one."""
    cutter = Cutter.of(model)
    if options.trim_seconds is not None:
        cutter = cutter._replace(trim=round(options.trim_seconds * (rows.rate or 1)))
    if options.label is None and (options.epoch or options.hold_labels or options.drop_classes):
        raise ValueError("`epoch`, `hold_labels` and `drop_classes` need the `label`.")
    runs = None if options.label is None else find_runs(rows, options, training=False)
    if runs is not None and (labelled_only or options.epoch):
        if not len(runs.starts):
            raise ValueError(f"{rows.files.title} has no labelled rows.")
        starts, pieces = cutter.place(rows, runs.starts, runs.stops)
        true, longest = runs.labels(pieces), (runs.stops - runs.starts).max()
    else:
        starts, pieces = cutter.place(rows, rows.edges[:-1], rows.edges[1:])
        true, longest = np.full(len(starts), None), np.diff(rows.edges).max()
        if runs is not None and len(runs.starts):
            own = np.searchsorted(runs.starts + cutter.trim, starts, "right") - 1
            inside = (own >= 0) & (starts + cutter.length <= runs.stops[own])
            true[inside] = runs.labels(own[inside])
    if not len(starts):
        stretch = "labelled stretch" if labelled_only or options.epoch else "stretch"
        raise ValueError(
            f"The longest {stretch} of {rows.files.title} has {longest} samples, fewer than the "
            f"model's window of {cutter.length + cutter.trim}, or holds a gap. "
            + " ".join(note for note in rows.notes if note.startswith("Warning"))
        )
    if silent := len(rows.files.paths) - len(np.unique(rows.file_at(starts))):
        rows.notes.append(f"Files that give no window: {silent:,}.")
    return cutter, starts, pieces, true


def _decide(model: Any, rows: Rows, starts: NDArray, gain: float = 1) -> tuple[NDArray, NDArray]:
    _, windows, steps = split_model(model)
    batches = window_batches(rows, starts, Cutter.of(model).length)
    if windows is None:
        batches = (batch[:, :, 0] for batch in batches)
    classes, accepted = zip(*(decide(chain(steps), X * gain) for X in batches), strict=True)
    return np.concatenate(classes), np.concatenate(accepted)


def _likely_causes(model: Any, rows: Rows, starts: NDArray) -> list[str]:
    """Say why almost nothing is accepted. A change of unit shows when undoing it helps."""
    some = starts[:: max(1, len(starts) // 200)]
    shares = {gain: _decide(model, rows, some, gain)[1].mean() for gain in _GAINS}
    gain, raw = max(shares, key=shares.__getitem__), split_model(model)[1] is not None
    columns = zip(rows.columns, rows.values.T, strict=True)
    odd = [name for name, column in columns if raw and reason_by_values(column, raw)]
    if shares[gain] >= 0.5:
        size = f"{gain:.0f} times too small" if gain > 1 else f"{1 / gain:.0f} times too large"
        cause = f"The amplitudes seem about {size}, as in another unit."
    elif odd:
        cause = (
            f"{listing(odd)} is flat, or looks like a label or a counter. If the columns stand in "
            "another order than in training, name the inputs with `channels`."
        )
    elif any(re.match(r"Warning.* Hz", note) for note in rows.notes):
        cause = "The sampling rate differs from the model's."
    else:
        cause = (
            "These may be other classes, another person or columns in another order. If the "
            "electrodes have moved, adapt the model or train it again."
        )
    return [f"Warning: almost nothing is accepted. {cause}"]


def _positions(rows: Rows, starts: NDArray, length: int | None) -> pd.DataFrame:
    """Where each row or window stands in its own file."""
    files, columns = rows.file_at(starts), dict[str, Any]()
    if len(rows.files.names) > 1:
        columns["file"] = np.array(rows.files.names, dtype=object)[files]
    origins = rows.file_edges[files]
    if len(rows.edges) > len(rows.file_edges):
        trials = np.searchsorted(rows.edges, starts, "right") - 1
        columns["trial"] = trials - np.searchsorted(rows.edges, origins) + 1
        origins = rows.edges[trials]
    first = (starts - origins) // rows.samples_per_row + 1
    if length is None:
        return pd.DataFrame(columns | {"row": first})
    last = (starts - origins + length - 1) // rows.samples_per_row + 1
    return pd.DataFrame(columns | {"first_row": first, "last_row": last})
