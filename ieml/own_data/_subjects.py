"""Whom each example comes from: the subject or the recording, by a column or by the file's path."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ieml.own_data._patterns import LETTER, Pattern, is_counting_name
from ieml.own_data._readers._table import Table, name_key

if TYPE_CHECKING:
    from ieml.own_data._recording import Recording

_NUMBER = r"( ?(id|no\.?|nr\.?|num|number|index|idx|#|name|code))?"
_SUBJECT = re.compile(
    rf"(subject|subj|sub|participant|patient|person|user|volunteer|proband|speaker|animal){_NUMBER}"
)
_RECORDING = re.compile(rf"id|(trial|session|record(ing)?){_NUMBER}")
_NUMBERED_WORD = re.compile(rf"(?<!{LETTER})(?P<prefix>(?P<word>{LETTER}+)[-_ ]?)(?P<number>\d+)")


class Origin(NamedTuple):
    """A column or a field that may say whom or what the examples were recorded from."""

    name: str
    texts: NDArray  # for each example; empty if it is not known
    is_subject: bool
    option: str  # how to split by it, for a message


def is_subject_name(name: str) -> bool:
    """Check whether a column or a field is named like a subject."""
    return _SUBJECT.fullmatch(name_key(name)) is not None


def is_subject_prefix(word: str) -> bool:
    """Check whether a word in a path announces a subject, as in S3 or sub-03."""
    return word.lower() in ("s", "p") or is_subject_name(word)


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


def find_origins(recording: Recording, starts: NDArray, pattern: str | None) -> list[Origin]:
    """List the origins of the examples that begin at the samples ``starts``."""
    files = recording.file_at(starts)
    label = recording.text_names["label"]
    label_keys = {name_key(part) for part in [label, *label.split("+")]}
    prefixed = _fields_after_a_subject_prefix(pattern or "")

    origins = []
    column = recording.texts.get("origin")
    if column is not None:
        name = recording.text_names["origin"]
        texts = np.array(column.names, dtype=object)[column.codes_at(starts)]
        # The numbers of trials may begin anew in each file or group.
        is_one_series = len(recording.files.names) == 1 and "group" not in recording.text_names
        if is_subject_name(name) or is_one_series:
            origins.append(Origin(name, texts, is_subject_name(name), f"`group={name!r}`"))
    for name, per_file in recording.variables.items():
        is_subject = is_subject_name(name) or name in prefixed
        if is_subject or (name in recording.files.fields and not is_counting_name(name)):
            texts = np.array(per_file, dtype=object)[files]
            origins.append(Origin(name, texts, is_subject, f"`group={name!r}`"))

    is_grouped_by_subject = is_subject_name(recording.text_names.get("group", ""))
    if not is_grouped_by_subject and not any(origin.is_subject for origin in origins):
        origins += _subjects_in_names(recording, files, pattern, label_keys)
    origins = [origin for origin in origins if name_key(origin.name) not in label_keys]
    # Another field may be the subject under any name, but not if the subject is known.
    subjects = [origin for origin in origins if origin.is_subject]
    return subjects if subjects or is_grouped_by_subject else origins


def _fields_after_a_subject_prefix(pattern: str) -> list[str]:
    """Find fields such as that of sub-{x}, or of S{n}. In S{session}, the field says otherwise."""
    found = re.findall(rf"({LETTER}+)[-_ ]?\{{([^{{}}:]+)", re.sub(r"(?<=\})", "/", pattern))
    return [
        field
        for word, field in found
        if is_subject_name(word) or (is_subject_prefix(word) and _is_nondescript(field))
    ]


def _is_nondescript(field: str) -> bool:
    return re.fullmatch(r".|id|nr|no|num(ber)?|field\d*", name_key(field)) is not None


def _subjects_in_names(
    recording: Recording, files: NDArray, pattern: str | None, label_keys: set[str]
) -> list[Origin]:
    """Find a subject, such as S3, that is in every file's name but in no field of the pattern."""
    marks = []
    for name in recording.files.names:
        found = (mark for mark in _NUMBERED_WORD.finditer(name) if is_subject_prefix(mark["word"]))
        mark = next(found, None)
        if mark is None:
            return []
        marks.append(mark)
    numbers = [mark["number"] for mark in marks]
    # In patient1 and control1, or under S{session}, that word is not about the subject.
    is_taken = numbers in recording.files.fields.values()
    if len({mark["prefix"].lower() for mark in marks}) > 1 or len(set(numbers)) < 2 or is_taken:
        return []

    option = _option_to_group_by(marks, recording, pattern, label_keys)
    return [Origin("subject", np.array(numbers, dtype=object)[files], True, option)]


def _option_to_group_by(
    marks: list[re.Match], recording: Recording, pattern: str | None, label_keys: set[str]
) -> str:
    """Say how to split by the subjects that ``marks`` found in the files' names."""
    for field, texts in recording.files.fields.items():
        if texts == [mark[0] for mark in marks] and name_key(field) not in label_keys:
            return f"`group={field!r}`"

    paths = [path.as_posix() for path in recording.files.paths]
    numbers = [mark["number"] for mark in marks]
    labels = {
        field: texts
        for field, texts in recording.files.fields.items()
        if name_key(field) in label_keys
    }
    for candidate in _patterns_with_a_subject(pattern or "*", marks[0]):
        if _gives(Pattern(candidate), paths, labels | {"subject": numbers}):
            return f"`pattern='{candidate}'` and `group='subject'`"
    return "a field for the subject in `pattern`, and its name as `group`"


def _patterns_with_a_subject(pattern: str, mark: re.Match) -> Iterator[str]:
    """Put a field for the subject in the place of a star, or into a folder before the pattern."""
    name = mark.string
    field = mark["prefix"] + "{subject}"
    before = name[mark.start() - 1 : mark.start()].strip("/")
    forms = [f"*{before}{field}" if before else field]
    forms.append(f"{forms[0]}*")
    for form in forms:
        for star in re.finditer(r"\*+", pattern):
            yield pattern[: star.start()] + form + pattern[star.end() :]
        n_folders_between = name.count("/", mark.end()) - pattern.count("/") - 1
        if n_folders_between >= 0:
            yield f"{form}/{'*/' * n_folders_between}{pattern}"


def _gives(pattern: Pattern, paths: Sequence[str], fields: dict[str, list[str]]) -> bool:
    """Check that a pattern fits every path, and that it takes these texts from them."""
    matches = []
    for path in paths:
        match = pattern.match(path)
        if match is None:
            return False
        matches.append(match)
    return all(pattern.texts_of(field, matches) == texts for field, texts in fields.items())
