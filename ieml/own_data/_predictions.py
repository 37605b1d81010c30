"""Applying a fitted model to a user's files: predictions, scores, and windows to adapt on."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import is_classifier

from ieml._protocols import Classifier
from ieml.deploy._steps import chain, decide, split_model, take_apart
from ieml.deploy._stream import Vote
from ieml.own_data._columns import reason_by_values
from ieml.own_data._notes import Log, Note, NoteKind, Notes, quote, quote_all, warning
from ieml.own_data._options import Options
from ieml.own_data._paths import Data
from ieml.own_data._read import class_names, read_for_model, require_labels
from ieml.own_data._recording import Recording
from ieml.own_data._trials import Trials, find_trials
from ieml.own_data._windows import Windowing, Windows, all_windows, subsample, window_batches

MIN_USUAL_ACCEPTANCE = 0.1  # a lower acceptance rate earns a warning
_MAX_VALUES_TO_ADAPT = 20_000_000
# The factors by which a change of unit may have scaled a signal, the likeliest first.
_UNIT_FACTORS = (1e3, 1e-3, 1e6, 1e-6, 100, 0.01, 10, 0.1, 1e4, 1e-4, 1e5, 1e-5)
_OPTIONS_KEPT_IN_MODEL = {"window_seconds", "step_seconds", "features", "bands", "band", "notch"}


class Predictions(NamedTuple):
    """A model's decisions on some files."""

    table: pd.DataFrame
    notes: Notes  # on how the files were read
    summary: Notes  # on the decisions
    scores: dict[str, Any]  # empty if there are no labels


def predict_files(
    model: Classifier, data: Data, *, vote: int = 1, tell: Log = print, **options: Any
) -> pd.DataFrame:
    """Classify every row of feature tables, or every window of recordings.

    Parameters
    ----------
    model : fitted estimator
        From `fit_model` or `ieml.load_model`. It finds its columns by name.
    data : path, DataFrame, Raw, Epochs, or a list of them
        As for `read_examples`. Channels are converted to the model's units, if both are known.
    vote : int, default=1
        The length of a majority vote: a class is accepted only if more than half of the last
        ``vote`` decisions accepted it.
    tell : callable, default=print
        Is called with each note, and with a summary.
    **options
        The options of `read_examples` for reading and labelling files. The windows and the
        filters are those of the model.

    Returns
    -------
    DataFrame
        The columns are ``row``, or a window's ``first_row`` and ``last_row``, counted from 1, then
        ``class`` and ``accepted``. Several files add a first column ``file``, and an array of
        trials adds ``trial``.
    """
    predictions = predict(model, data, _reading_options(options), vote)
    for note in (*predictions.notes, *predictions.summary):
        tell(note)
    return predictions.table


def score_files(
    model: Classifier,
    data: Data,
    label: str | int | None = None,
    *,
    tell: Log = print,
    **options: Any,
) -> dict[str, Any]:
    """Score a model on labelled files, whose windows are cut as for training.

    Parameters
    ----------
    model : fitted estimator
    data : path, DataFrame, Raw, Epochs, or a list of them
    label : column, default=None
        It may be omitted if the labels come from ``events``.
    tell : callable, default=print
        Is called with each note.
    **options
        As for `predict_files`.

    Returns
    -------
    dict
        ``accuracy``, over all examples, whether accepted or rejected; ``recall``, a dict with the
        proportion of each class that was classified correctly; ``balanced_accuracy``, the mean
        recall; ``accepted``, the acceptance rate; ``largest_class_share``, the accuracy of always
        predicting the largest class; and ``examples``, their number.
    """
    reading_options = _reading_options(options | {"label": label})
    predictions = predict(model, data, reading_options, labelled_only=True)
    for note in (*predictions.notes, *predictions.summary):
        tell(note)
    return predictions.scores


def _reading_options(options: dict[str, Any]) -> Options:
    repeated = sorted(_OPTIONS_KEPT_IN_MODEL & set(options))
    if repeated:
        raise TypeError(f"`{repeated[0]}` is kept in the model, and cannot be given again.")
    return Options(**options)


