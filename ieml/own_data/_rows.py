"""Reading one file or thousands into one table of numbers, with its labels and groups."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from ieml.own_data._checks import RateCheck, mixed_sensors
from ieml.own_data._options import Options
from ieml.own_data._paths import Data, Files, find_files
from ieml.own_data._readers import _columns
from ieml.own_data._readers._columns import find_column, find_columns, model_inputs
from ieml.own_data._readers._open import open_table
from ieml.own_data._readers._table import (
    MOST_VALUES,
    Table,
    TextColumn,
    check_size,
    is_position_name,
    listing,
    name_key,
    quote,
    stretches,
)

_MOST_NOTES = 20  # from the readers, since each of many files may have its own


class Inputs(NamedTuple):
    """What a model takes: so many columns, and their names if it knows them."""

    names: list[str]
    count: int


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


class _Part(NamedTuple):
    """One file's values, its label and group where it has them, and the length of its trials."""

    values: NDArray
    texts: dict[str, TextColumn]
    trial_length: int | None


def read_rows(data: Data, options: Options, inputs: Inputs | None = None) -> Rows:
    """Read the columns that a model needs or, to train one, choose them and note each choice."""
    labelled = inputs is None or options.label is not None
    files = find_files(data, options.pattern, (options.label or "label") if labelled else None)
    reader = _Reader(files, options, inputs)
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
        rows, int(options.channels_per_row or len(rows.used)) if inputs is None else inputs.count
    )
    return rows


