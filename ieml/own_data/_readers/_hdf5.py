"""HDF5 files of plain arrays, through h5py. Data that a file keeps elsewhere are never opened."""

import math
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from ieml.own_data._notes import Notes, quote_all
from ieml.own_data._readers._arrays import is_rate_name, table_of_arrays
from ieml.own_data._readers._blocks import as_text
from ieml.own_data._readers._libraries import import_extra, library_call
from ieml.own_data._readers._signals import clean_unit
from ieml.own_data._readers._table import (
    MAX_VALUES,
    FileOptions,
    Table,
    UnsupportedFileError,
    check_size,
    check_values,
)

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SIGNATURE_OFFSETS = (0, 512, 1024, 2048)  # a block of the writer's own may come first
_MAX_BYTES_PER_VALUE = 8


class Listing(NamedTuple):
    """The objects of an open file, by their paths in it."""

    groups: dict[str, Any]
    datasets: dict[str, Any]
    outside: list[str]  # links to other files, and data sets whose values are in other files


def is_hdf5(path: Path) -> bool:
    """Look for the signature of HDF5."""
    with path.open("rb") as file:
        head = file.read(_SIGNATURE_OFFSETS[-1] + len(_SIGNATURE))
    return any(head.startswith(_SIGNATURE, offset) for offset in _SIGNATURE_OFFSETS)


def open_hdf5(path: Path, options: FileOptions, wanted: Sequence[str]) -> Table:
    """Load the arrays. The data set ``/run1/emg`` gets the name ``run1.emg``."""
    h5py = import_extra("h5py", "hdf5", path.name, "HDF5")
    notes = Notes()
    content = {}
    units = {}
    with library_call(path.name, "HDF5", notes), h5py.File(path, "r") as file:
        listing = list_objects(h5py, file)
        skipped = [f"{name} (stored in another file)" for name in listing.outside]
        check_datasets(path.name, list(listing.datasets.values()))
        for name, dataset in listing.datasets.items():
            obstacle = _obstacle(h5py, dataset)
            if obstacle:
                skipped.append(f"{name} ({obstacle})")
                continue
            key = name.replace("/", ".")
            content[key] = dataset[()]
            unit = dataset.attrs.get("units", dataset.attrs.get("unit"))
            if isinstance(unit, str | bytes):
                units[key] = clean_unit(as_text(unit))
        # A sampling rate is usually an attribute.
        for name, item in (listing.groups | listing.datasets).items():
            for attribute in filter(is_rate_name, item.attrs):
                key = f"{name}/{attribute}".strip("/").replace("/", ".")
                content.setdefault(key, item.attrs[attribute])
    if skipped:
        notes.add(f"Skipped the data sets that cannot be read: {quote_all(skipped)}.")
    return table_of_arrays(path.name, content, options, wanted, notes, units)


def list_objects(h5py: ModuleType, file: Any) -> Listing:
    """List a file's contents without following a link. A soft link is only a second name."""
    links: dict[str, Any] = {}
    file.visititems_links(links.__setitem__)
    listing = Listing({"": file}, {}, [])
    seen = set()
    for name, link in links.items():
        if isinstance(link, h5py.ExternalLink):
            listing.outside.append(name)
        if not isinstance(link, h5py.HardLink):
            continue
        item = file[name]
        if item.id in seen:
            continue
        seen.add(item.id)
        if isinstance(item, h5py.Group):
            listing.groups[name] = item
        elif isinstance(item, h5py.Dataset) and (item.is_virtual or item.external):
            listing.outside.append(name)
        elif isinstance(item, h5py.Dataset):
            listing.datasets[name] = item
    return listing


def forbid_outside_data(path: Path, format_name: str) -> None:
    """Check a file before it goes to a library that would follow its links."""
    h5py = import_extra("h5py", "hdf5", path.name, format_name)
    with library_call(path.name, format_name, Notes()), h5py.File(path, "r") as file:
        listing = list_objects(h5py, file)
        if listing.outside:
            raise UnsupportedFileError(
                f"{path.name} keeps {quote_all(listing.outside)} in other files, which are not "
                "opened. Save it as one file."
            )
        check_datasets(path.name, list(listing.datasets.values()))


def check_datasets(name: str, datasets: Sequence[Any]) -> None:
    """Check the limits from the shapes. A compressed file may be tiny, whatever it holds."""
    sizes = [math.prod(dataset.shape or ()) for dataset in datasets]
    types = [dataset.dtype for dataset in datasets]
    pairs = list(zip(sizes, types, strict=True))
    check_values(name, sum(size * len(dtype.names or [""]) for size, dtype in pairs))
    # One value may also be a long text, or an array of its own.
    max_bytes = MAX_VALUES * _MAX_BYTES_PER_VALUE
    n_bytes = sum(size * dtype.itemsize for size, dtype in pairs)
    check_size(name, n_bytes, max_bytes, "bytes when unpacked")


def _obstacle(h5py: ModuleType, dataset: Any) -> str:
    """Say why a data set cannot be loaded, or return an empty text."""
    if dataset.shape is None:
        return "empty"
    properties = dataset.id.get_create_plist()
    for n in range(properties.get_nfilters()):
        code, *_ = properties.get_filter(n)
        if not h5py.h5z.filter_avail(code):
            return "its compression needs a plugin; save it with gzip"
    is_text = h5py.check_string_dtype(dataset.dtype) is not None
    if dataset.dtype == np.dtype(object) and not is_text:
        return "references, or rows of several lengths"
    return ""