def predict(
    model: Classifier, data: Data, options: Options, vote: int = 1, labelled_only: bool = False
) -> Predictions:
    """Classify whole files or, with ``labelled_only`` or `epoch`, only their labelled trials."""
    Vote(vote)  # raises an error for a wrong length, before any slow work
    _, sliding_windows, later_steps = split_model(model)
    if not later_steps or not is_classifier(later_steps[-1]):
        raise ValueError("The model does not end in a classifier.")
    takes_signal = sliding_windows is not None

    notes = Notes()
    recording = read_for_model(model, data, options, notes, needs_label=labelled_only)
    windows, labels = _place_windows(model, recording, options, labelled_only, notes)
    if takes_signal and not labelled_only:
        assumed = f", taken to be at {recording.rate:g} Hz" if recording.rate else ""
        notes.add(f"Each output row is a window of {windows.length} samples{assumed}.")

    summary = Notes()
    classes, accepted = _classify(model, recording, windows.starts)
    if accepted.mean() < MIN_USUAL_ACCEPTANCE:
        summary.append(_explain_rejections(model, recording, windows.starts, notes))
    if vote > 1:
        classes, accepted = _majority_vote(classes, accepted, windows.sources, vote)
    table = _positions(recording, windows, takes_signal)
    table["class"] = classes
    table["accepted"] = accepted
    if not labelled_only:
        summary.insert(0, _count_accepted(table, "windows" if takes_signal else "rows"))

    has_label = pd.notna(labels)
    if not has_label.any():
        return Predictions(table, notes, summary, scores={})
    trained = list(take_apart(model).classifier.classes_)
    untrained = sorted(set(labels[has_label]) - set(map(str, trained)))
    if untrained:
        summary.warn(
            f"the model has no class {quote_all(untrained)}; it has "
            f"{quote_all(trained)}. Those count as errors, unless in `drop_classes`."
        )
    scores = _scores(labels[has_label], classes[has_label].astype(str), accepted[has_label])
    return Predictions(table, notes, summary, scores)


def windows_to_adapt(
    model: Classifier, data: Data, options: Options, notes: Notes
) -> tuple[NDArray, NDArray | None]:
    """Return filtered windows (window, channel, time), and their labels if any are known."""
    _, sliding_windows, _ = split_model(model)
    if sliding_windows is None:
        raise ValueError("Only a model of raw recordings adapts. Fit one with `sampling_rate`.")
    recording = read_for_model(model, data, options, notes)
    labelled_only = bool(options.classes or options.drop_classes)
    windows, label_texts = _place_windows(model, recording, options, labelled_only, notes)

    values_per_window = windows.length * len(recording.channel_names)
    one_class = np.zeros(len(windows.starts))
    kept = subsample(one_class, _MAX_VALUES_TO_ADAPT / values_per_window)
    # A file's labels are text, whereas the model's classes may be numbers.
    trained = getattr(take_apart(model).classifier, "classes_", ())
    class_of_text = {str(name): name for name in trained}
    labels = np.array([class_of_text.get(text, text) for text in label_texts[kept]], dtype=object)
    n_labelled = pd.notna(labels).sum()
    notes.add(f"Adapting on {len(kept):,} windows, {n_labelled:,} with a label.")
    batches = list(window_batches(recording, windows.starts[kept], windows.length))
    return np.concatenate(batches), labels if n_labelled else None


def _place_windows(
    model: Classifier, recording: Recording, options: Options, labelled_only: bool, notes: Notes
) -> tuple[Windows, NDArray]:
    """Return the windows to classify, and the label of each, which is None where it is unknown."""
    windowing = Windowing.of(model)
    if options.trim_seconds is not None:
        windowing = windowing._replace(trim=round(options.trim_seconds * (recording.rate or 1)))
    trials = None
    if "label" in recording.texts:
        classes = class_names(model)
        trials = find_trials(recording, options, notes, training=False, known_classes=classes)
    elif options.epoch or options.hold_labels or options.classes or options.drop_classes:
        raise ValueError("`epoch`, `hold_labels`, `classes` and `drop_classes` need the `label`.")
    elif labelled_only:
        require_labels(recording)

    if trials is not None and (labelled_only or options.epoch):
        if not len(trials.starts):
            raise ValueError(f"{recording.files.title} has no labelled rows.")
        windows = all_windows(recording, trials.starts, trials.stops, windowing, notes)
        labels = trials.labels_of(windows.sources)
        longest = trials.lengths.max()
        what = "labelled trial"
    else:
        edges = recording.segment_edges
        windows = all_windows(recording, edges[:-1], edges[1:], windowing, notes)
        labels = _labels_of_windows(windows, trials, windowing.trim)
        longest = np.diff(edges).max()
        what = "segment"

    if not len(windows.starts):
        warnings = " ".join(note for note in notes if note.is_warning)
        raise ValueError(
            f"The longest {what} of {recording.files.title} has {longest} samples, fewer than the "
            f"model's window of {windowing.length + windowing.trim}, or holds a gap or a bad span. "
            f"{warnings}"
        )
    n_unused_files = len(recording.files.names) - len(np.unique(recording.file_at(windows.starts)))
    if n_unused_files:
        notes.add(f"Files that give no window: {n_unused_files:,}.")
    return windows, labels


def _labels_of_windows(windows: Windows, trials: Trials | None, trim: int) -> NDArray:
    """Label the windows that lie wholly inside a trimmed trial. The others get None."""
    labels = np.full(len(windows.starts), None)
    if trials is None or not len(trials.starts):
        return labels
    latest_trial = np.searchsorted(trials.starts + trim, windows.starts, "right") - 1
    ends_in_time = windows.starts + windows.length <= trials.stops[latest_trial]
    inside = (latest_trial >= 0) & ends_in_time
    labels[inside] = trials.labels_of(latest_trial[inside])
    return labels


