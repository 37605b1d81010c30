"""Reading one file or thousands into one table of numbers, with its labels and groups."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from ieml.own_data._checks import mixed_sensors
from ieml.own_data._file_reader import FileReader, Inputs, Part, require_inputs
from ieml.own_data._options import Options
from ieml.own_data._paths import Data, Files, find_files
from ieml.own_data._readers import _columns
from ieml.own_data._readers._table import TextColumn, is_position_name, listing, quote

VALUES_AT_ONCE = 1 << 21


@dataclass
class Rows:
    """The inputs of all files, end to end."""

    files: Files
    values: NDArray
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

    def intact(self, starts: NDArray, stops: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """Cut the gaps out of stretches; return the pieces, and the stretch that each came from."""
        starts, stops, owner = cut_at(starts, stops, self.gaps)
        whole = np.searchsorted(self.gaps, starts, "right") % 2 == 0
        return starts[whole], stops[whole], owner[whole]


def cut_at(starts: NDArray, stops: NDArray, cuts: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Split stretches at sorted rows; return the pieces, and the stretch that each came from."""
    first = np.searchsorted(cuts, starts, "right")
    counts = np.maximum(np.searchsorted(cuts, stops) - first, 0) + 1
    owner, after = np.repeat(np.arange(len(starts)), counts), ranges(first, counts)
    edges = np.r_[0, cuts, np.iinfo(np.int64).max]
    starts = np.maximum(starts[owner], edges[after])
    return starts, np.minimum(stops[owner], edges[after + 1]), owner


def ranges(firsts: NDArray, counts: NDArray, step: int = 1) -> NDArray:
    """So many numbers from each of ``firsts`` on, a step apart, in one array."""
    numbers = np.arange(0, counts.sum() * step, step)
    numbers += np.repeat(firsts - (np.cumsum(counts) - counts) * step, counts)
    return numbers


def read_rows(data: Data, options: Options, inputs: Inputs | None = None) -> Rows:
    """Read the columns that a model needs or, to train one, choose them and note each choice."""
    labelled = inputs is None or options.label is not None
    files = find_files(data, options.pattern, (options.label or "label") if labelled else None)
    reader = FileReader(files, options, inputs)
    paths = tqdm(files.paths, "Reading", unit=" files", delay=2, disable=len(files.paths) == 1)
    parts = [reader.read(path, name) for path, name in zip(paths, files.names, strict=True)]

    file_edges = np.cumsum([0, *(len(part.values) for part in parts)])
    starts: list[int] = []
    for part, (first, stop) in zip(parts, pairwise(file_edges.tolist()), strict=True):
        starts += range(first, stop, part.trial_length or stop)
    texts = {}
    for role, name in reader.roles.items():
        if name in files.fields:
            texts[role] = _from_paths(files.fields[name], file_edges)
        else:
            texts[role] = _joined([part.texts[role] for part in parts], file_edges)
    rows = Rows(
        files=files,
        columns=reader.names,
        file_edges=file_edges,
        edges=np.array([*starts, file_edges[-1]]),
        texts=texts,
        text_names=reader.text_names,
        label_per_row=reader.label_at is not None and parts[0].trial_length is None,
        rate=reader.rates.rate,
        stated_rate=reader.rates.stated,
        notes=[*files.notes, *reader.notes, *reader.rates.warnings()],
        values=_stacked(parts),
    )
    if options.skip_damaged:
        _find_gaps(rows)
    if inputs is None:
        _choose_channels(rows, reader, options)
    n_channels = options.channels_per_row if inputs is None else inputs.width
    if n_channels and n_channels != len(rows.columns):
        _unpack(rows, int(n_channels))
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
        rows.gaps = np.flatnonzero(np.diff(damaged, prepend=False, append=False))
        rows.notes.append(f"Skipped the damaged rows: {count:,} of {len(damaged):,}.")
    if count > len(damaged) / 10:
        rows.notes.append("Warning: that is many. Omit `skip_damaged` to see what is wrong.")


def _choose_channels(rows: Rows, reader: FileReader, options: Options) -> None:
    """Leave out the columns whose values rule them out, and name the others for a model."""
    raw, table, reasons = rows.rate is not None, reader.first, dict[str, list[str]]()
    used = []
    for position, name in enumerate(rows.columns):
        column = rows.values[:, position]
        reason = "" if name in reader.kept else _columns.reason_by_values(column, raw)
        constant = reason.startswith("it never")
        # Without a dead channel's columns, the others would be unpacked out of step.
        if (options.channels_per_row and constant) or (options.channels and not constant):
            reason = ""
        if reason:
            reasons.setdefault(reason, []).append(name)
            continue
        used.append(position)
        if name not in reader.kept and _columns.never_falls(column):
            advice = "If it is a time or an index, `ignore` it."
            rows.notes.append(f"{quote(name)} never falls, yet is used. {advice}")
    for reason, names in reasons.items():
        rows.notes.append(f"Left out {listing(names)}: {reason}.")
    require_inputs(rows.files.title, used, rows.notes)
    if reasons:
        rows.values, rows.columns = _narrowed(rows.values, used), [rows.columns[n] for n in used]
    numbers, width = [reader.numbers[position] for position in used], len(table.names)
    if raw:
        sensors = [table.sensors[j] if table.sensors else "" for j in numbers]
        rows.notes += mixed_sensors(rows.columns, sensors, rows.values[:10_000])
    unit = "channels" if raw and not options.channels_per_row else "inputs"
    rows.notes.append(f"The {unit} are {listing(rows.columns, _columns.MOST_LISTED)}.")
    # A later file may lack the label, and the model must still tell its inputs from the rest.
    label = reader.label_at
    if label is not None and len(numbers) < width - 1 and all(map(is_position_name, rows.columns)):
        rows.columns = [
            f"{name} or {j + 1 - (label < j)} of {width - 1}"
            for name, j in zip(rows.columns, numbers, strict=True)
        ]


def _narrowed(values: NDArray, columns: list[int]) -> NDArray:
    """Give ``values[:, columns]`` in the same memory, since it may be too large to copy."""
    values = np.require(values, requirements="W")
    for block in np.array_split(values, values.size // VALUES_AT_ONCE + 1):
        block[:, : len(columns)] = block[:, columns]
    return values[:, : len(columns)]


def _unpack(rows: Rows, n_channels: int) -> None:
    """Give each sample its own row, where a row holds one sample after another."""
    each, rest = divmod(len(rows.columns), n_channels)
    if rest:
        raise ValueError(
            f"{rows.files.title} has {len(rows.columns)} inputs, which is no multiple of the "
            f"{n_channels} of `channels_per_row`. Leave out the other columns with `ignore`."
        )
    rows.values = rows.values.reshape(-1, n_channels)
    rows.columns = [_columns.PACKED.join(rows.columns[n::n_channels]) for n in range(n_channels)]
    rows.edges, rows.file_edges = each * rows.edges, each * rows.file_edges
    rows.gaps, rows.samples_per_row = each * rows.gaps, each
    for role, column in rows.texts.items():
        rows.texts[role] = column._replace(starts=each * column.starts, stops=each * column.stops)
    rows.notes.append(f"Unpacked each row into {each} samples of {n_channels} channels.")
