"""Every decision about which columns are the label, the group and the inputs.

Before a file is read, one of three functions selects its columns by their names:

- `select_for_training`, for the first training file;
- `select_for_model`, for the first file that a fitted model is applied to;
- `select_like_first`, for every later file.

After training files are read, `drop_by_values` removes inputs that turn out to be constants,
clocks or markers.
"""

import difflib
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ieml._protocols import Step
from ieml._unwrap import steps_of
from ieml.own_data import _orientation
from ieml.own_data._notes import Note, Notes, quote, quote_all, warning
from ieml.own_data._options import Options
from ieml.own_data._paths import LABEL_NAMES, Files
from ieml.own_data._readers._cells import CellTable
from ieml.own_data._readers._layout import TRANSPOSE_ADVICE
from ieml.own_data._readers._table import Table, fits_pattern, is_position_name, name_key
from ieml.own_data._subjects import find_origin_column, is_subject_name

_MAX_LISTED_INPUTS = 500  # in a note
_PACKED_SEPARATOR = " + "  # joins the names of the columns that hold one channel's samples

# Patterns for the `name_key` of columns that are not inputs.
_UNIT = r"( ?[(\[].*[)\]]|[ ,/]+(s|sec|secs|seconds|ms|us|μs|ns|min|с|мс))?"
_NUMBER = r"( ?(id|no\.?|nr\.?|num|number|index|idx|#))?"
_TIME = re.compile(
    r"((elapsed |unix )?time( ?stamps?)?|date ?(time)?|seconds|millis|micros|zeit|время|час)"
    + _UNIT
)
_INDEX = re.compile(
    rf"(sample|frame|row|line|window|packet){_NUMBER}|index|idx|id|x value|unnamed: \d+|#|no|номер"
    r"|nseq( \(\d+\))?"  # OpenSignals writes one such counter for each device
)
_GROUP = re.compile(
    rf"(trial|subject|participant|patient|session|(re)?repetition|rep|round|run|day|group){_NUMBER}"
)
_LABEL = re.compile("|".join(LABEL_NAMES))
_MARKER = re.compile(r"((re)?stimulus|stim|marker|trigger|event|status)s?( channel)? ?\d*")

_MAX_ROWS_JUDGED = 100_000
_MAX_MARKER_CHANGES = 0.01  # the proportion of samples at which a marker changes
_MIN_CLOCK_RISES = 10
_MAX_CLOCK_FALLS = 0.02  # for each rise; a clock may restart within a file, or be corrected


class Reason(StrEnum):
    """Why a column is not an input. The values are the texts for the note."""

    EMPTY = "no values"
    TEXT = "text, not numbers"
    GROUP_NAME = "named like a group. `group` splits by a column; `keep` makes it an input"
    INDEX_NAME = "named like a time or an index. `keep` makes it an input"
    MARKER_NAME = "a marker, by its name or channel type. `keep` makes it an input"
    BAD = "marked as bad in the file. `keep` makes it an input"
    BAD_LATER = "marked as bad in some files, and so left out of all. `keep` makes it an input"
    CONSTANT = "it never changes. `keep` makes it an input"
    INDEX_VALUES = "it counts up like a time or an index. `keep` makes it an input"
    MARKER_VALUES = "it seldom changes, like a marker. `keep` makes it an input"


class ModelInputs(NamedTuple):
    """The columns that a model takes."""

    names: list[str]  # empty if the model was fitted without names
    width: int

    @classmethod
    def of(cls, model: Step) -> "ModelInputs":
        """Look up the inputs of a fitted model."""
        first_step = steps_of(model)[0]
        names = [str(name) for name in getattr(first_step, "feature_names_in_", ())]
        return cls(names, first_step.n_features_in_)


class Selection(NamedTuple):
    """The columns to read from one table, as indices into its columns."""

    # The column or field that is the "label", the "group" and the "origin", if any. The origin,
    # such as a subject, is read only to check a split for leaks.
    roles: dict[str, str]
    texts: dict[str, int]  # those of the roles that are columns of the table
    inputs: list[int]
    empty: Sequence[int] = ()  # left out because they start empty, which reading has to confirm
    kept: Sequence[int] = ()  # named by `keep`, and so exempt from `drop_by_values`
    bad: Sequence[int] = ()  # the places in ``inputs`` of channels that this file marks as bad


class Column(NamedTuple):
    """An input column, as it is in the first file."""

    name: str
    sensor: str
    position: int
    is_kept: bool
    is_bad: bool = False  # in any of the files


