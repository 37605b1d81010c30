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
``_text_sources`` decides where the labels come from, which may be an events file (``_events``).
A table of features goes through the same stages, with windows of a single row.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ieml._protocols import Step
from ieml._unwrap import steps_of
from ieml.deploy._steps import input_units, split_model
from ieml.own_data import _checks
from ieml.own_data._columns import ModelInputs
from ieml.own_data._event_files import event_paths
from ieml.own_data._examples import Examples, feature_names, make_examples
from ieml.own_data._fingerprints import take_fingerprints
from ieml.own_data._joined_table import Trained, read_table_for_model, read_training_table
from ieml.own_data._notes import Log, Notes
from ieml.own_data._options import Options
from ieml.own_data._packed_rows import was_channel_major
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
    data : path, DataFrame, Raw, Epochs, or a list of them
        Files or folders of text (CSV, TSV, ARFF), xlsx, mat, npy, npz, EDF, BDF or WAV. Optional
        packages add MATLAB 7.3, HDF5, WFDB, and all that MNE reads, such as FIF, GDF, BrainVision
        and EEGLAB. A pandas DataFrame, or MNE's ``Raw`` or ``Epochs``, counts as one file.
    label : column, default=None
        The class of each row: a column, a field of ``pattern``, a single value that each file
        stores, or ``"annotations"``. ``"exercise+stimulus"`` joins two of them. With ``events`` it
        is a column of the events. None takes one that is named like a label, or else the
        annotations, or else the events of a BIDS recording, or else the last column.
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
    events : path, DataFrame, array, or a list with one for each data file, optional
        Labels from a second file. It is either a table with the columns ``onset`` and ``duration``,
        as in BIDS, or a list with one label for each trial or row. It may also hold the ``group``.
        The events file of a BIDS recording is found by its name.
    onset_unit : {"seconds", "ms", "samples"}, optional
        The unit of the events' times. By default it is what the column's name says, as in
        ``sample`` or ``onset_ms``, or else seconds.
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
        Treat the labels as event markers, where 0, an empty cell or a trigger's idle level means
        no event. A trial runs from the first to the second of these times, in seconds after it.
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
        label or group, or a pause, and none touches a span that the file marks as bad. Each channel
        is converted to the unit that it has in the first file.
    """
    examples = load_examples(data, Options(label=label, **options))  # type: ignore[arg-type]
    for note in examples.notes:
        tell(note)
    return examples


def load_examples(data: Data, options: Options, max_examples: int = MAX_EXAMPLES) -> Examples:
    """Read the examples to train on."""
    notes = Notes()
    # Training needs a label even if none is named, so that a folder must come with a pattern.
    events = event_paths(options.events)
    files = find_files(data, options.pattern, options.label or "label", notes, events=events)
    table = read_training_table(files, options, notes)
    recording = make_recording(table, options, notes)
    del table  # filtering may copy the samples, and the originals must then be freed

    preprocessing = make_preprocessing(recording, options)
    fingerprints = None
    if preprocessing is None:
        _note_unused_window(options, notes)
    else:
        notes += _checks.check_recording(recording, options)
        fingerprints = take_fingerprints(recording)
        recording = filter_recording(recording, preprocessing)
        notes += _checks.check_filtered(recording)

    trials = find_trials(recording, options, notes, training=True)
    notes += _checks.check_trials(trials, recording)

    n_features = len(feature_names(recording, preprocessing))
    windowing = Windowing.of(preprocessing)
    windows = choose_windows(recording, trials, windowing, n_features, max_examples, notes)

    examples = make_examples(recording, trials, windows, preprocessing, options, notes)
    notes += _checks.check_examples(examples, trials, recording)
    if recording.has_events:
        examples = replace(examples, options=options)  # a test's events get their own default label
    return replace(examples, notes=list(notes), fingerprints=fingerprints, units=recording.units)


def _note_unused_window(options: Options, notes: Notes) -> None:
    # Not an error, since scripts and the notebook pass the same options for both kinds of data.
    if options.window_seconds is not None:
        notes.add(
            "`window_seconds` has no effect, since each row counts as a feature vector. If the "
            "rows are samples of a recording, give its `sampling_rate`."
        )


def load_test_examples(data: Data, training: Examples, events: Any = None) -> Examples:
    """Read examples to test on, with the same columns and features as the training examples."""
    notes = Notes()
    options = replace(training.options, events=events)
    preprocessing = training.front
    n_features = len(training.feature_names)
    classes = sorted(set(training.y))
    if preprocessing is None:
        trained = Trained(ModelInputs(training.feature_names, n_features), training.units, classes)
    else:
        trained = _trained_on(preprocessing)._replace(classes=classes)
        options = _with_rate_of(preprocessing, options)
    try:
        recording = _read_inputs(data, options, trained, needs_label=True, notes=notes)
        require_labels(recording)
    except ValueError as error:
        if training.options.events and not options.events:
            error.add_note("If the test's labels are in a second file, give it as `test_events`.")
        raise

    fingerprints = None
    if preprocessing is not None:
        fingerprints = take_fingerprints(recording, like=training.fingerprints)
        recording = filter_recording(recording, preprocessing)
        notes += _checks.check_filtered(recording)
    trials = find_trials(recording, options, notes, training=False, known_classes=classes)
    windowing = Windowing.of(preprocessing)
    windows = choose_windows(
        recording, trials, windowing, n_features, MAX_EXAMPLES, notes, require_all_classes=False
    )
    examples = make_examples(recording, trials, windows, preprocessing, options, notes)
    notes += _checks.raw_samples(examples, trials, recording)
    return replace(examples, notes=list(notes), fingerprints=fingerprints, units=recording.units)


def read_for_model(
    model: Step, data: Data, options: Options, notes: Notes, needs_label: bool = False
) -> Recording:
    """Read the columns that a fitted model takes, in its units, and apply its filter to them."""
    check_model_options(model, options)
    trained = _trained_on(model)
    _, sliding_windows, _ = split_model(model)
    if sliding_windows is None:
        return _read_inputs(data, options, trained, needs_label, notes)

    options = _with_rate_of(model, options)
    recording = _read_inputs(data, options, trained, needs_label, notes)
    if recording.rate is None and (options.epoch or options.trim_seconds):
        raise ValueError("The model does not know its `sampling_rate`, so give it.")
    recording = filter_recording(recording, model)
    notes += _checks.check_filtered(recording)
    return recording


def require_labels(recording: Recording) -> None:
    """Raise an error if no label was named, and no events were found."""
    if "label" not in recording.texts:
        raise ValueError(
            f"{recording.files.title} has no known labels. Name their column with `label`, or "
            "their file with `events`."
        )


def class_names(model: Step) -> list[str]:
    """List a model's classes as a file spells them. Preprocessing alone has none."""
    return [str(name) for name in getattr(steps_of(model)[-1], "classes_", ())]


def _trained_on(model: Step) -> Trained:
    inputs = ModelInputs.of(model)
    return Trained(inputs, input_units(model), class_names(model), was_channel_major(model))


def _with_rate_of(model: Step, options: Options) -> Options:
    _, sliding_windows, _ = split_model(model)
    rate = None if sliding_windows is None else sliding_windows.sampling_rate
    return replace(options, sampling_rate=rate or options.sampling_rate)


def _read_inputs(
    data: Data, options: Options, trained: Trained, needs_label: bool, notes: Notes
) -> Recording:
    """Run the first three stages for columns that are already decided."""
    files = find_files(
        data,
        options.pattern,
        options.label,
        notes,
        known_classes=trained.classes,
        events=event_paths(options.events),
    )
    table = read_table_for_model(files, options, trained, needs_label, notes)
    return make_recording(table, options, notes, trained.inputs)
