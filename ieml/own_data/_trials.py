"""Stage 4: find the labelled trials, the ranges of samples that have one class and one group.

By default a trial is a run of equal labels. With `epoch` it is a fixed time around each event,
and with `hold_labels` it lasts from one event to the next.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ieml.own_data._missing_labels import without_missing
from ieml.own_data._notes import Notes, quote, quote_all
from ieml.own_data._options import Options
from ieml.own_data._ranges import cut_ranges
from ieml.own_data._readers._signals import is_not_a_class
from ieml.own_data._readers._table import TextColumn, clean_text
from ieml.own_data._recording import Recording
from ieml.own_data._triggers import without_idle_level

MAX_CLASSES = 200
MIN_SIGNAL_RATE = 50  # in Hz; a table that states a lower rate may well hold features
_FLOAT_LABEL = re.compile(r"-?\d+[.,](\d{4,}|\d+[eE][+-]\d+)")
_NO_EVENT = re.compile(r"|0+([.,]0*)?|nan", re.I)


class Trials(NamedTuple):
    """The trials in the order of their starts. Every array has shape (n_trials,)."""

    starts: NDArray
    stops: NDArray
    codes: NDArray  # indices into ``classes``
    groups: NDArray | None
    classes: list[str]

    @property
    def lengths(self) -> NDArray:
        """The number of samples in each trial."""
        return self.stops - self.starts

    def labels_of(self, trials: NDArray) -> NDArray:
        """Return the labels of the trials at some indices."""
        return np.array(self.classes, dtype=object)[self.codes[trials]]


def find_trials(
    recording: Recording,
    options: Options,
    notes: Notes,
    *,
    training: bool,
    known_classes: Sequence[str] = (),
) -> Trials:
    """Find the trials. For ``training`` they need two classes, and no empty label or group.

    A model's ``known_classes`` are never taken for a missing label.
    """
    wanted = [clean_text(name) for name in options.classes]
    dropped = [clean_text(name) for name in options.drop_classes]
    kept = [name for name in [*wanted, *known_classes] if name not in dropped]
    labels = without_missing(recording.texts["label"], replace(options, classes=kept), notes)
    labels = labels._replace(names=_restore_integers(labels.names))
    groups = recording.texts.get("group")
    if training:
        _check_named_classes("classes", wanted, labels, recording)
        # Bad spans and pauses were classes in earlier releases, and scripts still drop them.
        expected = [name for name in dropped if not is_not_a_class(name)]
        _check_named_classes("drop_classes", expected, labels, recording)

    if options.epoch is not None:
        # An event that lasts through a pause is still one event.
        labels = _cut_runs(labels, recording.trial_edges)
    else:
        labels = _cut_runs(labels, recording.segment_edges)
    if (options.hold_labels or options.epoch) and recording.has_label_per_row:
        name = recording.text_names["label"]
        labels = without_idle_level(labels, name, recording.file_edges, wanted, notes)
    if options.hold_labels:
        # If empty cells mean "no event", then 0 is a class like any other.
        zero_is_no_event = "" not in labels.names and "0" not in wanted
        labels = _hold(_events(labels, recording, zero_is_no_event), recording)
        if groups is not None:
            groups = _hold(_events(groups, recording, zero_is_no_event=False), recording)
    elif options.epoch is not None:
        labels = _events(labels, recording, zero_is_no_event="0" not in wanted)
    else:
        _check_not_markers(labels.only(wanted) if wanted else labels, recording, notes, training)

    if recording.has_events and "" in labels.names and "" not in dropped:
        n_empty = np.count_nonzero(labels.codes == labels.names.index(""))
        if n_empty:
            notes.add(f"Left out the events without a label: {n_empty:,}.")
    if options.skip_damaged or recording.has_events or not training:
        dropped.append("")  # also leave out the rows without a label
    labels = labels.only([name for name in wanted or labels.names if name not in dropped])

    trial_groups = None
    if groups is not None:
        if options.epoch is None:
            labels = _cut_runs(labels, groups.starts)
        trial_groups = _group_of_each_run(labels, groups, recording, training)
        trial_groups = _merge_rest_into_neighbours(trial_groups, labels, groups, recording, notes)
    if options.epoch is not None:
        labels, is_complete = _cut_epochs(labels, recording, options.epoch, notes)
        if trial_groups is not None:
            trial_groups = trial_groups[is_complete]
    if training:
        _check_classes(labels, recording)
    return Trials(labels.starts, labels.stops, labels.codes, trial_groups, labels.names)


def _restore_integers(names: list[str]) -> list[str]:
    """Restore class numbers that LabVIEW or NumPy wrote as 2,000000 or 2.000e+00."""
    written = [name for name in names if name]  # an empty cell stays empty
    if not all(_FLOAT_LABEL.fullmatch(name) for name in written):
        return names
    values = {name: float(name.replace(",", ".")) for name in written}
    are_distinct = len(set(values.values())) == len(written)
    if are_distinct and all(value.is_integer() for value in values.values()):
        return [str(int(values[name])) if name else name for name in names]
    return names


def _cut_runs(column: TextColumn, cuts: NDArray) -> TextColumn:
    starts, stops, sources = cut_ranges(column.starts, column.stops, cuts)
    return column._replace(starts=starts, stops=stops, codes=column.codes[sources])


def _events(column: TextColumn, recording: Recording, zero_is_no_event: bool) -> TextColumn:
    """Keep the runs that mark an event. An annotation or a file named 0 always does."""
    names = [name for name in column.names if name]
    if zero_is_no_event and recording.has_label_per_row:
        names = [name for name in names if not _NO_EVENT.fullmatch(name)]
    return column.only(names)


def _hold(events: TextColumn, recording: Recording) -> TextColumn:
    """Let each event last until the next one, or until the end of its segment."""
    next_starts = np.append(events.starts, recording.segment_edges[-1])[1:]
    segment_stops = recording.segment_edges[recording.segment_at(events.starts) + 1]
    return events._replace(stops=np.minimum(next_starts, segment_stops))


def _cut_epochs(
    events: TextColumn, recording: Recording, epoch: tuple[float, float], notes: Notes
) -> tuple[TextColumn, NDArray]:
    """Return the epochs that fit into their segments, and a mask of the events that have one."""
    start_seconds, stop_seconds = epoch
    rate = recording.rate or 1
    starts = events.starts + round(start_seconds * rate)
    stops = events.starts + round(stop_seconds * rate)
    segments = recording.segment_at(events.starts)
    edges = recording.segment_edges
    is_complete = (starts >= edges[segments]) & (stops <= edges[segments + 1])
    if not is_complete.any():
        raise ValueError(
            f"{recording.files.title} has {len(starts):,} events, and none whose `epoch` lies "
            "within its file. The start and the end are in seconds."
        )
    note = (
        f"Cut {is_complete.sum():,} epochs, from {start_seconds:g} to {stop_seconds:g} s after "
        "each event."
    )
    if not is_complete.all():
        has_pauses = len(edges) > len(recording.trial_edges)
        limit = "a pause or an end of their file" if has_pauses else "an end of their file"
        note += f" Left out those that pass {limit}: {(~is_complete).sum():,}."
    notes.add(note)
    epochs = events._replace(starts=starts, stops=stops)
    return epochs.select(is_complete), is_complete


def _group_of_each_run(
    labels: TextColumn, groups: TextColumn, recording: Recording, training: bool
) -> NDArray:
    if not len(groups.codes):
        raise ValueError(f"The group column {quote(recording.text_names['group'])} is empty.")
    codes = groups.codes_at(labels.starts)
    if training and "" in groups.names and groups.names.index("") in codes:
        advice = "Fill it, or give `hold_labels` if it is written once."
        raise _empty_cell_error(groups, recording, "group", advice)
    return codes


def _merge_rest_into_neighbours(
    run_groups: NDArray, labels: TextColumn, groups: TextColumn, recording: Recording, notes: Notes
) -> NDArray:
    """Handle data sets such as Ninapro, which give the rest between repetitions the group 0.

    With all rest in one group, no fold could both train and test on it. So each run of group 0
    takes the group of the run before it or, at the start of a file, of the run after it.
    """
    group_names = _restore_integers(groups.names)
    if "0" not in group_names:
        return run_groups
    is_zero = run_groups == group_names.index("0")
    if is_zero.sum() < 2 or is_zero.all():
        return run_groups

    # Group 0 must nearly coincide with one class, and must alternate with the other groups.
    lengths = labels.stops - labels.starts
    rest_code = np.bincount(labels.codes[is_zero], lengths[is_zero]).argmax()
    is_rest = labels.codes == rest_code
    jaccard_index = lengths[is_zero & is_rest].sum() / lengths[is_zero | is_rest].sum()
    n_alternations = np.count_nonzero(is_zero[1:] != is_zero[:-1])
    if jaccard_index < 0.8 or n_alternations < 3:
        return run_groups

    others = np.flatnonzero(~is_zero)
    n_others_before = np.searchsorted(others, np.flatnonzero(is_zero))
    previous = others[np.maximum(n_others_before - 1, 0)]
    following = others[np.minimum(n_others_before, len(others) - 1)]
    files = recording.file_at(labels.starts)
    neighbours = np.where(files[previous] == files[is_zero], previous, following)
    merged = run_groups.copy()
    merged[is_zero] = run_groups[neighbours]
    notes.add(
        f"The class {quote(labels.names[rest_code])} has {quote(recording.text_names['group'])} 0, "
        "so each of its runs joins the neighbouring group."
    )
    return merged


def _check_named_classes(
    option: str, names: list[str], labels: TextColumn, recording: Recording
) -> None:
    unknown = [name for name in names if name not in labels.names]
    if unknown:
        raise ValueError(
            f"`{option}`: {quote(recording.text_names['label'])} has no class "
            f"{quote_all(unknown)}; it has {quote_all(labels.names)}."
        )


def _check_not_markers(
    labels: TextColumn, recording: Recording, notes: Notes, training: bool
) -> None:
    """Object to labels that mark single samples, which need `epoch` or `hold_labels`."""
    events = _events(labels, recording, zero_is_no_event=True)
    lengths = events.stops - events.starts
    if not len(lengths) or np.median(lengths) > 3 or lengths.sum() > len(recording.values) / 20:
        return
    message = (
        f"{quote(recording.text_names['label'])} holds event markers: {len(lengths):,} single "
        "samples. `epoch` cuts a trial at each, from a start to an end in seconds; `hold_labels` "
        "lets each label last until the next."
    )
    is_signal = recording.rate or (recording.stated_rate or 0) >= MIN_SIGNAL_RATE
    if training and is_signal:
        rate_advice = "" if recording.rate else " Both need the `sampling_rate`."
        raise ValueError(f"{recording.files.title}: {message}{rate_advice}")
    notes.warn(f"it seems that {message}")


def _check_classes(labels: TextColumn, recording: Recording) -> None:
    classes = [labels.names[code] for code in np.unique(labels.codes)]
    if "" in classes:
        advice = (
            "Fill it, leave such rows out with `drop_classes=''`, or let each label last until "
            "the next with `hold_labels`."
        )
        raise _empty_cell_error(labels, recording, "label", advice)
    if not 2 <= len(classes) <= MAX_CLASSES:
        advice = " If each class has its own file, give them all." if len(classes) == 1 else ""
        raise ValueError(
            f"{recording.files.title}: a label column needs 2 to {MAX_CLASSES} classes, but "
            f"{quote(recording.text_names['label'])} has {len(classes):,}: "
            f"{quote_all(classes, 5) or 'none is left'}.{advice}"
        )


def _empty_cell_error(
    column: TextColumn, recording: Recording, role: str, advice: str
) -> ValueError:
    code = column.names.index("")
    files = recording.file_at(column.starts[column.codes == code])
    return ValueError(
        f"{recording.files.names[files[0]]}, row {column.first_rows[code]}, column "
        f"{quote(recording.text_names[role])}: the {role} is empty. {advice}"
    )
