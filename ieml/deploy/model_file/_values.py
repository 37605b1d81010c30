"""Numbers and arrays as strict JSON, and the checks on what a model file holds."""

import math
import reprlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

NON_FINITE = ("inf", "-inf", "nan")
_MOST_PADDING = 1024  # a stated width must not be able to exhaust memory
_SCALARS = {bool, int, float, str}
_ITEM_TYPES: dict[str, set[type]] = {
    "bool": {bool},
    **{f"{sign}int{bits}": {int} for sign in ("", "u") for bits in (8, 16, 32, 64)},
    **{f"float{bits}": {int, float} for bits in (16, 32, 64)},
    "str": {str},
    "object": _SCALARS,
}


def require(condition: Any, problem: str) -> None:
    """Raise ``problem`` as a ValueError unless ``condition`` holds."""
    if not condition:
        raise ValueError(problem)


def require_keys(found: Any, needed: Any, optional: Any, what: str) -> None:
    """Refuse a JSON object that lacks a needed key or has an unlisted one."""
    require(isinstance(found, dict), f"{what} must be a JSON object")
    missing = [key for key in needed if key not in found]
    require(not missing, f"{what} lacks {missing}")
    unknown = [key for key in found if key not in needed and key not in optional]
    require(not unknown, f"{what} has the unknown entries {reprlib.repr(unknown)}")


def encode_array(array: NDArray) -> dict[str, Any]:
    """Describe an array by its dtype, its shape and its items in row-major order."""
    dtype = "str" if array.dtype.kind == "U" else array.dtype.name
    require(dtype in _ITEM_TYPES, f"arrays of {array.dtype} cannot be stored")
    node: dict[str, Any] = {"dtype": dtype, "shape": list(array.shape)}
    data = array.ravel().tolist()
    if dtype == "str":
        node["width"] = min(array.itemsize // 4, max([_MOST_PADDING, *map(len, data)]))
    elif dtype == "object":
        data = [item.item() if isinstance(item, np.generic) else item for item in data]
    elif array.dtype.kind == "f" and not np.isfinite(array).all():
        data = [item if math.isfinite(item) else repr(item) for item in data]
    return node | {"data": data}


def decode_array(node: dict[str, Any]) -> NDArray:
    """Undo `encode_array`, refusing every item that NumPy would silently convert."""
    dtype = node["dtype"]
    require(isinstance(dtype, str) and dtype in _ITEM_TYPES, "the array's dtype is unknown")
    require_keys(node, ["dtype", "shape", "data", *["width"] * (dtype == "str")], (), "the array")
    shape, data = node["shape"], node["data"]
    require(
        isinstance(shape, list) and all(type(size) is int and size >= 0 for size in shape),
        "the array's shape must list whole numbers",
    )
    require(
        isinstance(data, list) and len(data) == math.prod(shape),
        f"the array's data do not fill its shape {reprlib.repr(shape)}",
    )
    types = set(map(type, data))
    if dtype.startswith("float") and str in types:
        data = [float(item) if item in NON_FINITE else item for item in data]
        types = set(map(type, data))
    require(types <= _ITEM_TYPES[dtype], f"the array holds items that are not {dtype}")
    if dtype == "str":
        width, longest = node["width"], max(map(len, data), default=0)
        require(
            type(width) is int and longest <= width <= max(longest, _MOST_PADDING),
            "the array's width does not fit its text",
        )
        dtype = f"U{width}"
    try:
        with np.errstate(over="raise"):
            return np.array(data, dtype=dtype).reshape(shape)
    except ArithmeticError:
        raise ValueError(f"the array holds a number too large for {dtype}") from None


class Field:
    """What one fitted attribute must be. ``sizes`` binds the names of axes within a model."""

    def check(self, value: Any, sizes: dict[str, int]) -> Any:
        """Return the value to set, or raise ValueError."""
        raise NotImplementedError


@dataclass(frozen=True)
class Scalar(Field):
    """A finite number, or another plain value, of one of ``types``."""

    types: tuple[type, ...]

    def check(self, value: Any, sizes: dict[str, int]) -> Any:
        names = " or ".join(kind.__name__ for kind in self.types)
        require(type(value) in self.types, f"must be {names}, not {reprlib.repr(value)}")
        require(type(value) is not float or math.isfinite(value), "must be finite")
        return value


@dataclass(frozen=True)
class Size(Field):
    """A positive whole number that is the length of ``axis``."""

    axis: str

    def check(self, value: Any, sizes: dict[str, int]) -> Any:
        require(type(value) is int and value >= 1, "must be a whole number of at least 1")
        require(sizes.setdefault(self.axis, value) == value, f"is not the number of {self.axis}")
        return value


@dataclass(frozen=True)
class Array(Field):
    """A finite array. Both arguments list words: "float32 float64", "class 2 radius"."""

    dtypes: str
    axes: str
    least: float | None = None
    empty: bool = False

    def check(self, value: Any, sizes: dict[str, int]) -> Any:
        axes = self.axes.split()
        require(
            isinstance(value, np.ndarray) and value.ndim == len(axes),
            f"must be an array of shape ({', '.join(axes)})",
        )
        require(value.size or self.empty, "must not be empty")
        require(
            not self.dtypes or value.dtype.name in self.dtypes.split(),
            f"must hold {' or '.join(self.dtypes.split())}, not {value.dtype}",
        )
        for axis, size in zip(axes, value.shape, strict=True):
            expected = int(axis) if axis.isdigit() else sizes.setdefault(axis, size)
            require(size == expected, f"has {size} entries on its {axis} axis, not {expected}")
        require(value.dtype.kind != "f" or np.isfinite(value).all(), "must be finite")
        if self.least is not None:
            require((value >= self.least).all(), f"must be at least {self.least}")
        return value


class Classes(Field):
    """At least two labels, distinct and in ascending order."""

    def check(self, value: Any, sizes: dict[str, int]) -> Any:
        labels = Array("", "class").check(value, sizes).tolist()
        require(len({isinstance(label, str) for label in labels}) == 1, "mixes text and numbers")
        require(
            len(labels) >= 2 and labels == sorted(set(labels)),
            "must list two or more distinct labels in ascending order",
        )
        return value


class Names(Field):
    """A name for each feature."""

    def check(self, value: Any, sizes: dict[str, int]) -> Any:
        names = Array("object", "feature").check(value, sizes)
        require(all(isinstance(name, str) for name in names), "must be text")
        return names


@dataclass(frozen=True)
class ListOf(Field):
    """A list whose items each bind their own sizes."""

    item: Field

    def check(self, value: Any, sizes: dict[str, int]) -> Any:
        require(isinstance(value, list), "must be a list")
        return [self.item.check(item, dict(sizes)) for item in value]


@dataclass(frozen=True)
class OrNone(Field):
    """Another field, or null."""

    field: Field

    def check(self, value: Any, sizes: dict[str, int]) -> Any:
        return None if value is None else self.field.check(value, sizes)


@dataclass(frozen=True)
class CountOrCounts(Field):
    """A scaler's number of rows, which is one for each feature if some values were missing."""

    def check(self, value: Any, sizes: dict[str, int]) -> Any:
        if isinstance(value, np.ndarray):
            return Array("int64 float32 float64", "feature", least=0).check(value, sizes)
        return np.float64(Scalar((int, float)).check(value, sizes))
