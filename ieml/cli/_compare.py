"""``ieml compare``: IEML against MLP, SVM and LDA on a user's file."""

import argparse
import textwrap
from pathlib import Path
from typing import Any

from ieml.cli._parsing import add_command
from ieml.cli._user_files import MODELS, add_training, check_output, read_examples, tell, whole

_EXAMPLES = """\
  ieml compare features.csv --label gesture
  ieml compare features.csv --label gesture --group day --model all --out report.html
  ieml compare recording.txt --label last --rate 1000 --window 0.2 --jobs 2

Whole groups are held out or, without --group, whole runs of a label.
"""


def register(commands: Any) -> None:
    summary = "compare IEML with MLP, SVM and LDA on your file"
    parser = add_command(commands, "compare", summary, _EXAMPLES, run)
    add = parser.add_argument
    add("--out", type=Path, metavar="REPORT", help="default: <TABLE's stem>_report.html, here")
    add("--model", action="append", choices=(*MODELS, "all"), help="default: projected; repeatable")
    add("--folds", type=whole(2), default=5, metavar="N", help="at most; default: 5")
    add(
        "--max-rows",
        type=whole(20),
        default=2000,
        metavar="N",
        help="rows or windows to train on in a fold; default: 2000",
    )
    add("--jobs", type=whole(1, 256), default=1, metavar="N", help="processes; default: 1")
    add_training(parser)


def run(arguments: argparse.Namespace) -> None:
    out = arguments.out or Path(f"{arguments.table.stem}_report.html")
    check_output(out, arguments.table)

    from ieml.own_data._comparison import CAPTION, compare_on
    from ieml.own_data._examples import MOST_EXAMPLES
    from ieml.own_data._report import summary_table, write_report
    from ieml.own_data._splits import split_examples

    examples = read_examples(arguments, max(MOST_EXAMPLES, 2 * arguments.max_rows))
    folds, split = split_examples(examples, arguments.folds, arguments.max_rows)
    print(*split, sep="\n", flush=True)
    kinds = arguments.model or MODELS[:1]
    tell(["Training and tuning every method on every fold..."])
    comparison = compare_on(
        folds, MODELS if "all" in kinds else kinds, arguments.seed, arguments.jobs
    )
    print(f"\n{summary_table(comparison).to_string(index=False)}\n")
    print(textwrap.fill(f"Data: {examples.name}. {CAPTION}", 100), end="\n\n")
    print(textwrap.fill(comparison.conclusion(), 100))
    write_report(out, examples, split, comparison, arguments.seed)
    print(f"Report: {out}")
