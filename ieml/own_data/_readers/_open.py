"""Choosing a file's reader by its content, since extensions are often wrong."""

import os
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path

from ieml.own_data._readers._arrays import open_arrays
from ieml.own_data._readers._signals import open_edf, open_wav, open_with_mne
from ieml.own_data._readers._table import MOST_BYTES, FileOptions, Table, check_size, parsing
from ieml.own_data._readers._text import TextTable

# Each pattern matches the first bytes of a format. EDF's has the version, then the date and time.
_EDF = rb"(?s)0 {7}[^\n]{160}([ \d]\d\D[ \d]\d\D\w\w){2}|\xffBIOSEMI"
_WAV = rb"(?s)(RIFF|RIFX|RF64).{4}WAVE"
_MAT = rb"(?s)MATLAB.{120}(IM|MI)"
_MNE_FORMATS = {
    rb"\x00\x00\x00\x64\x00\x00\x00\x1f": "FIF",
    rb"GDF \d\.\d\d": "GDF",
    rb"(\xef\xbb\xbf)?Brain ?Vision.* Header File": "BrainVision",
}
_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as plain xlsx or CSV",
    rb"\x1f\x8b|BZh9|7z\xbc\xaf|Rar!": "compressed. Unpack it first",
    rb"(?s)MATLAB.{118}\x00\x02IM": "in MATLAB's format 7.3. Save it again with save(..., '-v7')",
    rb"\x89HDF": "an HDF5 file. Save its arrays as npz, or as mat with '-v7'",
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
    """Find a file's columns. ``wanted`` names some that it should have, to help find the header."""
    path, options = Path(path), options or FileOptions()
    check_file(path)
    check_size(path.name, path.stat().st_size, MOST_BYTES, "bytes")
    with path.open("rb") as file:
        head = file.read(256)
    for mark, advice in _OTHER_FORMATS.items():
        if re.match(mark, head):
            raise ValueError(f"{path.name} is {advice}.")
    if re.match(_EDF, head):
        return open_edf(path, options, wanted)
    if re.match(_WAV, head):
        return open_wav(path, options)
    for mark, kind in _MNE_FORMATS.items():
        if re.match(mark, head):
            return open_with_mne(path, kind, options)
    if path.suffix.lower() in (".eeg", ".vmrk") and path.with_suffix(".vhdr").exists():
        raise ValueError(f"{path.name} is a part of a BrainVision recording. Give its .vhdr file.")
    if head.startswith(b"\x93NUMPY"):
        return open_arrays(path, "npy", options, wanted)
    # Only MATLAB's format 4 has no mark of its own.
    if re.match(_MAT, head) or (path.suffix.lower() == ".mat" and 0 in head[:4]):
        return open_arrays(path, "mat", options, wanted)
    if not head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return TextTable(path, options, wanted)

    members = _zip_members(path)
    if "[Content_Types].xml" in members:
        from ieml.own_data._readers._workbook import SheetTable  # openpyxl loads slowly

        return SheetTable(path, options, wanted)
    if all(member.endswith(".npy") for member in members):
        return open_arrays(path, "npz", options, wanted)
    raise ValueError(f"{path.name} is neither xlsx nor npz. Unpack it, or save it as xlsx or CSV.")


def check_file(path: Path) -> None:
    """Refuse a path that is no file which can be read twice."""
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}.")
    if not path.is_file():
        raise OSError(f"{path} is a {'folder' if path.is_dir() else 'pipe or device'}, not a file.")


def _zip_members(path: Path) -> list[str]:
    with parsing(path, "xlsx or npz"), zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    check_size(path.name, sum(m.file_size for m in members), MOST_BYTES, "bytes when unpacked")
    return [member.filename for member in members]
