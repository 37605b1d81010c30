"""Whom each example comes from, and what it means if a subject is in both training and test."""

from __future__ import annotations

import re

from ieml.own_data._readers._table import Table, name_key

_NUMBER = r"( ?(id|no\.?|nr\.?|num|number|index|idx|#|name|code))?"
_SUBJECT = re.compile(
    rf"(subject|subj|sub|participant|patient|person|user|volunteer|proband|speaker|animal){_NUMBER}"
)
_RECORDING = re.compile(rf"id|(trial|session|record(ing)?){_NUMBER}")


def is_subject_name(name: str) -> bool:
    """Check whether a column or a field is named like a subject."""
    return _SUBJECT.fullmatch(name_key(name)) is not None


def find_origin_column(table: Table, used: list[int], is_signal: bool) -> int | None:
    """Find the column that names the subject; in a table of features, else the recording.

    The ``used`` columns are skipped: they are the label, the group and the inputs.
    """
    taken = set(used)
    free = [j for j, kind in enumerate(table.kinds) if j not in taken and kind != "empty"]
    found = [j for j in free if is_subject_name(table.names[j])]
    if not is_signal:  # in a signal, "id" numbers the samples, and a trial is a run anyway
        found += [j for j in free if _RECORDING.fullmatch(name_key(table.names[j]))]
    return found[0] if found else None
