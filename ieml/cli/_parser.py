"""The commands and their flags. This imports no scientific library, so that --help is quick."""

import argparse
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ieml import __version__

MODELS = ("projected", "flat", "decursive", "sparse")
FEATURES = ("time-domain", "envelope", "covariance", "pulse", "band-power")
_LABEL_HELP = (
    "the column with each row's class; 'annotations' for the events of an EDF file; a+b to join "
    "two columns; with --events, a column of that file, and then optional"
)
_REPEATABLE: dict[str, Any] = {"action": "append", "default": []}


class _Events(argparse.Action):
    """Collects the files of --events. They have a default label, so --label becomes optional."""

    def __init__(self, label: argparse.Action, **settings: Any) -> None:
        super().__init__(**settings)
        self._label = label

    def __call__(self, parser: Any, namespace: Any, values: Any, flag: str | None = None) -> None:
        self._label.required = False
        setattr(namespace, self.dest, [*(getattr(namespace, self.dest) or ()), *values])


def make_parser() -> argparse.ArgumentParser:
    """Build the parser. It stores the command's name as ``command``."""
    parser = argparse.ArgumentParser(
        prog="ieml",
        description="Information-extreme machine learning for biosignals.",
        epilog="Exit codes: 0 done, 1 bad input or a failed run, 2 wrong usage, 130 interrupted.",
    )
    parser.add_argument("--version", action="version", version=f"ieml {__version__}")
    commands = parser.add_subparsers(
        title="commands", dest="command", required=True, metavar="COMMAND"
    )
    _add_reproduce(commands)
    _add_lab(commands)
    _add_fetch(commands)
    _add_compare(commands)
    _add_fit(commands)
    _add_predict(commands)
    _add_score(commands)
    _add_adapt(commands)
    _add_export(commands)
    return parser


def _add_reproduce(commands: Any) -> None:
    examples = """\
  ieml reproduce                          every notebook on the built-in sample
  ieml reproduce 02 --set seed=1          one notebook, with one parameter changed
  ieml reproduce --params params.yaml     on the public data, which it downloads
  ieml reproduce my_study.ipynb           your own notebook, or your edited copy of ours
"""
    summary = "run notebooks and build a website of their results"
    parser = _add_command(commands, "reproduce", summary, examples)
    add = parser.add_argument
    add(
        "notebooks",
        nargs="*",
        metavar="NOTEBOOK",
        help="the name or number of a built-in notebook, or the path of your own .ipynb file; "
        "default: all the built-in ones",
    )
    add(
        "--out",
        type=Path,
        default=Path("build"),
        metavar="DIR",
        help="the folder for the results; default: build",
    )
    add("--params", type=Path, metavar="FILE", help="settings, as in params.yaml")
    add("--set", **_REPEATABLE, metavar="NAME=VALUE", help="one setting; repeatable")
    add(
        "--jobs",
        type=int,
        metavar="N",
        help="how many notebooks to run at once; default: what the cores and 2 GB of memory allow",
    )
    add("--no-report", action="store_true", help="write the results, but build no website")


def _add_lab(commands: Any) -> None:
    examples = """\
  ieml lab                        the notebooks, in ./notebooks
  ieml lab ~/emg --no-browser     in another folder; prints the address to open
"""
    summary = (
        "copy the notebooks and params.yaml into a folder, overwriting nothing, and open the "
        "primer in JupyterLab"
    )
    parser = _add_command(commands, "lab", summary, examples)
    add = parser.add_argument
    add(
        "folder",
        nargs="?",
        type=Path,
        default="notebooks",
        metavar="DIR",
        help="the folder to work in; default: notebooks",
    )
    add("--no-browser", action="store_true", help="only print the address")
    add("--port", type=int, help="default: 8888, or the next free one")
    add("--ip", help="the address to listen on; default: localhost")


def _add_fetch(commands: Any) -> None:
    examples = """\
  ieml fetch
  ieml fetch kanoga_longterm uci_basic_hand
  ieml fetch putemg --subject 3 --subject 4

Files that you got by other means go into the cache folder, which `ieml fetch` prints.
IEML_DATA_DIR moves it. IEML_DATA_MIRROR (a folder or a URL) replaces every data set's host.
"""
    parser = _add_command(commands, "fetch", "list or download the public data sets", examples)
    parser.add_argument(
        "datasets",
        nargs="*",
        metavar="DATASET",
        help="the data sets to download; without any, all are listed",
    )
    parser.add_argument("--subject", action="append", help="fetch only this subject; repeatable")


