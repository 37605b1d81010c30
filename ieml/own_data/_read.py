"""Reading a user's files, stage by stage.

Each stage is a module that takes the previous stage's value and returns a new one.

===================  =============  =============================================================
``_paths``           `Files`        The files, and the fields that `pattern` finds in their paths
``_joined_table``    `JoinedTable`  The chosen columns of all files, end to end
``_recording``       `Recording`    One row per sample and one column per channel
``_trials``          `Trials`       The spans of the recording that have one label
``_windows``         `Windows`      Where each window starts
``_examples``        `Examples`     The features, the label and the group of each window
===================  =============  =============================================================

A raw signal is also filtered, between the third stage and the fourth (``_preprocessing``).
A table of features goes through the same stages, with windows of a single row.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ieml._protocols import Step
from ieml.deploy._steps import split_model
from ieml.own_data import _checks
from ieml.own_data._columns import ModelInputs
from ieml.own_data._examples import Examples, feature_names, make_examples
from ieml.own_data._joined_table import read_table_for_model, read_training_table
from ieml.own_data._notes import Log, Notes
from ieml.own_data._options import Options
from ieml.own_data._paths import Data, find_files
from ieml.own_data._preprocessing import check_model_options, filter_recording, make_preprocessing
from ieml.own_data._recording import Recording, make_recording
from ieml.own_data._trials import find_trials
from ieml.own_data._windows import Windowing, choose_windows

MAX_EXAMPLES = 100_000


def read_examples(
    data: Data, label: str | int | None = None, *, tell: Log = print, **options: Any
) -> Examples:
    """Read feature tables or raw recordings into labelled examples.

    A column is given by its name, its position from 1, or as ``"last"``. ``channels``, ``ignore``
    and ``keep`` take several, and patterns such as ``"acc_*"``.

    Parameters
    ----------
    data : path or list of paths
        Files or folders of text, xlsx, mat, npy, npz, EDF, BDF or WAV; with MNE installed also
        FIF, GDF or BrainVision.
    label : column, default=None
        The class of each row: a column, a field of ``pattern``, or ``"annotations"``. None takes
        one that is named like a label, or else the annotations, or else the last column.
    tell : callable, default=print
        Is called with each note on how the files were read.
    group : column, optional
        The trial, day or subject. By default each file is a group, or each run of a label.
    pattern : str, optional
        Such as ``"S{subject}/{gesture}_*.csv"``: picks files by the end of their path, and makes
        a column of each field. A folder needs one.
    channels : columns, optional
        The only inputs, in this order.
    ignore, keep : columns, optional
        Columns to leave out; columns to use even though they look like a time or a marker.
    events : path or list of paths, optional
        A second file with the labels, for each data file.
    classes, drop_classes : list of str, optional
        The only labels to use; labels to leave out.
    sampling_rate : float, optional
        In Hz. It marks the rows as samples; a format with its own rate, such as EDF, needs none.
    channels_per_row : int, optional
        The number of channels, if each row holds several consecutive samples of all of them.
    axes : str or list of str, optional
        The names "trial", "channel" and "time", in the order of the file's axes. For example,
        ``"channel,time"`` is a table with a row for each channel, and ``"trial,time,channel"`` is
        a 3-D array. With ``channels_per_row`` it is the order inside a row.
    epoch : (float, float), optional
        Treat the labels as event markers, where 0 or an empty cell means no event. A trial runs
        from the first to the second of these times, in seconds after its event.
    hold_labels : bool, default=False
        A label that is written once lasts until the next.
    band : (float, float), optional
    notch : float, optional
        Causal filters in Hz, run over each file before it is cut, and kept in the model.
    trim_seconds : float, optional
        How much to leave out at the start of each trial.
    window_seconds, step_seconds : float, default=0.25 and half a window
        The length of a window, and the time from the start of one window to the next.
    features : str or list of str, default="time-domain"
        Or "envelope", "covariance", "pulse" or "band-power". Choose "envelope" for a sensor that
        outputs rectified, smoothed EMG; a note says so if the signal looks like that.
    bands : list of (float, float), optional
        In Hz, for "band-power".
    skip_damaged : bool, default=False
        Leave out rows that cannot be read, and the windows that hold them.
    encoding, delimiter, decimal, header, sheet : optional
        Each is detected. If a file is ambiguous, an error asks for the option.

    Returns
    -------
    Examples
        At most 100,000, evenly spaced within each class. No window crosses a change of file,
        label or group.
    """
    examples = load_examples(data, Options(label=label, **options))  # type: ignore[arg-type]
    for note in examples.notes:
        tell(note)
    return examples


def load_examples(data: Data, options: Options, max_examples: int = MAX_EXAMPLES) -> Examples:
    """Read the examples to train on."""
    notes = Notes()
    # Training needs a label even if none is named, so that a folder must come with a pattern.
    files = find_files(data, options.pattern, options.label or "label", notes)
    table = read_training_table(files, options, notes)
    recording = make_recording(table, options, notes)
    del table  # filtering may copy the samples, and the originals must then be freed

    preprocessing = make_preprocessing(recording, options)
    if preprocessing is not None:
        notes += _checks.check_recording(recording, options)
        recording = filter_recording(recording, preprocessing)
        notes += _checks.check_filtered(recording)

    trials = find_trials(recording, options, notes, training=True)
    notes += _checks.check_trials(trials, recording)

    n_features = len(feature_names(recording, preprocessing))
    windowing = Windowing.of(preprocessing)
    windows = choose_windows(recording, trials, windowing, n_features, max_examples, notes)

    examples = make_examples(recording, trials, windows, preprocessing, options, notes)
    notes += _checks.check_examples(examples, trials, recording)
    return replace(examples, notes=list(notes))


def load_test_examples(data: Data, training: Examples) -> Examples:
    """Read examples to test on, with the same columns and features as the training examples."""
    notes = Notes()
    options = training.options
    preprocessing = training.front
    n_features = len(training.feature_names)
    if preprocessing is None:
        inputs = ModelInputs(training.feature_names, n_features)
        recording = _read_inputs(data, options, inputs, notes)
    else:
        recording = read_for_model(preprocessing, data, options, notes)
    trials = find_trials(recording, options, notes, training=False)
    windowing = Windowing.of(preprocessing)
    windows = choose_windows(
        recording, trials, windowing, n_features, MAX_EXAMPLES, notes, require_all_classes=False
    )
    examples = make_examples(recording, trials, windows, preprocessing, options, notes)
    notes += _checks.raw_samples(examples, trials, recording)
    return replace(examples, notes=list(notes))


def read_for_model(model: Step, data: Data, options: Options, notes: Notes) -> Recording:
    """Read the columns that a fitted model takes, and apply its filter to them."""
    check_model_options(model, options)
    inputs = ModelInputs.of(model)
    _, sliding_windows, _ = split_model(model)
    if sliding_windows is None:
        return _read_inputs(data, options, inputs, notes)

    options = replace(options, sampling_rate=sliding_windows.sampling_rate or options.sampling_rate)
    recording = _read_inputs(data, options, inputs, notes)
    if recording.rate is None and (options.epoch or options.trim_seconds):
        raise ValueError("The model does not know its `sampling_rate`, so give it.")
    recording = filter_recording(recording, model)
    notes += _checks.check_filtered(recording)
    return recording


def _read_inputs(data: Data, options: Options, inputs: ModelInputs, notes: Notes) -> Recording:
    """Run the first three stages for columns that are already decided."""
    files = find_files(data, options.pattern, options.label, notes)
    table = read_table_for_model(files, options, inputs, notes)
    return make_recording(table, options, notes, inputs)
