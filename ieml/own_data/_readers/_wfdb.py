"""PhysioNet's WFDB records: a header (.hea), its signal files, and perhaps annotations."""

from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from numpy.typing import NDArray

from ieml.own_data._notes import Notes
from ieml.own_data._readers._blocks import BlockTable, ColumnInfo
from ieml.own_data._readers._libraries import import_extra, library_call
from ieml.own_data._readers._signals import Event, choose_rate, clean_unit, set_timing
from ieml.own_data._readers._table import (
    FileOptions,
    Table,
    UnsupportedFileError,
    check_values,
    clean_text,
)

_ANNOTATION_SUFFIXES = (".atr", ".ann", ".qrs")  # the first that exists is read
_DIFFERENCES = "8"  # the format in which a sample is stored as a step from the one before


class _WfdbTable(BlockTable):
    format_name = "WFDB"
    record_name: str
    signals: list[int]  # each column's place among the record's signals
    samples_per_frame: int

    def load(self, columns: Sequence[int], start: int, stop: int) -> list[NDArray]:
        import wfdb

        is_whole = stop - start == self.n_rows  # the header may then lack the length
        record = wfdb.rdrecord(
            self.record_name,
            sampfrom=start // self.samples_per_frame,
            sampto=None if is_whole else stop // self.samples_per_frame,
            channels=[self.signals[j] for j in columns],
            smooth_frames=False,  # or else a faster channel would be averaged over each frame
        )
        return record.e_p_signal


def open_wfdb(path: Path, options: FileOptions, wanted: Sequence[str]) -> Table:
    """Open a record in its physical units. A sample that it marks as invalid is NaN."""
    wfdb = import_extra("wfdb", "wfdb", path.name, "WFDB")
    # wfdb fetches a name such as "s3://...", or one with "::". An absolute path is not the former,
    # and the names inside a header cannot have a colon or a slash.
    record_name = str(path.absolute().with_suffix(""))
    if "::" in record_name:
        raise UnsupportedFileError(f"wfdb cannot read {path}. Move it to a path without '::'.")

    notes = Notes()
    with library_call(path.name, "WFDB", notes):
        header = wfdb.rdheader(record_name, rd_segments=True)
        segments = [part for part in getattr(header, "segments", [header]) if part is not None]
        layout = segments[0]
        if not layout.n_sig:
            raise UnsupportedFileError(f"{path.name} holds no samples.")
        names = [clean_text(name or f"ch{n}") for n, name in enumerate(layout.sig_name, start=1)]
        rates = [header.fs * count for count in layout.samps_per_frame]
        rate, signals = choose_rate(names, rates, options, wanted, notes)
        n_frames = header.sig_len or _count_frames(wfdb, path, record_name, layout)
        events = _read_annotations(wfdb, path, record_name, header.fs, notes)

    units = [clean_unit(unit or "") for unit in layout.units]
    columns = [ColumnInfo(names[j], sensor=units[j], unit=units[j]) for j in signals]
    samples_per_frame = layout.samps_per_frame[signals[0]]
    table = _WfdbTable(path.name, columns, n_frames * samples_per_frame, options, notes)
    table.record_name = record_name
    table.signals = signals
    table.samples_per_frame = table.rows_per_record = samples_per_frame
    if not header.sig_len or any(_DIFFERENCES in part.fmt for part in segments):
        check_values(path.name, n_frames * sum(layout.samps_per_frame))
        table.rows_per_record = table.n_rows  # wfdb reads these only from start to end
    set_timing(table, rate, events)
    return table


def _count_frames(wfdb: ModuleType, path: Path, record_name: str, header: Any) -> int:
    """Find a length that the header omits. That takes loading, so the size is checked first."""
    n_bytes = sum((path.parent / name).stat().st_size for name in set(header.file_name))
    check_values(path.name, n_bytes // 2)  # the usual samples have 16 bits
    return wfdb.rdrecord(record_name, channels=[0], physical=False).sig_len


def _read_annotations(
    wfdb: ModuleType, path: Path, record_name: str, frame_rate: float, notes: Notes
) -> list[Event]:
    """Label each annotation with its note, such as the rhythm "(AFIB", or else its symbol."""
    suffixes = [suffix for suffix in _ANNOTATION_SUFFIXES if path.with_suffix(suffix).is_file()]
    if not suffixes:
        return []
    annotations = wfdb.rdann(record_name, suffixes[0].lstrip("."))
    notes.add(f"The annotations are those of the {suffixes[0]} file.")
    onsets = annotations.sample / (annotations.fs or frame_rate)
    items = zip(onsets, annotations.aux_note, annotations.symbol, strict=True)
    return [Event(onset, 0, clean_text(note or "") or str(symbol)) for onset, note, symbol in items]
