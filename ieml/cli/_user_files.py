"""The options and checks shared by the commands that read a user's files."""

import argparse
import math
import os
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ieml.own_data._examples import Examples
    from ieml.own_data._options import Options

MODELS = ("projected", "flat", "decursive", "sparse")
LABEL = {"help": "the class of each row, or 'annotations' for the events of an EDF file"}
_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
_DECIMALS = {"point": ".", ".": ".", "comma": ",", ",": ","}
_MANY: dict[str, Any] = {"action": "append", "default": []}

# Each option is stored under its Python name, by which notes and errors know it.
_FLAGS = {
    "sampling_rate": "--rate",
    "window_seconds": "--window",
    "step_seconds": "--step",
    "trim_seconds": "--trim",
    "drop_classes": "--drop-class",
    "n_splits": "--folds",
}
_ARGUMENT = re.compile(r"`([a-z_]+)(?:=([^`]*))?`")


def with_flags(text: str) -> str:
    """Turn each Python argument in a message into its flag: `notch=50` becomes --notch 50."""

    def flag(found: re.Match) -> str:
        name, value = found.groups()
        value = "" if value is None else " " + re.sub(r"^'([\w-]+)'$", r"\1", value)
        return _FLAGS.get(name, f"--{name.replace('_', '-')}") + value.replace("''", '""')

    return _ARGUMENT.sub(flag, text)


def add_data(parser: argparse.ArgumentParser, label: dict[str, Any]) -> None:
    """Add the files, and how they are read and labelled; ``label`` describes --label."""
    parser.add_argument(
        "data",
        nargs="+",
        type=Path,
        metavar="DATA",
        help="files or folders: CSV, text, xlsx, mat, npy, npz, EDF, BDF, WAV; with MNE also FIF, "
        "GDF, BrainVision",
    )
    add = parser.add_argument_group("columns (by name, by position from 1, or 'last')").add_argument
    add("--pattern", help="picks files, as in 'R_{rep}_C_{class}.csv'; each field becomes a column")
    add("--label", metavar="COLUMN", **label)
    add("--group", metavar="COLUMN", help="the trial, day or subject; default: files, or else runs")
    add("--channels", **_MANY, metavar="COLUMNS", help="the only inputs, as in 'C3*,C4*'")
    add("--ignore", **_MANY, metavar="COLUMNS", help="no inputs, as in a,b or 'acc_*'; repeatable")
    add("--keep", **_MANY, metavar="COLUMNS", help="inputs, even if they look like a time or index")
    add("--drop-class", **_MANY, dest="drop_classes", metavar="LABEL", help="leave out; repeatable")
    add("--hold-labels", action="store_true", help="a label that is written once lasts to the next")

    add = parser.add_argument_group("raw recordings (a row for each sample)").add_argument
    hz: dict[str, Any] = {"type": positive, "metavar": "HZ", "dest": "sampling_rate"}
    add("--rate", "--sampling-rate", **hz, help="marks DATA as recordings; EDF and WAV know theirs")
    add("--channels-per-row", type=whole(1), metavar="N", help="if a row holds several samples")
    pair: dict[str, Any] = {"type": float, "nargs": 2, "metavar": ("START", "END")}
    add("--epoch", **pair, help="the labels are events, and a trial is these seconds from each")
    seconds: dict[str, Any] = {"type": float, "metavar": "SECONDS", "dest": "trim_seconds"}
    add("--trim", **seconds, help="leave out the start of each trial; kept in the model")

    add = parser.add_argument_group("reading a file (each is detected by default)").add_argument
    add("--encoding", metavar="NAME", help="such as cp1251 or cp1252")
    add("--delimiter", type=_delimiter, metavar="MARK", help="tab, space, or one character")
    add("--decimal", type=_decimal, metavar="MARK", help="point or comma")
    add("--header", type=whole(0), metavar="ROW", help="the row of the names; 0 if there is none")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--skip-damaged", action="store_true", help="leave out bad rows, and windows that hold one")


