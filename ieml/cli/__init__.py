"""The ``ieml`` command."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from ieml.cli._messages import with_flags
from ieml.cli._parser import make_parser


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
    arguments = make_parser().parse_args(argv)
    on_user_files = arguments.command not in ("reproduce", "lab", "fetch")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for labels that the locale lacks
    try:
        module = "ieml.cli._user_files" if on_user_files else "ieml.cli._compendium"
        getattr(import_module(module), arguments.command)(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would flush again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except MemoryError:
        print("ieml: error: out of memory. Use a part of the data.", file=sys.stderr)
        return 1
    except (ValueError, OSError, RuntimeError) as error:
        message = "\n".join([f"ieml: error: {error}", *getattr(error, "__notes__", ())])
        # Elsewhere, as in a failed cell of a notebook, a name in backticks stands for no flag.
        print(with_flags(message) if on_user_files else message, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("ieml: interrupted", file=sys.stderr)
        return 130
    return 0
