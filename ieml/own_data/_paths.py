"""Stage 1: find the user's files, and the fields that a pattern takes from their paths."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ieml.own_data._ambiguity import interpret
from ieml.own_data._copies import find_identical_files
from ieml.own_data._folders import find_companions, list_folder
from ieml.own_data._notes import NoteKind, Notes, quote, quote_all
from ieml.own_data._patterns import Pattern
from ieml.own_data._readers._formats import check_file, is_recording_folder
from ieml.own_data._readers._table import MAX_BYTES, check_size, name_key
from ieml.own_data._suggestions import suggest_pattern

Data = str | os.PathLike | Sequence[str | os.PathLike] | Any  # or data in memory

LABEL_NAMES = ("label", "labels", "class", "gesture", "target")  # for a label that is guessed


class Files(NamedTuple):
    """The files to read, in order."""

    title: str  # names them all, in messages and reports
    paths: list[Path]
    names: list[str]  # the paths without the folders that they have in common
    fields: dict[str, list[str]]  # for each field of the pattern, its text in each file's path
    objects: Sequence[Any] = ()  # data in memory, which take the place of ``paths``


def find_files(
    data: Data,
    pattern: str | None,
    label: str | None,
    notes: Notes,
    *,
    known_classes: Sequence[str] = (),
    events: Sequence[str | os.PathLike] = (),
) -> Files:
    """List the given files, and those inside the given folders, that fit ``pattern``.

    If a ``label`` is needed, a folder requires a pattern, and the error suggests one. A model's
    ``known_classes`` settle names that fit the pattern in two ways. Without them the files are for
    training, and identical ones count once. The ``events`` files hold labels, so they are no data
    even if they lie in a given folder. Data in memory are passed on as `Files.objects`.
    """
    items = _as_list(data)
    if not items:
        raise ValueError("Give at least one file or folder.")
    if not all(isinstance(item, str | os.PathLike) for item in items):
        return _in_memory(items, pattern, notes)
    given = [Path(item).expanduser() for item in items]
    title = _title([path.resolve().name if path.is_dir() else path.name for path in given])

    # Paths are strings here, since making a Path for each of thousands of files is slow.
    found: list[str] = []
    for path in given:
        if _is_folder_of_files(path):
            found += _files_in_folder(path, pattern, label, events, notes)
        else:
            check_file(path)
            found.append(path.absolute().as_posix())
    compiled = None if pattern is None else Pattern(pattern)
    if compiled is not None:
        found = _fitting(found, compiled, label or "label", notes)
    found = _leave_out(found, find_companions(found), "that accompany the data", notes)

    fields: dict[str, list[str]] = {}
    label_fields = [] if compiled is None else _label_fields(compiled, label)
    if compiled is not None:
        fields = _read_fields(found, compiled, label_fields, known_classes, notes)

    sizes = _check_sizes(title, found)
    # Events files may be paired with the data by their order, so a list of files must stay whole.
    is_paired = len(events) > 1 and not any(map(_is_folder_of_files, given))
    is_training = label is not None and not known_classes
    if is_training and not is_paired:
        labels = [tuple(fields[name][n] for name in label_fields) for n in range(len(found))]
        kept = _without_copies(found, sizes, labels, notes)
        found = [found[n] for n in kept]
        fields = {name: [texts[n] for n in kept] for name, texts in fields.items()}
    return Files(title, list(map(Path, found)), _without_common_folders(found), fields)


def _as_list(data: Data) -> list[Any]:
    """List the paths or the objects. A DataFrame or Epochs is one object, though it is iterable."""
    is_array = getattr(data, "ndim", 1) > 1
    is_from_mne = hasattr(data, "ch_names")
    if isinstance(data, str | Mapping) or is_array or is_from_mne or not isinstance(data, Iterable):
        return [data]
    return list(data)


def _in_memory(objects: list[Any], pattern: str | None, notes: Notes) -> Files:
    """Name each object by its type and, if there are several, by its place in the list."""
    if any(isinstance(item, str | os.PathLike) for item in objects):
        raise ValueError("Give either paths or data in memory, but not both in one list.")
    names = [type(item).__name__ for item in objects]
    if len(objects) > 1:
        names = [f"{name} {number}" for number, name in enumerate(names, start=1)]
    first_names: dict[int, str] = {}
    for item, name in zip(objects, names, strict=True):
        first_name = first_names.setdefault(id(item), name)
        if first_name != name:
            raise ValueError(f"{first_name} is given twice, so it would be tested on itself.")
    if pattern is not None:
        notes.add("`pattern` is not used for data in memory, which have no file names.")
    return Files(_title(names), [], names, {}, objects)


def _is_folder_of_files(path: Path) -> bool:
    return path.is_dir() and not is_recording_folder(path)


def _files_in_folder(
    folder: Path,
    pattern: str | None,
    label: str | None,
    events: Sequence[str | os.PathLike],
    notes: Notes,
) -> list[str]:
    """List a folder's files. Without a pattern, they are those of the most common kind."""
    events_paths = {Path(path).expanduser().resolve().as_posix() for path in events}
    inside = list_folder(folder, notes)
    inside = [path for path in inside if path not in events_paths] or inside
    if pattern is not None:
        return inside
    if label is not None:
        raise ValueError(f"{folder} is a folder. {_suggest(inside, label)}")
    suffix = _most_common_suffix(inside)
    others = {path for path in inside if not path.endswith(suffix)}
    return _leave_out(inside, others, "of another kind", notes)


