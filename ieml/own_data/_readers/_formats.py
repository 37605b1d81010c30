"""The file formats. A format is recognised by its content, since extensions are often wrong.

To add one, write a function that opens it as a `Table`, and add an entry to `FORMATS`.
"""

import os
import re
import zipfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ieml.own_data._readers._edf import open_edf
from ieml.own_data._readers._encoding import BinaryFileError
from ieml.own_data._readers._hdf5 import is_hdf5, open_hdf5
from ieml.own_data._readers._libraries import MissingExtraError, install_advice
from ieml.own_data._readers._matlab import open_mat
from ieml.own_data._readers._mne_files import open_eeglab, open_fif, open_with_mne
from ieml.own_data._readers._numpy import open_npy, open_npz
from ieml.own_data._readers._table import MAX_BYTES, FileOptions, Table, check_size, explain_errors
from ieml.own_data._readers._text import TextTable
from ieml.own_data._readers._wav import open_wav
from ieml.own_data._readers._wfdb import open_wfdb

_HEAD_BYTES = 256
_ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")

# MNE chooses among its other readers by a file's extension.
_MNE_FOLDERS = (".ds", ".mff", ".mefd")
_MNE_SUFFIXES = (".ahdr", ".snirf", ".nedf", ".ns3", ".cdt", ".dap", ".rs3", ".cef", ".cdt.dpa")
# Tables of text have the following extensions too, so the content must also fit.
_MNE_BINARY_SUFFIXES = (".cnt", ".nxe", ".sqd", ".con", ".eeg", ".bin", ".data", ".dat")
_MNE_TEXT_SIGNATURES = {
    ".asc": rb"\*\* CONVERTED FROM",  # EyeLink
    ".dat": rb"BCI2000V=|HeaderLen=",
    ".hdr": rb"\[GeneralInfo\]",  # NIRx
    ".lay": rb"(?i)\[FileInfo\]",  # Persyst
    ".txt": rb"BOXY\.EXE",
}

# The extensions of files that are read through a header beside them, and those of the headers.
_HEADER_SUFFIXES = {
    ".eeg": (".vhdr",),
    ".vmrk": (".vhdr",),
    ".fdt": (".set",),
    ".dat": (".hea", ".vhdr", ".lay"),
    ".atr": (".hea",),
}


class Format(NamedTuple):
    """How to recognise a file format, and how to open it."""

    name: str
    recognises: Callable[[Path, bytes], bool]  # takes the path and the file's first bytes
    open: Callable[[Path, FileOptions, Sequence[str]], Table]  # takes what `open_table` takes


def _starts_with(signature: bytes) -> Callable[[Path, bytes], bool]:
    """Recognise a format by a regular expression for its first bytes."""
    return lambda path, head: re.match(signature, head) is not None


def _is_mat(path: Path, head: bytes) -> bool:
    if re.match(rb"(?s)MATLAB.{120}(IM|MI)", head):
        return True
    return path.suffix.lower() == ".mat" and 0 in head[:4]  # version 4 has no signature


def _is_eeglab(path: Path, head: bytes) -> bool:
    return path.suffix.lower() == ".set" and _is_mat(path, head)


def _is_fif(path: Path, head: bytes) -> bool:
    is_compressed = path.name.lower().endswith(".fif.gz") and head.startswith(b"\x1f\x8b")
    return is_compressed or head.startswith(b"\x00\x00\x00\x64\x00\x00\x00\x1f")


def _is_for_mne(path: Path, head: bytes) -> bool:
    signature = _MNE_TEXT_SIGNATURES.get(path.suffix.lower())
    has_signature = signature is not None and re.match(signature, head) is not None
    return has_signature or path.name.lower().endswith(_MNE_SUFFIXES)


def _is_xlsx(path: Path, head: bytes) -> bool:
    return head.startswith(_ZIP_SIGNATURES) and "[Content_Types].xml" in _zip_members(path)


def _is_npz(path: Path, head: bytes) -> bool:
    if not head.startswith(_ZIP_SIGNATURES):
        return False
    return all(member.endswith(".npy") for member in _zip_members(path))


def _open_xlsx(path: Path, options: FileOptions, wanted: Sequence[str]) -> Table:
    from ieml.own_data._readers._workbook import SheetTable  # openpyxl is slow to import

    return SheetTable(path, options, wanted)


