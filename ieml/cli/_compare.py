"""``ieml compare``: IEML against MLP, SVM and LDA on a user's files."""

import argparse
import sys
import textwrap
from dataclasses import replace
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
    whole,
    with_flags,
)

_EXAMPLES = """\
  ieml compare features.csv --label gesture
  ieml compare features.csv --label gesture --group day --model all --out report.html
  ieml compare recording.txt --label last --rate 1000 --window 0.2 --jobs 2
  ieml compare monday.edf --test tuesday.edf --label annotations

Whole groups are held out or, without --group, whole files or runs of a label.
"""


def register(commands: Any) -> None:
    summary = "compare IEML with MLP, SVM and LDA on your files"
    parser = add_command(commands, "compare", summary, _EXAMPLES, run)
    add = parser.add_argument
    add("--out", type=Path, metavar="REPORT", help="default: <DATA's stem>_report.html, here")
    add("--model", action="append", choices=(*MODELS, "all"), help="default: projected; repeatable")
    add("--test", nargs="+", type=Path, metavar="DATA", help="a separate recording, not folds")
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
    from ieml.own_data._comparison import compare_on
    from ieml.own_data._examples import MOST_EXAMPLES
    from ieml.own_data._report import write_report
    from ieml.own_data._splits import split_examples

    first = arguments.data[0]
    out = arguments.out or Path(f"{first.stem or first.resolve().stem}_report.html")
    check_output(out, *arguments.data, *arguments.test or (), pattern=arguments.pattern)
    kinds = arguments.model or MODELS[:1]
    models = make_models(arguments, MODELS if "all" in kinds else kinds)
    examples = read_examples(arguments, max(MOST_EXAMPLES, 2 * arguments.max_rows))
    split: list[str] = []
    folds = split_examples(
        examples,
        arguments.folds,
        test=arguments.test,
        max_rows=arguments.max_rows,
        tell=lambda sentence: split.append(with_flags(sentence)),
    )
    print(*split, sep="\n", flush=True)
    tell(["Training and tuning every method on every fold..."])
    comparison = compare_on(folds, models, arguments.seed, arguments.jobs)
    print(f"\n{comparison.summary().to_string(index=False)}\n", flush=True)
    # Scripts read the output of a comparison by folds, so it gains no lines.
    recalls = comparison.recalls().to_string(index=False)
    print(recalls, end="\n\n", file=sys.stdout if arguments.test else sys.stderr)
    print(textwrap.fill(f"Data: {examples.name}. {comparison.caption}", 100), end="\n\n")
    print(textwrap.fill(comparison.conclusion(), 100))
    examples = replace(examples, notes=list(map(with_flags, examples.notes)))
    write_report(out, examples, split, comparison, arguments.seed)
    print(f"Report: {out}")
