"""The ``ieml`` command. ``ieml fit`` runs the function `fit` of ``_user_files.py``, and so on."""

import errno
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from ieml.cli._output import with_flags
from ieml.cli._parser import make_parser

_COMPENDIUM_COMMANDS = ("reproduce", "lab", "fetch")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the ``ieml`` command.

    Parameters
    ----------
    argv : sequence of str, default=None
        The arguments. None takes those of the process.

    Returns
    -------
    int
        0 on success, 1 for a failed run, 130 when interrupted, 141 when the program reading the
        output has closed it. Wrong usage exits with 2.
    """
    arguments = make_parser().parse_args(argv)
    on_user_files = arguments.command not in _COMPENDIUM_COMMANDS
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for labels that the locale lacks
    try:
        # Imported only now, so that --help does not wait for the scientific libraries.
        module = import_module("ieml.cli._user_files" if on_user_files else "ieml.cli._compendium")
        run_command = getattr(module, arguments.command)
        run_command(arguments)
        sys.stdout.flush()
    except MemoryError:
        print("ieml: error: out of memory. Use a part of the data.", file=sys.stderr)
        return 1
    except (ValueError, OSError, RuntimeError) as error:
        if _is_closed_pipe(error):
            # Python would fail again when it flushes the output at exit, so that is sent nowhere.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        message = "\n".join([f"ieml: error: {error}", *getattr(error, "__notes__", ())])
        # In other errors, such as that of a notebook's cell, a name in backticks is not a flag.
        print(with_flags(message) if on_user_files else message, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("ieml: interrupted", file=sys.stderr)
        return 130
    return 0


def _is_closed_pipe(error: Exception) -> bool:
    """Whether the program that read our output, such as `head`, has closed it."""
    if isinstance(error, BrokenPipeError):
        return True
    # Windows reports this as an invalid argument. It reports a bad file name in the same way, but
    # that error carries the name.
    is_invalid_argument = isinstance(error, OSError) and error.errno == errno.EINVAL
    return sys.platform == "win32" and is_invalid_argument and not getattr(error, "filename", None)
