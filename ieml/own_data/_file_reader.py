"""Finding the label, the group and the inputs in each of a user's files."""

from pathlib import Path
from typing import NamedTuple

from numpy.typing import NDArray

from ieml.own_data._checks import RateCheck
from ieml.own_data._options import Options
from ieml.own_data._paths import Files
from ieml.own_data._readers import _columns
from ieml.own_data._readers._columns import find_column, find_columns, model_inputs
from ieml.own_data._readers._open import open_table
from ieml.own_data._readers._table import (
    MOST_VALUES,
    Contents,
    Table,
    TextColumn,
    check_size,
    listing,
    name_key,
    quote,
)

_MOST_NOTES = 20  # from the readers, since each of many files may have its own


class Inputs(NamedTuple):
    """What a model takes: so many columns, and their names if it knows them."""

    names: list[str]
    width: int


class Part(NamedTuple):
    """One file's values, its label and group where it has them, and the length of its trials."""

    values: NDArray
    texts: dict[str, TextColumn]
    trial_length: int | None


class FileReader:
    """Reads file after file. Unless a model has done so, the first file settles the inputs."""

    def __init__(self, files: Files, options: Options, inputs: Inputs | None) -> None:
        self._files, self._options, self._inputs = files, options, inputs
        given = {"label": options.label, "group": options.group}
        fields = {name_key(name): name for name in files.fields}
        self.roles = {r: fields.get(name_key(n), n) for r, n in given.items() if n is not None}
        self.rates = RateCheck(options.sampling_rate, by_model=inputs is not None)
        self.notes: list[str] = []
        self._n_values = 0
        # Of the first file: its table, and its columns' names and places.
        self.first: Table
        self.names: list[str] = []
        self.numbers: list[int] = []
        self.kept: list[str] = []
        self.text_names: dict[str, str] = {}
        self.label_at: int | None = None
        self._samples_per_row = 1
        # Of the last file whose layout had to be found, which the next ones may share.
        self._table: Table | None = None
        self._text_columns: dict[str, int] = {}
        self._clock: int | None = None

    def read(self, path: Path, name: str) -> Part:
        """Read the next file."""
        table = self._table
        if table is None or (found := table.read_next(path)) is None:
            try:
                table = self._table = open_table(path, self._options, self._wanted())
            except ValueError as error:
                if name != path.name:  # files in several folders may share a name
                    error.add_note(f"The file is {name}.")
                raise
            table.name = name
            found = self._read_anew(table)
        values, columns = found
        self.rates.add(table, name, self._clock, self._samples_per_row)
        self._n_values += values.size
        check_size(self._files.title, self._n_values, MOST_VALUES, "values")
        texts = dict(zip(self._text_columns, columns, strict=True))
        if table.annotations is not None and "label" not in texts:
            texts["label"] = _inside(table.annotations, len(values))
        return Part(values, texts, table.trial_length)

    def _wanted(self) -> list[str]:
        """The names by which a header can be told."""
        names = _columns.source_names(self._inputs.names) if self._inputs else []
        label = self.roles.get("label")
        if label is None or label in self._files.fields or label == "annotations":
            return names
        is_position = label.isdigit() or label in ("first", "last")
        return names if names and is_position else [*names, label]

    def _read_anew(self, table: Table) -> Contents:
        if "label" not in self.roles and self._inputs is None:
            self.roles = {"label": _likely_label(table, self._files)} | self.roles
            table.notes.insert(0, f"The label column is {quote(self.roles['label'])}.")
        self._text_columns, self._clock = self._find_texts(table), _columns.time_column(table)
        texts = list(self._text_columns.values())
        ignored = find_columns(table, self._options.ignore, "ignore")
        channels = find_columns(table, self._options.channels, "channels")
        if self._inputs is None:
            numbers, empty = self._choose(table, texts, ignored, channels)
        else:
            numbers, empty = self._match(table, self._inputs, [*texts, *ignored], channels), []
        if not self.names:
            self._settle(table, numbers)
        if len(self.notes) < _MOST_NOTES:
            prefix = "" if table is self.first else f"{table.name}: "
            self.notes += [prefix + note for note in table.notes if note not in self.notes]
        return table.read(numbers, texts, empty)

    def _settle(self, table: Table, numbers: list[int]) -> None:
        """Keep the first file's columns, which the others must have too."""
        self.first, self.numbers, self.names = table, numbers, [table.names[j] for j in numbers]
        self.label_at = self._text_columns.get("label")
        self.text_names = self.roles | {r: table.names[j] for r, j in self._text_columns.items()}
        if n_channels := self._inputs.width if self._inputs else self._options.channels_per_row:
            self._samples_per_row = max(len(numbers) // int(n_channels), 1)
        self._inputs = Inputs(self.names, len(numbers))

    def _find_texts(self, table: Table) -> dict[str, int]:
        found = {}
        for role, name in self.roles.items():
            events = role == "label" and name_key(name) == "annotations"
            if events and table.annotations is None and table.rate and name not in table.names:
                raise ValueError(
                    f"{table.name} has no annotations. Its columns are {listing(table.names, 40)}."
                )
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
            empty = [j for j, kind in enumerate(table.kinds) if kind == "empty"]
            empty = [j for j in empty if j not in taken and j not in kept]
        require_inputs(table.name, numbers, table.notes)
        return numbers, empty

    def _match(
        self, table: Table, inputs: Inputs, ignored: list[int], channels: list[int]
    ) -> list[int]:
        """The columns that a model, or else the first file, asks for."""
        names, count = inputs
        channels = [j for j in channels if j not in ignored]
        if len(channels) == count and {table.names[j] for j in channels} != set(names):
            shown = listing([table.names[j] for j in channels], _columns.MOST_LISTED)
            table.notes.append(f"The inputs are, in this order, {shown}.")
            return channels
        if channels:
            ignored = sorted(set(range(len(table.names))) - set(channels))
        packed = self._options.channels_per_row is not None and not self.names
        return model_inputs(table, names, count, ignored, packed)


def _likely_label(table: Table, files: Files) -> str:
    names = [*files.fields, *table.names]
    otherwise = table.names[-1] if table.annotations is None else "annotations"
    return next(filter(_columns.is_label_name, names), otherwise)


def require_inputs(name: str, inputs: list[int], notes: list[str]) -> None:
    """Stop if no input is left, with the notes that say why."""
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