# Selecting the columns of one table


def expected_names(roles: dict[str, str], files: Files, input_names: Sequence[str]) -> list[str]:
    """List the names that a file's header should have, which helps a reader to find it."""
    names = _source_names(input_names)
    label = roles.get("label")
    if label is None or label in files.fields or label == "annotations":
        return names
    is_position = label.isdigit() or label in ("first", "last")
    if names and is_position:
        return names
    return [*names, label]


def select_for_training(
    table: Table, roles: dict[str, str], files: Files, options: Options
) -> Selection:
    """Take `channels` as the inputs, or else the numeric columns.

    A column that is named like a time, an index, a group or a marker is no input.
    """
    if "label" not in roles:
        label = _guess_label(table, files)
        roles = {"label": label, **roles}
        table.notes.insert(0, Note(f"The label column is {quote(label)}."))
    texts = _find_text_columns(table, roles, files)
    ignored = find_columns(table, options.ignore, "ignore")
    channels = find_columns(table, options.channels, "channels")
    is_signal = bool(options.sampling_rate or table.rate)
    if not is_signal:
        options.forbid_signal_options("give its `sampling_rate` too")
        if table.trial_length:
            stated = f", stated as {table.stated_rate:g} Hz" if table.stated_rate else ""
            raise ValueError(f"{table.name} holds trials. Give their `sampling_rate`{stated}.")
    kept = find_columns(table, options.keep, "keep")
    excluded = set(texts.values()) | (set(ignored) - set(kept))

    if channels:
        bad = _unwanted_bad_channels(table, channels, options)
        _note_dropped({Reason.BAD: table.names_of(bad)} if bad else {}, table.notes)
        inputs = [j for j in channels if j not in excluded and j not in bad]
        empty = []
    else:
        candidates = [j for j in range(len(table.names)) if j not in excluded]
        inputs = _drop_by_names(table, candidates, kept, is_signal)
        empty = [j for j in candidates if table.kinds[j] == "empty" and j not in kept]
    if not inputs and isinstance(table, CellTable):
        table.notes.add("If the file was misread, give `delimiter` or `header`.")
    _require_inputs(table.name, inputs, table.notes)
    _orientation.check(table, len(inputs), has_label_column="label" in texts, options=options)
    return _with_origin(table, Selection(roles, texts, inputs, empty, kept), options)


def select_for_model(
    table: Table, roles: dict[str, str], files: Files, options: Options, model: ModelInputs
) -> Selection:
    """Find the inputs of a fitted model."""
    may_be_packed = options.channels_per_row is not None
    selection = _select_known(table, roles, files, options, model, may_be_packed)
    if "label" in roles:
        selection = _with_origin(table, selection, options)
    return _with_bad_channels(table, selection, options)


def select_like_first(
    table: Table, roles: dict[str, str], files: Files, options: Options, first_names: list[str]
) -> Selection:
    """Find the inputs that the first file had. They may be in another order here."""
    wanted = ModelInputs(first_names, len(first_names))
    n_notes = len(table.notes)
    required = {role: name for role, name in roles.items() if role != "origin"}
    selection = _select_known(table, required, files, options, wanted, may_be_packed=False)
    origins = _present_columns(table, roles["origin"]) if "origin" in roles else []
    if origins and origins[0] not in [*selection.texts.values(), *selection.inputs]:
        selection = selection._replace(texts=selection.texts | {"origin": origins[0]})
    selection = selection._replace(roles=roles)
    if table.names_of(selection.inputs) == first_names:
        del table.notes[n_notes:]  # the same positions as in the first file need no note
    return _with_bad_channels(table, selection, options)


def _select_known(
    table: Table,
    roles: dict[str, str],
    files: Files,
    options: Options,
    wanted: ModelInputs,
    may_be_packed: bool,
) -> Selection:
    texts = _find_text_columns(table, roles, files)
    excluded = [*texts.values(), *find_columns(table, options.ignore, "ignore")]
    channels = [j for j in find_columns(table, options.channels, "channels") if j not in excluded]
    channel_names = table.names_of(channels)
    if len(channels) == wanted.width and set(channel_names) != set(wanted.names):
        # The user has listed the columns that stand for the inputs, under other names.
        listed = quote_all(channel_names, _MAX_LISTED_INPUTS)
        table.notes.add(f"The inputs are, in this order, {listed}.")
        return Selection(roles, texts, channels)
    if channels:
        excluded = sorted(set(range(len(table.names))) - set(channels))
    return Selection(roles, texts, match_inputs(table, wanted, excluded, may_be_packed))


