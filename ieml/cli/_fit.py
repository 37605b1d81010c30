"""``ieml fit``: train an IEML model on a user's files."""

import argparse
from pathlib import Path
from typing import Any

from ieml.cli._parsing import add_command
from ieml.cli._user_files import (
    MODELS,
    add_training,
    check_output,
    make_models,
    read_examples,
    tell,
)

_EXAMPLES = """\
  ieml fit features.csv --label gesture --out model.json
  ieml fit recording.mat --label stimulus --rate 2000 --notch 50 --out model.json
  ieml fit trials --pattern '{gesture}_{rep}.csv' --label gesture --rate 200 --out model.json
  ieml fit run.edf --label annotations --features band-power --window 2 --out model.json
"""


def register(commands: Any) -> None:
    parser = add_command(commands, "fit", "train IEML on your files and save it", _EXAMPLES, run)
    parser.add_argument("--out", type=Path, required=True, metavar="MODEL", help="a JSON file")
    parser.add_argument("--model", choices=MODELS, default=MODELS[0], help="default: projected")
    add_training(parser)


def run(arguments: argparse.Namespace) -> None:
    from ieml.deploy.model_file._document import save_model
    from ieml.own_data._examples import MOST_EXAMPLES
    from ieml.own_data._models import fit_model

    check_output(arguments.out, *arguments.data, pattern=arguments.pattern)
    (estimator,) = make_models(arguments, [arguments.model]).values()
    examples = read_examples(arguments, MOST_EXAMPLES)
    tell([f"Training {arguments.model} IEML..."])
    save_model(fit_model(examples, estimator, tell=lambda note: tell([note])), arguments.out)
    print(examples.class_table().to_string(index=False, formatters={"class": repr}))
    print(f"Model: {arguments.out}")