def _leave_out(paths: list[str], unwanted: set[str], why: str, notes: Notes) -> list[str]:
    names = [path.rpartition("/")[2] for path in paths if path in unwanted]
    if names:
        notes.add(f"Left out the files {why}: {len(names):,}, namely {quote_all(names, 3)}.")
    return [path for path in paths if path not in unwanted]


def _fitting(paths: list[str], pattern: Pattern, label: str, notes: Notes) -> list[str]:
    others = {path for path in paths if pattern.match(path) is None}
    if others.issuperset(paths):
        raise ValueError(f"No file fits {pattern.text!r}. {_suggest(paths, label)}")
    companions = find_companions(paths) & others if others else set()
    paths = _leave_out(paths, others - companions, "that do not fit `pattern`", notes)
    return [path for path in paths if path not in companions]


def _label_fields(pattern: Pattern, label: str | None) -> list[str]:
    """Find the fields that make the label. There are several if it is given as "a+b"."""
    if label is None:
        return []
    keys = [name_key(part) for part in [label, *label.split("+")]]
    fields = [field for field in pattern.fields if name_key(field) in keys]
    if not fields and label == "label":
        return [field for field in pattern.fields if name_key(field) in LABEL_NAMES][:1]
    return fields


def _read_fields(
    paths: list[str],
    pattern: Pattern,
    label_fields: list[str],
    known_classes: Sequence[str],
    notes: Notes,
) -> dict[str, list[str]]:
    # Of a label's fields, the last is the one that could lose words to what follows it.
    if label_fields:
        matches = interpret(pattern, label_fields[-1], paths, known_classes, notes).matches
    else:
        matches = [match for match in map(pattern.match, paths) if match is not None]
    return {field: pattern.texts_of(field, matches) for field in pattern.fields}


def _suggest(paths: list[str], label: str) -> str:
    suffix = _most_common_suffix(paths)
    companions = find_companions(paths)
    data_paths = [path for path in paths if path.endswith(suffix) and path not in companions]
    return suggest_pattern(_without_common_folders(data_paths), suffix, label)


def _most_common_suffix(paths: list[str]) -> str:
    companions = find_companions(paths)
    suffixes = Counter(Path(path).suffix for path in paths if path not in companions)
    return suffixes.most_common(1)[0][0]


def _title(names: list[str]) -> str:
    title = ", ".join(names[:3])
    if len(names) > 3:
        title += f" and {len(names) - 3:,} more"
    return title


def _without_common_folders(paths: list[str]) -> list[str]:
    # A prefix of both the alphabetically first and last path is a prefix of all.
    prefix = min(paths)
    last = max(paths)
    while prefix and not (prefix.endswith("/") and last.startswith(prefix)):
        prefix = prefix[:-1]
    return [path.removeprefix(prefix) for path in paths]


def _check_sizes(title: str, paths: list[str]) -> list[int]:
    """Return the files' sizes. Raise an error if they are too large, or if one is listed twice."""
    sizes = []
    seen: dict[tuple[int, int], str] = {}
    total_size = 0
    for path in paths:
        status = os.stat(path)  # noqa: PTH116
        sizes.append(status.st_size)
        identity = (status.st_dev, status.st_ino)
        if not status.st_ino or identity not in seen:  # some file systems give 0 for every file
            total_size += status.st_size
            seen[identity] = path
        elif os.path.normpath(seen[identity]) == os.path.normpath(path):  # and not a link to it
            raise ValueError(f"{path} is given twice, so it would be tested on itself.")
    check_size(title, total_size, MAX_BYTES, "bytes")
    return sizes


def _without_copies(
    paths: list[str], sizes: list[int], labels: list[tuple[str, ...]], notes: Notes
) -> list[int]:
    """Return the indices of the files to keep: of identical files with one label, the first."""
    names = _without_common_folders(paths)
    copies: dict[int, str] = {}
    conflicts = []
    for members in find_identical_files(paths, sizes):
        first_with_label: dict[tuple[str, ...], int] = {}
        for member in members:
            first = first_with_label.setdefault(labels[member], member)
            if first != member:
                copies[member] = f"{quote(names[member])} is a copy of {quote(names[first])}"
            elif member != members[0]:
                conflicts.append(f"{quote(names[members[0]])} and {quote(names[member])}")
    if copies:
        notes.warn(
            "identical files count once, since a model must not be tested on a copy of its "
            f"training data. Left out {len(copies):,}: {_list_some(list(copies.values()))}.",
            NoteKind.LEAK_WARNING,
        )
    if conflicts:
        notes.warn(
            "some files are identical, but their names give different classes: "
            f"{_list_some(conflicts)}. One of each pair has the wrong label, so remove it.",
            NoteKind.LEAK_WARNING,
        )
    return [n for n in range(len(paths)) if n not in copies]


def _list_some(items: list[str], limit: int = 6) -> str:
    more = f"; and {len(items) - limit:,} more" if len(items) > limit else ""
    return "; ".join(items[:limit]) + more