def _add_compare(commands: Any) -> None:
    examples = """\
  ieml compare features.csv --label gesture
  ieml compare features.csv --label gesture --group day --model all --out report.html
  ieml compare recording.txt --label last --rate 1000 --window 0.2 --jobs 2
  ieml compare monday.edf --test tuesday.edf --label annotations

Cross-validation holds out whole groups. Without --group it holds out whole files or, if a class is
in one file only, whole runs of equal labels.
"""
    summary = "compare IEML with MLP, SVM and LDA on your files"
    parser = _add_command(commands, "compare", summary, examples)
    add = parser.add_argument
    add(
        "--out",
        type=Path,
        metavar="REPORT",
        help="the HTML report; default: DATA's name with _report.html, in the current folder",
    )
    add(
        "--model",
        action="append",
        choices=(*MODELS, "all"),
        help="the IEML variant; default: projected; repeatable",
    )
    add(
        "--test",
        nargs="+",
        type=Path,
        metavar="DATA",
        help="test on this separate recording, instead of cross-validating",
    )
    add(
        "--test-events",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="the labels of --test, as --events gives those of DATA",
    )
    add(
        "--folds",
        type=_integer(2),
        default=5,
        metavar="N",
        help="the largest number of folds; default: 5",
    )
    add(
        "--max-rows",
        type=_integer(20),
        default=2000,
        metavar="N",
        help="about how many examples to train on in each fold; default: 2000",
    )
    add(
        "--jobs",
        type=_integer(1, 256),
        default=1,
        metavar="N",
        help="how many processes to use; default: 1",
    )
    _add_training(parser)


def _add_fit(commands: Any) -> None:
    examples = """\
  ieml fit features.csv --label gesture --out model.json
  ieml fit recording.mat --label stimulus --rate 2000 --notch 50 --out model.json
  ieml fit trials --pattern '{gesture}_{rep}.csv' --label gesture --rate 200 --out model.json
  ieml fit prosthesis.csv --label gesture --rate 500 --features envelope --out model.json
  ieml fit trials.npy --events labels.csv --rate 200 --out model.json
  ieml fit run.edf --label annotations --features band-power --window 2 --out model.json
"""
    parser = _add_command(commands, "fit", "train IEML on your files and save it", examples)
    parser.add_argument(
        "--out", type=Path, required=True, metavar="MODEL", help="the JSON file to write"
    )
    parser.add_argument(
        "--model", choices=MODELS, default="projected", help="the IEML variant; default: projected"
    )
    _add_training(parser)


def _add_predict(commands: Any) -> None:
    examples = """\
  ieml predict model.json new.csv
  ieml predict model.json trials --out predictions.csv --spreadsheet
  ieml predict model.json no_header.txt --ignore 1
  ieml predict model.json - --vote 5 < samples.csv

Columns are matched by name, and all others are ignored. The output is CSV: row,class,accepted, or
first_row,last_row,class,accepted for the windows of a raw recording; several files add a first
column, file. With - for DATA, each decision on standard input is printed as soon as it is made.
"""
    parser = _add_command(commands, "predict", "classify your files with a model", examples)
    add = parser.add_argument
    _add_model(parser)
    add("--out", type=Path, metavar="FILE", help="the CSV file to write; default: standard output")
    add(
        "--spreadsheet",
        action="store_true",
        help="write the CSV for Excel, so that it keeps non-Latin labels and labels such as 01",
    )
    _add_vote(parser)
    label_help = "the true classes; the predictions are scored against them, on standard error"
    _add_data(parser, label_help, **_REPEATABLE)


def _add_score(commands: Any) -> None:
    examples = """\
  ieml score model.json tuesday.csv --label gesture
  ieml score model.json trials --pattern '{gesture}_{rep}.csv' --label gesture --json

Windows are cut as for training, so each has one label. Accuracy counts every window, whether the
model accepts or rejects it.
"""
    parser = _add_command(commands, "score", "score a model on labelled files", examples)
    _add_model(parser)
    parser.add_argument("--json", action="store_true", help="print the scores as JSON")
    _add_data(parser, _LABEL_HELP, required=True)


