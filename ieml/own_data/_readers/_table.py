"""`Table`, which every reader returns, and the size limits that apply to all readers."""

import errno
import re
import unicodedata
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from types import MappingProxyType
from typing import Literal, NamedTuple
from zipfile import BadZipFile

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ieml.own_data._notes import Notes, quote

MAX_BYTES = 2_000_000_000  # for all files together, and for one archive when it is unpacked
MAX_VALUES = 400_000_000
MAX_COLUMNS = 10_000
DEFAULT_WINDOW_SECONDS = 0.25

ColumnKind = Literal["number", "text", "empty"]


@dataclass
class FileOptions:
    """The options that readers use. None means that the reader detects the value."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None  # the row of the column names; 0 if there is none
    sheet: str | None = None
    skip_damaged: bool = False  # a row that cannot be read becomes NaN instead of an error
    sampling_rate: float | None = None
    channels: Sequence[str] = ()
    axes: Sequence[str] = ()  # "trial", "channel" and "time", in the order of the file's axes
    # These two matter to a file that is already cut into trials.
    epoch: tuple[float, float] | None = None
    window_seconds: float | None = None


class TextColumn(NamedTuple):
    """A column of labels or groups, run-length encoded to save memory.

    Run ``i`` covers the rows ``starts[i]:stops[i]``, and has the text ``names[codes[i]]``.
    ``first_rows`` has the file's row in which each name first appears, for error messages.
    """

    starts: NDArray
    stops: NDArray
    codes: NDArray
    names: list[str]
    first_rows: list[int]

    @classmethod
    def from_runs(cls, starts: NDArray, stops: NDArray, texts: NDArray) -> "TextColumn":
        """Encode runs, given the text of each."""
        codes, names = pd.factorize(texts)
        _, first_runs = np.unique(codes, return_index=True)
        first_rows = starts[first_runs] + 1
        return cls(starts, stops, codes, list(names), first_rows.tolist())

    def codes_at(self, rows: NDArray) -> NDArray:
        """Look up the code in each of the given rows."""
        runs = np.searchsorted(self.starts, rows, "right") - 1
        return self.codes[np.maximum(runs, 0)]

    def select(self, mask: NDArray) -> "TextColumn":
        """Keep the runs where a boolean mask is true."""
        return self._replace(
            starts=self.starts[mask], stops=self.stops[mask], codes=self.codes[mask]
        )

    def only(self, names: Sequence[str]) -> "TextColumn":
        """Keep the runs whose text is one of ``names``."""
        wanted = set(names)
        wanted_codes = [code for code, name in enumerate(self.names) if name in wanted]
        return self.select(np.isin(self.codes, wanted_codes))


def find_runs(column: NDArray) -> tuple[NDArray, NDArray]:
    """Find where each run of equal values starts and stops."""
    changes = (column[1:] != column[:-1]).nonzero()[0] + 1
    edges = np.concatenate([[0], changes, [len(column)]])
    return edges[:-1], edges[1:]


class Contents(NamedTuple):
    """The columns that were read from one file."""

    values: NDArray  # of shape (n_rows, n_number_columns)
    texts: list[TextColumn]


class CellError(ValueError):
    """One cell of a file cannot be read."""


class UnsupportedFileError(ValueError):
    """A file may be valid, but is too large or has content that we do not read."""


class UnreadableFileError(ValueError):
    """A library failed on a file. The message names the file and gives the library's reason."""


