"""``ieml adapt``: fit a saved model to an armband that was put on again."""

import argparse
from pathlib import Path
from typing import Any

from ieml.cli._parsing import add_command
from ieml.cli._user_files import add_data, add_model, check_output, options_of, read_model, tell

_EXAMPLES = """\
  ieml adapt model.json today.csv --ring --out today.json
  ieml adapt model.json today.csv --label gesture --out today.json

DATA is a few seconds of use, and needs no labels. Where the evidence is too weak, the model is
written as it was, and the command says so.
"""


def register(commands: Any) -> None:
    summary = "adapt a model to a new day's gains and turn of the armband"
    parser = add_command(commands, "adapt", summary, _EXAMPLES, run)
    add_model(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="MODEL", help="the new model")
    ring = "the channels lie around a ring, in order; without it only gains adapt"
    parser.add_argument("--ring", action="store_true", help=ring)
    add_data(parser, {"help": "the class of each row, where it is known"})


def run(arguments: argparse.Namespace) -> None:
    from ieml import adapt, save_model
    from ieml.own_data._predictions import windows_to_adapt

    check_output(arguments.out, arguments.model, *arguments.data, pattern=arguments.pattern)
    model = read_model(arguments.model)
    windows, labels, notes = windows_to_adapt(model, arguments.data, options_of(arguments))
    tell(notes)
    adapted = adapt(model, windows, labels, ring=arguments.ring)
    save_model(adapted, arguments.out)
    print(adapted.adaptation_)
    print(f"Model: {arguments.out}")