def describe_inputs(table: Table, selection: Selection, bad: Collection[int] = ()) -> list[Column]:
    """Record what later stages need to know about the selected inputs.

    ``bad`` is the union of `Selection.bad` over all files.
    """
    kept = set(selection.kept)
    return [
        Column(table.names[j], _sensor(table, j), j, is_kept=j in kept, is_bad=place in bad)
        for place, j in enumerate(selection.inputs)
    ]


def warn_of_bad_inputs(name: str, input_names: Sequence[str], bad: Sequence[int]) -> list[Note]:
    """Warn that a model gets channels that a file marks as bad. ``bad`` is `Selection.bad`."""
    if not bad:
        return []
    listed = quote_all([input_names[place] for place in bad])
    return [
        warning(
            f"{name} marks {listed} as bad, but the model was trained with it and needs it. "
            "Repair the channel, as MNE's interpolate_bads does, or train with `ignore` on it."
        )
    ]


def _with_origin(table: Table, selection: Selection, options: Options) -> Selection:
    """Also read the column that says whom a row was recorded from, if the table has one."""
    used = [*selection.texts.values(), *selection.inputs]
    origin = find_origin_column(table, used, is_signal=bool(options.sampling_rate or table.rate))
    if origin is None:
        return selection
    return selection._replace(
        roles=selection.roles | {"origin": table.names[origin]},
        texts=selection.texts | {"origin": origin},
    )


def _with_bad_channels(table: Table, selection: Selection, options: Options) -> Selection:
    bad = _unwanted_bad_channels(table, selection.inputs, options)
    return selection._replace(bad=[selection.inputs.index(j) for j in bad])


def _unwanted_bad_channels(table: Table, columns: Sequence[int], options: Options) -> list[int]:
    """List the ``columns`` that the file marks as bad, unless the user has asked for them.

    As in MNE, a bad channel is asked for by its own name, and not by a pattern such as "C*".
    """
    bad = [j for j in table.bad_channels if j in columns]
    if not bad:
        return []
    asked = set()
    for name in ",".join(options.channels).split(","):
        if name and "*" not in name:
            asked.update(_present_columns(table, name))
    for name in filter(None, ",".join(options.keep).split(",")):
        asked.update(_present_columns(table, name))
    return [j for j in bad if j not in asked]


def _present_columns(table: Table, name: str) -> list[int]:
    """Find what `find_columns` finds, but nothing for a name that only another file has."""
    try:
        return find_columns(table, [name], "keep")
    except ValueError:
        return []


def find_time_column(table: Table) -> int | None:
    """Find the first numeric column that is named like a time."""
    for j, name in enumerate(table.names):
        if table.kinds[j] == "number" and _TIME.fullmatch(name_key(name)):
            return j
    return None


def _guess_label(table: Table, files: Files) -> str:
    for name in [*files.fields, *table.names]:
        if _is_label_name(name):
            return name
    return table.names[-1] if table.annotations is None else "annotations"


def _find_text_columns(table: Table, roles: dict[str, str], files: Files) -> dict[str, int]:
    """Find the label and the group, unless they come from the file's path or its annotations."""
    found = {}
    for role, name in roles.items():
        if role == "label" and name_key(name) == "annotations":
            if table.annotations is not None:
                continue
            if table.rate and name not in table.names:
                columns = quote_all(table.names, 40)
                raise ValueError(f"{table.name} has no annotations. Its columns are {columns}.")
        if name not in files.fields:
            found[role] = find_column(table, name, role)
    same_column = len(set(found.values())) < len(found)
    same_name = len(set(roles.values())) < len(roles)
    if same_column or same_name:
        raise ValueError("`group` names the label column. Name the trial, day or subject.")
    return found


def _drop_by_names(
    table: Table, candidates: list[int], kept: Sequence[int], is_signal: bool
) -> list[int]:
    """Return the candidates that can be inputs, and note why the others cannot."""
    inputs = []
    dropped: dict[Reason, list[str]] = defaultdict(list)
    for j in candidates:
        reason = None if j in kept else _reason_by_name(table, j, is_signal)
        if reason is None:
            inputs.append(j)
        else:
            dropped[reason].append(table.names[j])
    _note_dropped(dropped, table.notes)
    return inputs


