"""``ieml fetch``: list and download the public data sets."""

import argparse
from typing import Any

from ieml.cli._parsing import add_command

_EXAMPLES = """\
  ieml fetch
  ieml fetch kanoga_longterm uci_basic_hand
  ieml fetch putemg --subject 3 --subject 4

Files that you got by other means go into the cache folder, which `ieml fetch` prints.
IEML_DATA_DIR moves it. IEML_DATA_MIRROR (a folder or a URL) replaces every data set's host.
"""


def register(commands: Any) -> None:
    parser = add_command(commands, "fetch", "list or download the public data sets", _EXAMPLES, run)
    parser.add_argument("datasets", nargs="*", metavar="DATASET", help="none lists them all")
    parser.add_argument("--subject", action="append", help="fetch only this subject; repeatable")


def run(arguments: argparse.Namespace) -> None:
    from ieml.datasets._catalog import SOURCES, fetch, find_source
    from ieml.datasets._download import cache_folder

    if not arguments.datasets:
        if arguments.subject:
            raise ValueError("--subject needs the name of a data set.")
        print(f"{'Data set':<17}{'Subjects':<10}{'Licence':<32}Size")
        for source in SOURCES:
            print(f"{source.name:<17}{len(source.subjects):<10}{source.licence:<32}{source.size}")
        print(f"\nCache: {cache_folder()}")
    for source in [find_source(name) for name in arguments.datasets]:
        print(f"{source.name} ({source.size}). Licence: {source.licence}. Cite: {source.citation}")
        if files := fetch(source.name, arguments.subject):
            print(f"{len(files)} files checked, in {cache_folder() / source.name}")
        else:
            print("It is built in, and needs no download.")
