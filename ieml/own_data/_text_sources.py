"""Where each row's label and group come from.

A name can be a field of the path, a column of the data or of an events file, a single value that
the file stores, or the annotations. "a+b" joins two of them. Each part of a name is read under a
key of its own, such as "label" and "label 2", and `_texts` combines the parts.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ieml.own_data import _columns
from ieml.own_data._columns import Selection
from ieml.own_data._event_files import bids_events_file, find_bids_events, pair_events
from ieml.own_data._event_table import EventTable
from ieml.own_data._events import PlacedEvents, Target, place_events, rows_of_each_file
from ieml.own_data._notes import Notes, quote
from ieml.own_data._options import Options
from ieml.own_data._paths import LABEL_NAMES, Files
from ieml.own_data._readers._table import Table, TextColumn, name_key
from ieml.own_data._subjects import is_subject_name
from ieml.own_data._texts import constant_text, is_protocol_name

_CHECKED_ROLES = ("origin", "protocol")  # read only for checks, and so a file may lack them


def split_name(name: str) -> list[str]:
    """Split "a+b" into its parts. A sign at either end, as in "EMG+", joins nothing."""
    parts = [part.strip() for part in name.split("+")]
    return parts if all(parts) else [name]


def role_of(key: str) -> str:
    """Turn a key such as "label 2" into its role, which is also the name of its option."""
    return key.partition(" ")[0]


def wanted_columns(options: Options, files: Files, input_names: list[str]) -> list[str]:
    """List the names that a data file's header should have, which helps a reader to find it."""
    wanted = _columns.expected_names({}, files, input_names)
    if options.label is None or options.events:
        return wanted
    for part in split_name(options.label):
        label = _spelt_as_in(part, files.fields) or part
        named = _columns.expected_names({"label": label}, files, input_names)
        wanted += [name for name in named if name not in wanted]
    return wanted


