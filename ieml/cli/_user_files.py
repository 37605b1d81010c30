"""The options and checks shared by the commands that read a user's file."""

import argparse
import math
import os
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ieml.own_data._examples import Examples
    from ieml.own_data._readers._table import FileOptions

MODELS = ("projected", "flat", "decursive", "sparse")
_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
_DECIMALS = {"point": ".", ".": ".", "comma": ",", ",": ","}


def add_table(parser: argparse.ArgumentParser) -> None:
    """Add the file, and the options that settle how it is read."""
    parser.add_argument(
        "table", type=Path, metavar="TABLE", help="a CSV, TSV, text, xlsx, mat, npy or npz file"
    )
    add = parser.add_argument_group("reading the file (each is detected by default)").add_argument
    add("--encoding", metavar="NAME", help="such as cp1251 or cp1252")
    add("--delimiter", type=_delimiter, metavar="MARK", help="tab, space, or one character")
    add("--decimal", type=_decimal, metavar="MARK", help="point or comma")
    add("--header", type=whole(0), metavar="ROW", help="the row of the names; 0 if there is none")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")


def add_training(parser: argparse.ArgumentParser) -> None:
    """Add the options that turn a labelled file into examples."""
    add_table(parser)
    many: dict[str, Any] = {"action": "append", "default": []}
    add = parser.add_argument_group("columns (by name, by position from 1, or 'last')").add_argument
    add("--label", required=True, metavar="COLUMN", help="the class of each row")
    add("--group", metavar="COLUMN", help="the trial, day or subject; default: runs of a label")
    add("--ignore", **many, metavar="COLUMNS", help="no inputs, as in a,b or 'acc_*'; repeatable")
    add("--keep", **many, metavar="COLUMNS", help="inputs, even if they look like a time or index")
    add("--drop-class", **many, metavar="LABEL", help="leave out this class; repeatable")
    add = parser.add_argument_group("raw recordings (a row for each sample)").add_argument
    add("--rate", "--sampling-rate", type=positive, metavar="HZ", help="marks TABLE as a recording")
    add("--window", type=positive, metavar="SECONDS", help="default: 0.25")
    add("--step", type=positive, metavar="SECONDS", help="default: half a window")
    add(
        "--features",
        action="append",
        choices=("time-domain", "covariance", "pulse"),
        help="default: time-domain; repeatable",
    )
    parser.add_argument(
        "--seed", type=whole(0, 2**32 - 1), default=0, metavar="N", help="default: 0"
    )


def file_options(arguments: argparse.Namespace) -> "FileOptions":
    """What the user said about the file's form."""
    from ieml.own_data._readers._table import FileOptions

    names = ("encoding", "delimiter", "decimal", "header", "sheet")
    return FileOptions(**{name: getattr(arguments, name) for name in names})


def read_examples(arguments: argparse.Namespace, most: int) -> "Examples":
    """Read the labelled file, and tell the user how it was read."""
    from ieml.own_data._examples import load_examples
    from ieml.own_data._rows import Roles
    from ieml.own_data._windows import Windowing

    names = ("window", "step", "features")
    given = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    if given and arguments.rate is None:
        raise ValueError(f"--{next(iter(given))} is for a raw recording; give its --rate too.")
    windowing = None if arguments.rate is None else Windowing(arguments.rate, **given)
    roles = Roles(
        arguments.label, arguments.group, arguments.ignore, arguments.keep, arguments.drop_class
    )
    examples = load_examples(arguments.table, roles, windowing, file_options(arguments), most)
    tell(examples.notes)
    return examples


def read_model(path: Path) -> Any:
    """Load a model file."""
    from ieml.deploy.model_file._document import load_model
    from ieml.own_data._readers._open import check_file
    from ieml.own_data._readers._table import MOST_BYTES, check_size

    check_file(path)
    check_size(path.name, path.stat().st_size, MOST_BYTES, "bytes")
    return load_model(path)


def check_output(path: Path, *inputs: Path) -> None:
    """Refuse, before any long work, an output that is an input or cannot be written."""
    for source in inputs:
        if path.exists() and source.exists() and path.samefile(source):
            raise ValueError(f"Writing {path} would overwrite the input {source}. Change --out.")
    if path.exists() and not path.is_file():
        raise OSError(f"Cannot write {path}: it is a {'folder' if path.is_dir() else 'device'}.")
    folder = Path(os.path.realpath(path)).parent
    if not folder.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: its folder does not exist.")
    if not os.access(folder, os.W_OK):
        raise PermissionError(f"Cannot write {path}: its folder is read-only.")


def tell(notes: Iterable[str]) -> None:
    """Print notes where they do not mix with the results."""
    for note in notes:
        print(note, file=sys.stderr)


def whole(least: int, most: int = 10**9) -> Callable[[str], int]:
    """An option's type: a whole number within bounds."""

    def parse(text: str) -> int:
        if not (text.isascii() and text.isdigit() and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"expected a whole number from {least} to {most}")
        return int(text)

    return parse


def positive(text: str) -> float:
    """An option's type: a finite number above 0."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"expected a number above 0, such as 0.5, got {text!r}")
    return value


def _delimiter(text: str) -> str:
    mark = _DELIMITERS.get(text, text)
    if len(mark) != 1 or mark in '"\r\n':
        raise argparse.ArgumentTypeError("expected tab, space, or one character")
    return mark


def _decimal(text: str) -> str:
    if text not in _DECIMALS:
        raise argparse.ArgumentTypeError("expected point or comma")
    return _DECIMALS[text]
