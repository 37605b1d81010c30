"""Joining columns of labels: those of all files end to end, and the parts of "a+b" side by side."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ieml.own_data._missing_labels import missing_names
from ieml.own_data._notes import Note, Notes, quote, quote_all, warning
from ieml.own_data._ranges import cut_ranges
from ieml.own_data._readers._numbers import is_number
from ieml.own_data._readers._table import TextColumn, find_runs, name_key

_MIN_ALTERNATION = 0.9  # the proportion of a label's changes that lead to or from the idle level
_MAX_RUNS_OF_NUMBERS = 10_000
# The names of what may give a class number another meaning. A subject or a day does not.
_PROTOCOL = re.compile(r"(.*\.)?(exercise|task|protocol|paradigm|experiment)( ?(id|no|nr|number))?")


def constant_text(text: str, n_rows: int) -> TextColumn:
    """Make a column that has one text in all its rows."""
    return TextColumn(np.array([0]), np.array([n_rows]), np.array([0]), [text], first_rows=[1])


def numbers_as_text(numbers: NDArray) -> TextColumn:
    """Turn a column of inputs into text. One that changes like a signal counts as empty."""
    starts, stops = find_runs(numbers)
    if len(starts) > _MAX_RUNS_OF_NUMBERS:
        return constant_text("", len(numbers))
    texts = ["" if np.isnan(number) else f"{number:g}" for number in numbers[starts]]
    return TextColumn.from_runs(starts, stops, np.array(texts, dtype=object))


def join_texts(columns: Sequence[TextColumn], file_edges: NDArray) -> TextColumn:
    """Join one column of each file. Each file has its own codes, so they are renumbered."""
    code_of: dict[str, int] = {}
    first_rows = []
    codes = []
    for column in columns:
        for name, row in zip(column.names, column.first_rows, strict=True):
            if name not in code_of:
                code_of[name] = len(code_of)
                first_rows.append(row)
        new_codes = np.array([code_of[name] for name in column.names], dtype=np.int64)
        codes.append(new_codes[column.codes])
    offsets = np.repeat(file_edges[:-1], [len(column.starts) for column in columns])
    starts = np.concatenate([column.starts for column in columns]) + offsets
    stops = np.concatenate([column.stops for column in columns]) + offsets
    return TextColumn(starts, stops, np.concatenate(codes), list(code_of), first_rows)


def combine_parts(parts: Sequence[TextColumn], n_rows: int) -> TextColumn:
    """Join the texts of several columns with "+". If one is missing, so is the result."""
    if len(parts) == 1:
        return parts[0]
    # Events leave gaps and may overlap, so their runs are kept, and only cut by the other parts.
    events = [part for part in parts if not _fills_the_rows(part, n_rows)]
    base = events[0] if events else parts[0]
    others = [part for part in parts if not _has_the_same_runs(part, base)]
    if not all(_fills_the_rows(part, n_rows) for part in others):
        raise ValueError("`label` cannot join the annotations with the events of another file.")
    cuts = np.unique(np.concatenate([[0], *(part.starts for part in others)]))
    starts, stops, sources = cut_ranges(base.starts, base.stops, cuts)

    all_codes = [
        part.codes[sources] if _has_the_same_runs(part, base) else part.codes_at(starts)
        for part in parts
    ]
    combinations, which = np.unique(np.column_stack(all_codes), axis=0, return_inverse=True)
    missing = {"", *(name for part in parts for name in missing_names(part.names))}
    names = []
    for codes in combinations:
        texts = [part.names[code] for part, code in zip(parts, codes, strict=True)]
        names.append(next((text for text in texts if text in missing), "+".join(texts)))
    return TextColumn.from_runs(starts, stops, np.array(names, dtype=object)[which.ravel()])


def _fills_the_rows(column: TextColumn, n_rows: int) -> bool:
    return np.array_equal(np.r_[column.starts, n_rows], np.r_[0, column.stops])


def _has_the_same_runs(column: TextColumn, other: TextColumn) -> bool:
    return np.array_equal(column.starts, other.starts) and np.array_equal(column.stops, other.stops)


def keep_zero_as_one_class(
    combined: TextColumn, columns: Sequence[TextColumn], marks_events: bool, notes: Notes
) -> TextColumn:
    """Undo `combine_parts` where a column of class numbers has its resting level 0.

    Rest is the same class in every exercise, and a trigger's 0 must still mean "no event". The
    ``columns`` are the parts with a text in each row. If several have a 0, it is just a number.
    """
    with_zero = [column for column in columns if "0" in column.names]
    if len(with_zero) != 1:
        return combined
    (numbers,) = with_zero
    # The other parts must change less often than the class numbers, as an exercise does.
    if any(2 * len(other.codes) > len(numbers.codes) for other in columns if other is not numbers):
        return combined
    zero = numbers.names.index("0")
    if not (marks_events or lies_between_the_others(numbers.codes, zero)):
        return combined
    if not marks_events:
        notes.add("The label '0' lies between the others, as rest does, so it stays one class.")
    texts = np.array(combined.names, dtype=object)[combined.codes]
    texts[numbers.codes_at(combined.starts) == zero] = "0"
    return TextColumn.from_runs(combined.starts, combined.stops, texts)


def lies_between_the_others(codes: NDArray, code: int) -> bool:
    """Check whether a sequence of runs nearly always changes to or from one code."""
    is_change = codes[1:] != codes[:-1]
    is_through = (codes[1:] == code) | (codes[:-1] == code)
    return bool((is_change & is_through).sum() >= _MIN_ALTERNATION * is_change.sum())


def is_protocol_name(name: str) -> bool:
    """Check for a name such as "exercise", whose value may change what the classes mean."""
    return _PROTOCOL.fullmatch(name_key(name)) is not None


def restarted_numbers(
    labels: TextColumn, protocols: TextColumn, label: str, protocol: str
) -> Iterator[Note]:
    """Warn if different exercises, or the like, use the same class numbers."""
    runs = pd.DataFrame(
        {
            "label": np.array(labels.names, dtype=object)[labels.codes],
            "protocol": np.array(protocols.names, dtype=object)[protocols.codes_at(labels.starts)],
        }
    )
    pairs = runs[runs["protocol"] != ""].drop_duplicates()
    repeated = pairs["label"][pairs["label"].duplicated()].unique()
    shared = [text for text in repeated if is_number(text) and text != "0"]
    if shared:
        joined = f"{protocol}+{label}"
        yield warning(
            f"{quote(protocol)} differs within the data ({quote_all(pairs['protocol'].unique(), 5)}"
            f"), but the class numbers {quote_all(shared, 5)} recur. If they start again for each "
            f"{quote(protocol)}, different classes are merged. `label={joined!r}` "
            "keeps them apart."
        )