class Table:
    """An opened file: its columns are known, and `read` loads the chosen ones."""

    rate: float | None = None  # the sampling rate in Hz, if the format itself stores it
    stated_rate: float | None = None  # a rate from a comment or a variable, which may be wrong
    trial_length: int | None = None  # in rows, if the file holds separate trials of one length
    annotations: TextColumn | None = None
    sensors: Sequence[str] = ()  # each column's unit, channel type or matrix, if the format has it
    units: Sequence[str] = ()  # the physical unit of each column's values, such as "uV"; or ""
    bad_channels: Sequence[int] = ()  # the columns that the file itself marks as bad
    bad_spans: Sequence[tuple[int, int]] = ()  # the rows start:stop that it marks as bad
    pauses: Sequence[int] = ()  # the rows before which the recording was interrupted
    n_rows: int | None = None  # if the file's header gives it, before anything is loaded
    variables: Mapping[str, str] = MappingProxyType({})  # its single values, such as "subject"
    advice = ""  # about the file's layout; shown when a column is not found

    def __init__(self, name: str, header: Sequence[str] | None, kinds: list[ColumnKind]) -> None:
        self.name = name
        self.kinds = kinds
        self.has_header = header is not None
        self.notes = Notes()
        width = len(kinds)
        given = dict(enumerate(header or ()))
        names = [given.get(j) or f"column {j + 1} of {width}" for j in range(width)]
        self.names = _make_unique(names)

    def read(
        self, numbers: Sequence[int], texts: Sequence[int] = (), empty: Sequence[int] = ()
    ) -> Contents:
        """Read the columns ``numbers`` as numbers, and the columns ``texts`` as text.

        The columns ``empty`` were left out because they start empty, so a number in one of them
        is an error. All values are finite, except that ``skip_damaged`` gives whole rows of NaN.
        """
        raise NotImplementedError

    def read_next(self, path: Path) -> Contents | None:
        """Repeat the last `read` on another file, or return None if its layout may differ."""
        return None

    def peek(self, column: int, rows: slice) -> list[float]:
        """Return some of a column's first numbers, or an empty list if they cannot be read."""
        raise NotImplementedError

    def names_of(self, columns: Sequence[int]) -> list[str]:
        """Return the names of the columns at some indices."""
        return [self.names[j] for j in columns]

    def cell_error(self, row: int, column: int, problem: str) -> CellError:
        """Make an error that locates a cell, counting rows as an editor or a spreadsheet does."""
        return CellError(f"{self.name}, row {row}, column {quote(self.names[column])}: {problem}")


def clean_text(text: str) -> str:
    """Remove padding and invisible characters, and normalize accented letters (Unicode NFC)."""
    visible = re.sub("[\0\ufeff\u200b]", "", text)
    return unicodedata.normalize("NFC", visible).strip()


def name_key(name: str) -> str:
    """Normalize a name for comparison, ignoring case, padding, and spaces versus underscores."""
    folded = unicodedata.normalize("NFKC", clean_text(name)).casefold()
    return re.sub(r"[\s_]+", " ", folded)


def fits_pattern(name: str, pattern: str) -> bool:
    """Check whether a column's name fits a pattern in which * stands for any text."""
    literal_brackets = name_key(pattern).replace("[", "[[]")
    return fnmatchcase(name_key(name), literal_brackets)


def _make_unique(names: Sequence[str]) -> list[str]:
    """Number repeated names, as ``a``, ``a (2)``, ``a (3)``."""
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return unique


def is_position_name(name: str) -> bool:
    """Check for a name such as "column 3 of 5", which we give to a column that has none.

    It includes the table's width, so that it does not match in a table of another layout. A
    model's input may have a second position, as in "column 3 of 5 or 2 of 4".
    """
    return re.fullmatch(r"column \d+ of \d+( or \d+ of \d+)?", name) is not None


def check_size(name: str, size: int, limit: int, unit: str) -> None:
    """Raise an error if a size exceeds its limit."""
    if size > limit:
        raise UnsupportedFileError(
            f"{name} has more than the limit of {limit:,} {unit}. Use a part of it."
        )


def check_values(name: str, n_values: int) -> None:
    """Check the number of values in a file that can only be loaded whole."""
    if n_values > MAX_VALUES:
        raise UnsupportedFileError(
            f"{name} has more than the limit of {MAX_VALUES:,} values: at least {n_values:,}. "
            "This format is loaded whole, so save the channels and the time that you need as a "
            "smaller file."
        )


@contextmanager
def explain_errors(file: Path | str, format_name: str) -> Iterator[None]:
    """Turn any error that a library raises on a file into a `ValueError` that names the file.

    Most errors leave open whether the file is damaged, or only of a kind that the library does not
    know. Only a failed checksum, an early end or a crash shows that it is damaged.
    """
    name = file.name if isinstance(file, Path) else file
    try:
        yield
    except (UnsupportedFileError, UnreadableFileError):
        raise
    except (EOFError, BadZipFile, zlib.error, ChildProcessError) as error:
        raise UnreadableFileError(
            f"{name} cannot be read as {format_name}, since it is damaged or cut short: {error}"
        ) from error
    except Exception as error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            raise UnsupportedFileError(
                f"{name} does not fit into the free memory. Use a part of it."
            ) from error
        reason = str(error).replace("`", "'") or type(error).__name__
        raise UnreadableFileError(f"{name} cannot be read as {format_name}: {reason}") from error
