"""Placing the rows of an events table in a data file.

A table with onsets gives each event a span of samples. A table without them is a list, with one
label for each trial, for each row, or for the whole file.
"""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ieml.own_data._event_table import EventTable
from ieml.own_data._notes import Notes, quote
from ieml.own_data._options import Options
from ieml.own_data._readers._table import TextColumn

# As MNE writes them into an events file. A plain "bad" may well be a class.
_BAD_SPAN = re.compile(r"BAD.*|(?i:bad[_ ].*)")
_BOUNDARY = re.compile(r"(bad[_ ]|edge[_ ])?boundary|edge|new segment/?", re.I)
_UNIT_WORDS = {"seconds": "seconds", "ms": "milliseconds", "samples": "samples"}


class Target(NamedTuple):
    """The data file that events are placed in."""

    name: str
    n_rows: int
    trial_length: int | None
    rate: float | None
    samples_per_row: int


class PlacedEvents(NamedTuple):
    """Some columns of an events table, as runs of a data file's rows."""

    texts: dict[str, TextColumn]
    is_per_row: bool = False
    bad_spans: Sequence[tuple[int, int]] = ()
    pauses: Sequence[int] = ()
    name: str = ""  # of the events file


def rows_of_each_file(events: EventTable, label: int, names: Sequence[str]) -> list[NDArray]:
    """Divide the rows of one events table among several data files."""
    n_events = int(events.runs(label).stops[-1])
    if events.file is None:
        if events.onset is None and n_events == len(names):
            return [np.array([n]) for n in range(n_events)]
        raise ValueError(
            f"There are {len(names):,} data files, but only one events file, with {n_events:,} "
            f"labels. Give `events` a file for each (repeat {events.name} if it holds for all), or "
            "give it a header, and a column 'file' with the data file's name."
        )
    rows_by_text = pd.Series(range(n_events)).groupby(events.texts(events.file)).indices
    rows_by_path = {text.replace("\\", "/"): rows for text, rows in rows_by_text.items()}
    paths_by_name: dict[str, list[str]] = {}
    for text in rows_by_path:
        paths_by_name.setdefault(PurePosixPath(text).name, []).append(text)
    all_rows = []
    for name in names:
        path = PurePosixPath(name)
        candidates = [*paths_by_name.get(path.name, ()), *paths_by_name.get(path.stem, ())]
        if len(candidates) > 1:  # the same name in several folders
            endings = (f"/{path}", f"/{path.with_suffix('')}")
            candidates = [text for text in candidates if f"/{text}".endswith(endings)]
        if len(candidates) != 1:
            column = quote(events.columns.names[events.file])
            raise ValueError(
                f"The column {column} of {events.name} does not single out {name}. Write that "
                "name there, or leave the file out."
            )
        all_rows.append(rows_by_path[candidates[0]])
    return all_rows


def place_events(
    events: EventTable,
    columns: dict[str, int],
    rows: NDArray | None,
    target: Target,
    options: Options,
    notes: Notes,
) -> PlacedEvents:
    """Place the ``columns`` of the events. ``rows`` selects those of this file; None takes all."""
    n_events = events.runs(next(iter(columns.values()))).stops[-1] if rows is None else len(rows)
    has_samples = target.rate is not None and not target.trial_length
    if events.onset is None or not has_samples or n_events == target.n_rows:
        return _place_list(events, columns, rows, target, notes)

    chosen = slice(None) if rows is None else rows
    starts, stops = _spans(events, events.onset, chosen, target, options, notes)
    table = pd.DataFrame({key: events.texts(j)[chosen] for key, j in columns.items()})
    if options.epoch is not None:
        # An epoch is measured from the onset, which must not move to the file's first sample.
        is_bad = table.iloc[:, 0].map(_BAD_SPAN.fullmatch).notna()
        stops = np.where((starts < 0) & ~is_bad, 0, stops)
    table = _within_the_file(table.assign(start=starts, stop=stops), events, target, notes)

    first_texts = table[next(iter(columns))]
    is_unwanted = ~first_texts.isin(options.classes)
    is_boundary = is_unwanted & first_texts.map(_BOUNDARY.fullmatch).notna()
    is_bad = is_unwanted & ~is_boundary & first_texts.map(_BAD_SPAN.fullmatch).notna()
    trials = table[~(is_boundary | is_bad)]
    starts = trials["start"].to_numpy()
    stops = trials["stop"].to_numpy()
    return PlacedEvents(
        {key: TextColumn.from_runs(starts, stops, trials[key].to_numpy(object)) for key in columns},
        bad_spans=list(zip(table["start"][is_bad], table["stop"][is_bad], strict=True)),
        pauses=table["start"][is_boundary].tolist(),
        name=events.name,
    )


