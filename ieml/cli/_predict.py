"""``ieml predict``: classify a user's files with a saved model."""

import argparse
import io
import sys
from pathlib import Path
from typing import Any

from ieml._files import replacing
from ieml.cli._parsing import add_command
from ieml.cli._score import score_lines
from ieml.cli._user_files import (
    add_data,
    add_model,
    add_vote,
    check_output,
    options_of,
    read_model,
    tell,
)

_EXAMPLES = """\
  ieml predict model.json new.csv
  ieml predict model.json trials --out predictions.csv --spreadsheet
  ieml predict model.json no_header.txt --ignore 1
  ieml predict model.json - --vote 5 < samples.csv

Columns are matched by name, and all others are ignored. The output is CSV: row,class,accepted, or
first_row,last_row,class,accepted for the windows of a raw recording; several files add a first
column, file. With - for DATA, each decision on standard input is printed as soon as it is made.
"""
_NOT_LIVE = ("out", "pattern", "group", "channels", "epoch", "hold_labels", "trim_seconds")


def register(commands: Any) -> None:
    parser = add_command(commands, "predict", "classify your files with a model", _EXAMPLES, run)
    add = parser.add_argument
    add_model(parser)
    add("--out", type=Path, metavar="FILE", help="default: standard output")
    add("--spreadsheet", action="store_true", help="make Excel keep Cyrillic, and 01 as text")
    add_vote(parser)
    scored = "no input; the decisions are scored against it, on standard error"
    add_data(parser, {"action": "append", "default": [], "help": scored})


def run(arguments: argparse.Namespace) -> None:
    from ieml.own_data._predictions import csv_parts, predict

    live = Path("-") in arguments.data
    # --label also serves as --ignore, which takes several columns.
    if live or len(arguments.label) != 1 or set(arguments.label[0]) & set(",*"):
        arguments.ignore, arguments.label = [*arguments.ignore, *arguments.label], [None]
    (arguments.label,) = arguments.label
    if live:
        return _run_live(arguments)
    if arguments.out is not None:
        check_output(arguments.out, arguments.model, *arguments.data, pattern=arguments.pattern)
    model = read_model(arguments.model)
    found = predict(model, arguments.data, options_of(arguments), arguments.vote)
    tell(found.notes)
    parts = csv_parts(found.table, arguments.spreadsheet)
    if arguments.out is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")  # a locale's code page may lack the labels
        sys.stdout.writelines(parts)
    else:
        with replacing(arguments.out) as scratch, scratch.open("w", encoding="utf-8") as file:
            file.writelines(parts)
        print(f"Predictions: {arguments.out}")
    sys.stdout.flush()
    tell([*found.summary, *(score_lines(found.scores) if found.scores else ())])


def _run_live(arguments: argparse.Namespace) -> None:
    from ieml.cli._live import predict_live
    from ieml.own_data._windows import check_options

    if len(arguments.data) > 1:
        raise ValueError("Give either - for standard input, or files.")
    if given := [name for name in _NOT_LIVE if getattr(arguments, name)]:
        raise ValueError(f"`{given[0]}` is for files, and not for standard input.")
    model, options = read_model(arguments.model), options_of(arguments)
    check_options(model, options)
    predict_live(model, options, arguments.vote, arguments.spreadsheet)