def _add_adapt(commands: Any) -> None:
    examples = """\
  ieml adapt model.json today.csv --ring --out today.json
  ieml adapt model.json today.csv --label gesture --out today.json

DATA is a few seconds of each gesture, and needs no labels. If the evidence of a shift is too weak,
the model is written unchanged, and the command says so.
"""
    summary = "adapt a model after an electrode shift, without labels"
    parser = _add_command(commands, "adapt", summary, examples)
    _add_model(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="MODEL", help="the new model")
    parser.add_argument(
        "--ring",
        action="store_true",
        help="the channels lie in order around an armband, so also correct its rotation; by "
        "default only the channels' gains are corrected",
    )
    _add_data(parser, "the column with each row's class, if the classes are known")


def _add_export(commands: Any) -> None:
    examples = """\
  ieml export model.json --out model.h
  ieml export model.json --out gestures.h --name gestures --vote 5

The header classifies a vector of features, and the command lists them in order. With time-domain
or envelope features, it can also take the sensor's raw samples.
"""
    parser = _add_command(commands, "export", "write a model as a C header", examples)
    _add_model(parser)
    parser.add_argument(
        "--out", type=Path, required=True, metavar="HEADER", help="the C header to write"
    )
    parser.add_argument(
        "--name",
        default="model",
        help="the prefix of the C names, as in NAME_predict; default: model",
    )
    _add_vote(parser)


def _add_command(commands: Any, name: str, summary: str, examples: str) -> argparse.ArgumentParser:
    """Add a subcommand whose help ends with examples."""
    return commands.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog=f"examples:\n{examples}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )


def _add_data(parser: argparse.ArgumentParser, label_help: str, **label_settings: Any) -> None:
    """Add the files, and the flags for reading them. The commands differ in their --label."""
    parser.add_argument(
        "data",
        nargs="+",
        type=Path,
        metavar="DATA",
        help="files or folders: CSV, text, ARFF, xlsx, mat, npy, npz, EDF, BDF, WAV; with optional "
        "packages also MATLAB 7.3, HDF5, WFDB, and all that MNE reads, such as FIF, GDF, "
        "BrainVision and EEGLAB",
    )
    add = parser.add_argument_group("columns (by name, by position from 1, or 'last')").add_argument
    add(
        "--pattern",
        help="select files by their names, as in 'R_{rep}_C_{class}.csv'; each field in braces "
        "can be used as a column",
    )
    label = add("--label", metavar="COLUMN", help=label_help, **label_settings)
    add(
        "--group",
        metavar="COLUMN",
        help="the trial, day or subject, which is never split between training and test; "
        "default: the files, or else the runs of equal labels",
    )
    add(
        "--channels",
        **_REPEATABLE,
        metavar="COLUMNS",
        help="use only these columns as inputs, as in 'C3*,C4*'",
    )
    add(
        "--ignore",
        **_REPEATABLE,
        metavar="COLUMNS",
        help="leave these columns out, as in a,b or 'acc_*'; repeatable",
    )
    add(
        "--keep",
        **_REPEATABLE,
        metavar="COLUMNS",
        help="use these columns as inputs, even if they look like a time or an index",
    )
    add(
        "--events",
        nargs="+",
        action=_Events,
        label=label,
        type=Path,
        metavar="FILE",
        help="take the labels from a second file: a table of onsets and durations as in BIDS, or "
        "one label for each trial; one FILE for each data file; a BIDS recording's events are "
        "found without it",
    )
    add(
        "--onset-unit",
        choices=("seconds", "ms", "samples"),
        help="the unit of the times in --events; default: what the column's name says, or else "
        "seconds",
    )
    add(
        "--class",
        **_REPEATABLE,
        dest="classes",
        metavar="LABEL",
        help="use this class, and leave out those that are not named; repeatable",
    )
    add(
        "--drop-class",
        **_REPEATABLE,
        dest="drop_classes",
        metavar="LABEL",
        help="leave this class out; repeatable",
    )
    add(
        "--hold-labels",
        action="store_true",
        help="a label that is written once lasts until the next one",
    )

    add = parser.add_argument_group("raw recordings (a row for each sample)").add_argument
    add(
        "--rate",
        "--sampling-rate",
        type=_positive,
        metavar="HZ",
        dest="sampling_rate",
        help="the sampling rate, which marks DATA as raw signal; EDF and WAV store their own",
    )
    add(
        "--channels-per-row",
        type=_integer(1),
        metavar="N",
        help="the number of channels, if each row holds several consecutive samples",
    )
    add(
        "--axes",
        metavar="ORDER",
        help="the order of the file's axes: channel,time if each row is a channel, or for example "
        "trial,time,channel for a 3-D array; with --channels-per-row, the order inside a row",
    )
    add(
        "--epoch",
        type=float,
        nargs=2,
        metavar=("START", "END"),
        help="the labels are event markers; cut a trial from START to END seconds after each",
    )
    add(
        "--trim",
        type=float,
        metavar="SECONDS",
        dest="trim_seconds",
        help="leave out this much at the start of each trial; saved in the model",
    )

    add = parser.add_argument_group("reading a file (each is detected by default)").add_argument
    add("--encoding", metavar="NAME", help="such as cp1251 or cp1252")
    add("--delimiter", type=_delimiter, metavar="MARK", help="tab, space, or one character")
    add("--decimal", choices=("point", "comma", ".", ","), metavar="MARK", help="point or comma")
    add(
        "--header",
        type=_integer(0),
        metavar="ROW",
        help="the row with the column names; 0 if there is none",
    )
    add("--sheet", metavar="NAME", help="the sheet of an Excel workbook")
    add(
        "--skip-damaged",
        action="store_true",
        help="leave out rows that cannot be read, and the windows that contain them",
    )