def _place_list(
    events: EventTable, columns: dict[str, int], rows: NDArray | None, target: Target, notes: Notes
) -> PlacedEvents:
    if rows is None:
        lists = {key: events.runs(j) for key, j in columns.items()}
    else:
        places = np.arange(len(rows))
        lists = {
            key: TextColumn.from_runs(places, places + 1, events.texts(j)[rows])
            for key, j in columns.items()
        }
    n_labels = int(next(iter(lists.values())).stops[-1])
    rows_per_label = target.trial_length or 1
    n_needed = target.n_rows // rows_per_label
    what = "trial" if target.trial_length else "row"
    if n_labels == 1 and rows is not None:
        rows_per_label = target.n_rows
        what = "file"
    elif n_labels != n_needed:
        raise ValueError(
            f"{events.name} has {n_labels:,} labels, but {target.name} has {n_needed:,} {what}s. "
            + _advice_on_a_list(events, target, n_labels - n_needed)
        )
    how = ", in the order of the files" if what == "file" and events.file is None else ""
    notes.add(f"Took one label for each {what} from {events.name}{how}.")
    texts = {}
    for key, runs in lists.items():
        names = np.array(runs.names, dtype=object)[runs.codes]
        starts = rows_per_label * runs.starts
        texts[key] = TextColumn.from_runs(starts, rows_per_label * runs.stops, names)
    return PlacedEvents(texts, is_per_row=what == "row", name=events.name)


def _advice_on_a_list(events: EventTable, target: Target, n_extra: int) -> str:
    if abs(n_extra) == 1 and events.onset is None:
        return "If the labels are text, put the header 'label' above them, and n/a in empty rows."
    if target.trial_length:
        return "Give one label for each trial. If the trials are on another axis, give `axes`."
    if target.rate is None and events.onset is not None:
        return "Onsets are times in a raw recording, so give its `sampling_rate`."
    if target.rate is None:
        return "Give one label for each row."
    return (
        "Give one label for each row, or a table with a header and the columns 'onset' and "
        "'duration', in seconds."
    )


def _spans(
    events: EventTable,
    onset: int,
    chosen: NDArray | slice,
    target: Target,
    options: Options,
    notes: Notes,
) -> tuple[NDArray, NDArray]:
    """Return the rows at which the events start and stop. A missing onset gives NaN."""
    rate = target.rate or 1
    rows_per_unit = {"seconds": rate, "ms": rate / 1000, "samples": 1}
    rows_per_unit = {unit: n / target.samples_per_row for unit, n in rows_per_unit.items()}
    unit = options.onset_unit or events.stated_unit(onset) or "seconds"
    first_sample = int(unit == "samples" and events.is_matlab)

    onsets = events.times(onset, unit)[chosen]
    starts = (onsets - first_sample) * rows_per_unit[unit]
    name = quote(events.columns.names[onset])
    if options.onset_unit is None and np.mean(starts >= target.n_rows) > 0.5:
        raise ValueError(_explain_late_onsets(events, name, onsets, unit, rows_per_unit, target))
    counted = f", counted from {first_sample}" if unit == "samples" else " from the first sample"
    taken = f"Took {name} in {events.name} as {_UNIT_WORDS[unit]}{counted}"

    stops = starts
    second = events.end if events.duration is None else events.duration
    if second is not None:
        second_unit = events.stated_unit(second) or unit
        stops = events.times(second, second_unit)[chosen] * rows_per_unit[second_unit]
        if events.duration is not None:
            stops += starts
        taken += f", and {quote(events.columns.names[second])} as {_UNIT_WORDS[second_unit]}"
    notes.add(f"{taken}.")
    if (stops < starts).any():
        number = np.arange(len(events.texts(onset)))[chosen][np.argmax(stops < starts)] + 1
        raise ValueError(f"{events.name}: event {number} ends before it starts.")
    starts = starts.round()
    return starts, np.fmax(stops.round(), starts + 1)  # without a duration, it marks one sample


def _explain_late_onsets(
    events: EventTable,
    name: str,
    onsets: NDArray,
    unit: str,
    rows_per_unit: dict[str, float],
    target: Target,
) -> str:
    latest = np.nanmax(onsets)
    seconds = target.n_rows / rows_per_unit["seconds"]
    problem = (
        f"As {_UNIT_WORDS[unit]}, most of {name} in {events.name} lie past the end of "
        f"{target.name}: they reach {latest:,.10g}, and it lasts {seconds:,.4g} s."
    )
    advice = [
        f"If they are {_UNIT_WORDS[other]}, give `onset_unit='{other}'`."
        for other in ("samples", "ms")
        if latest * rows_per_unit[other] <= target.n_rows
    ]
    otherwise = (
        "Onsets count from the recording's first sample. Check that, the `sampling_rate`, and that "
        f"the two files belong together; `onset_unit='{unit}'` uses the events that are inside."
    )
    return " ".join([problem, *(advice or [otherwise])])


def _within_the_file(
    table: pd.DataFrame, events: EventTable, target: Target, notes: Notes
) -> pd.DataFrame:
    """Sort the events, and leave out those that cannot be placed or that are listed twice."""
    has_onset = table["start"].notna()
    if not has_onset.all():
        notes.add(f"Left out the events without an onset in {events.name}: {(~has_onset).sum():,}.")
    table = table[has_onset]
    is_inside = (table["start"] < target.n_rows) & (table["stop"] > 0)
    if not is_inside.any():
        raise ValueError(f"No event of {events.name} lies within {target.name}.")
    if not is_inside.all():
        notes.warn(
            f"left out {(~is_inside).sum():,} of the {len(table):,} events in {events.name}, "
            f"which lie outside {target.name}. Check that the two files belong together, and the "
            "sampling rate."
        )
    table = table[is_inside].drop_duplicates().sort_values("start", kind="stable")
    spans = table[["start", "stop"]].clip(0, target.n_rows).astype(np.int64)
    return table.assign(start=spans["start"], stop=spans["stop"])
