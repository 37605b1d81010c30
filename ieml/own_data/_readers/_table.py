"""What every reader of a user's file offers, and the limits that all of them keep."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from numpy.typing import NDArray

MOST_BYTES = 2_000_000_000  # of a file, and of what it unpacks to
MOST_VALUES = 400_000_000
MOST_COLUMNS = 10_000

Kind = Literal["number", "text", "empty"]


@dataclass(frozen=True)
class FileOptions:
    """Answers to what a file leaves open. None means that the reader finds out."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None  # the row of the column names; 0 if there is none
    sheet: str | None = None


class TextColumn(NamedTuple):
    """Row i holds ``names[codes[i]]``; ``first_rows`` has the file's row where each name starts."""

    codes: NDArray
    names: list[str]
    first_rows: list[int]


class CellError(ValueError):
    """One cell of a file cannot be read."""


class Table:
    """A file whose columns are known, but whose rows are not yet read."""

    name: str
    names: list[str]
    kinds: list[Kind]
    has_header: bool
    notes: list[str]

    def read(
        self, numbers: Sequence[int], texts: Sequence[int] = ()
    ) -> tuple[NDArray, list[TextColumn]]:
        """Read some columns as finite numbers, shape (n_rows, n_numbers), and others as text."""
        raise NotImplementedError

    def cell_error(self, row: int, column: int, problem: str) -> CellError:
        """An error that says where a cell is, counting rows as an editor or a spreadsheet does."""
        return CellError(f"{self.name}, row {row}, column {quote(self.names[column])}: {problem}")


def tidy(text: str) -> str:
    """Text without padding, and with each accented letter in one form."""
    return unicodedata.normalize("NFC", re.sub("[\0\ufeff\u200b]", "", text)).strip()


def name_key(name: str) -> str:
    """What two spellings of one column's name have in common."""
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", tidy(name)).casefold())


def position_name(index: int, width: int) -> str:
    """The name of a column without one. The width keeps it from matching in another layout."""
    return f"column {index + 1} of {width}"


def is_position_name(name: str) -> bool:
    """Tell whether `position_name` made a name."""
    return re.fullmatch(r"column \d+ of \d+", name) is not None


def quote(text: str) -> str:
    """A user's text for a message: short, and with control characters spelt out."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def listing(texts: Sequence[str], most: int = 12) -> str:
    """Quote the first of some texts, and count the rest."""
    shown = ", ".join(quote(str(text)) for text in texts[:most])
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most:,} more"


def check_size(name: str, size: int, limit: int, unit: str) -> None:
    """Refuse what exceeds a limit."""
    if size > limit:
        raise ValueError(f"{name} has more than the limit of {limit:,} {unit}. Use a part of it.")
