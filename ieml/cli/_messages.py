"""Notes and errors, which name Python arguments, in the terms of the command line."""

import re
import sys
from collections.abc import Iterable

# Each option is stored under its Python name, by which notes and errors know it.
_FLAGS = {
    "sampling_rate": "--rate",
    "window_seconds": "--window",
    "step_seconds": "--step",
    "trim_seconds": "--trim",
    "drop_classes": "--drop-class",
    "n_splits": "--folds",
}
_ARGUMENT = re.compile(r"`([a-z_]+)(?:=([^`]*))?`")


def with_flags(text: str) -> str:
    """Turn each Python argument in a message into its flag: `notch=50` becomes --notch 50."""

    def flag(found: re.Match) -> str:
        name, value = found.groups()
        value = "" if value is None else " " + re.sub(r"^'([\w-]+)'$", r"\1", value)
        return _FLAGS.get(name, f"--{name.replace('_', '-')}") + value.replace("''", '""')

    return _ARGUMENT.sub(flag, text)


def tell(notes: Iterable[str]) -> None:
    """Print notes where they do not mix with the results."""
    for note in notes:
        print(with_flags(note), file=sys.stderr)
