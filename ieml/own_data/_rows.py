"""Reading one file or thousands into one table of numbers, with its labels and groups."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from ieml.own_data._checks import mixed_sensors
from ieml.own_data._file_reader import FileReader, Inputs, Part, require_inputs
from ieml.own_data._options import Options
from ieml.own_data._paths import Data, Files, find_files
from ieml.own_data._readers import _columns
from ieml.own_data._readers._table import (
    TextColumn,
    is_position_name,
    listing,
    quote,
    stretches,
)


@dataclass
class Rows:
    """All files, end to end. The inputs are ``values[:, used]``, which is too large to copy."""

    files: Files
    values: NDArray
    used: list[int]
    columns: list[str]
    file_edges: NDArray  # the row at which each file starts, and the end
    edges: NDArray  # likewise of each continuous piece: a file, or one trial of an array
    texts: dict[str, TextColumn]  # the "label" and the "group", where asked for
    text_names: dict[str, str]
    label_per_row: bool  # as opposed to one from a path, a trial or an annotation
    rate: float | None
    stated_rate: float | None
    notes: list[str]
    samples_per_row: int = 1
    gaps: NDArray = field(default_factory=lambda: np.zeros(0, int))  # start, stop, start, ...

    def file_at(self, rows: NDArray) -> NDArray:
        """The file of each of some rows."""
        return np.searchsorted(self.file_edges, rows, "right") - 1


def read_rows(data: Data, options: Options, inputs: Inputs | None = None) -> Rows:
    """Read the columns that a model needs or, to train one, choose them and note each choice."""
    labelled = inputs is None or options.label is not None
    files = find_files(data, options.pattern, (options.label or "label") if labelled else None)
    reader = FileReader(files, options, inputs)
    paths = tqdm(files.paths, "Reading", unit=" files", delay=2, disable=len(files.paths) == 1)
    parts = [reader.read(path, name) for path, name in zip(paths, files.names, strict=True)]

    file_edges = np.cumsum([0, *(len(part.values) for part in parts)])
    starts = [
        range(first, stop, part.trial_length or stop)
        for part, first, stop in zip(
            parts, file_edges.tolist(), file_edges[1:].tolist(), strict=False
        )
    ]
    edges = np.array([*(start for own in starts for start in own), file_edges[-1]])
    texts = {
        role: _from_paths(files.fields[name], file_edges)
        if name in files.fields
        else _joined([part.texts[role] for part in parts], file_edges)
        for role, name in reader.roles.items()
    }
    per_row = reader.label_at is not None and parts[0].trial_length is None
    notes = [*files.notes, *reader.notes, *reader.rates.warnings()]
    rows = Rows(
        files,
        _stacked(parts),
        list(range(len(reader.names))),
        reader.names,
        file_edges,
        edges,
        texts,
        reader.text_names,
        per_row,
        reader.rates.rate,
        reader.rates.stated,
        notes,
    )
    if options.skip_damaged:
        _find_gaps(rows)
    if inputs is None:
        _choose_channels(rows, reader, options)
    _unpack(
        rows, int(options.channels_per_row or len(rows.used)) if inputs is None else inputs.width
    )
    return rows


def _from_paths(texts: Sequence[str], edges: NDArray) -> TextColumn:
    codes = {text: code for code, text in enumerate(dict.fromkeys(texts))}
    own = np.array([codes[text] for text in texts])
    return TextColumn(edges[:-1], edges[1:], own, list(codes), [1] * len(codes))


def _joined(columns: list[TextColumn], edges: NDArray) -> TextColumn:
    codes: dict[str, int] = {}
    first_rows: dict[str, int] = {}
    renumbered = []
    for column in columns:
        for name, row in zip(column.names, column.first_rows, strict=True):
            first_rows.setdefault(name, row)
        own = [codes.setdefault(name, len(codes)) for name in column.names]
        renumbered.append(np.array(own)[column.codes])
    offsets = np.repeat(edges[:-1], [len(column.starts) for column in columns])
    starts = np.concatenate([column.starts for column in columns]) + offsets
    stops = np.concatenate([column.stops for column in columns]) + offsets
    return TextColumn(
        starts, stops, np.concatenate(renumbered), list(codes), [*first_rows.values()]
    )


def _stacked(parts: list[Part]) -> NDArray:
    """Join the values, and empty the list on the way, so that none is in memory twice."""
    if len(parts) == 1:
        return parts.pop().values
    stop = sum(len(part.values) for part in parts)
    kind = np.result_type(*{part.values.dtype for part in parts})
    values = np.empty((stop, parts[0].values.shape[1]), kind)
    while parts:
        own = parts.pop().values
        values[stop - len(own) : stop], stop = own, stop - len(own)
    return values


def _find_gaps(rows: Rows) -> None:
    damaged = np.isnan(rows.values[:, 0])
    if damaged.all():
        raise ValueError(
            f"No row of {rows.files.title} can be read. Omit `skip_damaged` to see why."
        )
    if count := int(damaged.sum()):
        rows.gaps = np.stack(stretches(damaged), axis=1)[damaged[stretches(damaged)[0]]].ravel()
        rows.notes.append(f"Skipped the damaged rows: {count:,} of {len(damaged):,}.")
    if count > len(damaged) / 10:
        rows.notes.append("Warning: that is many. Omit `skip_damaged` to see what is wrong.")


def _choose_channels(rows: Rows, reader: FileReader, options: Options) -> None:
    """Leave out the columns whose values rule them out, and name the others for a model."""
    raw, table, reasons = rows.rate is not None, reader.first, dict[str, list[str]]()
    for position, name in enumerate(rows.columns):
        column = rows.values[:, position]
        reason = "" if name in reader.kept else _columns.reason_by_values(column, raw)
        constant = reason.startswith("it never")
        # Without a dead channel's columns, the others would be unpacked out of step.
        if (options.channels_per_row and constant) or (options.channels and not constant):
            reason = ""
        if reason:
            reasons.setdefault(reason, []).append(name)
            rows.used.remove(position)
        elif name not in reader.kept and _columns.never_falls(column):
            advice = "If it is a time or an index, `ignore` it."
            rows.notes.append(f"{quote(name)} never falls, yet is used. {advice}")
    for reason, names in reasons.items():
        rows.notes.append(f"Left out {listing(names)}: {reason}.")
    require_inputs(rows.files.title, rows.used, rows.notes)
    rows.columns = [rows.columns[position] for position in rows.used]
    numbers, width = [reader.numbers[position] for position in rows.used], len(table.names)
    if raw:
        sensors = [table.sensors[j] if table.sensors else "" for j in numbers]
        rows.notes += mixed_sensors(rows.columns, sensors, rows.values[:10_000, rows.used])
    unit = "channels" if raw and not options.channels_per_row else "inputs"
    rows.notes.append(f"The {unit} are {listing(rows.columns, _columns.MOST_LISTED)}.")
    # A later file may lack the label, and the model must still tell its inputs from the rest.
    label = reader.label_at
    if label is not None and len(numbers) < width - 1 and all(map(is_position_name, rows.columns)):
        rows.columns = [
            f"{name} or {j + 1 - (label < j)} of {width - 1}"
            for name, j in zip(rows.columns, numbers, strict=True)
        ]


def _unpack(rows: Rows, n_channels: int) -> None:
    """Give each sample its own row, where a row holds one sample after another."""
    each, rest = divmod(len(rows.used), n_channels)
    if rest:
        raise ValueError(
            f"{rows.files.title} has {len(rows.used)} inputs, which is no multiple of the "
            f"{n_channels} of `channels_per_row`. Leave out the other columns with `ignore`."
        )
    if each == 1:
        return
    rows.values = rows.values[:, rows.used].reshape(-1, n_channels)
    rows.columns = [_columns.PACKED.join(rows.columns[n::n_channels]) for n in range(n_channels)]
    rows.used, rows.samples_per_row = list(range(n_channels)), each
    rows.edges, rows.file_edges, rows.gaps = (
        each * a for a in (rows.edges, rows.file_edges, rows.gaps)
    )
    for role, column in rows.texts.items():
        rows.texts[role] = column._replace(starts=each * column.starts, stops=each * column.stops)
    rows.notes.append(f"Unpacked each row into {each} samples of {n_channels} channels.")
