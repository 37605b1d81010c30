"""Converting each channel to one unit, in all files and between training and prediction."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ieml.own_data._notes import Notes, quote, quote_all

_EXPONENTS = {"k": 3, "": 0, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15}
_PREFIX_WORDS = {"kilo": "k", "milli": "m", "micro": "u", "nano": "n", "µ": "u", "μ": "u"}
_UNIT = re.compile(r"(?P<prefix>[kmunpf]?)(?P<base>V|V/m|T|T/m|A|S|N|Pa|Ohm|g)")
_NO_UNIT = ("", "-", "?", "n/a", "na", "none", "unknown")


def conversion_factor(unit: str, target: str) -> float | None:
    """Return what to multiply by, or None if the two units do not measure the same quantity.

    >>> conversion_factor("mV", "µV")
    1000.0
    """
    base, exponent = _parse(unit)
    target_base, target_exponent = _parse(target)
    return 10.0 ** (exponent - target_exponent) if base == target_base else None


def _parse(unit: str) -> tuple[str, int]:
    """Split a unit into its base and the power of ten of its prefix."""
    text = unit.replace(" ", "")
    for word, prefix in _PREFIX_WORDS.items():
        text = re.sub(f"^{word}", prefix, text, flags=re.I)
    # Recorders write UV, uv and MV too, and no biosignal is measured in megavolts.
    volts = re.fullmatch(r"([kmun]?)v(olts?)?", text.lower())
    found = _UNIT.fullmatch(f"{volts[1]}V" if volts else text)
    if found is None:
        return text.lower(), 0
    return found["base"], _EXPONENTS[found["prefix"]]


class Units:
    """Brings the inputs of each file to the same units, as the files are read.

    Attributes
    ----------
    units : list of str
        For each input, the model's unit; in training, the first that a file states. It is ""
        where it is unknown.
    """

    def __init__(self, input_names: Sequence[str], model_units: Sequence[str] | None) -> None:
        self._names = list(input_names)
        self._is_training = model_units is None
        self.units = list(model_units or [""] * len(input_names))
        self._first_without_unit: dict[int, str] = {}  # for each input, a file that states none

    def convert(self, values: NDArray, stated: Sequence[str], name: str, notes: Notes) -> NDArray:
        """Convert one file's values, in place if they are double-precision floats."""
        if not any(stated) and len(self._first_without_unit) == len(self.units):
            return values  # nothing new, which is the usual case in a folder of text files
        factors = np.ones(len(self.units))
        converted: dict[tuple[str, str], list[str]] = {}
        for j, unit in enumerate(stated):
            if unit.strip().lower() in _NO_UNIT:
                self._first_without_unit.setdefault(j, name)
                continue
            if self._is_training and not self.units[j]:
                self.units[j] = unit
            if self.units[j] in ("", unit):
                continue
            factor = conversion_factor(unit, self.units[j])
            if factor != 1:
                factors[j] = factor or 1
                converted.setdefault((unit, self.units[j]), []).append(self._names[j])

        source = "the first file" if self._is_training else "the training data"
        for (unit, target), names in converted.items():
            change = f"{quote_all(names, 3)} from {quote(unit)} to {quote(target)}, as in {source}"
            if conversion_factor(unit, target) is None:
                notes.warn(
                    f"cannot convert {change}. A model can tell files apart by their units alone, "
                    "so export them all in one unit, or `ignore` these channels."
                )
            else:
                notes.add(f"Converted {change}.")
        if (factors == 1).all():
            return values
        values = np.require(values, np.float64, "W")
        values *= factors
        return values

    def note_assumptions(self, notes: Notes) -> None:
        """After the last file, say if some file states no unit where one is known."""
        for j, name in self._first_without_unit.items():
            if not self.units[j]:
                continue
            source = "other files" if self._is_training else "the training data"
            text = (
                f"{name} states no unit for {quote(self._names[j])}, so it is taken to be in "
                f"{quote(self.units[j])}, as in {source}."
            )
            if self._is_training:
                notes.warn(f"{text} If it is not, the scores will be too high.")
            else:
                notes.add(text)
            return