# The first entry that recognises a file opens it. A file that none recognises is read as text;
# `TextTable` tells ARFF, OpenSignals and delimited text apart.
FORMATS = [
    # EDF starts with its version, 160 bytes of names, and the date and the time.
    Format("EDF", _starts_with(rb"(?s)0 {7}[^\n]{160}([ \d]\d\D[ \d]\d\D\w\w){2}"), open_edf),
    Format("BDF", _starts_with(rb"\xffBIOSEMI"), open_edf),
    Format("WAV", _starts_with(rb"(?s)(RIFF|RIFX|RF64).{4}WAVE"), open_wav),
    Format("FIF", _is_fif, open_fif),
    Format("GDF", _starts_with(rb"GDF \d\.\d\d"), partial(open_with_mne, "GDF")),
    Format(
        "BrainVision",
        _starts_with(rb"(\xef\xbb\xbf)?Brain ?Vision.* Header File"),
        partial(open_with_mne, "BrainVision"),
    ),
    Format("EEGLAB", _is_eeglab, open_eeglab),
    Format("WFDB", lambda path, head: path.suffix == ".hea", open_wfdb),
    Format("MNE's other formats", _is_for_mne, partial(open_with_mne, None)),
    Format("npy", _starts_with(rb"\x93NUMPY"), open_npy),
    Format("mat", _is_mat, open_mat),
    Format("xlsx", _is_xlsx, _open_xlsx),
    Format("npz", _is_npz, open_npz),
    Format("HDF5", lambda path, head: is_hdf5(path), open_hdf5),
]

# The signatures of formats that we do not read, each with the end of its error message.
UNSUPPORTED = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as plain xlsx or CSV",
    rb"\x1f\x8b|BZh9|7z\xbc\xaf|Rar!": "compressed. Unpack it first",
    rb"PAR1": "a Parquet file. Save it as CSV",
    rb"\x80[\x02-\x05]": "a Python pickle, and loading one could run code. Save its arrays as npz",
    rb"XDF:": "an XDF file. Export its stream as EDF or CSV",
    rb"TDSm": "a TDMS file. Export it as CSV",
    rb"ABF2\x00": "an Axon file. Export it as CSV",
    rb"SQLite format": "an SQLite database. Export its table as CSV",
    rb"fLaC": "FLAC audio. Save it as WAV",
    rb"OggS": "Ogg audio. Save it as WAV",
    rb"ID3\x03": "MP3 audio. Save it as WAV",
    rb"\x89PNG|\xff\xd8\xff": "a picture, not a table",
    rb"%PDF": "a PDF, not a table",
    rb'{[\n"]': "JSON, not a table",
}


def open_table(
    path: str | os.PathLike, options: FileOptions | None = None, wanted: Sequence[str] = ()
) -> Table:
    """Open a file of any format.

    ``wanted`` names columns that the file should have, which helps a reader to find the header.
    """
    path = Path(path)
    options = options or FileOptions()
    check_file(path)
    if path.is_dir():
        return open_with_mne(None, path, options, wanted)
    check_size(path.name, path.stat().st_size, MAX_BYTES, "bytes")
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)

    for file_format in FORMATS:
        if file_format.recognises(path, head):
            return file_format.open(path, options, wanted)
    _explain_unsupported(path, head)
    try:
        return TextTable(path, options, wanted)
    except BinaryFileError:
        return _open_unknown_binary(path, options, wanted)


def _explain_unsupported(path: Path, head: bytes) -> None:
    """Raise an error if a file is known to be no table of text either."""
    for suffix in _HEADER_SUFFIXES.get(path.suffix.lower(), ()):
        header = path.with_suffix(suffix)
        if header.exists():
            raise ValueError(
                f"{path.name} is a part of a recording. Give its {suffix} file, {header.name}."
            )
    for signature, explanation in UNSUPPORTED.items():
        if re.match(signature, head):
            raise ValueError(f"{path.name} is {explanation}.")
    if head.startswith(_ZIP_SIGNATURES):
        raise ValueError(
            f"{path.name} is a zip archive, but neither xlsx nor npz. Unpack it, or save it as "
            "xlsx or CSV."
        )


def _open_unknown_binary(path: Path, options: FileOptions, wanted: Sequence[str]) -> Table:
    """Let MNE try a binary file, if it has a reader for that extension."""
    names = ", ".join(file_format.name for file_format in FORMATS)
    problem = f"{path.name} is binary, and none of the supported formats: text, {names}."
    if path.suffix.lower() not in _MNE_BINARY_SUFFIXES:
        raise ValueError(problem) from None
    try:
        return open_with_mne(None, path, options, wanted)
    except MissingExtraError:
        raise ValueError(
            f"{path.name} is binary, and may be a recording that MNE reads. {install_advice('mne')}"
        ) from None
    except ValueError as error:
        raise ValueError(f"{problem} MNE was tried: {error}") from error


def is_recording_folder(path: Path) -> bool:
    """Check for a folder that is one recording, as in the formats of CTF, EGI and MEF."""
    return path.suffix.lower() in _MNE_FOLDERS and path.is_dir()


def check_file(path: Path) -> None:
    """Require a regular file. Readers go through a file more than once, which a pipe forbids."""
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}.")
    if not path.is_file() and not is_recording_folder(path):
        what = "folder" if path.is_dir() else "pipe or device"
        raise OSError(f"{path} is a {what}, not a file.")


def _zip_members(path: Path) -> list[str]:
    with explain_errors(path, "xlsx or npz"), zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    unpacked_size = sum(member.file_size for member in members)
    check_size(path.name, unpacked_size, MAX_BYTES, "bytes when unpacked")
    return [member.filename for member in members]
