"""Stage 2: read the selected columns of every file, and join them into one table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from ieml.own_data import _columns, _packed_rows, _texts
from ieml.own_data._columns import Column, ModelInputs, Selection
from ieml.own_data._events import Target
from ieml.own_data._file_notes import FileNotes
from ieml.own_data._notes import Notes
from ieml.own_data._opening import check_rows, check_total_size, open_file, refuse_event_list
from ieml.own_data._options import Options
from ieml.own_data._paths import Files
from ieml.own_data._ranges import edges_of_union
from ieml.own_data._rates import SamplingRates
from ieml.own_data._readers._table import Contents, Table, TextColumn
from ieml.own_data._text_sources import TextSources, role_of, wanted_columns
from ieml.own_data._units import Units


@dataclass(frozen=True)
class JoinedTable:
    """The rows of all files, end to end."""

    files: Files
    values: NDArray  # of shape (n_rows, n_columns)
    columns: list[Column]
    units: list[str]  # of each column; "" if no file states it
    channel_major: bool  # the order inside a row, if it holds several samples
    file_edges: NDArray  # the row at which each file starts, followed by the number of rows
    trial_edges: NDArray  # likewise for each trial of an array; any other file is one trial
    segment_edges: NDArray  # likewise for each continuous segment: a trial, split at its pauses
    bad_edges: NDArray  # the rows that are marked as bad, as start, stop, start, stop, ...
    texts: dict[str, TextColumn]  # the "label", the "group" and the "origin", if there are any
    text_names: dict[str, str]  # their names in the files
    variables: dict[str, list[str]]  # the fields and the stored single values, for each file
    has_label_per_row: bool  # and not one for each file, trial or annotation
    has_events: bool  # whether the labels come from events files
    rate: float | None  # in Hz; None for a table of features
    stated_rate: float | None  # what a comment or the timestamps say, which may be wrong
    file_width: int  # the number of all columns in the first file
    label_position: int | None  # the label's column in the first file


class Trained(NamedTuple):
    """What new files have to match, because a model was trained on it."""

    inputs: ModelInputs
    units: Sequence[str]  # of each input; empty if they are not known
    classes: Sequence[str]
    channel_major: bool = False


class _OneFile(NamedTuple):
    """What was read from one file."""

    values: NDArray
    texts: dict[str, TextColumn]  # under the keys of `TextSources`
    per_row_keys: list[str]  # those of the texts that have a value of their own in each row
    variables: dict[str, str]
    trial_length: int | None
    bad_channels: Sequence[int]  # as in `Selection.bad`
    bad_spans: Sequence[tuple[int, int]]
    pauses: Sequence[int]


class _Plan(NamedTuple):
    """What the first file has settled for all."""

    sources: TextSources
    first: Table
    selection: Selection
    rates: SamplingRates
    units: Units
    n_channels: int | None  # None if a row is one sample
    channel_major: bool
    is_training: bool


def read_training_table(files: Files, options: Options, notes: Notes) -> JoinedTable:
    """Choose the inputs from the first file's columns, and read them from every file."""
    first, sources = _open_first(files, options, [], needs_label=True, notes=notes)
    selection = _columns.select_for_training(first, sources.roles, sources.files, options)
    plan = _Plan(
        sources=sources,
        first=first,
        selection=sources.with_protocol(first, selection),
        rates=SamplingRates(options.sampling_rate, from_model=False),
        units=Units(first.names_of(selection.inputs), model_units=None),
        n_channels=options.channels_per_row,
        channel_major=_packed_rows.is_channel_major(options),
        is_training=True,
    )
    return _read_and_join(files, plan, options, notes)


