"""The ``ieml`` command."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

from ieml import __version__
from ieml.cli import _adapt, _compare, _export, _fetch, _fit, _lab, _predict, _reproduce, _score
from ieml.cli._user_files import tell

_COMMANDS = (_reproduce, _lab, _fetch, _compare, _fit, _predict, _score, _adapt, _export)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the ``ieml`` command.

    Parameters
    ----------
    argv : sequence of str, default=None
        The arguments. None takes those of the process.

    Returns
    -------
    int
        0 on success, 1 for a failed run, 130 when interrupted, 141 when the output's reader has
        gone. Wrong usage exits with 2.
    """
    parser = argparse.ArgumentParser(
        prog="ieml",
        description="Information-extreme machine learning for biosignals.",
        epilog="Exit codes: 0 done, 1 bad input or a failed run, 2 wrong usage, 130 interrupted.",
    )
    parser.add_argument("--version", action="version", version=f"ieml {__version__}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for command in _COMMANDS:
        command.register(commands)
    arguments = parser.parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for labels that the locale lacks
    try:
        arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would flush again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except MemoryError:
        print("ieml: error: out of memory. Use a part of the data.", file=sys.stderr)
        return 1
    except (ValueError, OSError, RuntimeError) as error:
        tell([f"ieml: error: {error}", *getattr(error, "__notes__", ())])
        return 1
    except KeyboardInterrupt:
        print("ieml: interrupted", file=sys.stderr)
        return 130
    return 0
