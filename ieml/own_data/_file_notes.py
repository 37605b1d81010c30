"""The notes on many files, each said once."""

from collections import Counter
from collections.abc import Iterable, Sequence

from ieml.own_data._notes import Note, Notes, warning

_MAX_NOTES = 20  # since each of thousands of files may have notes of its own


class FileNotes:
    """Collects the notes on each file. Two count as the same if only the files' names differ."""

    def __init__(self) -> None:
        self._first: dict[str, Note] = {}
        self._n_files: Counter[str] = Counter()
        self._is_about_one_file: set[str] = set()
        self._n_added = 0

    def add(self, notes: Iterable[Note], name: str, other_names: Sequence[str] = ()) -> None:
        """Take in all the notes on one file. They may mention it by any of the names."""
        names = sorted(filter(None, {name, *other_names}), key=len, reverse=True)
        is_later_file = self._n_added > 0
        self._n_added += 1
        for note in dict.fromkeys(notes):
            key = str(note)
            for spelling in names:
                key = key.replace(spelling, "")
            self._n_files[key] += 1
            if key in self._first:
                continue
            names_a_file = key != note
            if names_a_file or is_later_file:
                self._is_about_one_file.add(key)
            self._first[key] = _under(name, note) if is_later_file and not names_a_file else note

    def notes(self) -> Notes:
        """List the notes. Of too many, the warnings are kept first."""
        keys = sorted(self._first, key=lambda key: not self._first[key].is_warning)
        shown = set(keys[:_MAX_NOTES])
        notes = Notes()
        for key, note in self._first.items():
            if key not in shown:
                continue
            n_others = self._n_files[key] - 1
            if n_others and key in self._is_about_one_file:
                files = "file" if n_others == 1 else "files"
                text = f"{note.rstrip('.')}. The same holds for {n_others:,} more {files}."
                notes.append(Note(text, note.kind))
            else:
                notes.append(note)
        if len(keys) > _MAX_NOTES:
            notes.add(f"There are {len(keys) - _MAX_NOTES:,} more notes on single files.")
        return notes


def _under(name: str, note: Note) -> Note:
    if note.is_warning:
        return warning(f"{name}: {note.removeprefix(warning(''))}", note.kind)
    return Note(f"{name}: {note}")
