"""``ieml fit``: train an IEML model on a user's file."""

import argparse
from pathlib import Path
from typing import Any

from ieml.cli._parsing import add_command
from ieml.cli._user_files import MODELS, add_training, check_output, read_examples, tell

_EXAMPLES = """\
  ieml fit features.csv --label gesture --out model.json
  ieml fit features.xlsx --label last --group trial --model decursive --out model.json
  ieml fit recording.mat --label stimulus --rate 2000 --window 0.2 --out model.json
"""


def register(commands: Any) -> None:
    parser = add_command(commands, "fit", "train IEML on your file and save it", _EXAMPLES, run)
    parser.add_argument("--out", type=Path, required=True, metavar="MODEL", help="a JSON file")
    parser.add_argument("--model", choices=MODELS, default=MODELS[0], help="default: projected")
    add_training(parser)


def run(arguments: argparse.Namespace) -> None:
    check_output(arguments.out, arguments.table)

    from ieml.deploy.model_file._document import save_model
    from ieml.own_data._examples import MOST_EXAMPLES
    from ieml.own_data._models import fit_model, model_notes

    examples = read_examples(arguments, MOST_EXAMPLES)
    tell([f"Training {arguments.model} IEML..."])
    model = fit_model(examples, arguments.model, arguments.seed)
    tell(model_notes(model))
    save_model(model, arguments.out)
    print(examples.class_table().to_string(index=False, formatters={"class": repr}))
    print(f"Model: {arguments.out}")