class TextSources:
    """Decides from the first data file where each name is found.

    Attributes
    ----------
    roles : dict
        The name under each key. It lacks the label if that is to be guessed from the data file.
    files : Files
        Their fields include all the names that are not to be looked for among a file's columns.
    """

    def __init__(
        self, files: Files, first: Table, options: Options, needs_label: bool, notes: Notes
    ) -> None:
        self._files = files
        self._options = options
        self.roles: dict[str, str] = {}
        self._event_keys: dict[str, str | None] = {}  # None takes the events' default label
        self._events: list[Any] = []
        self._rows_of_file: list[NDArray] | None = None  # if one events table serves all files
        self._variable_keys: set[str] = set()

        label_parts = self._parts(options.label, first)
        if options.events:
            self._events = pair_events(options.events, files, notes)
        elif needs_label or label_parts:
            self._look_for_bids_events(first, label_parts, notes)
        if self._events:
            self._wanted = [part for part in label_parts if part not in files.fields]
            self._first_events = self._open_events(0)
            if not label_parts:
                self._add_event_key("label", None)
                if len(self._first_events.columns.names) > 1:
                    notes.add(f"The label is the events' column {quote(self.roles['label'])}.")
        for role, parts in (("label", label_parts), ("group", self._parts(options.group, first))):
            for n, part in enumerate(parts):
                key = f"{role} {n + 1}" if n else role
                is_whole_label = role == "label" and len(parts) == 1
                self._add(key, part, first, is_whole_label)
        if self._events:
            self._finish_events()

        elsewhere = [self.roles[key] for key in (*self._event_keys, *self._variable_keys)]
        elsewhere += [name for key, name in self.roles.items() if _is_later_annotation(key, name)]
        self.files = files._replace(fields={name: [] for name in elsewhere} | files.fields)

    @property
    def has_events(self) -> bool:
        """Whether the labels come from events files."""
        return bool(self._events)

    def _parts(self, name: str | None, first: Table) -> list[str]:
        if name is None:
            return []
        parts = [name] if self._is_in_data(name, first) else split_name(name)
        return [_spelt_as_in(part, self._files.fields) or part for part in parts]

    def _is_in_data(self, name: str, table: Table) -> bool:
        if name_key(name) == "annotations" and table.annotations is not None:
            return True
        is_constant = _spelt_as_in(name, self._files.fields) or _spelt_as_in(name, table.variables)
        return bool(is_constant) or _has_column(table, name)

    def _look_for_bids_events(self, first: Table, label_parts: list[str], notes: Notes) -> None:
        """Use the events beside a BIDS recording, unless the recording has the label itself."""
        paths = self._files.paths
        events: Path | None = bids_events_file(paths[0]) if paths else None
        if events is None:
            return
        if label_parts:
            has_own_label = all(self._is_in_data(part, first) for part in label_parts)
        else:
            names = ["annotations", *LABEL_NAMES]
            has_own_label = any(self._is_in_data(name, first) for name in names)
        if has_own_label:
            notes.add(f"{events.name} is not used. `events` takes the labels from there.")
        else:
            self._events = list(find_bids_events(self._files, notes))

    def _add(self, key: str, name: str, first: Table, is_whole_label: bool) -> None:
        role = role_of(key)
        if self._events:
            columns = self._first_events.columns
            is_there = role == "label" and name_key(name) in map(name_key, columns.names)
            is_elsewhere = self._is_in_data(name, first) or not _has_column(columns, name)
            if is_whole_label or is_there or not is_elsewhere:
                self._add_event_key(key, name)
                return
        self.roles[key] = name
        if name in self._files.fields or _has_column(first, name):
            return
        if _spelt_as_in(name, first.variables):
            self._variable_keys.add(key)
        elif key != role and not _is_later_annotation(key, name):
            _columns.find_column(first, name, role)  # raises the error, under the option's name

    def _add_event_key(self, key: str, name: str | None) -> None:
        events = self._first_events
        column = events.column(name, role_of(key))
        self._event_keys[key] = name
        self.roles[key] = events.columns.names[column] if events.columns.has_header else key

    def _finish_events(self) -> None:
        events = self._first_events
        if not any(key.startswith("label") for key in self._event_keys):
            raise ValueError(f"`label` names no column of {events.name}. {events.columns.advice}")
        subjects = [name for name in events.columns.names if is_subject_name(name)]
        if subjects and subjects[0] not in self.roles.values():
            self._add_event_key("origin", subjects[0])  # for the check of the split
        if len(self._events) == 1 and (len(self._files.names) > 1 or self._is_for_other_files()):
            key, name = next(iter(self._event_keys.items()))
            label = events.column(name, role_of(key))
            self._rows_of_file = rows_of_each_file(events, label, self._files.names)

    def _is_for_other_files(self) -> bool:
        """Check whether the events of a single data file also describe other recordings."""
        events = self._first_events
        if events.file is None:
            return False
        listed = {Path(text.replace("\\", "/")).stem for text in events.texts(events.file)}
        # In a list for a table of features, the column may only say where each row came from.
        is_listed = events.onset is not None or Path(self._files.names[0]).stem in listed
        return len(listed) > 1 and is_listed

    def _open_events(self, number: int) -> EventTable:
        return EventTable(self._events[number], self._wanted, self._options)

    def place_events(self, number: int, target: Target, notes: Notes) -> PlacedEvents:
        """Read the events of one data file."""
        if not self._events:
            return PlacedEvents({})
        is_shared = len(self._events) == 1
        events = self._first_events if number == 0 or is_shared else self._open_events(number)
        columns = {
            key: events.column(name, role_of(key))
            for key, name in self._event_keys.items()
            if key != "origin" or name in events.columns.names
        }
        rows = None if self._rows_of_file is None else self._rows_of_file[number]
        placed = place_events(events, columns, rows, target, self._options, notes)
        notes += [note for note in events.notes if note.is_warning]
        return placed

    def text_of_file(
        self, key: str, name: str, number: int, table: Table, n_rows: int
    ) -> TextColumn:
        """Find a text that is in no column: a field, a stored single value or the annotations."""
        if name in self._files.fields:
            return constant_text(self._files.fields[name][number], n_rows)
        variable = _spelt_as_in(name, table.variables)
        if variable is not None:
            return constant_text(table.variables[variable], n_rows)
        if key in _CHECKED_ROLES:
            return constant_text("", n_rows)
        if key in self._variable_keys or table.annotations is None:
            raise ValueError(f"`{role_of(key)}`: {table.name} has no {quote(name)}.")
        annotations = table.annotations
        inside = annotations.select((annotations.stops > 0) & (annotations.starts < n_rows))
        return inside._replace(starts=inside.starts.clip(0), stops=inside.stops.clip(0, n_rows))

    def with_protocol(self, table: Table, selection: Selection) -> Selection:
        """Also read an "exercise" or the like, to check that it leaves the classes' meaning."""
        used = {name_key(name) for key, name in selection.roles.items() if role_of(key) == "label"}
        used |= {name_key(name) for name in table.names_of(list(selection.texts.values()))}
        columns = [name for j, name in enumerate(table.names) if table.kinds[j] != "empty"]
        names = list(filter(is_protocol_name, [*self._files.fields, *table.variables, *columns]))
        if not names or not used.isdisjoint(map(name_key, names)):
            return selection
        roles = selection.roles | {"protocol": names[0]}
        return _with_protocol_column(table, selection._replace(roles=roles))

    def wanted_in_later_files(self, roles: dict[str, str], input_names: list[str]) -> list[str]:
        """Do `wanted_columns`, now that it is known which names are columns of the data."""
        return _columns.expected_names(roles, self.files, input_names)

    def select_like_first(
        self, table: Table, roles: dict[str, str], input_names: list[str]
    ) -> Selection:
        """Select a later file's columns."""
        required = {key: name for key, name in roles.items() if key != "protocol"}
        options = self._options
        selection = _columns.select_like_first(table, required, self.files, options, input_names)
        return _with_protocol_column(table, selection._replace(roles=roles))


def _with_protocol_column(table: Table, selection: Selection) -> Selection:
    name = selection.roles.get("protocol")
    used = [*selection.inputs, *selection.texts.values()]
    if name not in table.names or table.names.index(name) in used:
        return selection
    return selection._replace(texts=selection.texts | {"protocol": table.names.index(name)})


def _is_later_annotation(key: str, name: str) -> bool:
    return key.startswith("label ") and name_key(name) == "annotations"


def _spelt_as_in(name: str, names: Mapping[str, Any]) -> str | None:
    return next((other for other in names if name_key(other) == name_key(name)), None)


def _has_column(table: Table, name: str) -> bool:
    try:
        _columns.find_column(table, name, "label")
    except ValueError:
        return name in table.names  # a name that two columns have is an error later
    return True
