"""``ieml export``: write a saved IEML model as a C header."""

import argparse
from pathlib import Path
from typing import Any

from ieml.cli._parsing import add_command
from ieml.cli._user_files import add_model, add_vote, check_output, read_model

_EXAMPLES = """\
  ieml export model.json --out model.h
  ieml export model.json --out gestures.h --name gestures --vote 5

The header takes features, and the command lists them in order. That of a recording with
time-domain features also takes raw samples.
"""


def register(commands: Any) -> None:
    parser = add_command(commands, "export", "write a model as a C header", _EXAMPLES, run)
    add_model(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="HEADER")
    parser.add_argument("--name", default="model", help="as in NAME_predict; default: model")
    add_vote(parser)


def run(arguments: argparse.Namespace) -> None:
    from ieml.own_data._header import export_model

    check_output(arguments.out, arguments.model)
    print(export_model(read_model(arguments.model), arguments.out, arguments.name, arguments.vote))
    print(f"Header: {arguments.out}")
