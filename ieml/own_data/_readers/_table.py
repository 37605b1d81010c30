"""What every reader of a user's file offers, and the limits that all of them keep."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

MOST_BYTES = 2_000_000_000  # of all files, and of what one unpacks to
MOST_VALUES = 400_000_000
MOST_COLUMNS = 10_000

Kind = Literal["number", "text", "empty"]


@dataclass
class FileOptions:
    """Answers to what a file leaves open. None means that the reader finds out."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None  # the row of the column names; 0 if there is none
    sheet: str | None = None
    skip_damaged: bool = False  # a row that cannot be read gives NaN, and no error
    sampling_rate: float | None = None
    channels: Sequence[str] = ()


class TextColumn(NamedTuple):
    """The rows from ``starts[i]`` up to ``stops[i]`` hold the text ``names[codes[i]]``.

    ``first_rows`` has the file's row where each name first stands, for messages.
    """

    starts: NDArray
    stops: NDArray
    codes: NDArray
    names: list[str]
    first_rows: list[int]

    @classmethod
    def of(cls, starts: NDArray, stops: NDArray, texts: NDArray) -> "TextColumn":
        """Code the text of each stretch."""
        codes, names = pd.factorize(texts)
        first_rows = starts[np.unique(codes, return_index=True)[1]] + 1
        return cls(starts, stops, codes, list(names), first_rows.tolist())

    def at(self, rows: NDArray) -> NDArray:
        """The codes of some rows."""
        return self.codes[np.maximum(np.searchsorted(self.starts, rows, "right") - 1, 0)]

    def only(self, names: Sequence[str]) -> "TextColumn":
        """The stretches that hold one of some texts."""
        kept = np.isin(self.codes, [code for code, name in enumerate(self.names) if name in names])
        return self._replace(
            starts=self.starts[kept], stops=self.stops[kept], codes=self.codes[kept]
        )


def stretches(column: NDArray) -> tuple[NDArray, NDArray]:
    """Where each run of equal values starts and stops."""
    changes = (column[1:] != column[:-1]).nonzero()[0] + 1
    edges = np.concatenate([[0], changes, [len(column)]])
    return edges[:-1], edges[1:]


Contents = tuple[NDArray, list[TextColumn]]  # numbers of shape (n_rows, n_numbers), and texts


class CellError(ValueError):
    """One cell of a file cannot be read."""


class Refused(ValueError):
    """A file is not read, though it may be sound."""


class Table:
    """A file whose columns are known, but whose rows are not yet read."""

    rate: float | None = None  # in Hz, where the format itself gives it
    stated_rate: float | None = None  # by a comment or a variable, which may be wrong
    trial_length: int | None = None  # in rows, if they are separate trials one after another
    annotations: TextColumn | None = None
    sensors: Sequence[str] = ()  # what each column measures, where the format tells
    advice = ""  # on the file's layout, for when a column is not found

    def __init__(self, name: str, header: Sequence[str] | None, kinds: list[Kind]) -> None:
        self.name, self.kinds, self.has_header = name, kinds, header is not None
        self.notes: list[str] = []
        given = dict(enumerate(header or ()))
        self.names = _numbered(
            [given.get(j) or f"column {j + 1} of {len(kinds)}" for j in range(len(kinds))]
        )

    def read(
        self, numbers: Sequence[int], texts: Sequence[int] = (), empty: Sequence[int] = ()
    ) -> Contents:
        """Read some columns as numbers and others as text; the ``empty`` must hold no number.

        The numbers are finite, but for whole rows of NaN under ``skip_damaged``.
        """
        raise NotImplementedError

    def read_next(self, path: Path) -> Contents | None:
        """Repeat the last `read` on a file of the very same layout; None for any other file."""
        return None

    def peek(self, column: int, rows: slice) -> list[float]:
        """Some of the first numbers in a column, or none if they cannot be read."""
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


def fits_pattern(name: str, pattern: str) -> bool:
    """Tell whether a column's name fits a name in which * stands for anything."""
    return fnmatchcase(name_key(name), name_key(pattern).replace("[", "[[]"))


def _numbered(names: Sequence[str]) -> list[str]:
    """Tell repeated names apart, as ``a``, ``a (2)``, ``a (3)``."""
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct


def is_position_name(name: str) -> bool:
    """Tell whether a name stands in for a missing one; a second position may be added to it.

    It holds the table's width, which keeps it from matching in another layout.
    """
    return re.fullmatch(r"column \d+ of \d+( or \d+ of \d+)?", name) is not None


def quote(text: str) -> str:
    """A user's text for a message: short, and with control characters spelt out."""
    # In a message, backticks mark the names of arguments.
    return repr(text if len(text) <= 60 else f"{text[:57]}...").replace("`", r"\x60")


def listing(texts: Sequence[str], most: int = 12) -> str:
    """Quote the first of some texts, and count the rest."""
    shown = ", ".join(quote(str(text)) for text in texts[:most])
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most:,} more"


def check_size(name: str, size: int, limit: int, unit: str) -> None:
    """Refuse what exceeds a limit."""
    if size > limit:
        raise Refused(f"{name} has more than the limit of {limit:,} {unit}. Use a part of it.")


@contextmanager
def parsing(path: Path, kind: str) -> Iterator[None]:
    """Name the file in the errors of a library, which raises many kinds on a damaged file."""
    try:
        yield
    except Refused:
        raise
    except Exception as error:
        causes = "may be damaged, cut short or too large"
        raise ValueError(f"{path.name} cannot be read as {kind}, and {causes}: {error}") from error
