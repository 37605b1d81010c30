"""The types of the options' values."""

import argparse
import math
import re
from collections.abc import Callable


def whole(least: int, most: int = 10**9) -> Callable[[str], int]:
    """A whole number within bounds."""

    def parse(text: str) -> int:
        if not (text.isascii() and text.isdigit() and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"expected a whole number from {least} to {most}")
        return int(text)

    return parse


def positive(text: str) -> float:
    """A finite number above 0."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"expected a number above 0, such as 0.5, got {text!r}")
    return value


def share(text: str) -> float:
    """A number between 0 and 1."""
    if (value := positive(text)) >= 1:
        raise argparse.ArgumentTypeError("expected a share between 0 and 1, such as 0.95")
    return value


def bands(text: str) -> tuple[tuple[float, float], ...]:
    """Ranges of frequencies, such as 8-13,13-30."""
    found = [re.fullmatch(r" *(\d+\.?\d*) *[-–] *(\d+\.?\d*) *", band) for band in text.split(",")]
    if not all(found):
        raise argparse.ArgumentTypeError("expected bands in Hz, such as 8-13,13-30")
    return tuple((float(band[1]), float(band[2])) for band in found if band)


def delimiter(text: str) -> str:
    """One character, or its name."""
    named = text in ("comma", "semicolon", "tab", "\\t", "space")
    if not named and (len(text) != 1 or text in '"\r\n'):
        raise argparse.ArgumentTypeError("expected tab, space, or one character")
    return text
