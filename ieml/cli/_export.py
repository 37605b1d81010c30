"""``ieml export``: write a saved IEML model as a C header."""

import argparse
from pathlib import Path
from typing import Any

from ieml.cli._parsing import add_command
from ieml.cli._user_files import check_output, read_model

_EXAMPLES = """\
  ieml export model.json --out model.h
  ieml export model.json --out gestures.h --name gestures

The header takes features, not raw samples. The command lists them, in order.
"""


def register(commands: Any) -> None:
    parser = add_command(commands, "export", "write a model as a C header", _EXAMPLES, run)
    parser.add_argument("model", type=Path, metavar="MODEL", help="as written by ieml fit")
    parser.add_argument("--out", type=Path, required=True, metavar="HEADER")
    parser.add_argument("--name", default="model", help="as in NAME_predict; default: model")


def run(arguments: argparse.Namespace) -> None:
    check_output(arguments.out, arguments.model)

    from ieml.own_data._header import export_model

    print(export_model(read_model(arguments.model), arguments.out, arguments.name))
    print(f"Header: {arguments.out}")
