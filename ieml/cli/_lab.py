"""``ieml lab``: open the notebooks in JupyterLab."""

import argparse
from pathlib import Path
from typing import Any

from ieml.cli._parsing import add_command

_EXAMPLES = """\
  ieml lab                        the notebooks, in ./notebooks
  ieml lab ~/emg --no-browser     in another folder; prints the address to open
"""


def register(commands: Any) -> None:
    summary = "put the notebooks in a folder, overwriting none, and open JupyterLab there"
    parser = add_command(commands, "lab", summary, _EXAMPLES, run)
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default="notebooks",
        metavar="DIR",
        help="default: notebooks",
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    parser.add_argument("--port", type=int, help="default: 8888, or the next free one")
    parser.add_argument("--ip", help="the address to listen on; default: localhost")


def run(arguments: argparse.Namespace) -> None:
    from ieml.compendium._lab import copy_notebooks, open_lab

    copied, kept = copy_notebooks(arguments.folder)
    print(f"{arguments.folder}: {copied} notebooks copied, {kept} already there.", flush=True)
    open_lab(arguments.folder, not arguments.no_browser, arguments.ip, arguments.port)