def _classify(
    model: Classifier, recording: Recording, starts: NDArray, gain: float = 1
) -> tuple[NDArray, NDArray]:
    """Return the class of each window, and whether it is accepted."""
    _, sliding_windows, later_steps = split_model(model)
    classifier = chain(later_steps)  # the recording is filtered already, and is cut here
    classes = []
    accepted = []
    for batch in window_batches(recording, starts, Windowing.of(model).length):
        X = batch[:, :, 0] if sliding_windows is None else batch
        batch_classes, batch_accepted = decide(classifier, X * gain)
        classes.append(batch_classes)
        accepted.append(batch_accepted)
    return np.concatenate(classes), np.concatenate(accepted)


def _majority_vote(
    classes: NDArray, accepted: NDArray, sources: NDArray, length: int
) -> tuple[NDArray, NDArray]:
    """Smooth the decisions with a majority vote, which starts afresh in each trial or segment."""
    voted_classes = classes.copy()
    voted_accepted = accepted.copy()
    boundaries = np.flatnonzero(np.diff(sources)) + 1
    for indices in np.split(np.arange(len(sources)), boundaries):
        vote = Vote(length)
        decisions = map(vote, classes[indices].tolist(), accepted[indices].tolist())
        voted_classes[indices], voted_accepted[indices] = zip(*decisions, strict=True)
    return voted_classes, voted_accepted


def _positions(recording: Recording, windows: Windows, takes_signal: bool) -> pd.DataFrame:
    """Say where each window is: its file, its trial in an array, and its rows in the file."""
    columns = {}
    files = recording.file_at(windows.starts)
    origins = recording.file_edges[files]
    if len(recording.files.names) > 1:
        columns["file"] = np.array(recording.files.names, dtype=object)[files]
    has_array_of_trials = len(recording.trial_edges) > len(recording.file_edges)
    if has_array_of_trials:
        trials = np.searchsorted(recording.trial_edges, windows.starts, "right") - 1
        columns["trial"] = trials - np.searchsorted(recording.trial_edges, origins) + 1
        origins = recording.trial_edges[trials]
    first_samples = windows.starts - origins
    first_rows = first_samples // recording.samples_per_row + 1
    if takes_signal:
        last_samples = first_samples + windows.length - 1
        columns["first_row"] = first_rows
        columns["last_row"] = last_samples // recording.samples_per_row + 1
    else:
        columns["row"] = first_rows
    return pd.DataFrame(columns)


def _count_accepted(table: pd.DataFrame, unit: str) -> Note:
    counts = table["class"][table["accepted"]].value_counts().sort_index()
    by_class = ", ".join(f"{quote(str(name))} {count:,}" for name, count in counts.head(12).items())
    rate = table["accepted"].mean()
    return Note(
        f"Accepted {counts.sum():,} of {len(table):,} {unit} ({rate:.1%}): {by_class or 'none'}."
    )


def _explain_rejections(
    model: Classifier, recording: Recording, starts: NDArray, notes: Notes
) -> Note:
    """Name the likeliest reason why the model rejects almost everything."""
    # If the signal is in another unit, the model accepts it again once it is scaled back.
    some_starts = starts[:: max(1, len(starts) // 200)]
    acceptance = {}
    for gain in _UNIT_FACTORS:
        _, accepted = _classify(model, recording, some_starts, gain)
        acceptance[gain] = accepted.mean()
    gain = max(acceptance, key=lambda factor: acceptance[factor])

    _, sliding_windows, _ = split_model(model)
    suspicious = []
    if sliding_windows is not None:
        channels = zip(recording.channel_names, recording.values.T, strict=True)
        suspicious = [name for name, values in channels if reason_by_values(values, is_signal=True)]

    if acceptance[gain] >= 0.5:
        size = f"{gain:.0f} times too small" if gain > 1 else f"{1 / gain:.0f} times too large"
        cause = f"The amplitudes seem about {size}, as in another unit."
    elif suspicious:
        cause = (
            f"{quote_all(suspicious)} is flat, or looks like a label or a counter. If the columns "
            "stand in another order than in training, name the inputs with `channels`."
        )
    elif any(note.kind is NoteKind.RATE_WARNING for note in notes):
        cause = "The sampling rate differs from the model's."
    else:
        cause = (
            "These may be other classes, another person or columns in another order. If the "
            "electrodes have moved, adapt the model or train it again."
        )
    return warning(f"almost nothing is accepted. {cause}")


def _scores(true: NDArray, predicted: NDArray, accepted: NDArray) -> dict[str, Any]:
    """Compute what `score_files` returns."""
    correct = pd.Series(true == predicted)
    recall = correct.groupby(true).mean()
    return {
        "accuracy": float(correct.mean()),
        "balanced_accuracy": float(recall.mean()),
        "accepted": float(accepted.mean()),
        "recall": recall.to_dict(),
        "largest_class_share": float(pd.Series(true).value_counts(normalize=True).max()),
        "examples": len(true),
    }