def _reason_by_name(table: Table, j: int, is_signal: bool) -> Reason | None:
    key = name_key(table.names[j])
    if table.kinds[j] == "empty":
        return Reason.EMPTY
    if j in table.bad_channels:
        return Reason.BAD
    if _GROUP.fullmatch(key) or is_subject_name(key):
        return Reason.GROUP_NAME
    if table.kinds[j] == "text":
        return Reason.TEXT
    is_unnamed_index = j == 0 and table.has_header and is_position_name(key)  # as pandas writes
    if _TIME.fullmatch(key) or _INDEX.fullmatch(key) or is_unnamed_index:
        return Reason.INDEX_NAME
    if is_signal and (_MARKER.fullmatch(key) or _sensor(table, j) == "stim"):
        return Reason.MARKER_NAME
    return None


def _is_label_name(name: str) -> bool:
    return _LABEL.fullmatch(name_key(name)) is not None


def _sensor(table: Table, j: int) -> str:
    return table.sensors[j] if table.sensors else ""


def _note_dropped(dropped: dict[Reason, list[str]], notes: Notes) -> None:
    for reason, names in dropped.items():
        notes.add(f"Left out {quote_all(names)}: {reason}.")


def _require_inputs(name: str, inputs: list[int], notes: Notes) -> None:
    """Raise an error if no input is left. It includes the notes, which say why."""
    if not inputs:
        problem = f"{name} has no column of numbers to learn from."
        raise ValueError(" ".join([problem, *notes]))


# Dropping inputs by their values


def drop_by_values(
    title: str,
    values: NDArray,
    columns: list[Column],
    is_signal: bool,
    options: Options,
    notes: Notes,
    edges: NDArray | Sequence[int] = (),
) -> list[int]:
    """Return the indices of the ``columns`` that remain inputs, and note what became of each.

    ``edges`` are the rows at which a file or a trial starts, and so a clock may start anew.
    """
    remaining = []
    dropped: dict[Reason, list[str]] = defaultdict(list)
    for j, column in enumerate(columns):
        if column.is_kept:
            remaining.append(j)
            continue
        if column.is_bad:
            dropped[Reason.BAD_LATER].append(column.name)
            continue
        reason = reason_by_values(values[:, j], is_signal, edges)
        if reason is not None and not _options_override(reason, options):
            dropped[reason].append(column.name)
            continue
        remaining.append(j)
        if _rises_like_a_clock(values[:, j], edges, max_falls=0):
            advice = "If it is a time or an index, `ignore` it."
            notes.add(f"{quote(column.name)} never falls, yet is used. {advice}")
    _note_dropped(dropped, notes)
    _require_inputs(title, remaining, notes)
    what = "channels" if is_signal and not options.channels_per_row else "inputs"
    names = [columns[j].name for j in remaining]
    notes.add(f"The {what} are {quote_all(names, _MAX_LISTED_INPUTS)}.")
    return remaining


def _options_override(reason: Reason, options: Options) -> bool:
    if reason is Reason.CONSTANT:
        # Without a dead channel's columns, packed rows would be unpacked into the wrong channels.
        return bool(options.channels_per_row)
    return bool(options.channels)  # the user has named this column as an input


def reason_by_values(
    column: NDArray, is_signal: bool, edges: NDArray | Sequence[int] = ()
) -> Reason | None:
    """Check whether a column is a constant, a clock, an index or, in a signal, a marker."""
    head = column[:_MAX_ROWS_JUDGED].astype(float)
    head = head[~np.isnan(head)]
    # The whole of a long column is examined only if its head is suspicious.
    if (head[1:] == head[:-1]).all() and np.nanmin(column) == np.nanmax(column):
        return Reason.CONSTANT
    if _is_counter(head) or (is_signal and _rises_like_a_clock(column, edges)):
        return Reason.INDEX_VALUES
    if is_signal and _seldom_changes(head) and _seldom_changes(column):
        return Reason.MARKER_VALUES
    return None


def _rises_like_a_clock(
    column: NDArray, edges: NDArray | Sequence[int], max_falls: float = _MAX_CLOCK_FALLS
) -> bool:
    """Check for a column that almost never falls, except from one file or trial to the next.

    Its steps may be uneven, as when all samples of a packet have the time of its arrival.
    """
    steps = np.diff(column[:_MAX_ROWS_JUDGED].astype(float))
    last_rows = np.asarray(edges, dtype=int) - 1
    steps[last_rows[(last_rows >= 0) & (last_rows < len(steps))]] = 0
    n_rises = np.count_nonzero(steps > 0)
    n_falls = np.count_nonzero(steps < 0)
    return bool(n_rises >= _MIN_CLOCK_RISES and n_falls <= max_falls * n_rises)


