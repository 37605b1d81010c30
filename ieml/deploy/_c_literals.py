"""Numbers and text as C99 source."""

import textwrap
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_TYPES = {"float64": "double", "float32": "float"}
_LONGEST_STRING = 4095  # the most that C99 requires a compiler to take


def number(value: float) -> str:
    """A double in hexadecimal, which no compiler can round differently."""
    mantissa, _, exponent = float(value).hex().partition("p")
    if not exponent:
        raise ValueError(f"The model holds {value}, which C cannot state as a constant.")
    return f"{mantissa.rstrip('0').rstrip('.')}p{exponent}"


def string(text: object) -> str:
    """A UTF-8 literal. Octal escapes keep quotes, trigraphs and comment marks inert."""
    content = str(text).encode()
    if len(content) > _LONGEST_STRING:
        raise ValueError(f"The name {str(text)[:20]!r}... is too long for a C string.")
    plain = (
        chr(b) if b < 128 and (chr(b).isalnum() or chr(b) in " _-.") else f"\\{b:03o}"
        for b in content
    )
    return f'"{"".join(plain)}"'


@dataclass(frozen=True)
class Table:
    """A constant array of one or two dimensions."""

    name: str
    values: NDArray

    def declaration(self, prefix: str) -> str:
        """Its definition, under the name ``<prefix>_<name>``."""
        kind = _TYPES.get(self.values.dtype.name, f"{self.values.dtype.name}_t")
        shape = "".join(f"[{size}]" for size in self.values.shape)
        rows = [self._row(row) for row in np.atleast_2d(self.values)]
        if self.values.ndim == 2:
            rows = [f"{{{row}}}," for row in rows]
        body = "\n".join(
            textwrap.indent(textwrap.fill(row, 94, break_on_hyphens=False), "    ") for row in rows
        )
        return f"static const {kind} {prefix}_{self.name}{shape} = {{\n{body}\n}};"

    def _row(self, row: NDArray) -> str:
        if row.dtype.kind == "f":
            suffix = "f" if row.dtype == np.float32 else ""
            return ", ".join(number(value) + suffix for value in row.tolist())
        return ", ".join(f"0x{v:08x}u" if row.dtype == np.uint32 else str(v) for v in row.tolist())
