"""Opening each of a user's files, and checking from their headers that together they fit."""

from collections.abc import Sequence
from pathlib import Path

from ieml.own_data._event_table import find_onset_column
from ieml.own_data._notes import quote
from ieml.own_data._options import Options
from ieml.own_data._paths import Files
from ieml.own_data._readers._cells import CellTable
from ieml.own_data._readers._formats import open_table
from ieml.own_data._readers._objects import open_object
from ieml.own_data._readers._table import MAX_VALUES, Table, UnsupportedFileError, name_key
from ieml.own_data._readers._text import TextTable

# Opening every file twice is slow. It is done if the first file suggests this much of the limit.
_PROPORTION_TO_CHECK = 0.25
_MIN_SAMPLES_PER_EVENT = 10


def open_file(files: Files, number: int, options: Options, wanted: Sequence[str]) -> Table:
    """Open one of the files, or of the objects in memory."""
    options = options.for_opening()
    name = files.names[number]
    if files.objects:
        return open_object(files.objects[number], name, options, wanted)
    path = files.paths[number]
    try:
        table = open_table(path, options, wanted)
    except ValueError as error:
        if name != path.name:  # files in different folders may have the same name
            error.add_note(f"The file is {name}.")
        raise
    table.name = name
    return table


def check_total_size(
    files: Files, first: Table, n_columns: int, options: Options, wanted: Sequence[str]
) -> None:
    """Refuse files whose values together pass the limit, before any of them is loaded."""
    if len(files.paths) < 2:
        return  # each reader checks its own file
    if isinstance(first, TextTable):
        first.check_files(files.title, files.paths, n_columns)
    if first.n_rows is None:
        return
    sizes = [max(path.stat().st_size, 1) for path in files.paths]
    estimate = first.n_rows * n_columns * max(sum(sizes) / sizes[0], len(sizes))
    if estimate < _PROPORTION_TO_CHECK * MAX_VALUES:
        return
    n_rows = first.n_rows
    for number in range(1, len(files.paths)):
        n_rows += open_file(files, number, options, wanted).n_rows or 0
        check_rows(files, n_rows, n_columns)


def check_rows(files: Files, n_rows: int, n_columns: int) -> None:
    """Raise an error if the rows of the files so far hold too many values."""
    if n_rows * n_columns > MAX_VALUES:
        raise UnsupportedFileError(
            f"{files.title} has more than the limit of {MAX_VALUES:,} values: at least {n_rows:,} "
            f"rows of {n_columns:,} columns. Read fewer columns with `channels`, or fewer files."
        )


def refuse_event_list(files: Files, first: Table, options: Options) -> None:
    """Explain a label that has a value for each event, as in the mrk of the BCI competitions."""
    is_matrix = any(first.sensors)
    if isinstance(first, CellTable) or is_matrix or first.rate or not files.paths:
        return
    onset = find_onset_column(first.names)
    if onset is None or options.label is None:
        return
    label = name_key(options.label)
    if label not in map(name_key, first.names):
        return
    signal = open_file(files, 0, options, wanted=())
    if not first.n_rows or (signal.n_rows or 0) < _MIN_SAMPLES_PER_EVENT * first.n_rows:
        return
    if len(files.paths) == 1:
        path = files.paths[0]
        if path.is_relative_to(Path.cwd()):
            path = path.relative_to(Path.cwd())
        advice = f"add `events={path.as_posix()!r}`"
    else:
        advice = "name the same files again with `events`"
    raise ValueError(
        f"{first.name}: {quote(options.label)} is a list of {first.n_rows:,} events, at the times "
        f"in {quote(first.names[onset])}, and not a label for each of the {signal.n_rows:,} "
        f"samples. To read it as events, {advice}. If the events have no durations, `epoch` says "
        "how long a trial is."
    )