class _Reader:
    """Reads file after file. Unless a model has done so, the first file settles the inputs."""

    def __init__(self, files: Files, options: Options, inputs: Inputs | None) -> None:
        self._files, self._options, self._inputs = files, options, inputs
        given = {"label": options.label, "group": options.group}
        fields = {name_key(name): name for name in files.fields}
        self.roles = {r: fields.get(name_key(n), n) for r, n in given.items() if n is not None}
        self.text_names = dict(self.roles)
        self.rates = RateCheck(options.sampling_rate, by_model=inputs is not None)
        self.notes: list[str] = []
        self.names: list[str] = []
        self.kept: list[str] = []
        self.label_at: int | None = None
        self._table: Table | None = None
        self._n_values = 0

    def read(self, path: Path, name: str) -> _Part:
        """Read the next file."""
        table = self._table
        if table is None or (found := table.read_next(path)) is None:
            table = self._table = open_table(path, self._options, self._wanted())
            table.name = name
            found = self._read_anew(table)
        values, columns = found
        self.rates.add(table, name, self._clock, values.shape[1] // self._n_channels)
        self._n_values += values.size
        check_size(self._files.title, self._n_values, MOST_VALUES, "values")
        texts = dict(zip(self._text_columns, columns, strict=True))
        if table.annotations is not None and "label" not in texts:
            texts["label"] = _inside(table.annotations, len(values))
        return _Part(values, texts, table.trial_length)

    def _wanted(self) -> list[str]:
        names = self.names or _columns.source_names(self._inputs.names if self._inputs else [])
        label = self.roles.get("label")
        if label is None or label in self._files.fields or label == "annotations":
            return names
        return (
            names if names and (label.isdigit() or label in ("first", "last")) else [*names, label]
        )

    def _read_anew(self, table: Table) -> tuple[NDArray, list[TextColumn]]:
        is_first = not self.names
        if "label" not in self.roles and self._inputs is None:
            self.roles = {"label": _likely_label(table, self._files)} | self.roles
            self.text_names = dict(self.roles)
            table.notes.insert(0, f"The label column is {quote(self.roles['label'])}.")
        self._text_columns = self._find_texts(table)
        texts = list(self._text_columns.values())
        ignored = find_columns(table, self._options.ignore, "ignore")
        channels = find_columns(table, self._options.channels, "channels")
        if is_first and self._inputs is None:
            numbers, empty = self._choose(table, texts, ignored, channels)
        else:
            numbers, empty = self._match(table, [*texts, *ignored], channels), []
        if is_first:
            self.names, self.first = [table.names[j] for j in numbers], table
            self.numbers, self.label_at = numbers, self._text_columns.get("label")
            self.text_names |= {role: table.names[j] for role, j in self._text_columns.items()}
            packed = self._inputs.count if self._inputs else self._options.channels_per_row
            self._n_channels = min(int(packed or len(numbers)), len(numbers))
        self._clock = _columns.time_column(table)
        found = table.read(numbers, texts)
        if late := [j for j in empty if table.kinds[j] == "number"]:
            table.read(late)  # raises at the first cell that is missing
            raise ValueError(
                f"{table.name}: {listing([table.names[j] for j in late])} starts empty, and has "
                "numbers further down. Name it in `keep` or in `ignore`."
            )
        new = [note for note in table.notes if note not in self.notes]
        if len(self.notes) < _MOST_NOTES:
            self.notes += new if is_first else [f"{table.name}: {note}" for note in new]
        return found

    def _find_texts(self, table: Table) -> dict[str, int]:
        found = {}
        for role, name in self.roles.items():
            events = role == "label" and name_key(name) == "annotations"
            if events and table.annotations is None and table.rate and name not in table.names:
                raise ValueError(f"{table.name} has no annotations. {_columns_of(table)}")
            if name not in self._files.fields and not (events and table.annotations is not None):
                found[role] = find_column(table, name, role)
        if len(set(found.values())) < len(found) or len(set(self.roles.values())) < len(self.roles):
            raise ValueError("`group` names the label column. Name the trial, day or subject.")
        return found

    def _choose(
        self, table: Table, texts: list[int], ignored: list[int], channels: list[int]
    ) -> tuple[list[int], list[int]]:
        """The columns that may be inputs, and those that start empty."""
        raw = bool(self._options.sampling_rate or table.rate)
        if not raw:
            self._options.refuse_for_table("give its `sampling_rate` too")
            if table.trial_length:
                stated = f", stated as {table.stated_rate:g} Hz" if table.stated_rate else ""
                raise ValueError(f"{table.name} holds trials. Give their `sampling_rate`{stated}.")
        kept = find_columns(table, self._options.keep, "keep")
        self.kept = [table.names[j] for j in kept]
        taken = [*texts, *(j for j in ignored if j not in kept)]
        if channels:
            numbers, empty = [j for j in channels if j not in taken], []
        else:
            numbers = _columns.candidate_inputs(table, taken, kept, raw)
            others = set(range(len(table.names))) - {*taken, *numbers}
            empty = [j for j in sorted(others) if table.kinds[j] == "empty"]
        _require_inputs(table.name, numbers, table.notes)
        return numbers, empty

    def _match(self, table: Table, ignored: list[int], channels: list[int]) -> list[int]:
        """The columns that a model, or else the first file, asks for."""
        packed = self._options.channels_per_row
        if self.names or self._inputs is None:
            names, count, packed = self.names, len(self.names), None
        else:
            names, count = self._inputs
        if packed not in (None, count):
            raise ValueError(f"`channels_per_row` is {packed}, but the model takes {count}.")
        channels = [j for j in channels if j not in ignored]
        if len(channels) == count and {table.names[j] for j in channels} != set(names):
            shown = listing([table.names[j] for j in channels], _columns.MOST_LISTED)
            table.notes.append(f"The inputs are, in this order, {shown}.")
            return channels
        if channels:
            ignored = sorted(set(range(len(table.names))) - set(channels))
        return model_inputs(table, names, count, ignored, packed is not None)


def _columns_of(table: Table) -> str:
    return f"Its columns are {listing(table.names, 40)}; `pattern` takes a label from its name."


def _likely_label(table: Table, files: Files) -> str:
    names = [*files.fields, *table.names]
    otherwise = table.names[-1] if table.annotations is None else "annotations"
    return next(filter(_columns.is_label_name, names), otherwise)


def _require_inputs(name: str, inputs: list[int], notes: list[str]) -> None:
    if not inputs:
        advice = "If a text file was misread, give `delimiter` or `header`."
        raise ValueError(
            " ".join([f"{name} has no column of numbers to learn from.", *notes, advice])
        )


def _inside(events: TextColumn, n_rows: int) -> TextColumn:
    """Annotations may reach beyond their recording."""
    kept = (events.stops > 0) & (events.starts < n_rows)
    starts, stops = (edge[kept].clip(0, n_rows) for edge in (events.starts, events.stops))
    return events._replace(starts=starts, stops=stops, codes=events.codes[kept])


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


def _stacked(parts: list[_Part]) -> NDArray:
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


def _choose_channels(rows: Rows, reader: _Reader, options: Options) -> None:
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
    _require_inputs(rows.files.title, rows.used, rows.notes)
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
