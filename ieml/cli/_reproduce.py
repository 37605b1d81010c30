"""``ieml reproduce``: run the notebooks and write the report."""

import argparse
from pathlib import Path
from typing import Any

from ieml.cli._parsing import add_command

_EXAMPLES = """\
  ieml reproduce                          every notebook on the built-in sample
  ieml reproduce 02 --set seed=1          one notebook, with one parameter changed
  ieml reproduce --params params.yaml     on the public data, which it downloads
"""


def register(commands: Any) -> None:
    summary = "run the notebooks and write an HTML report"
    parser = add_command(commands, "reproduce", summary, _EXAMPLES, run)
    parser.add_argument("notebooks", nargs="*", metavar="NOTEBOOK", help="names or numbers")
    parser.add_argument(
        "--out", type=Path, default=Path("build"), metavar="DIR", help="default: build"
    )
    parser.add_argument("--params", type=Path, metavar="FILE", help="settings, as in params.yaml")
    parser.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="one setting; repeatable"
    )
    parser.add_argument(
        "--jobs",
        type=int,
        metavar="N",
        help="notebooks to run at once; default: what the cores and 2 GB of memory allow",
    )
    parser.add_argument("--no-report", action="store_true", help="write the results but no HTML")


def run(arguments: argparse.Namespace) -> None:
    from ieml.compendium import _notebooks
    from ieml.compendium._report import write_report
    from ieml.compendium._runner import run_notebooks

    notebooks = _notebooks.find_notebooks(arguments.notebooks)
    settings = _notebooks.read_settings(arguments.params) if arguments.params else {}
    changes = dict(map(_parse_setting, arguments.set))
    declared = {path: _notebooks.declared_parameters(path) for path in notebooks}
    known = sorted({name for names in declared.values() for name in names})
    _notebooks.check_parameters("This run", changes, known)
    if arguments.jobs is not None and arguments.jobs < 1:
        raise ValueError(f"--jobs must be at least 1, got {arguments.jobs}.")
    chosen = {
        path: settings.get(path.stem, {}) | {k: v for k, v in changes.items() if k in names}
        for path, names in declared.items()
    }
    run_notebooks(chosen, arguments.out, arguments.jobs)
    if not arguments.no_report:
        published = _notebooks.notebook_folder().parent / "results"
        print(f"Report: {write_report(arguments.out, arguments.out, published)}")


def _parse_setting(text: str) -> tuple[str, Any]:
    import yaml

    name, equals, value = text.partition("=")
    if not equals:
        raise ValueError(f"--set takes NAME=VALUE, got {text!r}.")
    try:
        return name, yaml.safe_load(value)
    except yaml.YAMLError as error:
        raise ValueError(f"The value in --set {text} is not valid YAML.") from error
