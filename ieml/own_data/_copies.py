"""Finding copies: files with the same bytes, and rows of a feature table with the same values."""

import hashlib
import os
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ieml.own_data._folders import parts_of

_PROBE_BYTES = 512
_MAX_ROWS_JUDGED = 50
_MAX_COLUMNS_JUDGED = 64
_MIN_BITS_OF_A_COPY = 10.0


def find_identical_files(paths: Sequence[str], sizes: Sequence[int]) -> list[list[int]]:
    """Return the sets of files that have the same contents, as ascending indices.

    A whole file is read only if another has its size, and the same bytes in its middle.
    """
    sets = _subdivide([list(range(len(paths)))], lambda n: sizes[n])
    sets = _subdivide(sets, lambda n: _probe(paths[n], sizes[n]))
    return _subdivide(sets, lambda n: _digest(paths[n]))


def _subdivide(sets: list[list[int]], key: Callable[[int], Hashable]) -> list[list[int]]:
    """Divide each set by a key, and keep the parts that have several members."""
    parts: dict[tuple[int, Hashable], list[int]] = defaultdict(list)
    for number, members in enumerate(sets):
        for member in members:
            parts[number, key(member)].append(member)
    return [members for members in parts.values() if len(members) > 1]


def _probe(path: str, size: int) -> bytes:
    if os.path.isdir(path):  # noqa: PTH112
        return b""  # some formats are folders
    with open(path, "rb", buffering=0) as file:  # noqa: PTH123
        file.seek(size // 2)
        return file.read(_PROBE_BYTES)


def _digest(path: str) -> Hashable:
    """Hash all parts of a recording, since two different ones can have the same header file."""
    parts = parts_of(path)
    if parts is None:
        return os.path.realpath(path)
    digests = []
    for part in parts:
        with open(part, "rb") as file:  # noqa: PTH123
            digests.append(hashlib.file_digest(file, "sha256").digest())
    return tuple(digests)


def number_rows(X: NDArray, y: NDArray) -> NDArray:
    """Number the distinct rows. Rows get one number if their values and their labels are equal."""
    # In single precision, so that a table equals itself after it was saved as float32.
    with np.errstate(over="ignore"):
        table = pd.DataFrame(X.astype(np.float32) + np.float32(0)).assign(label=y)
    numbers, _ = pd.factorize(pd.util.hash_pandas_object(table, index=False))
    return numbers


def are_copies(X: NDArray, numbers: NDArray, repeated: NDArray) -> bool:
    """Check that the ``repeated`` rows were copied, and are not equal by chance.

    Counts, ratings and 8-bit samples have few possible values, so equal rows do occur. But then
    nearly equal rows are still more common. A copied row has no such neighbour: every other row
    differs from it in several columns, and in values that are rare enough to be no coincidence.
    ``numbers`` are from `number_rows`.
    """
    _, firsts = np.unique(numbers, return_index=True)
    columns = np.linspace(0, X.shape[1] - 1, min(X.shape[1], _MAX_COLUMNS_JUDGED)).astype(int)
    distinct = X[np.ix_(firsts, columns)]
    candidates = np.unique(numbers[repeated])
    judged = np.random.default_rng(0).permutation(candidates)[:_MAX_ROWS_JUDGED]

    n_isolated = 0
    for number in judged:
        if np.ptp(distinct[number]) == 0:
            continue  # a row of zeros, say, is what any silent window gives
        differs = distinct != distinct[number]
        bits = -np.log2(1 - differs.mean(axis=0))  # the information in each of the row's values
        differs = differs[differs.any(axis=1)]
        is_far = (differs.sum(axis=1) >= 2) & (differs @ bits >= _MIN_BITS_OF_A_COPY)
        n_isolated += bool(is_far.all())
    return n_isolated > len(judged) / 2