def _seldom_changes(column: NDArray) -> bool:
    n_changes = np.count_nonzero(column[1:] != column[:-1]) - np.isnan(column).sum()
    return bool(n_changes < _MAX_MARKER_CHANGES * len(column))


def _is_counter(column: NDArray) -> bool:
    """Check for even steps upwards, with a few restarts, or for row numbers in any order."""
    if len(column) < 8:
        return False
    steps = np.diff(column)
    usual_step = np.median(steps)
    if usual_step > 0 and np.mean(np.abs(steps - usual_step) <= 0.35 * usual_step) >= 0.9:
        return True
    return column.min() in (0, 1) and bool((np.diff(np.sort(column)) == 1).all())


# The names under which a model remembers its inputs


def names_for_model(columns: list[Column], file_width: int, label: int | None) -> list[str]:
    """Name the inputs so that a model can find them again in a file without the label column.

    This matters only for a file without a header that has other columns besides the inputs and
    the ``label``. There, "column 3 of 5" becomes, for example, "column 3 of 5 or 2 of 4".
    """
    names = [column.name for column in columns]
    if label is None or len(columns) >= file_width - 1 or not all(map(is_position_name, names)):
        return names
    extended = []
    for column in columns:
        without_label = column.position - 1 if label < column.position else column.position
        extended.append(f"{column.name} or {without_label + 1} of {file_width - 1}")
    return extended


def packed_channel_names(column_names: list[str], n_channels: int) -> list[str]:
    """Name each channel of packed rows after all its columns, as in "a1 + a2 + a3"."""
    return [_PACKED_SEPARATOR.join(column_names[n::n_channels]) for n in range(n_channels)]


def _source_names(channel_names: Sequence[str]) -> list[str]:
    """Undo `packed_channel_names`. Other names are returned unchanged."""
    parts = [name.split(_PACKED_SEPARATOR) for name in channel_names]
    if len(set(map(len, parts))) != 1:
        return list(channel_names)
    return [name for sample in zip(*parts, strict=True) for name in sample]


# Matching a model's inputs to the columns of a table


def match_inputs(
    table: Table, wanted: ModelInputs, excluded: Sequence[int], may_be_packed: bool = False
) -> list[int]:
    """Find the columns for a model's inputs: by name if possible, or else by order or position.

    If a row holds several samples, the result is a multiple of the model's width.
    """
    # By name. If neither the model nor the table has names, the positions serve as names.
    is_nameless = all(map(is_position_name, wanted.names))
    by_position = is_nameless and not table.has_header
    found, missing = _locate(table, wanted.names, excluded, by_position)
    if found and not missing:
        if is_nameless:
            _note_unnamed_match(table, found, "by position")
        return found

    # By the names of the packed columns that the model was trained on.
    numeric = [j for j, kind in enumerate(table.kinds) if kind == "number" and j not in excluded]
    sources = _source_names(wanted.names)
    was_packed = len(sources) > len(wanted.names)
    if was_packed and len(numeric) >= len(sources):
        return match_inputs(table, ModelInputs(sources, len(sources)), excluded)
    may_need_axes = _orientation.advice_for_model(table, wanted.width)
    if table.has_header and not (is_nameless or was_packed or may_be_packed):
        raise ValueError(
            f"{table.name} lacks the columns {quote_all(missing)}, which the model needs. "
            f"It has {quote_all(table.names)}.{may_need_axes}"
        )

    # In order, if the number of numeric columns is right.
    if len(numeric) > wanted.width:
        numeric = [j for j in numeric if _is_named_like_an_input(table, j)]
    is_packed = may_be_packed and len(numeric) > 0 and len(numeric) % wanted.width == 0
    if len(numeric) == wanted.width or is_packed:
        _note_unnamed_match(table, numeric, "in order")
        return numeric

    # By the positions that the inputs had in training.
    found, missing = _locate(table, wanted.names, excluded, by_position=True)
    if found and not missing:
        _note_unnamed_match(table, found, "by position")
        return found
    raise ValueError(
        f"{table.name} has {len(numeric)} columns of numbers, and the model takes {wanted.width}. "
        + (
            may_need_axes.strip()
            or "They cannot be matched by name, so leave out any label, time or index column with "
            "`label` or `ignore`, by its position."
        )
    )


