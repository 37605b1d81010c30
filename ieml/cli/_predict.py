"""``ieml predict``: classify a user's file with a saved model."""

import argparse
import io
import sys
from pathlib import Path
from typing import Any

from ieml._files import replacing
from ieml.cli._parsing import add_command
from ieml.cli._user_files import (
    add_table,
    check_output,
    file_options,
    positive,
    read_model,
    tell,
)

_EXAMPLES = """\
  ieml predict model.json new.csv
  ieml predict model.json new.xlsx --out predictions.csv --spreadsheet
  ieml predict model.json no_header.txt --ignore 1

Columns are matched by name, and all others, the label among them, are ignored. The output is CSV:
row,class,accepted, or first_row,last_row,class,accepted for the windows of a raw recording.
"""


def register(commands: Any) -> None:
    parser = add_command(commands, "predict", "classify your file with a model", _EXAMPLES, run)
    add = parser.add_argument
    add("model", type=Path, metavar="MODEL", help="as written by ieml fit")
    add_table(parser)
    add("--out", type=Path, metavar="FILE", help="default: standard output")
    add("--spreadsheet", action="store_true", help="make Excel keep Cyrillic, and 01 as text")
    add("--rate", "--sampling-rate", type=positive, metavar="HZ", help="checked against the model")
    add(
        "--ignore",
        "--label",
        action="append",
        default=[],
        metavar="COLUMNS",
        help="columns to skip where there are no names to match; repeatable",
    )


def run(arguments: argparse.Namespace) -> None:
    if arguments.out is not None:
        check_output(arguments.out, arguments.model, arguments.table)

    from ieml.own_data._predictions import csv_parts, predict_file

    model, options = read_model(arguments.model), file_options(arguments)
    batches, notes = predict_file(model, arguments.table, options, arguments.ignore, arguments.rate)
    tell(notes)
    parts = csv_parts(batches, arguments.spreadsheet)
    if arguments.out is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")  # a locale's code page may lack the labels
        sys.stdout.writelines(parts)
        return
    with replacing(arguments.out) as scratch, scratch.open("w", encoding="utf-8") as file:
        file.writelines(parts)
    print(f"Predictions: {arguments.out}")