def add_training(parser: argparse.ArgumentParser) -> None:
    """Add the options that turn labelled files into examples, and those into a model."""
    add_data(parser, LABEL | {"required": True})
    add = parser.add_argument_group("from samples to features (all kept in the model)").add_argument
    add("--band", type=float, nargs=2, metavar=("LOW", "HIGH"), help="a causal band-pass, in Hz")
    add("--notch", type=positive, metavar="HZ", help="a causal filter against mains hum")
    seconds: dict[str, Any] = {"type": positive, "metavar": "SECONDS"}
    add("--window", **seconds, dest="window_seconds", help="default: 0.25")
    add("--step", **seconds, dest="step_seconds", help="default: half a window")
    choices = ("time-domain", "covariance", "pulse", "band-power")
    add("--features", **_MANY, choices=choices, help="default: time-domain; repeatable")
    add("--bands", type=_bands, metavar="LIST", help="of band-power; default: 4-8,8-13,13-30")

    add = parser.add_argument_group("the projected model").add_argument
    add("--acceptance", type=_share, metavar="SHARE", help="of trained gestures, such as 0.95")
    fewer = "at most; fewer make a smaller C header"
    add("--directions", type=whole(1), dest="n_directions", metavar="N", help=fewer)
    parser.add_argument(
        "--seed", type=whole(0, 2**32 - 1), default=0, metavar="N", help="default: 0"
    )


def add_model(parser: argparse.ArgumentParser) -> None:
    """Add the saved model."""
    parser.add_argument("model", type=Path, metavar="MODEL", help="as written by ieml fit")


def add_vote(parser: argparse.ArgumentParser) -> None:
    """Add the majority vote."""
    meaning = "accept a class while more than half of the last N windows did; default: 1"
    parser.add_argument("--vote", type=whole(1), default=1, metavar="N", help=meaning)


def options_of(arguments: argparse.Namespace) -> "Options":
    """What the user said about the files."""
    from dataclasses import fields

    from ieml.own_data._options import Options

    names = {field.name for field in fields(Options)} & set(vars(arguments))
    return Options(**{name: getattr(arguments, name) for name in names})


def read_examples(arguments: argparse.Namespace, most: int) -> "Examples":
    """Read the labelled files, and tell the user how they were read."""
    from ieml.own_data._examples import load_examples

    examples = load_examples(arguments.data, options_of(arguments), most)
    if examples.front is None and arguments.window_seconds is not None:
        raise ValueError("--window is for a raw recording; give its --rate too.")
    tell(examples.notes)
    return examples


def make_models(arguments: argparse.Namespace, kinds: Sequence[str]) -> dict[str, Any]:
    """The unfitted models, by their titles."""
    from ieml.own_data._models import make_model

    own = {name: getattr(arguments, name) for name in ("acceptance", "n_directions")}
    if "projected" not in kinds and any(own.values()):
        raise ValueError("--acceptance and --directions are for --model projected.")
    return {f"{kind.capitalize()} IEML": make_model(kind, arguments.seed, **own) for kind in kinds}


def read_model(path: Path) -> Any:
    """Load a model file."""
    from ieml.deploy.model_file._document import load_model
    from ieml.own_data._readers._open import check_file
    from ieml.own_data._readers._table import MOST_BYTES, check_size

    check_file(path)
    check_size(path.name, path.stat().st_size, MOST_BYTES, "bytes")
    return load_model(path)


def check_output(path: Path, *inputs: Path, pattern: str | None = None) -> None:
    """Refuse, before any long work, an output that is an input or cannot be written."""
    from ieml.own_data._paths import find_files

    holders = [one for one in inputs if path.exists() and one.resolve() in path.resolve().parents]
    for source in [*inputs, *(find_files(holders, pattern).paths if holders else ())]:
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
        print(with_flags(note), file=sys.stderr)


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


def _share(text: str) -> float:
    if (value := positive(text)) >= 1:
        raise argparse.ArgumentTypeError("expected a share between 0 and 1, such as 0.95")
    return value


def _bands(text: str) -> tuple[tuple[float, float], ...]:
    bands = [re.fullmatch(r" *(\d+\.?\d*) *[-–] *(\d+\.?\d*) *", band) for band in text.split(",")]
    if not all(bands):
        raise argparse.ArgumentTypeError("expected bands in Hz, such as 8-13,13-30")
    return tuple((float(band[1]), float(band[2])) for band in bands if band)


def _delimiter(text: str) -> str:
    mark = _DELIMITERS.get(text, text)
    if len(mark) != 1 or mark in '"\r\n':
        raise argparse.ArgumentTypeError("expected tab, space, or one character")
    return mark


def _decimal(text: str) -> str:
    if text not in _DECIMALS:
        raise argparse.ArgumentTypeError("expected point or comma")
    return _DECIMALS[text]