def _is_named_like_an_input(table: Table, j: int) -> bool:
    reason = _reason_by_name(table, j, is_signal=False)
    return reason in (None, Reason.BAD) and not _is_label_name(table.names[j])


def _locate(
    table: Table, names: Sequence[str], excluded: Sequence[int], by_position: bool
) -> tuple[list[int], list[str]]:
    """Return the columns of the names that are found, and the names that are not."""
    found = []
    missing = []
    for name in names:
        j = _column_at(table, name) if by_position else _column_named(table, name)
        if j is None or j in excluded:
            missing.append(name)
        else:
            found.append(j)
    return found, missing


def _column_at(table: Table, name: str) -> int | None:
    """Resolve a name such as "column 3 of 5 or 2 of 4" for a table of this width."""
    if is_position_name(name):
        for position, width in re.findall(r"(\d+) of (\d+)", name):
            if int(width) == len(table.names) and 0 < int(position) <= int(width):
                return int(position) - 1
    return None


def _note_unnamed_match(table: Table, inputs: list[int], how: str) -> None:
    listed = quote_all(table.names_of(inputs), _MAX_LISTED_INPUTS)
    table.notes.add(f"The columns cannot be matched by name, so these are taken {how}: {listed}.")


# Looking up the columns that an option names


def find_column(table: Table, name: str, option: str) -> int:
    """Find a column by its name, by its position from 1, or as "first" or "last"."""
    index = _column_named(table, name)
    if index is not None:
        duplicate = f"{table.names[index]} (2)"
        if duplicate in table.names:
            raise ValueError(
                f"`{option}`: columns {index + 1} and {table.names.index(duplicate) + 1} of "
                f"{table.name} are both named {quote(name)}. Give the position of one."
            )
        return index
    width = len(table.names)
    position = {"first": "1", "last": str(width)}.get(name_key(name), name.strip())
    if position.isascii() and position.isdigit() and 1 <= int(position) <= width:
        return int(position) - 1
    advice = _advice_on_missing_column(table, name, option)
    raise ValueError(f"`{option}`: {table.name} has no column {quote(name)}. {advice}")


def find_columns(table: Table, items: Sequence[str], option: str) -> list[int]:
    """Find columns as `find_column` does. An item may also be a list with commas, or have a *."""
    found: list[int] = []
    for item in items:
        is_one_name = _column_named(table, item) is not None  # a name may contain a comma
        names = [item] if is_one_name else item.split(",")
        for name in names:
            found += _matching_columns(table, name) or [find_column(table, name, option)]
    return list(dict.fromkeys(found))


def _matching_columns(table: Table, name: str) -> list[int]:
    """Find the columns that fit a pattern, or else all the columns that have one name."""
    if "*" in name:
        return [j for j, other in enumerate(table.names) if fits_pattern(other, name)]
    first = _column_named(table, name)
    if first is None:
        return []
    numbered = re.compile(rf"{re.escape(name_key(name))} \(\d+\)")
    duplicates = [j for j, other in enumerate(table.names) if numbered.fullmatch(name_key(other))]
    return [first, *duplicates]


def _column_named(table: Table, name: str) -> int | None:
    """Look for the exact name, and then for one that differs in case or padding."""
    if name in table.names:
        return table.names.index(name)
    key = name_key(name)
    matches = [j for j, other in enumerate(table.names) if name_key(other) == key]
    if len(matches) > 1:
        raise ValueError(
            f"{table.name}: columns {matches[0] + 1} and {matches[1] + 1} are both named "
            f"{quote(name)}. Rename one."
        )
    return matches[0] if matches else None


def _advice_on_missing_column(table: Table, name: str, option: str) -> str:
    width = len(table.names)
    if _orientation.names_a_row(table, name):
        return f"It has a row of that name, so {TRANSPOSE_ADVICE}."
    if table.advice:
        advice = table.advice
    elif table.has_header:
        close = difflib.get_close_matches(name, table.names, n=1)
        advice = f"Did you mean {quote(close[0])}? " if close else ""
        advice += f"Its columns are {quote_all(table.names, 40)}."
    else:
        advice = f"It has no header, so give a position from 1 to {width}, as in `{option}={width}`"
        advice += ", or the header's row with `header`." if isinstance(table, CellTable) else "."
    if option == "label":
        if table.annotations is not None:
            advice += " `label='annotations'` takes its events."
        advice += " `pattern` takes a label from the file's name."
    return advice
