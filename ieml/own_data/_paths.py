"""Stage 1: find the user's files, and the fields that a pattern takes from their paths."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ieml.own_data._notes import Notes, quote, quote_all
from ieml.own_data._readers._formats import check_file
from ieml.own_data._readers._table import MAX_BYTES, check_size, clean_text

Data = str | os.PathLike | Sequence[str | os.PathLike] | Any  # or data in memory

_FIELD = re.compile(r"\{([^{}/]+)\}")  # as in {gesture}
_TOKEN = re.compile(r"(\d+|[^\W\d_]+)")  # a number or a word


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

    If a ``label`` is needed, a folder requires a pattern, and the error suggests one.
    """
    items = [data] if isinstance(data, str | os.PathLike) else data
    given = [Path(item).expanduser() for item in items]
    if not given:
        raise ValueError("Give at least one file or folder.")

    # Paths are strings here, since making a Path for each of thousands of files is slow.
    found: list[str] = []
    skipped: list[str] = []
    for path in given:
        if not path.is_dir():
            check_file(path)
            found.append(path.absolute().as_posix())
        elif pattern is not None:
            found += _list_folder(path)
        else:
            inside = _list_folder(path)
            if label is not None:
                raise ValueError(f"{path} is a folder. {_suggest_pattern(inside, label)}")
            suffix = _most_common_suffix(inside)
            found += [name for name in inside if name.endswith(suffix)]
            skipped += [name for name in inside if not name.endswith(suffix)]

    fields: dict[str, list[str]] = {}
    if pattern is not None:
        found, skipped, fields = _apply_pattern(found, pattern, label or "label")
    title = _title(given)
    _check_duplicates_and_size(title, found)
    if skipped:
        why = "of another kind" if pattern is None else "that do not fit `pattern`"
        names = [name.rpartition("/")[2] for name in skipped]
        notes.add(f"Left out the files {why}: {len(names):,}, namely {quote_all(names, 3)}.")
    return Files(title, list(map(Path, found)), _without_common_folders(found), fields)


def _list_folder(folder: Path) -> list[str]:
    root = folder.resolve().as_posix().rstrip("/")
    paths = sorted(_walk(root), key=_natural_sort_key)
    if not paths:
        raise ValueError(f"The folder {folder} holds no file.")
    return paths


def _walk(folder: str) -> Iterator[str]:
    """Yield every file below a folder, except the hidden ones that systems and editors leave."""
    for entry in os.scandir(folder or "/"):
        if entry.name.startswith((".", "~$", "__MACOSX")):
            continue
        if entry.is_dir(follow_symlinks=False):
            yield from _walk(f"{folder}/{entry.name}")
        elif entry.is_file():
            yield f"{folder}/{entry.name}"


def _natural_sort_key(name: str) -> list[str | int]:
    """Sort trial 2 before trial 10."""
    parts = re.split(r"([0-9]+)", name)  # text and numbers alternate
    return [int(part) if n % 2 else part for n, part in enumerate(parts)]


def _most_common_suffix(paths: list[str]) -> str:
    suffixes = Counter(Path(path).suffix for path in paths)
    if ".vhdr" in suffixes:  # a BrainVision recording is three files, and this one is opened
        return ".vhdr"
    return suffixes.most_common(1)[0][0]


def _title(given: list[Path]) -> str:
    title = ", ".join(path.resolve().name if path.is_dir() else path.name for path in given[:3])
    if len(given) > 3:
        title += f" and {len(given) - 3:,} more"
    return title


def _without_common_folders(paths: list[str]) -> list[str]:
    # A prefix of both the alphabetically first and last path is a prefix of all.
    prefix = min(paths)
    last = max(paths)
    while prefix and not (prefix.endswith("/") and last.startswith(prefix)):
        prefix = prefix[:-1]
    return [path.removeprefix(prefix) for path in paths]


def _check_duplicates_and_size(title: str, paths: list[str]) -> None:
    total_size = 0
    seen: dict[tuple[int, int], str] = {}
    for path in paths:
        status = os.stat(path)  # noqa: PTH116
        total_size += status.st_size
        identity = (status.st_dev, status.st_ino)
        if status.st_ino and identity in seen:  # some file systems give 0 for every file
            raise ValueError(f"{seen[identity]} is given twice, so it would be tested on itself.")
        seen[identity] = path
    check_size(title, total_size, MAX_BYTES, "bytes")


def _apply_pattern(
    paths: list[str], pattern: str, label: str
) -> tuple[list[str], list[str], dict[str, list[str]]]:
    """Return the paths that fit a pattern, those that do not, and the fields of the former."""
    expression = _compile_pattern(pattern)
    fitting = []
    others = []
    fields: dict[str, list[str]] = {field: [] for field in _FIELD.findall(pattern)}
    for path in paths:
        match = expression.search(path)
        if match is None:
            others.append(path)
            continue
        fitting.append(path)
        for group_number, texts in enumerate(fields.values(), start=1):
            texts.append(clean_text(match[group_number]))
    if not fitting:
        raise ValueError(f"No file fits {pattern!r}. {_suggest_pattern(paths, label)}")
    return fitting, others, fields


def _compile_pattern(pattern: str) -> re.Pattern:
    """Turn a pattern into a regular expression for the end of a path, with a group per field."""
    normalized = pattern.replace("\\", "/").removeprefix("./")
    expression = ""
    fields: list[str] = []
    for n, part in enumerate(_FIELD.split(normalized)):  # literal text and fields alternate
        is_literal = n % 2 == 0
        if is_literal and ("{" in part or "}" in part):
            raise ValueError(f"`pattern` has a stray brace: {pattern!r}. A field is like {{name}}.")
        if is_literal:
            between_stars = re.split(r"\*+", part)
            expression += "[^/]*".join(map(re.escape, between_stars))
        elif part in fields:
            expression += f"(?:\\{fields.index(part) + 1})"  # a repeated field repeats its text
        else:
            fields.append(part)
            expression += "([^/]+?)"
    return re.compile(f"/{expression.removeprefix('/')}$", re.I)


def _suggest_pattern(paths: list[str], label: str) -> str:
    """Write advice with a pattern in which each word or number that varies is a field."""
    suffix = _most_common_suffix(paths)
    labels_inside = f"If the labels are inside the files, give `pattern='*{suffix}'`."
    if label in ("annotations", "first", "last") or label.isdigit():
        return labels_inside

    # Split each name into tokens, and take the largest set of names with the same separators.
    names_by_separators: dict[tuple[str, ...], list[list[str]]] = defaultdict(list)
    for name in _without_common_folders([path for path in paths if path.endswith(suffix)]):
        tokens = _TOKEN.split(name.removesuffix(suffix))
        names_by_separators[tuple(tokens[::2])].append(tokens)
    similar = max(names_by_separators.values(), key=len)
    example = similar[0]
    varying = [n for n in range(len(example)) if len({tokens[n] for tokens in similar}) > 1]

    # The label is the first word that varies. It is a number only if nothing else varies.
    parts = list(example)
    label_places = [n for n in varying if len(varying) == 1 or not example[n].isdigit()]
    if label_places:
        label_field = "{" + label + "}"
        parts[label_places[0]] = label_field if _FIELD.fullmatch(label_field) else "{label}"
        varying.remove(label_places[0])
    for count, n in enumerate(varying, start=1):
        parts[n] = f"{{field{count}}}"
    return (
        f"For names such as {quote(''.join(example) + suffix)}, give "
        f"`pattern='{''.join(parts)}{suffix}'`: each field becomes a column for `label` and "
        f"`group`. {labels_inside}"
    )