def read_table_for_model(
    files: Files, options: Options, trained: Trained, needs_label: bool, notes: Notes
) -> JoinedTable:
    """Read a fitted model's inputs from every file."""
    inputs = trained.inputs
    first, sources = _open_first(files, options, inputs.names, needs_label, notes)
    selection = _columns.select_for_model(first, sources.roles, sources.files, options, inputs)
    channel_major = _packed_rows.is_channel_major(options, trained.channel_major)
    columns = _packed_rows.arrange_for_model(
        first, selection.inputs, inputs, channel_major, trained.channel_major
    )
    repeat = np.repeat if channel_major else np.tile
    units = repeat(list(trained.units), len(columns) // inputs.width).tolist()
    plan = _Plan(
        sources=sources,
        first=first,
        selection=selection._replace(inputs=columns),
        rates=SamplingRates(options.sampling_rate, from_model=True),
        units=Units(first.names_of(columns), units),
        n_channels=inputs.width,
        channel_major=channel_major,
        is_training=False,
    )
    return _read_and_join(files, plan, options, notes)


def _open_first(
    files: Files, options: Options, input_names: list[str], needs_label: bool, notes: Notes
) -> tuple[Table, TextSources]:
    first = open_file(files, 0, options, wanted_columns(options, files, input_names))
    if not options.events:
        refuse_event_list(files, first, options)
    return first, TextSources(files, first, options, needs_label, notes)


def _read_and_join(files: Files, plan: _Plan, options: Options, notes: Notes) -> JoinedTable:
    first = plan.first
    selection = plan.selection
    parts = list(_read_each(files, plan, options, notes))
    notes += plan.rates.warnings()
    plan.units.note_assumptions(notes)

    file_edges = np.cumsum([0, *(len(part.values) for part in parts)])
    trial_edges = _trial_edges(parts, file_edges)
    names = selection.roles | {key: first.names[j] for key, j in selection.texts.items()}
    texts, text_names = _join_texts(parts, names, file_edges, options, notes)
    if "protocol" in texts:
        label = options.label or text_names["label"]
        protocols = texts.pop("protocol")
        notes += _texts.restarted_numbers(texts["label"], protocols, label, text_names["protocol"])
    bad_channels = {place for part in parts for place in part.bad_channels}
    variable_names = dict.fromkeys(name for part in parts for name in part.variables)
    variables = {name: [part.variables.get(name, "") for part in parts] for name in variable_names}
    return JoinedTable(
        files=files,
        columns=_columns.describe_inputs(first, selection, bad_channels),
        units=plan.units.units,
        channel_major=plan.channel_major,
        file_edges=file_edges,
        trial_edges=trial_edges,
        segment_edges=_split_at_pauses(trial_edges, parts, file_edges, notes),
        bad_edges=_bad_edges(parts, file_edges),
        texts=texts,
        text_names=text_names,
        variables=variables | files.fields,
        has_label_per_row=any(role_of(key) == "label" for key in parts[0].per_row_keys),
        has_events=plan.sources.has_events,
        rate=plan.rates.rate,
        stated_rate=plan.rates.stated,
        file_width=len(first.names),
        label_position=selection.texts.get("label"),
        values=_join_values(parts),  # last, since it empties the list
    )


def _read_each(files: Files, plan: _Plan, options: Options, notes: Notes) -> Iterator[_OneFile]:
    """Read the first file, which is open already, and then the same columns of the others."""
    table = plan.first
    selection = plan.selection
    input_names = table.names_of(selection.inputs)
    n_inputs = len(input_names)
    samples_per_row = max(n_inputs // int(plan.n_channels or n_inputs), 1)
    wanted = plan.sources.wanted_in_later_files(selection.roles, input_names)
    check_total_size(files, table, n_inputs, options, wanted)
    time_column = _columns.find_time_column(table)
    file_notes = FileNotes()
    n_rows = 0

    names = tqdm(files.names, "Reading", unit=" files", delay=2, disable=len(files.names) == 1)
    for number, name in enumerate(names):
        # The last opened table reads any file of its own layout, which is faster than opening it.
        # It returns None for a file with another layout.
        contents = table.read_next(files.paths[number]) if number and files.paths else None
        if contents is None:
            if number:
                table = open_file(files, number, options, wanted)
                selection = plan.sources.select_like_first(table, selection.roles, input_names)
                time_column = _columns.find_time_column(table)
            check_rows(files, n_rows + (table.n_rows or 0), n_inputs)
            contents = table.read(selection.inputs, list(selection.texts.values()), selection.empty)
        n_rows += len(contents.values)
        check_rows(files, n_rows, n_inputs)
        plan.rates.add(table, name, time_column, samples_per_row)

        own_notes = Notes(table.notes)
        if not plan.is_training:
            own_notes += _columns.warn_of_bad_inputs(name, input_names, selection.bad)
        target = Target(
            name, len(contents.values), table.trial_length, plan.rates.rate, samples_per_row
        )
        part, events_name = _describe(number, table, selection, contents, target, plan, own_notes)
        paths = [str(path) for path in files.paths[number : number + 1]]
        file_notes.add(own_notes, name, [*paths, name.rpartition("/")[2], events_name])
        yield part
    notes += file_notes.notes()


def _describe(
    number: int,
    table: Table,
    selection: Selection,
    contents: Contents,
    target: Target,
    plan: _Plan,
    notes: Notes,
) -> tuple[_OneFile, str]:
    """Add to a file's contents what it says about itself. Also return its events file's name."""
    units = [table.units[j] if table.units else "" for j in selection.inputs]
    values = plan.units.convert(contents.values, units, target.name, notes)

    events = plan.sources.place_events(number, target, notes)
    if events.texts and len(table.pauses):
        notes.warn(f"{target.name} has pauses, and the events' onsets are taken not to count them.")
    columns = dict(zip(selection.texts, contents.texts, strict=True))
    texts = events.texts | columns
    input_names = table.names_of(selection.inputs) if "protocol" in selection.roles else []
    if selection.roles.get("protocol") in input_names:  # a column cannot be read in both ways
        place = input_names.index(selection.roles["protocol"])
        texts["protocol"] = _texts.numbers_as_text(values[:, place])
    for key, name in selection.roles.items():
        if key not in texts:
            texts[key] = plan.sources.text_of_file(key, name, number, table, target.n_rows)
    per_row_keys = [] if table.trial_length else list(columns)
    if events.is_per_row:
        per_row_keys += events.texts
    part = _OneFile(
        values=values,
        texts=texts,
        per_row_keys=per_row_keys,
        variables=dict(table.variables),
        trial_length=table.trial_length,
        bad_channels=selection.bad,
        bad_spans=[*table.bad_spans, *events.bad_spans],
        pauses=[*table.pauses, *events.pauses],
    )
    return part, events.name


def _join_texts(
    parts: list[_OneFile],
    names: dict[str, str],
    file_edges: NDArray,
    options: Options,
    notes: Notes,
) -> tuple[dict[str, TextColumn], dict[str, str]]:
    """Return the column of each role, and its name, given the ``names`` of the roles' parts."""
    joined = {
        key: _texts.join_texts([part.texts[key] for part in parts], file_edges) for key in names
    }
    texts = {}
    text_names = {}
    for role in dict.fromkeys(map(role_of, names)):
        keys = [key for key in names if role_of(key) == role]
        texts[role] = _texts.combine_parts([joined[key] for key in keys], file_edges[-1])
        text_names[role] = "+".join(names[key] for key in keys)
        if role == "label" and len(keys) > 1:
            marks_events = bool(options.epoch or options.hold_labels)
            columns = [joined[key] for key in keys if key in parts[0].per_row_keys]
            texts[role] = _texts.keep_zero_as_one_class(texts[role], columns, marks_events, notes)
    return texts, text_names


def _trial_edges(parts: list[_OneFile], file_edges: NDArray) -> NDArray:
    starts: list[int] = []
    for part, (start, stop) in zip(parts, pairwise(file_edges.tolist()), strict=True):
        if part.trial_length:
            starts += range(start, stop, part.trial_length)
        else:
            starts.append(start)
    return np.array([*starts, file_edges[-1]])


def _split_at_pauses(
    trial_edges: NDArray, parts: list[_OneFile], file_edges: NDArray, notes: Notes
) -> NDArray:
    pauses = [
        start + pause
        for part, start in zip(parts, file_edges.tolist(), strict=False)
        for pause in part.pauses
    ]
    edges = np.union1d(trial_edges, np.array(pauses, dtype=np.int64)) if pauses else trial_edges
    if len(edges) > len(trial_edges):
        notes.add(
            f"Pauses in the recording: {len(edges) - len(trial_edges):,}. No window crosses one, "
            "and a filter starts afresh after each."
        )
    return edges


def _bad_edges(parts: list[_OneFile], file_edges: NDArray) -> NDArray:
    spans = [
        (offset + start, offset + stop)
        for part, offset in zip(parts, file_edges.tolist(), strict=False)
        for start, stop in part.bad_spans
    ]
    starts, stops = np.array(spans, dtype=np.int64).reshape(-1, 2).T
    return edges_of_union(starts, stops)


def _join_values(parts: list[_OneFile]) -> NDArray:
    """Concatenate the values. The list is emptied on the way, so no file is in memory twice."""
    if len(parts) == 1:
        return parts.pop().values
    n_rows = sum(len(part.values) for part in parts)
    dtype = np.result_type(*{part.values.dtype for part in parts})
    joined = np.empty((n_rows, parts[0].values.shape[1]), dtype)
    stop = n_rows
    while parts:
        values = parts.pop().values
        start = stop - len(values)
        joined[start:stop] = values
        stop = start
    return joined
