"""Finding a user's files, and the fields that a pattern takes from their paths."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ieml.own_data._readers._open import check_file
from ieml.own_data._readers._table import MOST_BYTES, check_size, listing, quote, tidy

Data = str | os.PathLike | Sequence[str | os.PathLike]

_FIELD = re.compile(r"\{([^{}/]+)\}")
_TOKEN = re.compile(r"(\d+|[^\W\d_]+)")  # a number or a word


class Files(NamedTuple):
    """Some files, the shortest names that tell them apart, and each field's text in each."""

    title: str
    paths: list[Path]
    names: list[str]
    fields: dict[str, list[str]]
    notes: list[str]


def find_files(data: Data, pattern: str | None, label: str | None = None) -> Files:
    """List files and folders. Given a ``label`` to look for, a folder needs a pattern."""
    found: list[str] = []
    skipped: list[str] = []
    several = [data] if isinstance(data, str | os.PathLike) else data
    if not (given := [Path(path).expanduser() for path in several]):
        raise ValueError("Give at least one file or folder.")
    for path in given:
        if not path.is_dir():
            check_file(path)
            found.append(path.absolute().as_posix())
            continue
        root = path.resolve().as_posix().rstrip("/")
        if not (inside := sorted(_walk(root), key=_natural)):
            raise ValueError(f"The folder {path} holds no file.")
        if pattern is None:
            suffix = _commonest_suffix(inside)
            skipped += [name for name in inside if not name.endswith(suffix)]
            inside = [name for name in inside if name.endswith(suffix)]
            if label is not None:
                raise ValueError(f"{path} is a folder. {_advice(inside, label)}")
        found += inside

    fields: dict[str, list[str]] = {}
    if pattern is not None:
        matches = list(map(_compiled(pattern).search, found))
        if not any(matches):
            raise ValueError(f"No file fits {pattern!r}. {_advice(found, label or 'label')}")
        skipped = [name for name, match in zip(found, matches, strict=True) if not match]
        found = [name for name, match in zip(found, matches, strict=True) if match]
        for n, field in enumerate(dict.fromkeys(_FIELD.findall(pattern))):
            fields[field] = [tidy(match[n + 1]) for match in matches if match]

    title = ", ".join(path.resolve().name if path.is_dir() else path.name for path in given[:3])
    if len(given) > 3:
        title += f" and {len(given) - 3:,} more"
    _check_together(title, found)
    notes = []
    if skipped:
        why = "of another kind" if pattern is None else "that do not fit `pattern`"
        names = [name.rpartition("/")[2] for name in skipped]
        notes.append(f"Left out the files {why}: {len(names):,}, namely {listing(names, 3)}.")
    return Files(title, list(map(Path, found)), _relative(found), fields, notes)


def _walk(folder: str) -> Iterator[str]:
    """Every file below a folder, less the hidden ones that systems and editors leave."""
    for entry in os.scandir(folder or "/"):
        if entry.name.startswith((".", "~$", "__MACOSX")):
            continue
        if entry.is_dir(follow_symlinks=False):
            yield from _walk(f"{folder}/{entry.name}")
        elif entry.is_file():
            yield f"{folder}/{entry.name}"


def _natural(name: str) -> list[str | int]:
    """Sorts trial 2 before trial 10."""
    return [int(part) if n % 2 else part for n, part in enumerate(re.split(r"([0-9]+)", name))]


def _commonest_suffix(names: list[str]) -> str:
    suffixes = Counter(Path(name).suffix for name in names)
    return ".vhdr" if ".vhdr" in suffixes else suffixes.most_common(1)[0][0]


def _relative(names: list[str]) -> list[str]:
    """Paths less the folders that all of them share."""
    shared, last = min(names), max(names)  # what these two share, all do
    while shared and not (shared.endswith("/") and last.startswith(shared)):
        shared = shared[:-1]
    return [name.removeprefix(shared) for name in names]


def _check_together(title: str, names: list[str]) -> None:
    size, seen = 0, dict[tuple[int, int], str]()
    for name in names:
        status = os.stat(name)  # noqa: PTH116, as a Path for each of thousands is slow
        size += status.st_size
        if status.st_ino and (identity := (status.st_dev, status.st_ino)) in seen:
            raise ValueError(f"{seen[identity]} is given twice, so it would be tested on itself.")
        seen[status.st_dev, status.st_ino] = name
    check_size(title, size, MOST_BYTES, "bytes")


def _compiled(pattern: str) -> re.Pattern:
    """A pattern as an expression for the end of a path. A repeated field repeats its text."""
    parts, fields = [], list[str]()
    for n, part in enumerate(_FIELD.split(pattern.replace("\\", "/").removeprefix("./"))):
        if n % 2 == 0 and ("{" in part or "}" in part):
            raise ValueError(f"`pattern` has a stray brace: {pattern!r}. A field is like {{name}}.")
        if n % 2 == 0:
            parts.append("[^/]*".join(map(re.escape, re.split(r"\*+", part))))
        elif part in fields:
            parts.append(f"(?:\\{fields.index(part) + 1})")
        else:
            fields.append(part)
            parts.append("([^/]+?)")
    return re.compile(f"/{''.join(parts).removeprefix('/')}$", re.I)


def _advice(paths: list[str], label: str) -> str:
    """Suggest a pattern: among names of one form, each word or number that varies is a field."""
    suffix = _commonest_suffix(paths)
    inside = f"If the labels are inside the files, give `pattern='*{suffix}'`."
    if label in ("annotations", "first", "last") or label.isdigit():
        return inside
    names = _relative([path for path in paths if path.endswith(suffix)])
    forms: dict[tuple[str, ...], list[list[str]]] = {}
    for name in names:
        tokens = _TOKEN.split(name.removesuffix(suffix))
        forms.setdefault(tuple(tokens[::2]), []).append(tokens)
    alike = max(forms.values(), key=len)
    parts = list(alike[0])
    varying = [n for n in range(len(parts)) if len({tokens[n] for tokens in alike}) > 1]
    # The label is the first word that varies, or else the only number.
    words = [n for n in varying if len(varying) == 1 or not parts[n].isdigit()]
    if words:
        parts[words[0]] = f"{{{label}}}" if _FIELD.fullmatch(f"{{{label}}}") else "{label}"
        varying.remove(words[0])
    for count, n in enumerate(varying, start=1):
        parts[n] = f"{{field{count}}}"
    return (
        f"For names such as {quote(''.join(alike[0]) + suffix)}, give "
        f"`pattern='{''.join(parts)}{suffix}'`: each field becomes a column for `label` and "
        f"`group`. {inside}"
    )
