"""NumPy's npy and npz files. Pickled objects in them are never loaded."""

import math
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import IO

import numpy as np

from ieml.own_data._notes import Notes
from ieml.own_data._readers._arrays import table_of_arrays
from ieml.own_data._readers._libraries import library_call
from ieml.own_data._readers._table import FileOptions, Table, UnsupportedFileError, check_values


def open_npy(path: Path, options: FileOptions, wanted: Sequence[str]) -> Table:
    """Map one array into memory, so that only the chosen columns are loaded."""
    with library_call(path.name, "npy", Notes()):
        with path.open("rb") as file:
            _inspect(path.name, file, path.stat().st_size)
        content = np.load(path, mmap_mode="r", allow_pickle=False)
    return table_of_arrays(path.name, content, options, wanted)


def open_npz(path: Path, options: FileOptions, wanted: Sequence[str]) -> Table:
    """Load an archive of arrays, once their headers show that they are within the limit."""
    with library_call(path.name, "npz", Notes()):
        n_values = 0
        with zipfile.ZipFile(path) as archive:
            for member in archive.infolist():
                with archive.open(member) as file:
                    n_values += _inspect(path.name, file, member.file_size)
        check_values(path.name, n_values)
        with path.open("rb") as file:
            content = dict(np.load(file, allow_pickle=False))
    return table_of_arrays(path.name, content, options, wanted)


def _inspect(name: str, file: IO[bytes], n_bytes: int) -> int:
    """Check an array's header against the file's size, and return the number of values."""
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    if dtype.hasobject:
        raise UnsupportedFileError(
            f"{name} holds Python objects, and loading those could run code. Save plain arrays, "
            "with text as labels.astype(str)."
        )
    if file.tell() + math.prod(shape) * dtype.itemsize > n_bytes:
        raise EOFError(f"it ends within an array of shape {shape}.")
    return math.prod(shape) * len(dtype.names or [""])
