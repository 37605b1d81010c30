"""Notes that say how a user's files were read, and how to quote the user's text in a message.

Notes and errors name an argument in backticks, as in `epoch` or `decimal='comma'`. The command
line replaces it with the matching flag.
"""

from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import Self

_MAX_QUOTED_LENGTH = 60


class NoteKind(Enum):
    """What a note is about. Code that reacts to a note tests its kind, never its wording."""

    INFO = auto()
    WARNING = auto()
    RATE_WARNING = auto()  # a file's sampling rate differs from the one in use
    LEAK_WARNING = auto()  # training and test have something in common; shown beside the scores


class Note(str):
    """A message for the user. It is an ordinary string that also has a ``kind``."""

    kind: NoteKind

    def __new__(cls, text: str, kind: NoteKind = NoteKind.INFO) -> Self:
        note = super().__new__(cls, text)
        note.kind = kind
        return note

    @property
    def is_warning(self) -> bool:
        """Whether the note points to something that may make the results wrong."""
        return self.kind is not NoteKind.INFO


Log = Callable[[Note], object]  # receives each note, as ``print`` does


def warning(text: str, kind: NoteKind = NoteKind.WARNING) -> Note:
    """Make a note that begins with "Warning"."""
    return Note(f"Warning: {text}", kind)


class Notes(list[Note]):
    """The notes so far. It is passed from stage to stage, and each stage adds its own."""

    def add(self, text: str) -> None:
        """Add a piece of information."""
        self.append(Note(text))

    def warn(self, text: str, kind: NoteKind = NoteKind.WARNING) -> None:
        """Add a warning."""
        self.append(warning(text, kind))


def quote(text: str) -> str:
    """Quote a user's text for a message, shortened and with control characters escaped."""
    if len(text) > _MAX_QUOTED_LENGTH:
        text = text[: _MAX_QUOTED_LENGTH - 3] + "..."
    # A backtick in the user's text must not be mistaken for the start of an argument's name.
    return repr(text).replace("`", r"\x60")


def quote_all(texts: Sequence[str], limit: int = 12) -> str:
    """Quote the first ``limit`` texts, and say how many more there are."""
    quoted = ", ".join(quote(str(text)) for text in texts[:limit])
    if len(texts) <= limit:
        return quoted
    return f"{quoted} and {len(texts) - limit:,} more"
