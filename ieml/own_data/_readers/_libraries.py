"""Calling the libraries that read binary formats: their absence, errors and warnings."""

import importlib
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

from ieml.own_data._notes import Notes, quote, warning
from ieml.own_data._readers._table import UnsupportedFileError, explain_errors

_MAX_WARNINGS = 5  # for one call; a library may warn once for each channel
_LIBRARIES_OF_EXTRA = {"hdf5": "h5py pymatreader", "mne": "mne", "wfdb": "wfdb"}
_NETWORK_PATH = re.compile(r"\s*([\\/]{2}|[a-zA-Z][\w+.-]+://)")


class MissingExtraError(UnsupportedFileError):
    """A file needs a library that is not installed."""


def install_advice(extra: str) -> str:
    """Say how to install one of the optional extras of pyproject.toml."""
    # The libraries are named, because ".[extra]" works only for a user who has a clone.
    return f"Install the extra '{extra}': pip install {_LIBRARIES_OF_EXTRA[extra]}"


def import_extra(module: str, extra: str, file_name: str, format_name: str) -> ModuleType:
    """Import an optional library, or raise an error that says how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise MissingExtraError(
            f"{file_name} is in the format {format_name}, which needs the library {module}. "
            + install_advice(extra)
        ) from None


@contextmanager
def library_call(file_name: str, format_name: str, notes: Notes) -> Iterator[None]:
    """Name the file in a library's errors, and add the library's warnings to the notes."""
    with (
        explain_errors(file_name, format_name),
        warnings.catch_warnings(record=True, action="always") as caught,
    ):
        # MNE objects to file names other than its own, which says nothing about the data.
        warnings.filterwarnings("ignore", r"(?s).*MNE naming conventions")
        yield
    # The other categories, such as deprecations, are for programmers.
    about_data = [
        item for item in caught if issubclass(item.category, UserWarning | RuntimeWarning)
    ]
    messages = dict.fromkeys(" ".join(str(item.message).split()) for item in about_data)
    for message in list(messages)[:_MAX_WARNINGS]:
        note = warning(f"reading {file_name}: {message}".replace("`", "'"))
        if note not in notes:
            notes.append(note)


def forbid_network_path(file_name: str, reference: str) -> None:
    """Stop before a library opens a file's reference to another computer.

    On Windows, merely opening a path such as ``//server/folder`` makes a connection.
    """
    if _NETWORK_PATH.match(reference):
        raise UnsupportedFileError(
            f"{file_name} refers to the network address {quote(reference.strip())}, which is not "
            "followed. Copy that file into the same folder, and refer to it by its name alone."
        )