def _add_training(parser: argparse.ArgumentParser) -> None:
    """Add the flags that turn labelled files into examples, and those into a model."""
    _add_data(parser, _LABEL_HELP, required=True)
    add = parser.add_argument_group("from samples to features (saved in the model)").add_argument
    add(
        "--band",
        type=float,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="apply a causal band-pass filter with these edges in Hz",
    )
    add(
        "--notch",
        type=_positive,
        metavar="HZ",
        help="apply a causal notch filter against mains hum",
    )
    add(
        "--window",
        type=_positive,
        metavar="SECONDS",
        dest="window_seconds",
        help="the length of a window; default: 0.25",
    )
    add(
        "--step",
        type=_positive,
        metavar="SECONDS",
        dest="step_seconds",
        help="the time from one window's start to the next; default: half a window",
    )
    add(
        "--features",
        **_REPEATABLE,
        choices=FEATURES,
        help="default: time-domain, for raw EMG; envelope is for sensors that rectify and smooth "
        "it; repeat the option to combine several",
    )
    add(
        "--bands",
        type=_bands,
        metavar="LIST",
        help="the bands of band-power, in Hz; default: 4-8,8-13,13-30",
    )

    add = parser.add_argument_group("the projected model").add_argument
    add(
        "--acceptance",
        type=_proportion,
        metavar="PROPORTION",
        help="the proportion of windows of trained gestures to accept, such as 0.95",
    )
    add(
        "--directions",
        type=_integer(1),
        dest="n_directions",
        metavar="N",
        help="the number of random projections; fewer make a smaller C header",
    )
    parser.add_argument(
        "--seed",
        type=_integer(0, 2**32 - 1),
        default=0,
        metavar="N",
        help="the random seed; default: 0",
    )


def _add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL", help="a file written by ieml fit")


def _add_vote(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--vote",
        type=_integer(1),
        default=1,
        metavar="N",
        help="majority vote: accept a class only if more than half of the last N windows did; "
        "default: 1",
    )


# The types of the flags' values


def _integer(low: int, high: int = 10**9) -> Callable[[str], int]:
    """Make the type of a whole number from ``low`` to ``high``."""

    def parse(text: str) -> int:
        if not (text.isascii() and text.isdigit() and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f"expected a whole number from {low} to {high}")
        return int(text)

    return parse


def _positive(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"expected a number above 0, such as 0.5, got {text!r}")
    return value


def _proportion(text: str) -> float:
    value = _positive(text)
    if value >= 1:
        raise argparse.ArgumentTypeError("expected a proportion between 0 and 1, such as 0.95")
    return value


def _bands(text: str) -> tuple[tuple[float, float], ...]:
    """Parse ranges of frequencies, such as 8-13,13-30."""
    bands = []
    for item in text.split(","):
        edges = re.fullmatch(r" *(\d+\.?\d*) *[-–] *(\d+\.?\d*) *", item)
        if edges is None:
            raise argparse.ArgumentTypeError("expected bands in Hz, such as 8-13,13-30")
        bands.append((float(edges[1]), float(edges[2])))
    return tuple(bands)


def _delimiter(text: str) -> str:
    """Accept one character, or its name."""
    is_name = text in ("comma", "semicolon", "tab", "\\t", "space")
    is_character = len(text) == 1 and text not in '"\r\n'
    if not (is_name or is_character):
        raise argparse.ArgumentTypeError("expected tab, space, or one character")
    return text
