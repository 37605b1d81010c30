"""``ieml score``: how well a saved model does on labelled files."""

import argparse
import json
from typing import Any

from ieml.cli._parsing import add_command
from ieml.cli._user_files import LABEL, add_data, add_model, options_of, read_model, tell

_EXAMPLES = """\
  ieml score model.json tuesday.csv --label gesture
  ieml score model.json trials --pattern '{gesture}_{rep}.csv' --label gesture --json

Windows are cut as for training, each within one label. Accuracy counts them all, accepted or not.
"""


def register(commands: Any) -> None:
    parser = add_command(commands, "score", "score a model on labelled files", _EXAMPLES, run)
    add_model(parser)
    parser.add_argument("--json", action="store_true", help="print the scores as JSON")
    add_data(parser, LABEL | {"required": True})


def run(arguments: argparse.Namespace) -> None:
    from ieml.own_data._predictions import predict

    model = read_model(arguments.model)
    found = predict(model, arguments.data, options_of(arguments), labelled_only=True)
    tell([*found.notes, *found.summary])
    scores = found.scores or {}
    print(json.dumps(scores, indent=2) if arguments.json else "\n".join(score_lines(scores)))


def score_lines(scores: dict[str, Any]) -> list[str]:
    """The scores as an aligned list."""
    shares = {
        "Accuracy": scores["accuracy"],
        "Balanced accuracy": scores["balanced_accuracy"],
        "Share of the largest class": scores["largest_class_share"],
        "Accepted": scores["accepted"],
    } | {f"Recall of {name!r}": share for name, share in scores["recall"].items()}
    width = max(map(len, shares))
    lines = [f"{name:<{width}}  {share:.3f}" for name, share in shares.items()]
    return [*lines, f"{'Labelled examples':<{width}}  {scores['examples']:,}"]
