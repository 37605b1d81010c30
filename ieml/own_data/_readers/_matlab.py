"""MATLAB files: up to version 7 through SciPy, and version 7.3, an HDF5 file, through pymatreader.

A damaged file can crash SciPy, so SciPy runs in a child process.
"""

import math
import zlib
from collections.abc import Iterator, Sequence
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.io import loadmat, whosmat
from scipy.io.matlab import MatlabFunction, MatlabObject, MatlabOpaque, matfile_version

from ieml.own_data._notes import Notes, quote_all
from ieml.own_data._readers._arrays import table_of_arrays
from ieml.own_data._readers._child import call_in_child
from ieml.own_data._readers._hdf5 import forbid_outside_data
from ieml.own_data._readers._libraries import import_extra, library_call
from ieml.own_data._readers._matlab_size import COMPRESSED, HEADER_BYTES, count_values, tag_format
from ieml.own_data._readers._table import (
    MAX_BYTES,
    MAX_VALUES,
    FileOptions,
    Table,
    check_size,
    check_values,
)

_BYTES_INSPECTED = 4096  # of each variable: enough for its name and shape
_CONTAINERS = ("struct", "cell", "object")  # their shapes do not show how much they hold


class _Variable(NamedTuple):
    name: str
    shape: tuple[int, ...]


def open_mat(path: Path, options: FileOptions, wanted: Sequence[str]) -> Table:
    """Load the arrays of a MATLAB file, including those inside structs."""
    notes = Notes()
    return table_of_arrays(path.name, read_variables(path, notes), options, wanted, notes)


def read_variables(path: Path, notes: Notes) -> dict[str, Any]:
    """Load the variables, after checking their size. Structs become dictionaries."""
    skipped: list[str] = []
    with library_call(path.name, "mat", notes):
        with path.open("rb") as file:
            version, _ = matfile_version(file)
        if version == 2:
            variables, content = _read_hdf5(path, skipped)
        else:
            variables = _list_variables(path, version, skipped)
            check_values(path.name, sum(math.prod(shape) for _, shape in variables))
            content = _load(path, [name for name, _ in variables], skipped)
        for name, shape in variables:
            value = content.get(name)
            if len(shape) == 3 and isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
                content[name] = value.reshape(shape)  # both libraries drop an axis of one channel
    content = _without_objects(content, "", skipped)
    if skipped:
        notes.add(
            f"Skipped the variables that cannot be read: {quote_all(skipped)}. If one is needed, "
            "convert it in MATLAB: a string or a categorical with cellstr, a table with "
            "table2array."
        )
    return content


def _list_variables(path: Path, version: int, skipped: list[str]) -> list[_Variable]:
    """List the variables one by one, since SciPy fails on a whole file that has a string."""
    if version == 0:
        listed = call_in_child(partial(whosmat, path.absolute()))
        return [_Variable(name, shape) for name, shape, _ in listed]
    variables = []
    container_bytes = 0
    for beginning, n_bytes in _beginnings(path):
        try:
            ((name, shape, kind),) = call_in_child(partial(whosmat, BytesIO(beginning)))
        except (TypeError, ValueError):
            skipped.append(_name_of_object(beginning))
            continue
        if kind in _CONTAINERS:
            container_bytes += n_bytes
        if not name.startswith("__"):  # which holds the insides of MATLAB's objects
            variables.append(_Variable(name, () if kind == "sparse" else shape))
    check_size(path.name, container_bytes, MAX_BYTES, "bytes when unpacked")
    if container_bytes > MAX_VALUES:  # a value takes at least one byte
        check_values(path.name, count_values(path, enough=MAX_VALUES))
    return variables


def _beginnings(path: Path) -> Iterator[tuple[bytes, int]]:
    """Yield the beginning of each variable as a file of its own, and its whole unpacked size."""
    file_size = path.stat().st_size
    with path.open("rb") as file:
        header = file.read(HEADER_BYTES)
        tag = tag_format(header)
        while beginning := file.read(_BYTES_INSPECTED):
            start = file.tell() - len(beginning)
            kind, n_bytes = tag.unpack_from(beginning.ljust(tag.size))
            stop = start + tag.size + n_bytes
            if stop > file_size:
                raise EOFError("it ends within a variable.")
            beginning = beginning[: stop - start]
            if kind == COMPRESSED:
                beginning = zlib.decompressobj().decompress(beginning[tag.size :], _BYTES_INSPECTED)
                _, n_bytes = tag.unpack_from(beginning)
            yield header + beginning, n_bytes
            file.seek(stop)


def _name_of_object(small_file: bytes) -> str:
    """Find the name of a string, a table or another object. SciPy 1.17 puts it into a record."""
    loaded = call_in_child(partial(loadmat, BytesIO(small_file)))
    name = next(name for name in loaded if not name.startswith("__"))
    return loaded[name][0][0].decode("latin-1") if name == "None" else name


def _load(path: Path, names: list[str], skipped: list[str]) -> dict[str, Any]:
    """Load variables. If SciPy fails on some, halve the list until they are found."""
    load = partial(loadmat, path.absolute(), variable_names=names, simplify_cells=True)
    try:
        loaded = call_in_child(load)
    except (TypeError, ValueError, NotImplementedError):
        if len(names) <= 1:
            skipped += names
            return {}
        half = len(names) // 2
        return _load(path, names[:half], skipped) | _load(path, names[half:], skipped)
    return {name: loaded[name] for name in names if name in loaded}


def _read_hdf5(path: Path, skipped: list[str]) -> tuple[list[_Variable], dict[str, Any]]:
    h5py = import_extra("h5py", "hdf5", path.name, "MATLAB 7.3")
    pymatreader = import_extra("pymatreader", "hdf5", path.name, "MATLAB 7.3")
    forbid_outside_data(path, "MATLAB 7.3")
    variables = []
    with h5py.File(path, "r") as file:
        for name, item in file.items():
            if "MATLAB_object_decode" in item.attrs:
                skipped.append(name)
            elif not name.startswith("#"):  # which holds the insides of cells and objects
                shape = getattr(item, "shape", ())
                variables.append(_Variable(name, shape[::-1]))  # MATLAB's order is HDF5's reversed
    content: dict[str, Any] = {}
    for name, _ in variables:
        try:
            content |= pymatreader.read_mat(path, variable_names=[name])
        except (TypeError, ValueError, RuntimeError):
            skipped.append(name)
    return variables, content


def _without_objects(content: dict[str, Any], prefix: str, skipped: list[str]) -> dict[str, Any]:
    """Remove the objects and function handles, also from inside structs."""
    kept = {}
    for name, value in content.items():
        if value is None or isinstance(value, MatlabOpaque | MatlabObject | MatlabFunction):
            skipped.append(prefix + name)
        elif isinstance(value, dict):
            kept[name] = _without_objects(value, f"{prefix}{name}.", skipped)
        else:
            kept[name] = value
    return kept
